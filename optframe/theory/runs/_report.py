"""What was found out about each claim."""

import math
import textwrap
from collections.abc import Callable
from enum import StrEnum

import attrs

from optframe._support.legible import Text
from optframe._support.objects import loads_older_pickles
from optframe.theory.runs._contracts import CONTRACT
from optframe.theory.runs._descent import PathCount
from optframe.theory.runs._families import Family
from optframe.theory.runs._histories import History
from optframe.theory.runs._trace import Trace, table


class Verdict(StrEnum):
    """What became of a claim."""

    PASSED = "passed"  # some examples met the premises, and none broke the claim
    PROVED = "proved"  # by `prove`, in exact arithmetic and for every n
    UNKNOWN = "unknown"  # `prove` found neither a proof nor a counterexample
    REFUTED = "refuted"  # there is a counterexample
    RAISED = "raised"  # a part, or the check itself, raised an exception
    UNTESTED = "untested"  # no example met the premises
    INAPPLICABLE = "n/a"  # the solver's other parts, or the shape of its paths, rule the premises out
    UNCLAIMED = "unclaimed"  # the direction declares `descends = False`, so its uphill paths are only counted


@loads_older_pickles
@attrs.frozen
class Counterexample:
    """Where a claim broke. An audit gives `iteration`, `detail` and `trace` alone."""

    iteration: int  # the number of steps made before it
    detail: str = attrs.field(converter=Text)  # the comparison that failed, or the exception
    subject: object = None  # the solver, or the part that was shown a history
    example: Family | History | None = None
    code: str = ""  # Python that replays it
    _again: "Callable[[], Report] | None" = attrs.field(default=None, repr=False, eq=False)
    trace: Trace = attrs.field(default=(), kw_only=True, repr=False)  # f, g, d and t of the last few iterations
    # Why it was seen in floats only. It is empty if the same run in exact arithmetic breaks the claim too.
    unconfirmed: str = attrs.field(default="the run was not made again", kw_only=True, repr=False)

    def replay(self) -> "Report":
        """Run the example again, as `code` does."""
        if self._again is None:
            raise ValueError("an audit keeps no copy of its problem; run the audit again")
        return self._again()


@attrs.define
class Outcome:
    """One claim, and the evidence."""

    owner: str  # the class of the part that makes the claim, or "Solver", or "conjecture"
    statement: str = attrs.field(converter=Text)
    premises: tuple[str, ...]
    source: str
    verdict: Verdict = Verdict.INAPPLICABLE
    examples: int = 0  # in which the premises held, and rounding did not hide the answer
    iterations: int = 0  # the same, counted in iterations
    margin: float = math.inf  # the least relative slack; infinite for a claim that is just true or false
    counterexample: Counterexample | None = None
    paths: PathCount | None = None  # for the claim that paths go downhill

    @property
    def claim(self) -> str:
        """The statement with its premises."""
        return Text(self.statement + (f"  [given {'; '.join(self.premises)}]" if self.premises else ""))

    def _row(self) -> str:
        margin = f"{self.margin:.2g}" if math.isfinite(self.margin) else "–"
        return f"{self.verdict:<9}{self.examples:>8}{margin:>10}  {self.owner}: {self.claim}"


@attrs.frozen(repr=False)
class Report:
    """The outcome for each claim. It prints as a table, followed by the counterexamples."""

    title: str
    outcomes: tuple[Outcome, ...]
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)  # such as the sizes that were covered

    @property
    def failures(self) -> tuple[Outcome, ...]:
        """The claims that were broken, the earliest iteration first."""
        broken = [(found.counterexample.iteration, found) for found in self.outcomes if found.counterexample]
        return tuple(found for _, found in sorted(broken, key=lambda pair: pair[0]))

    @property
    def untested(self) -> tuple[Outcome, ...]:
        """The claims that apply, but that no example exercised."""
        return tuple(found for found in self.outcomes if found.verdict is Verdict.UNTESTED)

    @property
    def ok(self) -> bool:
        """Whether every claim that applies was exercised, and none was broken."""
        return not self.failures and not self.untested

    def __bool__(self) -> bool:
        return self.ok

    def require(self) -> "Report":
        """Raise an `AssertionError` that holds the report, unless it is ok. Made for a test."""
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError(str(self))
        return self

    def _counts_faults(self, paths: PathCount) -> bool:
        """Whether to print the count of a direction that claims descent. A hunt's count ends at the first fault."""
        return False

    def __repr__(self) -> str:
        kept = [found for found in self.outcomes if found.source == CONTRACT and found.verdict is Verdict.PASSED]
        lines = [self.title, *self.notes, "", f"{'verdict':<9}{'examples':>8}{'margin':>10}  claim"]
        lines += [found._row() for found in self.outcomes if found not in kept]
        if kept:
            lines.append(f"{Verdict.PASSED:<27}  {len(kept)} of the engine's contracts")
        for found in self.outcomes:
            if found.paths and (found.verdict is Verdict.UNCLAIMED or self._counts_faults(found.paths)):
                lines += ["", f"{found.owner}: {found.paths}"]
        return "\n".join([*lines, *self._conclusion()])

    def _conclusion(self) -> list[str]:
        """The counterexamples, and the count of each verdict."""
        lines = []
        for found in self.failures:
            assert found.counterexample is not None
            where = found.counterexample
            lines += [
                "",
                f"{found.owner}: {found.claim}",
                f"fails at iteration {where.iteration}: {where.detail}",
            ]
            if found.verdict is Verdict.REFUTED and where.unconfirmed and found.source != CONTRACT:
                lines.append(f"This was seen in floats, and not confirmed in exact arithmetic: {where.unconfirmed}.")
            lines += ["", *table(where.trace)] if where.trace else []
            lines += ["", textwrap.indent(where.code, "    ")] if where.code else []
        counts = {verdict: sum(found.verdict is verdict for found in self.outcomes) for verdict in Verdict}
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
        return [*lines, "", f"{'ok' if self.ok else 'NOT OK'}: {tally or 'no claim was made'}"]


@attrs.frozen(repr=False)
class RunReport(Report):
    """The report on a single run, which cannot be expected to meet the premises of every claim."""

    @property
    def ok(self) -> bool:
        """Whether no claim was broken, and the run was not too short to exercise any."""
        return not self.failures and any(found.verdict is Verdict.PASSED for found in self.outcomes)

    def _counts_faults(self, paths: PathCount) -> bool:
        return paths.uphill > 0
