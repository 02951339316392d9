"""Loops for limited-memory BFGS, whose pairs may be held in float64 or in float32. All sums are in float64."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import inner, kernel
from optframe.kernels._rows import add_rows, dot_between, dot_rows, dot_rows_twice

Array = NDArray[Any]
Rates = tuple[float, float, float, float]  # see `_learn`

NO_LEARNING = (0.0, 0.0, 0.0, 0.0)
_BLOCK = 2048  # Entries of a vector that are worked on together, while they are in the second-level cache.


# L-BFGS keeps m pairs in a ring, `pairs[0]` the steps s and `pairs[1]` the gradient changes y. The (m + 2, m)
# `table` holds s_iᵀy_j for i no newer than j in its first m rows, then two rows of coefficients. With these
# products the two-loop recursion runs on scalars, and reads the ring three times instead of four.
#
# If the table has a further row, each s and y is stored with length one, and that row holds ‖s‖/‖y‖.


@kernel
def remember(
    pairs: Array,
    table: Array,
    count: int,
    x: Array,
    old_x: Array,
    g: Array,
    old_g: Array,
    ss: float,
    yy: float,
    scales: Array,
    rates: Rates,
) -> tuple[float, float, float]:
    """Store the pair that follows `count` earlier ones, with its products and each s_iᵀg.

    The same pass lets the `scales` learn from it, if there are any and the weight in `rates` is not zero. It
    returns the sums of `_learn`.
    """
    size = pairs.shape[1]
    new, held = count % size, min(count + 1, size)
    s, y, sg = pairs[0, new], pairs[1, new], table[size]
    s_unit = y_unit = 1.0
    if len(table) > size + 2:
        s_unit, y_unit = 1.0 / np.sqrt(ss) if ss > 0.0 else 0.0, 1.0 / np.sqrt(yy) if yy > 0.0 else 0.0
        table[size + 2, new] = y_unit * np.sqrt(ss)
    for j in range(held):
        table[j, new] = sg[j] = 0.0
    sums = 0.0, 0.0, 0.0
    for start in range(0, x.size, _BLOCK):
        stop = min(start + _BLOCK, x.size)
        for i in range(np.uintp(start), np.uintp(stop)):
            s[i] = (x[i] - old_x[i]) * s_unit
            y[i] = (g[i] - old_g[i]) * y_unit
        if scales.size and rates[1]:
            sums = _learn(sums, scales, rates, x, old_x, g, old_g, start, stop)
        dot_rows_twice(pairs[0], held, y, g, table[:, new], sg, start, stop)
    return sums


@inner
def _learn(
    sums: tuple[float, float, float],
    scales: Array,
    rates: Rates,
    x: Array,
    old_x: Array,
    g: Array,
    old_g: Array,
    start: int,
    stop: int,
) -> tuple[float, float, float]:
    """Update the rows a = keep·a + weight·s², b = keep·b + weight·y² and D = √((a + s_floor) / (b + y_floor)).

    Adds to the sums sᵀD⁻¹s and yᵀD y for the old D, and yᵀD y for the new one.
    """
    keep, weight, s_floor, y_floor = rates
    a, b, diagonal = scales[0], scales[1], scales[2]
    old_s, old_y, new_y = sums
    for i in range(np.uintp(start), np.uintp(stop)):
        s, y = x[i] - old_x[i], g[i] - old_g[i]
        old_s += s * s / diagonal[i]
        old_y += y * y * diagonal[i]
        a[i] = keep * a[i] + weight * (s * s)
        b[i] = keep * b[i] + weight * (y * y)
        diagonal[i] = np.sqrt((a[i] + s_floor) / (b[i] + y_floor))
        new_y += y * y * diagonal[i]
    return old_s, old_y, new_y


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
        add_rows(pairs[1], held, gamma, alpha, d, start, stop)
        for i in range(np.uintp(start), np.uintp(min(stop, diagonal.size))):
            d[i] *= diagonal[i]
        dot_rows(pairs[1], held, d, yd, start, stop)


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
        ratio = table[size + 2, j] if len(table) > size + 2 else 1.0
        weight[j] = -ratio * weight[j] - total / table[j, j] if table[j, j] > 0.0 else 0.0
        j = j + 1 if j + 1 < size else 0
    slope = square = 0.0
    for start in range(0, d.size, _BLOCK):
        stop = min(start + _BLOCK, d.size)
        add_rows(pairs[0], held, 1.0, weight, d, start, stop)
        slope += dot_between(g, d, start, stop)
        square += dot_between(d, d, start, stop)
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
    ss: float,
    yy: float,
    gamma: float,
    d: Array,
) -> tuple[float, float]:
    """Store the pair that follows `count` earlier ones, and form d = −H g from H₀ = γI, in one call."""
    remember(pairs, table, count, x, old_x, g, old_g, ss, yy, table[:0], NO_LEARNING)
    first_loop(pairs, table, count + 1, g, gamma, g[:0], d)
    return second_loop(pairs, table, count + 1, g, d)


@kernel
def project(ring: Array, count: int, v: Array, out: Array) -> None:
    """out_i = ring_iᵀv, for the rows of a ring that `count` vectors have entered."""
    for i in range(min(count, out.size)):
        out[i] = dot_between(ring[i], v, 0, v.size)
