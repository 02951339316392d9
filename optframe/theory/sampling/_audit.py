"""Guarantees watched during a real solve."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Point, Vector
from optframe.engine.loop import Parts
from optframe.guarantees import Guarantee, length
from optframe.guarantees._evidence import Facts
from optframe.guarantees._rounding import EPSILON
from optframe.objective.box import Box
from optframe.parameters import Interval
from optframe.presets import get_solver
from optframe.solver import Solver
from optframe.solving.plan import Plan
from optframe.solving.request import Request
from optframe.theory.runs._boxes import projected_entries
from optframe.theory.runs._contracts import descent_contract
from optframe.theory.runs._ledger import Entry, Ledger, conjectured, declarations
from optframe.theory.runs._report import RunReport
from optframe.theory.runs._watch import Watch

_POSITIVE, _FINITE = Interval(0.0, math.inf), Interval(-math.inf, math.inf)
_LARGEST_DENSE = 1000  # Claims about the Hessian form it as a matrix at each step, so a larger one is left out.


@attrs.frozen(repr=False)
class Audit(RunReport):
    """The report on a solve, and its `result`. `failures[0]` is the first claim to have broken."""

    result: Any


def audit(
    method: str | Solver | None,
    fun: Callable[..., Any],
    x0: Any,
    *,
    conjectures: Iterable[Guarantee] = (),
    lipschitz: float | None = None,
    convexity: float | None = None,
    minimum: float | None = None,
    minimiser: Any = None,
    precision: float = EPSILON,
    **keywords: Any,
) -> Audit:
    """Solve as `Solver.solve` does, with its keywords, and check the guarantees and descent at each iteration.

    The iterates and the counts are those of an unwatched solve, but for the Hessian's products that reading a curve
    again can take. A claim that assumes something of f is checked only if you vouch for it, with `lipschitz`,
    `convexity`, `minimum` or `minimiser`. `precision` is the relative error of one operation in `fun`.
    """
    if keywords.get("compiled"):
        raise ValueError("an audit watches an interpreted solve; leave out compiled=True")
    solver = get_solver(method, int(np.size(x0)))
    facts = Facts(
        None if lipschitz is None else _POSITIVE.convert(lipschitz, "lipschitz"),
        None if convexity is None else _FINITE.convert(convexity, "convexity"),
        None if minimum is None else _FINITE.convert(minimum, "minimum"),
        _dense_hessian(keywords, np.shape(x0)),
        None if minimiser is None else _as_minimiser(minimiser, int(np.size(x0))),
    )
    unit = _POSITIVE.convert(precision, "precision") * (np.size(x0) + 8)

    def noise(point: Point) -> tuple[float, float]:
        """What f and g change by when each operation, and x itself, is rounded."""
        size, slope = length(point.x).value, math.sqrt(point.gg)
        return unit * (abs(point.f) + slope * size), unit * (slope + (facts.lipschitz or 0.0) * size)

    extra, ledgers = conjectured(conjectures), []

    def watch(plan: Plan, box: Box) -> Plan:
        """The options can change the parts' parameters, and with them the guarantees."""
        direction, search, memory = plan.parts[:3]
        ran = solver.replace(direction=direction, search=search)
        descent = Entry(type(direction).__name__, descent_contract(direction))
        in_box = projected_entries(search) if box.has_bounds() else []
        ledger = Ledger([*declarations(ran), *extra, descent, *in_box], (direction, search, memory))
        ledgers.append(ledger)
        watched = Watch(ledger.see, facts, noise, ledger.conditions, box=box).around(direction, search, memory)
        return attrs.evolve(plan, parts=Parts(*watched, *plan.parts[3:]))

    result = _Replanned(solver.direction, original=solver, change=watch).solve(fun, x0, **keywords)
    return Audit(f"{result.spec}: an audit of {result.nit} iterations", ledgers[0].outcomes(), result)


@attrs.frozen(kw_only=True)
class _Replanned(Solver):
    """Solves as `original` does, with a change to the plan."""

    original: Solver
    change: Callable[[Plan, Box], Plan]

    def __attrs_post_init__(self) -> None:
        """The parts that run are those of `original`, which has been checked."""

    def _plan(self, request: Request) -> Plan:
        return self.change(self.original._plan(request), request.box)


def _as_minimiser(given: Any, n: int) -> Vector:
    point = np.asarray(given)
    if point.dtype.kind not in "fiu" or point.size != n or not np.isfinite(point).all():
        raise ValueError(f"minimiser must hold {n} finite numbers, as x0 does, not {given!r:.60}")
    return point.astype(np.float64).ravel()


def _dense_hessian(keywords: dict[str, Any], shape: tuple[int, ...]) -> Callable[[Vector], Vector] | None:
    hess, args = keywords.get("hess"), keywords.get("args", ())
    if not callable(hess) or math.prod(shape) > _LARGEST_DENSE:
        return None

    def hessian(x: Vector) -> Vector:
        value = hess(x.reshape(shape or 1).copy(), *(args if isinstance(args, tuple) else (args,)))
        matrix = value @ np.eye(x.size) if hasattr(value, "matvec") or hasattr(value, "toarray") else value
        return np.asarray(matrix, dtype=float).reshape(x.size, x.size)

    return hessian
