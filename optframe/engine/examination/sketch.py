"""A model of f from a few steps of conjugate gradients, in place of a probe for each variable.

The steps solve H s = r for a scattered r. They cannot shrink the part of r along an eigenvector whose eigenvalue is
negative, or far below those that they meet. So if the residual vanishes, there is no such eigenvector, however the
system was preconditioned. A good preconditioner, such as what BFGS has learnt, only makes that happen sooner.
"""

from math import inf, isnan, nan, sqrt

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.model import Model
from optframe.engine.examination.probe import Probe, Shape
from optframe.kernels.bounds import decouple
from optframe.kernels.entries import larger, mark, rebalance, scatter, set_aside, times
from optframe.kernels.matrices import cholesky
from optframe.kernels.quasi_newton import multiply
from optframe.kernels.vectors import accumulate, dot, scale, turn
from optframe.objective.evaluator import Evaluator
from optframe.objective.section import REACH, TINY, WINDOW

ROWS = 2  # of the model for many variables: those that f ignores, and a direction along which it is no parabola

_VANISHED = 3e-3  # A scattered vector has a part this small along a given eigenvector in one case of three hundred.
_STEPS = 8  # for the gain, where the variables are many
_FEWEST, _MOST = 30, 60  # and for the scattered system, which needs about as many as the run took
_STEPS_TO_USE = 100  # where the gain is too large, and the step will be taken
_BALANCINGS = 8  # Each at least halves the decades between the stiffest variable and the softest.
_BALANCED = 1e-4  # The least share of the stiffest variable's curvature that a variable should have.
_STRETCH = 30.0  # by which a probe may be longer than the factor has it
_DORMANT = 0.1  # A variable whose unit has grown until a probe moves it by this part of its size is looked at apart.
_FARTHEST = 1e100


@attrs.define(eq=False)
class Sketch:
    """Conjugate gradients in the variables z of x = Fᵀz, where F is a triangular factor or a diagonal of units."""

    units: Vector  # empty where the variables are few; F is then in the model's images
    residual: Vector
    direction: Vector
    image: Vector  # F y
    gradient: Vector  # F g, less its part along the directions so far
    iterations: int = 0  # of the run
    length: float = 1.0  # of a probe along a direction of length one
    softness: float = 0.0  # the sum of the reciprocals of the eigenvalues that were met

    @classmethod
    def of(cls, n: int, many: bool) -> "Sketch":
        return cls(np.zeros(n if many else 0), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n))

    def factorise(self, probe: Probe, model: Model) -> bool:
        """Turn the estimate of H⁻¹ in the model's directions into F. False if it is not positive definite."""
        if probe.section.box.has_bounds():
            self.residual[:] = 1.0
            probe.section.box.restrict(self.residual)
            decouple(self.residual, model.directions)
        return cholesky(model.directions, model.images)

    def certify(self, evaluator: Evaluator, probe: Probe, model: Model) -> bool:
        """Bound the gain from above with the factor's help. False if it is too poor for that, or f is no parabola."""
        self.length = sqrt(WINDOW * probe.level)
        model.clear()
        if not self._solve_scattered(evaluator, probe, model, self.residual.size):
            return False
        for i in range(model.spread.size):
            model.spread[i] = sqrt(2.0 * self.softness * dot(model.images[:, i], model.images[:, i]))
        probe.section.box.restrict(model.spread)
        return True

    def measure(self, evaluator: Evaluator, probe: Probe, model: Model, curvature: float, allowed: float) -> None:
        """For many variables. Where H is ill-conditioned in any units, the gain is only a bound from below."""
        self.length = sqrt(WINDOW * probe.level / (curvature if 0.0 < curvature < inf else 1.0))
        model.clear()
        self._balance(evaluator, probe, model)
        scale(self.length, self.units, model.widths)
        self._begin(probe, model)
        scale(1.0, self.gradient, self.residual)
        self._iterate(evaluator, probe, model, _STEPS, allowed, _VANISHED**2 * dot(self.residual, self.residual))
        gain, softness = model.gain, self.softness
        if gain <= allowed and not model.concave:  # g may have no part in the way down from a saddle.
            self._solve_scattered(evaluator, probe, model, min(max(self.iterations, _FEWEST), _MOST))
            model.gain, self.softness = gain if model.gain < inf else model.gain, max(softness, self.softness)
        scale(sqrt(self.softness), self.units, model.spread)
        if isnan(probe.curvature):
            model.gain = nan

    def _begin(self, probe: Probe, model: Model) -> None:
        model.forget_step()
        self.softness = 0.0
        self._whiten(model, probe.g, self.gradient)

    def _solve_scattered(self, evaluator: Evaluator, probe: Probe, model: Model, steps: int) -> bool:
        """True if the residual vanished. Then no eigenvalue is below half of 1/softness, which bounds the gain."""
        self._begin(probe, model)
        self.residual[:] = 1.0
        if self.units.size:  # The variables that were set aside have no part in it.
            self.residual[:] = 0.0
            mark(self.units, 0.0, self.units, self.residual)
        probe.section.box.restrict(self.residual)
        scatter(2 * _BALANCINGS, self.residual)
        if not (self._iterate(evaluator, probe, model, steps, inf, _VANISHED**2) and not model.doubtful):
            return False
        model.gain += self.softness * dot(self.gradient, self.gradient)
        return True

    def _iterate(
        self, evaluator: Evaluator, probe: Probe, model: Model, steps: int, allowed: float, goal: float
    ) -> bool:
        """Take so many steps, and more while the gain exceeds `allowed`. True if the squared residual meets `goal`."""
        residual, direction = self.residual, self.direction
        square = dot(residual, residual)
        scale(1.0, residual, direction)
        for k in range(steps + _STEPS_TO_USE):
            if square <= goal or (k >= steps and model.gain <= allowed):
                break
            t = self._probe(evaluator, probe, model)
            probe.slope = t * dot(self.gradient, direction)
            if probe.shape != Shape.PARABOLA and self.units.size and model.rank < ROWS:
                model.keep(probe)
            model.add(probe)
            if probe.shape == Shape.FLAT or not 0.0 < probe.curvature < inf or not (model.regular or self.units.size):
                return False
            self.softness += t * t * dot(direction, direction) / probe.curvature
            self._whiten(model, probe.y, self.image)
            accumulate(-probe.slope / probe.curvature, self.image, self.gradient)
            last, square = square, turn(-t * dot(residual, direction) / probe.curvature, self.image, 1.0, residual)[1]
            turn(1.0, residual, square / last, direction)
        return square <= goal

    def _probe(self, evaluator: Evaluator, probe: Probe, model: Model) -> float:
        """Probe along the direction. Returns the multiple of it that the step was."""
        p, norm = probe.section.p, sqrt(dot(self.direction, self.direction))
        if self.units.size:
            times(self.units, self.direction, p)
        else:
            p[:] = 0.0
            for j in range(p.size):
                accumulate(float(self.direction[j]), model.images[j], p)
        uphill = dot(probe.g, p) > 0.0
        t = self.length / norm
        if self.units.size:
            t = probe.fit(evaluator, t, TINY, _FARTHEST / norm)
            self.length = t * norm
        else:  # The factor is to know the length too. If that is far too short, it is of no help.
            t = probe.fit(evaluator, t, TINY, _STRETCH * t)
        return -t if uphill != probe.at_edge else t

    def _whiten(self, model: Model, g: Vector, out: Vector) -> None:
        if self.units.size:
            times(self.units, g, out)
        else:
            multiply(model.images, g, out)

    def _balance(self, evaluator: Evaluator, probe: Probe, model: Model) -> None:
        """Lengthen the units of the variables that take next to no part in the curvature of scattered steps."""
        shares = self.residual
        self.units[:] = 1.0
        probe.section.box.restrict(self.units)
        for k in range(_BALANCINGS):
            shares[:] = 0.0
            for seed in (2 * k, 2 * k + 1):  # In one step alone, a variable's part may vanish by chance.
                self.direction[:] = 1.0
                scatter(seed, self.direction)
                t = self._probe(evaluator, probe, model)
                if not abs(probe.curvature) < inf:
                    return
                times(probe.y, self.units, self.image)
                scale(1.0 / t, self.image, self.image)
                larger(self.image, shares, 0.0, shares)
            if rebalance(shares, _BALANCED, self.units):
                break
        larger(probe.g, shares, 0.0, shares)
        set_aside(shares, probe.sizes, self.length / _DORMANT, REACH, self.units, probe.q)
        probe.section.box.restrict(probe.q)
        if dot(probe.q, probe.q):
            scatter(0, probe.q)
            probe.slope, probe.curvature, probe.shape = 0.0, 0.0, Shape.FLAT
            model.add(probe)
            model.keep(probe)
