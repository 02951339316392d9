"""The verifier's reports, and what it accepts."""

import subprocess
import sys

import attrs
import pytest

import optframe as of
from optframe import directions as d
from optframe import guarantees as g
from optframe.contracts import Memory, Search
from optframe.parameters import real
from optframe.paths import RayDirection
from optframe.theory import History, Quadratic, Verdict, Visit, generators, replay, verify
from tests.theory.finding import outcome, refuted

BOWL = Quadratic(start=(1.0, 2.0), eigenvalues=(1.0, 5.0))


@attrs.frozen
class Scaled(RayDirection):
    factor: float = real(0.5, 0, 1)

    def propose(self, state, point, previous):
        return state.path.aim(-self.factor * point.g, point)

    def guarantees(self):
        yield g.SufficientDescent(self.factor)


@attrs.frozen
class Boastful(Scaled):
    def guarantees(self):
        yield g.SufficientDescent(0.4)


@attrs.frozen
class ThreeTerm(RayDirection):
    """Zhang, Zhou and Li's direction, whose last two terms can be huge and cancel."""

    def propose(self, state, point, previous):
        turn = point.gy * state.path.d - point.slope * (point.g - previous.g)
        return state.path.aim(turn / previous.gg - point.g, point)


@attrs.frozen
class ShortSteps(g.Guarantee):
    formula = "‖s‖ ≤ radius"
    radius: float

    def check(self, step):
        return step.snorm <= self.radius


def test_a_claim_that_no_example_exercises_is_not_a_pass():
    report = verify("steepest", g.Descent(given=g.When("never", lambda step: False)), examples=2, steps=1)
    assert not report.ok
    assert (report.outcomes[0].verdict, report.outcomes[0].examples) == (Verdict.UNTESTED, 0)
    with pytest.raises(AssertionError, match=r"untested +0 .*given never"):
        report.require()


def test_a_conjecture_whose_premises_the_solver_rules_out_is_not_a_pass():
    assert not verify("steepest + armijo", g.Descent(given=g.Meets(g.Curvature)), examples=2, steps=1).ok


def test_premises_choose_the_examples():
    curves_up = g.Claim("sᵀy ≥ 0", lambda step: step.sy >= 0.0)
    report = verify("steepest + armijo", attrs.evolve(curves_up, given=g.Convex()), examples=40).require()
    assert 0 < report.outcomes[0].examples < 40
    assert verify("steepest + armijo", curves_up).failures[0].counterexample.example.facts.convexity < 0


def test_the_margin_is_the_tightest_relative_slack():
    assert verify(Scaled(0.5), g.SufficientDescent(0.4), examples=10).outcomes[0].margin == pytest.approx(0.2)


def test_the_search_steers_towards_the_tightest_margin():
    # A margin that only a start near 2 in size makes small.
    near = g.Claim("", lambda step: None if step.number else abs(g.length(step.point.x) - 2.05) + 1.0 >= 1.0)
    report = verify("steepest + armijo", near, examples=120, steps=1, problems=generators.quadratics(n=2))
    assert report.outcomes[0].margin < 0.01


def test_a_class_gets_generated_parameters_and_one_row_a_claim():
    report = verify(Scaled, examples=20).require()
    assert outcome(report, "gᵀd ≤").statement == "gᵀd ≤ −c‖g‖²"
    assert verify(Boastful(), examples=10).ok
    found = refuted(verify(Boastful, examples=40), "gᵀd ≤")
    assert getattr(found.subject, "direction", found.subject).factor < 0.4


def test_a_users_kind_and_a_solvers_own_claims():
    solver = of.Solver(d.SteepestDescent(), claims=[ShortSteps(0.5)])
    report = verify(solver, examples=5)
    assert outcome(report, "‖s‖ ≤ radius, radius = 0.5").owner == "Solver"
    assert not refuted(report, "‖s‖ ≤").replay().ok


def test_the_code_spells_out_a_preconditioner_and_a_stop_criterion():
    solver = of.Solver(d.LBFGS(preconditioner=[1.0, 9.0]), stop="iterations(5) | gradient-norm(1e-3)")
    refuted(verify(solver, g.AngleCondition(0.99), problems=generators.quadratics(n=2)), "−gᵀd ≥")


def test_a_beta_states_its_own_lemma():
    @g.states(g.SufficientDescent(1.0))
    def doubled(p):
        return 2.0 * p.gg / p.gg_old

    found = outcome(verify(doubled, examples=10), "gᵀd ≤").counterexample
    assert found.code.startswith("# Run this where you defined: doubled\n")
    namespace = {"doubled": doubled}
    exec(found.code, namespace)
    assert not namespace["report"].ok


def test_rounding_inside_a_part_refutes_nothing_but_a_slight_true_breach_does():
    history = History([Visit([0.1]), Visit([40.0]), Visit([1.0])])
    assert not replay(ThreeTerm(), history, g.SufficientDescent(1.0)).failures
    assert verify(ThreeTerm(), g.SufficientDescent(1.0), examples=100).ok
    assert replay(ThreeTerm(), history, g.SufficientDescent(1.0 + 1e-9)).failures


def test_a_direction_that_outgrows_the_floats_breaks_no_contract():
    def cubic(p):
        return p.gy / p.gg_old - p.yy * p.gd / p.gg_old**2

    replay(of.Solver(d.ConjugateGradient(cubic), "armijo(first_trial=path)"), Quadratic([1.0], [1.3])).require()


@attrs.frozen
class WrongSlope(Scaled):
    def propose(self, state, point, previous):
        path = super().propose(state, point, previous)
        path.slope *= 1.001
        return path


@attrs.frozen
class Scribbler(Scaled):
    def propose(self, state, point, previous):
        point.g *= 0.5
        return super().propose(state, point, previous)


@attrs.frozen
class Leaky(Scaled):
    calls: list = attrs.Factory(list)

    def propose(self, state, point, previous):
        self.calls.append(1)
        return state.path.aim(-len(self.calls) * point.g, point)


@attrs.frozen
class Blind(d.SteepestDescent):
    def look_ahead(self, state, point, previous):
        return -2.0 * point.gg


@attrs.define
class Thawed(RayDirection):
    factor: float = 1.0
    propose = Scaled.propose


class Idle(Search):
    def run(self, state, line):
        return True


class TooLow(Memory):
    def update(self, state, point):
        return point.f - 1e-3


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"direction": WrongSlope()}, "path.slope"),
        ({"direction": Scribbler()}, "left as they are"),
        ({"direction": Leaky()}, "second run"),
        ({"direction": Blind()}, "look_ahead"),
        ({"direction": Thawed()}, "frozen"),
        ({"search": Idle()}, "the accepted one"),
        ({"memory": TooLow()}, "R ≥ f"),
    ],
)
def test_a_broken_contract_is_found(parts, words):
    report = replay(of.Solver(**{"direction": Scaled()} | parts), BOWL)
    assert any(words in found.statement and found.verdict is Verdict.REFUTED for found in report.failures)


def test_an_exception_in_a_part_or_in_a_check_is_a_failure_with_its_example():
    class Endless(Search):
        def run(self, state, line):
            while True:
                line.probe(0.0)

    (failure,) = replay(of.Solver(Scaled(), Endless()), BOWL).failures
    assert failure.verdict is Verdict.RAISED
    assert "goes on after `probe` has returned False" in failure.counterexample.detail

    (failure,) = verify("steepest", g.Claim("", lambda step: ~(step.slope <= 0.0))).failures
    assert failure.verdict is Verdict.RAISED
    assert "unary ~" in failure.counterexample.detail


@pytest.mark.parametrize(
    "subject",
    ["goldstein", "hz", "window(2)", "weak-descent", of.searches.PathStep, of.criteria.Iterations(3), "short"],
    ids=str,
)
def test_any_kind_of_part_can_be_the_subject(subject):
    assert verify(subject, examples=5, steps=4).ok


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([42], {}, "expected a solver"),
        ([dict], {}, "expected a solver"),
        (["lbgfs"], {}, "did you mean 'lbfgs'"),
        (["cg", g.Descent], {}, r"such as Descent\(\)"),
        (["cg"], {"examples": 0}, "examples must be"),
        (["cg"], {"seed": 0.5}, "seed must be"),
        (["cg"], {"problems": [BOWL]}, "must be a strategy"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        verify(*arguments, **options)


def test_a_seed_means_the_same_in_another_program_and_no_file_is_left(tmp_path):
    call = "of.theory.verify('memory-gradient-published', examples=25, seed=7)"
    script = f"import sys, optframe as of; assert 'optframe.guarantees' not in sys.modules; print(ascii({call}))"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    report = verify("memory-gradient-published", examples=25, seed=7)
    assert run.stdout.strip() == ascii(report)
    assert report.outcomes != verify("memory-gradient-published", examples=25, seed=8).outcomes
    assert not list(tmp_path.iterdir())
