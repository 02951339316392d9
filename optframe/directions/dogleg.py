"""Two curves that factorise B: the dogleg, and the exact one that it approximates."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from optframe.contracts import Hessian, Vector
from optframe.directions._model_path import Leg, ModelDirection, ModelPath, leg, zeros
from optframe.directions._models import SymmetricRankOne, TrueHessian
from optframe.kernels.curvature import lowest_mode, negligible_curvature
from optframe.kernels.vectors import dot, mix, scale, turn
from optframe.parameters import integer
from optframe.registry import DIRECTIONS

_LEAST_SHIFT = 1e-15  # As a part of B's size: about the least that changes B.
_DOGLEG_ACCURACY, _DOGLEG_MARGIN = 0.5, 1.5  # A shift near the pole would point the leg along one eigenvector alone.
_EXACT_ACCURACY = 1e-4  # of the pole, and so of the model's decrease in the hard case
_ON_THE_SPHERE = 1e-10  # How far ‖p‖ may exceed t. Newton's method gets there in a step or two from 1e-2.
_NO_KNEE = 1e-8  # A second leg that is shorter than this part of the step has no direction, but for rounding.


@attrs.define(eq=False)
class _Dogleg(ModelPath):
    """With the least shift μ that makes B + μI safely definite, the curve has up to three legs.

    The first goes along −g to the shifted model's Cauchy point. The second goes on to its minimum, the corner
    −(B + μI)⁻¹g. The third leaves along negative curvature, if B has any, and has no end.
    """

    accuracy: float = attrs.field(kw_only=True)  # to which the least eigenvalue is found
    margin: float = attrs.field(kw_only=True)  # by which μ exceeds it
    second: Leg = leg()
    third: Leg = leg()  # It starts at the corner, and may have no length.
    shift: float = 0.0

    def survey(self, hessian: Hessian, distance: float) -> bool:
        third, g, least, size = self.third, self.origin.g, 0.0, hessian.extent()[1]
        self.shift = 0.0
        scale(-1.0, g, third.start)
        if not hessian.solve(third.start, 0.0, True):
            pole, least = lowest_mode(hessian, _LEAST_SHIFT * size, self.accuracy, third.way)
            self.shift = self.margin * pole
            scale(-1.0, g, third.start)
            if not (self.shift > 0.0 and hessian.solve(third.start, self.shift, True)):
                return False
        gain, square, along = -dot(g, third.start), dot(third.start, third.start), dot(third.start, third.way)
        if not (gain > 0.0 and square > 0.0 and self.curvature + self.shift > 0.0):
            return False
        if along < 0.0:
            turn(0.0, g, -1.0, third.way)
        endless = least < -negligible_curvature(size, g.size)
        third.lay(-0.5 * (gain + self.shift * square), -self.shift * abs(along), least, math.inf if endless else 0.0)
        self.end = math.inf if endless else third.near
        self._lay_second(hessian)
        return True

    def _lay_second(self, hessian: Hessian) -> None:
        second, corner = self.second, self.third
        knee = min(-self.slope / (self.curvature + self.shift), corner.near)
        scale(knee, self.heading, second.start)
        length = math.sqrt(mix(1.0, corner.start, -1.0, second.start, self.chord)[1])
        if not length > _NO_KNEE * corner.near:
            second.near = corner.near
            return
        scale(1.0 / length, self.chord, second.way)
        change = knee * (self.slope + 0.5 * knee * self.curvature)
        slope = dot(self.origin.g, second.way) + knee * dot(self.pushed, second.way)
        hessian.times(second.way, self.chord)
        second.lay(change, slope, dot(second.way, self.chord), length)

    def place(self, t: float) -> float:
        return self.place_on_legs(t)

    def place_on_legs(self, t: float) -> float:
        if t >= self.end:
            scale(1.0, self.third.start, self.chord)
            self.rest(t)
            return self.third.change
        if t >= self.third.near:
            return self.third.place(t, self.chord, self.tangent)
        if t > self.second.near:
            return self.second.place(t, self.chord, self.tangent)
        scale(t, self.heading, self.chord)
        scale(1.0, self.heading, self.tangent)
        return t * (self.slope + 0.5 * t * self.curvature)


@attrs.define(eq=False)
class _Hook(_Dogleg):
    """The same from the corner on. Before it, p(λ) = −(B + λI)⁻¹g for the λ at which ‖p‖ = t."""

    iterations: int = attrs.field(kw_only=True)
    step: Vector = zeros()  # p
    turning: Vector = zeros()  # (B + λI)⁻¹ p / ‖p‖

    def place(self, t: float) -> float:
        if t >= self.third.near:
            return self.place_on_legs(t)
        hessian, g, last = self.model.hessian(self.origin), self.origin.g, math.inf
        # Both bound λ from below, and from there Newton's method on the concave 1/‖p‖ rises to it.
        shift = max(self.shift, -self.slope / t - self.curvature)
        for _ in range(self.iterations):
            scale(-1.0, g, self.step)
            length = math.sqrt(dot(self.step, self.step)) if hessian.solve(self.step, shift, True) else 0.0
            scale(1.0 / (length or 1.0), self.step, self.turning)
            if not (length and hessian.solve(self.turning, shift, True)):
                break
            rate = dot(self.step, self.turning) / length
            if not rate > 0.0:
                break
            if length <= (1.0 + _ON_THE_SPHERE) * t or length >= last:  # The latter is as near as rounding allows.
                part = t / length
                scale(part, self.step, self.chord)
                scale(1.0 / rate, self.turning, self.tangent)
                return (1.0 - 0.5 * part) * dot(g, self.chord) - 0.5 * shift * t * t
            shift, last = shift + (length / t - 1.0) / rate, length
        return self.place_on_legs(t)


@DIRECTIONS.register("dogleg")
@attrs.frozen
class Dogleg(ModelDirection):
    """Powell's dogleg: along −g to the model's least point on that ray, then straight to the Newton step −B⁻¹g.

    If B is not positive definite, both points are those of B + μI, with μ between 1.5 and 3 times −λ for the least
    eigenvalue λ. A third leg then follows negative curvature without end. The parameter is the distance from x.

    Parameters:
        sr1: take for B a symmetric rank-one estimate, which learns from refused trials too, and not the Hessian.
    """

    def path(self, model: TrueHessian | SymmetricRankOne, n: int) -> ModelPath:
        return _Dogleg(model, np.zeros(n), accuracy=_DOGLEG_ACCURACY, margin=_DOGLEG_MARGIN)

    def guarantees(self) -> Iterator[object]:
        return self.lemmas(4.0, "Powell")


@DIRECTIONS.register("more-sorensen")
@attrs.frozen
class MoreSorensen(ModelDirection):
    """Moré and Sorensen's exact curve: γ(t) minimises the model gᵀs + sᵀB s / 2 over ‖s‖ ≤ t.

    So γ = −(B + λI)⁻¹g, with a λ ≥ 0 that makes the matrix positive definite. In the hard case no such λ reaches the
    distance t, and an eigenvector of the least eigenvalue makes up the rest. A sparse B stays sparse.

    Parameters:
        sr1: take for B a symmetric rank-one estimate, which learns from refused trials too, and not the Hessian.
        iterations: the most values of λ to try for one t. If they do not suffice, the point is the dogleg's.
    """

    iterations: int = integer(50, 1)

    def path(self, model: TrueHessian | SymmetricRankOne, n: int) -> ModelPath:
        return _Hook(model, np.zeros(n), accuracy=_EXACT_ACCURACY, margin=1.0, iterations=self.iterations)

    def guarantees(self) -> Iterator[object]:
        return self.lemmas(3.0, "Powell")
