"""The kinds of guarantee that recur. A constant is a number, or a function of the iteration."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from optframe._support.legible import Text
from optframe.guarantees._base import Finding, Guarantee
from optframe.guarantees._evidence import Iteration
from optframe.guarantees._premises import BoundedBelow, EveryPart, Lipschitz, OnRay, StronglyConvex, When
from optframe.guarantees._rounding import EPSILON, Comparison, Number, Rounded, length, product_error, rounded
from optframe.paths import Ray

Constant = float | Callable[[Iteration], Number]

_VALUE_ERRORS = 4.0  # A refusal compares two values of f, each allowed twice the error of that at the start.
_CLEAR_OF_ROUNDING = 1e4  # A search asks for as little as 1e-4 of the promised decrease, and must still see it.
_SCALES = (4.0**-5, 4.0**5)  # Powers of 4 change no rounding, even under a square root.
_STEP_ROUNDINGS = 64  # Allowed for the scalar arithmetic of a search, besides one for each entry of the step.


def _is_constant(owner: Any, field: Any, value: Any) -> None:
    number: Any = value
    if not callable(value) and not (isinstance(value, numbers.Real) and -math.inf < number < math.inf):
        name = f"{type(owner).__name__}: {field.name}"
        raise TypeError(f"{name} must be a finite number or a function of the iteration, not {value!r}")


@attrs.frozen
class _WithConstant(Guarantee):
    c: Constant = attrs.field(validator=_is_constant)

    def constant(self, step: Iteration) -> Number:
        return self.c(step) if callable(self.c) else self.c


# Of directions


@attrs.frozen
class Descent(Guarantee):
    """The path leaves downhill. The margin is the cosine of its angle with −g. A stationary point is exempt."""

    formula = "gᵀd < 0"

    @property
    def implies_descent(self) -> bool:
        return not self.premises

    def check(self, step: Iteration) -> Finding:
        if step.stationary:
            return None
        is_level = step.slope.error and not step.slope.value  # An exact zero is no accident of rounding.
        slope = Rounded(0.0) if is_level else step.slope
        return (slope < 0.0).relative_to(step.gnorm * step.dnorm)


@attrs.frozen
class SufficientDescent(_WithConstant):
    """The slope is a fixed part of that of steepest descent."""

    formula = "gᵀd ≤ −c‖g‖²"

    @property
    def implies_descent(self) -> bool:
        return not self.premises and not callable(self.c) and self.c > 0.0

    def check(self, step: Iteration) -> Finding:
        return step.slope <= -self.constant(step) * step.gg


@attrs.frozen
class BoundedDirection(_WithConstant):
    """The direction is no longer than a multiple of the gradient."""

    formula = "‖d‖ ≤ c‖g‖"

    def check(self, step: Iteration) -> Finding:
        return step.dnorm <= self.constant(step) * step.gnorm


@attrs.frozen
class AngleCondition(_WithConstant):
    """The cosine of the angle between d and −g is at least c."""

    formula = "−gᵀd ≥ c‖g‖‖d‖"

    def check(self, step: Iteration) -> Finding:
        return -step.slope >= self.constant(step) * step.gnorm * step.dnorm


@attrs.frozen
class AlongPath(Guarantee):
    """A quantity, `measure(step, t)`, that never falls along the path."""

    words: str
    measure: Callable[[Iteration, float], Rounded]

    @property
    def statement(self) -> str:
        return Text(self.words)

    def check(self, step: Iteration) -> Finding:
        values = [self.measure(step, t) for t in step.stations]
        return [near <= far for near, far in itertools.pairwise(values)]


def _distance(step: Iteration, t: float) -> Rounded:
    return length(step.curve(t)[0])


@attrs.frozen
class RecedingPath(AlongPath):
    """The path never turns back towards its start."""

    words: str = attrs.field(default="‖γ(t)‖ increases with t", init=False)
    measure: Callable[[Iteration, float], Rounded] = attrs.field(default=_distance, init=False)


@attrs.frozen
class WithinSpectrum(Guarantee):
    """A spectral step λ, `estimate(step)`, is the reciprocal of a mean curvature."""

    formula = "1/L ≤ λ ≤ 1/m"
    assumes = (Lipschitz(), StronglyConvex())

    estimate: Callable[[Iteration], float]

    def check(self, step: Iteration) -> Finding:
        if step.restarted or not step.path.scaled:
            return None
        spectral = step.previous.secant(self.estimate(step))
        return spectral >= 1.0 / step.lipschitz, spectral <= 1.0 / step.convexity


@attrs.frozen
class NewtonResidual(_WithConstant):
    """d solves Newton's equation with the Hessian B to the relative residual c. A step along −g is exempt."""

    formula = "‖Bd + g‖ ≤ c‖g‖"
    assumes = (StronglyConvex(),)

    def check(self, step: Iteration) -> Finding:
        if not step.path.scaled:
            return None
        residual = length(step.hessian @ step.d + step.g, product_error(step.hessian, step.d))
        return (residual <= self.constant(step) * step.gnorm).relative_to(step.gnorm)


# Of searches


@attrs.frozen
class SufficientDecrease(_WithConstant):
    """Armijo's condition, against the reference. On a ray, the path predicts t gᵀd."""

    formula = "f₊ − R ≤ c · predicted(t)"

    def check(self, step: Iteration) -> Finding:
        return step.next.f - step.reference <= self.constant(step) * step.predicted


@attrs.frozen
class Curvature(_WithConstant):
    """Wolfe's condition. A bounded path may end before it holds, so its end is exempt.

    On a curve that starts level, `step.rate` stands for gᵀd.
    """

    formula = "g₊ᵀγ′(t) ≥ c gᵀd"

    def check(self, step: Iteration) -> Finding:
        return step.next_slope >= self.constant(step) * step.rate if step.t < step.path.end else None


@attrs.frozen
class StrongCurvature(Curvature):
    """The strong form of Wolfe's condition. The end of a bounded path is exempt."""

    formula = "|g₊ᵀγ′(t)| ≤ c|gᵀd|"

    def check(self, step: Iteration) -> Finding:
        return abs(step.next_slope) <= -self.constant(step) * step.rate if step.t < step.path.end else None


@attrs.frozen
class Backtracks(_WithConstant):
    """Each trial is c times the last in the path's own parameter, which on a `Ray` is t or √t."""

    formula = "each trial is c times the last, in the path's own parameter"

    def check(self, step: Iteration) -> Finding:
        c, straight = self.constant(step), isinstance(step.path, Ray)
        findings: list[Comparison | bool] = [True] if step.trials else []
        for long, short in itertools.pairwise(map(rounded, step.trials)):
            findings += [short <= c * long, short >= c * c * long] if straight else [short <= long]
        return findings


@attrs.frozen
class RefusesOnlyLongSteps(_WithConstant):
    """Why backtracking ends: under an L-Lipschitz gradient, any shorter trial meets Armijo's condition."""

    formula = "a refused trial has t ≥ 2(1 − c)|gᵀd| / (L‖d‖²)"
    assumes = (Lipschitz(), OnRay())

    def check(self, step: Iteration) -> Finding:
        refused = step.trials[:-1] if step.accepted else step.trials
        if not refused:
            return None
        t = min(refused)
        room = Rounded(0.0, _VALUE_ERRORS * step.point.f.error) - (1.0 - self.constant(step)) * t * step.slope
        return 0.5 * step.lipschitz * (t * step.dnorm) ** 2 >= room


@attrs.frozen
class ShortStep(_WithConstant):
    """The step is bounded in the units of the direction."""

    formula = "t ≤ c‖g‖² / ‖d‖²"

    def check(self, step: Iteration) -> Finding:
        return step.t * step.dnorm**2 <= self.constant(step) * step.gg


@attrs.frozen
class FixedStep(_WithConstant):
    """The search takes a fixed multiple of the step that the path suggests, which on a ray is 1."""

    formula = "t = c times the path's own step, or its end"

    def check(self, step: Iteration) -> Finding:
        return rounded(step.t).equals(min(float(self.constant(step)) * step.path.first, step.path.end))


@attrs.frozen
class Zoutendijk(_WithConstant):
    """Summed over a run, this is Zoutendijk's condition. The end of a bounded path is exempt."""

    formula = "R − f₊ ≥ c (gᵀd)² / (L‖d‖²)"
    assumes = (Lipschitz(), OnRay())

    def check(self, step: Iteration) -> Finding:
        gain = self.constant(step) * (step.slope / step.dnorm) ** 2 / step.lipschitz
        return step.reference - step.next.f >= gain if step.t < step.path.end else None


@attrs.frozen
class Terminates(Guarantee):
    """The search accepts a step, wherever the decrease that L promises stands clear of the rounding in f."""

    formula = "the search ends with a step"
    assumes = (Lipschitz(), BoundedBelow())

    def concerns(self, step: Iteration) -> bool:
        return step.path.slope != 0.0 and super().concerns(step)  # L promises nothing along a level tangent.

    def check(self, step: Iteration) -> Finding:
        promised = step.slope * step.slope / (2.0 * step.lipschitz * step.dnorm * step.dnorm)
        first = -step.slope.value * (step.trials[0] if step.trials else step.path.first)
        if step.searched and min(promised.value - promised.error, first) > _CLEAR_OF_ROUNDING * step.point.f.error:
            return step.reached is not None
        return None


# Of memory policies


@attrs.frozen
class ReferenceNeverRises(Guarantee):
    """The reference that `update` gives does not increase."""

    formula = "R₊ ≤ R"
    survives_bounds = True
    assumes = (When("f₊ ≤ R", lambda step: step.point.f.value <= step.previous.first_reference.value),)

    def check(self, step: Iteration) -> Finding:
        return step.first_reference <= step.previous.first_reference


@attrs.frozen
class NoMemory(Guarantee):
    """The reference is the current value, so the method is monotone."""

    formula = "R = f"
    survives_bounds = True

    def check(self, step: Iteration) -> Finding:
        return step.reference.equals(step.point.f)


# Of whole methods


@attrs.frozen
class Decrease(_WithConstant):
    """Each step gains a multiple of ‖g‖². Summed over a run, this gives lim inf ‖g‖ = 0."""

    formula = "R − f₊ ≥ c‖g‖²"

    def check(self, step: Iteration) -> Finding:
        return step.reference - step.next.f >= self.constant(step) * step.gg


@attrs.frozen
class LinearRate(_WithConstant):
    """Each step shrinks the error in f by the factor c."""

    formula = "f₊ − f* ≤ c (f − f*)"

    def check(self, step: Iteration) -> Finding:
        return step.next.f - step.minimum <= self.constant(step) * (step.point.f - step.minimum)


@attrs.frozen
class ScaleInvariant(Guarantee):
    """The iterates are the same for any multiple of f. Powers of 4 are tried, since they round alike."""

    formula = "the iterates ignore the scale of f"
    survives_bounds = True

    @classmethod
    def in_company(cls) -> "ScaleInvariant":
        """As one part declares it: it holds of a solver whose other parts declare it too."""
        return cls(given=EveryPart(cls))

    def check(self, step: Iteration) -> Iterator[Comparison]:
        for scale in _SCALES:
            twin = step.rerun(scale)
            if (twin.point.x == step.point.x).all():  # Later steps would magnify a difference in the last bit.
                error = step.s_error + (step.s.size + _STEP_ROUNDINGS) * EPSILON * step.snorm.value
                yield length(twin.next.x - step.next.x, error).equals(0.0).relative_to(step.snorm)
