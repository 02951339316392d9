"""What the engine gives a search and a direction, written out from the contracts, for exact numbers."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Direction, Memory, Path, Point, Vector
from optframe.guarantees import EPSILON
from optframe.theory.exact._library import lifted
from optframe.theory.exact._numbers import exact, extreme
from optframe.theory.translation._refusal import refuse

_MOST_TRIALS = 200  # Exact steps never become too short to move x, so a search that floats would end might not.


@attrs.define(eq=False)
class ExactHessian:
    """The `Oracle` of a function, and the `Hessian` that it was last asked for."""

    source: Callable[[Vector], Vector]
    matrix: Any = None

    def hessian(self, x: Vector, g: Vector) -> "ExactHessian":
        self.matrix = lifted(self.source(x))
        return self

    def times(self, v: Vector, out: Vector) -> None:
        out[:] = self.matrix @ v

    def solve(self, b: Vector, shift: float, definite: bool) -> bool:
        """Gauss and Jordan's elimination. The matrix is definite just if it has positive pivots on its diagonal."""
        rows = np.column_stack([self.matrix + shift * lifted(np.eye(b.size)), b])
        for i in range(b.size):
            pivot = i if definite else i + int(np.argmax([abs(entry).nearest() for entry in rows[i:, i]]))
            rows[[i, pivot]] = rows[[pivot, i]]
            if rows[i, i] <= 0 if definite else not rows[i, i]:
                b[:] = exact(0)
                return False
            unit = rows[i] / rows[i, i]
            rows -= np.outer(rows[:, i], unit)
            rows[i] = unit
        b[:] = rows[:, -1]
        return True

    def extent(self) -> tuple[float, float]:
        refuse("the Hessian's `extent`")

    def spectrum(self, v: Vector) -> tuple[Vector, Vector]:
        refuse("the Hessian's `spectrum`")


def _largest(entries: Vector) -> Any:
    largest = exact(0)
    for entry in entries:
        largest = extreme(1, largest, abs(entry))
    return largest


def point_at(x: Vector, evaluate: Callable[[Vector], tuple[float, Vector]], oracle: Any) -> Point:
    """An evaluated point that no step has led to."""
    f, g = map(lifted, evaluate(x))
    return Point(x, g, oracle, f, g @ g, _largest(g))


class ExactLine:
    """A `Line`. Each attribute is as that contract defines it."""

    evaluator = SimpleNamespace(ready=lambda: True, too_coarse=lambda: False)  # A replay has no budget.

    def __init__(
        self,
        evaluate: Callable[[Vector], tuple[float, Vector]],
        direction: tuple[Direction, Any],
        memory: tuple[Memory, Any],
        point: Point,
        path: Path,
        reference: float,
    ) -> None:
        self._evaluate, self._direction, self._memory = evaluate, direction, memory
        self.point, self.trial, self.path = point, point, path
        self.value0, self.reference, self.value, self.trials = point.f, reference, math.inf, 0

    def __getattr__(self, name: str) -> Any:
        """`slope0`, `dd`, `first`, `scaled`, `end`, `predicted`, `shorten` and `within` are the path's."""
        return getattr(self.path, "slope" if name == "slope0" else name)

    def probe(self, t: Any) -> bool:
        if self.trials == _MOST_TRIALS:
            refuse(f"a search of more than {_MOST_TRIALS} trials")
        if not 0.0 < t < math.inf:
            return False
        self.trials, t = self.trials + 1, exact(t)
        if self.trials == 2:
            self.reference = self._memory[0].after_refusal(self._memory[1], self.reference)
        if self.trials > 1 and t.number is exact(self.trial.t).number:
            return True
        a, u, b, v = self.path.at(t, self.point)
        s: Any = a * u
        if not s @ s:
            return False
        self.trial = trial = point_at(self.point.x + s, self._evaluate, self.point.oracle)
        y: Any = trial.g - self.point.g
        trial.t, trial.slope, trial.df, self.value = t, b * (trial.g @ v), trial.f - self.value0, trial.f  # type: ignore[assignment]
        trial.ss, trial.sy, trial.yy, trial.gy = s @ s, s @ y, y @ y, y @ trial.g
        return True

    def slope(self) -> float:
        return self.trial.slope

    def decreases(self, t: float, fraction: float) -> bool:
        return bool(self.value - self.reference <= fraction * self.path.predicted(t))

    def length(self) -> Any:
        return exact(self.trial.ss).sqrt()

    def refuse(self) -> None:
        direction, state = self._direction
        if direction.learns_from_refusals:
            direction.refused(state, self.trial, self.point)
        self.trial.t = self.trial.slope = math.nan

    def look_ahead(self) -> float:
        direction, state = self._direction
        return -direction.look_ahead(state, self.trial, self.point) / self.trial.gg if self.trial.gg else math.inf

    def precision(self) -> float:
        return EPSILON

    def radius(self) -> Any:
        return exact(self.point.x @ self.point.x).sqrt()

    def own_step(self) -> Any:
        speed, tangent = self.path.at(0.0, self.point)[2:]
        rates: Any = [speed * entry / size for entry, size in zip(tangent, self.point.x, strict=True) if size]
        return 1 / _largest(rates)
