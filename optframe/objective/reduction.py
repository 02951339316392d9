"""Oracles for the Hessian on a face of the box, so that a Newton step is one in the free variables alone.

The rows and columns of the held variables are those of a multiple of I, which is about as large as the rest.
"""

from typing import Any

import attrs

from optframe.contracts import Hessian, Vector
from optframe.kernels.bounds import mark_free
from optframe.objective.box import Box
from optframe.objective.hessians import ReducedProducts


@attrs.define(eq=False)
class FaceMatrix:
    """For an oracle that gives a matrix or an operator."""

    whole: Any
    box: Box
    free: Vector

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        mark_free(x, g, self.box.lower, self.box.upper, self.free)
        reduced: Hessian = self.whole.hessian(x, g).reduced(self.free)
        return reduced


@attrs.define(eq=False)
class FaceProducts:
    """For an oracle that is its own Hessian, known by its products."""

    products: ReducedProducts
    box: Box

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        mark_free(x, g, self.box.lower, self.box.upper, self.products.free)
        self.products.whole.hessian(x, g)
        self.products.diagonal = 0.0
        return self.products
