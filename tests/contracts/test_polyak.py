"""Polyak's step: f may stay above its lowest value for a long time, and that is no stall."""

import attrs
import numba
import numpy as np

import optframe as of
from optframe.criteria import Iterations, TargetValue
from optframe.parameters import real
from optframe.paths import DownhillDirection
from tests.contracts.running import both_ways


@attrs.frozen
class Polyak(DownhillDirection):
    """x₊ = x − (f − f*) / ‖g‖² · g."""

    minimum: float = real(0.0)

    def restart(self, state, point):
        return state.path.aim(point, (point.f - self.minimum) / point.gg if point.gg else 0.0)

    def propose(self, state, point, previous):
        return self.restart(state, point)


@numba.njit(cache=True)
def shelf(x):
    """A bowl with a shelf on its side, on which the gradient is tiny. A step from there goes very far."""
    return x[0] ** 2 * (x[0] ** 2 - 8 * x[0] / 3 + 2), 4 * x * (x - 1) ** 2


START = np.array([1.0 + 1e-9])
SOLVER = of.Solver(Polyak(), "fixed", stop=TargetValue(0.0, 1e-20) | Iterations(1000))


def naive(x):
    iterates = [x]
    while (f := shelf(x)[0]) > 1e-20:
        g = shelf(x)[1]
        iterates.append(x := x - f / (g @ g) * g)
    return np.array(iterates)


@both_ways
def test_it_gives_the_iterates_of_a_naive_loop_through_a_long_rise(compiled):
    result = SOLVER.solve(shelf, START, jac=True, trace="x", compiled=compiled)
    assert (result.success, result.restarts, result.events) == (True, 0, {})
    np.testing.assert_allclose(result.trace.x, naive(START), rtol=1e-9)
    assert (result.trace.fun[1:121] > result.trace.fun[0]).all()


def test_steps_that_never_come_down_again_are_a_stall_only_under_a_search_that_promises_descent():
    class Promising(of.searches.Fixed):
        descends = True

    def cone(x):
        return np.hypot(1, x[0]), x / np.hypot(1, x[0])

    solver = of.Solver(Polyak(minimum=-10.0), "fixed", stop="iterations(500)")  # So low a guess makes it cycle.
    result = solver.solve(cone, [1.0], jac=True, trace=True)
    assert (result.status, result.events, result.x.tolist()) == (of.Status.ITERATION_LIMIT, {}, [1.0])
    assert result.trace.fun[1:].min() > 5 * result.fun
    assert solver.replace(search=Promising()).solve(cone, [1.0], jac=True).events == {"stall": 1}
