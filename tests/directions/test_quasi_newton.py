import numpy as np
import pytest
from scipy.fft import dct

import optframe as of
from optframe import problems
from optframe.directions import BFGS, LBFGS
from tests.directions.steps import ROSENBROCK, assert_close, quadratic, walk

DOUBLE_WELL = problems.Problem("well", [0.01, 0.02, 1.3], lambda x: (np.sum(x**4 / 4 - x**2 / 2), x**3 - x))


def two_loop(g, pairs, initial):
    """The textbook recursion for −H g."""
    q, alphas = g.copy(), []
    for s, y in reversed(pairs):
        alphas.append(s @ q / (s @ y))
        q -= alphas[-1] * y
    r = initial * q
    for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
        r += (alpha - y @ r / (s @ y)) * s
    return -r


def updated(h, s, y):
    v = np.eye(s.size) - np.outer(y, s) / (s @ y)
    return v.T @ h @ v + np.outer(s, s) / (s @ y)


@pytest.mark.parametrize("problem", [ROSENBROCK, problems.get("penalty-1", 2500)], ids=["small", "several blocks"])
@pytest.mark.parametrize("m", [1, 3, 20])
@pytest.mark.parametrize("preconditioned", [False, True])
def test_lbfgs_is_the_two_loop_recursion(problem, m, preconditioned):
    p = np.linspace(1, 3, problem.n) if preconditioned else 1.0
    w = walk(LBFGS(m, p if preconditioned else None), problem, steps=8 if problem is ROSENBROCK else 4)
    assert_close(w.d[0], -p * w.g[0])
    for k in range(1, len(w.d)):
        pairs = list(zip(w.s[:k], w.y[:k], strict=True))[-m:]
        s, y = pairs[-1]
        assert_close(w.d[k], two_loop(w.g[k], pairs, p * (s @ y) / (y @ (p * y))), 1e-7)


@pytest.mark.parametrize("preconditioned", [False, True])
def test_pairs_in_float32_give_the_same_direction_to_six_digits(preconditioned):
    problem = problems.get("penalty-1", 2500)
    p = np.linspace(1, 3, problem.n) if preconditioned else 1.0
    w = walk(LBFGS(3, p if preconditioned else None, single_precision=True), problem, steps=2)
    s, y = w.s[0], w.y[0]
    assert_close(w.d[1], two_loop(w.g[1], [(s, y)], p * (s @ y) / (y @ (p * y))), 1e-5)


@pytest.mark.parametrize(("factor", "unit"), [(1.0, 1.0), (1e-100, 1.0), (1e100, 1.0), (1.0, 1e-50), (1.0, 1e50)])
def test_pairs_in_float32_take_the_same_steps_far_beyond_its_range(factor, unit):
    def objective(x):
        f, g = ROSENBROCK.objective(x / unit)
        return factor * f, factor * g / unit

    single, double = (
        of.minimize(objective, unit * ROSENBROCK.x0, jac=True, method=method, maxiter=8, trace="x")
        for method in ("scaled-lbfgs-float32", "scaled-lbfgs")
    )
    np.testing.assert_allclose(single.trace.x / unit, double.trace.x / unit, atol=1e-4)
    assert_close(single.hess_inv @ single.jac, double.hess_inv @ single.jac, 1e-2)


def test_lbfgs_ignores_a_pair_without_curvature():
    w = walk(LBFGS(), DOUBLE_WELL, steps=9, search=of.searches.Armijo(first_trial="path"))
    curved = np.sum(w.s * w.y, axis=1) > 0
    assert curved[0]
    assert not curved[:-1].all()
    for k in range(1, 9):
        pairs = list(zip(w.s[:k][curved[:k]], w.y[:k][curved[:k]], strict=True))
        s, y = pairs[-1]
        assert_close(w.d[k], two_loop(w.g[k], pairs, s @ y / (y @ y)))


def test_diagonal_scaling_learns_a_diagonal_hessian():
    curvatures = np.logspace(0, 8, 300)
    problem = quadratic(np.diag(curvatures), curvatures**-0.5)
    scaled, plain = (
        of.minimize(problem.objective, problem.x0, jac=True, method=method, maxfev=300, gtol=1e-6)
        for method in ("scaled-lbfgs", "lbfgs")
    )
    assert scaled.success
    assert scaled.nfev < 40
    assert not plain.success


def test_diagonal_scaling_leaves_a_rotated_problem_alone():
    """A diagonal learnt here would be noise, and would scatter the five eigenvalues."""
    rng = np.random.default_rng(0)
    rotation = dct(np.eye(300), norm="ortho")
    problem = quadratic(rotation * rng.choice([1, 30, 1e3, 1e4, 1e5], 300) @ rotation.T, rng.standard_normal(300))
    scaled, plain = (
        of.minimize(problem.objective, problem.x0, jac=True, method=method) for method in ("scaled-lbfgs", "lbfgs")
    )
    assert scaled.success
    assert scaled.nfev == plain.nfev


def test_a_learnt_diagonal_is_the_documented_one():
    units = np.logspace(0, 3, 6)

    def objective(x):
        f, g = ROSENBROCK.objective(units * x)
        return f, units * g

    w = walk(LBFGS(4, diagonal_scaling=True), problems.Problem("units", ROSENBROCK.x0 / units, objective), steps=25)
    a = b = misfit = plain_misfit = 0
    diagonal, trusted = 1, []
    for k, (s, y) in enumerate(zip(w.s[:-1], w.y[:-1], strict=True), 1):
        misfit = 0.9 * misfit + np.log(s @ (s / diagonal) * (y @ (diagonal * y)) / (s @ y) ** 2)
        plain_misfit = 0.9 * plain_misfit + np.log(s @ s * (y @ y) / (s @ y) ** 2)
        a, b = 0.9 * a + s * s / (s @ y), 0.9 * b + y * y / (s @ y)
        diagonal = np.sqrt(a / b)
        trusted.append(misfit < 0.8 * plain_misfit - 2)
        p = diagonal if trusted[-1] else 1
        pairs = list(zip(w.s[:k], w.y[:k], strict=True))[-4:]
        assert_close(w.d[k], two_loop(w.g[k], pairs, p * (s @ y) / (y @ (p * y))), 1e-5)
    assert set(trusted) == {True, False}


def test_diagonal_scaling_copes_with_variables_that_never_move():
    curvatures = np.r_[np.logspace(0, 6, 50), np.zeros(5)]
    result = of.minimize(
        quadratic(np.diag(curvatures), np.ones(55)).objective, np.ones(55), jac=True, method="scaled-lbfgs", gtol=1e-6
    )
    assert result.success
    assert result.nfev < 100
    assert list(result.x[50:]) == [1] * 5


@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.parametrize("later", [False, True])
def test_bfgs_is_the_product_form(initial, later):
    w, h = walk(BFGS(initial, later)), np.eye(6)
    for k, (g, d, s, y) in enumerate(zip(w.g, w.d, w.s, w.y, strict=False)):
        assert_close(d, -h @ g, 1e-7)
        if initial and k == 0:
            h = h * (s @ y) / (y @ y)
        if later and k > 0:
            h = h * max(1, np.sqrt(s @ np.linalg.solve(h, s) / (y @ h @ y)))
        h = updated(h, s, y)


def test_bfgs_with_exact_steps_ends_a_quadratic_in_n_steps():
    matrix = np.array([[4, 1, 0], [1, 3, -1], [0, -1, 2]])
    w = walk(BFGS(), quadratic(matrix, [1, 2, 4]), 3, of.searches.StrongWolfe(exact_on_parabolas=True))
    assert np.abs(w.x[3]).max() < 1e-12


@pytest.mark.parametrize("method", ["bfgs", "lbfgs", "scaled-lbfgs"])
def test_quasi_newton_copes_with_concave_steps(method):
    result = of.minimize(DOUBLE_WELL.objective, DOUBLE_WELL.x0, jac=True, method=f"{method} + armijo(first_trial=path)")
    assert result.success
    np.testing.assert_allclose(np.abs(result.x), 1, atol=1e-6)
