"""SR1 in a trust region: the direction learns from refused trials, and the search needs the length of its step."""

import math

import attrs
import numpy as np
import pytest

import optframe as of
from optframe.contracts import Direction, Path, Search, State
from optframe.criteria import GradientNorm, Iterations
from tests.compiled.objectives import X0, rosenbrock
from tests.contracts.running import both_ways


@attrs.define(eq=False)
class Steihaug(Path):
    """The conjugate gradient iterates for the model gᵀs + sᵀBs / 2, up to the distance t."""

    B: np.ndarray
    g: np.ndarray

    def leave(self, point):
        self.g[:] = point.g
        self.slope, self.dd = -math.sqrt(point.gg), 1.0
        return self

    def step(self, t):
        s, r, p = np.zeros(self.g.size), self.g.copy(), -self.g
        for _ in range(s.size):
            Bp, rr = self.B @ p, r @ r
            reach = math.sqrt((s @ p) ** 2 + (p @ p) * (t * t - s @ s))
            edge = (reach - s @ p) / (p @ p)
            if edge * (p @ Bp) <= rr:
                return s + edge * p, t / reach * p
            s, r = s + rr / (p @ Bp) * p, r + rr / (p @ Bp) * Bp
            if r @ r <= 1e-20 * (self.g @ self.g):
                break
            p = (r @ r) / rr * p - r
        return s, 0.0 * p

    def at(self, t, origin):
        s, tangent = self.step(t)
        return 1.0, s, 1.0, tangent

    def predicted(self, t):
        s = self.step(t)[0]
        return s @ (self.g + self.B @ s / 2)


@attrs.frozen
class SR1(Direction):
    """B₊ = B + r rᵀ / rᵀs with r = y − B s, from every trial, be it accepted or not."""

    def start(self, n):
        return State(path=Steihaug(np.eye(n), np.zeros(n)))

    def restart(self, state, point):
        state.path.B[:] = np.eye(point.x.size)
        return state.path.leave(point)

    def propose(self, state, point, previous):
        self.refused(state, point, previous)
        return state.path.leave(point)

    def refused(self, state, trial, point):
        s = trial.x - point.x
        r = trial.g - point.g - state.path.B @ s
        if abs(r @ s) > 1e-8 * math.sqrt((r @ r) * (s @ s)):
            state.path.B[:] += np.outer(r, r) / (r @ s)


@attrs.frozen
class TrustRegion(Search):
    def start(self):
        return State(radius=1.0)

    def run(self, state, line):
        t = line.within(state.radius)
        while line.probe(t):
            if line.decreases(t, 0.75) and line.length() > 0.8 * state.radius:
                state.radius *= 2
            elif not line.decreases(t, 0.1):
                state.radius /= 2
            if line.decreases(t, 1e-4):
                return True
            line.refuse()
            t = line.within(state.radius)
        return False


SOLVER = of.Solver(SR1(), TrustRegion(), stop=GradientNorm(1e-7) | Iterations(500))


def truncated_cg(B, g, radius):
    s, r, p = np.zeros_like(g), g, -g
    for _ in g:
        alpha = r @ r / (p @ B @ p)
        if alpha <= 0 or np.linalg.norm(s + alpha * p) >= radius:
            return s + np.roots([p @ p, 2 * s @ p, s @ s - radius**2]).max() * p
        s, old, r = s + alpha * p, r, r + alpha * B @ p
        if np.linalg.norm(r) <= 1e-10 * np.linalg.norm(g):
            break
        p = -r + (r @ r) / (old @ old) * p
    return s


def naive(x, learns_from_refusals=True):
    """The iterates, and the number of evaluations after each."""
    (f, g), B, radius = rosenbrock(x), np.eye(x.size), 1.0
    iterates, counts, calls = [x], [1], 1
    while abs(g).max() > 1e-7:
        s = truncated_cg(B, g, radius)
        (new_f, new_g), calls = rosenbrock(x + s), calls + 1
        ratio, r = (new_f - f) / (g @ s + s @ B @ s / 2), new_g - g - B @ s
        if ratio >= 0.75 and np.linalg.norm(s) > 0.8 * radius:
            radius *= 2
        elif ratio < 0.1:
            radius /= 2
        if (learns_from_refusals or ratio >= 1e-4) and abs(r @ s) > 1e-8 * np.linalg.norm(r) * np.linalg.norm(s):
            B = B + np.outer(r, r) / (r @ s)
        if ratio >= 1e-4:
            x, f, g = x + s, new_f, new_g
            iterates.append(x)
            counts.append(calls)
    return np.array(iterates), counts


@both_ways
def test_it_gives_the_iterates_of_a_naive_loop(compiled):
    expected, counts = naive(X0[:2])
    result = SOLVER.solve(rosenbrock, X0[:2], jac=True, trace="x", compiled=compiled)
    assert (result.success, result.restarts, result.events) == (True, 0, {})
    np.testing.assert_allclose(result.trace.x, expected, rtol=0, atol=1e-6)
    assert result.trace.nfev.tolist() == counts
    assert counts != naive(X0[:2], learns_from_refusals=False)[1]


def test_a_refused_trial_has_its_gradient_where_that_is_a_function_of_its_own():
    result = SOLVER.solve(lambda x: rosenbrock(x)[0], X0[:2], jac=lambda x: rosenbrock(x)[1], trace="x")
    np.testing.assert_allclose(result.trace.x, naive(X0[:2])[0], rtol=0, atol=1e-6)
    assert result.njev == result.nfev


def test_a_trial_that_is_not_finite_shrinks_the_region_and_teaches_nothing():
    def barrier(x):
        return (10 * x[0] - np.log(x[0]), 10 - 1 / x) if x[0] > 0 else (np.nan, np.full(1, np.nan))

    result = SOLVER.solve(barrier, [0.4], jac=True, trace="x")
    assert (result.success, result.events) == (True, {})
    assert (result.trace.x[1, 0], result.trace.nfev[1]) == (pytest.approx(0.15), 4)  # The radii were 1, 0.5 and 0.25.


def test_the_same_search_serves_a_ray_whose_parameter_is_not_its_length():
    result = of.Solver("steepest", TrustRegion()).solve(lambda x: (x @ x, 2 * x), [60.0, 80.0], jac=True, maxiter=4)
    assert result.x == pytest.approx(np.array([0.6, 0.8]) * (100 - 1 - 2 - 4 - 8))


def test_a_trial_cannot_be_accepted_once_it_has_been_refused():
    class Wavering(Search):
        def run(self, state, line):
            line.probe(1e-3)
            line.refuse()
            return True

    result = of.Solver(SR1(), Wavering(), recovery="strict").solve(rosenbrock, X0, jac=True)
    assert (result.status, result.nit) == (of.Status.SEARCH_FAILED, 0)
