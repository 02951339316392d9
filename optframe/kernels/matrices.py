"""Dense matrices. Solves go straight to SciPy's LAPACK: numba's own raise on failure, and leak when caught."""

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import kernel
from optframe.kernels._lapack import calls_lapack, dgesv, dposv, link

Array = NDArray[np.float64]

LEAST_PIVOT = 2.0**-51  # Below this part of its diagonal entry, a pivot is what rounding leaves of zero.

_LOWER = ord("L")


def workspace(n: int) -> NDArray[np.int32]:
    """The integers that `solve` needs at size n. Call this first: it also links LAPACK."""
    link()
    return np.zeros(n + 4, np.int32)


@kernel
def _shift(matrix: Array, shift: float, out: Array) -> None:
    """out = matrix + shift·I."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = matrix[i, j]
        out[i, i] += shift


@kernel
def _pivots_stand(matrix: Array, shift: float, factor: Array) -> bool:
    """Whether the Cholesky factor of matrix + shift·I shows it to be definite, whatever the rounding."""
    stand = True
    for i in range(factor.shape[0]):
        stand &= factor[i, i] ** 2 > LEAST_PIVOT * (matrix[i, i] + shift)
    return stand


@calls_lapack
def solve(matrix: Array, shift: float, definite: bool, b: Array, work: Array, integers: NDArray[np.int32]) -> bool:
    """Overwrite b with (matrix + shift·I)⁻¹ b, for a symmetric matrix.

    False if that matrix is singular or, with `definite`, not positive definite.
    """
    _shift(matrix, shift, work)
    integers[0], integers[1], integers[2] = b.size, 1, _LOWER
    size, one, lower = integers[0:].ctypes.data, integers[1:].ctypes.data, integers[2:].ctypes.data
    info, pivots = integers[3:].ctypes.data, integers[4:].ctypes.data
    if definite:
        dposv(lower, size, one, work.ctypes.data, size, b.ctypes.data, size, info)
    else:
        dgesv(size, one, work.ctypes.data, size, pivots, b.ctypes.data, size, info)
    return bool(integers[3] == 0) and (not definite or _pivots_stand(matrix, shift, work))


@kernel
def extent(matrix: Array) -> tuple[float, float]:
    """The least diagonal entry, and the largest magnitude of any entry; NaN if there is one."""
    least, largest = np.inf, 0.0
    for i in range(matrix.shape[0]):
        least = min(least, matrix[i, i])
        for j in range(matrix.shape[1]):
            if np.isnan(matrix[i, j]):
                return np.nan, np.nan
            largest = max(largest, abs(matrix[i, j]))
    return least, largest


@kernel
def symmetrise(matrix: Array, out: Array) -> None:
    """out = (matrix + matrixᵀ) / 2."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = 0.5 * (matrix[i, j] + matrix[j, i])


@kernel
def cholesky(matrix: Array, out: Array) -> bool:
    """The upper triangular `out` with outᵀout = matrix; False if there is none. LAPACK would take long to load."""
    n = matrix.shape[0]
    for i in range(n):
        row = out[i]
        for j in range(n):
            row[j] = matrix[i, j] if j >= i else 0.0
        for k in range(i):
            above = out[k]
            for j in range(np.uintp(i), np.uintp(n)):
                row[j] -= above[i] * above[j]
        if not 0.0 < row[i] < np.inf:
            return False
        pivot = np.sqrt(row[i])
        for j in range(n):
            row[j] /= pivot
    return True
