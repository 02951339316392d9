"""Loops for dense and limited-memory BFGS."""

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import inner, kernel

Array = NDArray[np.float64]

_BLOCK = 4096  # Entries of a vector that are worked on together, while they are in the second-level cache.


@kernel
def multiply(matrix: Array, v: Array, out: Array) -> float:
    """out = matrix v. Returns vᵀout."""
    form = 0.0
    for i in range(out.size):
        out[i] = _dot(matrix[i], v, 0, v.size)
        form += v[i] * out[i]
    return form


@kernel
def rank_two(matrix: Array, keep: float, s: Array, u: Array, ss: float, su: float, uu: float) -> None:
    """matrix = keep·matrix + ss·s sᵀ + su·(s uᵀ + u sᵀ) + uu·u uᵀ."""
    for i in range(s.size):
        row = matrix[i]
        along_s = ss * s[i] + su * u[i]
        along_u = su * s[i] + uu * u[i]
        for j in range(s.size):
            row[j] = keep * row[j] + along_s * s[j] + along_u * u[j]


@kernel
def deflate(rows: Array, s: Array, y: Array, sy: float) -> float:
    """rows = rows (I − y sᵀ/sᵀy), so that rows y = 0. Returns ‖rows y‖² as it was."""
    square = 0.0
    for i in range(rows.shape[0]):
        row = rows[i]
        along = _dot(row, y, 0, y.size)
        square += along * along
        for j in range(s.size):
            row[j] -= along / sy * s[j]
    return square


@kernel
def add_gram_product(weight: float, rows: Array, v: Array, out: Array) -> None:
    """out += weight · rowsᵀ rows v."""
    for i in range(rows.shape[0]):
        row = rows[i]
        along = weight * _dot(row, v, 0, v.size)
        for j in range(out.size):
            out[j] += along * row[j]


@kernel
def add_gram(weight: float, rows: Array, matrix: Array, out: Array) -> None:
    """out = matrix + weight · rowsᵀ rows."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = matrix[i, j]
        for k in range(rows.shape[0] if weight else 0):
            along = weight * rows[k, i]
            for j in range(out.shape[1]):
                out[i, j] += along * rows[k, j]


@inner
def _dot(u: Array, v: Array, start: int, stop: int) -> float:
    total = 0.0
    for i in range(np.uintp(start), np.uintp(stop)):  # Unsigned, so numba does not test for wrap-around.
        total += u[i] * v[i]
    return total


# Rows are taken four at a time: memory delivers several streams much faster than one after another. A group that
# reaches past the last row repeats that row, to no effect.


@inner
def _four(ring: Array, j: int, held: int) -> tuple[Array, Array, Array, Array]:
    return ring[j], ring[min(j + 1, held - 1)], ring[min(j + 2, held - 1)], ring[min(j + 3, held - 1)]


@inner
def _add_rows(ring: Array, held: int, factor: float, weights: Array, out: Array, start: int, stop: int) -> None:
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
def _dot_rows(ring: Array, held: int, v: Array, totals: Array, start: int, stop: int) -> None:
    """totals_j += ring_jᵀv."""
    for j in range(0, held, 4):
        p, q, r, s = _four(ring, j, held)
        a = b = c = d = 0.0
        for i in range(np.uintp(start), np.uintp(stop)):
            a += p[i] * v[i]
            b += q[i] * v[i]
            c += r[i] * v[i]
            d += s[i] * v[i]
        totals[j] += a
        if j + 1 < held:
            totals[j + 1] += b
        if j + 2 < held:
            totals[j + 2] += c
        if j + 3 < held:
            totals[j + 3] += d


# L-BFGS keeps m pairs in a ring, `pairs[0]` the steps s and `pairs[1]` the gradient changes y. The (m + 2, m)
# `table` holds s_iᵀy_j for i no newer than j in its first m rows, then two rows of coefficients. With these
# products the two-loop recursion runs on scalars, and reads the ring three times instead of four.


@kernel
def remember(pairs: Array, table: Array, count: int, x: Array, old_x: Array, g: Array, old_g: Array) -> None:
    """Store the pair that follows `count` earlier ones, with its products and each s_iᵀg."""
    size = pairs.shape[1]
    new, held = count % size, min(count + 1, size)
    s, y, sg = pairs[0, new], pairs[1, new], table[size]
    for j in range(held):
        table[j, new] = sg[j] = 0.0
    for start in range(0, x.size, _BLOCK):
        stop = min(start + _BLOCK, x.size)
        for i in range(np.uintp(start), np.uintp(stop)):
            s[i] = x[i] - old_x[i]
            y[i] = g[i] - old_g[i]
        _dot_rows(pairs[0], held, y, table[:, new], start, stop)
        _dot_rows(pairs[0], held, g, sg, start, stop)


@kernel
def first_loop(pairs: Array, table: Array, count: int, g: Array, gamma: float, diagonal: Array, d: Array) -> None:
    """After `remember`: d = −γ D (g − Σ α_i y_i), with each α_i and y_iᵀd left in the table. An empty D is I."""
    size = pairs.shape[1]
    held = min(count, size)
    alpha, yd = table[size], table[size + 1]
    j = count % size
    for age in range(held):
        j = j - 1 if j else size - 1
        total, k = alpha[j], j
        for _ in range(age):
            k = k + 1 if k + 1 < size else 0
            total -= alpha[k] * table[j, k]
        alpha[j] = total / table[j, j] if table[j, j] > 0.0 else 0.0  # A pair without curvature is inert.
        yd[j] = 0.0
    for start in range(0, d.size, _BLOCK):
        stop = min(start + _BLOCK, d.size)
        for i in range(np.uintp(start), np.uintp(stop)):
            d[i] = -gamma * g[i]
        _add_rows(pairs[1], held, gamma, alpha, d, start, stop)
        for i in range(np.uintp(start), np.uintp(min(stop, diagonal.size))):
            d[i] *= diagonal[i]
        _dot_rows(pairs[1], held, d, yd, start, stop)


@kernel
def second_loop(pairs: Array, table: Array, count: int, g: Array, d: Array) -> tuple[float, float]:
    """After `first_loop`: d −= Σ (α_i − β_i) s_i. Returns gᵀd and dᵀd."""
    size = pairs.shape[1]
    held = min(count, size)
    weight, yd = table[size], table[size + 1]
    j = (count - held) % size
    for rank in range(held):
        total, k = yd[j], j
        for _ in range(rank):
            k = k - 1 if k else size - 1
            total += weight[k] * table[k, j]
        weight[j] = -weight[j] - total / table[j, j] if table[j, j] > 0.0 else 0.0
        j = j + 1 if j + 1 < size else 0
    slope = square = 0.0
    for start in range(0, d.size, _BLOCK):
        stop = min(start + _BLOCK, d.size)
        _add_rows(pairs[0], held, 1.0, weight, d, start, stop)
        slope += _dot(g, d, start, stop)
        square += _dot(d, d, start, stop)
    return slope, square


@kernel
def two_loop(
    pairs: Array,
    table: Array,
    count: int,
    x: Array,
    old_x: Array,
    g: Array,
    old_g: Array,
    gamma: float,
    d: Array,
) -> tuple[float, float]:
    """Store the pair that follows `count` earlier ones, and form d = −H g from H₀ = γI, in one call."""
    remember(pairs, table, count, x, old_x, g, old_g)
    first_loop(pairs, table, count + 1, g, gamma, g[:0], d)
    return second_loop(pairs, table, count + 1, g, d)


@kernel
def project(ring: Array, count: int, v: Array, out: Array) -> None:
    """out_i = ring_iᵀv, for the rows of a ring that `count` vectors have entered."""
    for i in range(min(count, out.size)):
        out[i] = _dot(ring[i], v, 0, v.size)


@kernel
def learn_scales(
    scales: Array, s: Array, y: Array, keep: float, weight: float, s_floor: float, y_floor: float
) -> tuple[float, float, float]:
    """Update the rows a = keep·a + weight·s², b = keep·b + weight·y² and D = √((a + s_floor) / (b + y_floor)).

    Returns sᵀD⁻¹s and yᵀD y for the old D, and yᵀD y for the new one.
    """
    a, b, diagonal = scales[0], scales[1], scales[2]
    old_s = old_y = new_y = 0.0
    for i in range(s.size):
        ss, yy = s[i] * s[i], y[i] * y[i]
        old_s += ss / diagonal[i]
        old_y += yy * diagonal[i]
        a[i] = keep * a[i] + weight * ss
        b[i] = keep * b[i] + weight * yy
        diagonal[i] = np.sqrt((a[i] + s_floor) / (b[i] + y_floor))
        new_y += yy * diagonal[i]
    return old_s, old_y, new_y
