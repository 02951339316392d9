"""Ordinary parts that were once given a wrong verdict. A false claim is not proved, and a true one is not refuted."""

import enum
import math

import attrs
import numpy as np
import pytest

import optframe as of
from optframe import guarantees as g
from optframe.contracts import Capability, Search, State
from optframe.objective.hessians import SparseHessian
from optframe.parameters import real
from optframe.paths import Ray, RayDirection
from optframe.theory import History, Quadratic, Verdict, Visit, prove, replay, verify
from tests.theory import fuzzing
from tests.theory.finding import why_not


@attrs.frozen
class Along(RayDirection):
    """d is `formula(point, previous, d_old)`."""

    formula: object

    def propose(self, state, point, previous):
        return state.path.aim(self.formula(point, previous, state.path.d), point)


def inverted_guard(p, q, d):
    beta = p.g @ (p.g - q.g) / q.gg
    return -p.g + (0.0 if ~(np.isfinite(beta) & (beta > 0)) else beta) * d


def projects_a_copy(p, q, old):
    d = p.gy / q.gg * old - p.g
    e = np.where(p.g @ d < 0, -p.g, d)
    e -= (p.g @ e / p.gg + 1) * p.g
    return d


def writes_through_a_number(p, q, d):
    factor = np.where(p.gg > 0, -1.0, 0.0)
    other = factor
    other *= -1.0
    return factor * p.g


def stale_hessian(p, q, d):
    old, out = q.hessian(), 0 * d
    p.hessian()
    old.times(p.g, out)
    return -p.g


CALLS = [0]


def is_late():
    CALLS[0] += 1
    return CALLS[0] > 10**7


class Mode(enum.Enum):
    USUAL = 1

    def is_late(self):
        return is_late()


@attrs.define
class Stamped:
    late: bool = attrs.Factory(is_late)


def adds_truths_of_infinities(p, q, d):
    big = p.g @ p.g + math.inf
    return p.g if p.gg < 1e-50 and (big > 0) + (big > 1) == 1 else -p.g


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (inverted_guard, "`~`"),
        (lambda p, q, d: (1.5 - ((np.sign(p.gg) > 0) + (np.sign(q.gg) > 0))) * p.g, "two truth values"),
        (projects_a_copy, "does not close"),
        (writes_through_a_number, "in place"),
        (lambda p, q, d: -np.maximum(1.0, math.nan) * p.g, "NaN"),
        (lambda p, q, d: p.g if p.by_products else -p.g, "does not close"),
        (lambda p, q, d: p.g if p.saddle else -p.g, "does not close"),
        (stale_hessian, "after the next"),
        (adds_truths_of_infinities, "two truth values"),
        (lambda p, q, d: p.oracle.hessian(q.x, q.g) and -p.g, "another point"),
        (lambda p, q, d: p.g if isinstance(p.hessian(), SparseHessian) else -p.g, "type"),
        (lambda p, q, d: p.g if p.gg < 1e-50 and p.g.__class__.__name__ == "ndarray" else -p.g, "`__class__`"),
        (lambda p, q, d: p.g if Mode.USUAL.is_late() else -p.g, "which holds is_late"),
        (lambda p, q, d: p.g if Stamped().late else -p.g, "attrs would call"),
        (lambda p, q, d: -np.eye(p.g.size) @ p.g, "cannot follow numpy.eye"),
        (lambda p, q, d: -round(p.gg + 1) * p.g, "cannot follow round"),
        (lambda p, q, d: -np.linalg.norm(p.g, 1) * p.g, "numpy.linalg.norm with these arguments"),
    ],
)
def test_there_is_no_proof_and_the_reason_says_why(formula, words):
    assert words in why_not(Along(formula), g.Descent())


def test_a_guard_that_cannot_be_followed_is_still_refuted_in_exact_arithmetic():
    report = replay(Along(inverted_guard), History([Visit([1.0]), Visit([-2.0])]), g.Descent())
    assert report.failures[0].counterexample.unconfirmed == ""


@attrs.frozen
class Solves(RayDirection):
    needs = frozenset({Capability.HESSIAN})

    def start(self, n):
        return State(path=Ray(np.zeros(n)), residual=0.0)

    def restart(self, state, point):
        d, product, hessian = -point.g, 0 * point.g, point.hessian()
        solved = hessian.solve(d, 0.0, True)
        hessian.times(d, product)
        product += point.g
        state.residual = product @ product if solved else 0.0
        return state.path.aim(d if solved else -point.g, point, scaled=True)

    def propose(self, state, point, previous):
        return self.restart(state, point)


def test_a_solve_is_exact_only_with_a_matrix():
    def claim(*given):
        return g.Claim("", lambda step: step.state.residual <= 1e-20 * step.gg, given=given)

    assert why_not(Solves(), claim(g.When("a matrix", lambda step: not step.origin.by_products))) is None
    assert "does not follow" in why_not(Solves(), claim())


@attrs.frozen
class Damped(RayDirection):
    """Only with θ > 0 does it declare its second guarantee, which is false. Only with θ < 1 does it need sᵀy > 0."""

    theta: float = real(0.0, 0, 10, "[")

    @property
    def needs(self):
        return frozenset({Capability.CURVATURE} if self.theta < 1 else ())

    def propose(self, state, point, previous):
        across = state.path.d - point.g @ state.path.d / point.gg * point.g
        return state.path.aim(self.theta * point.gy / previous.gg * across - point.g, point)

    def guarantees(self):
        yield g.SufficientDescent(1.0)
        if self.theta > 0:
            yield g.BoundedDirection(1 + self.theta)


def test_a_class_stands_for_what_it_declares_and_needs_with_any_parameters():
    assert [found.verdict for found in prove(Damped).outcomes] == [Verdict.PROVED, Verdict.REFUTED]
    curved = g.Claim("sᵀy > 0", lambda step: step.sy > 0.0)
    assert prove(Damped(), curved).ok
    assert prove(Damped, curved).outcomes[0].counterexample.subject.theta >= 1


def test_a_parameter_that_may_be_infinite_is_not_taken_to_be_finite():
    @attrs.frozen
    class Capped(Damped):
        theta: float = real(1.0, 0, math.inf, "]")

    assert "may be infinite" in why_not(Capped, g.Descent())


def test_a_class_whose_declarations_cannot_be_followed_is_not_ok():
    @attrs.frozen
    class Obscure(Damped):
        def guarantees(self):
            yield g.SufficientDescent(1.0)
            if math.exp(self.theta) > 2:
                yield g.BoundedDirection(1.0)

    report = prove(Obscure)
    assert not report.ok
    assert "math.exp" in report.outcomes[-1].reason


@attrs.frozen
class Halving(Search):
    def run(self, state, line):
        t = min(1.0, line.end)
        while line.probe(t):
            if line.value <= line.reference + 1e-4 * t * line.slope0:
                return True
            t *= 0.5
        return False

    def guarantees(self):
        yield g.SufficientDecrease(1e-4)


@attrs.frozen
class TakesItsLastTrial(Halving):
    def run(self, state, line):
        for k in range(30):
            if not line.probe(0.5**k):
                return False
            if line.decreases(0.5**k, 1e-4):
                break
        return True


@attrs.frozen
class GivesInLate(Halving):
    """No run that the tests make has so many trials."""

    def run(self, state, line):
        t, count = 1.0, 0
        while line.probe(t):
            if line.decreases(t, 1e-4) or count == 2500:
                return True
            t, count = 0.5 * t, count + 1
        return False


FALLS = g.Claim("f falls", lambda step: step.next.f < step.point.f)


def test_a_search_is_proved_from_its_code_or_the_first_line_says_that_it_was_only_tested(monkeypatch):
    monkeypatch.setattr("optframe.theory.proof._searches._EXAMPLES", 5)
    derived, tested = (prove(of.Solver("steepest", kind()), FALLS).require() for kind in (Halving, GivesInLate))
    assert derived.outcomes[0].rests_on == ()
    (line,) = [line for line in repr(tested).splitlines() if line.startswith("proved")]
    assert "resting on the search's word" in line


def test_a_search_that_breaks_its_word_only_at_an_extreme_scale_is_found_out():
    assert prove(of.Solver("steepest", TakesItsLastTrial()), FALLS).outcomes[0].verdict is Verdict.REFUTED


def test_a_search_cannot_keep_its_conditions_on_a_path_that_misreports_its_slope():
    @attrs.frozen
    class Boasting(RayDirection):
        def propose(self, state, point, previous):
            path = state.path.downhill(point)
            path.slope *= 1.0 if point.trials < 99 else 1e3
            return path

    claim = g.Claim("sᵀy > 0", lambda step: step.sy > 0.0)
    assert "`slope` is not gᵀd" in why_not(of.Solver(Boasting(), "wolfe"), claim)


def three_term(p, q, d):
    return -p.g + (p.gy * d - np.sum(p.g * d) * (p.g - q.g)) / q.gg


@pytest.mark.parametrize(
    ("subject", "example", "claim"),
    [
        (
            Along(three_term),
            History(map(Visit, np.random.default_rng(0).normal(size=(12, 3)))),
            g.Claim("", lambda step: bool(step.g @ step.d <= -(step.g @ step.g))),
        ),
        (Along(lambda p, q, d: -math.exp(-p.yy) * p.g), History([Visit([1.0]), Visit([-100.0])]), g.Descent()),
        (
            of.Solver("steepest", "armijo"),
            Quadratic([1.0, 1.0, 1.0], [0.0, 3.0, 7000.0], [1.0, 0.3, 2.0]),
            g.Claim("", lambda step: bool(np.linalg.eigvalsh(step.hessian)[0] >= 0.0), given=g.Convex()),
        ),
    ],
    ids=["rounding", "underflow", "the generator's error"],
)
def test_a_breach_that_exact_arithmetic_does_not_confirm_is_none(subject, example, claim, monkeypatch):
    assert not replay(subject, example, claim).failures
    monkeypatch.setattr(
        "optframe.theory.runs._trial.refutation", lambda breach, *_: attrs.evolve(breach, unconfirmed="")
    )
    assert replay(subject, example, claim).failures


def test_a_breach_that_cannot_be_replayed_says_so_and_is_not_refuted_by_prove():
    subject = Along(lambda p, q, d: math.erf(math.sqrt(2 * p.gg)) * p.g)
    assert "not confirmed in exact arithmetic" in repr(replay(subject, History([Visit([1.1])] * 2), g.Descent()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optframe.theory.sampling._hunt._SHRINKS", 1)
        (found,) = prove(subject, g.Descent()).outcomes
    assert (found.verdict, "could not confirm" in found.reason) == (Verdict.UNKNOWN, True)


@pytest.mark.parametrize(
    ("test", "holds"),
    [
        (lambda s: s.slope == -s.gg, True),
        (lambda s: s.slope != -s.gg, False),
        (lambda s: s.slope != s.gg, True),
        (lambda s: -2 * s.gg < s.slope <= -s.gg, True),
        (lambda s: -0.5 * s.gg < s.slope <= 0, False),
        (lambda s: s.slope < 0 and not s.gg <= 0, True),
        (lambda s: (s.slope < 0) != (s.gg > 0), False),
    ],
)
def test_a_comparison_means_the_same_to_verify_and_to_prove(test, holds, unshrunk, no_edges):
    verdicts = [
        check("steepest", g.Claim("", test)).outcomes[0].verdict for check in (prove, lambda *a: verify(*a, examples=5))
    ]
    assert verdicts == ([Verdict.PROVED, Verdict.PASSED] if holds else [Verdict.REFUTED] * 2)


def test_a_pass_on_next_to_no_examples_says_so(no_edges):
    rare = g.Descent(given=g.When("n = 5 and a small gradient", lambda step: step.g.size == 5 and step.gg.value < 1e-6))
    assert "weak evidence: only" in repr(verify("steepest", rare, examples=60).require())
    assert "weak evidence" not in repr(verify("steepest", g.Descent(), examples=20))


def test_no_verdict_on_a_random_program_is_contradicted_by_numbers():
    judged = [fuzzing.judged(fuzzing.program(seed)) for seed in range(7, 15)]
    assert not [seed for seed, (_, wrong) in enumerate(judged, 7) if wrong]
    assert {found.verdict for found, _ in judged} == {Verdict.PROVED, Verdict.REFUTED, Verdict.UNKNOWN}


def test_the_judge_of_random_programs_sees_a_wrong_proof(monkeypatch):
    forged = of.theory.ProofReport("", (of.theory.Proof("", "", (), "", verdict=Verdict.PROVED),))
    monkeypatch.setattr(of.theory, "prove", lambda *_, **__: forged)
    assert any(fuzzing.judged(fuzzing.program(seed))[1] for seed in range(4, 20))
