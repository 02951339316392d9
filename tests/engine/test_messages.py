"""A message names the test that held, blames the wrong entries of a gradient, and advises nothing that is in use."""

import numpy as np
import pytest

import optframe as of
from optframe import Status
from tests.users import START, least_squares, rosen, rosen_gradient, solve


@pytest.mark.parametrize(
    ("keywords", "named", "unnamed"),
    [
        ({}, "local minimum", "max|g|"),
        ({"gtol": 1e-3}, "max|g| ≤ 0.001", "local minimum"),
        ({"method": "bfgs + stationary"}, "max|g| ≤ 1e-06 · min(1, max|g0|)", "local minimum"),
        ({"method": "bfgs + (target(0.5) | gradient-norm(1e-9))"}, "f ≤ 0.5", "max|g|"),
        ({"method": "bfgs + (target(-1) | gradient-norm(1e-3))"}, "max|g| ≤ 0.001", "f ≤"),
        ({"options": {"ftol": 1e-2, "gtol": 1e-12}}, "0.01", "1e-12"),
    ],
    ids=["default", "gtol", "stationary", "first of two", "second of two", "ftol"],
)
def test_only_the_test_that_held_is_named(keywords, named, unnamed):
    result = of.minimize(rosen, START, jac=rosen_gradient, **keywords)
    assert result.success
    assert named in result.message
    assert unnamed not in result.message


def test_noise_is_named_with_its_size_where_it_set_the_accuracy():
    normal = np.random.default_rng(0).normal
    message = of.minimize(lambda x: 1 + (x - 1) @ (x - 1) + 1e-5 * normal(), [3.0, -2.0]).message
    assert 2e-6 <= float(message.partition("within the noise in f, ")[2].rstrip(".")) <= 5e-5


def test_a_regular_minimum_leaves_nothing_undetermined():
    fun, jac, _ = least_squares()
    assert "undetermined" not in of.minimize(fun, np.zeros(4), jac=jac).message


def test_variables_are_named_in_the_shape_of_x():
    message = of.minimize(lambda x: 1 + np.sum((x.ravel()[:3] - 1) ** 2), np.zeros((2, 2))).message
    assert "leaves x[1, 1] undetermined" in message


def test_a_long_list_of_variables_is_cut_short():
    assert "x[6] and 13 more undetermined" in of.minimize(lambda x: 1 + (x[0] - 1) ** 2, np.zeros(20)).message


def kink(x):
    return abs(x[0] ** 2 - 2) + 2 * abs(x[1] - x[0])


def kink_gradient(x):
    return 2 * np.sign(x[1] - x[0]) * np.array([-1, 1]) + [2 * x[0] * np.sign(x[0] ** 2 - 2), 0]


@pytest.mark.parametrize(("jac", "gtol"), [(kink_gradient, 1e-9), (None, 1e-9), (None, None)])
def test_a_stall_advises_nothing_that_is_in_use(jac, gtol):
    result = of.minimize(kink, [1.0, 3.0], jac=jac, gtol=gtol)
    assert result.status is Status.STALLED
    assert ("exact gradient" in result.message) == (jac is None)
    assert "approximate-wolfe" not in result.message.partition("To go on")[2]
    assert gtol or "gtol" not in result.message


def test_a_gtol_below_the_noise_is_named_as_the_obstacle():
    result = of.minimize(least_squares()[0], np.zeros(4), gtol=1e-15)
    assert result.status is Status.STALLED
    assert "x is a local minimum" in result.message
    assert "raise gtol" in result.message


@pytest.mark.parametrize("jac", [rosen_gradient, None], ids=["exact", "differences"])
def test_a_spent_budget_advises_a_gradient_only_if_there_is_none(jac):
    result = solve(None, jac=jac, maxfev=12)
    assert "maxfev" in result.message
    assert ("exact gradient" in result.message) == (jac is None)


@pytest.mark.parametrize(
    ("wrong", "named"), [([7], "x[7]"), ([2, 17], "x[2] and x[17]"), ([0, 5, 19], "x[0], x[5] and x[19]")]
)
@pytest.mark.parametrize("mistake", [lambda g: g + 0.5, np.negative, np.zeros_like], ids=["shifted", "sign", "zero"])
def test_a_gradient_that_is_wrong_in_a_few_entries_is_blamed_by_entry(mistake, wrong, named):
    random = np.random.default_rng(0)
    a, b = random.normal(size=(60, 20)), random.normal(size=60)

    def jac(x):
        g = 2 * a.T @ (a @ x - b)
        g[wrong] = mistake(g[wrong])
        return g

    result = of.minimize(lambda x: np.sum((a @ x - b) ** 2), np.ones(20), jac=jac)
    assert result.status is Status.WRONG_GRADIENT
    assert f"it is wrong for {named}." in result.message
