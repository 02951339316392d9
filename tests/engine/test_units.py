"""On convex problems, the units and origins of f and of each variable change neither the verdict nor the answer."""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import expit

import optframe as of


def consistent_squares(clean, random):
    return lambda v: np.sum((v - clean) ** 2), lambda v: 2 * (v - clean)


def squares(clean, random):
    return consistent_squares(clean + random.normal(size=clean.size), random)


def logistic(clean, random):
    shares = random.uniform(0.1, 0.9, clean.size)
    return lambda v: np.sum(np.logaddexp(0, v) - shares * v), lambda v: expit(v) - shares


def pseudo_huber(clean, random):
    data = clean + random.normal(size=clean.size)
    return lambda v: np.sum(np.hypot(1, v - data)), lambda v: (v - data) / np.hypot(1, v - data)


LOSSES = [consistent_squares, squares, logistic, pseudo_huber]


def linear_model(loss, n, random):
    """f, g and the minimiser, in units in which all are near 1."""
    a = random.normal(size=(4 * n + 8, n)) @ (np.eye(n) + 0.5 * random.normal(size=(n, n)) / np.sqrt(n))
    value, slopes = loss(a @ random.normal(size=n), random)

    def fun(z):
        return value(a @ z)

    def jac(z):
        return a.T @ slopes(a @ z)

    return fun, jac, optimize.minimize(fun, np.zeros(n), jac=jac, method="BFGS", tol=1e-10).x


def in_other_units(loss, n, exact, random):
    """The result in random units and from random origins, and its error in the problem's own units."""
    fun, jac, minimiser = linear_model(loss, n, random)
    units, factor = 10.0 ** random.integers(-8, 9, n), 10.0 ** random.integers(-8, 9)
    shifts = [np.zeros(n), 100 * units, units * 10.0 ** random.integers(0, 7, n), np.ones(n)]
    origin, offset = random.choice(shifts) * random.normal(size=n), random.choice([0, 0, 1e3, -1e4])
    result = of.minimize(
        lambda x: factor * (offset + fun((x - origin) / units)),
        origin + units * random.normal(size=n) * (random.random() < 0.7),
        jac=(lambda x: factor * jac((x - origin) / units) / units) if exact else None,
        maxfev=4000 * n,
    )
    return result, np.abs((result.x - origin) / units - minimiser).max()


@pytest.mark.parametrize("exact", [True, False], ids=["exact", "differences"])
@pytest.mark.parametrize("loss", LOSSES)
def test_rescaling_and_shifting_change_nothing(loss, exact):
    for seed in range(25):
        random = np.random.default_rng([seed, LOSSES.index(loss)])
        result, error = in_other_units(loss, int(random.integers(1, 9)), exact, random)
        assert result.success, (seed, result.message)
        assert error < 1e-4, seed


def test_nor_do_they_with_too_many_variables_to_probe_every_direction_by_differences():
    result, error = in_other_units(squares, 55, False, np.random.default_rng(0))
    assert result.success, result.message
    assert error < 1e-4
