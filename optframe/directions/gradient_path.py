"""The nonmonotone gradient-path method's direction (NMG)."""

import math
from collections.abc import Iterator

import attrs

from optframe.contracts import Path, Point, State
from optframe.parameters import flag, integer, real
from optframe.paths import Downhill, DownhillDirection
from optframe.registry import DIRECTIONS

_LARGEST_EXPONENT = 700.0  # exp overflows just above 709.
_INVERTIBLE = 1e-300  # The least curvature whose reciprocal, the path's end, is safely finite.


@attrs.define(eq=False)
class _Flow(Downhill):
    """The flow, by its length t = (1 − e^{−τα})/α in units of g. The paper's time τ orders the trials."""

    scale_free: bool
    levels: int
    curvature: float = 1.0  # α
    length: float = 0.0  # the latest shortened trial, and its time: long times all round to the same length
    time: float = 0.0

    def leave(self, origin: Point, curvature: float) -> "_Flow":
        self.aim(origin, 1.0 / curvature)
        self.curvature, self.end, self.length = curvature, self.first, 0.0
        return self

    def time_at(self, t: float) -> float:
        if t == self.length:
            return self.time
        covered = t * self.curvature
        return -math.log1p(-covered) / self.curvature if t < self.end and covered < 1.0 else math.inf

    def predicted(self, t: float) -> float:
        return self.slope * (t if self.scale_free else -math.expm1(-self.time_at(t)))

    def shorten(self, t: float, factor: float) -> float:
        if self.end == math.inf:
            return t * factor
        time = self.time_at(t) * factor
        if time == math.inf:
            unit = self.curvature if self.scale_free else 1.0
            time = math.exp(min(-self.levels * math.log(factor), _LARGEST_EXPONENT)) / unit
        self.time, self.length = time, min(-math.expm1(-time * self.curvature) / self.curvature, self.end)
        return self.length


@DIRECTIONS.register("gradient-path")
@attrs.frozen
class GradientPath(DownhillDirection):
    """The gradient flow of a model with Hessian αI: γ(τ) = −(1 − e^{−τα}) g/α, with α = sᵀy/sᵀs.

    Backtracking by ω tries τ = ∞, ω^−N, ω^(1−N), … As published, a step must gain a fraction of (1 − e^{−τ}) ‖g‖²,
    and an α outside (σ, 1/σ) becomes δ. Both depend on the scale of f. The scale-free form asks for a fraction
    of −gᵀγ, counts τ in units of 1/α, and takes ‖y‖/‖s‖ where sᵀy ≤ 0.

    Parameters:
        scale_free: whether to use the scale-free form, and not the published one.
        levels: N, how many trials with a time above 1 follow the one at τ = ∞.
        safeguard: σ, which bounds the curvatures α that are trusted. The scale-free form has no use for it.
        fallback: δ, the curvature at the start and in place of one that is not trusted. Only as published.
    """

    scale_free: bool = flag(True)
    levels: int = integer(0, 0, 100)
    safeguard: float = real(1e-10, 0, 1)
    fallback: float = real(1.0, 1e-100, 1e100, "[]")

    def start(self, n: int) -> State:
        return State(path=_Flow(self.scale_free, self.levels))

    def restart(self, state: State, point: Point) -> Path:
        path: _Flow = state.path
        path.leave(point, self.fallback)
        if self.scale_free:  # With no curvature to go by, the flow is a ray.
            path.scaled, path.end = False, math.inf
        return path

    def propose(self, state: State, point: Point, previous: Point) -> Path:
        path: _Flow = state.path
        curvature = point.sy / point.ss
        if not self.scale_free:
            return path.leave(point, curvature if self.safeguard < curvature < 1.0 / self.safeguard else self.fallback)
        if curvature <= 0.0:
            curvature = math.sqrt(point.yy / point.ss)
        return path.leave(point, curvature) if _INVERTIBLE < curvature < math.inf else self.restart(state, point)

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def model_gain(step: g.Iteration, t: float) -> g.Rounded:
            move = step.curve(t)[0]
            return -g.inner(step.g, move) - 0.5 * g.inner(move, move) / step.path.first

        def is_the_secant(step: g.Iteration) -> g.Finding:
            secant = step.previous.sy / step.previous.snorm**2
            if low < secant.value - secant.error and secant.value + secant.error < high:
                return secant.equals(1.0 / step.path.first)
            return None

        def is_bounded(step: g.Iteration) -> g.Finding:
            if self.scale_free:
                return step.previous.secant(1.0 / step.path.first) <= step.lipschitz
            alpha = g.rounded(1.0 / step.path.first)
            return alpha >= min(low, self.fallback), alpha <= max(high, self.fallback)

        def least_gain(step: g.Iteration) -> float:
            """Armijo's condition holds up to a known time, and backtracking undershoots that by ω at most."""
            eta, omega = step.constant(g.SufficientDecrease), step.constant(g.Backtracks)
            if self.scale_free:
                return eta * min(-math.expm1(-1.0) * step.path.first, 2.0 * omega * (1.0 - eta) / step.lipschitz)
            time = 2.0 * omega * (1.0 - eta) / (1.0 / step.path.first + step.lipschitz)
            return -eta * math.expm1(-min(1.0, time))

        low, high = (0.0, math.inf) if self.scale_free else (self.safeguard, 1.0 / self.safeguard)
        paper, lemma = "NMG paper", "NMG paper, Lemma 1"
        curved = g.When("a finite path", lambda step: step.path.end < math.inf)
        carried_on = g.When("not a restart", lambda step: not step.restarted)
        from_the_end = g.When("the first trial is τ = ∞", lambda step: step.path.end in step.trials[:1])
        armijo = (g.Lipschitz(), g.Meets(g.SufficientDecrease), g.Meets(g.Backtracks), g.Meets(g.RefusesOnlyLongSteps))
        yield g.RecedingPath(source=lemma)
        yield g.AlongPath("the model decreases with t", model_gain, given=curved, source=lemma)
        yield g.Claim("gᵀγ′(0) = −‖g‖²", lambda step: step.slope.equals(-step.gg), source=lemma)
        yield g.Claim("α = sᵀy/sᵀs, unless safeguarded", is_the_secant, given=carried_on, source=f"{paper}, equation 4")
        if self.scale_free:
            yield g.Claim("α ≤ L", is_bounded, given=(g.Lipschitz(), curved))
            yield g.Decrease(least_gain, given=(*armijo, from_the_end), where="c = η min((1 − 1/e)/α, 2ω(1 − η)/L)")
            yield g.ScaleInvariant.in_company()
        else:
            where = "c = η(1 − e^−τ) with τ = min(1, 2ω(1 − η)/(α + L))"
            yield g.Claim("min(σ, δ) ≤ α ≤ max(1/σ, δ)", is_bounded, source=paper)
            yield g.Decrease(least_gain, given=(*armijo, from_the_end), where=where, source=f"{paper}, lim inf ‖g‖ = 0")
