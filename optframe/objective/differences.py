"""Gradients from values alone."""

import math

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.functions import Functions, PythonFunctions

_HIGHEST_ORDER = 4
_MOST_FITS = 8  # How often a run may fit its steps to f.
_PATIENCE = 4  # How many gradients may be no larger than their error, while f stands still.
_WIDEST = 1 / 32  # The relative step that a fit starts from.
_NARROWING = 8.0
_WIDTHS = 24  # The most steps that a fit tries for one entry.


@attrs.define(eq=False)
class Differences(Evaluator):
    """Finite differences of order 1 (forward), 2 (central) or 4, each costing `order` · n values.

    The step in x_i is h · max(1, |x_i|), where h is the square root of the objective's precision for forward
    differences and its cube root otherwise. A run starts at the order asked for, goes up when that stops being
    enough, and confirms convergence at the highest, which measures its own error. If even that is not enough,
    each step is fitted to f, whatever its scale and its noise. Beside the edge of the domain a difference is
    one-sided.
    """

    order: int
    step: float  # h, if the caller chose it; else zero
    g: Vector
    shifted: Vector  # between calls, the point last differentiated
    steps: Vector  # the fitted ones; zero before a fit
    biases: Vector  # the errors that the fit found them to have
    fits: int = 0
    fit_due: bool = False
    lowest: float = math.inf  # of the values at which a gradient was taken
    value_at_fit: float = math.inf
    noisy_gradients: int = 0  # gradients no larger than their error, since f last fell
    flat: bool = False  # along some axis, the last gradient saw no change in f at all
    one_sided: bool = False  # a difference reached past the edge of the domain
    within_resolution: bool = False  # the last gradient was taken too near the one before to tell anything new

    @classmethod
    def of(cls, functions: Functions, n: int, order: int, step: float = 0.0) -> "Differences":
        evaluator = cls(functions, order, step, np.zeros(n), np.full(n, math.inf), np.zeros(n), np.zeros(n))
        evaluator.cost = 1 + order * n
        return evaluator

    def gradient_precision(self) -> float:
        return math.pow(self.precision(), 1 / 2 if self.order == 1 else 2 / 3)

    def gradient(self, x: Vector, f: float) -> Vector:
        self.njev += 1
        if math.isnan(f):
            f = self.value(x)
        if self.lowest - f > 100.0 * self.precision() * abs(f):
            self.noisy_gradients = 0
        self.lowest = min(self.lowest, f)
        self._move_to(x)
        if self.single and self._affords(x.size * self.order + 1):  # f may be a round number by chance.
            self._value_at(0, float(x[0]) + self._step_in(0))
        largest, self.error, self.below_noise, self.flat = 0.0, 0.0, True, False
        for i in range(x.size):
            reserved = (x.size - i - 1) * self.order
            if self.fit_due:
                self._fit(i, f, reserved + self.order)
            slope, error, flat = self._partial(i, f, self._step_in(i), reserved)
            error = max(error, float(self.biases[i]))
            largest, self.error = max(largest, abs(slope)), max(self.error, error)
            self.below_noise = self.below_noise and abs(slope) <= 2.0 * error
            self.flat = self.flat or flat
            self.within_resolution = self.within_resolution and (
                self.order == 1 or abs(slope - float(self.g[i])) <= 4.0 * error
            )
            self.g[i] = slope
        if largest <= 4.0 * self.error:  # The worst entry's error swamps the rest, though they may yet lower f.
            self.noisy_gradients += 1
            self.below_noise = self.below_noise or self.noisy_gradients > _PATIENCE
        if self.fit_due:
            self.fit_due, self.value_at_fit = False, f
        return self.g

    def too_coarse(self) -> bool:
        return self.within_resolution

    def sharpen(self, fully: bool) -> bool:
        if self.order < _HIGHEST_ORDER:
            self.order = _HIGHEST_ORDER if fully else 2 * self.order
            self.cost = 1 + self.order * self.g.size
        elif self._worth_a_fit(fully):
            self.fits, self.fit_due = self.fits + 1, True
        else:
            return False
        self.shifted[:] = math.inf
        self.noisy_gradients = 0
        return True

    def _worth_a_fit(self, converging: bool) -> bool:
        if converging:  # A gradient that vanishes may only mean that the steps are too short for f to notice.
            return self.flat and self.below_noise and self.fits == 0
        gain = self.value_at_fit - self.lowest
        return self.fits < _MOST_FITS and gain > 100.0 * self.precision() * abs(self.lowest)

    def _move_to(self, x: Vector) -> None:
        self.within_resolution = True
        for i in range(x.size):
            distance, self.shifted[i] = abs(x[i] - self.shifted[i]), x[i]
            if self.within_resolution and distance > (100.0 if self.order == 1 else 1.0) * self._step_in(i):
                self.within_resolution = False

    def _step_in(self, i: int) -> float:
        size = abs(float(self.shifted[i]))
        if self.fits and self.steps[i]:
            return max(float(self.steps[i]), 4.0 * DOUBLE * size)
        relative = self.step or math.pow(self.precision(), 1 / 2 if self.order == 1 else 1 / 3)
        return max(relative, DOUBLE) * max(1.0, size)

    def _affords(self, calls: int) -> bool:
        return self.nfev + calls <= self.max_calls

    def _value_at(self, i: int, coordinate: float) -> float:
        held, self.shifted[i] = self.shifted[i], coordinate
        f = self.value(self.shifted)
        self.shifted[i] = held
        return f

    def _partial(self, i: int, f: float, h: float, reserved: int) -> tuple[float, float, bool]:
        """∂f/∂x_i, its error, and whether f was flat. It leaves `reserved` calls in the budget."""
        x = float(self.shifted[i])
        h = (x + h) - x
        ahead = self._value_at(i, x + h)
        error = (DOUBLE if ahead == f else self.precision()) * abs(f) / h
        if self.order == 1 and (math.isfinite(ahead) or not self._affords(reserved + 1)):
            return (ahead - f) / h, error, ahead == f
        behind = self._value_at(i, x - h)
        if not math.isfinite(ahead - behind):
            slope, self.one_sided = (ahead - f) / h if math.isfinite(ahead) else (f - behind) / h, True
            return slope, error + (abs(slope) if self.order == _HIGHEST_ORDER else 0.0), slope == 0.0
        central, flat = (ahead - behind) / (2.0 * h), ahead == f and behind == f
        if self.order < _HIGHEST_ORDER:
            return central, error, flat
        far_ahead, far_behind = self._value_at(i, x + 2.0 * h), self._value_at(i, x - 2.0 * h)
        if not math.isfinite(far_ahead - far_behind):
            self.one_sided = True
            return central, error + abs(central), flat
        # The fourth difference vanishes for a cubic. What is left is noise, a kink, or a step far too long.
        fourth = (far_ahead - f) + (far_behind - f) - 4.0 * ((ahead - f) + (behind - f))
        wide = (far_ahead - far_behind) / (4.0 * h)
        return central + (central - wide) / 3.0, max(error, abs(fourth) / (8.0 * h)), flat

    def _fit(self, i: int, f: float, reserved: int) -> None:
        """Narrow the step in x_i until rounding rules, and keep the one whose error was least."""
        size = abs(float(self.shifted[i]))
        h, least, wider, wider_error = _WIDEST * max(1.0, size), math.inf, math.nan, math.inf
        for _ in range(_WIDTHS):
            if h < 4.0 * DOUBLE * size or not (self._affords(reserved + self.order) and self.ready()):
                return
            self.one_sided = False
            slope, error, flat = self._partial(i, f, h, reserved)
            if self.one_sided:
                slope, flat = math.nan, False
            bias = abs(slope - wider) / _NARROWING  # Noise weighs that much more in the narrower difference.
            if wider_error < least and bias < least:
                least, self.steps[i], self.biases[i] = max(wider_error, bias), _NARROWING * h, bias
            if flat and least == math.inf:
                self.steps[i], self.biases[i] = h, 0.0
            if flat or DOUBLE * abs(f) >= least * h:
                return
            h, wider, wider_error = h / _NARROWING, slope, error


@attrs.define(eq=False)
class ComplexStep(Evaluator):
    """g_i = Im f(x + i h e_i) / h, which subtracts nothing and so is exact to rounding for an analytic f."""

    functions: PythonFunctions

    @classmethod
    def of(cls, functions: PythonFunctions, n: int) -> "ComplexStep":
        evaluator = cls(functions)
        evaluator.cost = 1 + n
        return evaluator

    def gradient(self, x: Vector, f: float) -> Vector:
        self.njev += 1
        g, z = np.empty(x.size), x.astype(np.complex128)
        for i in range(x.size):
            h = 1e-20 * (abs(x[i]) if abs(x[i]) > 1e-100 else 1.0)
            z[i] = complex(x[i], h)
            self.nfev += 1
            g[i] = self.functions.complex_value(z).imag / h
            z[i] = x[i]
        return g
