import math

import numpy as np
import pytest
import scipy.optimize

import optframe as of
from optframe.contracts import Capability
from optframe.objective.definition import Objective
from tests.users import START, Counted, rosen, rosen_gradient

X = np.array([0.7, -1.3])


def wave(x):
    return np.exp(x[0]) * np.sin(x[1])


def wave_gradient(x):
    return np.exp(x[0]) * np.array([np.sin(x[1]), np.cos(x[1])])


WAVE_HESSIAN = math.exp(0.7) * np.array([[math.sin(-1.3), math.cos(-1.3)], [math.cos(-1.3), -math.sin(-1.3)]])


def evaluator(fun, jac, n=2):
    objective = Objective(fun, jac, None, None, (), (n,))
    return objective.evaluator(objective.functions(), n)


@pytest.mark.parametrize(("jac", "error", "calls"), [("2-point", 1e-7, 3), ("3-point", 1e-10, 5), ("cs", 1e-15, 3)])
def test_each_formula_has_its_accuracy_and_its_cost(jac, error, calls):
    fun = Counted(wave)
    result = of.minimize(fun, X, jac=jac, maxiter=0)
    assert result.jac == pytest.approx(wave_gradient(X), abs=error, rel=0.0)
    assert (result.nfev, result.njev, fun.calls) == (calls, 1, calls)


@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs"])
def test_success_is_true_of_the_exact_gradient(jac):
    result = of.minimize(scipy.optimize.rosen, START, jac=jac, gtol=1e-6)
    assert result.success
    assert np.abs(rosen_gradient(result.x)).max() <= 1e-6


def test_eps_sets_the_step():
    result = of.minimize(lambda x: x[0] ** 2, [0.3], options={"eps": 0.01}, maxiter=0)
    assert result.jac == pytest.approx([0.61])


@pytest.mark.parametrize("jac", ["2-point", "3-point"])
@pytest.mark.parametrize("side", [-1.0, 1.0])
def test_at_the_edge_a_difference_is_one_sided(jac, side):
    result = of.minimize(lambda x: math.exp(x[0]) + 0.1 if side * x[0] >= 0.0 else math.nan, [0.0], jac=jac, maxiter=0)
    assert result.jac == pytest.approx([1.0], abs=1e-5)


@pytest.mark.parametrize(("offset", "unit", "accuracy"), [(0.0, 1.0, 1e-12), (1e10, 1.0, 1e-4), (0.0, 1e-10, 1e-11)])
def test_fitted_steps_are_accurate_and_know_it(offset, unit, accuracy):
    differences = evaluator(lambda x: offset + wave(x / unit), "3-point")
    differences.evaluate(unit * X, math.inf)
    assert differences.sharpen(False)
    assert differences.sharpen(False)
    error = np.abs(unit * differences.evaluate(unit * X, math.inf)[1] - wave_gradient(X)).max()
    assert error < accuracy
    assert error < 5.0 * unit * differences.error < 50.0 * accuracy


def test_no_budget_is_overrun_however_it_falls():
    def fun(x):
        return 1e6 + rosen(x)

    for limit in range(1, of.minimize(fun, [1.0, 1.0]).nfev + 1):
        counted = Counted(fun)
        result = of.minimize(counted, [1.0, 1.0], maxfev=limit)
        assert result.nfev == counted.calls <= limit


def test_the_complex_step_refuses_a_function_that_drops_it():
    with pytest.raises(TypeError, match="jac='cs' needs"):
        of.minimize(lambda x: np.sum(np.abs(x) ** 2), X, jac="cs")


@pytest.mark.parametrize(
    ("jac", "hess", "error"),
    [
        (wave_gradient, "2-point", 1e-7),
        (wave_gradient, "3-point", 1e-9),
        (wave_gradient, None, 1e-6),
        (None, "3-point", 1e-4),
    ],
)
def test_difference_hessians_match_the_formula(jac, hess, error):
    objective, source = Objective(wave, jac, hess, None, (), (2,)), evaluator(wave, jac)
    g = source.evaluate(X, math.inf)[1].copy()
    need = Capability.HESSIAN if hess else Capability.HESSIAN_PRODUCTS
    hessian, columns = objective.oracle(source, 2, frozenset({need})).hessian(X, g), np.empty((2, 2))
    for unit, column in zip(np.eye(2), columns, strict=True):
        hessian.times(unit, column)
    assert columns == pytest.approx(WAVE_HESSIAN, abs=error, rel=0.0)


@pytest.mark.parametrize("method", ["newton", "newton-cg", "newton-spectral"])
def test_newton_methods_work_from_values_alone(method):
    result = of.minimize(rosen, START, method=method, hess="2-point")
    assert result.success
    assert result.x == pytest.approx([1.0, 1.0], abs=1e-5)


@pytest.mark.parametrize(
    ("method", "hess", "units"),
    [
        ("newton", "2-point", [1e-10, 1.0]),
        ("newton", "3-point", [1e-10, 1.0]),
        ("newton", "3-point", [1.0, 1.0]),
        ("newton-cg", None, [1e-10, 1e-10]),
    ],
)
@pytest.mark.parametrize("start", [[3.0, 2.0], [1e-13, 2.0]], ids=["usual", "small-by-accident"])
def test_a_difference_hessian_suits_the_size_of_the_variables(method, hess, units, start):
    def objective(x):
        z = x / units - 1
        return 1 + np.sum(z**2 + z**4) + z[0] * z[1], (2 * z + 4 * z**3 + z[::-1]) / units

    result = of.minimize(objective, np.multiply(start, units), jac=True, hess=hess, method=method)
    assert result.success
    assert result.x / units == pytest.approx([1.0, 1.0], abs=1e-6)
    assert result.nit < 15


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("x0", [[-1.2, 1], [0, 0], [2, 2], [-1.2, 1, 1]])
def test_the_reported_gradient_is_true_where_f_vanishes(jac, x0):
    result = of.minimize(scipy.optimize.rosen, x0, jac=jac)
    np.testing.assert_allclose(result.jac, scipy.optimize.rosen_der(result.x), atol=1e-9)
