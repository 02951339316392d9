"""Histories whose steps lie at the edge of what a search accepts, where real searches seldom go."""

import math
from collections.abc import Iterable
from random import Random

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.guarantees import Curvature, Guarantee, StrongCurvature, SufficientDecrease
from optframe.theory.runs._histories import History, Visit

INSIDE = 1e-6  # A step keeps this part away from the edge, so that rounding does not take it across.
_AT_EDGE = 0.7  # the share of choices that are made at an edge
_REPEATS = 0.5  # How often a step repeats the last one's ratio: an error that builds up needs the same push each time.
_ON_A_LINE = 0.4  # the share of histories whose gradients are all parallel, which makes Cauchy–Schwarz an equality
_DECADES = 2.0  # A size that nothing bounds lies within so many powers of ten of its natural unit.


@attrs.frozen(kw_only=True)
class Move(Visit):
    """A visit in the units of its step s, so that it meets a search's conditions wherever the search puts it.

    The part of the new gradient at right angles to s is that of `gradient`, times ‖g‖.
    """

    ratio: float  # g₊ᵀs / gᵀs
    decrease: float  # (R − f₊) / |gᵀs|

    def _placed(self, g: Vector, s: Vector) -> Visit:
        slope, across = float(g @ s), math.sqrt(g @ g) * np.array(self.gradient)
        gradient = across - (across @ s) / (s @ s) * s if s.size > 1 else 0.0 * s
        gradient += self.ratio * slope / (s @ s) * s
        return Visit(gradient.tolist(), self.step, self.decrease * abs(slope), self.eigenvalues, self.mirror)


@attrs.frozen
class Edges:
    """The bounds that a search's declared conditions put on a `Move`."""

    least_ratio: float = -math.inf
    most_ratio: float = math.inf
    least_decrease: float = 0.0

    @classmethod
    def of(cls, conditions: Iterable[Guarantee]) -> "Edges":
        declared = [(known, c) for known in conditions if isinstance(c := getattr(known, "c", None), int | float)]

        def constants(kind: type) -> list[float]:
            return [c for known, c in declared if isinstance(known, kind)]

        return cls(
            -(1.0 - INSIDE) * min(constants(StrongCurvature), default=math.inf),
            (1.0 - INSIDE) * min(constants(Curvature), default=math.inf),
            (1.0 + INSIDE) * max(constants(SufficientDecrease), default=0.0),
        )

    def clip(self, move: Move) -> Move:
        """The nearest move within the bounds."""
        ratio = min(max(move.ratio, self.least_ratio), self.most_ratio)
        return attrs.evolve(move, ratio=ratio, decrease=max(move.decrease, self.least_decrease))

    def history(self, random: Random, n: int, steps: int, hessians: bool) -> History:
        """A history of so many steps in n variables."""

        def size() -> float:
            return float(10.0 ** random.uniform(-_DECADES, _DECADES))

        def vector(length: float) -> list[float]:
            return [length * random.gauss(0.0, 1.0) for _ in range(n)]

        def hessian() -> dict[str, list[float]]:
            return {"eigenvalues": vector(size()), "mirror": vector(1.0)} if hessians else {}

        def either(edge: float, otherwise: float) -> float:
            return edge if 0.0 < abs(edge) < math.inf and random.random() < _AT_EDGE else otherwise

        def any_ratio() -> float:
            sign, edge = random.choice([(-1.0, self.least_ratio), (1.0, self.most_ratio)])
            return either(edge, edge * random.random() if math.isfinite(edge) else sign * size())

        spread, ratio = (0.0 if random.random() < _ON_A_LINE else size()), any_ratio()
        visits = [Visit([random.choice([1.0, size()]), *[0.0] * (n - 1)], 1.0, 1.0, **hessian())]
        for _ in range(steps):
            ratio = ratio if random.random() < _REPEATS else any_ratio()
            on_a_parabola = 0.5 * abs(1.0 + ratio)
            decrease = random.choice([on_a_parabola, either(self.least_decrease, size())])
            step = random.choice([1.0, size()])
            move = Move(vector(spread * random.random()), step, 1.0, **hessian(), ratio=ratio, decrease=decrease)
            visits.append(self.clip(move))
        return History(visits)
