"""Loops that treat each variable by its own size."""

import math

from optframe.kernels._jit import kernel
from optframe.kernels.vectors import LengthError, Vector

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_HASH = 1e5  # The fractional part of so many times a sine is as good as uniform.
_MOST_LENGTHENING = 1e8  # of a unit at once: a share below the square of this may be all rounding


@kernel
def times(u: Vector, v: Vector, out: Vector) -> None:
    """out_i = u_i v_i."""
    for i in range(out.size):
        out[i] = u[i] * v[i]


@kernel
def larger(u: Vector, v: Vector, absent: float, out: Vector) -> None:
    """out_i = max(|u_i|, |v_i|), or `absent` where that is zero."""
    for i in range(out.size):
        out[i] = max(abs(u[i]), abs(v[i])) or absent


@kernel
def relative_size(v: Vector, sizes: Vector, x: Vector, absent: float) -> float:
    """The largest |v_i| / max(|sizes_i|, |x_i|), where a size of zero counts as `absent`."""
    if v.size != x.size:
        raise LengthError("a path returned a tangent whose length is not that of x")
    largest = 0.0
    for i in range(x.size):
        size = max(abs(sizes[i]) or absent, abs(x[i]))
        if abs(v[i]) > largest * size:
            largest = abs(v[i]) / size
    return largest


@kernel
def scatter(seed: int, out: Vector) -> None:
    """Multiply the entries by numbers of either sign, from ½ to 1 in size, that are always the same.

    The signs look random. The sizes step by the golden ratio, so that no two entries close by are alike, and the
    result has no symmetry that a problem could share.
    """
    for i in range(out.size):
        size = 0.5 + 0.5 * ((i * _GOLDEN + (seed + 1) * math.sqrt(2.0)) % 1.0)
        out[i] *= size if _HASH * math.sin(1.0 + i + _GOLDEN * seed) % 1.0 < 0.5 else -size


@kernel
def mark(v: Vector, factor: float, widths: Vector, marks: Vector) -> bool:
    """Set marks_i = 1 where |v_i| > factor · widths_i. True if one of those widths is zero."""
    found = False
    for i in range(v.size):
        if abs(v[i]) > factor * widths[i]:
            marks[i] = 1.0
            found = found or widths[i] == 0.0
    return found


@kernel
def rebalance(shares: Vector, least: float, units: Vector) -> bool:
    """True if no share is below `least` times the largest, but for zeros. Otherwise lengthen the units that lag."""
    top, bottom = 0.0, math.inf
    for i in range(shares.size):
        top, bottom = max(top, shares[i]), min(bottom, shares[i] or math.inf)
    if bottom >= least * top:
        return True
    for i in range(shares.size):
        if 0.0 < shares[i] < math.sqrt(least) * top:
            units[i] *= min(math.sqrt(top / shares[i]), _MOST_LENGTHENING)
    return False


@kernel
def set_aside(shares: Vector, sizes: Vector, length: float, reach: float, units: Vector, out: Vector) -> None:
    """Find the variables that have no share, or that a step of `length` units has come to move by their whole size.

    They get the unit zero, and in `out` a step of `reach` times their size or 1.
    """
    for i in range(shares.size):
        aside = shares[i] == 0.0 or length < sizes[i] < length * units[i]
        out[i] = reach * max(sizes[i], 1.0) if aside else 0.0
        units[i] = 0.0 if aside else units[i]
