"""What f does along a line where it is no parabola: at a singular minimum, in a valley, on a plateau or at a kink."""

from enum import IntEnum
from math import inf, isnan, log, log2

import attrs

from optframe.objective.evaluator import Evaluator
from optframe.objective.section import CLEAR, TRIES, WINDOW, Section, next_length

STRIDE = 4.0  # of a walk along a level f: short enough not to step over a peak that is as wide as it is far
NEAR = STRIDE**2  # The walk keeps to that stride within this factor of the variables' size.
_KINK = 1.25  # f rises from a smooth minimum at least as this power of the distance,
_PLAIN = 4.5  # and mostly as no higher one than this.
_HIGHEST_POWER = 12.0  # A wall that rises like a higher power is an exponential, whose foot is never reached.


class Side(IntEnum):
    """What lies on one side of the point."""

    LEVEL = 0  # no change in f
    FALL = 1
    RISE = 2  # as a power of the distance from some point, so the level before it is a minimum
    TAIL = 3  # a rise that has no foot: f only tends to its level
    KINK = 4
    EDGE = 5  # of the domain or the box, before f has changed


@attrs.define(eq=False)
class Profile:
    """Looks along a section for the first change in f that is clear of the noise."""

    t: float = 0.0  # where it found that
    power: float = 0.0  # the highest of the distance with which it has seen f rise

    def look(
        self, evaluator: Evaluator, section: Section, level: float, sign: float, size: float, reach: float
    ) -> Side:
        """The side with this sign, from t = 1 to `reach`; or from the start, given the t that is x's own `size`."""
        short, long, t = 0.0, inf, min(size / NEAR, 1.0) if size else 1.0
        jumped = False
        for _ in range(2 * TRIES):
            self.t = sign * t
            change = section.change(evaluator, self.t)
            if WINDOW * change <= -level:
                return Side.FALL
            if level <= WINDOW * change <= WINDOW * WINDOW * level:
                return Side.EDGE if section.room >= 0.0 else self._wall(evaluator, section, change)
            if isnan(change) or (t >= reach and change < level):
                return Side.LEVEL
            short, long = (t, long) if change < level else (short, t)
            near = long == inf and t < NEAR * size
            t = min(STRIDE * t if near else next_length(t, abs(change), level, short, long), reach)
            if t == 0.0:  # f jumps here. That may be its resolution, so look once more, well above it.
                jump = section.change(evaluator, sign * long)
                if jumped or jump == inf:
                    return Side.EDGE if jump == inf or section.room >= 0.0 else Side.KINK
                t, level, long, jumped = long, CLEAR * WINDOW * jump, inf, True
        return Side.KINK

    def _wall(self, evaluator: Evaluator, section: Section, rise: float) -> Side:
        """The kind of wall, from its `rise` at t."""
        nearer = section.change(evaluator, 0.5 * self.t)
        power = log2(rise / nearer) if 0.0 < nearer < inf else inf
        self.power = max(self.power, power)
        if power <= _PLAIN:
            return Side.RISE if power >= _KINK else Side.KINK
        # For a k-th power, log f falls short of a straight line by the square of its rise over k.
        width = self.t
        for _ in range(TRIES):
            width *= 0.5
            higher = section.change(evaluator, self.t + width)
            highest = section.change(evaluator, self.t + 2.0 * width) if rise < higher <= WINDOW * rise else 0.0
            if 0.0 < higher < highest < inf:
                first, second = log(higher / rise), log(highest / higher)
                return Side.RISE if _HIGHEST_POWER * (first - second) >= first * second else Side.TAIL
        return Side.RISE
