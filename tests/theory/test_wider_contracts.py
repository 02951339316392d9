"""`verify` and `audit` on fixed steps, paths that are aimed anew, level curves and two references."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

import optframe as of
from optframe import guarantees as g
from optframe.theory import History, LogSumExp, Quadratic, Ripples, Verdict, Visit, audit, replay, verify
from tests.theory import wider
from tests.theory.finding import outcome, refuted

pytestmark = pytest.mark.usefixtures("no_edges")

START = [-1.2, 1.0]
BOWL = Quadratic(start=(1.0, 2.0), eigenvalues=(1.0, 5.0))
LEVEL_SEARCHES = ["armijo", "interpolating-armijo", "goldstein", "wolfe", "wolfe(curvature=0.1)", "strong-wolfe"]


def recording(read):
    """A claim that notes something of each iteration, and the notes."""
    notes = []
    return g.Claim("noted", lambda step: notes.append(read(step))), notes


@pytest.mark.parametrize(
    "subject",
    [
        "fixed",
        "spectral + fixed",
        "lbfgs + fixed + window(3)",
        "lbfgs + strict",
        "cg(beta=prp) + armijo + strict",
        of.Solver(wider.HeavyBall(), "fixed"),
        wider.SR1(),
        of.Solver(wider.SR1(), wider.TrustRegion()),
        wider.TrustRegion(),
        wider.MoreSorensen(),
        of.Solver(wider.MoreSorensen(), "armijo"),
        wider.SecondChance(),
        of.Solver("spectral", "armijo", wider.Lenient()),
    ],
    ids=lambda subject: str(subject)[:60],
)
def test_a_true_method_passes(subject):
    verify(subject, examples=20).require()


def test_a_lemma_about_rays_does_not_apply_to_a_solver_that_has_only_curves():
    solver, convex = of.Solver(wider.MoreSorensen(), "wolfe"), of.theory.generators.quadratics(n=2)
    report = verify(solver, examples=10, problems=convex).require()
    assert outcome(report, "Zoutendijk").verdict is outcome(report, "the search ends").verdict is Verdict.INAPPLICABLE
    assert not verify(solver, g.Zoutendijk(1e-9), examples=2, steps=1, problems=convex).ok


@pytest.mark.parametrize(
    "solver",
    [
        of.Solver(wider.HeavyBall(), "fixed(0.01)"),
        of.Solver(wider.SR1(), wider.TrustRegion()),
        of.Solver(wider.MoreSorensen(), "wolfe"),
        of.Solver("spectral", "armijo", wider.SecondChance()),
        of.get_solver("cg(beta=prp) + armijo + strict"),
    ],
    ids=["fixed", "refused", "level", "references", "strict"],
)
def test_an_audit_finds_nothing_and_changes_nothing(solver):
    keywords = {"jac": rosen_der, "maxiter": 40} | ({"hess": rosen_hess} if "hessian" in solver.needs else {})
    watched, plain = audit(solver, rosen, START, **keywords).require().result, solver.solve(rosen, START, **keywords)
    np.testing.assert_array_equal(watched.x, plain.x)
    assert (watched.nfev, watched.status, watched.events) == (plain.nfev, plain.status, plain.events)


@pytest.mark.parametrize("subject", ["strict", "rescue"])
def test_a_recovery_policy_is_refused_with_advice(subject):
    with pytest.raises(TypeError, match=r"is a recovery policy.*verify a solver"):
        verify(subject)


@pytest.mark.parametrize(
    ("subject", "example"),
    [
        (of.Solver(wider.DeclaredUphill(), "fixed(0.1)"), BOWL),
        (wider.DeclaredUphill(), History([Visit([1.0 + k]) for k in range(6)])),
    ],
    ids=["function", "history"],
)
def test_an_uphill_path_that_is_searched_is_seen_once(subject, example):
    claim, seen = recording(lambda step: (step.number, step.downhill, step.accepted))
    replay(subject, example, claim, steps=5)
    assert seen == [(number, False, True) for number in range(5)]


def test_each_aim_of_a_path_is_an_iteration_with_its_own_trials_and_tangent():
    claim, seen = recording(lambda step: (step.reaimed, step.accepted, len(step.trials), step.d, step.path.d.copy()))
    result = audit(
        of.Solver(wider.SR1(), wider.TrustRegion()), rosen, START, jac=rosen_der, maxiter=30, conjectures=[claim]
    ).result
    reaimed, accepted, trials, tangents, aims = zip(*seen, strict=True)
    assert sum(accepted) == result.nit < len(seen) == result.nfev - 1
    assert list(reaimed[1:]) == [not taken for taken in accepted[:-1]]
    assert set(trials) == {1}
    np.testing.assert_array_equal(tangents, aims)


def test_a_path_that_is_aimed_uphill_after_a_refusal_is_refuted(unshrunk):
    assert "`refused`" in refuted(verify(wider.UphillAfterRefusal(), examples=40), "goes downhill").detail


@pytest.mark.parametrize("search", LEVEL_SEARCHES)
def test_a_curve_leaves_an_exact_saddle(search):
    def fun(x):
        return x[0] ** 2 + (x[1] ** 2 - 100.0) ** 2 / 400, np.array([2.0 * x[0], x[1] * (x[1] ** 2 - 100.0) / 100])

    def hess(x):
        return np.diag([2.0, (3.0 * x[1] ** 2 - 100.0) / 100])

    solver = of.Solver(wider.MoreSorensen(), search, stop=wider.SecondOrder(), recovery="strict")
    report = audit(solver, fun, [0.0, 0.0], jac=True, hess=hess, maxiter=1).require()
    assert report.result.nit == 1
    assert report.result.fun < fun([0.0, 0.0])[0]
    assert outcome(report, "f₊ − R ≤").iterations == 1


@pytest.mark.parametrize("search", LEVEL_SEARCHES)
def test_a_curve_with_no_tangent_keeps_the_conditions_of_its_search(search):
    solver = of.Solver(wider.MoreSorensen(), search, recovery="strict")
    report = replay(solver, LogSumExp([1.0, -2.0], [[1.0, 0.3], [0.2, 2.0]], 0.1)).require()
    assert outcome(report, "f₊ − R ≤").iterations >= 5


def test_wolfe_on_a_level_curve_asks_for_a_part_of_the_mean_slope():
    # f = ½λx² along x(1 − λt²) has f′(t) = −2t(1 − λt²)‖g‖², and the mean slope −t‖g‖².
    claim, steps = recording(lambda step: step.t)
    replay(of.Solver(wider.MoreSorensen(), "wolfe(curvature=0.9)"), Quadratic([1.0], [0.01]), claim, steps=1)
    assert steps == [8.0]


def test_a_replay_may_start_at_a_saddle_if_the_stop_criterion_goes_on():
    saddle, solver = Quadratic([0.0, 0.0], [1.0, -1.0]), of.Solver(wider.MoreSorensen(), "armijo")
    assert outcome(replay(solver, saddle), "goes downhill").paths.observed == 0
    assert outcome(replay(solver.replace(stop=wider.SecondOrder()), saddle).require(), "goes downhill").paths.observed


def test_the_reference_is_the_one_that_the_accepted_trial_was_held_to():
    claim, seen = recording(lambda step: (len(step.trials), step.first_reference.value, step.reference.value))
    replay(of.Solver("steepest", "armijo(first_trial=path)", wider.Lenient()), BOWL, claim)
    assert any(trials > 1 for trials, _, _ in seen)
    assert all(held == (first if trials == 1 else 2.0 * first) for trials, first, held in seen)


def test_a_later_reference_below_f_is_refuted(unshrunk):
    report = replay(of.Solver("steepest", "armijo(first_trial=path)", wider.Lenient(-0.1)), BOWL)
    assert outcome(report, "R ≥ f").verdict is Verdict.REFUTED


def test_the_minimiser_is_given_where_it_is_known():
    def nearer(step):
        return g.length(step.next.x - step.minimiser) <= g.length(step.point.x - step.minimiser)

    def verdict(report):
        return outcome(report, "nearer").verdict

    claim, solver = g.Claim("nearer", nearer), of.get_solver("steepest + fixed(0.1)")
    assert verdict(replay(solver, BOWL, claim)) is Verdict.PASSED
    assert verdict(replay(solver, Ripples([4.0], [[1.0]]), claim)) is Verdict.REFUTED
    assert verdict(replay(solver, Quadratic([1.0], [-1.0]), claim)) is Verdict.UNTESTED

    def audited(**facts):
        return audit(solver, BOWL.evaluate, BOWL.start, jac=True, maxiter=5, conjectures=[claim], **facts)

    assert verdict(audited()) is Verdict.UNTESTED
    assert verdict(audited(minimiser=[0, 0])) is Verdict.PASSED
    assert verdict(audited(minimiser=[1, 2])) is Verdict.REFUTED
    with pytest.raises(ValueError, match="minimiser must hold 2 finite numbers"):
        audited(minimiser=[0.0])
