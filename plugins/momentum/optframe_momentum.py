"""Nesterov's method and Anderson acceleration: directions whose steps need not go downhill."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

import optframe as of
from optframe.contracts import Direction, Path, Point, State, Vector
from optframe.parameters import flag, integer, real
from optframe.paths import Ray

__all__ = ["ANDERSON", "NESTEROV", "RESTARTED_NESTEROV", "Anderson", "Nesterov"]

_RANK_CUTOFF = 1e-10  # Singular values below this part of the largest are mostly rounding, and are left out.


@attrs.frozen
class Nesterov(Direction):
    """Nesterov's accelerated gradient method. The run's iterates x are the points at which it takes the gradient.

        u₊ = x − h g,   θ₊ = (1 + √(1 + 4θ²)) / 2,   x₊ = u₊ + (θ − 1)/θ₊ · (u₊ − u),   θ₀ = 1

    Parameters:
        step: h, which should be at most 1/L for an L-Lipschitz gradient.
        adaptive: start afresh from u₊ whenever the momentum points uphill, that is, gᵀ(u₊ − u) > 0.
    """

    step: float = real(1e-3, 0)
    adaptive: bool = flag(False)

    @property
    def descends(self) -> bool:
        return self.adaptive

    def start(self, n: int) -> State:
        # `x0` is where θ was last 1, and `age` counts the steps from there.
        return State(path=Ray(np.zeros(n)), u=np.zeros(n), theta=1.0, x0=np.zeros(n), age=0)

    def restart(self, state: State, point: Point) -> Path:
        state.u, state.theta, state.x0, state.age = point.x, 1.0, point.x, 0
        return self.propose(state, point, point)

    def propose(self, state: State, point: Point, previous: Point) -> Path:
        u = point.x - self.step * point.g
        velocity, theta = u - state.u, (1.0 + math.sqrt(1.0 + 4.0 * state.theta**2)) / 2.0
        momentum, age = (state.theta - 1.0) / theta, state.age + 1
        if self.adaptive and state.age > 0 and point.g @ velocity > 0.0:
            momentum, theta, state.x0, age = 0.0, 1.0, u, 0
        state.u, state.theta, state.age = u, theta, age
        return state.path.aim(momentum * velocity - self.step * point.g, point, scaled=True)

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def rate(step: g.Iteration) -> g.Finding:
            k, distance = step.state.age, g.length(step.state.x0 - step.minimiser, step.s_error)
            return step.next.f - step.minimum <= 2.0 * distance**2 / (self.step * (k + 2) ** 2)

        whole = g.When("t = 1 at every step", lambda step: step.constant(g.FixedStep) == 1.0)
        short = g.When("h ≤ 1/L", lambda step: self.step * step.lipschitz <= 1.0)
        yield g.Claim(
            "f(x_k) − f* ≤ 2‖x₀ − x*‖² / (h (k + 2)²), with k counted from the last restart",
            rate,
            given=(g.Convex(), g.Meets(g.FixedStep), whole, short),
        )
        if self.adaptive:
            yield g.SufficientDescent(self.step, where="c = h")


@attrs.frozen
class Anderson(Direction):
    """Anderson acceleration of the iteration x − h g. The columns of S and Y are the latest changes in x and in g.

        w = argmin ‖g − Y w‖,   x₊ = (x − S w) − h (g − Y w)

    Parameters:
        step: h, which should be at most 1/L for an L-Lipschitz gradient.
        depth: how many columns S and Y have at most.
    """

    step: float = real(1e-3, 0)
    depth: int = integer(5, 1, 1000)

    descends = False

    def start(self, n: int) -> State:
        shape = self.depth, n  # S and Y are kept transposed.
        return State(path=Ray(np.zeros(n)), S=np.zeros(shape), Y=np.zeros(shape), w=np.zeros(self.depth), count=0)

    def restart(self, state: State, point: Point) -> Path:
        state.count = 0
        return state.path.aim(-self.step * point.g, point, scaled=True)

    def propose(self, state: State, point: Point, previous: Point) -> Path:
        row = state.count % self.depth
        state.S[row], state.Y[row] = point.x - previous.x, point.g - previous.g
        state.count += 1
        S, Y = state.S[: state.count], state.Y[: state.count]
        w = state.w[: state.count] = np.linalg.lstsq(Y.T, point.g, _RANK_CUTOFF)[0]
        return state.path.aim(-(w @ S) - self.step * (point.g - w @ Y), point, scaled=True)

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        def changes(step: g.Iteration) -> tuple[Vector, Vector, float]:
            """S and Y with this step added, and a bound on the rounding error in each change of g."""
            state = step.state
            S, Y = np.vstack([state.S[: state.count], step.s]), np.vstack([state.Y[: state.count], step.y])
            reach = np.linalg.norm(step.point.x) + np.linalg.norm(S, axis=1).sum()  # No iterate there is longer.
            return S, Y, 4 * (step.s.size + 8) * g.EPSILON * step.lipschitz * reach

        def is_quadratic(step: g.Iteration) -> bool:
            S, Y, error = changes(step)
            return bool(np.linalg.norm(Y - S @ step.hessian, axis=1).max() <= error)

        def contracts(step: g.Iteration) -> g.Finding:
            factor = max(abs(1.0 - self.step * step.convexity), abs(1.0 - self.step * step.lipschitz))
            gain = 1.0 + (1.0 + factor) * np.abs(step.state.w[: step.state.count]).sum()
            return step.next.gnorm <= factor * step.gnorm + g.Rounded(0.0, gain * changes(step)[2])

        yield g.Claim(
            "‖g₊‖ ≤ max(|1 − h m|, |1 − h L|) ‖g‖, as for a plain gradient step",
            contracts,
            given=(
                g.Meets(g.FixedStep),
                g.When("t = 1", lambda step: step.t == 1.0),
                g.When("f is quadratic along this step and those that it mixes", is_quadratic),
            ),
        )


NESTEROV = of.Solver(Nesterov(), of.searches.Fixed())
RESTARTED_NESTEROV = of.Solver(Nesterov(adaptive=True), of.searches.Fixed())
ANDERSON = of.Solver(Anderson(), of.searches.Fixed())
