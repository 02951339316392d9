"""The way out of a saddle."""

import math

import attrs

from optframe.contracts import Hessian, Point, Vector
from optframe.kernels.curvature import lowest_mode, negligible_curvature
from optframe.kernels.vectors import dot, mix, turn
from optframe.paths import Ray

_ACCURACY = 0.05  # of the least eigenvalue: a way out need not be the steepest
_VISIBLE = 1e-4  # of |f|: a decrease that stands clear of the noise, even in float32


def way_out(point: Point, hessian: Hessian, heading: Vector) -> float:
    """Where g is zero or the stop criterion has found a saddle, the least curvature if that is negative; else zero.

    `heading` then becomes a unit vector that has this curvature, and does not go uphill.
    """
    if point.gg > 0.0 and not point.saddle:
        return 0.0
    point.saddle = False
    rounding = negligible_curvature(hessian.extent()[1], heading.size)
    curvature = lowest_mode(hessian, rounding, _ACCURACY, heading)[1]
    if not curvature < -rounding:
        return 0.0
    if dot(point.g, heading) > 0.0:
        turn(0.0, point.g, -1.0, heading)
    return curvature


def first_step_out(point: Point, curvature: float) -> float:
    """How far to go along a negative curvature, which sets no length itself: as far as anything else suggests."""
    visible = math.sqrt(2.0 * _VISIBLE * abs(point.f) / -curvature)
    return max(math.sqrt(dot(point.x, point.x)), math.sqrt(point.ss), visible if visible < math.inf else 0.0) or 1.0


@attrs.define(eq=False)
class NewtonRay(Ray):
    """A ray that can also lead out of a saddle, where it predicts a decrease by its curvature."""

    curvature: float = 0.0  # dᵀB d on a way out; else zero

    def predicted(self, t: float) -> float:
        return t * (self.slope + 0.5 * t * self.curvature) if self.curvature else t * self.slope

    def downhill(self, origin: Point) -> Ray:
        self.slope, self.dd = mix(-1.0, origin.g, 0.0, origin.g, self.d)
        self.scaled, self.curvature = False, 0.0
        return self

    def leaves_saddle(self, origin: Point, hessian: Hessian) -> bool:
        """Point along the way out, if there is one to take. Otherwise the ray must be aimed as usual."""
        curvature, self.curvature = way_out(origin, hessian, self.d), 0.0
        if curvature < 0.0:
            self.slope, self.dd = turn(0.0, origin.g, first_step_out(origin, curvature), self.d)
            self.scaled, self.curvature = True, curvature * self.dd
        return curvature < 0.0
