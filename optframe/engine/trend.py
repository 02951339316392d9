"""Whether f approaches its limit as a power of the number of steps, as it does along a valley without end."""

from math import inf

import attrs

_FIRST_REVIEW = 32  # iterations; each later review comes at twice the last
_SLOWEST, _FASTEST = 0.5, 0.01  # A power law gains this part of the last stretch's gain in each. Convergence is faster.
_LITTLE = 1e-4  # of the scale of f: what a stretch must gain less than


@attrs.define(eq=False)
class Trend:
    """The gains over stretches of the run that double in length."""

    due: int = _FIRST_REVIEW
    f: float = inf  # at the last review
    gain: float = inf  # over the stretch that ended there
    fading: int = 0  # stretches in a row whose gain followed a power law

    def fades(self, f: float, scale: float) -> bool:
        """Take in the value at which a review is due. True if the gains have become small, and follow a power law."""
        gain = self.f - f
        self.fading = self.fading + 1 if 0.0 < _FASTEST * self.gain <= gain <= _SLOWEST * self.gain < inf else 0
        self.due, self.f, self.gain = 2 * self.due, f, gain
        return self.fading > 1 and gain <= _LITTLE * scale
