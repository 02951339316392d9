"""`verify` finds what ordinary runs miss, and is not misled by what it reads late or by a last digit."""

import copy
import pickle

import attrs
import numpy as np
import pytest

import optframe as of
from optframe import guarantees as g
from optframe.guarantees._inexact import Inexact
from optframe.theory import History, LogSumExp, Quadratic, Verdict, Visit, replay, verify
from tests.theory.finding import refuted
from tests.theory.literature import MemorylessBFGS


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("curvature", "claim"), [(0.6, g.Descent()), (0.1, g.SufficientDescent(0.895))])
def test_steps_at_the_edge_refute_fletcher_reeves(curvature, claim, seed):
    solver = of.get_solver(f"cg(beta=fr) + strong-wolfe(curvature={curvature})")
    found = refuted(verify(solver, claim, seed=seed), "gᵀd")
    assert found.subject == solver


def test_z3_refutes_what_fails_only_in_the_fourth_digit(monkeypatch):
    monkeypatch.setattr("optframe.theory._verify.EXAMPLES", 10)
    found = refuted(verify("hz", g.SufficientDescent(0.8751), examples=10), "gᵀd")
    assert not found.replay().ok
    assert verify("hz", g.SufficientDescent(0.875), examples=10).ok


def test_a_part_is_tried_at_the_limit_of_its_premise():
    refuted(verify("fr", g.Descent(given=g.Meets(g.StrongCurvature, below=0.55))), "gᵀd")


def test_a_history_ends_where_the_solvers_own_search_refuses_it():
    def ratios(*ratios):
        return History([Visit([entry]) for entry in np.cumprod([1.0, *ratios])])

    solver = "cg(beta=fr) + strong-wolfe(curvature=0.6)"
    report = replay(solver, ratios(0.59, 0.59, -0.59), g.Descent())
    *_, before, last = report.failures[0].counterexample.trace
    assert (last.iteration, last.t) == (3, None)
    assert last.d[0] == pytest.approx(0.59**2 * before.d[0] - last.g[0])
    assert f"{last.d[0]:.6g}" in str(report)
    assert replay(solver, ratios(0.59, 0.61, -0.59), g.Descent()).require().outcomes[0].iterations == 2


@pytest.mark.parametrize(("lipschitz", "steps"), [(0.51, 1), (0.49, 0)])
def test_a_history_ends_where_no_function_with_its_constants_fits(lipschitz, steps):
    # f = x + x²/4 has these values, and no function with a smaller L.
    history = History([Visit([1.0]), Visit([0.5], drop=0.75)], lipschitz=lipschitz)
    stepped = g.Claim("", lambda step: step.t > 0.0, given=g.Lipschitz())
    assert replay(of.directions.SteepestDescent(), history, stepped).outcomes[0].iterations == steps


def test_a_claim_that_needs_six_variables_is_refuted_and_the_sizes_are_printed(unshrunk):
    claim = g.Claim("‖g‖² ≤ 5 max|g|²", lambda step: step.gg <= 5.0 * np.abs(step.g).max() ** 2)
    report = verify("steepest + armijo", claim, examples=100)
    n = len(report.failures[0].counterexample.example.start)
    assert n >= 6
    assert f", {n}" in report.notes[0]
    assert report.notes[0] in str(report)


@attrs.frozen
class OneTooLong(of.criteria.Window):
    def start(self):
        return of.criteria.Window(self.size + 1).start()


def test_a_long_window_that_is_off_by_one_is_refuted_unless_the_steps_are_limited(unshrunk):
    claim = next(iter(OneTooLong(15).guarantees()))
    assert verify(OneTooLong(15), claim, examples=50).failures[0].counterexample.iteration >= 16
    assert "up to 12 steps" in verify(OneTooLong(15), claim, examples=25, steps=12).require().notes[0]


READINGS = {
    "next_slope": lambda step: step.next_slope.value,
    "curve": lambda step: np.concatenate(step.curve(0.3)),
    "predicted": lambda step: step.predicted.value,
    "rate": lambda step: step.rate.value,
    "path": lambda step: [step.path.slope, step.path.first],
    "state": lambda step: step.state.path.dd,
    "origin": lambda step: [step.origin.f, *step.origin.g],
    "values": lambda step: [len(step.values), step.values[-1].value, step.values[-2:][0].value],
}


@pytest.mark.parametrize("spec", ["cg + wolfe", "gradient-path", "exact-gradient-path + armijo"])
@pytest.mark.parametrize("name", READINGS)
def test_an_iteration_reads_the_same_later_and_in_a_second_run(spec, name):
    def readings(which):
        seen = []
        claim = g.Claim("", lambda step: seen.append(np.copy(READINGS[name](which(step)))))
        replay(spec, LogSumExp([1.0, -2.0], [[1.0, 0.3], [0.2, 2.0]], 0.1), claim, steps=4)
        return seen

    at_once = readings(lambda step: step)
    assert len(at_once) == 4
    np.testing.assert_array_equal(readings(lambda step: step.previous), at_once[:3])
    np.testing.assert_array_equal(readings(lambda step: step.previous.previous), at_once[:2])
    np.testing.assert_array_equal(readings(lambda step: step.rerun()), at_once)


def test_a_second_run_on_a_multiple_of_f_knows_its_own_constants():
    claim = g.Claim("", lambda step: step.rerun(4.0).lipschitz.equals(4.0 * step.lipschitz))
    replay("steepest", Quadratic([1.0], [3.0]), claim).require()


@pytest.mark.parametrize(("factor", "verdict"), [(1.0, Verdict.PASSED), (1.0 + 1e-9, Verdict.REFUTED)])
def test_a_bound_on_t_is_not_refuted_in_its_last_digit(factor, verdict):
    claim = g.Claim("t L ≥ 1", lambda step: step.t * step.lipschitz >= factor)
    assert (1 / 49) * 49 < 1
    assert replay(f"steepest + fixed({1 / 49})", Quadratic([1.0], [49.0]), claim).outcomes[0].verdict is verdict


def test_such_a_number_is_still_a_float():
    t = Inexact(0.5, 1e-3)
    assert t == 0.5
    assert [bool(t < 0.5), bool(t <= 0.5), (t > 0) & (t > 1), sum([t > 0, t > 0.4, t > 1])] == [False, True, False, 2]
    np.testing.assert_array_equal([t * np.ones(2), np.ones(2) * t, np.sqrt([t, t]) ** 0 - t], 0.5)
    assert (np.float64(2.0) * t).error == pytest.approx(2e-3)
    assert (t * g.Rounded(2.0)).error == pytest.approx(2e-3)
    assert pickle.loads(pickle.dumps(t)).error == copy.copy(t).error == 1e-3
    with pytest.raises(ZeroDivisionError):
        t / 0.0


@pytest.mark.parametrize(("c", "true"), [(2.0, True), (2.001, False)])
def test_the_edge_of_a_premise_is_sought(c, true):
    """A step of gradient descent multiplies x − x* by 1 − tL, on a parabola."""

    def distance(point, step):
        return g.inner(point.x - step.minimiser, point.x - step.minimiser)

    short = g.When(f"tL ≤ {c}", lambda step: step.t * step.lipschitz <= c)
    claim = g.Claim(
        "x gets no further from x*",
        lambda step: distance(step.next, step) <= distance(step.point, step),
        given=(g.Lipschitz(), g.Convex(), short),
    )
    assert verify("steepest + fixed(0.5)", claim, examples=30).ok is true


def test_a_direction_that_cancels_to_its_last_bit_refutes_nothing():
    """In one variable the true d is −g s/y, here 10⁻¹⁷, and its computed sign is chance."""
    visits = zip([0.0063, -100, 0.2, 0.063, -1200, 0.32], [1, 1, 0.002, 0.005, 0.2, 0.01], strict=True)
    history = History([Visit([gradient], step) for gradient, step in visits])
    assert not replay(MemorylessBFGS(), history, g.Descent()).failures
