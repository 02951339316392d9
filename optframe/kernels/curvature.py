"""The low end of a Hessian's spectrum, and a quadratic model on a subspace."""

import math
from typing import Protocol

import numpy as np

from optframe.kernels._jit import kernel
from optframe.kernels.entries import scatter
from optframe.kernels.vectors import Vector, dot, scale

_NO_CURVATURE = 1e-280  # A Hessian below this counts as zero, so that no shift underflows.
_ROUNDING = 1e-12  # Times √n and B's size: no error in forming or factorising B explains an eigenvalue this negative.
_MOST_SHIFT = 1e4  # Times n and B's size. Any finite B is definite by n, if its size is no mere estimate.
_GROWTH = 4.0  # the least factor by which a shift rises until one is large enough
_POLISHES = 3  # steps of inverse iteration, at most, once the shift is known
_FAINTEST = 1e-100  # The least part of g that counts as lying along the lowest mode, which disposes of the hard case.
_SECULAR_STEPS = 100  # Newton's method needs about five. It cannot diverge, so this is only a guard.


class Solvable(Protocol):
    """A symmetric matrix B that can be shifted and solved with."""

    def solve(self, b: Vector, shift: float, definite: bool) -> bool: ...

    def extent(self) -> tuple[float, float]: ...


def negligible_curvature(size: float, n: int) -> float:
    """How far below zero rounding can put an eigenvalue of a semidefinite matrix of this size and order."""
    return _ROUNDING * math.sqrt(n) * size


def lowest_mode(hessian: Solvable, floor: float, accuracy: float, mode: Vector) -> tuple[float, float]:
    """The least shift μ ≥ `floor` that makes B + μI positive definite, and zᵀB z for the unit z that is put in `mode`.

    Unless μ is the floor, z is near an eigenvector of the least eigenvalue λ, and both μ and −zᵀB z are −λ to the
    relative `accuracy`. Failed factorisations and inverse iteration close in on it from both sides. Both results are
    NaN if B is zero or not finite.
    """
    bound, size = hessian.extent()
    if not _NO_CURVATURE < size < math.inf:
        return math.nan, math.nan
    mode[:] = 1.0
    scatter(0, mode)
    scale(1.0 / math.sqrt(dot(mode, mode)), mode.copy(), mode)
    image, curvature, polishes = np.empty(mode.size), math.nan, 0
    low, high = max(-bound, 0.0), math.inf
    shift = max(2.0 * low, floor)
    while polishes < _POLISHES:
        scale(shift, mode, image)
        if hessian.solve(image, shift, True) and dot(image, image) > 0.0:
            length = math.sqrt(dot(image, image))
            cosine = dot(mode, image) / length
            gap = shift * cosine / length  # zᵀ(B + μI) z for the new z
            scale(1.0 / length, image, mode)
            high, curvature = shift, gap - shift
            if shift <= floor or gap <= accuracy * shift:
                break
            low = max(low, -curvature, floor)
            doubt = gap * math.sqrt(max(1.0 - cosine * cosine, 0.0))  # the residual of z, as an eigenvector
            shift = min(low + max(doubt, 0.5 * accuracy * low), math.sqrt(low) * math.sqrt(high))
        elif not 0.0 < shift < min(high, _MOST_SHIFT * size * mode.size):
            return math.nan, math.nan
        else:
            low, middle = shift, math.sqrt(shift) * math.sqrt(high if high < math.inf else size)
            shift = middle if high < math.inf else max(middle, _GROWTH * low)
        if low >= (1.0 - 0.5 * accuracy) * high:
            shift, polishes = high, polishes + 1
    return high, curvature


@kernel
def orthogonalise(rows: Vector, v: Vector, along: Vector) -> float:
    """Take the orthonormal rows out of v, twice over, and put the coefficients in `along`. Returns ‖v‖."""
    along[:] = 0.0
    for _ in range(2):
        for k in range(rows.shape[0]):
            row, part = rows[k], 0.0
            for i in range(v.size):
                part += row[i] * v[i]
            for i in range(v.size):
                v[i] -= part * row[i]
            along[k] += part
    square = 0.0
    for i in range(v.size):
        square += v[i] * v[i]
    return math.sqrt(square)


@kernel
def combine(weights: Vector, rows: Vector, out: Vector) -> None:
    """out = Σ weights_k rows_k, over as many rows as there are weights."""
    out[:] = 0.0
    for k in range(weights.size):
        row = rows[k]
        for i in range(out.size):
            out[i] += weights[k] * row[i]


@kernel
def least_on_sphere(values: Vector, weights: Vector, radius: float, y: Vector, rate: Vector) -> tuple[float, float]:
    """Put in y the minimiser of Σ weights·y + values·y²/2 on ‖y‖ = radius, and in `rate` its derivative in that.

    The values ascend. Returns the minimum, and the multiplier λ with y = −weights / (values + λ). Newton's method on
    1/‖y‖ finds λ + values₀, which keeps its digits near the pole, and rises to it from a lower bound.
    """
    faintest = 0.0
    for k in range(y.size):
        faintest = max(faintest, _FAINTEST * abs(weights[k]))
    lowest = weights[0] if abs(weights[0]) > faintest else faintest
    offset = abs(lowest) / radius
    for k in range(1, y.size):
        offset = max(offset, abs(weights[k]) / radius - (values[k] - values[0]))
    length = turning = 1.0
    for _ in range(_SECULAR_STEPS):
        square = turning = 0.0
        for k in range(y.size):
            pivot = max(values[k] - values[0], 0.0) + offset
            y[k] = -(weights[k] if k else lowest) / radius / pivot
            rate[k] = y[k] * (offset / pivot)
            square += y[k] * y[k]
            turning += y[k] * rate[k]
        length = math.sqrt(square)
        later = offset * (1.0 + (length - 1.0) * square / turning)
        if not later > offset:
            break
        offset = later
    change = 0.0
    for k in range(y.size):
        y[k] *= radius / length
        rate[k] *= length / turning
        change += y[k] * (weights[k] + 0.5 * values[k] * y[k])
    return change, offset - values[0]
