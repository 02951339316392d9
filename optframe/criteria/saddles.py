"""The second-order test that a method with a Hessian adds to the tests of the gradient and of the steps."""

import math
from functools import reduce
from time import perf_counter
from typing import ClassVar

import attrs
import numpy as np

from optframe.contracts import Either, Progress, Stop, alternatives, criteria_in
from optframe.criteria.stops import (
    GradientNorm,
    GradientPNorm,
    Minimum,
    SmallDecrease,
    SmallStep,
    Stationary,
    ZeroGradient,
)
from optframe.kernels.curvature import lowest_mode, negligible_curvature
from optframe.kernels.vectors import dot
from optframe.status import Status

_FIRST_ORDER = (GradientNorm, GradientPNorm, Stationary, SmallDecrease, SmallStep, ZeroGradient)
_ACCURACY = 0.05  # of the least eigenvalue: enough to tell whether it fades
_SLIGHT = 1e-3  # of B's size. A valley of minima would have to bend very sharply to explain more.
_SHARPEST = 1e-8  # of ‖x‖: no valley is taken to bend with a smaller radius
_FADES = 0.8  # Newton's method leaves less than 1/e of such an eigenvalue at each step, however flat the valley is.


@attrs.frozen
class NoSaddle(Stop):
    """Holds unless the Hessian has an eigenvalue that is negative by more than rounding. It calls neither f nor g.

    Beside a curved valley of minima, of radius r, there is an eigenvalue of about −‖g‖/r. So a slight one gets one
    more step, and passes if that makes it fade. A saddle is marked on the point, for the direction to leave it.

    Parameters:
        calls, seconds: the run's budget. A Hessian that is not finite passes, unless that is because these are spent.
        defers: a point that an examination has confirmed passes, as that probes every direction.
    """

    status: ClassVar[Status] = Status.CONVERGED

    calls: float
    seconds: float
    defers: bool

    def holds(self, progress: Progress) -> bool:
        if progress.confirmed and (self.defers or (progress.stalled and not progress.point.saddle)):
            return True
        if progress.curvature_taken != progress.nit:
            self._test(progress)
        return progress.curvature_taken == progress.nit and progress.curvature == 0.0

    def _test(self, progress: Progress) -> None:
        point, hessian = progress.point, progress.point.hessian()
        size = hessian.extent()[1]
        rounding = negligible_curvature(size, point.x.size)
        least = lowest_mode(hessian, rounding, _ACCURACY, np.empty(point.x.size))[1]
        if math.isnan(least) and (progress.nfev >= self.calls or perf_counter() - progress.started >= self.seconds):
            return
        earlier = progress.curvature if progress.curvature_taken == progress.nit - 1 or progress.confirmed else 0.0
        sharpest = _SHARPEST * math.sqrt(dot(point.x, point.x))
        slight = -least < _SLIGHT * size and -least * sharpest < math.sqrt(point.gg)
        passes = not least < -rounding or (slight and least > _FADES * earlier)
        progress.curvature, progress.curvature_taken = 0.0 if passes else least, progress.nit
        point.saddle = not passes and (earlier < 0.0 or progress.confirmed or not slight)

    def condition(self) -> str:
        return "the Hessian shows no saddle"


def without_saddles(stop: Stop, probes_all: bool) -> Stop:
    """The criterion, with `NoSaddle` joined to each test that a saddle can pass.

    `minimum` is such a test unless the run makes examinations, and each `probes_all` directions.
    """
    guard = NoSaddle(*stop.budget(), probes_all)

    def is_first_order(test: Stop) -> bool:
        return isinstance(test, _FIRST_ORDER) and not (probes_all and isinstance(test, Minimum))

    tests = [test & guard if any(map(is_first_order, criteria_in(test))) else test for test in alternatives(stop)]
    return reduce(Either, tests)
