import csv

import attrs
import pytest

import optframe as of
from optframe.bench import Outcome, Results, report, reproduce, store, tables, write_report
from optframe.bench.judge import Rules
from tests.bench.helpers import made_up, made_up_run
from tests.bench.test_report import Page
from tests.bench.test_tasks import ROSENBROCK, run

WYL = "wyl-armijo"  # Its paths often go uphill.


@pytest.mark.parametrize(("budget", "outcome"), [(10_000, Outcome.SOLVED), (100, Outcome.BUDGET)])
def test_a_run_that_the_judge_ends_keeps_its_counts(budget, outcome):
    judged = run("rosenbrock", WYL, gtol=0.1, max_evaluations=budget)
    direct = of.minimize(ROSENBROCK.objective, ROSENBROCK.x0, jac=True, method=WYL, maxiter=judged.iterations, gtol=0)
    assert judged.outcome is outcome
    assert 2 < direct.restarts <= judged.restarts <= direct.restarts + 1  # The step that was cut short may have one.
    assert judged.events == {"uphill_restart": judged.restarts}


def test_no_restart_differs_from_no_count():
    at_the_start, peer = run("rosenbrock", WYL, max_evaluations=1), run("rosenbrock", "scipy:CG")
    assert (at_the_start.restarts, at_the_start.events) == (0, {})
    assert (peer.restarts, peer.events) == (None, None)


def test_strict_survives():
    result = run("rosenbrock", f"{WYL} + strict")
    assert (result.outcome, result.restarts) == (Outcome.STOPPED, 0)
    assert "does not go downhill" in result.message
    assert result.spec.endswith(" + strict")


def test_every_table_flags_a_method_that_lives_on_restarts(tmp_path, monkeypatch):
    counts = {
        "sound": (1, {"search_restart": 1}),
        "<i>weak</i>": (30, {"uphill_restart": 30, "<b>new</b>": 1}),
        "peer": (None, None),
    }
    with store.claim(tmp_path, store.Plan(Rules(), {("p", 2): ""}, {m: (m, "") for m in counts}), extend=False):
        for label, (restarts, events) in counts.items():
            store.append(tmp_path, attrs.evolve(made_up_run("p", label, 50), restarts=restarts, events=events))
    monkeypatch.setattr(report, "find_spec", lambda name: None)
    with pytest.warns(UserWarning, match="matplotlib"):
        page = Page(write_report(Results.load(tmp_path), tmp_path))

    def text(name):
        return (tmp_path / "tables" / name).read_text(encoding="utf-8")

    def column(name, heading):
        return [row[heading] for row in csv.DictReader(text(name).splitlines())]

    assert column("summary.csv", "restarts") == ["1", "30", "–"]
    assert column("summary.csv", "flagged") == ["0", "1‡", "–"]
    assert column("interventions.csv", "search restart") == ["1", "0", "–"]
    assert column("runs.csv", "events") == ["search_restart: 1", "uphill_restart: 30, <b>new</b>: 1", ""]
    assert column("runs.csv", "lives_on_restarts") == ["False", "True", ""]
    assert r"\textbf{50$^\ddagger$}" in text("evaluations.tex")
    assert {"1‡", "30‡", "50‡", "<b>new</b>", "uphill_restart: 30, <b>new</b>: 1"} <= set(page.texts)
    assert any(words.startswith("‡ lives on restarts") for words in page.texts)


def test_runs_with_no_count_are_not_said_to_be_free_of_restarts(tmp_path):
    summary = tables.summary(made_up(tmp_path, {"p": {"m": 5}}))
    assert "restart" not in summary.markdown()


def test_a_reproduction_says_how_often_each_method_was_rescued():
    rerun = reproduce("memory-gradient", ["mg2", "mg5"])
    rows = {row["method"]: row for row in csv.DictReader(rerun.tables()["rescues"].csv().splitlines())}
    assert (rows["NA"]["runs"], rows["NA"]["rescued"], rows["NA"]["restarts"]) == ("2", "0", "0")
    assert int(rows["PRP"]["restarts"]) == sum(record.restarts for record in rerun.here["PRP"].values()) > 0
    assert rerun.paper["PRP"]["mg5", 5].restarts is None
