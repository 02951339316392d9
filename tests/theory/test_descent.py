"""A direction's paths go downhill, or it says that they need not."""

import pytest
from scipy.optimize import rosen, rosen_der

import optframe as of
from optframe import guarantees as g
from optframe.directions import ConjugateGradient
from optframe.registry import BETAS
from optframe.theory import History, Quadratic, Ripples, Verdict, Visit, audit, replay, verify
from tests.theory import wider
from tests.theory.finding import outcome, refuted

pytestmark = pytest.mark.usefixtures("no_edges")

START = [-1.2, 1.0]
DOWNHILL, UNCLAIMED = "every path goes downhill", "descent is not claimed"
FAULTS = [
    (wider.Uphill, "the path goes uphill"),
    (wider.UphillFromTheStart, "a start or a restart goes uphill"),
    (wider.NotANumber, "is not finite"),
    (wider.Infinite, "is not finite"),
    (wider.Still, "has slope 0, and predicts no decrease"),
    (wider.UphillAtEveryFifth, "the path goes uphill"),
]


def hybrid(p):
    return max(0.0, min(p.gy, p.gg) / p.dy)


def always_uphill(p):
    return 2.0 * p.gg / p.gd if p.gd else 0.0


@pytest.mark.parametrize(("kind", "words"), FAULTS, ids=[kind.__name__ for kind, _ in FAULTS])
def test_a_direction_that_does_not_go_downhill_is_refuted(kind, words, unshrunk):
    assert words in refuted(verify(kind(), examples=20), DOWNHILL).detail
    report = audit(of.Solver(kind()), rosen, START, jac=rosen_der, maxiter=30)
    assert words in outcome(report, DOWNHILL).counterexample.detail
    assert not report.ok


@pytest.mark.parametrize(
    "subject",
    [
        wider.Uphill,
        of.Solver(wider.Uphill()),
        of.Solver(wider.Uphill(), "fixed"),
        of.Solver(wider.Uphill(), recovery="strict"),
    ],
    ids=["class", "solver", "fixed", "strict"],
)
def test_it_is_refuted_in_any_form(subject):
    assert refuted(verify(subject, examples=10), DOWNHILL).iteration == 1


@pytest.mark.parametrize(
    "subject", [wider.DeclaredUphill, wider.HeavyBall(), of.Solver(wider.DeclaredAfterTheStart())], ids=str
)
def test_a_direction_may_declare_that_it_is_no_descent_method(subject):
    report = verify(subject, examples=30).require()
    found = outcome(report, UNCLAIMED)
    assert found.verdict is Verdict.UNCLAIMED
    assert "declares descends = False" in str(report)
    assert found.paths.uphill > 0
    assert f"{found.paths.uphill} of {found.paths.observed} observed paths went uphill" in str(report)


def test_such_a_direction_is_run_with_a_fixed_step_and_others_are_not():
    under_fixed = g.Claim("", lambda step: True, given=g.Meets(g.FixedStep))
    assert verify(wider.HeavyBall(), under_fixed, examples=20).outcomes[0].examples > 0
    note = g.Claim("", lambda step: not step.accepted or step.downhill)
    verify(wider.Uphill(), note, examples=20).require()
    verify(always_uphill, note, examples=20).require()


def test_a_direction_is_not_blamed_where_its_needs_are_not_met():
    assert outcome(verify(wider.DFP(), examples=100).require(), DOWNHILL).iterations > 100
    # The search stops at the end of the first path, where f is concave, and H turns negative.
    found = outcome(replay(of.Solver(wider.BoundedDFP()), Ripples([3.0], [[1.0]])).require(), DOWNHILL)
    assert found.paths.uphill > 0


def test_a_path_that_rounding_alone_turns_uphill_refutes_nothing():
    class Cancelling(wider.Uphill):
        def propose(self, state, point, previous):
            return state.path.aim((point.g * 0.1 * 10.0 - point.g) - 1e-20 * point.g, point)

    history = History([Visit([1.0]), *(Visit([0.1 * k]) for k in range(1, 4))])
    found = outcome(replay(Cancelling(), history), DOWNHILL)
    assert found.paths.uphill > 0
    assert found.counterexample is None


@pytest.mark.parametrize(("method", "name"), [("bfgs", "powell-singular"), ("lbfgs", "helical-valley")])
def test_a_run_that_goes_on_beyond_the_precision_is_not_blamed(method, name):
    problem = of.problems.get(name)
    report = audit(method, problem.objective, problem.x0, jac=True, gtol=0, maxiter=150)
    assert outcome(report, DOWNHILL).verdict is Verdict.PASSED


def test_conjugate_gradients_claim_descent_just_where_it_is_unconditional():
    built_in = list(filter(BETAS.is_built_in, BETAS.names()))
    assert {name for name in built_in if ConjugateGradient(name).descends} == {"hz", "dk"}
    assert all(ConjugateGradient(beta, "weak-descent").descends for beta in [*built_in, always_uphill])
    assert not ConjugateGradient(hybrid).descends
    assert ConjugateGradient("hz", preconditioner=[1.0, 2.0]).descends
    for lemma, descends in [
        (g.SufficientDescent(0.5), True),
        (g.Descent(), True),
        (g.SufficientDescent(-1.0), False),
        (g.Descent(given=g.Convex()), False),
    ]:
        assert ConjugateGradient(g.states(lemma)(lambda p: 0.0)).descends is descends


@pytest.mark.parametrize("subject", ["ls", "prp-wolfe", "cg(beta=hs) + armijo", "cg(beta=ls) + fixed"], ids=str)
def test_a_beta_that_goes_uphill_at_times_passes_with_a_count(subject):
    paths = outcome(verify(subject, examples=40).require(), UNCLAIMED).paths
    assert 0 < paths.uphill < paths.observed


def test_a_users_beta_passes_and_is_said_to_claim_no_descent():
    assert UNCLAIMED in str(verify(hybrid, examples=40).require())


def test_a_beta_that_always_goes_uphill_is_not_ok():
    report = verify(always_uphill, examples=20)
    (failure,) = report.failures
    assert "often enough" in failure.statement
    assert "most steps under it were restarts" in str(report)
    assert not failure.counterexample.replay().ok
    assert not audit(of.Solver(ConjugateGradient(always_uphill)), rosen, START, jac=rosen_der, maxiter=50).ok


@pytest.mark.parametrize("direction", [ConjugateGradient("prp"), wider.UphillAtEveryFifth()], ids=["prp", "fifth"])
def test_an_audit_counts_the_paths_that_the_engine_refused(direction):
    report = audit(of.Solver(direction, "armijo"), rosen, START, jac=rosen_der, maxiter=50)
    uphill = report.result.events["uphill_restart"]
    assert uphill > 1
    assert f"{uphill} of {50 + uphill} observed paths went uphill" in str(report)
    assert report.ok is not direction.descends


def test_a_direction_that_returns_no_path_is_named():
    class Forgetful(wider.Uphill):
        def propose(self, state, point, previous):
            state.path.downhill(point)

    (failure,) = replay(of.Solver(Forgetful()), Quadratic([1.0, 2.0], [1.0, 5.0])).failures
    assert "Forgetful.propose returned None" in failure.counterexample.detail
