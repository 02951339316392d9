"""Loops for dense BFGS."""

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import inner, kernel

Array = NDArray[np.float64]


@kernel
def multiply(matrix: Array, v: Array, out: Array) -> float:
    """out = matrix v. Returns vᵀout."""
    form = 0.0
    for i in range(out.size):
        out[i] = dot_between(matrix[i], v, 0, v.size)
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
        along = dot_between(row, y, 0, y.size)
        square += along * along
        for j in range(s.size):
            row[j] -= along / sy * s[j]
    return square


@kernel
def add_gram_product(weight: float, rows: Array, v: Array, out: Array) -> None:
    """out += weight · rowsᵀ rows v."""
    for i in range(rows.shape[0]):
        row = rows[i]
        along = weight * dot_between(row, v, 0, v.size)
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
def dot_between(u: Array, v: Array, start: int, stop: int) -> float:
    total = 0.0
    for i in range(np.uintp(start), np.uintp(stop)):  # Unsigned, so numba does not test for wrap-around.
        total += u[i] * v[i]
    return total
