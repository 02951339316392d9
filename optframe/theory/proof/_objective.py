"""Any smooth function, seen only through its values, gradients and Hessian products at a few points."""

from __future__ import annotations

import itertools
from enum import StrEnum
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from optframe.guarantees._rounding import Unavailable
from optframe.objective.hessians import DenseHessian, OperatorHessian
from optframe.theory.proof._arrays import Array, StandIn, Vec
from optframe.theory.proof._conditions import any_of
from optframe.theory.proof._context import current
from optframe.theory.proof._excerpt import Excerpt, Observation
from optframe.theory.proof._polynomials import Sign, Variable
from optframe.theory.proof._terms import Term, fresh, symbol
from optframe.theory.runs._histories import interpolation_slack
from optframe.theory.translation._refusal import refuse


class Known(StrEnum):
    """What a claim may read, and so assume. The value says what is then assumed."""

    LIPSCHITZ = "f has an L-Lipschitz gradient"
    CONVEXITY = "the Hessian of f has no eigenvalue below m"
    MINIMUM = "f has the least value f*"
    MINIMISER = "f is least at x*"
    MEMORY = "R is what the memory policy's code gives"


class Objective:
    """Relates each point that is visited to those before it, as far as the claim assumes anything of f.

    The interpolation conditions say all that can be said. Their textbook consequences are stated too, since most
    proofs need no more, and Z3 is much faster with those.
    """

    def __init__(self, known: set[Known]) -> None:
        def constant(name: str, wanted: Known, sign: Sign = Sign.ANY) -> Any:
            return symbol(Variable(name, sign, constant=True)) if wanted in known else None

        self.lipschitz = constant("L", Known.LIPSCHITZ, Sign.POSITIVE)
        self.convexity = constant("m", Known.CONVEXITY)
        self.minimum = constant("fmin", Known.MINIMISER if Known.MINIMISER in known else Known.MINIMUM)
        self.minimiser = Vec.unknown("xmin") if Known.MINIMISER in known else None
        self.latest: Hessian | None = None  # the Hessian that a part last asked for
        self.by_products = symbol(Variable("by_products", Sign.NONNEGATIVE, whole=True, constant=True))
        for name, value, fact in (
            ("L", self.lipschitz, "lipschitz"),
            ("m", self.convexity, "convexity"),
            ("f*", self.minimum, "minimum"),
            ("x*", self.minimiser, "minimiser"),
        ):
            if value is not None:
                current().observe(Observation(name, 0, value, partial(_fact, fact)))
        self._low = self.convexity if self.convexity is not None or self.lipschitz is None else -self.lipschitz
        self._points = [] if self.minimiser is None else [(self.minimiser, self.minimum, Vec())]
        if self.lipschitz is not None and self.convexity is not None:
            current().assume(self.convexity <= self.lipschitz)

    def anywhere(self) -> Vec:
        """Any x. A history starts at zero."""
        if current().coordinates:
            return Vec()
        return Vec.unknown("x") + (Vec() if self.minimiser is None else self.minimiser)

    def visit(self, x: Vec, f: Term, g: Vec) -> None:
        assume = current().assume
        if self.minimum is not None:
            assume(f >= self.minimum)
            if self.lipschitz is not None:
                assume(g @ g <= 2 * self.lipschitz * (f - self.minimum))
            if self.convexity is not None:
                assume(g @ g >= 2 * self.convexity * (f - self.minimum))
        for other_x, other_f, other_g in self._points if self._low is not None else ():
            s, y = x - other_x, g - other_g
            self.bound_secant(s, y)
            for gap in (f - other_f - other_g @ s, other_f - f + g @ s):
                assume(self.lipschitz is None or 2 * gap <= self.lipschitz * (s @ s))
                assume(interpolation_slack(gap, s @ s, s @ y, y @ y, self._low, None) >= 0)
                assume(interpolation_slack(gap, s @ s, s @ y, y @ y, self._low, self.lipschitz) >= 0)
        self._points.append((x, f, g))

    def bound_secant(self, s: Vec, y: Vec) -> None:
        """y = B s, for a symmetric B whose eigenvalues are bounded as the Hessian's are."""
        if self.convexity is not None:
            current().assume(s @ y >= self.convexity * (s @ s))
        if self.lipschitz is not None:
            current().assume(s @ y <= self.lipschitz * (s @ s))
            current().assume((y - self._low * s) @ (self.lipschitz * s - y) >= 0)


def _fact(name: str, excerpt: Excerpt) -> Any:
    return getattr(excerpt.records[0].step.facts, name)


class Matrix(Array):
    """The Hessian as a claim sees it, which is an array."""

    def __init__(self, hessian: Hessian) -> None:
        self._hessian = hessian

    def __matmul__(self, v: Any) -> Vec:
        return self._hessian.product(v) if isinstance(v, Vec) else refuse("a product of the Hessian with no vector")

    @property
    def least_singular_value(self) -> Term:
        return self._hessian.least_singular_value


class Hessian(StandIn):
    """Any symmetric matrix B. It is also the `Oracle` of the one point that it belongs to."""

    def __init__(self, objective: Objective, position: int, x: Vec) -> None:
        self._objective, self._position, self._x = objective, position, x
        self._products: list[tuple[Vec, Vec]] = []  # v and B v

    def hessian(self, x: Vec, g: Vec) -> Hessian:
        if x.key != self._x.key:
            refuse("a Hessian that is asked of one point's oracle for another point")
        self._objective.latest = self
        return self

    def __getattr__(self, name: str) -> Any:
        refuse(f"the Hessian's `{name}`")

    @cached_property
    def least_singular_value(self) -> Term:
        self._observe("σ", sigma := fresh("sigma", Sign.NONNEGATIVE), lambda B: np.abs(np.linalg.eigvalsh(B)).min())
        return sigma

    def product(self, v: Vec) -> Vec:
        for (known, image), sign in itertools.product(self._products, (1, -1)):
            if (sign * known).key == v.key:
                return sign * image
        self._note(v, image := Vec.unknown("Bv"))
        return image.copy()

    def times(self, v: Vec, out: Vec) -> None:
        self._is_valid()
        if out is v or out.is_a_view or v.is_a_view:
            refuse("a product with the Hessian that may overwrite its own factor")
        out[:] = self.product(v)

    def solve(self, b: Vec, shift: Any, definite: bool) -> bool:
        """With a matrix it is exact. Conjugate gradients leave some residual, at right angles to their result."""
        self._is_valid()
        branch, given, definite, z = current(), b.copy(), bool(definite), Vec.unknown("z")
        solved, iterates = not branch.choose(), bool(self._objective.by_products)
        b[:] = z = z if solved or iterates else Vec()
        system = given, symbol(shift), definite, iterates
        self._observe("solved", solved, lambda *values: _solution(*values)[0], *system)
        self._observe("solution", z, lambda *values: _solution(*values)[1], *system)
        if solved and iterates:
            branch.assume(z @ given > 0)
            branch.assume(z @ self.product(z) + shift * (z @ z) == z @ given)
        elif solved:
            if shift == 0:
                branch.assume(self.least_singular_value > 0)
            if definite:
                branch.assume(any_of(z @ given > 0, given @ given == 0))
            self._note(z, given - shift * z)
        return solved

    def _is_valid(self) -> None:
        if self._objective.latest is not self:
            refuse("a Hessian that is used after the next was asked for")

    def _observe(self, name: str, value: Any, of_matrix: Any, *given: Any) -> None:
        def read(excerpt: Excerpt, *values: Any) -> Any:
            if self._position >= len(excerpt.records):
                raise Unavailable
            return of_matrix(excerpt.records[self._position].step.hessian, *values)

        current().observe(Observation(name, self._position, value, read, given))

    def _note(self, v: Vec, image: Vec) -> None:
        self._observe("B v", image.copy(), np.matmul, v.copy())
        for other, other_image in self._products:
            current().assume(other @ image == v @ other_image)
        current().assume(self.least_singular_value**2 * (v @ v) <= image @ image)
        self._objective.bound_secant(v, image)
        self._products.append((v.copy(), image))


def real_hessian(matrix: Any, by_products: bool) -> DenseHessian | OperatorHessian:
    """The product's own `Hessian` for this matrix, in one of the two forms that a proof tells apart."""
    if by_products:
        return OperatorHessian(np.zeros((3, len(matrix))), SimpleNamespace(matvec=matrix.dot))
    hessian = DenseHessian.empty(len(matrix))
    hessian.matrix[:] = matrix
    return hessian


def _solution(matrix: Any, b: Any, shift: float, definite: bool, by_products: bool) -> tuple[bool, Any]:
    return real_hessian(matrix, by_products).solve(b, shift, definite), b


def largest_entry(gg: Term) -> Term:
    """max|g|, which inner products only bound."""
    size = fresh("gmax", Sign.POSITIVE if gg.numerator.sign is Sign.POSITIVE else Sign.NONNEGATIVE)
    current().assume(size * size <= gg, *size.variables)
    return size
