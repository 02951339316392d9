"""How much gain a minimum may leave, and how far beside it f is asked. Compiled solves run these functions too."""

import attrs

from optframe.objective.section import CLEAR

REACH = 4.0  # times a variable's size: the farthest that it is moved, unless it has no known size
NEAR = 0.01  # of that size: an overflow or a domain error any nearer to x is the user's to see
SLACK = 30.0  # times the allowed gain: what a prediction may be off by before the values of f can contradict it
ENCLOSURE = 3e-5  # Where f vanishes, x has settled once it is known to this part of its size.
OFF_PARABOLA = 0.05  # The part of its curvature by which a probe may miss a parabola. A quartic misses by 0.25.
SETTLED = 1e-8  # f has all but reached its limit once this part of its fall is left.
UNSETTLED = 1e-3  # A point is far from a minimum if its gain is this part of that fall.
DEVIATIONS = 3.0  # Two values of f differ if they do by so many times the noise.

_DEEPEST_OFFSET = 1e-12  # The fall of a run counts as at least this part of |f|, as a warm start has none.
_MOST_HEADROOM = 100.0  # by which a probe may rise higher than it must, so that it resolves softer directions


@attrs.define(eq=False)
class Tolerance:
    """The gain that is not worth having."""

    relative: float
    absolute: float = 0.0

    def negligible(self, f: float, fall: float) -> float:
        """By the relative tolerance, which takes the lesser of |f| and its fall: no offset or far start loosens it."""
        return self.relative * min(max(fall, _DEEPEST_OFFSET * abs(f)), abs(f))

    def vanishes(self, f: float, fall: float) -> bool:
        """Whether f is heading for zero. No gain is negligible beside such an f, as the gain is all of it."""
        return abs(f) <= self.relative * fall


def probe_height(allowed: float, f: float, fall: float) -> float:
    """The curvature that a probe should have. It is clear of the allowed gain, and small beside f and its fall."""
    level = CLEAR * allowed
    headroom: float = (max(min(abs(f), fall), level) / level) ** 0.25
    return level * min(headroom, _MOST_HEADROOM)
