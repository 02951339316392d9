"""`prove` proves true lemmas, refutes near misses with a run of the real code, and says why where it does neither.

`python -m benchmarks.lemmas prove` puts every lemma of `literature` to it. These are the quick ones.
"""

import sys

import numpy as np
import pytest
import z3
from typer.testing import CliRunner

import optframe as of
from optframe import guarantees as g
from optframe.cli import app
from optframe.theory import Verdict, prove, sharpest
from optframe.theory.proof._z3 import WORKER
from tests.theory import literature
from tests.theory.literature import BUGS, LEMMAS

SLOW = ("Hager–Zhang", "Dai–Kou", "Liu–Storey", "c₂ = 0.4", "Touati", "hybrid", "WYL", "three steps", "x*", "Grippo")
ALIKE = ("lower bound", "Gilbert", "damped", "under strong Wolfe", "conjugate descent", "Baillon", "weak descent")
QUICK = [name for name in LEMMAS if not any(words in name for words in SLOW + ALIKE)]


def replayed(found):
    assert found.verdict is Verdict.REFUTED, found.reason
    again = [one for one in found.counterexample.replay().failures if one.statement == found.statement]
    assert [one.counterexample.detail for one in again] == [found.counterexample.detail]


@pytest.mark.parametrize("name", QUICK)
def test_a_lemma_is_proved(name):
    prove(*LEMMAS[name][0]).require()


@pytest.mark.parametrize(
    "case",
    [
        *(LEMMAS[name][1] for name in ("descent PRP (Yu, Guan and Li)", "Dai–Yuan", "Baillon–Haddad", "Zhang–Hager")),
        LEMMAS["Wolfe's step is not short"][1],
        *(BUGS[name] for name in ("a stale slope", "a timid restart")),
    ],
)
def test_a_false_claim_is_refuted_by_a_run_of_the_real_code(case):
    replayed(prove(*case).outcomes[0])


def test_a_class_stands_for_all_its_parameters():
    found = prove(literature.BoundedMomentum).require().outcomes[0]
    assert any(words.startswith("weight is") for words in found.assumptions)
    claim = g.SufficientDescent(0.4)
    assert prove(literature.BoundedMomentum, claim, fixed={"weight": 0.6}).ok
    assert prove(literature.BoundedMomentum, claim).outcomes[0].counterexample.subject.weight > 0.6


def test_the_sharpest_constant_is_found_and_is_false_just_beyond():
    found = sharpest(literature.BoundedMomentum(0.3), g.SufficientDescent, tolerance=0.01)
    assert (found.c, found.beyond, found.sharp) == (0.7, 0.71, True)


def test_the_obligations_are_smtlib_that_a_fresh_solver_finds_unsatisfiable():
    report = prove(literature.MEMORY, g.BoundedDirection(1.25)).require()
    context = z3.Context()
    answers = z3.Z3_eval_smtlib2_string(context.ref(), report.smtlib()).split()
    assert answers == ["unsat"] * len(report.outcomes[0].obligations) != []


def test_a_proof_prints_what_it_assumes():
    printed = str(prove(*LEMMAS["Wolfe's step is not short"][0]))
    for words in ("c = 0.5", "L-Lipschitz", "arithmetic is exact", "no bounds"):
        assert words in printed


def test_a_query_that_z3_does_not_survive_is_undecided_and_the_next_is_answered():
    query = "(declare-const x Real)(assert (< (* x x) 0.0))", 1.0, 0, False
    assert WORKER.check(*query)[0] is False
    WORKER._process.kill()
    assert [WORKER.check(*query)[0] for _ in range(2)] == [None, False]


def test_the_time_limit_gives_unknown():
    (found,) = prove("hz", g.SufficientDescent(0.875), timeout=0.01).outcomes
    assert (found.verdict, found.reason) == (Verdict.UNKNOWN, "the time limit of 0.01 s was reached")


def test_without_z3_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    with pytest.raises(ImportError, match=r"\[prove\]"):
        prove("hz")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: prove("hz", "gᵀd < 0"), "guarantees"),
        (lambda: prove("hz", timeout=0), "timeout"),
        (lambda: prove("hz", fixed={"beta": "fr"}), "class"),
        (lambda: prove(of.directions.MemoryGradient, fixed={"wait": 0.5}), "weight"),
        (lambda: sharpest("hz", g.Descent()), "constant"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_the_command(tmp_path):
    def run(c, *more):
        claim = f"SufficientDescent({c})"
        return CliRunner().invoke(app, ["prove", "memory-gradient-published", "--claim", claim, *more])

    assert run("3/4", "--smtlib", str(tmp_path / "lemma.smt2")).exit_code == 0
    assert "(check-sat)" in (tmp_path / "lemma.smt2").read_text(encoding="utf-8")
    failed = run(0.8)
    assert (failed.exit_code, "refuted" in failed.output) == (1, True)


@pytest.mark.parametrize("plus", [lambda b: np.max([0, b]), lambda b: np.where(b > 0, b, 0.0)])
def test_numpy_on_numbers_is_followed_and_the_restart_is_stated(plus):
    def beta(p):
        return plus(p.gy / p.gg_old - p.yy * p.gd / p.gg_old**2)

    report = prove(of.directions.ConjugateGradient(beta, restart_rule="never"), g.SufficientDescent(0.75))
    assert report.ok
    assert "β is zero where dᵀy = 0" in repr(report)
