"""`curvature` against Hessians that are known by formula."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

import optframe as of
from benchmarks.report_cases import lennard_jones
from tests.engine.test_bounds import fenced
from tests.users import Counted

either_gradient = pytest.mark.parametrize("exact", [True, False], ids=["exact", "differences"])


def error(measured, true):
    """In units in which the diagonal is 1."""
    sizes = np.sqrt(np.abs(np.diag(true)))
    return np.abs((measured - true) / np.outer(sizes, sizes)).max()


@either_gradient
@pytest.mark.parametrize("x", [[1, 1, 1], [-1.2, 1, 0.5], [0, 0, 0], [1e-2, 2, 1e3]])
@pytest.mark.parametrize(("units", "offset"), [([1, 1, 1], 0), ([1e-10, 1e10, 1], 0), ([1e8] * 3, 1e4)])
def test_the_hessian_is_right_at_any_point_in_any_units(exact, x, units, offset):
    x, units = np.array(x, float), np.array(units, float)
    fun, jac = Counted(lambda y: offset + rosen(y / units)), lambda y: rosen_der(y / units) / units
    found = of.curvature(fun, x * units, jac=jac if exact else None)
    assert error(found.hessian, rosen_hess(x) / np.outer(units, units)) < 1e-3
    assert (found.flat, found.complete, found.nfev) == (0, True, fun.calls)


@either_gradient
@pytest.mark.parametrize(("unit", "flat"), [(1.0, 0), (1e8, 1)])
def test_a_variable_that_f_cannot_feel_within_its_reach_is_flat(exact, unit, flat):
    """A variable below 1 may be small by accident, and is probed farther. One at 100 is not."""
    fun, jac = lambda y: rosen(y / unit), lambda y: rosen_der(y / unit) / unit
    assert of.curvature(fun, unit * np.array([1e-6, 2, 1e3]), jac=jac if exact else None).flat == flat


@either_gradient
def test_the_gain_is_newtons_and_keeps_to_the_bounds(exact):
    fun, jac = (
        lambda x: 7 + x @ [1, 4] * (x @ [1, 4]) / 2 + x[0] ** 2,
        lambda x: (x @ [1, 4]) * np.array([1, 4]) + [2 * x[0], 0],
    )
    jac = jac if exact else None
    assert of.curvature(fun, [1.0, 2.0], jac=jac).gain == pytest.approx(41.5, rel=1e-4)
    assert of.curvature(fun, [1.0, 2.0], jac=jac, bounds=[(1, 5), (-9, 9)]).gain == pytest.approx(40.5, rel=1e-4)


@either_gradient
def test_it_stays_inside_the_bounds_and_leaves_a_fixed_variable_out(exact):
    x, bounds = np.array([0.7, 0.49, 0.3]), [(-2, 0.7), (0.49, 1), (0.3, 0.3)]
    found = of.curvature(fenced(rosen, bounds), x, jac=fenced(rosen_der, bounds) if exact else None, bounds=bounds)
    assert error(found.hessian[:2, :2], rosen_hess(x)[:2, :2]) < 1e-3
    assert np.isnan(found.hessian[2]).all()


@either_gradient
@pytest.mark.parametrize("x", [[0.0, 0.0], [2.0, 3.0]])
def test_a_curvature_that_no_axis_shows_is_found(exact, x):
    found = of.curvature(lambda x: 1 + x[0] * x[1], x, jac=(lambda x: x[::-1]) if exact else None)
    assert found.hessian == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-3)
    assert found.flat == 0


@either_gradient
@pytest.mark.parametrize("offset", [0, 1])
def test_a_curved_valley_has_its_flat_direction_at_the_end_of_a_run(exact, offset):
    fun, jac = lambda x: offset + (x.prod() - 2) ** 2, (lambda x: 2 * (x.prod() - 2) * x[::-1]) if exact else None
    result = of.minimize(fun, [1.0, 5.0], jac=jac)
    found = of.curvature(fun, result.x, jac=jac)
    assert found.flat == result.flat == 1
    assert found.flat_directions[0] @ result.x[::-1] == pytest.approx(0, abs=1e-3)


def test_a_cluster_has_six_flat_directions():
    start = 1.1 * np.array([[i % 2, i // 2 % 2, i // 4] for i in range(7)]).ravel()
    result = of.minimize(lennard_jones, start + np.random.default_rng(0).normal(0, 0.1, 21), jac=True)
    assert result.flat == of.curvature(lennard_jones, result.x, jac=True).flat == 6
    assert "with 6 flat directions" in result.message
    assert "undetermined" not in result.message


def test_noise_is_measured_and_borne():
    normal = np.random.default_rng(0).normal
    found = of.curvature(lambda x: 1 + x @ x + 1e-7 * normal(), [0.3, 0.2])
    assert 2e-8 < found.noise < 5e-7
    assert error(found.hessian, 2 * np.eye(2)) < 0.03
    single = of.curvature(lambda x: np.float32(1) + rosen(x.astype("f4")), [1.0, 1.0])
    assert error(single.hessian, rosen_hess(np.ones(2))) < 0.03


def test_named_parameters_and_args():
    found = of.curvature(
        lambda p, k: 1 + k * p["a"] ** 2 + p["b"] @ p["b"], {"a": 1.0, "b": np.ones(2), "c": 3.0}, args=(5,)
    )
    assert found.names == ("a", "b[0]", "b[1]", "c")
    assert found.hessian == pytest.approx(np.diag([10, 2, 2, 0]), abs=1e-3)
    assert np.abs(found.flat_directions) == pytest.approx(np.array([[0, 0, 0, 1]]), abs=1e-6)
    assert "1 flat direction;" in repr(found)


def test_in_many_variables_it_says_that_only_some_directions_were_measured():
    weights = np.linspace(1, 10, 5000)
    fun = lambda x: (1 + weights @ x**2 / 2, weights * x)  # noqa: E731
    found = of.curvature(fun, np.ones(5000), jac=True)
    assert (found.complete, found.hessian, found.flat) == (False, None, 0)
    assert found.gain == pytest.approx(weights.sum() / 2, rel=1e-3)
    assert "only some directions were checked" in of.minimize(fun, np.ones(5000), jac=True).message


@pytest.mark.parametrize(
    ("fun", "x", "keywords", "words"),
    [
        (lambda x: np.nan, [1.0], {}, "f is nan at x"),
        (rosen, [1.0, 1.0], {"jac": lambda x: [np.nan, 0]}, "gradient is NaN"),
        (rosen, [1.0, 3.0], {"bounds": (0, 2)}, r"x\[1\] lies outside"),
        (lambda x: x @ x if x[1] >= 1 else np.inf, [1.0, 1.0], {}, r"not finite just beside x, along x\[1\]"),
    ],
)
def test_a_point_without_a_curvature_is_refused_with_the_cause(fun, x, keywords, words):
    with pytest.raises(ValueError, match=words):
        of.curvature(fun, x, **keywords)
