"""Limited-memory BFGS."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Direction, Path, Point, Vector
from optframe.directions._preconditioner import preconditioner_field
from optframe.directions._scales import ScaleLearner
from optframe.kernels.quasi_newton import first_loop, project, remember, second_loop, two_loop
from optframe.kernels.vectors import dot, scale
from optframe.operators import InverseHessian
from optframe.parameters import flag, integer
from optframe.paths import Ray
from optframe.registry import DIRECTIONS


@attrs.define(eq=False)
class _Pairs:
    path: Ray
    pairs: Vector  # see `kernels.quasi_newton`
    table: Vector
    scales: Vector  # the rows that the learner fills
    learner: ScaleLearner
    preconditioned: bool
    count: int = 0
    gamma: float = 0.0
    diagonal: bool = False  # whether P is the D of `scales`


@DIRECTIONS.register("lbfgs")
@attrs.frozen
class LBFGS(Direction):
    """d = −H g, where H is the BFGS update of γP by the last m pairs (s, y), and γ = sᵀy / yᵀP y (Nocedal, 1980).

    A pair with sᵀy ≤ 0 has no effect.

    Parameters:
        pairs: m, how many steps are remembered. Each costs two vectors, and more of them usually save iterations.
        preconditioner: P, near the inverse Hessian: a function, a LinearOperator, a matrix or a diagonal.
        diagonal_scaling: if no P is given, learn a diagonal one from the steps, and use it while it predicts them
            better than I does. That takes three more vectors and one more pass over them.
    """

    pairs: int = integer(10, 1, 1000)
    preconditioner: Any = preconditioner_field()
    diagonal_scaling: bool = flag(False)

    def start(self, n: int) -> _Pairs:
        self.preconditioner.check(n)
        m, given = self.pairs, self.preconditioner.active()
        scales = np.zeros((3, n if self.diagonal_scaling and not given else 0))
        return _Pairs(Ray(np.zeros(n)), np.zeros((2, m, n)), np.zeros((m + 2, m)), scales, ScaleLearner(), given)

    def restart(self, state: _Pairs, point: Point) -> Path:
        path = state.path
        state.count, state.gamma, state.diagonal = 0, 0.0, False
        if state.preconditioned:
            scale(-1.0, self.preconditioner.apply(point.g), path.d)
            if path.aim(path.d, point).slope < 0.0:
                return path
        return path.downhill(point)

    def propose(self, state: _Pairs, point: Point, previous: Point) -> Path:
        curved, count = point.sy > 0.0 and point.yy > 0.0, state.count
        if curved:
            state.gamma = point.sy / point.yy
        elif not count:
            return self.restart(state, point)
        state.count += 1
        if state.preconditioned or self.diagonal_scaling:
            remember(state.pairs, state.table, count, point.x, previous.x, point.g, previous.g)
            if curved:
                self._fit(state, point, count)
            return self._aim(state, point)
        path = state.path
        path.slope, path.dd = two_loop(
            state.pairs, state.table, count, point.x, previous.x, point.g, previous.g, state.gamma, path.d
        )
        path.scaled = True
        return path

    def revise(self, state: _Pairs, point: Point) -> Path:
        if not state.count:
            return self.restart(state, point)
        project(state.pairs[0], state.count, point.g, state.table[-2])
        return self._aim(state, point)

    def inverse_hessian(self, state: _Pairs) -> InverseHessian:
        return InverseHessian(self, state)

    def _fit(self, state: _Pairs, point: Point, count: int) -> None:
        """Fit γP to the pair that follows `count` earlier ones."""
        s, y = state.pairs[0, count % self.pairs], state.pairs[1, count % self.pairs]
        if state.preconditioned:
            ypy = dot(y, self.preconditioner.apply(y))
        else:
            if not count:
                state.learner.forget(state.scales)
            ypy = state.learner.learn(state.scales, s, y, point)
        usable = 0.0 < ypy < math.inf
        state.diagonal = usable and not state.preconditioned
        if usable:
            state.gamma = point.sy / ypy

    def _aim(self, state: _Pairs, point: Point) -> Path:
        """The two loops, with P applied between them. The table holds each s_iᵀg."""
        path = state.path
        diagonal = state.scales[2] if state.diagonal else point.g[:0]
        first_loop(state.pairs, state.table, state.count, point.g, state.gamma, diagonal, path.d)
        if state.preconditioned:
            scale(1.0, self.preconditioner.apply(path.d), path.d)
            project(state.pairs[1], state.count, path.d, state.table[-1])
        path.slope, path.dd = second_loop(state.pairs, state.table, state.count, point.g, path.d)
        path.scaled = True
        return path

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        yield g.Descent(source="Nocedal")
        yield g.ImplicitSecantEquation(source="the secant equation")
        yield g.ScaleInvariant.in_company()
