"""The scales of the variables, as the steps of a run reveal them."""

import math

import attrs

from optframe.contracts import Point, Vector
from optframe.kernels.pairs import Rates

_KEEP = 0.9  # What a step's weight shrinks by at each later one.
_FLOOR = 1e-40  # Added to each sum, as a part of their mean, for the variables that have not moved.
_TRUST_SHARE = 0.8  # D is trusted while its misfit is below this part of that of I, so that a near tie goes to I,
_TRUST_MARGIN = 2.0  # and by this much more, so that a few steps on a well-scaled f cannot decide it by chance.


def _misfit(ss: float, sy: float, yy: float) -> float:
    """−log cos²(s, y), which is zero if one multiple of the metric is the inverse Hessian along the step."""
    return math.log(max((ss / sy) * (yy / sy), 1.0))


@attrs.define(eq=False)
class ScaleLearner:
    """Learns a diagonal D near the inverse Hessian: D_i = √(a_i / b_i), for running sums a of s²/sᵀy and b of y²/sᵀy.

    For a diagonal Hessian that is exact. For others it may be noise, which would scatter clustered eigenvalues. So
    D is tried on each step before it learns from it, and is trusted only while it fits clearly better than I.
    """

    a_total: float = 0.0
    b_total: float = 0.0
    misfit: float = 0.0  # a running sum, for D
    plain_misfit: float = 0.0  # and for I

    def forget(self, rows: Vector) -> None:
        """Start again. The three `rows` are a, b and D."""
        rows[:2] = 0.0
        rows[2] = 1.0
        self.a_total = self.b_total = self.misfit = self.plain_misfit = 0.0

    def rates(self, point: Point) -> Rates:
        """Those with which `kernels.pairs.remember` is to take in the step to `point`, which has sᵀy > 0."""
        self.a_total = _KEEP * self.a_total + point.ss / point.sy
        self.b_total = _KEEP * self.b_total + point.yy / point.sy
        floor = _FLOOR / point.x.size
        return _KEEP, 1.0 / point.sy, floor * self.a_total, floor * self.b_total

    def judge(self, sums: tuple[float, float, float], point: Point) -> float:
        """From the sums that the kernel then returned: yᵀD y if D is to be trusted, else zero."""
        ss, yy, ydy = sums
        self.misfit = _KEEP * self.misfit + _misfit(ss, point.sy, yy)
        self.plain_misfit = _KEEP * self.plain_misfit + _misfit(point.ss, point.sy, point.yy)
        return ydy if self.misfit < _TRUST_SHARE * self.plain_misfit - _TRUST_MARGIN else 0.0
