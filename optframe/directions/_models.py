"""The matrix B of the quadratic model gᵀs + sᵀB s / 2: the Hessian, or an estimate."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from optframe._support.limits import require_dense_fits
from optframe.contracts import Hessian, Point, Vector
from optframe.kernels import matrices
from optframe.kernels.bounds import decouple
from optframe.kernels.krylov import kept
from optframe.kernels.quasi_newton import multiply, rank_one
from optframe.kernels.vectors import dot, mix, turn

_LEAST_COSINE = 1e-8  # Of r and s. Below it the update would be huge and mostly rounding, so it is skipped.


@attrs.define(eq=False)
class TrueHessian:
    """The caller's, which has nothing to learn."""

    def hessian(self, origin: Point) -> Hessian:
        return origin.hessian()

    def settle(self, origin: Point) -> None:
        pass

    def learn(self, trial: Point, origin: Point) -> bool:
        return False

    def forget(self) -> None:
        pass


@attrs.define(eq=False)
class SymmetricRankOne:
    """B₊ = B + r rᵀ / rᵀs with r = y − B s, from B = I ‖y‖/‖s‖ at the first step. It is a `Hessian` itself."""

    whole: Vector
    matrix: Vector  # the same, with the variables that a bound holds cut out
    work: Vector
    integers: NDArray[np.int32]
    s: Vector
    r: Vector
    blank: bool = True  # B is zero

    @classmethod
    def empty(cls, n: int) -> "SymmetricRankOne":
        require_dense_fits(n, "an SR1 model", "'lbfgs', or 'trust-ncg' with the Hessian's products")
        whole, matrix, work = (np.zeros((n, n)) for _ in range(3))
        return cls(whole, matrix, work, matrices.workspace(n), np.zeros(n), np.zeros(n))

    def hessian(self, origin: Point) -> Hessian:
        return self

    def settle(self, origin: Point) -> None:
        """Become the model at this point."""
        self.matrix[:] = self.whole
        if not np.array_equal(origin.g, origin.jac):
            decouple(np.where(origin.g == origin.jac, 1.0, 0.0), self.matrix)

    def learn(self, trial: Point, origin: Point) -> bool:
        """Take in the step from `origin` to `trial`. True if that changed B."""
        s, r, was_blank = self.s, self.r, self.blank
        mix(1.0, trial.x, -1.0, origin.x, s)
        finite = np.isfinite(trial.jac) & np.isfinite(origin.jac)  # On a bound, a slope need not be.
        y = np.where(finite, trial.jac, 0.0) - np.where(finite, origin.jac, 0.0)
        length = math.sqrt(trial.ss)
        if self.blank and 0.0 < math.sqrt(trial.yy) / length < math.inf:
            np.fill_diagonal(self.whole, math.sqrt(trial.yy) / length)
            self.blank = False
        multiply(self.whole, s, r)
        rr, rs = turn(1.0, y, -1.0, r)[1], dot(r, s)
        if self.blank or not (abs(rs) > _LEAST_COSINE * math.sqrt(rr) * length and rr / abs(rs) < math.inf):
            return was_blank and not self.blank
        rank_one(self.whole, 1.0 / rs, r)
        return True

    def forget(self) -> None:
        self.whole[:] = 0.0
        self.blank = True

    def times(self, v: Vector, out: Vector) -> None:
        multiply(self.matrix, v, out)

    def solve(self, b: Vector, shift: float, definite: bool) -> bool:
        return kept(b, matrices.solve(self.matrix, shift, definite, b, self.work, self.integers))

    def extent(self) -> tuple[float, float]:
        return matrices.extent(self.matrix)

    def spectrum(self, v: Vector) -> tuple[Vector, Vector]:
        values, vectors = np.linalg.eigh(self.matrix)
        return values, vectors.T.copy()
