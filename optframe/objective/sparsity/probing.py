"""How the gradient changes beside one point. Every call for a sparse Hessian is made here."""

import math
from typing import cast

import attrs
import numpy as np
from numpy.typing import NDArray

from optframe.contracts import Vector
from optframe.objective.evaluator import Evaluator
from optframe.objective.functions import PythonFunctions
from optframe.objective.oracles import ComplexProducts

Mask = NDArray[np.bool_]

OUT_OF_DOMAIN = (ArithmeticError, ValueError)  # what a function may raise at a point that the run need never visit
_ULPS = 16.0  # The shortest step, in units of the last place of x. A tenth of it still moves x.


class Spent(Exception):
    """The budget allows no further gradient."""


def gradient(evaluator: Evaluator, x: Vector) -> Vector:
    """A copy of g at x, which is first moved into the box, as rounding may have put it outside."""
    if not evaluator.ready():
        raise Spent
    evaluator.box.move_in(x)
    return evaluator.gradient(x, math.nan).copy()


@attrs.frozen(eq=False)
class Probe:
    """Differences of g about x. Variables that are not `free` stay where they are, and their entries are zero."""

    evaluator: Evaluator
    formula: str  # "2-point", "3-point" or "cs"
    x: Vector
    g: Vector
    free: Mask

    def steps(self, lengths: Vector) -> Vector:
        """Steps of about these lengths that have room in the box, each towards the side that has more."""
        box, steps = self.evaluator.box, np.maximum(lengths, _ULPS * np.spacing(np.abs(self.x)))
        if box.has_bounds():
            above, below = box.upper - self.x, self.x - box.lower
            steps = np.minimum(steps, 0.5 * (box.upper - box.lower))
            steps[(steps > above) & (below > above)] *= -1.0
        return self.exact(steps * self.free)

    def exact(self, v: Vector) -> Vector:
        """v, rounded so that x + v is not."""
        return (self.x + v) - self.x

    def forward(self, v: Vector) -> Vector:
        """g(x + v) − g(x)."""
        return np.where(self.free, gradient(self.evaluator, self.x + v) - self.g, 0.0)

    def product(self, v: Vector) -> Vector:
        """The Hessian times v, by the formula. v is made of `steps`, or of `exact` parts of them."""
        if self.formula == "2-point":
            return self.forward(v)
        return np.where(self.free, self._central(v) if self.formula == "3-point" else self._complex(v), 0.0)

    def _central(self, v: Vector) -> Vector:
        """A variable with no room on one side has its two points moved to the other, by at most a step."""
        box = self.evaluator.box
        centre = np.clip(self.x, box.lower + np.abs(v), box.upper - np.abs(v)) if box.has_bounds() else self.x
        return 0.5 * (gradient(self.evaluator, centre + v) - gradient(self.evaluator, centre - v))

    def _complex(self, v: Vector) -> Vector:
        if not self.evaluator.ready():
            raise Spent
        out, functions = np.empty_like(v), cast(PythonFunctions, self.evaluator.functions)  # It is never compiled.
        ComplexProducts(np.empty((3, 0)), self.evaluator, functions, self.x).times(v, out)
        return out
