"""The convex mix of a Newton step and a spectral gradient step."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from optframe.contracts import Capability, Hessian, Path, Point
from optframe.directions._modified import MARGIN, ROUGHLY, modified_newton, solve_for_step
from optframe.directions._saddles import NewtonRay
from optframe.directions._secant import long_step, short_step
from optframe.kernels.krylov import conjugate_gradients
from optframe.kernels.vectors import dot, scale, turn
from optframe.parameters import choice, flag, real
from optframe.paths import Ray, RayDirection
from optframe.registry import DIRECTIONS, SPECTRAL_STEPS

_LEAST_NORM = 1e-5  # The paper's floor for ‖g‖ in the λ = 1/‖g‖ that replaces an untrusted one.
_REACH = 100.0  # A shifted d_N is within so many times the last step, lest a null vector of G swamp all else in it.
_FORCING = 0.01  # The largest relative residual of a d_N from products. It shrinks as √‖g‖, for a superlinear rate.


@attrs.define(eq=False)
class _Mix:
    path: NewtonRay
    spectral: float = 1.0  # λ
    weight: float = 0.0  # t; zero where there is no Newton step
    unit: float = 1.0  # the ‖g‖ below which an adaptive weight moves towards 1


@DIRECTIONS.register("newton-spectral")
@attrs.frozen
class NewtonSpectral(RayDirection):
    """d = t d_N − (1 − t) λ g, where G d_N = −g; or d = −λ g where that has no solution that goes downhill.

    As published the weight t is fixed, which makes the rate linear, and a λ outside (η, 1/η) becomes 1/‖g‖, held
    to [1, 10⁵]; the first λ is 1. The adaptive form takes 1 − t = (1 − weight) min(1, ‖g‖/‖g₀‖), for a superlinear
    rate, and takes ‖g‖/‖G g‖ for a missing λ, so that nothing in it depends on the scale of f. Where G is not
    positive definite, it adds to G about twice the least multiple of I that makes it so. If G is known by its
    products, it takes d_N from conjugate gradients, which stop early at curvature that is not positive.

    Parameters:
        weight: t, the share of the Newton step in d; in the adaptive form, the share at the start.
        adaptive: whether to use the adaptive form, and not the published one.
        step: the formula for λ: "short" (sᵀy/yᵀy, equation 1.9) or "long" (sᵀs/sᵀy, equation 1.10).
        safeguard: η, which bounds the steps λ that are trusted. The adaptive form has no use for it.
    """

    weight: float = real(0.618, 0, 1)
    adaptive: bool = flag(True)
    step: Callable[[Point], float] = choice(short_step, SPECTRAL_STEPS)
    safeguard: float = real(1e-10, 0, 1e-5)

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({Capability.HESSIAN, Capability.SECOND_ORDER} if self.adaptive else {Capability.HESSIAN})

    def start(self, n: int) -> _Mix:
        return _Mix(NewtonRay(np.zeros(n)))

    def begin(self, state: _Mix, point: Point) -> Path:
        state.unit = math.sqrt(point.gg)
        return self._mix(state, point, 0.0 if self.adaptive else 1.0)

    def propose(self, state: _Mix, point: Point, previous: Point) -> Path:
        return self._mix(state, point, self.step(point))

    def _mix(self, state: _Mix, point: Point, spectral: float) -> Path:
        path, hessian, norm = state.path, point.hessian(), math.sqrt(point.gg)
        if self.adaptive and path.leaves_saddle(point, hessian):
            return path
        state.spectral = self._safeguarded(spectral, hessian, point, path)
        if not 0.0 < state.spectral < math.inf:
            return path.downhill(point)
        if self._newton_step(state, hessian, point) and dot(point.g, path.d) < 0.0:
            share = norm / state.unit if self.adaptive and norm < state.unit else 1.0
            rest = (1.0 - self.weight) * share
        else:
            path.d[:] = 0.0
            rest = 1.0
        state.weight = 1.0 - rest
        path.slope, path.dd = turn(-rest * state.spectral, point.g, state.weight, path.d)
        path.scaled = True
        return path

    def _newton_step(self, state: _Mix, hessian: Hessian, point: Point) -> bool:
        """Put d_N in the path. False if there is none."""
        d = state.path.d
        scale(-1.0, point.g, d)
        if not self.adaptive:
            return solve_for_step(hessian, d, 0.0, False)
        if not point.by_products:
            floor = math.sqrt(point.gg / point.ss) / _REACH if point.ss > 0.0 else 0.0
            return modified_newton(hessian, point.g, floor, ROUGHLY, MARGIN, d, np.empty(d.size))[0] >= 0.0
        tolerance = min(_FORCING, math.sqrt(math.sqrt(point.gg) / (state.unit or math.inf)))
        conjugate_gradients(hessian, d, 0.0, tolerance, np.empty((3, d.size)))
        return True

    def _safeguarded(self, spectral: float, hessian: Hessian, point: Point, scratch: Ray) -> float:
        if not self.adaptive:
            trusted = self.safeguard < spectral < 1.0 / self.safeguard
            return spectral if trusted else 1.0 / min(max(math.sqrt(point.gg), _LEAST_NORM), 1.0)
        if 0.0 < spectral < math.inf:
            return spectral
        hessian.times(point.g, scratch.d)
        square = dot(scratch.d, scratch.d)
        return math.sqrt(point.gg / square) if square > 0.0 else 0.0

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def rest(step: g.Iteration) -> g.Rounded:
            """1 − t."""
            return 1.0 - g.rounded(step.state.weight if self.adaptive or not step.state.weight else self.weight)

        def longest(step: g.Iteration) -> g.Rounded:
            spectral, weight = float(step.state.spectral), float(step.state.weight)
            return rest(step) * spectral + (weight / g.least_singular_value(step.hessian) if weight else 0.0)

        def is_safeguarded(step: g.Iteration) -> g.Finding:
            spectral = g.rounded(step.state.spectral)
            return spectral >= self.safeguard, spectral <= 1.0 / self.safeguard

        def weight_rises(step: g.Iteration) -> g.Finding:
            return rest(step) <= (1.0 - self.weight) * step.gnorm / step.state.unit if step.state.weight else None

        paper = "Newton–spectral paper"
        mixed = g.When("d is the mix", lambda step: step.path.scaled)
        matrix = g.When("G is a matrix", lambda step: not step.origin.by_products)
        yield g.SufficientDescent(
            lambda step: rest(step) * step.state.spectral, given=mixed, where="c = (1 − t)λ", source=paper
        )
        yield g.BoundedDirection(longest, given=(mixed, matrix), where="c = t‖G⁻¹‖ + (1 − t)λ", source=paper)
        if not self.adaptive:
            yield g.Claim("η ≤ λ ≤ 1/η", is_safeguarded, given=mixed, source=paper)
            return
        yield g.Claim("1 − t ≤ (1 − weight)‖g‖/‖g₀‖, where there is a Newton step", weight_rises, given=mixed)
        if self.step in (long_step, short_step):
            yield g.WithinSpectrum(lambda step: step.state.spectral)
            yield g.ScaleInvariant.in_company()
