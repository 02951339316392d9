import pytest

from optframe import problems
from optframe.bench import reproduce
from optframe.bench.papers.records import Record, printed, tally


@pytest.mark.parametrize("paper", ["gradient-path", "newton-spectral", "memory-gradient"])
def test_a_papers_table_covers_its_set(paper):
    assert all(list(column) == problems.members(paper) for column in printed(paper).values())


def test_the_wyl_papers_table_bears_out_its_own_claims():
    table = printed("wyl")
    assert [name for (name, _), record in table["WYL"].items() if not record.solved] == ["5", "6", "9", "13", "19"]
    assert tally(table["N-WYL2"], table["N-WYL1"]) == (17, 2, 1)


def test_a_failure_loses_however_short_and_ties_with_a_failure():
    first = {"a": Record(False, 1), "b": Record(False, 1), "c": Record(True, 2), "d": Record(True, 2)}
    second = {"a": Record(True, 9), "b": Record(False, 9), "c": Record(True, 3), "d": Record(False, 1)}
    assert tally(first, second) == (2, 1, 1)


def test_the_newton_spectral_papers_bfgs_is_reproduced_digit_for_digit():
    rerun = reproduce("Newton_Spectral", ["tp208", "tp271", "tp273", "tp275"])
    for instance, ours in rerun.here["BFGS"].items():
        theirs = rerun.paper["BFGS"][instance]
        assert (ours.iterations, ours.reductions) == (theirs.iterations, theirs.reductions)
    assert rerun.here["BFGS"]["tp275", 4].f == pytest.approx(5.61e-16, rel=0.01, abs=0)
    assert ["BFGS", "4 of 4", "4 of 4", "4", "1.00"] in rerun.tables()["agreement"].rows


def test_the_gradient_path_paper_is_rerun_at_its_three_sizes():
    table = reproduce("gradient-path", "extended-rosenbrock").tables()["iterations"]
    assert table.heading == ["problem", "n", "NMG paper", "NMG published", "practical", "GBB paper", "GBB here"]
    assert [(row[1], row[2], row[5]) for row in table.rows] == [
        ("100", "121", "71"),
        ("1000", "123", "89"),
        ("10000", "128", "90"),
    ]
    assert all(cell.isdecimal() for row in table.rows for cell in row[1:])


def test_the_wyl_papers_claims_are_tested_on_other_problems():
    tables = reproduce("wyl", ["linear-full-rank"]).tables()
    assert not any("paper" in heading for heading in tables["iterations"].heading)
    # With f = ‖x + 1‖² + 10 and d ≈ −g, the bounded step shrinks g by 0.81, and Armijo's 0.618 by 0.24.
    assert tables["claims"].rows[1] == ["N-WYL2 beats WYL", "16 / 1 / 3", "0 / 0 / 1", "1 / 0 / 0"]
    # The practical preset has no estimate of L, so it says nothing about which of the two is better.
    assert [row[3] for row in tables["claims"].rows] == ["–", "1 / 0 / 0", "–"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["wly"], "did you mean 'wyl'"), (["memory-gradient", ["wood"]], "mg1, mg2"), (["wyl", []], "mgh01")],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        reproduce(*arguments)
