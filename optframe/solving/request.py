"""One call, as a single object. Each public signature builds one, and only that travels."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import attrs

from optframe.compat.bounds import read_bounds
from optframe.compat.constraints import refuse_constraints
from optframe.contracts import Vector
from optframe.kernels._jit import JIT_DISABLED
from optframe.objective.box import WHOLE_SPACE, Box
from optframe.objective.definition import Objective
from optframe.objective.steps import NONE_CHOSEN, ChosenSteps
from optframe.solving.options import Settings

Callback = Callable[..., Any]
Tracing = bool | Literal["x"]


@attrs.define(eq=False, kw_only=True)
class Request:
    """The arguments of `minimize` but for the method, with x0 as a checked float64 array."""

    fun: Callable[..., Any]
    x0: Vector
    args: Any = ()
    jac: Any = None
    hess: Any = None
    hessp: Any = None
    hess_sparsity: Any = None
    tol: float | None = None
    callback: Callback | None = None
    options: Mapping[str, Any] | None = None
    gtol: float | None = None
    maxiter: int | None = None
    maxfev: int | None = None
    bounds: Any = None
    constraints: Any = None
    trace: Tracing = False
    compiled: bool = False
    box: Box = WHOLE_SPACE  # from `bounds`

    def __attrs_post_init__(self) -> None:
        if self.bounds is not None and (sides := read_bounds(self.bounds, self.x0.shape)):
            self.box = Box(*sides)
        if self.constraints is not None:
            refuse_constraints(self.constraints)
        if self.trace not in (False, True, "x"):
            raise ValueError(f"trace must be True, False or 'x', not {self.trace!r}")
        if self.compiled and self.hess_sparsity is not None:
            raise ValueError("hess_sparsity gives a sparse Hessian, which can only run without compiled=True")
        if JIT_DISABLED:  # It asks that all compiled code run in the interpreter, for debugging.
            self.compiled = False

    def objective(self, settings: Settings) -> Objective:
        """The user's functions, checked."""
        return Objective(
            self.fun,
            self.jac,
            self.hess,
            self.hessp,
            self.args,
            self.x0.shape,
            self._steps(settings),
            settings.workers,
            self.box,
            self.hess_sparsity,
        )

    def _steps(self, settings: Settings) -> ChosenSteps:
        """Given both kinds, SciPy takes the relative ones if `jac` names a formula."""
        if settings.relative_step is not None and (settings.absolute_step is None or isinstance(self.jac, str)):
            return ChosenSteps.relative(settings.relative_step, self.x0.shape)
        if settings.absolute_step is not None:
            return ChosenSteps.absolute(settings.absolute_step, self.x0.shape)
        if settings.difference_step:
            return ChosenSteps.of_older_run(settings.difference_step, self.x0.shape)
        return NONE_CHOSEN
