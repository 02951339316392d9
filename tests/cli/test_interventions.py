"""Each command shows how often the engine stepped in."""

import json

import pytest

import optframe as of
from optframe.bench import report
from tests.cli.running import optframe

WYL = "wyl-armijo"  # Its paths often go uphill.


@pytest.fixture(scope="module")
def restarts():
    problem = of.problems.get("rosenbrock")
    return of.minimize(problem.objective, problem.x0, jac=True, method=WYL, maxiter=20).restarts


def test_solve(restarts):
    command = "solve", "rosenbrock", "-m", WYL, "--maxiter", 20
    lines = dict(line.split(maxsplit=1) for line in optframe(*command).out.splitlines())
    assert (lines["restarts"], lines["events"]) == (str(restarts), f"uphill_restart: {restarts}")
    record = json.loads(optframe(*command, "--json").out)
    assert (record["restarts"], record["events"]) == (restarts, {"uphill_restart": restarts})
    assert record["lives_on_restarts"] is True


def test_compare_flags_only_the_method_that_lives_on_restarts(restarts):
    lines = optframe("compare", "rosenbrock", "-m", "lbfgs", "-m", WYL, "--maxiter", 20).out.splitlines()
    assert [line.split()[-1] for line in lines[2:5]] == ["restarts", "0", f"{restarts}‡"]
    assert lines[6] == f"Events of {WYL}: uphill_restart: {restarts}"
    assert lines[7].startswith("‡ lives on restarts")
    assert "‡" not in optframe("compare", "rosenbrock", "-m", "lbfgs").out


@pytest.mark.filterwarnings("ignore:plots need matplotlib")
def test_bench(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    options = "--method", f"wyl={WYL}", "--max-evaluations", 200, "--workers", 1, "--out", tmp_path
    out = optframe("bench", "--problems", "rosenbrock", *options).out
    heading, _, row, *_ = (line.split() for line in out.splitlines())
    assert (heading[-2:], row[-1]) == (["restarts", "flagged"], "1‡")
    assert f"Events: uphill_restart: {row[-2]}\n" in out


@pytest.mark.parametrize(
    ("name", "kind", "noun"),
    [
        ("rescue", "recovery", "recovery policy"),
        ("strict", "recovery", "recovery policy"),
        ("fixed", "search", "search"),
    ],
)
def test_the_catalogue_has_the_recovery_policies_and_the_fixed_search(name, kind, noun):
    assert [kind, name, "optframe"] in [line.split()[:3] for line in optframe("list").out.splitlines()]
    assert optframe("describe", name).out.startswith(f"{name}: a {noun} from optframe")
