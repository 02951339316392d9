"""Bounds: the right answer, on the bound exactly, and never a call outside the box."""

import attrs
import numpy as np
import pytest
from scipy import optimize, sparse

import optframe as of
from benchmarks.box_cases import box_qp, deconvolution, factorisation, signed_logit
from optframe import Status
from optframe.contracts import Capability
from optframe.directions import SteepestDescent
from optframe.registry import DIRECTIONS, MEMORIES, SEARCHES
from tests.users import BUILT_IN, LARGE, SMALL, START, outcome, rosen, rosen_both, rosen_gradient

default = pytest.mark.parametrize("method", [SMALL, LARGE])
either_gradient = pytest.mark.parametrize("exact", [True, False], ids=["exact", "differences"])

# Rosenbrock's minimum with x ≤ 0.7 is at (0.7, 0.7²). In floating point, −1.2 + (0.7 + 1.2) is not 0.7.
BOX, SOLUTION = [(-2.0, 0.7), (-0.3, None)], [0.7, 0.49]


def fenced(function, bounds):
    """The function, which fails the test if it is called outside the box. An examination would forgive an error."""
    lower, upper = np.array(bounds, float).T

    def call(x, *rest):
        if (x.real < lower).any() or (x.real > upper).any():
            pytest.fail(f"called at {x}")
        return function(x, *rest)

    return call


def solve(method, fun=rosen, x0=START, jac=rosen_gradient, bounds=BOX, **keywords):
    jac = fenced(jac, bounds) if callable(jac) else jac
    return of.minimize(fenced(fun, bounds), x0, method=method, jac=jac, bounds=bounds, **keywords)


def hessian_for(method):
    return {"hess": "2-point"} if "hessian" in of.get_solver(method).needs else {}


@pytest.mark.parametrize("method", BUILT_IN)
def test_every_preset_keeps_bounds(method):
    centre, weights = np.array([2.0, -3.0, 0.25]), np.array([[2.0, 0.5, 0.5], [0.5, 1.0, 0.0], [0.5, 0.0, 1.0]])
    fun, jac = lambda x: 0.5 * (x - centre) @ weights @ (x - centre), lambda x: weights @ (x - centre)
    result = solve(method, fun, [-0.3, 0.4, 0.0], jac, [(-1.0, 0.7), (-0.9, 1.0), (-2.0, 2.0)], **hessian_for(method))
    assert result.success, result.message
    assert result.x[:2].tolist() == [0.7, -0.9]
    assert result.x[2] == pytest.approx(0.25 + 0.5 * 1.3, abs=1e-4)
    assert result.active_mask.tolist() == [1, -1, 0]


PARTS = [f"{name} + approximate-wolfe" for name in DIRECTIONS.names()]
PARTS += [f"cg + {name}" for name in SEARCHES.names() if name != "fixed"]
PARTS += [f"spectral + armijo + {name}" for name in MEMORIES.names()]


@pytest.mark.parametrize("method", PARTS)
def test_every_part_and_plugin_stays_inside_and_gives_no_false_success(method):
    result = solve(method, maxiter=60, **hessian_for(method))
    assert result.fun < rosen(np.array(START))
    assert not result.success or result.x == pytest.approx(SOLUTION, abs=1e-5)


@default
@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_differences_stay_inside(method, jac):
    result = solve(method, lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, jac=jac)
    assert result.success
    assert result.x[0] == 0.7
    assert result.x[1] == pytest.approx(0.49, abs=1e-7)
    assert result.jac == pytest.approx([-0.6, 0.0], abs=1e-4)
    assert "x[0] is on its bound" in result.message


@pytest.mark.parametrize("method", ["newton", "newton-cg", "newton-spectral"])
@pytest.mark.parametrize(
    "second",
    [
        {"hess": optimize.rosen_hess},
        {"hess": lambda x: sparse.csr_array(optimize.rosen_hess(x))},
        {"hessp": optimize.rosen_hess_prod},
        {"hess": "3-point"},
    ],
    ids=["dense", "sparse", "products", "differences"],
)
def test_a_newton_step_is_one_in_the_free_variables(method, second):
    bounds = [(-2.0, 0.7)] * 2 + [(-2.0, 2.0)] * 4
    second = {name: fenced(source, bounds) if callable(source) else source for name, source in second.items()}
    result = solve(method, x0=np.zeros(6), bounds=bounds, **second)
    peer = optimize.minimize(rosen_both, np.zeros(6), jac=True, bounds=bounds, tol=1e-14)
    assert result.success
    assert result.x == pytest.approx(peer.x, abs=1e-5)
    assert result.nit < 40


@default
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_dense_quadratic_ends_at_the_solution_that_it_was_built_from(method, degenerate, seed):
    case = box_qp(seed, n=30, degenerate=degenerate)
    result = of.minimize(case.objective, case.x0, method=method, jac=True, bounds=case.bounds)
    assert result.success
    assert result.x == pytest.approx(case.solution, abs=1e-5)
    assert degenerate or np.array_equal(result.active_mask, np.trunc(case.solution))


@pytest.mark.parametrize("kind", [deconvolution, factorisation, signed_logit])
def test_a_fit_with_signs_is_as_good_as_scipys(kind):
    case = kind(0)
    result = of.minimize(case.objective, case.x0, jac=True, bounds=case.bounds)
    peer = optimize.minimize(case.objective, case.x0, jac=True, bounds=case.bounds, tol=1e-15)
    assert result.success
    assert result.fun <= peer.fun * (1 + 1e-12)
    assert np.count_nonzero(result.active_mask) > case.x0.size / 10


@default
@either_gradient
@pytest.mark.parametrize(
    ("unit", "origin", "offset"), [(1e-10, 0, 0), (1e10, 0, 0), ([1e-8, 1e8], 0, 0), (1, 1e4, 0), (1, 0, 1e6)]
)
def test_units_and_offsets_do_not_matter(method, exact, unit, origin, offset):
    jac = (lambda x: rosen_gradient((x - origin) / unit) / unit) if exact else None
    bounds = origin + np.array([(-2.0, 0.7), (-0.3, 3.0)]) * np.reshape(unit, (-1, 1))
    result = solve(
        method, lambda x: offset + rosen((x - origin) / unit), origin + np.multiply(unit, START), jac, bounds
    )
    assert result.success
    assert result.x[0] == bounds[0, 1]
    assert (result.x - origin) / unit == pytest.approx(SOLUTION, abs=1e-4)


@default
@pytest.mark.parametrize("fault", ["float32", "noise"])
def test_a_rough_f_converges(method, fault):
    rng = np.random.default_rng(0)
    rough = {"float32": lambda x: rosen(x.astype(np.float32)), "noise": lambda x: rosen(x) + 1e-7 * rng.normal()}
    result = solve(method, rough[fault], jac=None)
    assert result.success
    assert result.x == pytest.approx(SOLUTION, abs=1e-3)


@default
@either_gradient
def test_a_saddle_on_a_face_or_in_a_corner_is_left(method, exact):
    jac = (lambda x: [1.0, -2.0 * x[1], -2.0 * x[2]]) if exact else None
    result = solve(method, lambda x: x[0] - x[1] ** 2 - x[2] ** 2, [0.5, 0.0, 0.0], jac, [(0, 1), (-1, 1), (0, 2)])
    assert result.success
    assert result.fun == -5.0


@either_gradient
def test_a_slope_may_be_infinite_on_a_bound_that_binds(exact):
    jac = (lambda x: [0.5 / np.sqrt(x[0]) if x[0] else np.inf, 2.0 * (x[1] - 1.0)]) if exact else None
    result = solve(None, lambda x: np.sqrt(x[0]) + (x[1] - 1.0) ** 2, [2.0, 3.0], jac, [(0, None), (None, None)])
    assert result.success
    assert result.x == pytest.approx([0.0, 1.0], abs=1e-6)


def test_a_wrong_entry_of_the_gradient_is_blamed_though_it_holds_its_variable_on_a_bound():
    result = solve(None, lambda x: x @ x, [1.0, 1.0], lambda x: 2 * x * [1, -1], [(-3, 3), (-3, 1)])
    assert result.status is Status.WRONG_GRADIENT
    assert "x[1]" in result.message


def test_f_may_fall_without_end_along_a_face():
    result = solve(None, lambda x: x[0] - x[1], [1.0, 1.0], lambda x: [1.0, -1.0], [(0, 2), (0, None)])
    assert result.status is Status.UNBOUNDED


def test_gtol_tests_the_projected_gradient():
    result = solve(None, gtol=1e-8)
    assert result.success
    assert abs(result.jac[1]) <= 1e-8 < abs(result.jac[0])


@either_gradient
def test_equal_bounds_fix_a_variable(exact):
    jac = rosen_gradient if exact else None
    result = solve(None, jac=jac, bounds=[(0.3, 0.3), (None, None)])
    assert result.success
    assert result.x == pytest.approx([0.3, 0.09], abs=1e-7)
    result = solve(None, jac=jac, bounds=[(0.3, 0.3), (2.0, 2.0)])
    assert (result.success, result.x.tolist(), result.nfev) == (True, [0.3, 2.0], 1)


def test_a_start_outside_is_moved_in():
    x0 = np.array([5.0, -5.0])
    assert solve(None, x0=x0, trace="x").trace.x[0].tolist() == [0.7, -0.3]
    assert x0.tolist() == [5.0, -5.0]


def test_workers_take_the_same_one_sided_differences():
    assert outcome(solve(None, jac=None, options={"workers": map})) == outcome(solve(None, jac=None))


def test_bounds_that_are_all_infinite_are_none():
    result = of.minimize(rosen, START, jac=rosen_gradient, bounds=[(None, np.inf)] * 2)
    assert outcome(result) == outcome(of.minimize(rosen, START, jac=rosen_gradient))


@attrs.frozen
class Needy(SteepestDescent):
    need: Capability = Capability.NO_BOUNDS

    @property
    def needs(self):
        return frozenset({self.need})


def test_a_part_that_cannot_work_in_a_box_is_refused_with_the_reason():
    solver = of.get_solver("steepest").replace(direction=Needy())
    assert solver.solve(lambda x: x @ x, START).success
    with pytest.raises(ValueError, match=r"Needy cannot keep bounds.*would clip it"):
        solver.solve(rosen, START, bounds=BOX)


def test_a_part_that_needs_curvature_is_restarted_when_a_bound_denies_it():
    solver = of.get_solver("steepest").replace(direction=Needy(Capability.CURVATURE))
    fun, jac = lambda x: 0.01 * x[1] ** 2 - 10 * x[0] ** 2, lambda x: [-20 * x[0], 0.02 * x[1]]
    result = solve(solver, fun, [0.5, 0.5], jac, [(0, 1), (-1, 1)])
    assert result.success
    assert result.events["curvature_restart"] == result.restarts > 0


def test_a_batch_solves_each_start_as_a_solve_does():
    starts = np.array([START, [3.0, 3.0], [0.0, 0.0]])
    batch = of.minimize_many(fenced(rosen_both, BOX), starts, jac=True, bounds=BOX)
    assert batch.x.tolist() == [solve(None, x0=start).x.tolist() for start in starts]
    assert batch.active_mask.tolist() == [[1, 0]] * 3


@pytest.mark.parametrize("jac", [rosen_gradient, None])
def test_a_checkpoint_holds_the_bounds(tmp_path, jac):
    path, fun = tmp_path / "run.ckpt", fenced(rosen, BOX)
    of.get_solver("lbfgs").iterate(fun, START, jac=jac, bounds=BOX).save(path)
    while next(run := of.resume(path, fun, jac=jac), None):
        run.save(path)
    assert outcome(run.result()) == outcome(solve("lbfgs", jac=jac))
    with pytest.raises(of.CheckpointError, match="other bounds"):
        of.resume(path, fun, jac=jac, bounds=(0, 1))


@either_gradient
@pytest.mark.parametrize("unit", [1e-10, 1.0, 1e10])
@pytest.mark.parametrize("diagonal", [0.0, 0.4])
def test_f_may_fall_only_if_two_variables_leave_a_corner_together(exact, unit, diagonal):
    hessian = np.array([[diagonal, -1.0, 0.0], [-1.0, diagonal, 0.0], [0.0, 0.0, 5.0]]) / unit**2
    jac = (lambda x: hessian @ x) if exact else None
    result = solve(None, lambda x: 0.5 * x @ hessian @ x, np.zeros(3), jac, [(0, unit)] * 3)
    assert result.success
    assert result.fun == pytest.approx(diagonal - 1.0)


def test_a_fit_leaves_a_start_at_which_its_parameters_hide_each_other():
    t = np.linspace(0, 5, 30)
    data = 3 * (1 - np.exp(-0.7 * t))
    result = of.minimize(lambda p: np.sum((p[0] * (1 - np.exp(-p[1] * t)) - data) ** 2), [0.0, 0.0], bounds=(0, None))
    assert result.success
    assert result.x == pytest.approx([3.0, 0.7], rel=1e-4)


@default
@either_gradient
@pytest.mark.parametrize("width", [1e-16, 1e-10, 1e-6])
@pytest.mark.parametrize("offset", [0.0, 1e6])
def test_a_narrow_interval_does_not_pass_for_noise_or_a_wrong_gradient(method, exact, width, offset):
    jac = rosen_gradient if exact else None
    result = solve(method, lambda x: offset + rosen(x), jac=jac, bounds=[(0.5, 0.5 + width), (-5, 5)])
    assert result.success, result.message
    assert result.x[1] == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize(("bounds", "words"), [((1, 1), "the bounds fix every variable"), ((1, 2), "at a corner")])
def test_no_curvature_is_claimed_where_no_variable_is_free(bounds, words):
    result = of.minimize(lambda x: (x @ x, 2 * x), [1.5, 1.5], jac=True, bounds=bounds)
    assert result.success
    assert words in result.message
