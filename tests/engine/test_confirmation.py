"""Under the default stop, success means a local minimum: not a saddle, a plateau or a point short of one."""

import math

import numpy as np
import pytest
from scipy import optimize
from scipy.special import expit

import optframe as of
from benchmarks.fit_cases import modulus_in_pascals
from optframe import Status
from tests.users import BUILT_IN, LARGE, SMALL, START, Counted, least_squares, outcome, rosen, rosen_gradient, solve

EVERYDAY = BUILT_IN[: BUILT_IN.index("gradient-path-published")]
PUBLISHED = BUILT_IN[len(EVERYDAY) :]
CONFIRMED = "Converged to a local minimum"

pytestmark = pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning", "ignore:invalid value:RuntimeWarning")


@pytest.fixture(params=[True, False], ids=["exact", "differences"])
def minimize(request):
    """The default method, with the gradient and without it."""
    return lambda fun, jac, x0: of.minimize(fun, x0, jac=jac if request.param else None, maxfev=20_000)


def cases(names, **named):
    return pytest.mark.parametrize(names, named.values(), ids=named.keys())


def logit(a, y):
    return lambda b: np.sum(np.logaddexp(0, a @ b) - y * (a @ b)), lambda b: a.T @ (expit(a @ b) - y)


def design():
    """Features, labels that they separate, and labels that they do not."""
    random = np.random.default_rng(0)
    a = np.c_[np.ones(60), random.normal(size=(60, 3))]
    return a, 1.0 * (a @ [0.2, 1, -2, 0.5] > 0), 1.0 * (random.random(60) < expit(a @ [0.2, 1, -1, 0.5]))


FEATURES, SEPARABLE, MIXED = design()
POWELL = of.problems.get("powell-singular")
SADDLE = (lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]))


@cases(
    ("fun", "jac", "x0", "minimiser"),
    quartic=(lambda x: x[0] ** 4, lambda x: 4 * x**3, [1.0], 0),
    quartic_from_its_minimum=(lambda x: x[0] ** 4, lambda x: 4 * x**3, [0.0], 0),
    raised_quartic=(lambda x: (x[0] - 2) ** 4 + 1, lambda x: 4 * (x - 2) ** 3, [1.0], 2),
    sextic=(lambda x: np.sum((x - 1) ** 6), lambda x: 6 * (x - 1) ** 5, [3.0, -2.0], 1),
    powell=(POWELL.fun, POWELL.jac, POWELL.x0, 0),
)
def test_a_singular_minimum_is_a_success(minimize, fun, jac, x0, minimiser):
    result = minimize(fun, jac, x0)
    assert result.success
    assert result.x == pytest.approx(minimiser, abs=5e-3)


@cases(
    ("fun", "jac", "x0", "loose"),
    unused=(lambda x: (x[0] - 1) ** 2 + 1, lambda x: np.array([2 * (x[0] - 1), 0]), [3.0, 2.0], "x[1]"),
    unused_at_zero=(lambda x: rosen(x[1:]), lambda x: np.r_[0, rosen_gradient(x[1:])], [0, *START], "x[0]"),
    constant=(lambda x: 3.0, np.zeros_like, [1.0, 2.0], "x[0] and x[1]"),
    product=(lambda x: 1 + (x.prod() - 2) ** 2, lambda x: 2 * (x.prod() - 2) * x[::-1], [1.0, 5.0], "x[0] and x[1]"),
    repeated_feature=(*logit(np.c_[FEATURES, 3 * FEATURES[:, 1]], MIXED), np.zeros(5), "x[1] and x[4]"),
)
def test_a_valley_of_minima_is_a_success_that_names_what_is_undetermined(minimize, fun, jac, x0, loose):
    result = minimize(fun, jac, x0)
    assert result.success
    assert np.abs(jac(result.x)).max() < 1e-4
    assert f"leaves {loose} undetermined" in result.message


@cases(
    ("fun", "jac", "x0", "least"),
    on_the_way=(*SADDLE, [1.0, 0.0], 0),
    at_the_start=(*SADDLE, [0.0, 0.0], 0),
    maximum=(lambda x: (x @ x - 1) ** 2, lambda x: 4 * (x @ x - 1) * x, [0.0, 0.0], 0),
    product=(lambda x: (x.prod() - 2) ** 2, lambda x: 2 * (x.prod() - 2) * x[::-1], [0.0, 0.0], 0),
    inflection=(lambda x: x[0] ** 3 + x[0] ** 4, lambda x: 3 * x**2 + 4 * x**3, [0.0], -27 / 256),
    fourth_order=(
        lambda x: x[0] ** 2 - x[1] ** 4 + x[1] ** 6,
        lambda x: np.array([2 * x[0], 6 * x[1] ** 5 - 4 * x[1] ** 3]),
        [1.0, 0.0],
        -4 / 27,
    ),
    far_from_a_well=(lambda x: 1 - np.exp(-(x[0] ** 2)), lambda x: 2 * x * np.exp(-(x**2)), [10.0], 0),
)
def test_a_stationary_point_that_is_no_minimum_is_left(minimize, fun, jac, x0, least):
    result = minimize(fun, jac, x0)
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-9)


def test_leaving_a_saddle_is_counted():
    assert of.minimize(SADDLE[0], [1.0, 0.0], jac=SADDLE[1]).events["negative_curvature"] >= 1


def test_a_saddle_with_no_floor_is_unbounded(minimize):
    assert minimize(lambda x: x[0] ** 2 - x[1] ** 2, lambda x: 2 * x * [1, -1], [1.0, 0.0]).status is Status.UNBOUNDED


@cases(
    ("fun", "jac", "x0"),
    separable=(*logit(FEATURES, SEPARABLE), np.zeros(4)),
    separable_in_part=(*logit(np.c_[FEATURES, (np.arange(60) < 15) * MIXED], MIXED), np.zeros(5)),
    exponential=(lambda x: np.exp(-x[0]), lambda x: -np.exp(-x), [0.0]),
    reciprocal=(lambda x: 1 / x[0] if x[0] > 0 else np.inf, lambda x: -1 / x**2, [1.0]),
    lorentzian=(lambda x: 1 + 1 / (1 + x[0] ** 2), lambda x: -2 * x / (1 + x**2) ** 2, [1.0]),
)
def test_an_infimum_at_infinity_ends_promptly_and_says_so(minimize, fun, jac, x0):
    result = minimize(fun, jac, x0)
    assert result.status is Status.PLATEAU
    assert "infimum at infinity" in result.message
    assert result.nfev < 700 * (len(x0) + 1)


def test_a_plateau_is_named_by_the_variable_that_runs_off(minimize):
    result = minimize(lambda x: 1 + np.exp(-x[0]) + x[1] ** 2, lambda x: np.array([-np.exp(-x[0]), 2 * x[1]]), [0, 1])
    assert "along x[0]." in result.message


def well_before_a_plateau(x):
    """A slope that levels off at f = 1, with a narrow well near 1.3 that a first step from 1 jumps over."""
    z = (x[0] - 1.3) / 0.05
    return 1 + 0.05 * np.log1p(np.exp(-z / 2)) - np.exp(-z * z)


@pytest.mark.parametrize("jac", ["cs", None])
def test_a_run_retreats_from_a_plateau_that_it_jumped_onto(jac):
    result = of.minimize(well_before_a_plateau, [1.0], jac=jac)
    assert result.events["retreat"] >= 1
    assert result.success
    assert result.x == pytest.approx(1.3, abs=1e-2)


@cases(
    ("fun", "jac", "x0"),
    rosenbrock=(rosen, rosen_gradient, START),
    residual=(*least_squares()[:2], np.zeros(4)),
    large_residual=(*least_squares(1e9)[:2], np.zeros(4)),
    logit=(*logit(FEATURES, MIXED), np.zeros(4)),
)
def test_a_warm_start_is_a_success(minimize, fun, jac, x0):
    first = minimize(fun, jac, x0)
    second = minimize(fun, jac, first.x)
    assert first.success
    assert second.success
    assert second.x == pytest.approx(first.x, abs=1e-4)


@cases(
    ("fun", "jac", "noise"),
    offset=(lambda x: 1e8 + rosen(x), rosen_gradient, 1e-8),
    huge_offset=(lambda x: 1e12 + rosen(x), rosen_gradient, 1e-4),
    cancelled_offset=(lambda x: (1e8 + rosen(x)) - 1e8, rosen_gradient, 1e-8),
    six_decimals=(lambda x: round(rosen(x), 6), rosen_gradient, 1e-6),
    float32=(lambda x: rosen(x.astype("f4")), lambda x: rosen_gradient(x.astype("f4")), 1e-10),
    raised_float32=(lambda x: np.float32(1) + rosen(x.astype("f4")), lambda x: rosen_gradient(x.astype("f4")), 1e-7),
)
def test_rounding_inside_f_is_no_failure(minimize, fun, jac, noise):
    result = minimize(fun, jac, START)
    assert result.success
    assert rosen(result.x) < 30 * noise


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("in_gradient", [0.0, 1e-4])
def test_random_noise_is_no_failure(minimize, in_gradient, seed):
    normal = np.random.default_rng(seed).normal
    result = minimize(
        lambda x: rosen(x) + 1e-6 * normal(), lambda x: rosen_gradient(x) + in_gradient * normal(size=2), START
    )
    assert result.success
    assert rosen(result.x) < 3e-5


@pytest.mark.parametrize("method", [SMALL, LARGE])
def test_gtol_is_absolute_and_makes_no_further_calls(method):
    fun = Counted(rosen)
    result = solve(method, fun, gtol=1e-3, trace=True)
    assert result.success
    assert np.abs(result.jac).max() <= 1e-3
    assert fun.given[-1].tolist() == result.x.tolist()
    assert result.nfev == solve(method, gtol=0.0, maxiter=result.nit).nfev


def test_gtol_accepts_a_saddle():
    result = of.minimize(SADDLE[0], [1.0, 0.0], jac=SADDLE[1], gtol=1e-6)
    assert result.success
    assert result.fun == pytest.approx(1)


@pytest.mark.parametrize("method", [*PUBLISHED, "bfgs + strict", "lbfgs + strict"])
def test_published_and_strict_methods_stop_on_the_gradient_with_no_examination(method):
    fun = Counted(SADDLE[0])
    result = solve(method, fun, [0.7, 0.0], SADDLE[1], hess=lambda x: np.diag([2, 12 * x[1] ** 2 - 4]))
    assert result.success
    assert ("‖g‖ ≤" if method in PUBLISHED else "max|g| ≤") in result.message or "gradient is zero" in result.message
    assert not any(x[1] for x in fun.given)


@pytest.mark.parametrize("method", EVERYDAY)
def test_a_search_does_not_leap_over_basins(method):
    result = solve(method, lambda x: np.cos(x[0]), [0.1], lambda x: -np.sin(x))
    assert result.success
    assert result.x == pytest.approx(np.pi, abs=1e-5)


MODULUS = modulus_in_pascals(0)


@cases(
    ("fun", "jac", "x0", "method", "event"),
    retreat=(well_before_a_plateau, "cs", [1.0], SMALL, "retreat"),
    saddle=(*SADDLE, [1.0, 0.0], SMALL, "negative_curvature"),
    differences=(lambda x: round(least_squares()[0](x), 6), None, np.zeros(4), SMALL, "model_step"),
    model_steps=(MODULUS.fun, "cs", MODULUS.x0, SMALL, "model_step"),
    limited_memory=(MODULUS.fun, "cs", MODULUS.x0, "lbfgs", "model_step"),
)
def test_a_checkpoint_at_every_step_resumes_to_the_same_result(tmp_path, fun, jac, x0, method, event):
    path, whole = tmp_path / "run.ckpt", of.minimize(fun, x0, method=method, jac=jac)
    assert whole.events[event] >= 1
    of.get_solver(method).iterate(fun, x0, jac=jac).save(path)
    while next(run := of.resume(path, fun, jac=jac), None):
        run.save(path)
    resumed = run.result()
    assert (outcome(resumed), resumed.events, resumed.message) == (outcome(whole), whole.events, whole.message)


def bowl(n):
    curvatures = np.linspace(1, 10, n)
    return lambda x: (1 + 0.5 * curvatures @ (x - 1) ** 2, curvatures * (x - 1))


@pytest.mark.parametrize("n", [201, 20_000])
def test_the_further_calls_do_not_grow_with_n(n):
    confirmed, plain = (of.minimize(bowl(n), np.zeros(n), jac=True, method=m) for m in (None, "auto + stationary"))
    assert confirmed.message.startswith(CONFIRMED)
    assert confirmed.x == pytest.approx(1, abs=1e-5)
    assert confirmed.nfev <= plain.nfev + 30


@cases(
    ("last", "slope", "start", "status", "end"),
    saddle=(lambda t: (t * t - 1) ** 2, lambda t: 4 * t * (t * t - 1), 0.0, Status.CONVERGED, 1),
    other_units=(lambda t: (t / 1e8 - 1) ** 2, lambda t: 2e-8 * (t / 1e8 - 1), 3e8, Status.CONVERGED, 1e8),
    unused=(lambda t: 0.0, lambda t: 0.0, 2.0, Status.CONVERGED, 2),
    plateau=(lambda t: np.exp(-t), lambda t: -np.exp(-t), 0.0, Status.PLATEAU, None),
)
def test_one_odd_variable_among_hundreds_is_found(last, slope, start, status, end):
    others = bowl(300)

    def fun(x):
        f, g = others(x[:-1])
        return f + last(x[-1]), np.r_[g, slope(x[-1])]

    result = of.minimize(fun, np.r_[np.zeros(300), start], jac=True)
    assert result.status is status
    assert result.fun == pytest.approx(1, abs=1e-7)
    assert end is None or abs(result.x[-1]) == pytest.approx(end, rel=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("exp", [math.exp, np.exp], ids=["raises", "warns"])
def test_an_overflow_at_a_far_probe_does_not_cost_the_result(exp):
    events, exposure = np.array([12, 30, 0]), np.array([10.0, 15.0, 0.0])
    result = of.minimize(lambda p: sum(exposure * [exp(b) for b in p]) - events @ p, np.zeros(3))
    assert result.success
    assert result.x[:2] == pytest.approx(np.log([1.2, 2.0]), abs=1e-6)
    assert "leaves x[2] undetermined" in result.message


def test_an_error_at_a_near_probe_reaches_the_caller():
    def fun(x):
        if x[0] != 1.0:
            raise ValueError("mine")
        return 1.0, np.zeros(1)

    with pytest.raises(ValueError, match="mine"):
        of.minimize(fun, [1.0], jac=True)


@pytest.mark.parametrize(
    ("fun", "jac", "x0", "named"),
    [
        (lambda x: 1 + (x.sum() - 2) ** 2, lambda x: np.full(2, 2 * (x.sum() - 2)), [1.0, 5.0], True),
        (lambda x: math.log(math.cosh(x[0] - 3)), lambda x: np.tanh(x - 3), [0.0], False),
        (lambda x: 1e10 + 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, None, [-1.2, 1.0], False),
    ],
    ids=["valley", "rounding", "offset"],
)
def test_variables_are_called_undetermined_only_where_they_are(fun, jac, x0, named):
    result = of.minimize(fun, x0, jac=jac)
    assert result.success
    assert ("undetermined" in result.message) is named


def test_a_run_that_diverges_until_rounding_hides_the_slope_is_no_success():
    with np.errstate(all="ignore"):
        result = of.minimize(rosen, [-1.2, 1.0], jac=rosen_gradient, method="steepest + fixed(0.1)", maxfev=3000)
    assert not result.success


@pytest.mark.parametrize("n", [201, 10_000])
def test_one_way_down_from_a_saddle_is_found_among_many_variables(n):
    weights, centre = np.logspace(0, 2, n), np.random.default_rng(0).normal(size=n)

    def fun(x):
        g = weights * (x - centre)
        f = 0.5 * g[1:] @ (x - centre)[1:] + x[0] ** 4 / 4 - x[0] ** 2 / 2
        g[0] = x[0] ** 3 - x[0]
        return f, g

    result = of.minimize(fun, np.zeros(n), jac=True)
    assert result.success
    assert result.fun == pytest.approx(-0.25)


@pytest.mark.parametrize("start", [[1e5, 1e5], [-7e4, 9e4], [3e3, -8e3]])
def test_a_far_start_does_not_loosen_the_test_where_f_vanishes(start):
    result = of.minimize(rosen, start, jac=rosen_gradient, method="cg", maxfev=6000)
    assert not result.success or result.x == pytest.approx([1.0, 1.0], abs=1e-4)


@pytest.mark.parametrize("method", ["gradient-path", "cg", "lbfgs"])
def test_a_minimum_that_is_small_only_beside_the_start_is_confirmed_promptly(method):
    penalty = of.problems.get("mgh23", 100)  # f falls from 1e11 to 9e-4.
    result = of.minimize(penalty.objective, penalty.x0, jac=True, method=method, maxfev=5000)
    assert result.success
    assert result.fun == pytest.approx(9.0249e-4, rel=1e-5)


def test_a_budget_that_cuts_the_examination_short_says_so():
    result = of.minimize(lambda x: np.sum((x - 1) ** 2) + 1, np.zeros(40), maxfev=400)
    assert not result.success
    assert "ran out while it was examined" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_an_enormous_first_value_is_no_cause_of_failure_without_a_gradient(seed):
    random = np.random.default_rng(seed)
    age = random.uniform(20, 80, 200)
    counts = random.poisson(np.exp(0.5 + 0.03 * age))
    with np.errstate(all="ignore"):
        result = of.minimize(lambda p: np.sum(np.exp(p[0] + p[1] * age) - counts * (p[0] + p[1] * age)), [1.0, 1.0])
    assert result.success
    assert np.exp(result.x[0] + result.x[1] * age).sum() == pytest.approx(counts.sum(), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_steps_that_the_noise_alone_accepts_lead_to_an_examination(seed):
    """In float32, Newton's steps go on being accepted at the minimum, where g is far above any tolerance."""
    targets = np.linspace(0.5, 2, 30)

    def single(x):
        x = x.astype(np.float32)
        return np.sum(np.exp(x) - targets.astype(np.float32) * x) * 7, 7 * (np.exp(x) - targets)

    x0 = np.random.default_rng(seed).uniform(0.2, 1, 30)
    result = of.minimize(single, x0, jac=True, hess=lambda x: np.diag(7 * np.exp(x)), method="newton")
    assert result.success
    assert result.x == pytest.approx(np.log(targets), abs=1e-5)
    assert result.nit < 40


@pytest.mark.parametrize("seed", [12, 16, 19, 20])
def test_slow_convergence_to_a_strict_minimum_is_no_plateau(seed):
    """Rosenbrock's function in four variables has a second minimum, where f is 3.7014."""
    x0, timid = np.random.default_rng(seed).normal(size=4), lambda x: optimize.rosen_hess(x) + 50 * np.eye(4)
    for keywords in ({"method": "gbb"}, {"method": "trust-exact", "hess": timid}):
        assert of.minimize(optimize.rosen, x0, jac=optimize.rosen_der, **keywords).success


def test_a_gradient_that_is_truncated_to_zero_is_blamed():
    centre, weights = np.array([1, 2, 3]), np.array([1, 5, 20])
    result = of.minimize(
        lambda x: weights @ (x - centre) ** 2, [0, 0, 0], jac=lambda x: np.trunc(2 * weights * (x - centre))
    )
    assert result.status is Status.WRONG_GRADIENT
