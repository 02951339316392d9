"""The projected path keeps its lemmas, each of which catches a bug, and no other lemma is blamed for a bound."""

import math
from functools import partial

import attrs
import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import optframe as of
from optframe import guarantees as g
from optframe.contracts import Capability
from optframe.engine import projection
from optframe.kernels import bounds
from optframe.objective.box import Box
from optframe.theory import Boxed, Quadratic, Verdict, audit, generators, replay, verify
from tests.theory.finding import outcome, refuted

LEMMAS = ["is in the box", "equals its bound exactly", "KKT", "one-sided derivative", "gᵀs / gᵀγ(t)"]


@pytest.fixture
def in_boxes(monkeypatch, unshrunk):
    """`verify` on boxes alone, with no runs spent on the lemmas that boxes leave untested."""
    monkeypatch.setattr("optframe.theory.sampling._hunt._EXTRA", 1)
    return partial(verify, problems=generators.boxes(), steps=4)


@pytest.mark.parametrize("spec", ["lbfgs + wolfe", "spectral + armijo + window(3)", "exact-gradient-path + armijo"])
def test_a_solver_is_run_in_boxes(spec, in_boxes):
    report = in_boxes(spec, examples=15).outcomes
    assert not any(found.counterexample for found in report)
    assert [found.verdict for found in report if found.owner == "bounds"] == [Verdict.PASSED] * len(LEMMAS)


def test_boxes_are_generated_by_default():
    report = verify("steepest + armijo", examples=20).require()
    assert "examples had bounds" in report.notes[0]
    assert all(outcome(report, words).verdict is Verdict.PASSED for words in LEMMAS)


def a_start_left_outside(monkeypatch):
    monkeypatch.setattr(Box, "move_in", lambda box, x: None)


def a_clipped_step_in_place_of_a_clipped_point(monkeypatch):
    def advance(x, g, a, v, lower, upper, holds, out):
        sums = bounds.advance_within(x, g, a, v, lower, upper, holds, out)
        out[:] = np.clip(x + (out - x), lower, upper)
        return sums

    monkeypatch.setattr(projection, "advance_within", advance)


def a_gradient_that_is_zero_on_any_bound(monkeypatch):
    def project(jac, x, lower, upper, out):
        out[:] = np.where((lower < x) & (x < upper), jac, 0.0)
        return out @ out, np.abs(out).max()

    monkeypatch.setattr(projection, "project_gradient", project)


def a_slope_that_counts_blocked_variables(monkeypatch):
    monkeypatch.setattr(projection, "set_out", lambda *given: (0.0, *bounds.set_out(*given)[1:]))


def any_decrease_after_clipping(monkeypatch):
    def decreases(line, t, fraction):
        return line.value - line.reference <= (0.0 if line.trial.clipped else fraction * line.predicted(t))

    monkeypatch.setattr(projection.ProjectedLine, "decreases", decreases)


@pytest.mark.parametrize(
    ("plant", "spec", "words"),
    [
        (a_start_left_outside, "steepest + armijo", LEMMAS[0]),
        (a_clipped_step_in_place_of_a_clipped_point, "steepest + armijo", LEMMAS[1]),
        (a_gradient_that_is_zero_on_any_bound, "steepest + armijo", LEMMAS[2]),
        (a_slope_that_counts_blocked_variables, "newton + armijo", LEMMAS[3]),
        (any_decrease_after_clipping, "steepest + armijo(sufficient_decrease=0.9)", LEMMAS[4]),
    ],
)
def test_a_planted_bug_is_caught(plant, spec, words, in_boxes, monkeypatch):
    plant(monkeypatch)
    found = refuted(in_boxes(spec, examples=40), words)
    monkeypatch.undo()
    assert not found.replay().failures


def test_a_lemma_is_dropped_at_a_bound_unless_it_is_claimed_for_any_box():
    def verdict(lower, *given):
        example = Boxed(Quadratic([1.0], [1.0]), [lower], [math.inf])
        claim = g.Claim("s = t d", lambda step: step.snorm.equals(step.t * step.dnorm), given=given)
        return replay("steepest + fixed(0.5)", example, claim, steps=1).outcomes[0].verdict

    assert [verdict(0.4), verdict(0.6), verdict(0.6, g.AnyBox())] == ["passed", "untested", "refuted"]


def test_a_conjecture_about_any_box_gets_boxes(unshrunk):
    assert verify("steepest + armijo", g.SufficientDecrease(1e-4), examples=20).ok
    found = refuted(verify("steepest + fixed(0.5)", g.FixedStep(0.5, given=g.AnyBox()), examples=50), "own step")
    assert isinstance(found.example, Boxed)


def test_an_audit_with_bounds():
    box = [(-2.0, 0.5), (0.3, 2.0), (None, 0.2)]
    report = audit("cg(beta=fr) + strong-wolfe", rosen, [-1.2, 1.0, 0.0], jac=rosen_der, bounds=box).require()
    assert all(outcome(report, words).verdict is Verdict.PASSED for words in LEMMAS)
    assert report.result.active_mask.any()


@attrs.frozen
class Unclipped(of.directions.SteepestDescent):
    @property
    def needs(self):
        return frozenset({Capability.NO_BOUNDS})


def test_a_part_that_cannot_keep_bounds_gets_none():
    assert "bounds" not in verify(Unclipped(), examples=20).require().notes[0]
    with pytest.raises(ValueError, match="cannot keep bounds"):
        replay(of.Solver(Unclipped()), Boxed(Quadratic([1.0], [1.0]), [0.0], [1.0]))


@pytest.mark.parametrize(("lower", "upper"), [([0.0, 0.0], [1.0]), ([1.0], [0.0]), ([math.nan], [1.0])])
def test_a_box_that_is_none_is_refused(lower, upper):
    with pytest.raises(ValueError, match="lower"):
        Boxed(Quadratic([1.0], [1.0]), lower, upper)
