"""Problems with bounds, in the bench and on the command line."""

import json

import numpy as np
import pytest

import optframe as of
from optframe.bench.judge import Judge, Over, Rules
from tests.cli.running import optframe
from tests.users import rosen_both

BOXED = of.problems.Problem("boxed", [5.0, 1.0], rosen_both, bounds=[(None, 0.5), (0, None)])


def test_a_problem_starts_inside_its_box():
    assert BOXED.x0.tolist() == [0.5, 1.0]
    assert BOXED.bounds.tolist() == [[-np.inf, 0.5], [0.0, np.inf]]


def test_the_judge_tests_the_projected_gradient_inside_the_box():
    judge = Judge(BOXED, Rules(gtol=1e-6, max_evaluations=10, time_limit=60.0))
    judge.start()
    judge.evaluate(np.ones(2))  # g is zero, but the point is outside.
    with pytest.raises(Over):
        judge.evaluate(np.array([0.5, 0.25]))
    assert judge.outcome.value == "solved"


def test_solve_takes_bounds():
    printed = json.loads(optframe("solve", "rosenbrock", "--bounds", ":0.5,0:", "--json").out)
    assert printed["x"] == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize(
    ("text", "cause"), [("1:0", "lower > upper"), ("0,1", "LOWER:UPPER"), ("0:,0:,0:", "3 entries")]
)
def test_faulty_bounds_are_refused(text, cause):
    outcome = optframe("solve", "rosenbrock", "--bounds", text)
    assert outcome.code == 2
    assert cause in outcome.err


def test_a_peer_that_would_ignore_bounds_is_refused():
    outcome = optframe("compare", "rosenbrock", "--bounds", "0:0.5", "--method", "scipy:CG")
    assert "cannot keep bounds" in " ".join((outcome.out + outcome.err).split())
