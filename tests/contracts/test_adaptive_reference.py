"""Dai and Zhang's reference: it counts first trials that were accepted, and is stricter with later trials."""

import math
from collections import Counter

import attrs
import numpy as np

import optframe as of
from optframe.contracts import Memory, State
from optframe.criteria import GradientNorm, Iterations
from optframe.paths import DownhillDirection
from tests.compiled.objectives import X0, rosenbrock
from tests.contracts.running import both_ways

L, M, P = 2, 4, 3


@attrs.frozen
class DaiZhang(Memory):
    """The reference is reset after L steps without a new low, or more than P first trials accepted in a row."""

    def start(self):
        return State(values=np.full(M, -math.inf), count=0, reference=0.0, low=math.inf, high=0.0, idle=0, streak=0)

    def update(self, state, point):
        f = state.values[state.count % M] = point.f
        state.count += 1
        state.streak = state.streak + 1 if point.trials == 1 else 0
        state.high, state.idle = (f, 0) if f < state.low else (max(state.high, f), state.idle + 1)
        state.low, largest = min(state.low, f), state.values.max()
        if state.count == 1:
            state.reference = f
        if state.idle == L:
            state.reference = state.high if largest - state.low > M / L * (state.high - state.low) else largest
            state.idle = 0
        if state.streak > P and largest > f and state.reference - f >= P / M * (largest - f):
            state.reference = largest
        return state.reference

    def after_refusal(self, state, reference):
        return min(reference, state.values.max())


@attrs.frozen
class TwoPoint(DownhillDirection):
    def propose(self, state, point, previous):
        return state.path.aim(point, point.ss / point.sy if point.sy > 0 else 1.0)


SOLVER = of.Solver(TwoPoint(), "armijo(first_trial=path)", DaiZhang(), GradientNorm(1e-7) | Iterations(1000))


def naive(x):
    """The iterates, the reference at each but the last, and how often each rule made a difference."""
    f, g = rosenbrock(x)
    iterates, values, references, used = [x], [f], [], Counter()
    f_r = f_min = f_c = f
    idle, streak, t = 0, 0, 1.0
    while abs(g).max() > 1e-7:
        f_max = max(values[-M:])
        if idle == L:
            f_r, idle = f_c if (f_max - f_min) / (f_c - f_min) > M / L else f_max, 0
            used["no new low"] += 1
        if streak > P and f_max > f and (f_r - f) / (f_max - f) >= P / M:
            f_r = f_max
            used["streak"] += 1
        references.append(f_r)
        if rosenbrock(x - t * g)[0] <= f_r - 1e-4 * t * (g @ g):
            streak += 1
        else:
            streak, t = 0, t / 2
            while (value := rosenbrock(x - t * g)[0]) > min(f_max, f_r) - 1e-4 * t * (g @ g):
                used["later trial"] += value <= f_r - 1e-4 * t * (g @ g)
                t /= 2
        new_x = x - t * g
        f, new_g = rosenbrock(new_x)
        s, y, x, g = new_x - x, new_g - g, new_x, new_g
        t = s @ s / (s @ y) if s @ y > 0 else 1.0
        f_min, f_c, idle = (f, f, 0) if f < f_min else (f_min, max(f_c, f), idle + 1)
        iterates.append(x)
        values.append(f)
    return np.array(iterates), references, +used


@both_ways
def test_it_gives_the_iterates_and_references_of_a_naive_loop(compiled):
    expected, references, used = naive(X0[:2])
    assert used.keys() == {"no new low", "streak", "later trial"}
    result = SOLVER.solve(rosenbrock, X0[:2], jac=True, trace="x", compiled=compiled)
    assert (result.success, result.restarts, result.events) == (True, 0, {})
    np.testing.assert_allclose(result.trace.x, expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(result.trace.reference[:-1], references, rtol=1e-5, atol=1e-12)


def test_a_point_knows_how_many_trials_its_search_made():
    trials = []

    class Listener(Memory):
        def update(self, state, point):
            trials.append(point.trials)
            return point.f

    result = SOLVER.replace(memory=Listener()).solve(rosenbrock, X0, jac=True, maxiter=30, trace=True)
    assert trials == [0, *np.diff(result.trace.nfev)]
    assert {1, 2} <= set(trials)
