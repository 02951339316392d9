"""NIST's regressions against their certified values."""

import pickle

import cloudpickle
import numba
import numpy as np
import pytest
from scipy import optimize

from optframe import problems
from optframe.problems._nist import REGRESSIONS

NAMES = [name for name, _ in problems.members("nist")]
ONE_START = NAMES[1::2]


def test_each_regression_comes_from_two_starts():
    first, second = problems.get("NIST_Misra1a_1"), problems.get("nist-misra1a-2")
    assert (first.x0.tolist(), second.x0.tolist()) == ([500, 1e-4], [250, 5e-4])
    assert first.x_min.tolist() == second.x_min.tolist() == [238.94212918, 5.5015643181e-4]
    assert first.title == "NIST Misra1a, start 1"


@pytest.mark.parametrize("name", NAMES)
def test_the_certified_parameters_give_the_certified_sum(name):
    problem = problems.get(name)
    assert problem.fun(problem.x_min) == pytest.approx(problem.f_min, rel=1e-9, abs=1e-20)
    assert problem.f_min < problem.fun(problem.x0) < np.inf


@pytest.mark.parametrize("name", ONE_START)
def test_least_squares_finds_the_certified_parameters(name):
    problem, fit = problems.get(name), REGRESSIONS[name]
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    found = optimize.least_squares(fit.residuals, problem.x0, fit.jacobian, method="lm", max_nfev=5000, **tight)
    np.testing.assert_allclose(found.x, problem.x_min, rtol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_derivatives(name):
    problem = problems.get(name)
    x, steps = problem.x0, np.diag(problem.x0)  # Each variable in its own units.
    gradient = np.array([problem.objective(x + 1e-30j * step)[0].imag / 1e-30 for step in steps])
    np.testing.assert_allclose(problem.jac(x) * x, gradient, rtol=1e-10)
    hessian = np.array([(problem.jac(x + 1e-6 * step) - problem.jac(x - 1e-6 * step)) * x / 2e-6 for step in steps])
    np.testing.assert_allclose(problem.hess(x) * np.outer(x, x), hessian, rtol=1e-5, atol=1e-8 * abs(hessian).max())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ONE_START)
def test_wild_points_neither_raise_nor_warn(name):
    problem = problems.get(name)
    for value in (0, 1e200, -1e200, np.inf):
        assert problem.jac(np.full(problem.n, value)).shape == (problem.n,)


@pytest.mark.parametrize(("name", "x"), [("nist-rat42-1", [70, 900, 0.1]), ("nist-rat43-1", [700, 900, 1, 1])])
def test_the_gradient_is_finite_where_a_growth_curve_is_flat(name, x):
    assert not problems.get(name).jac(x).any()


def test_numba_compiles_the_objective():
    problem = problems.get("nist-misra1a-1")
    f, g = numba.njit(problem.objective)(problem.x0)
    np.testing.assert_allclose([f, *g], [problem.fun(problem.x0), *problem.jac(problem.x0)], rtol=1e-12)


def test_the_minimiser_is_checked_and_stays_read_only():
    problem = problems.get("nist-danwood-1")
    copy = pickle.loads(cloudpickle.dumps(problem))
    assert copy.x_min.tolist() == problem.x_min.tolist()
    assert not copy.x_min.flags.writeable
    with pytest.raises(ValueError, match="x0 has 2 entries, but x_min has 1"):
        problems.Problem("short", problem.x0, problem.objective, x_min=[1])
    with pytest.raises(ValueError, match=r"x_min\[1\] is nan"):
        problems.Problem("nan", problem.x0, problem.objective, x_min=[1, np.nan])
