"""The curves of a quadratic model, against their definitions."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy import optimize, sparse

import optframe as of
from optframe import directions as d
from tests.contracts.test_trust_region import truncated_cg

ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
DEFINITE, INDEFINITE = np.array([0.1, 0.5, 2, 9, 40]), np.array([-3, -0.5, 2, 9, 40])
WEIGHTS = np.array([1.0, -2, 0.5, 3, 1])
RADII = [0.01, 0.4, 2.5, 8.0, 50.0]


def model(values, weights=WEIGHTS):
    return ROTATION @ np.diag(values) @ ROTATION.T, ROTATION @ weights


def first_step(direction, B, g, radius):
    solver = of.Solver(direction, of.searches.TrustRegion(initial_radius=radius), recovery="strict")
    run = solver.iterate(lambda x: (g @ x + x @ (B @ x) / 2, g + B @ x), 0 * g, jac=True, hess=lambda x: B, gtol=0)
    step = next(run)
    assert step.nfev == 2
    return step.x


def least_within(values, weights, radius):
    """By a root of the secular equation, in the basis of the eigenvectors."""
    if values[0] > 0 and norm(weights / values) <= radius:
        return -weights / values
    pole = max(-values[0], 0) + 1e-9
    shift = optimize.brentq(lambda s: norm(weights / (values + s)) - radius, pole, 1e9, xtol=1e-14)
    return -weights / (values + shift)


@pytest.mark.parametrize("radius", RADII)
@pytest.mark.parametrize("values", [DEFINITE, INDEFINITE], ids=["definite", "indefinite"])
@pytest.mark.parametrize("direction", [d.MoreSorensen(), d.Lanczos(forcing=1e-12)], ids=["exact", "lanczos"])
def test_an_exact_curve_minimises_the_model_within_the_radius(direction, values, radius):
    step = first_step(direction, *model(values), radius)
    np.testing.assert_allclose(step, ROTATION @ least_within(values, WEIGHTS, radius), atol=1e-7 * radius)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
def test_in_the_hard_case_an_eigenvector_makes_up_the_distance(form):
    weights = WEIGHTS * [0, 1, 1, 1, 1]
    B, g = model(INDEFINITE, weights)
    rest = -weights[1:] / (INDEFINITE[1:] + 3)
    step = ROTATION.T @ first_step(d.MoreSorensen(), form(B), g, 4.0)
    assert [abs(step[0]), *step[1:]] == pytest.approx([np.sqrt(16 - rest @ rest), *rest], abs=5e-3)


@pytest.mark.parametrize("radius", RADII)
@pytest.mark.parametrize("values", [DEFINITE, INDEFINITE], ids=["definite", "indefinite"])
def test_steihaugs_curve_gives_truncated_conjugate_gradients(values, radius):
    B, g = model(values)
    step = first_step(d.Steihaug(forcing=1e-10), B, g, radius)
    np.testing.assert_allclose(step, truncated_cg(B, g, radius), atol=1e-7 * radius)


@pytest.mark.parametrize("radius", RADII)
def test_the_dogleg_takes_scipys_step(radius):
    B, g = model(DEFINITE)
    options = {"initial_trust_radius": radius, "maxiter": 1}
    theirs = optimize.minimize(
        lambda x: (g @ x + x @ B @ x / 2, g + B @ x), 0 * g, (), "dogleg", True, lambda x: B, options=options
    )
    np.testing.assert_allclose(first_step(d.Dogleg(), B, g, radius), theirs.x, atol=1e-12 * radius)


def test_the_lanczos_curve_meets_its_residual_beyond_the_vectors_that_it_keeps():
    values, g = np.geomspace(1e-4, 1, 300), np.ones(300)
    step = first_step(d.Lanczos(forcing=1e-6), sparse.diags_array(values), g, 1e9)
    assert norm(values * step + g) <= 1e-6 * norm(g)


def test_the_gradient_flow_is_followed_as_far_as_the_radius():
    B, g = model(DEFINITE)
    assert norm(first_step(d.ExactGradientPath(), B, g, 2.5)) == pytest.approx(2.5, rel=2e-3)


def test_sr1_knows_a_quadratic_after_n_steps():
    B, g = model(DEFINITE)
    result = of.minimize(lambda x: (g @ x + x @ B @ x / 2, g + B @ x), 5 - g, jac=True, method="trust-sr1", gtol=1e-9)
    assert (result.success, result.nhev) == (True, 0)
    assert result.nfev <= 1 + 5 + 3  # the start, a trial for each variable, and a few that the radius cuts short
