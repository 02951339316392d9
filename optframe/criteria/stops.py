"""Convergence tests and budgets."""

import math
from time import perf_counter
from typing import ClassVar

import attrs

from optframe.contracts import Progress, Stop
from optframe.kernels.vectors import dot
from optframe.parameters import flag, integer, real
from optframe.registry import STOPS
from optframe.status import Status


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
    """The default test: converged when max|g| ≤ tolerance · min(1, max|g₀|), so never at a merely flat start.

    Where rounding stalls the run first, it has converged if max|g| ≤ tolerance · max(1, max|g₀|,
    tolerance · |f|) and g is truly small: within ten times its own rounding noise, or below both
    100 · tolerance and max|g₀| / 100.

    Parameters:
        tolerance: the bound.
        euclidean: use ‖g‖ instead.
    """

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-6, 0, 1, "[")
    euclidean: bool = flag(False)

    def holds(self, progress: Progress) -> bool:
        if progress.point.gmax > self.tolerance and not progress.stalled:
            return False
        now, first = _sizes(progress, self.euclidean)
        if now <= self.tolerance and now <= self.tolerance * first:
            return True
        if not progress.stalled or now > self.tolerance * max(1.0, first, self.tolerance * abs(progress.point.f)):
            return False
        noise = max(progress.gradient_noise, progress.gradient_error if now <= self.tolerance else 0.0)
        return now <= max(10.0 * noise, min(100.0 * self.tolerance, 0.01 * first))

    def condition(self) -> str:
        return f"{_norm('g', self.euclidean)} ≤ {self.tolerance:g} · min(1, {_norm('g0', self.euclidean)})"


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
    """Converged when a step changes f by at most tolerance · max(1, |f|). A slow method meets this early."""

    status: ClassVar[Status] = Status.CONVERGED

    tolerance: float = real(1e-12, 0, closed="[")

    def holds(self, progress: Progress) -> bool:
        point = progress.point
        return _at_rest(progress) or (progress.nit > 0 and abs(point.df) <= self.tolerance * max(1.0, abs(point.f)))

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
