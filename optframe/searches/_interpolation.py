"""Where f is least, going by its values and slopes at two points a < b of a path."""

import math

_BLIND = 2.0  # With nothing to go by, the next trial lies so many times the last stride farther on.
_ROUNDING = 1e-15  # No fit to a parabola is closer than this part of its bend.


def least(a: float, fa: float, da: float, b: float, fb: float, db: float, noise: float) -> float:
    """The minimum of the cubic through both, for a negative slope `da`; +∞ if that gives none beyond a.

    If the values agree with a parabola, up to their `noise`, the slopes alone decide, as they are more accurate.
    If f shoots up faster than a convex cubic can, a higher power stands in.
    """
    if not da < 0.0:
        return math.inf
    width = b - a
    if abs(fb - fa - 0.5 * width * (da + db)) <= 2.0 * noise - 1e-6 * width * da:
        return a + width * (da / (da - db)) if db > da else math.inf
    mean, last = (fb - fa) / width / -da, db / -da  # in units of the width and of −da
    if mean > 0.0 and last + 1.0 > 3.0 * (mean + 1.0):
        # Fit −u + c u^k, where k = (last + 1) / (mean + 1) > 3.
        return a + width * math.pow(last + 1.0, -(mean + 1.0) / (last - mean))
    # The cubic's slope is −1 + 2 p u + 3 q u².
    p, q = 3.0 * mean + 2.0 - last, last - 1.0 - 2.0 * mean
    square = p * p + 3.0 * q
    if not square >= 0.0:
        return math.inf
    if p > 0.0:
        return a + width / (p + math.sqrt(square))
    return a + width * (math.sqrt(square) - p) / (3.0 * q) if q > 0.0 else math.inf


def foresight(a: float, fa: float, da: float, b: float, fb: float, db: float, noise: float) -> float:
    """How far beyond b the two points say anything of f: until its curvature or its slope would change by itself.

    A longer step could pass over any number of basins.
    """
    width = b - a
    bend = abs(db - da) * width  # f″ · width²
    if not bend:
        return width * (_BLIND if abs(fb - fa - width * da) > 2.0 * noise else math.inf)
    off = abs(fb - fa - 0.5 * width * (da + db))  # f‴ · width³ / 12
    widths = min(bend / (12.0 * (off - 2.0 * noise)) if off > 2.0 * noise else math.inf, -da * width / bend)
    # Beside a maximum the slope soon doubles, and f‴ may vanish. f⁗ does not, unless f is truly a parabola.
    return width * max(widths, math.sqrt(bend / (12.0 * (off + 2.0 * noise) + _ROUNDING * bend)), _BLIND)
