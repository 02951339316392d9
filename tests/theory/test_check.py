"""The check against the real code catches a wrong imitation, names its line, and says what it could not exercise."""

import math

import attrs
import numpy as np
import pytest

from optframe import guarantees as g
from optframe.contracts import Hessian, Line, Memory, Point
from optframe.kernels import vectors
from optframe.paths import RayDirection
from optframe.theory import Verdict, prove
from optframe.theory.proof import _library, _run, _translation
from optframe.theory.proof._fields import FIELDS, Treated
from optframe.theory.proof._line import SymbolicLine
from optframe.theory.proof._terms import Term, larger, symbol
from tests.theory.finding import why_not


@attrs.frozen
class Scaled(RayDirection):
    """It goes downhill whatever `number` gives, so the claim itself cannot show a wrong substitute."""

    number: object

    def propose(self, state, point, previous):
        return state.path.aim(-(1 + self.number(point, previous) ** 2) * point.g, point)


def copy_and_double(p, q):
    d = -p.g
    e = np.copy(d)
    e *= 2
    return d @ d


def accumulated(p, q):
    d = -p.g
    vectors.accumulate(2.0, q.g, d)
    return d @ p.g


def plant(monkeypatch, original, wrong):
    table = [(one, wrong if one is original else substitute) for one, substitute in _library.SUBSTITUTES]
    monkeypatch.setattr(_translation, "SUBSTITUTES", table)


# An original, a wrong substitute for it, code that uses it, and the line of that code at which the two part.
PLANTED = {
    "a copy that is none": (np.copy, lambda array: array, copy_and_double, 3),
    "a kernel that forgets to add": (vectors.accumulate, _library._scale, accumulated, 2),
    "a maximum that drops NaN": (np.maximum, lambda a, b: symbol(a), lambda p, q: np.maximum(1.0, math.nan), 0),
    "a minimum that is a maximum": (min, larger, lambda p, q: min(p.gy, p.sy), 0),
    "a norm that is squared": (np.linalg.norm, lambda v: v @ v, lambda p, q: np.linalg.norm(p.g), 0),
    "a truth that counts": (np.isfinite, lambda x: 1, lambda p, q: 1.0 * (np.isfinite(p.gy) + np.isfinite(p.sy)), 0),
    "a mean that is a sum": (np.mean, sum, lambda p, q: np.mean([p.gy, p.yy]), 0),
    # No sample reaches the last three, so only a model of the branch can show them.
    "a sign without a zero": (np.sign, lambda x: 1 if x >= 0 else -1, lambda p, q: np.sign(p.gg - 2 * q.gg), 0),
    "a clip without a top": (
        np.clip,
        lambda x, a, b: larger(x, a),
        lambda p, q: np.clip(p.gg, 0, 1e9) * (p.gg > 2e9),
        0,
    ),
    "a root in a rare branch": (math.sqrt, lambda x: x, lambda p, q: math.sqrt(p.gg) if p.trials == 77 else 0.0, 0),
}


@pytest.mark.parametrize("name", PLANTED)
def test_a_wrong_substitute_is_caught_at_its_line(name, monkeypatch):
    original, wrong, number, line = PLANTED[name]
    assert "disagree" not in (why_not(Scaled(number), g.Descent()) or "")
    plant(monkeypatch, original, wrong)
    claim = g.Claim("a claim that the symbols and floats agree on", lambda step: step.gg >= 0.0)
    assert f"disagree at test_check.py:{number.__code__.co_firstlineno + line}:" in why_not(Scaled(number), claim)


def test_a_disagreement_that_breaks_the_claim_refutes_it(monkeypatch):
    @attrs.frozen
    class Signed(RayDirection):
        def propose(self, state, point, previous):
            return state.path.aim(-np.sign(point.gy) * point.g, point)

    plant(monkeypatch, np.sign, lambda value: symbol(1))
    (found,) = prove(Signed(), g.Descent()).outcomes
    assert (found.verdict, found.counterexample.unconfirmed) == (Verdict.REFUTED, "")


def test_a_wrong_substitute_in_a_memory_policy_or_in_a_claim_is_caught(monkeypatch):
    class Roomy(Memory):
        def update(self, state, point):
            return point.f + math.fabs(point.gy)

    plant(monkeypatch, math.fabs, lambda value: value * value)
    assert "first R is" in why_not(Roomy(), g.Claim("R ≥ f", lambda step: step.reference >= step.point.f))
    rare = g.Claim("", lambda step: step.number != 77 or math.fabs(step.gg) == step.gg**2)
    assert "fails in the real code" in why_not("steepest", rare)


def test_a_wrong_imitation_of_the_engine_is_caught(monkeypatch):
    monkeypatch.setattr(_run, "largest_entry", Term.sqrt)
    assert "gmax is" in why_not(Scaled(lambda p, q: 0.0), g.Descent())


def test_the_report_counts_the_branches_and_names_one_that_floats_cannot_reach():
    def number(p, q):
        return 1.0 if p.gg < 1e-200 else 0.0

    report = prove(Scaled(number), g.Descent()).require()
    agreement = report.outcomes[0].agreement
    assert agreement.missed == (f"1 step after any iteration (test_check.py:{number.__code__.co_firstlineno + 1})",)
    assert min(agreement.sampled, agreement.modelled, agreement.exercised) > 0
    assert "no run was found for the rest" in " ".join(repr(report).split())


@pytest.mark.parametrize("kind", [Point, Line, Hessian])
def test_each_member_of_a_contract_is_an_unknown_a_refusal_or_a_printed_assumption(kind):
    members = {name for name in (*vars(kind), *kind.__annotations__) if not name.startswith("_")}
    assert members == FIELDS[kind].keys()
    printed = repr(prove("steepest", g.Descent()))
    assert all(words in printed for words in FIELDS[kind].values() if not isinstance(words, Treated))


@pytest.mark.parametrize("name", [field.name for field in attrs.fields(Point) if field.name != "oracle"])
def test_a_field_of_a_point_is_taken_to_be_constant_only_where_that_is_printed(name):
    def is_usual(step):
        value = getattr(step.origin, name)
        if name in ("x", "g", "jac"):
            return (value - step.g) @ (value - step.g) == 0 if name != "g" else value @ value == 1
        return value == 0

    assert (why_not("steepest", g.Claim("", is_usual)) is None) == isinstance(FIELDS[Point][name], str)


def test_the_line_of_symbols_has_the_methods_that_are_not_refused():
    methods = [name for name in FIELDS[Line] if callable(getattr(Line, name, None))]
    assert [name for name in methods if not hasattr(SymbolicLine, name)] == ["refuse"]
    assert FIELDS[Line]["refuse"] is Treated.REFUSED
