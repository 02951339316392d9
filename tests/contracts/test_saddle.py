"""Moré and Sorensen's curve leaves an exact saddle, where its slope is zero, under a second-order stop."""

import math

import attrs
import numba
import numpy as np
import pytest
from scipy import sparse

import optframe as of
from optframe.contracts import Capability, Direction, Path, State, Stop
from optframe.criteria import Iterations


@attrs.define(eq=False)
class Curve(Path):
    """γ(t) = t² s + t d, which predicts the change t² (gᵀs + dᵀBd / 2)."""

    s: np.ndarray
    d: np.ndarray
    change: float = 0.0

    def at(self, t, origin):
        return t, t * self.s + self.d, 1.0, 2 * t * self.s + self.d

    def predicted(self, t):
        return t * t * self.change


@attrs.frozen
class MoreSorensen(Direction):
    """s = −|B|⁻¹ g, and d is a direction of negative curvature that does not go uphill, or zero."""

    needs = frozenset({Capability.HESSIAN})

    def start(self, n):
        return State(path=Curve(np.zeros(n), np.zeros(n), scaled=True))

    def restart(self, state, point):
        path, (values, vectors) = state.path, point.hessian().spectrum(point.g)
        bend = max(-values[0], 0.0)
        path.s[:] = -((vectors @ point.g) / np.maximum(np.abs(values), 1e-8)) @ vectors
        path.d[:] = math.sqrt(bend) * (-vectors[0] if vectors[0] @ point.g > 0 else vectors[0])
        path.slope, path.dd, path.change = point.g @ path.d, bend, point.g @ path.s - bend * bend / 2
        return path

    def propose(self, state, point, previous):
        return self.restart(state, point)


@attrs.frozen
class SecondOrder(Stop):
    status = of.Status.CONVERGED
    needs = frozenset({Capability.HESSIAN})
    tolerance: float = 1e-9

    def holds(self, progress):
        point = progress.point
        return point.gmax <= self.tolerance and point.hessian().spectrum(point.g)[0][0] >= -1e-9


SOLVER = of.Solver(MoreSorensen(), "armijo(first_trial=path)", stop=SecondOrder() | Iterations(100))
SADDLE = np.zeros(4)


@numba.njit(cache=True)
def matrix(n):
    """A second difference, shifted so that its least eigenvalue is negative."""
    return 4.0 * (np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) + np.diag(np.arange(n) / n)


@numba.njit(cache=True)
def wells(x):
    """It is even, so zero is a saddle, and the two ways out of that are mirror images."""
    Ax = matrix(x.size) @ x
    return x @ Ax / 2 + np.sum(x**4), Ax + 4 * x**3


@numba.njit(cache=True)
def hessian(x):
    return matrix(x.size) + np.diag(12 * x**2)


@numba.njit(cache=True)
def product(x, v):
    return hessian(x) @ v


def naive(x):
    iterates = [x]
    while True:
        (f, g), B = wells(x), hessian(x)
        values, vectors = np.linalg.eigh(B)
        if abs(g).max() <= 1e-9 and values[0] >= -1e-9:
            return np.array(iterates)
        s = -np.linalg.solve(vectors @ np.diag(abs(values)) @ vectors.T, g)
        d = np.sqrt(max(-values[0], 0)) * vectors[:, 0]
        d, t = -d if g @ d > 0 else d, 1.0
        while wells(x + t * t * s + t * d)[0] - f > 1e-4 * t * t * (g @ s + d @ B @ d / 2):
            t /= 2
        iterates.append(x := x + t * t * s + t * d)


FORMS = {
    "hess": {"hess": hessian},
    "hessp": {"hessp": product},
    "sparse": {"hess": lambda x: sparse.csr_array(hessian(x))},
    "compiled-hess": {"hess": hessian, "compiled": True},
    "compiled-hessp": {"hessp": product, "compiled": True},
}


@pytest.mark.parametrize("form", FORMS)
def test_it_leaves_the_saddle_with_the_iterates_of_a_naive_loop(form):
    expected = naive(SADDLE)
    result = SOLVER.solve(wells, SADDLE, jac=True, trace="x", **FORMS[form])
    assert (result.success, result.restarts, result.events) == (True, 0, {})
    mirror = np.sign(result.x @ expected[-1])
    np.testing.assert_allclose(mirror * result.trace.x, expected, rtol=0, atol=1e-9)
    assert result.fun < 0 < np.linalg.eigvalsh(hessian(result.x))[0]


@pytest.mark.parametrize("form", ["hessp", "sparse"])
def test_it_leaves_a_saddle_in_more_variables_than_the_spectrum_covers(form):
    # Armijo's search compares values, and near f = −36 they cannot show the gain that a gradient below 1e-7 leaves.
    solver = SOLVER.replace(stop=SecondOrder(1e-6) | Iterations(100))
    result = solver.solve(wells, np.zeros(50), jac=True, **FORMS[form])
    assert result.success
    assert result.fun < 0 < np.linalg.eigvalsh(hessian(result.x))[0]


def test_limits_alone_let_it_leave_the_saddle():
    result = SOLVER.replace(stop="iterations(3)").solve(wells, SADDLE, jac=True, hess=hessian)
    assert (result.status, result.nit) == (of.Status.ITERATION_LIMIT, 3)


@pytest.mark.parametrize("recovery", ["rescue", "strict"])
@pytest.mark.parametrize("method", ["steepest + armijo", "lbfgs + wolfe", "spectral + fixed", "exact-gradient-path"])
def test_a_direction_that_cannot_leave_the_saddle_reports_no_success(method, recovery):
    solver = of.get_solver(method).replace(stop=SecondOrder(), recovery=recovery)
    result = solver.solve(wells, SADDLE, jac=True, hess=hessian)
    assert (result.success, result.status, result.nit) == (False, of.Status.STALLED, 0)
    assert f"the direction {method.split()[0]} has no way on" in result.message


@pytest.mark.parametrize("stop", [SecondOrder() | Iterations(5), Iterations(0) & SecondOrder()], ids=["or", "and"])
def test_a_joined_criterion_gets_the_hessian_that_it_needs(stop):
    result = of.Solver("steepest", stop=stop).solve(wells, SADDLE, jac=True, hess=hessian)
    assert result.status == of.Status.STALLED
