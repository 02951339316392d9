"""What cannot be compiled is named, briefly."""

import attrs
import numba
import numpy as np
import pytest
import scipy.linalg

import optframe as of
from optframe.contracts import Memory, State, Stop
from tests.compiled.objectives import X0, rosenbrock


@attrs.frozen
class CallsScipy(Stop):
    def holds(self, progress):
        return scipy.linalg.norm(progress.point.g) < 1e-6


@attrs.frozen
class KeepsList(Memory):
    def start(self):
        return State(values=[])

    def update(self, state, point):
        state.values.append(point.f)
        return point.f


@attrs.frozen
class StartsWhole(Memory):
    def start(self):
        return State(last=0)

    def update(self, state, point):
        state.last = point.f
        return state.last


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"stop": CallsScipy()}, r"CallsScipy.holds cannot be compiled \(test_refusals.py, line \d+\).*norm"),
        ({"memory": KeepsList()}, "KeepsList.update cannot be compiled.*values is a list"),
        ({"memory": StartsWhole()}, "StartsWhole.update cannot be compiled.*last is assigned a float64"),
    ],
)
def test_a_part_is_named_and_still_runs_interpreted(parts, words):
    solver = of.get_solver("lbfgs").replace(**parts)
    with pytest.raises(TypeError, match=words) as caught:
        solver.solve(rosenbrock, X0, jac=True, compiled=True)
    assert len(str(caught.value).splitlines()) == 2
    np.testing.assert_allclose(solver.solve(rosenbrock, X0, jac=True).x, 1, atol=1e-5)


@numba.njit
def foreign(x):
    return scipy.linalg.norm(x), x


@pytest.mark.parametrize(
    ("fun", "keywords", "words"),
    [
        (foreign, {}, r"fun \(foreign\) cannot be compiled.*norm"),
        (rosenbrock, {"jac": None}, "pass jac=True"),
        (rosenbrock, {"args": ({"a": object()},)}, "args holds a dict"),
        (rosenbrock, {"args": (1.0,)}, r"fun \(rosenbrock\) cannot be compiled.*arguments"),
        (numba.njit(lambda x: x[0]), {}, r"jac=True expects a pair"),
        (numba.njit(lambda x: (1j * x[0], x)), {}, r"complex128.*real numbers"),
    ],
)
def test_an_objective_is_named(fun, keywords, words):
    with pytest.raises(TypeError, match=words) as caught:
        of.minimize(fun, X0, **{"jac": True, "method": "lbfgs", "compiled": True} | keywords)
    assert len(str(caught.value).splitlines()) <= 2


def test_a_gradient_of_the_wrong_size():
    with pytest.raises(ValueError, match="has 3 entries, where 4 were expected"):
        of.minimize(numba.njit(lambda x: (x[0], np.ones(3))), X0, jac=True, method="lbfgs", compiled=True)


def test_a_transposed_gradient():
    transposed = numba.njit(lambda x: (x[0, 0], np.ones((3, 2))))
    with pytest.raises(ValueError, match="another shape than x"):
        of.minimize(transposed, np.ones((2, 3)), jac=True, method="lbfgs", compiled=True)


@attrs.define
class Buffers:
    first: np.ndarray
    second: np.ndarray


@attrs.frozen
class Swaps(Stop):
    buffers: Buffers

    def holds(self, progress):
        self.buffers.first += 1.0
        self.buffers.first, self.buffers.second = self.buffers.second, self.buffers.first
        return False


def test_rebinding_an_array_is_refused_rather_than_done_differently():
    buffers = Buffers(np.zeros(1), np.zeros(1))
    with pytest.raises(ValueError, match="cannot be replaced"):
        of.get_solver("lbfgs").replace(stop=Swaps(buffers)).solve(rosenbrock, X0, jac=True, compiled=True)
    assert buffers.first[0] == 1
