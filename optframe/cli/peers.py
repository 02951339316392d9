"""SciPy's methods in `optframe compare`.

Each has other options for its limits, or none, so the limits and `--gtol` are kept from outside, as on the bench.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import optframe as of
from optframe.bench.baselines import NEVER, Baseline
from optframe.cli.inputs import Task
from optframe.cli.output import gradient_norm
from optframe.contracts import Vector
from optframe.result import Events
from optframe.solving.options import gather


class _Over(BaseException):
    """Ends a run from inside a function that SciPy calls. It is no `Exception`, lest SciPy catch it."""


@attrs.define(eq=False)
class _Watch:
    """Counts what SciPy calls, and keeps its latest iterate."""

    task: Task
    limits: dict[str, Any]
    report: Callable[..., None]
    x: Vector
    nit: int = 0
    nfev: int = 0
    njev: int = 0
    nhev: int = 0

    def fun(self, x: Vector) -> Any:
        if self.nfev >= self.limits.get("maxfev", NEVER):
            raise _Over(of.Status.EVALUATION_LIMIT, "Not converged: the limit on evaluations was reached.")
        self.nfev += 1
        self.njev += self.task.jac is True
        return self.task.fun(x)

    def jac(self, x: Vector) -> Any:
        self.njev += 1
        return self.task.jac(x)

    def hess(self, x: Vector) -> Any:
        self.nhev += 1
        return self.task.hess(x)

    def iterated(self, x: Vector) -> None:
        self.x, self.nit = np.array(x), self.nit + 1
        self.report(_Iterate(self))
        self.check()

    def check_gradient(self) -> None:
        if "gtol" in self.limits and gradient_norm(self.measured()) <= self.limits["gtol"]:
            raise _Over(of.Status.CONVERGED, f"Converged: max|g| <= {self.limits['gtol']:g}.")

    def check(self) -> None:
        self.check_gradient()
        if self.nit >= self.limits.get("maxiter", NEVER):
            raise _Over(of.Status.ITERATION_LIMIT, "Not converged: the limit on iterations was reached.")

    def measured(self) -> of.Result:
        """f and the gradient at the iterate, by calls that are not counted."""
        jac = "3-point" if self.task.jac in (None, "2-point") else self.task.jac
        return of.minimize(self.task.fun, self.x, jac=jac, bounds=self.task.bounds, method="lbfgs + iterations(0)")


@attrs.frozen
class _Iterate:
    """What a report of progress reads. Few iterates are reported, so only those are evaluated."""

    _watch: _Watch

    def __getattr__(self, name: str) -> Any:
        measured = self._watch.measured()
        return gradient_norm(measured) if name == "gradient_norm" else measured[name]


def solve(peer: Baseline, task: Task, report: Callable[..., None], **limits: Any) -> of.Result:
    """SciPy's run as one of our results. It has no count of restarts."""
    watch = _Watch(task, gather(None, **limits), report, task.x0)
    try:
        watch.check()
        with np.errstate(all="ignore"):
            outcome = _run(peer, watch)
        watch.x = outcome.x
        watch.check_gradient()
        converged = outcome.success and "gtol" not in watch.limits
        status, message = of.Status.CONVERGED if converged else of.Status.STOPPED, str(outcome.message)
    except _Over as over:
        status, message = over.args
    end = watch.measured()
    return of.Result(
        success=status is of.Status.CONVERGED,
        status=status,
        message=message,
        **{name: end[name] for name in ("fun", "x", "jac", "active_mask")},
        **{name: getattr(watch, name) for name in ("nit", "nfev", "njev", "nhev")},
        restarts=None,
        events=Events(),
        method=peer.spec,
        spec=peer.spec,
    )


def _run(peer: Baseline, watch: _Watch) -> Any:
    from scipy import optimize

    task, minimize = watch.task, optimize.minimize
    if peer.needs and not (task.jac is True or callable(task.jac)):
        raise ValueError("this method needs an exact gradient: give --jac file.py:function")
    hess = (watch.hess if callable(task.hess) else task.hess or "2-point") if peer.needs else None
    keywords: dict[str, Any] = {"jac": watch.jac if callable(task.jac) else task.jac, "callback": watch.iterated}
    keywords["bounds"] = peer.accept(task.bounds)
    if "gtol" in watch.limits:  # Its own tests are then switched off.
        return peer.solve(watch.fun, task.x0.copy(), hess=hess, **keywords)
    keywords["hess"] = None if peer.name == "Newton-CG" and isinstance(hess, str) else hess
    keywords |= {"method": peer.name, "options": peer.unlimited if watch.limits else {}}
    return minimize(watch.fun, task.x0.copy(), **keywords)
