"""Directions along −g, which differ in the step that they suggest."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from optframe.contracts import Path, Point, State, Vector
from optframe.directions._secant import long_step, short_step
from optframe.kernels.vectors import push_max
from optframe.parameters import choice, integer, real
from optframe.paths import Downhill, DownhillDirection
from optframe.registry import DIRECTIONS, SPECTRAL_STEPS

_INVERTIBLE = 1e-300  # The least step whose reciprocal is safely finite.


@DIRECTIONS.register("steepest")
@attrs.frozen
class SteepestDescent(DownhillDirection):
    """Steepest descent: d = −g."""

    def propose(self, state: State, point: Point, previous: Point) -> Path:
        return self.restart(state, point)

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def rate(step: g.Iteration) -> float:
            return 1.0 - 2.0 * step.convexity * step.constant(g.Zoutendijk) / step.lipschitz

        given = (g.Lipschitz(), g.StronglyConvex(), g.Meets(g.Zoutendijk), g.Meets(g.NoMemory))
        yield g.SufficientDescent(1.0)
        yield g.BoundedDirection(1.0)
        yield g.LinearRate(rate, given=given, where="c = 1 − 2m/L times Zoutendijk's constant")
        yield g.ScaleInvariant.in_company()


@DIRECTIONS.register("spectral")
@attrs.frozen
class Spectral(DownhillDirection):
    """The spectral gradient of Barzilai and Borwein (1988): x − λ g, with λ = sᵀs/sᵀy or sᵀy/yᵀy.

    Where sᵀy ≤ 0 the search's first-trial rule chooses the step.

    Parameters:
        step: the formula for the step λ: "long" (sᵀs/sᵀy) or "short" (sᵀy/yᵀy).
    """

    step: Callable[[Point], float] = choice(long_step, SPECTRAL_STEPS)

    def propose(self, state: State, point: Point, previous: Point) -> Path:
        path: Downhill = state.path
        return path.aim(point, self.step(point))

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        yield g.SufficientDescent(1.0)
        yield g.BoundedDirection(1.0)
        if self.step in (long_step, short_step):
            yield g.WithinSpectrum(lambda step: step.path.first, source="Barzilai and Borwein")
            yield g.ScaleInvariant.in_company()


@attrs.define(eq=False)
class _ShortSteps:
    path: Downhill
    curvatures: Vector  # a ring of the reciprocals of the latest short steps
    count: int = 0


@DIRECTIONS.register("adaptive-spectral")
@attrs.frozen
class AdaptiveSpectral(DownhillDirection):
    """Adaptive Barzilai–Borwein (ABBmin): the long step, or the least recent short one if short < τ · long.

    The ratio of the two is cos²(s, y), which is near 1 just when g is near an eigenvector of the Hessian.

    Parameters:
        threshold: τ, the ratio of short to long below which a short step is taken.
        window: how many earlier short steps count; 0 gives plain ABB.
    """

    threshold: float = real(0.8, 0, 1)
    window: int = integer(5, 0, 1000)

    def start(self, n: int) -> _ShortSteps:
        return _ShortSteps(Downhill(), np.zeros(self.window + 1))

    def propose(self, state: _ShortSteps, point: Point, previous: Point) -> Path:
        long, short = long_step(point), short_step(point)
        if not _INVERTIBLE < short < math.inf:
            state.count = 0
            return state.path.aim(point, 0.0)
        least = 1.0 / push_max(state.curvatures, state.count, 1.0 / short)
        state.count += 1
        return state.path.aim(point, least if short < self.threshold * long else long)

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def is_at_most_long(step: g.Iteration) -> g.Finding:
            return step.previous.snorm**2 / step.previous.sy >= step.path.first if step.path.scaled else None

        yield g.SufficientDescent(1.0)
        yield g.BoundedDirection(1.0)
        yield g.Claim("λ ≤ sᵀs/sᵀy, where that is positive", is_at_most_long)
        yield g.ScaleInvariant.in_company()
