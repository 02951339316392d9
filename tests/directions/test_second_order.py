"""The directions that use the Hessian."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.linalg import expm
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import aslinearoperator

import optframe as of
from optframe import directions as d
from optframe import problems
from optframe.contracts import Point
from optframe.objective.hessians import DenseHessian
from tests.directions.steps import assert_close, quadratic, walk

DEFINITE = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
SINGULAR = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 2]])
INDEFINITE = np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 2]])
METHODS = ["newton", "newton-cg", "newton-spectral", "exact-gradient-path"]
FORMS = {
    "dense": lambda hess: {"hess": hess},
    "sparse": lambda hess: {"hess": lambda x: csr_array(hess(x))},
    "operator": lambda hess: {"hess": lambda x: aslinearoperator(hess(x))},
    "products": lambda hess: {"hessp": lambda x, v: hess(x) @ v},
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@every_form
@pytest.mark.parametrize("direction", [d.Newton(), d.TruncatedNewton(1e-12), d.ExactGradientPath()])
def test_one_step_solves_a_quadratic(direction, form):
    p = quadratic(DEFINITE, [1, 2, 4])
    assert_close(walk(direction, p, 1, **form(p.hess)).d[0], -p.x0)


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_newton_shifts_an_indefinite_hessian_just_past_its_least_eigenvalue(form):
    p = quadratic(INDEFINITE, [1, 0.5, 1])
    w = walk(d.Newton(), p, 1, of.searches.Armijo(), **FORMS[form](p.hess))
    shifts = (-w.g[0] - INDEFINITE @ w.d[0]) / w.d[0]
    assert shifts == pytest.approx([shifts[0]] * 3)
    assert 1 < shifts[0] <= 4


def test_truncated_newton_meets_its_forcing_term():
    p = quadratic(np.diag(np.logspace(0, 3, 50)), np.ones(50))
    w = walk(d.TruncatedNewton(0.1), p, 4, hess=p.hess)
    for g, step in zip(w.g, w.d, strict=False):
        assert 1e-6 < norm(p.hess(None) @ step + g) / norm(g) <= min(0.1, np.sqrt(norm(g) / norm(w.g[0])))


def test_the_adaptive_mix_is_its_formula():
    p = problems.get("tp273")
    w = walk(d.NewtonSpectral(), p, 6, hess=p.hess)
    for k, (x, g, step) in enumerate(zip(w.x, w.g, w.d, strict=False)):
        s, y = w.s[k - 1], w.y[k - 1]
        spectral = s @ y / (y @ y) if k else norm(g) / norm(p.hess(x) @ g)
        rest = 0.382 * min(1, norm(g) / norm(w.g[0]))
        assert_close(step, -(1 - rest) * np.linalg.solve(p.hess(x), g) - rest * spectral * g)


def test_a_newton_step_that_goes_uphill_is_shifted_or_as_published_dropped():
    p = quadratic(np.diag([-1, 1]), [2, 1])  # g = (−2, 1), λ = 1 and d_N = (2/(μ − 1), −1/(μ + 1))
    adaptive, fixed = (
        walk(d.NewtonSpectral(0.75, form), p, 1, of.searches.Armijo(), hess=p.hess).d[0] for form in (True, False)
    )
    newton = (adaptive - 0.25 * np.array([2, -1])) / 0.75
    assert 2 <= 2 / newton[0] + 1 == pytest.approx(-1 / newton[1] - 1)
    assert 2 / newton[0] + 1 <= 3
    assert fixed == pytest.approx([2, -1])


@pytest.mark.parametrize("matrix", [DEFINITE, SINGULAR, INDEFINITE], ids=["definite", "singular", "indefinite"])
@pytest.mark.parametrize("t", [1e-3, 0.2, 0.6])
def test_the_exact_path_is_the_flow_of_the_model(matrix, t):
    class Oracle:
        def hessian(self, x, g):
            hessian = DenseHessian.empty(3)
            hessian.matrix[:] = matrix
            return hessian

    g = np.array([1.0, -2.0, 0.5])
    origin, direction = Point(np.zeros(3), g, Oracle(), gg=g @ g), d.ExactGradientPath()
    path = direction.begin(direction.start(3), origin)

    def position(t):
        length, chord, _, _ = path.at(t, origin)
        return length * chord

    # (γ, 1) solves a linear system with this matrix, whether or not B has an inverse.
    system = np.block([[-matrix, -g[:, None]], [np.zeros((1, 4))]])
    flow = expm(path.time_at(t) * system)[:3, 3]
    assert_close(position(t), flow)
    assert path.predicted(t) == pytest.approx(g @ flow)
    difference = (position(t + 1e-6) - position(t - 1e-6)) / 2e-6
    _, _, speed, tangent = path.at(t, origin)
    assert_close(speed * tangent, difference, 1e-7)


@every_form
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["wood", "powell-singular", "beale"])  # indefinite or singular on the way
def test_a_hard_hessian_in_any_form(name, method, form):
    p = problems.get(name)
    result = of.minimize(p.objective, p.x0, jac=True, method=method, **form(p.hess))
    assert result.success
    assert result.fun < 1e-8


@every_form
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hessian", [SINGULAR, -DEFINITE, 0 * DEFINITE, np.nan * DEFINITE, np.full((3, 3), np.inf)])
def test_a_useless_hessian_only_slows_a_run(hessian, method, form):
    p = quadratic(DEFINITE, [1, 2, 4])
    with np.errstate(all="ignore"):
        result = of.minimize(p.objective, p.x0, jac=True, method=method, **form(lambda x: hessian))
    assert result.success
    assert np.abs(result.x).max() < 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_a_sparse_hessian_stays_sparse(method):
    n = 100_000  # Dense, it would take 80 GB.
    matrix = diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")

    def objective(x):
        return 0.5 * x @ (matrix @ x), matrix @ x

    result = of.minimize(objective, np.ones(n), jac=True, hess=lambda x: matrix, method=method)
    assert result.success


@pytest.mark.parametrize("method", ["newton", "newton-spectral", "exact-gradient-path"])
def test_a_missing_hessian_is_asked_for(method):
    with pytest.raises((TypeError, ValueError), match="needs the Hessian"):
        of.minimize(np.sum, [1.0], method=method)
