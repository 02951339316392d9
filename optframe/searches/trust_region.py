"""The ratio test, and the radius that it steers."""

import math
from collections.abc import Iterator

import attrs

from optframe.contracts import FirstTrial, Line, Search
from optframe.parameters import real
from optframe.registry import SEARCHES
from optframe.searches._fields import first_trial_field

LARGEST_RADIUS = 1e150  # Its square is still finite.

_POOR, _GOOD = 0.25, 0.75  # The ratios below which the radius shrinks, and above which it grows.
_NOISES = 10.0  # Values that differ by less than so many times the noise in f are not told apart.
_LINEAR = 1e-12  # Two predictions whose mean slopes agree to this part come from a slope alone.


@attrs.define(eq=False)
class _Region:
    radius: float  # zero if the next first trial is to set it
    used: float = 0.0  # the radius for the latest trial


@SEARCHES.register("trust-region")
@attrs.frozen
class TrustRegion(Search):
    """Try the path's point at the distance Δ, and accept it if ρ = (f₊ − R) / predicted ≥ η. Else shrink Δ and repeat.

    R is the memory's reference. Δ lasts from step to step: it shrinks if ρ < 1/4 and grows if ρ > 3/4. Where both
    the predicted and the actual change in f are below ε|f|, slopes stand in for values, and f may rise by that much.

    Parameters:
        sufficient_decrease: η.
        initial_radius: the first Δ. Zero takes the length of the first trial, which owes nothing to the units.
        max_radius: the largest Δ.
        shrink: after a poor trial, Δ is this part of its length.
        growth: after a good trial, Δ is at least this many times its length.
        first_trial: the rule that sets the first Δ, and sets it anew if it has become too small to move x.
        noise: ε; for an objective computed in float32, at least ten times that precision.
    """

    sufficient_decrease: float = real(1e-4, 0, _POOR, "[")
    initial_radius: float = real(0.0, 0, closed="[")
    max_radius: float = real(LARGEST_RADIUS, 0)
    shrink: float = real(0.25, 0, 1)
    growth: float = real(2.0, 1)
    first_trial: FirstTrial = first_trial_field()
    noise: float = real(1e-10, 0, 1)

    def __attrs_post_init__(self) -> None:
        if self.initial_radius > self.max_radius:
            first, most = self.initial_radius, self.max_radius
            raise ValueError(f"TrustRegion: initial_radius ({first:g}) must not exceed max_radius ({most:g})")

    def start(self) -> _Region:
        return _Region(self.initial_radius)

    def run(self, state: _Region, line: Line) -> bool:
        noise = max(self.noise, _NOISES * line.precision()) * abs(line.value0)
        if state.radius and line.point.trials == 0:  # A step that no search made says how far one can go, too.
            state.radius = min(max(state.radius, math.sqrt(line.point.ss)), self.max_radius)
        t = self._next_trial(state, line)
        while line.probe(t):
            ratio, length = _ratio(line, t, noise), line.length()
            radius = min(state.radius or length, state.used)
            if not ratio >= _POOR:
                radius = self.shrink * min(radius, length)
            elif ratio > _GOOD:
                radius = min(max(radius, self.growth * length), self.max_radius)
            state.radius = radius
            if ratio > self.sufficient_decrease:
                return True
            line.refuse()
            t = self._next_trial(state, line)
        if not line.length() > 0.0:
            state.radius = 0.0
        return False

    def _next_trial(self, state: _Region, line: Line) -> float:
        state.used = state.radius or self.max_radius
        t = min(line.within(state.used), line.end)
        if not state.radius:
            return min(self.first_trial.guess(line), t)
        return line.first if line.scaled and line.first < t and _has_no_model(line, t) else t

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        yield g.RatioTest(self.sufficient_decrease, self.noise)
        yield g.WithinRadius(lambda step: step.search_state.used)
        yield g.Terminates()
        yield from self.first_trial.guarantees()


def _has_no_model(line: Line, t: float) -> bool:
    """Whether the path predicts by its slope alone, as a ray does, so that only its own step says where to stop."""
    rate = line.predicted(line.first) / line.first
    return abs(line.predicted(t) / t - rate) <= _LINEAR * abs(rate)


def _ratio(line: Line, t: float, noise: float) -> float:
    """The actual change over the predicted one, for the latest trial; −∞ if that is of no use."""
    predicted = line.predicted(t)
    if not (line.value < math.inf and predicted < 0.0):
        return -math.inf
    ratio = (line.value - line.reference) / predicted
    if ratio > _GOOD or not (-predicted < noise and abs(line.value - line.value0) < noise):
        return ratio
    # By the trapezoidal rule, the change is this part of what the first slope promises.
    return 0.5 * (1.0 + line.slope() / (line.slope0 or predicted / t))
