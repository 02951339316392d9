"""A history, played to the engine."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Line, Search, State, Vector
from optframe.guarantees import Iteration
from optframe.guarantees._evidence import Facts
from optframe.theory.runs._families import symmetric
from optframe.theory.runs._histories import History, Visit, interpolation_slack
from optframe.theory.runs._watch import Finished


@attrs.define
class Script(Search):
    """Both the objective and the search of a run. It takes the history's steps, or lets `search` take its own."""

    history: History
    search: Search | None = None
    descends: bool = True  # type: ignore[misc]  # False plays uphill paths too
    scale: float = 1.0  # by which the run multiplies f
    played: list[Visit] = attrs.Factory(list)
    _points: list[tuple[Vector, float, Vector]] = attrs.Factory(list)  # x, f and g at each of those
    _line: Line | None = None  # of the search that is running, until it has had its visit

    @property
    def facts(self) -> Facts:
        return Facts(self.history.lipschitz, self.history.convexity, hessian=self.hessian)

    def guarantees(self) -> Iterable[Any]:
        return self.search.guarantees() if self.search else self.history.conditions

    def start(self) -> Any:
        return self.search.start() if self.search else State()

    def run(self, state: Any, line: Line) -> bool:
        if len(self.played) == len(self.history.visits):
            raise Finished
        self._line = line
        if self.search:
            return self.search.run(state, line)
        return line.probe(min(self.history.visits[len(self.played)].step * line.first, line.end))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """f and g at the start, or at the first trial of a search. A history has no answer to anything else."""
        line, self._line = self._line, None
        if self.played and line is None:
            raise Finished
        visit, f = self.history.visits[len(self.played)], 0.0
        if line is not None:
            origin, _, g = self._points[-1]
            visit = visit._placed(g, x - origin)
            f = line.reference / self.scale - visit.drop
        point = x.copy(), f, np.array(visit.gradient)
        if not all(self._fit(point, other) and self._fit(other, point) for other in self._points):
            raise Finished
        self.played.append(visit)
        self._points.append(point)
        return point[1:]

    def hessian(self, x: Vector) -> Vector:
        places = zip(self._points[::-1], self.played[::-1], strict=True)
        visit = next(visit for point, visit in places if np.array_equal(point[0], x))
        return symmetric(visit.eigenvalues or (1.0,) * x.size, visit.mirror)

    def _fit(self, near: tuple[Vector, float, Vector], far: tuple[Vector, float, Vector]) -> bool:
        """Whether one function, with what is said of it, can pass through both points."""
        high, low = self.history.lipschitz, self.history.convexity
        if low is None and high is not None:
            low = -high
        if low is None:
            return self.search is None or not np.array_equal(near[0], far[0])
        s, y = far[0] - near[0], far[2] - near[2]
        gap = far[1] - near[1] - near[2] @ s
        return bool(2.0 * gap >= low * (s @ s) and interpolation_slack(gap, s @ s, s @ y, y @ y, low, high) >= 0.0)


def ends_a_history(step: Iteration, curved: bool) -> bool:
    """Whether the search failed, or broke sᵀy > 0 although the direction asks that of it."""
    return step.searched and (step.reached is None or (curved and not step.sy.value > step.sy.error))
