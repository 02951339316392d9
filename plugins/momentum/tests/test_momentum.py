"""These need the plugin installed: `pip install ./plugins/momentum`."""

import json
import subprocess
import sys

import numba
import numpy as np
import pytest
from optframe_momentum import ANDERSON, NESTEROV, RESTARTED_NESTEROV, Anderson, Nesterov

import optframe as of
from optframe import guarantees as g

START = np.array([-1.2, 1.0])
WEIGHTS = np.geomspace(0.01, 1.0, 12)
FAR = np.linspace(-2.0, 3.0, 12)

both_ways = pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])


@numba.njit
def rosenbrock(x):
    valley = x[1] - x[0] ** 2
    return 100 * valley**2 + (1 - x[0]) ** 2, np.array([-400 * x[0] * valley - 2 * (1 - x[0]), 200 * valley])


@numba.njit
def wavy_bowl(x):
    return np.sum(WEIGHTS * (x * x / 2 - 0.9 * np.cos(x))), WEIGHTS * (x + 0.9 * np.sin(x))


def naive_nesterov(fun, x, h, adaptive, gtol):
    iterates, u, theta = [x], x, 1.0
    while abs(gradient := fun(x)[1]).max() > gtol:
        new_u, new_theta = x - h * gradient, (1 + np.sqrt(1 + 4 * theta**2)) / 2
        if adaptive and gradient @ (new_u - u) > 0:
            x, new_theta = new_u, 1.0
        else:
            x = new_u + (theta - 1) / new_theta * (new_u - u)
        u, theta = new_u, new_theta
        iterates.append(x)
    return np.array(iterates)


def naive_anderson(fun, x, h, depth, steps):
    xs, gs = [x], []
    for _ in range(steps):
        gs.append(fun(xs[-1])[1])
        S, Y = np.diff(xs[-depth - 1 :], axis=0).T, np.diff(gs[-depth - 1 :], axis=0).T
        w = np.linalg.lstsq(Y, gs[-1])[0]
        xs.append(xs[-1] - S @ w - h * (gs[-1] - Y @ w))
    return np.array(xs)


def uphill_steps(fun, iterates):
    return sum(fun(x)[1] @ s > 0 for x, s in zip(iterates, np.diff(iterates, axis=0), strict=False))


def test_it_is_found_through_its_entry_points():
    assert of.registry.DIRECTIONS.source("nesterov") == of.registry.DIRECTIONS.source("anderson") == "optframe-momentum"
    for name, preset in {"nesterov": NESTEROV, "restarted-nesterov": RESTARTED_NESTEROV, "anderson": ANDERSON}.items():
        assert of.get_solver(name) is preset
        assert of.get_solver(preset.spec) == preset
    assert of.get_solver("nesterov(adaptive=true)") == RESTARTED_NESTEROV


@both_ways
@pytest.mark.parametrize("adaptive", [False, True], ids=["plain", "adaptive"])
def test_nesterov_gives_the_iterates_of_a_naive_loop(adaptive, compiled):
    expected = naive_nesterov(rosenbrock, START, 5e-4, adaptive, gtol=1e-6)
    method = f"nesterov(step=5e-4, adaptive={adaptive}) + gradient-norm(1e-6) | iterations(50_000)"
    result = of.minimize(rosenbrock, START, jac=True, method=method, trace="x", compiled=compiled)
    assert (result.success, result.restarts, result.events, result.nfev) == (True, 0, {}, len(expected))
    np.testing.assert_allclose(result.trace.x, expected, rtol=0, atol=1e-9)
    assert (uphill_steps(rosenbrock, result.trace.x) == 0) == adaptive


@both_ways
def test_anderson_gives_the_iterates_of_a_naive_loop(compiled):
    method = "anderson(step=0.5, depth=3)"
    result = of.minimize(wavy_bowl, FAR, jac=True, method=method, gtol=1e-8, trace="x", compiled=compiled)
    assert (result.success, result.restarts, result.events, result.nfev) == (True, 0, {}, result.nit + 1)
    expected = naive_anderson(wavy_bowl, FAR, 0.5, 3, steps=30)
    np.testing.assert_allclose(result.trace.x[:31], expected, rtol=0, atol=1e-8)
    assert uphill_steps(wavy_bowl, expected) > 0


def test_anderson_ends_on_a_quadratic_in_one_step_more_than_it_has_variables():
    scales = np.array([1.0, 3.0, 7.0, 10.0])
    result = of.minimize(
        lambda x: (x @ (scales * x) / 2, scales * x), np.ones(4), jac=True, method="anderson(step=0.09)", gtol=1e-9
    )
    assert (result.success, result.nit) == (True, 5)


def test_a_search_that_needs_descent_makes_another_method_and_the_result_says_so():
    method = "nesterov(step=5e-4) + armijo"
    rescued, strict = (
        of.minimize(rosenbrock, START, jac=True, method=method + more, gtol=1e-6) for more in ("", " + strict")
    )
    assert rescued.events["uphill_restart"] > 0
    assert strict.status == of.Status.NOT_DOWNHILL


@pytest.mark.parametrize(
    "subject", [Anderson, "nesterov(step=0.5)", "restarted-nesterov(step=0.5)", "anderson(step=0.5)"], ids=str
)
def test_the_guarantees_hold(subject):
    of.theory.verify(subject, examples=30, steps=30).require()


def verdicts(report):
    return [outcome.verdict.value for outcome in report.failures]


def test_the_rate_fails_without_momentum():
    class Sluggish(Nesterov):
        def propose(self, state, point, previous):
            state.theta = 1.0
            return super().propose(state, point, previous)

    flat, (rate,) = of.theory.Quadratic(start=(1.0,), eigenvalues=(0.02,)), Nesterov(step=1.0).guarantees()
    assert of.theory.replay(of.Solver(Nesterov(step=1.0), "fixed"), flat, rate, steps=30).ok
    assert verdicts(of.theory.replay(of.Solver(Sluggish(step=1.0), "fixed"), flat, rate, steps=30)) == ["refuted"]


def test_the_rate_fails_for_a_step_that_is_too_long():
    steep, (rate,) = of.theory.Quadratic(start=(1.0,), eigenvalues=(1.5,)), Nesterov(step=1.0).guarantees()
    unguarded = g.Claim(rate.words, rate.test, given=g.Convex())
    assert verdicts(of.theory.replay("nesterov(step=1)", steep, unguarded, steps=30)) == ["refuted"]


@pytest.mark.parametrize(
    ("subject", "conjecture"),
    [
        ("nesterov(step=0.5)", g.SufficientDescent(0.5)),
        ("restarted-nesterov(step=0.5)", g.SufficientDescent(0.505)),
        ("anderson(step=0.505)", *Anderson(step=0.5).guarantees()),
    ],
    ids=["descent without restarts", "descent by 1% more", "the contraction of a step 1% shorter"],
)
def test_a_near_miss_is_refuted(subject, conjecture):
    assert verdicts(of.theory.verify(subject, conjecture, examples=60)) == ["refuted"]


def test_from_the_command_line():
    options = "--method", "restarted-nesterov(step=0.0005)", "--json"
    command = [sys.executable, "-m", "optframe", "solve", "rosenbrock", *options]
    record = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert record["x"] == pytest.approx([1, 1], abs=1e-4)
