"""Long valleys: one of minima is a success, and one that slopes is followed, however little of that shows."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import optframe as of
from tests.users import rosen, rosen_gradient

TIMES = np.linspace(0, 4, 40)


def noisy(fun, level, seed):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) * (1 + level * rng.standard_normal())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start", [[1e-3] * 3, [550.0, 1e-3, -547.8]], ids=["near-zero", "on-the-floor"])
def test_a_slope_that_noise_hides_is_found_along_the_floor_or_called_flat(start, seed):
    """As b tends to zero, a·exp(−bt) + c tends to a straight line, along a valley whose floor lies near f = 7."""

    def misfit(p):
        with np.errstate(over="ignore"):
            return 0.01 + np.sum((p[0] * np.exp(-p[1] * TIMES) + p[2] - 3 * np.exp(-1.3 * TIMES) - 0.5) ** 2)

    result = of.minimize(noisy(misfit, 1e-4, seed), start)
    assert result.success
    assert result.x == pytest.approx([3.0, 1.3, 0.5], rel=0.02) or (start[0] > 1 and result.flat == 1)


def test_a_noisy_curved_valley_of_minima_is_a_success():
    result = of.minimize(noisy(lambda x: 1 + (x[0] * x[1] - 2) ** 2, 1e-4, 0), [1e-2, 1e-3])
    assert result.success
    assert result.x[0] * result.x[1] == pytest.approx(2.0, abs=0.1)


def test_rounding_that_hides_a_slope_gives_no_success():
    result = of.minimize(rosen, [1e10, 1e20], jac=rosen_gradient, maxfev=3000)
    assert not result.success or result.fun < 1e-8


@pytest.mark.parametrize(("n", "seed", "method"), [(3, 0, "cg"), (3, 2, "cg"), (8, 1, "lbfgs"), (8, 2, "bfgs")])
def test_a_rayleigh_quotient_has_a_valley_of_minima_that_ends_at_the_origin(n, seed, method):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((n, n))
    matrix += matrix.T
    result = of.minimize(lambda x: x @ matrix @ x / (x @ x), rng.standard_normal(n), method=method)
    assert result.success
    assert result.fun == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_the_pole_of_a_redundant_ratio_is_no_plateau(seed):
    start = np.random.default_rng(seed).uniform(0.5, 3, 3)
    result = of.minimize(lambda x: 1 + (x[0] / x[1] - 2) ** 2 + (x[2] - 1) ** 2, start)
    assert result.success
    assert "x[0] and x[1] undetermined" in result.message


@pytest.mark.parametrize("jac", [None, True])
@pytest.mark.parametrize("seed", range(4))
def test_rounding_far_along_a_flat_direction_is_no_lower_point(seed, jac):
    """The dual of a maximum-entropy problem, in which x[0] cancels but for its rounding."""
    features = np.array([[1.0, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0], [1, 0, 0]])
    means = np.array([1.0, 0.3, 0.5])

    def dual(x):
        value = logsumexp(features @ x) - means @ x
        return (value, softmax(features @ x) @ features - means) if jac else value

    start = np.random.default_rng(seed).standard_normal(3)
    result = of.minimize(dual, start, jac=jac)
    assert result.success
    assert softmax(features @ result.x) @ features == pytest.approx(means, abs=1e-6)
    assert abs(result.x[0] - start[0]) < 1


@pytest.mark.parametrize("calls", range(30, 130, 20))
def test_a_run_ends_if_f_turns_nan_for_good(calls):
    left = iter(range(calls))
    result = of.minimize(lambda x: np.nan if next(left, None) is None else rosen(x), [-1.2, 1.0])
    assert not result.success
    assert result.nfev < 5000
