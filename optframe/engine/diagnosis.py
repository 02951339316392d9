"""A few evaluations beside the iterate that find out why a run goes nowhere, or goes on for ever."""

import math

import attrs

from optframe.contracts import Progress, Vector
from optframe.engine.line import Restriction
from optframe.status import Status

_SCALES = 8  # How many step lengths, each four times the last, may be tried to measure a slope.


@attrs.define(eq=False)
class Diagnosis:
    """What the probes found: the slope of f along −g/‖g‖, as measured and as the gradient has it."""

    measured: float = math.nan
    claimed: float = math.nan

    def explain_stall(self, line: Restriction, progress: Progress) -> Status:
        """Why no search finds a step: the edge of the domain, a wrong gradient, or else rounding."""
        point, norm = line.point, math.sqrt(line.point.gg)
        short = 0.25 * math.pow(line.precision(), 1 / 3)  # A relative step that is far longer than rounding.
        swing = 0.0  # How much g changes over it.
        if norm > 0.0:
            t = short * max(line.radius(), 1e-3) / norm
            if _at_edge(line, t):
                return Status.DOMAIN_EDGE
            swing = math.sqrt(line.trial.yy)
            fall = point.f - line.value
            if fall > max(0.5 * t * point.gg, 1e3 * line.precision() * abs(point.f)):
                return Status.STALLED  # The search is at fault, not rounding: that is no kind of convergence.
            exact = line.evaluator.gradient_precision() == line.precision()
            if exact and self._contradicts(line, t, max(0.3 * norm, swing)):
                return Status.WRONG_GRADIENT
        last_bits = 16.0 * line.precision()
        noise = max(progress.gradient_error, swing * last_bits / short)
        for nudge in (last_bits, -last_bits):
            if _visit(line, nudge, point.x, math.inf) < math.inf:
                noise = max(noise, math.sqrt(line.trial.yy))
        # A jump in g at a kink is no rounding noise; nor is an error in g that hides its swing.
        progress.stalled, progress.gradient_noise = True, min(noise, 0.01 * swing)
        return Status.STALLED

    def _contradicts(self, line: Restriction, t: float, allowance: float) -> bool:
        """Whether central differences of f at three step lengths agree with each other, and not with g."""
        point, norm = line.point, math.sqrt(line.point.gg)
        older, old, level = math.nan, math.nan, True
        self.claimed = -norm
        for _ in range(_SCALES):
            change = _visit(line, -t, point.g, line.best.f) - _visit(line, t, point.g, line.best.f)
            self.measured = slope = change / (2.0 * t * norm)
            miss = abs(slope + norm)
            if not allowance < miss < math.inf:
                return False
            level = level and slope == 0.0  # Perhaps only because f is coarsely rounded.
            if not level and abs(slope - old) + abs(old - older) < 0.05 * miss:
                return True
            older, old, t = old, slope, 4.0 * t
        return level and t * point.gg > 400.0 * line.precision() * abs(point.f)


def _at_edge(line: Restriction, t: float) -> bool:
    """Whether f falls along −g until, within the step t, it is not finite. If not, the trial is a finite one."""
    point = line.point
    if _visit(line, -t, point.g, math.inf) != math.inf:
        return False
    for _ in range(_SCALES):
        t /= 32.0
        if _visit(line, -t, point.g, math.inf) < math.inf:
            return line.trial.slope > 0.0
    return True


def probe_for_unboundedness(line: Restriction) -> None:
    """Walk down −g in ever longer steps, for as long as f falls at a fair part of its first rate."""
    point = line.point
    t = 10.0 * math.sqrt(point.ss / point.gg)
    while line.best.f >= line.floor:
        if not _visit(line, -t, point.g, line.best.f) < point.f - 0.1 * t * point.gg:
            return
        steepens = line.value <= point.f - 10.0 * t * point.gg  # Then f would soon overflow.
        t *= 1.5 if steepens else 10.0


def _visit(line: Restriction, length: float, chord: Vector, ceiling: float) -> float:
    """f at x + length · chord: +∞ if it is not finite, and NaN if it cannot be had."""
    return line.value if line.visit(abs(length), length, chord, 1.0, chord, ceiling) else math.nan
