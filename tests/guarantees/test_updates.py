"""The kinds for matrix updates serve a user's direction, and can fail."""

import subprocess
import sys

import attrs
import numpy as np
import pytest

import optframe as of
from optframe import guarantees as g
from optframe.theory import History, Quadratic, Verdict, Visit, replay
from tests.theory.wider import DFP, SR1

BOWL = Quadratic(start=(1.0, 2.0, -1.0), eigenvalues=(1.0, 5.0, 20.0), mirror=(1.0, 2.0, 3.0))
KINDS = [g.SecantEquation(lambda state: state.H), g.StaysDefinite(lambda state: state.H), g.ImplicitSecantEquation()]


@attrs.frozen
class Damped(DFP):
    def propose(self, state, point, previous):
        super().propose(state, point, previous)
        state.H = 0.99 * state.H
        return state.path.aim(-state.H @ point.g, point, scaled=True)


def verdicts(subject, example):
    return [found.verdict for found in replay(subject, example, *KINDS).outcomes[:3]]


def test_a_true_update_passes():
    assert verdicts(of.Solver(DFP()), BOWL) == [Verdict.PASSED] * 3


def test_a_damped_update_breaks_the_secant_equation():
    assert verdicts(of.Solver(Damped()), BOWL) == [Verdict.REFUTED, Verdict.PASSED, Verdict.REFUTED]


def test_a_rank_one_update_need_not_stay_definite():
    class Unguarded(SR1):
        def aim(self, state, point):
            return state.path.aim(-state.H @ point.g, point, scaled=True)

    history = History([Visit([1.0, 0.0]), Visit([0.5, 0.6])])
    assert verdicts(Unguarded(), history) == [Verdict.PASSED, Verdict.REFUTED, Verdict.PASSED]


def test_matrix_quantities_carry_an_error_that_covers_their_rounding():
    matrix, v = np.array([[1.0, 1e8], [1e8, 1e16]]), np.array([1e8, -1.0])  # of rank one, with v in its null space
    for found in (g.quadratic_form(matrix, v), g.least_singular_value(matrix)):
        assert abs(found.value) <= found.error
        assert found.error > 0
    assert g.quadratic_form(np.diag([2.0, -3.0]), np.ones(2)).value == pytest.approx(-1.0)
    assert g.least_singular_value(np.diag([2.0, -3.0])).value == pytest.approx(2.0)


def test_a_beta_carries_its_lemmas_and_a_solve_does_not_load_them():
    script = """
import sys, optframe as of
for method in ("cg", "wyl"):
    of.minimize(lambda x: (x @ x, 2 * x), [1.0, 2.0], jac=True, method=method)
assert "optframe.guarantees" not in sys.modules
print(of.directions.betas.hz.guarantees()[0].c)
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "0.875\n"
    )
