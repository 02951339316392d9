"""Loops that treat each variable by its own size."""

import math

from optframe.kernels._jit import kernel
from optframe.kernels.vectors import LengthError, Vector

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_HASH = 1e5  # The fractional part of so many times a sine is as good as uniform.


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
def indicate(v: Vector, out: Vector) -> None:
    """out = 1 where v is not zero, and else 0."""
    for i in range(v.size):
        out[i] = 1.0 if v[i] else 0.0


@kernel
def secant_among(free: Vector, head: Vector, tail: Vector, p: Vector, out: Vector) -> tuple[float, float]:
    """out = head − tail where `free` is not zero, and else 0, as those may be infinite. Returns tailᵀp and outᵀp."""
    slope = curvature = 0.0
    for i in range(p.size):
        out[i] = head[i] - tail[i] if free[i] else 0.0
        slope += tail[i] * p[i] if free[i] else 0.0
        curvature += out[i] * p[i]
    return slope, curvature
