"""Loops over a box, lower ≤ x ≤ upper.

A bound *binds* if x is on it and −g points out of the box. The projected gradient is zero in such a variable, and a
path leaves it where it is.
"""

import math

import numpy as np

from optframe.kernels._jit import inner, kernel
from optframe.kernels.vectors import LengthError, Vector, magnitude_bits


@inner
def _clipped(x: float, lower: float, upper: float) -> float:
    """Unlike min and max, this keeps a NaN."""
    x = lower if x < lower else x
    return upper if x > upper else x


@inner
def _on_bound(x: float, lower: float, upper: float) -> bool:
    return (x <= lower) | (x >= upper)


@inner
def _projected(g: float, x: float, lower: float, upper: float) -> float:
    return 0.0 if ((x <= lower) & (g > 0.0)) | ((x >= upper) & (g < 0.0)) | (lower == upper) else g


@inner
def _secant(change: float, stayed: bool) -> float:
    """An entry of y. A variable that stayed on its bound says nothing of the curvature among those that moved, and
    nor does an infinite slope at a bound, such as that of √x.
    """
    return 0.0 if stayed | (abs(change) == math.inf) else change


@kernel
def project(lower: Vector, upper: Vector, x: Vector) -> None:
    """Clip x."""
    for i in range(x.size):
        x[i] = _clipped(x[i], lower[i], upper[i])


@kernel
def project_gradient(jac: Vector, x: Vector, lower: Vector, upper: Vector, out: Vector) -> tuple[float, float]:
    """out = jac, but zero where a bound binds. Returns outᵀout and max|out|."""
    square, largest = 0.0, 0
    for i in range(out.size):
        out[i] = entry = _projected(jac[i], x[i], lower[i], upper[i])
        square += entry * entry
        largest = max(largest, magnitude_bits(entry))
    return square, np.int64(largest).view(np.float64)


@kernel
def set_out(x: Vector, g: Vector, a: float, v: Vector, lower: Vector, upper: Vector) -> tuple[float, float, float]:
    """For the ray from x along d = a v, where g is projected: the part of gᵀd that is owed to variables which cannot
    move, the square of the rest of d, and the t at which the last variable meets its bound.
    """
    if v.size != x.size:
        raise LengthError("a path returned a tangent whose length is not that of x")
    blocked, square, last = 0.0, 0.0, 0
    for i in range(x.size):
        d = a * v[i]
        room = (upper[i] if d > 0.0 else lower[i]) - x[i]
        still = (room == 0.0) | (d == 0.0) | (_on_bound(x[i], lower[i], upper[i]) & (g[i] == 0.0))
        blocked += g[i] * d if still else 0.0
        square += 0.0 if still else d * d
        last = max(last, magnitude_bits(0.0 if still else room / d))
    return blocked, square, np.int64(last).view(np.float64)


@kernel
def relative_size_within(v: Vector, x: Vector, lower: Vector, upper: Vector) -> float:
    """The largest |v_i| as a part of the variable's size: |x_i|, or the distance between its bounds if that is finite
    and larger. A variable whose size is zero, or that is fixed, is left out.
    """
    largest = 0.0
    for i in range(x.size):
        width = upper[i] - lower[i]
        size = max(abs(x[i]), width if width < math.inf else 0.0)
        if width > 0.0 and size > 0.0:
            largest = max(largest, abs(v[i]) / size)
    return largest


@kernel
def advance_within(
    x: Vector, g: Vector, a: float, v: Vector, lower: Vector, upper: Vector, holds: bool, out: Vector
) -> tuple[float, float, float, int]:
    """out = x + a v, clipped. If it `holds`, a variable stays on its bound where the projected g is zero.

    Returns ‖s‖² and gᵀs for s = out − x, then a gᵀv, and the number of variables that were clipped.
    """
    if v.size != x.size:
        raise LengthError("a path returned a vector whose length is not that of x")
    moved, gs, gv, clipped = 0.0, 0.0, 0.0, 0
    for i in range(x.size):
        start, step = x[i], a * v[i]
        free = start if holds & _on_bound(start, lower[i], upper[i]) & (g[i] == 0.0) else start + step
        out[i] = end = _clipped(free, lower[i], upper[i])
        moved += (end - start) * (end - start)
        gs += g[i] * (end - start)
        gv += g[i] * step
        clipped += end != free
    return moved, gs, gv, clipped


@kernel
def measure_within(
    g: Vector,
    x: Vector,
    old_x: Vector,
    old_jac: Vector,
    a: float,
    v: Vector,
    lower: Vector,
    upper: Vector,
    jac: Vector,
    out: Vector,
) -> tuple[float, float, float, float, float, float, float, float]:
    """jac = g, and out = its projection p, at the end x of a step s whose tangent, but for the box, is d = a v.

    Returns pᵀp, max|p|, pᵀy, yᵀy, sᵀy and pᵀd; then gᵀd over the variables that still move, and its negative terms
    over those that the step has stopped.
    """
    if v.size != x.size:
        raise LengthError("a path returned a tangent whose length is not that of x")
    pp, largest, py, yy, sy, pd, slope, pull = 0.0, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(x.size):
        entry, s, d = g[i], x[i] - old_x[i], a * v[i]
        stopped = _on_bound(x[i], lower[i], upper[i])
        p, y = _projected(entry, x[i], lower[i], upper[i]), _secant(entry - old_jac[i], stopped & (s == 0.0))
        jac[i], out[i] = entry, p
        pp += p * p
        largest = max(largest, magnitude_bits(p))
        py += p * y
        yy += y * y
        sy += s * y
        pd += p * d
        slope += 0.0 if stopped else entry * d
        pull += entry * d if stopped & (s != 0.0) & (entry * d < 0.0) else 0.0
    return pp, np.int64(largest).view(np.float64), py, yy, sy, pd, slope, pull


@kernel
def rebase(
    x: Vector, g: Vector, jac: Vector, old_x: Vector, old_jac: Vector, lower: Vector, upper: Vector, old_g: Vector
) -> float:
    """Make old_g such that g − old_g is the y of `measure_within`. Returns its square."""
    square = 0.0
    for i in range(x.size):
        y = _secant(jac[i] - old_jac[i], _on_bound(x[i], lower[i], upper[i]) & (x[i] == old_x[i]))
        old_g[i] = entry = old_jac[i] if (g[i] == jac[i]) & (y != 0.0) else g[i] - y
        square += entry * entry
    return square


@kernel
def mark_free(x: Vector, g: Vector, lower: Vector, upper: Vector, out: Vector) -> None:
    """out_i = 0 where a path holds the variable on its bound, given the projected g; else 1."""
    for i in range(x.size):
        out[i] = 0.0 if _on_bound(x[i], lower[i], upper[i]) & (g[i] == 0.0) else 1.0


@kernel
def keep_free(free: Vector, u: Vector, a: float, v: Vector, out: Vector) -> bool:
    """out = u in the free variables, and a v in the rest. True if v is not zero in all of those."""
    beyond = False
    for i in range(free.size):
        beyond |= (free[i] == 0.0) & (v[i] != 0.0)
        out[i] = u[i] if free[i] else a * v[i]
    return beyond


@kernel
def confine(lower: Vector, upper: Vector, x: Vector, excess: Vector) -> float:
    """Clip x, and put what was cut off in `excess`, but no more than the box is wide: to extrapolate farther would
    magnify the noise in f. Returns how many times that excess fits across the box; −1 if there is none.
    """
    room, outside = math.inf, False
    for i in range(lower.size):
        inside, width = _clipped(x[i], lower[i], upper[i]), upper[i] - lower[i]
        excess[i], x[i] = _clipped(x[i] - inside, -width, width), inside
        if excess[i] != 0.0:
            room, outside = min(room, (upper[i] - lower[i]) / abs(excess[i])), True
    return room if outside else -1.0


@kernel
def straddle(
    x: Vector, a: float, v: Vector, lower: Vector, upper: Vector, ahead: Vector, behind: Vector
) -> tuple[float, bool]:
    """Two points in the box with ahead − behind = h v, for the largest h ≤ a that has room.

    Each variable keeps its value x_i in one of the two, and in `behind` if it can. Returns h, and whether any cannot.
    """
    for i in range(x.size):
        if abs(a * v[i]) > max(upper[i] - x[i], x[i] - lower[i]):
            a = max(upper[i] - x[i], x[i] - lower[i]) / abs(v[i])
    stepped_back = False
    for i in range(x.size):
        step = a * v[i]
        room = upper[i] - x[i] if step > 0.0 else x[i] - lower[i]
        forward = abs(step) <= room or 2.0 * room >= upper[i] - lower[i]
        ahead[i] = _clipped(x[i] + step, lower[i], upper[i]) if forward else x[i]
        behind[i] = x[i] if forward else _clipped(x[i] - step, lower[i], upper[i])
        stepped_back = stepped_back or not forward
    return a, stepped_back


@kernel
def decouple(free: Vector, matrix: Vector) -> None:
    """Cut the variables that are not free out of a symmetric matrix. On their diagonal they get the largest entry
    of the rest, so that they add no small or negative eigenvalue.
    """
    largest = 0.0
    for i in range(free.size):
        for j in range(free.size):
            matrix[i, j] = matrix[i, j] if free[i] and free[j] else 0.0
            largest = max(largest, abs(matrix[i, j]))
    for i in range(free.size):
        matrix[i, i] = matrix[i, i] if free[i] else largest
