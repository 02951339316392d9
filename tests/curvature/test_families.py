"""A seeded part of the benchmark of verdicts, and the problems that users of other solvers report."""

from collections import Counter

import pytest

from benchmarks import report_cases, verdict_cases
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


@pytest.mark.parametrize("case", report_cases.CASES)
def test_a_reported_problem_goes_right(case):
    assert case()
