"""Sparse Hessians from gradients, against Hessians that are worked out by hand."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import optframe as of
from optframe.contracts import Capability
from optframe.objective.definition import Objective
from optframe.objective.hessians import SparseHessian
from optframe.objective.sparsity.pattern import Pattern

pytestmark = pytest.mark.filterwarnings("error")


def grid(*sides, periodic=False, corners=False):
    """Which points of a grid are neighbours."""
    graph = sp.csr_array((1, 1))
    for m in sides:
        line = sp.eye_array(m, k=1) + periodic * sp.eye_array(m, k=m - 1)
        line = line + line.T
        graph = sp.kronsum(line, graph) + corners * sp.kron(graph, line)
    return sp.csr_array(graph.toarray())


def joined(graph, *pairs):
    dense = graph.toarray()
    for i, j in pairs:
        dense[i, j] = dense[j, i] = 1.0
    np.fill_diagonal(dense, 0.0)
    return sp.csr_array(dense)


def quartic(graph):
    """Σ (x_i − 1)² + ½ Σ x_i² x_j² over the edges. At x = 0 its Hessian is diagonal."""

    def fun(x):
        pull = graph @ (x * x)
        return np.sum((x - 1) ** 2) + 0.25 * (x * x) @ pull, 2 * (x - 1) + x * pull

    return fun


def quartic_hessian(graph, x):
    return np.diag(2 + graph @ (x * x)) + 2 * graph.toarray() * np.outer(x, x)


class Hessians:
    """An oracle, asked directly."""

    def __init__(self, fun, n, sparsity="auto", hess=None):
        objective = Objective(fun, True, hess, None, (), (n,), sparsity=sparsity)
        self.fun, self.evaluator = fun, objective.evaluator(objective.functions(), n)
        self.oracle = objective.oracle(self.evaluator, n, frozenset({Capability.HESSIAN}))

    def at(self, x):
        """The matrix, and the calls that it took."""
        before = self.evaluator.nfev
        return self.oracle.hessian(x, self.fun(x)[1]).matrix.toarray(), self.evaluator.nfev - before


def newton(fun, x0, hess_sparsity="auto", **keywords):
    return of.minimize(fun, x0, **{"method": "newton", "jac": True, **keywords}, hess_sparsity=hess_sparsity)


CHAIN = grid(40)
X = np.random.default_rng(0).uniform(0.3, 1.0, 40)
# A graph, the most calls for finding it, and the most for each Hessian.
GRAPHS = {
    "diagonal": (sp.csr_array((30, 30)), 15, 2),
    "tridiagonal": (grid(500), 20, 4),
    "band": (sum(sp.eye_array(400, k=k) for k in range(-10, 11) if k), 60, 22),
    "five points": (grid(25, 30), 30, 8),
    "nine points": (grid(25, 30, corners=True), 40, 10),
    "periodic": (grid(25, 30, periodic=True), 40, 12),
    "3-D": (grid(8, 9, 10), 45, 14),
    "3-D periodic": (grid(8, 9, 10, periodic=True), 65, 18),
    "arrow": (joined(grid(500), (170, slice(None))), 25, 5),
    "stray entries": (joined(grid(500), (17, 400), (250, 333)), 50, 7),
    "small and full": (joined(grid(5), (slice(None), slice(None))), 25, 6),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_pattern_is_found_at_a_start_where_its_entries_vanish(name):
    graph, finding, each = GRAPHS[name]
    n = graph.shape[0]
    hessians, x = Hessians(quartic(graph), n), np.random.default_rng(1).uniform(0.3, 1.0, n)
    assert hessians.at(np.zeros(n))[1] <= finding + each
    matrix, calls = hessians.at(x)
    np.testing.assert_allclose(matrix, quartic_hessian(graph, x), rtol=1e-5)
    assert np.array_equal(matrix, matrix.T)
    assert calls <= each


@pytest.mark.parametrize(("hess", "error", "calls"), [(None, 1e-6, 4), ("3-point", 1e-9, 8), ("cs", 1e-14, 4)])
def test_each_formula_has_its_accuracy_and_its_cost(hess, error, calls):
    matrix, taken = Hessians(quartic(CHAIN), 40, CHAIN, hess).at(X)
    np.testing.assert_allclose(matrix, quartic_hessian(CHAIN, X), rtol=error)
    assert taken == calls


@pytest.mark.parametrize(
    "form", [sp.triu, sp.tril, sp.csc_matrix, sp.lil_array, lambda a: a.toarray() > 0, lambda a: a.toarray().tolist()]
)
def test_a_pattern_may_be_irregular_and_come_in_any_form(form):
    graph = joined(sp.csr_array((40, 40)), *np.random.default_rng(2).integers(40, size=(50, 2)))
    matrix, calls = Hessians(quartic(graph), 40, form(graph)).at(X)
    np.testing.assert_allclose(matrix, quartic_hessian(graph, X), rtol=1e-5)
    assert calls < 15


SIZES = 10.0 ** np.random.default_rng(3).choice([-10, 0, 10], 40)
NOISE = np.random.default_rng(4)
# The units and the offset of x, a first point in those units, what spoils g, and the error that is allowed.
TRIALS = {
    "tiny": (1e-10, 0.0, X, None, 1e-5),
    "huge": (1e10, 0.0, X, None, 1e-5),
    "mixed": (SIZES, 0.0, X, None, 1e-5),
    "tiny from zero": (1e-10, 0.0, 0 * X, None, 1e-4),
    "huge from zero": (1e10, 0.0, 0 * X, None, 1e-4),
    "all small by accident": (1.0, 0.0, 1e-14 * X, None, 1e-4),
    "some small by accident": (1.0, 0.0, np.where(X > 0.6, X, 1e-17), None, 1e-4),
    "offset": (1.0, 1e10, X, None, 1e-2),
    "float32": (1.0, 0.0, X, np.float32, 1e-2),
    "noise": (1.0, 0.0, X, lambda g: g + 1e-8 * NOISE.normal(size=40), 1e-2),
    "transformed": (1.0, 0.0, X, lambda g: np.fft.ifft(np.fft.fft(g)).real, 1e-5),
}


@pytest.mark.parametrize("sparsity", ["auto", CHAIN], ids=["found", "given"])
@pytest.mark.parametrize("name", TRIALS)
def test_the_steps_suit_the_variables_and_the_gradient(name, sparsity):
    units, offset, y, spoil, error = TRIALS[name]

    def fun(x):
        z = (x - offset) / units
        return 0.1, np.float64((spoil or np.asarray)(np.exp(z) - 3.0 + CHAIN @ z)) / units

    matrix = Hessians(fun, 40, sparsity).at(offset + units * y)[0] * np.outer(units, units)
    np.testing.assert_allclose(matrix, np.diag(np.exp(y)) + CHAIN.toarray(), rtol=error)


@pytest.mark.parametrize(
    ("graph", "reason"),
    [
        (joined(grid(300), (slice(None), slice(None))), "is dense"),
        (joined(grid(900), *np.random.default_rng(5).integers(900, size=(2500, 2))), "more than 255 diagonals"),
    ],
)
def test_it_is_soon_said_that_there_is_no_pattern_to_find(graph, reason):
    hessians = Hessians(quartic(graph), graph.shape[0])
    with pytest.raises(ValueError, match=f"found no band or stencil, as .*{reason}"):
        hessians.at(np.zeros(graph.shape[0]))
    assert hessians.evaluator.nfev < 60


@pytest.mark.parametrize("far", [31, 32, 33])  # one of each colour
def test_one_entry_that_a_given_pattern_lacks_is_named_once(far):
    with pytest.warns(RuntimeWarning, match=rf"lacks the entry \((7, {far}|{far}, 7)\)") as caught:
        result = newton(quartic(joined(CHAIN, (7, far))), np.zeros(40), CHAIN, gtol=1e-8)
    assert result.success
    assert [warning.filename for warning in caught] == [__file__]


def test_noise_is_not_taken_for_an_entry():
    """Where neighbours are far apart, x_i moves g too little to stand clear of even slight noise."""
    noise = np.random.default_rng(6)

    def fun(x):
        gaps = np.diff(x)
        pull = gaps / np.hypot(0.01, gaps)
        return np.hypot(0.01, gaps).sum(), 1e-12 * noise.normal(size=40) - np.diff(pull, prepend=0.0, append=0.0)

    hessians = Hessians(fun, 40, CHAIN)
    for x in noise.uniform(0.3, 1.0, (10, 40)):
        hessians.at(x)
    assert hessians.oracle.trusted


def contact(x):
    """x_3 and x_30 push each other once their sum passes 1."""
    (f, g), depth = quartic(CHAIN)(x), max(x[3] + x[30] - 1.0, 0.0)
    g[[3, 30]] += 3.0 * depth**2
    return f + depth**3, g


def test_a_pattern_that_stops_holding_is_reported_and_widened():
    hessians, x = Hessians(contact, 40), np.ones(40)
    hessians.at(np.zeros(40))
    with pytest.warns(RuntimeWarning, match=r"gained the entry \((3, 30|30, 3)\).*widened"):
        matrix = hessians.at(x)[0]
    expected = quartic_hessian(CHAIN, x)
    expected[np.ix_([3, 30], [3, 30])] += 6.0
    np.testing.assert_allclose(matrix, expected, rtol=1e-5)


def test_a_hessian_that_turns_dense_is_reported_and_the_run_goes_on():
    def fun(x):
        (f, g), depth = quartic(CHAIN)(x), max(x.mean() - 0.5, 0.0)
        return f + depth**3, g + 3.0 * depth**2 / 40

    with pytest.warns(RuntimeWarning, match="and now the Hessian is dense"):
        assert newton(fun, np.zeros(40), gtol=1e-8).success


@pytest.mark.parametrize("hess", ["2-point", "3-point", "cs"])
def test_every_call_is_counted_and_within_the_bounds(hess):
    lower, upper, points = np.zeros(40), np.linspace(0.3, 1.0, 40), []
    lower[[0, 20]] = upper[[0, 20]]
    lower[5] = upper[5] - 1e-9

    def fun(x):
        points.append(x.real)
        return quartic(CHAIN)(x)

    bounds = np.column_stack([lower, upper])
    result = newton(fun, lower, hess=hess, bounds=bounds, gtol=1e-9)
    assert (result.success, result.nfev) == (True, len(points))
    assert ((lower <= points) & (points <= upper)).all()
    exact = newton(fun, lower, None, hess=lambda x: quartic_hessian(CHAIN, x), bounds=bounds, gtol=1e-9)
    assert result.nit <= exact.nit + 1
    np.testing.assert_allclose(result.x, exact.x, atol=1e-8)


def test_the_budget_holds_wherever_it_ends_and_the_run_can_go_on():
    for maxfev in range(1, 26, 3):
        run = of.get_solver("newton").iterate(quartic(CHAIN), X, jac=True, hess_sparsity="auto", maxfev=maxfev)
        result = run.solve()
        assert (result.status, result.nfev) == (of.Status.EVALUATION_LIMIT, maxfev)
        assert run.solve(maxfev=100, gtol=1e-8).success


def test_the_search_for_a_pattern_keeps_to_the_domain():
    def fun(x):
        f, g = quartic(CHAIN)(x)
        return f - sum(map(math.log, 1.0 - x)), g + 1.0 / (1.0 - x)

    assert newton(fun, np.full(40, 0.99), gtol=1e-8, method="newton + armijo").success


@pytest.mark.parametrize("method", ["newton", "newton-cg", "newton-spectral", "exact-gradient-path"])
def test_every_method_with_a_hessian_takes_it(method):
    result = newton(scipy.optimize.rosen, X + 0.5, jac=scipy.optimize.rosen_der, method=method, gtol=1e-8)
    np.testing.assert_allclose(result.x, 1.0, atol=1e-7)
    assert result.njev < 10 * result.nhev


def test_it_works_without_a_gradient():
    np.testing.assert_allclose(newton(scipy.optimize.rosen, X[:20] + 0.5, jac=None, gtol=1e-5).x, 1.0, atol=1e-5)


def test_the_other_entry_points_take_it():
    fun, keywords = quartic(CHAIN), {"jac": True, "tol": 1e-8}
    expected = newton(fun, X, CHAIN, **keywords)
    method, options = of.scipy_method("newton"), {"hess_sparsity": CHAIN}
    for result in (
        of.get_solver("newton").solve(fun, X, **keywords, **options),
        of.minimize(fun, X, (), "newton", True, None, None, 1e-8, **options),
        of.minimize_many(fun, [0 * X, X], method="newton", **keywords, **options).at(1),
        scipy.optimize.minimize(fun, X, method=method, options=options, **keywords),
    ):
        assert (result.nfev, result.fun) == (expected.nfev, expected.fun)


@pytest.mark.parametrize("bounds", [None, (-1.0, 0.9)])
def test_a_resumed_run_keeps_the_pattern_and_the_steps(bounds, tmp_path):
    keywords = {"jac": True, "hess_sparsity": "auto"}
    run = of.get_solver("newton").iterate(quartic(CHAIN), -X, bounds=bounds, gtol=1e-10, **keywords)
    next(run)
    run.save(tmp_path / "run.ckpt")
    resumed, result = of.resume(tmp_path / "run.ckpt", quartic(CHAIN), **keywords).solve(), run.solve()
    assert (resumed.nfev, resumed.x.tolist()) == (result.nfev, result.x.tolist())


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"hess_sparsity": grid(39)}, ValueError, r"shape \(39, 39\), where 40 variables need"),
        ({"hess_sparsity": "banded"}, ValueError, "must be 'auto' or a pattern"),
        ({"hess_sparsity": True}, TypeError, "a sparse matrix or a boolean array"),
        ({"hess_sparsity": [[1], [1, 1]]}, TypeError, "a sparse matrix or a boolean array"),
        ({"hess": np.diag}, ValueError, "hess is a function"),
        ({"hessp": np.multiply}, ValueError, "hessp is a function"),
        ({"compiled": True}, ValueError, "can only run without compiled=True"),
        ({"method": None}, RuntimeWarning, "does not use hess_sparsity"),
    ],
)
def test_a_call_that_makes_no_sense_says_why(keywords, error, message):
    with pytest.raises(error, match=message):
        newton(quartic(CHAIN), X, **keywords)


@pytest.mark.parametrize(
    "graph", [grid(150), grid(150, periodic=True), joined(grid(150), (9, slice(None)))], ids=["band", "ring", "arrow"]
)
def test_the_factors_solve_and_tell_whether_a_matrix_is_definite(graph):
    dense, b = graph.toarray() + 3.0 * np.eye(150), np.cos(np.arange(150.0))
    hessian, least = SparseHessian.of(sp.csr_array(dense)), np.linalg.eigvalsh(dense)[0]
    for margin, definite in ((1e-3, True), (1e-3, False), (-1e-3, True), (-1e-3, False), (-1e-3, True), (1.0, True)):
        x, shift = b.copy(), margin - least
        solved = hessian.solve(x, shift, definite)
        assert solved == (margin > 0 or not definite)
        if solved:
            np.testing.assert_allclose(dense @ x + shift * x, b, atol=1e-7)


def test_a_band_that_defeats_first_order_methods_takes_few_gradients():
    """CURLY10 with n = 1,000, whose least value is n times that of q⁴ − 20 q² − 0.1 q."""
    sums = sp.csr_array(sum(sp.eye_array(1000, k=k) for k in range(11)))

    def curly(x):
        q = sums @ x
        return np.sum(q**4 - 20 * q**2 - 0.1 * q), sums.T @ (4 * q**3 - 40 * q - 0.1)

    result = newton(curly, 1e-4 * np.arange(1, 1001) / 1001, gtol=1e-6, maxfev=1000)
    q = np.roots([4, 0, -40, -0.1]).max()
    assert result.success
    assert result.fun == pytest.approx(1000 * (q**4 - 20 * q**2 - 0.1 * q), rel=1e-12)


def test_a_resumed_run_that_lacks_the_pattern_warns(tmp_path):
    of.get_solver("newton").iterate(quartic(CHAIN), -X, jac=True, hess_sparsity="auto").save(tmp_path / "run.ckpt")
    with pytest.warns(of.CheckpointWarning, match="hess_sparsity"):
        of.resume(tmp_path / "run.ckpt", quartic(CHAIN), jac=True, hess="2-point")


@pytest.mark.parametrize("layout", [sp.dia_array, sp.dia_matrix])
def test_stored_zeros_on_a_diagonal_are_entries(layout):
    assert Pattern.read(layout((np.zeros((1, 4)), [1]), shape=(4, 4)), 4).structure.nnz == 10
