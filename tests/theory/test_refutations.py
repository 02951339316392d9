"""The verifier can fail: false lemmas and spoilt parts each get a counterexample that replays."""

import numpy as np
import pytest

import optframe as of
from optframe import directions as d
from optframe import guarantees as g
from optframe import searches as s
from optframe.theory import History, Quadratic, Verdict, Visit, replay, verify
from tests.theory import broken
from tests.theory.finding import first_prp_ascent, refuted

ALONG = s.PathStep()


def test_prp_need_not_descend_under_armijo():
    found = refuted(verify(of.Solver(d.ConjugateGradient("prp"), s.Armijo()), g.Descent()), "gᵀd < 0")
    assert found.iteration <= 2
    assert len(found.example.start) <= 2
    assert first_prp_ascent(found.subject, found.example.evaluate, found.example.start) == found.iteration


def test_the_memory_gradient_lemma_is_sharp():
    part = d.MemoryGradient(weight=0.25)
    assert verify(part, g.SufficientDescent(0.75), examples=40).require().outcomes[0].margin < 1e-4
    found = refuted(verify(part, g.SufficientDescent(1.05 * 0.75)), "gᵀd ≤")
    assert found.iteration == 1
    assert len(found.example.start) == 1


def test_step_four_as_printed_is_not_the_secant_formula():
    solver = of.get_solver("gradient-path-published").replace(direction=broken.StepFourAsPrinted(scale_free=False))
    assert refuted(verify(solver, examples=15), "equation 4").iteration <= 2


def test_lemma_1_1_fails_with_estimate_seven_as_printed(unshrunk, no_edges):
    search = s.LipschitzBounded(estimate=broken.estimate_seven_as_printed)
    solver = of.get_solver("wyl-published").replace(search=search)
    refuted(verify(solver, examples=100), "Lemma 1.1")


def claim_of(part, words):
    (known,) = [known for known in part.guarantees() if words in known.statement or words in known.source]
    return known


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (broken.OvershootingPath(), "the model decreases"),
        (broken.UnguardedMix(adaptive=False), "c = (1 − t)λ"),
        (broken.UnscaledMemory(), "Lemma 2.1"),
        (broken.WylWithoutItsRatio("wyl"), "β ≥ 0"),
        (broken.DampedBFGS(), "H y = s"),
        (broken.RisingWindow(), "R₊ ≤ R"),
        (broken.LaxArmijo(0.3), "f₊ − R ≤"),
        (broken.ImpatientArmijo(first_trial=ALONG), "the search ends"),
        (broken.OneSidedGoldstein(), "f₊ − f ≥"),
        (broken.WolfeWithoutCurvature(), "g₊ᵀγ′(t) ≥"),
        (broken.WeakStrongWolfe(curvature=0.1), "|g₊ᵀγ′(t)| ≤"),
        (broken.ValueBlindWolfe(first_trial=ALONG), "Hager and Zhang"),
        (broken.NoLookAhead(sufficient_decrease=1e-4, sufficient_descent=0.95, bounded=False), "gᵀd ≤"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_spoilt_part_breaks_the_guarantee_that_it_inherits(part, words, unshrunk):
    found = verify(part, claim_of(part, words)).outcomes[0]
    assert found.verdict is Verdict.REFUTED
    again = replay(found.counterexample.subject, found.counterexample.example)
    assert (type(part).__name__, found.statement) in [(failure.owner, failure.statement) for failure in again.failures]


def test_the_published_gradient_path_depends_on_the_scale_of_f(unshrunk):
    refuted(verify("gradient-path-published", g.ScaleInvariant()), "scale of f")


def test_a_history_worked_by_hand():
    # g = 1 twice, so d = −1 + ρ = −0.75 against the −0.8 that is claimed.
    report = replay(d.MemoryGradient(weight=0.25), History([Visit([1]), Visit([1])]), g.SufficientDescent(0.8))
    (failure,) = report.failures
    assert failure.margin == pytest.approx(-0.05 / 0.8)
    assert failure.counterexample.detail.startswith("it asks for -0.75 ≤ -0.8 ")


def test_the_fixed_newton_mix_is_linear_and_the_adaptive_one_superlinear():
    problem = Quadratic(start=(1.0, 1.0, 1.0, 1.0), eigenvalues=(1.0, 3.0, 6.0, 10.0))

    def errors(adaptive, steps):
        solver = of.Solver(d.NewtonSpectral(0.618, adaptive), s.Armijo(0.4, 0.55, ALONG))
        result = solver.solve(
            problem.evaluate, problem.start, jac=True, hess=problem.hessian, gtol=0, maxiter=steps, trace="x"
        )
        return np.linalg.norm(result.trace.x, axis=1)

    # A unit step multiplies the error by (1 − t)(I − λG), and λ cannot suit four eigenvalues at once.
    fixed = errors(False, 40)
    rates = (fixed[10:] / fixed[:-10]) ** 0.1
    assert rates.min() > 0.1
    assert rates.max() < 0.382

    adaptive = errors(True, 6)
    ratios = adaptive[1:] / adaptive[:-1]
    assert (np.diff(ratios[1:]) < 0).all()
    assert ratios[-1] < 1e-6
    assert fixed[6] > 1e6 * adaptive[6]
