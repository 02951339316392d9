"""Where second derivatives come from: `hess`, `hessp`, or differences or complex steps of the gradient."""

import math

import attrs
import numpy as np

from optframe.contracts import Hessian, Vector
from optframe.kernels.bounds import straddle
from optframe.kernels.matrices import symmetrise
from optframe.kernels.vectors import accumulate, advance, dot, mix, scale
from optframe.objective.differences import IMAGINARY
from optframe.objective.evaluator import Evaluator
from optframe.objective.functions import PythonFunctions
from optframe.objective.hessians import DenseHessian, ImplicitHessian


@attrs.define(eq=False)
class NoOracle:
    """For a solver that declares no need of a Hessian."""

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        raise TypeError("a part asked for the Hessian, but does not declare Capability.HESSIAN among its needs")


@attrs.define(eq=False)
class GivenMatrix:
    """The user's `hess`."""

    evaluator: Evaluator

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        self.evaluator.nhev += 1
        return self.evaluator.functions.hessian(x)


@attrs.define(eq=False)
class GivenProducts(ImplicitHessian):
    """The user's `hessp`."""

    evaluator: Evaluator
    x: Vector

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        scale(1.0, x, self.x)
        return self

    def times(self, v: Vector, out: Vector) -> None:
        if self.evaluator.ready():
            self.evaluator.nhev += 1
            scale(1.0, self.evaluator.functions.product(self.x, v), out)
        else:
            out[:] = math.nan


@attrs.define(eq=False)
class DifferenceProducts(ImplicitHessian):
    """B v ≈ (g(x + h v) − g(x)) / h. Once the budget is spent, the product is NaN."""

    evaluator: Evaluator
    x: Vector
    g: Vector
    shifted: Vector
    behind: Vector  # room for a second point, as x + h v may lie outside the box; empty without bounds
    reach: float = 0.0  # ‖h v‖

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        scale(1.0, x, self.x)
        scale(1.0, g, self.g)
        self.reach = math.sqrt(self.evaluator.gradient_precision()) * (1.0 + math.sqrt(dot(x, x)))
        return self

    def times(self, v: Vector, out: Vector) -> None:
        length = math.sqrt(dot(v, v))
        if not (0.0 < length < math.inf and self.evaluator.ready()):
            out[:] = math.nan
            return
        if self.behind.size:
            self._times_within(v, self.reach / length, out)
            return
        advance(self.x, self.reach / length, v, self.shifted)
        mix(length / self.reach, self.evaluator.gradient(self.shifted, math.nan), -length / self.reach, self.g, out)

    def _times_within(self, v: Vector, h: float, out: Vector) -> None:
        """The variables that have no room ahead step back instead, which takes a second gradient."""
        evaluator, box = self.evaluator, self.evaluator.box
        h, stepped_back = straddle(self.x, h, v, box.lower, box.upper, self.shifted, self.behind)
        mix(1.0 / h, evaluator.gradient(self.shifted, math.nan), 0.0 if stepped_back else -1.0 / h, self.g, out)
        if stepped_back and evaluator.ready():
            accumulate(-1.0 / h, evaluator.gradient(self.behind, math.nan), out)
        elif stepped_back:
            out[:] = math.nan


@attrs.define(eq=False)
class DifferenceMatrix:
    """The symmetric part of the forward or central differences of g. Once the budget is spent, it is NaN."""

    evaluator: Evaluator
    central: bool
    dense: DenseHessian
    shifted: Vector

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        self.evaluator.nhev += 1
        rows, box = self.dense.work, self.evaluator.box
        relative = math.pow(self.evaluator.gradient_precision(), 1 / 3 if self.central else 1 / 2)
        scale(1.0, x, self.shifted)
        for i in range(x.size):
            centre = float(x[i])
            h, central = box.stencil(i, centre, relative * max(1.0, abs(centre)), 2 if self.central else 1)
            if not central and (h == 0.0 or (g[i] == 0.0 and box.binds(i, centre, h))):
                rows[i] = 0.0  # The variable is held, so its row is of no use.
                continue
            self._gradient_at(i, centre + h, rows[i])
            if not self.central:
                mix(1.0 / h, rows[i], -1.0 / h, g, rows[i])
            elif central:
                self._gradient_at(i, centre - h, self.dense.matrix[i])
                mix(0.5 / h, rows[i], -0.5 / h, self.dense.matrix[i], rows[i])
            else:
                self._gradient_at(i, centre + 2.0 * h, self.dense.matrix[i])
                mix(2.0 / h, rows[i], -0.5 / h, self.dense.matrix[i], rows[i])
                accumulate(-1.5 / h, g, rows[i])
        symmetrise(rows, self.dense.matrix)
        return self.dense

    def _gradient_at(self, i: int, coordinate: float, out: Vector) -> None:
        held, self.shifted[i] = self.shifted[i], self.evaluator.box.clip(i, coordinate)
        if self.evaluator.ready():
            scale(1.0, self.evaluator.gradient(self.shifted, math.nan), out)
        else:
            out[:] = math.nan
        self.shifted[i] = held


@attrs.define(eq=False)
class ComplexProducts(ImplicitHessian):
    """B v = Im g(x + i h v) / h, which is exact to rounding for an analytic g. Once the budget is spent, it is NaN."""

    evaluator: Evaluator
    functions: PythonFunctions
    x: Vector

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        scale(1.0, x, self.x)
        return self

    def times(self, v: Vector, out: Vector) -> None:
        length = math.sqrt(dot(v, v))
        if not (length < math.inf and self.evaluator.ready()):
            out[:] = math.nan
            return
        self.evaluator.njev += 1
        self.evaluator.nfev += self.functions.jac is True
        h = IMAGINARY / (length or 1.0)
        scale(1.0 / h, self.functions.imaginary_gradient(self.x + 1j * h * v), out)


@attrs.define(eq=False)
class ComplexMatrix:
    """The symmetric part of those products with the axes."""

    products: ComplexProducts
    dense: DenseHessian

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        self.products.evaluator.nhev += 1
        products, axis = self.products.hessian(x, g), np.zeros(x.size)
        for i, row in enumerate(self.dense.work):
            axis[i] = 1.0
            products.times(axis, row)
            axis[i] = 0.0
        symmetrise(self.dense.work, self.dense.matrix)
        return self.dense
