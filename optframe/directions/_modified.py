"""Newton's step, where the Hessian need not be positive definite."""

import math

from optframe.contracts import Hessian, Vector
from optframe.kernels.curvature import lowest_mode
from optframe.kernels.vectors import dot, scale

ROUGHLY = 0.3  # the accuracy of the least eigenvalue that a shift with a margin needs
MARGIN = 2.0  # A shift near the pole would point the step along one eigenvector alone. This one mirrors its eigenvalue.

_LEAST_SHIFT = 1e-15  # As a part of B's size: about the least that changes B.


def solve_for_step(hessian: Hessian, b: Vector, shift: float, definite: bool) -> bool:
    """`Hessian.solve`, for a step. An unfinished iterate of conjugate gradients goes downhill too, so it counts."""
    return hessian.solve(b, shift, definite) or dot(b, b) > 0.0


def modified_newton(
    hessian: Hessian, g: Vector, floor: float, accuracy: float, margin: float, step: Vector, mode: Vector
) -> tuple[float, float]:
    """step = −(B + μI)⁻¹g, where μ is zero if B is positive definite, and else `margin` times the least that would do.

    That least counts as no less than `floor`.
    Returns μ, which is NaN if there is no such step, and the curvature along `mode`; see `lowest_mode`.
    """
    scale(-1.0, g, step)
    if solve_for_step(hessian, step, 0.0, True):
        return 0.0, 0.0
    pole, least = lowest_mode(hessian, max(floor, _LEAST_SHIFT * hessian.extent()[1]), accuracy, mode)
    scale(-1.0, g, step)
    return margin * pole if pole > 0.0 and solve_for_step(hessian, step, margin * pole, True) else math.nan, least
