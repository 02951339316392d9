"""A seeded part of the benchmark of verdicts, and the problems that users of other solvers report."""

from collections import Counter

import pytest

from benchmarks import report_cases, verdict_cases, verdict_models
from benchmarks.verdicts import outcomes

WITHOUT_MINIMUM = verdict_cases.unbounded, verdict_cases.infimum

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("family", verdict_cases.FAMILIES)
def test_no_verdict_is_false_and_most_minima_are_confirmed(family):
    counts = Counter(outcome for outcome, _ in outcomes(family, (2, 5, 10), 3))
    assert counts["false success"] == counts["false failure"] == 0
    assert counts["failure" if family in WITHOUT_MINIMUM else "success"] >= 2 / 3 * counts.total()


@pytest.mark.parametrize("name", ["redundant", "saddle", "inflection", "box", "saddle_on_a_bound", "infimum"])
def test_nor_is_one_where_only_some_directions_are_probed_at_first(name):
    ((outcome, _),) = outcomes(getattr(verdict_cases, name), [201], 1)
    assert outcome == ("failure" if name == "infimum" else "success")


@pytest.mark.parametrize("name", ["false_corner", "copositive_corner", "monkey_saddle"])
def test_a_way_down_is_found_that_no_principal_axis_shows(name):
    assert {outcome for outcome, _ in outcomes(getattr(verdict_models, name), (10, 30), 3)} == {"success"}


# Whether the dispersion ends where f is all rounding turns on rounding. docs/convergence.md has the share.
@pytest.mark.parametrize("case", [c for c in report_cases.CASES if c is not report_cases.dispersion_at_infinity])
def test_a_reported_problem_goes_right(case):
    assert case()
