"""Convergence tests and budgets."""

import math
from time import perf_counter
from typing import ClassVar

import attrs
import numpy as np

from optframe._support.objects import loads_older_pickles
from optframe.contracts import Progress, Stop
from optframe.kernels.vectors import dot
from optframe.parameters import flag, integer, real
from optframe.registry import STOPS
from optframe.status import Status

GAIN = 1e-14  # It leaves x right to seven digits of its way, and is some fifty roundings of f.


def _sizes(progress: Progress, euclidean: bool) -> tuple[float, float]:
    """The size of g now, with the rounding error of a difference gradient counted in, and at the start."""
    point = progress.point
    if not euclidean:
        return point.gmax + progress.gradient_error, progress.gmax0
    return max(math.sqrt(point.gg), point.gmax) + progress.gradient_error, math.sqrt(progress.gg0)


def _at_rest(progress: Progress) -> bool:
    """Whether the gradient is exactly zero, so that a step along it would change nothing."""
    return progress.point.gmax == 0.0 and progress.gradient_error == 0.0


def _norm(of: str, euclidean: bool) -> str:
    return f"‖{of}‖" if euclidean else f"max|{of}|"


@STOPS.register("gradient-norm")
@attrs.frozen
class GradientNorm(Stop):
    """Converged when max|g| ≤ tolerance.

    Parameters:
        tolerance: the bound.
        euclidean: bound ‖g‖ instead.
        relative: the bound is that part of the norm at the start.
    """

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-6, 0, closed="[")
    euclidean: bool = flag(False)
    relative: bool = flag(False)

    def holds(self, progress: Progress) -> bool:
        if progress.point.gmax > self.tolerance and not self.relative:
            return False
        now, first = _sizes(progress, self.euclidean)
        return now <= (self.tolerance * first if self.relative else self.tolerance)

    def condition(self) -> str:
        factor = f" · {_norm('g0', self.euclidean)}" if self.relative else ""
        return f"{_norm('g', self.euclidean)} ≤ {self.tolerance:g}{factor}"


@STOPS.register("gradient-p-norm")
@attrs.frozen
class GradientPNorm(Stop):
    """Converged when (Σ|gᵢ|ᵖ)^(1/p) ≤ tolerance.

    Parameters:
        tolerance: the bound.
        order: p.
    """

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-6, 0, closed="[")
    order: float = real(1.0, 1, closed="[")

    def holds(self, progress: Progress) -> bool:
        largest = progress.point.gmax + progress.gradient_error
        if not 0.0 < largest <= self.tolerance:
            return largest == 0.0
        parts = (np.abs(progress.point.g) + progress.gradient_error) / largest  # Their powers cannot all underflow.
        return largest * math.pow(np.sum(parts**self.order), 1.0 / self.order) <= self.tolerance

    def condition(self) -> str:
        return f"the {self.order:g}-norm of g ≤ {self.tolerance:g}"


@attrs.frozen
class ZeroGradient(Stop):
    """The convergence test of a run whose own criterion has none.

    Parameters:
        patient: wait until the direction has failed to leave the point. One that has the Hessian may leave a saddle.
    """

    status: ClassVar[Status] = Status.CONVERGED

    patient: bool

    def holds(self, progress: Progress) -> bool:
        return _at_rest(progress) and (progress.stalled or not self.patient)

    def condition(self) -> str:
        return "the gradient is zero"


@STOPS.register("stationary")
@attrs.frozen
class Stationary(Stop):
    """Converged when max|g| ≤ tolerance · min(1, max|g₀|), so never at a merely flat start.

    Where noise stalls the run first, it has converged if an examination finds a minimum there. As a test of the
    gradient it depends on the units, and holds on a plateau and at a saddle too; `minimum` does neither.

    Parameters:
        tolerance: the bound.
        euclidean: use ‖g‖ instead.
    """

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-6, 0, 1, "[")
    euclidean: bool = flag(False)

    def holds(self, progress: Progress) -> bool:
        if progress.point.gmax > self.tolerance:
            return progress.confirmed
        now, first = _sizes(progress, self.euclidean)
        return progress.confirmed or (now <= self.tolerance and now <= self.tolerance * first)

    def condition(self) -> str:
        return f"{_norm('g', self.euclidean)} ≤ {self.tolerance:g} · min(1, {_norm('g0', self.euclidean)})"


@STOPS.register("minimum")
@loads_older_pickles
@attrs.frozen
class Minimum(Stationary):
    """The default test: converged when an examination finds a local minimum to working accuracy, in any units.

    The examination measures the curvature of f along conjugate directions, and asks that the gain ½ gᵀH⁻¹g is within
    the noise in f, or negligible. Otherwise it leads the run on. A strict run makes none, and is left with the test
    of `stationary`.

    Parameters:
        tolerance: a gradient below this, as in `stationary`, is one sign that it is time to examine the point.
        euclidean: use ‖g‖ in a strict run.
        gain: what is negligible, as a part of the lesser of |f| and the fall of f over the run.
        absolute_gain: what is negligible in any case. For −log L, k²/2 stops within k standard errors.
    """

    gain: float = real(GAIN, 0, 1e-6, "(]")
    absolute_gain: float = real(0.0, 0, closed="[")

    def holds(self, progress: Progress) -> bool:
        if progress.confirming:
            return progress.confirmed
        now, first = _sizes(progress, self.euclidean)
        return now <= self.tolerance and now <= self.tolerance * first


@STOPS.register("target")
@attrs.frozen
class TargetValue(Stop):
    """Converged when f ≤ value + tolerance."""

    status: ClassVar[Status] = Status.CONVERGED

    value: float = real(0.0)
    tolerance: float = real(0.0, 0, closed="[")

    def holds(self, progress: Progress) -> bool:
        return progress.point.f <= self.value + self.tolerance

    def condition(self) -> str:
        return f"f ≤ {self.value + self.tolerance:g}"


@STOPS.register("small-decrease")
@attrs.frozen
class SmallDecrease(Stop):
    """Converged when a step changes f by at most tolerance · max(1, |f|). A slow method meets this early.

    It holds too where the run stalls at a point that an examination finds to be a minimum, as no step changes f there.
    """

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-12, 0, closed="[")

    def holds(self, progress: Progress) -> bool:
        if _at_rest(progress) or (progress.confirmed and progress.stalled):
            return True
        return progress.nit > 0 and abs(progress.point.df) <= self.tolerance * max(1.0, abs(progress.point.f))

    def condition(self) -> str:
        return f"the last step changed f by at most {self.tolerance:g} · max(1, |f|)"


@STOPS.register("small-step")
@attrs.frozen
class SmallStep(Stop):
    """Converged when a step has ‖s‖ ≤ tolerance, or ≤ tolerance · ‖x‖ if `relative`. A slow method meets this early."""

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-12, 0, closed="[")
    relative: bool = flag(False)

    def holds(self, progress: Progress) -> bool:
        point = progress.point
        unit = math.sqrt(dot(point.x, point.x)) if self.relative else 1.0
        return _at_rest(progress) or (progress.nit > 0 and math.sqrt(point.ss) <= self.tolerance * unit)

    def condition(self) -> str:
        return f"the last step was no longer than {self.tolerance:g}{' · ‖x‖' if self.relative else ''}"


@STOPS.register("iterations")
@attrs.frozen
class Iterations(Stop):
    """Give up after `limit` iterations."""

    status: ClassVar[Status] = Status.ITERATION_LIMIT

    limit: int = integer(20_000, 0)

    def holds(self, progress: Progress) -> bool:
        return progress.nit >= self.limit

    def condition(self) -> str:
        return f"the limit of {self.limit} iterations was reached"


@STOPS.register("evaluations")
@attrs.frozen
class Evaluations(Stop):
    """Give up rather than call the objective more than `limit` times, differences included."""

    status: ClassVar[Status] = Status.EVALUATION_LIMIT

    limit: int = integer(100_000, 1)

    def holds(self, progress: Progress) -> bool:
        return progress.nfev >= self.limit

    def budget(self) -> tuple[float, float]:
        return float(self.limit), math.inf

    def condition(self) -> str:
        return f"the limit of {self.limit} evaluations was reached"


@STOPS.register("time")
@attrs.frozen
class Time(Stop):
    """Give up after so many seconds. The clock is read before each evaluation, and restarts when a run goes on."""

    status: ClassVar[Status] = Status.TIME_LIMIT

    seconds: float = real(60.0, 0)

    def holds(self, progress: Progress) -> bool:
        return perf_counter() - progress.started >= self.seconds

    def budget(self) -> tuple[float, float]:
        return math.inf, self.seconds

    def condition(self) -> str:
        return f"the limit of {self.seconds:g} s was reached"
