"""A run says truly why it ended: no false success, no false blame, and no slow ending."""

import math

import numpy as np
import pytest

import optframe as of
from optframe import Status
from tests.users import LARGE, SMALL, START, least_squares, rosen, rosen_gradient, rosen_single, solve

default = pytest.mark.parametrize("method", [SMALL, LARGE])
varied = pytest.mark.parametrize("method", ["bfgs", "lbfgs", "wyl", "newton", "newton-cg", "gbb", "memory-gradient"])
either_gradient = pytest.mark.parametrize("exact", [True, False], ids=["exact", "differences"])


@default
@either_gradient
@pytest.mark.parametrize(
    ("factor", "offset", "unit", "origin"),
    [
        *((factor, 0.0, 1.0, 0.0) for factor in (1e-100, 1e-30, 1e5, 1e30, 1e100)),
        *((1.0, offset, 1.0, 0.0) for offset in (1e3, 1e6, -1e6)),
        *((1.0, 0.0, unit, 0.0) for unit in (1e-12, 1e-6, 1e6, 1e12)),
        *((1.0, 0.0, 1.0, origin) for origin in (1e3, 1e6)),
    ],
)
def test_the_units_of_f_and_x_do_not_matter(method, exact, factor, offset, unit, origin):
    def jac(x):
        return factor * rosen_gradient((x - origin) / unit) / unit

    x0 = origin + unit * np.array(START)
    result = solve(method, lambda x: offset + factor * rosen((x - origin) / unit), x0, jac if exact else None)
    assert result.success
    assert (result.x - origin) / unit == pytest.approx([1.0, 1.0], abs=1e-3)
    assert result.nfev < (400 if exact else 3000)


@default
@either_gradient
@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e4, 1e8])
@pytest.mark.parametrize("distance", [0.0, 1e-7, 1.0])
def test_a_warm_start_converges(method, exact, scale, distance):
    fun, jac, minimiser = least_squares(scale)
    result = solve(method, fun, minimiser + distance, jac if exact else None)
    assert result.success
    assert result.x == pytest.approx(minimiser, abs=1e-5)
    assert result.nfev < (400 if exact else 1000)


@default
@pytest.mark.parametrize("offset", [1e12, 1e16, 1e20])
@pytest.mark.parametrize("x0", [START, (-300.0, 1.0)])
def test_differences_that_drown_are_no_success(method, offset, x0):
    result = solve(method, lambda x: offset + rosen(x), x0, None)
    assert not result.success or rosen(result.x) < 10 * np.spacing(offset)
    assert result.nfev < 5000


@default
@pytest.mark.parametrize("gtol", [None, 1e-5])
def test_a_coarsely_rounded_f_is_not_taken_for_flat(method, gtol):
    result = solve(method, lambda x: round(rosen(x) / 7.0, 3), jac=None, gtol=gtol)
    assert rosen(result.x) < 5.0


@default
def test_differences_find_a_minimum_that_lies_within_a_step_of_the_edge(method):
    result = solve(method, lambda x: 1e8 * x[0] - math.log(x[0]) if x[0] > 0.0 else math.nan, [0.5], None)
    assert result.x == pytest.approx([1e-8], rel=1e-4, abs=0.0)


@varied
@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: (1e8 + rosen(x)) - 1e8, rosen_gradient),
        (lambda x: rosen(x) + 1e-4 * math.sin(1e15 * x[0] + 3e14 * x[1]), rosen_gradient),
        (lambda x: float(rosen_single(x)) / 3.0, lambda x: rosen_gradient(x.astype(np.float32)) / 3.0),
        (
            lambda x: abs(x[0] - 0.3) + abs(x[1] - x[0]),
            lambda x: np.sign(x[1] - x[0]) * np.array([-1, 1]) + [np.sign(x[0] - 0.3), 0],
        ),
    ],
    ids=["cancellation", "noise", "hidden-float32", "kinks"],
)
def test_a_right_gradient_is_not_blamed(method, fun, jac):
    assert solve(method, fun, jac=jac, maxiter=2000).status is not Status.WRONG_GRADIENT


@default
@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (rosen, lambda x: rosen_gradient(x) * [1.0, -1.0]),
        (rosen, lambda x: rosen_gradient(x)[::-1]),
        (lambda x: rosen(x) + 0.5 * x @ x, rosen_gradient),
        (lambda x: 1e6 + rosen(x), lambda x: -rosen_gradient(x)),
        (lambda x: 0.0, rosen_gradient),
    ],
    ids=["one-sign", "swapped", "term-missing", "large-f", "f-ignores-x"],
)
def test_a_wrong_gradient_is_blamed(method, fun, jac):
    assert solve(method, fun, jac=jac).status is Status.WRONG_GRADIENT


@pytest.mark.parametrize("method", ["fr-wolfe", "ls-wolfe", "steepest-wolfe"])
def test_a_search_whose_steps_are_too_short_to_move_x_is_no_success(method):
    fun, jac = lambda x: rosen(x / 1e8), lambda x: rosen_gradient(x / 1e8) / 1e8
    result = solve(method, fun, 1e8 * np.array(START), jac, maxiter=100)
    assert not result.success or result.fun < 1e-6


def test_a_kink_is_no_success_however_steep_the_start():
    def fun(x):
        return max(x[0] - 0.3, 2.0 * (0.3 - x[0])) + max(x[0] - 1.0, 0.0) ** 4

    def jac(x):
        return [(1.0 if x[0] > 0.3 else -2.0) + 4.0 * max(x[0] - 1.0, 0.0) ** 3]

    result = of.minimize(fun, [1000.0], jac=jac)
    assert result.status is Status.STALLED
    assert result.x == pytest.approx([0.3])


@default
@either_gradient
def test_the_edge_of_the_domain_is_named(method, exact):
    jac = (lambda x: [1.0, 2.0 * x[1]]) if exact else None
    result = solve(method, lambda x: x[0] + x[1] ** 2 if x[0] >= 0.0 else math.nan, [1.0, 1.0], jac)
    assert result.status is Status.DOMAIN_EDGE
    assert 0.0 <= result.x[0] < 1e-6


@varied
def test_a_far_minimum_is_not_called_unbounded(method):
    result = solve(method, lambda x: 1e-12 * x[0] ** 2 - x[0], [0.0], lambda x: 2e-12 * x - 1.0)
    assert result.success
    assert result.x == pytest.approx([5e11], rel=1e-5)


@varied
def test_a_run_leaves_a_saddle(method):
    fun, jac = lambda x: (x[0] ** 2 - 1.0) ** 2 + x[1] ** 2, lambda x: [4.0 * x[0] * (x[0] ** 2 - 1.0), 2.0 * x[1]]
    assert np.abs(solve(method, fun, [1e-3, 1.0], jac).x) == pytest.approx([1.0, 0.0], abs=1e-5)
    fun, jac = lambda x: x[0] ** 2 - x[1] ** 2, lambda x: [2.0 * x[0], -2.0 * x[1]]
    assert solve(method, fun, [1.0, 1e-3], jac).status is Status.UNBOUNDED
