"""Inner loops over the rows of a matrix, each on the entries from `start` to `stop`.

Rows are taken four at a time: memory delivers several streams much faster than one after another. A group that
reaches past the last row repeats that row, to no effect.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import inner

Array = NDArray[Any]


@inner
def dot_between(u: Array, v: Array, start: int, stop: int) -> float:
    total = 0.0
    for i in range(np.uintp(start), np.uintp(stop)):  # Unsigned, so numba does not test for wrap-around.
        total += u[i] * v[i]
    return total


@inner
def _four(ring: Array, j: int, held: int) -> tuple[Array, Array, Array, Array]:
    return ring[j], ring[min(j + 1, held - 1)], ring[min(j + 2, held - 1)], ring[min(j + 3, held - 1)]


@inner
def add_rows(ring: Array, held: int, factor: float, weights: Array, out: Array, start: int, stop: int) -> None:
    """out += factor Σ weights_j ring_j."""
    for j in range(0, held, 4):
        p, q, r, s = _four(ring, j, held)
        a = factor * weights[j]
        b = factor * weights[j + 1] if j + 1 < held else 0.0
        c = factor * weights[j + 2] if j + 2 < held else 0.0
        d = factor * weights[j + 3] if j + 3 < held else 0.0
        for i in range(np.uintp(start), np.uintp(stop)):
            out[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]


@inner
def dot_rows(ring: Array, held: int, v: Array, totals: Array, start: int, stop: int) -> None:
    """totals_j += ring_jᵀv."""
    for j in range(0, held, 4):
        p, q, r, s = _four(ring, j, held)
        a = b = c = d = 0.0
        for i in range(np.uintp(start), np.uintp(stop)):
            a += p[i] * v[i]
            b += q[i] * v[i]
            c += r[i] * v[i]
            d += s[i] * v[i]
        _add_four(totals, j, held, a, b, c, d)


@inner
def dot_rows_twice(ring: Array, held: int, u: Array, v: Array, by_u: Array, by_v: Array, start: int, stop: int) -> None:
    """by_u_j += ring_jᵀu, and the same for v."""
    for j in range(0, held, 4):
        p, q, r, s = _four(ring, j, held)
        a = b = c = d = e = f = g = h = 0.0
        for i in range(np.uintp(start), np.uintp(stop)):
            left, right = np.float64(u[i]), v[i]
            a, b, c, d = a + p[i] * left, b + q[i] * left, c + r[i] * left, d + s[i] * left
            e, f, g, h = e + p[i] * right, f + q[i] * right, g + r[i] * right, h + s[i] * right
        _add_four(by_u, j, held, a, b, c, d)
        _add_four(by_v, j, held, e, f, g, h)


@inner
def _add_four(totals: Array, j: int, held: int, a: float, b: float, c: float, d: float) -> None:
    totals[j] += a
    if j + 1 < held:
        totals[j + 1] += b
    if j + 2 < held:
        totals[j + 2] += c
    if j + 3 < held:
        totals[j + 3] += d
