"""What `prove` found out about each claim."""

import textwrap

import attrs

from optframe._support.objects import loads_older_pickles
from optframe.theory.proof._check import Agreement
from optframe.theory.proof._fields import STANDING
from optframe.theory.proof._induction import Obligation
from optframe.theory.runs._report import Outcome, Report, Verdict

_WIDTH = 116  # of wrapped text, after its indent


@loads_older_pickles
@attrs.define
class Proof(Outcome):
    """One claim, with its proof, its counterexample, or the reason why it has neither."""

    verdict: Verdict = Verdict.UNKNOWN
    reason: str = ""  # how it was proved, or why it is unknown
    assumptions: tuple[str, ...] = ()  # besides `premises`
    obligations: tuple[Obligation, ...] = attrs.field(default=(), repr=False)
    seconds: float = attrs.field(default=0.0, eq=False)  # of processor time
    agreement: Agreement | None = None  # of the real code with a proof
    rests_on: tuple[str, ...] = ()  # the conditions of a user's search that were tested, as its code gave no proof

    def smtlib(self) -> str:
        """The obligations of a proof. A solver that agrees answers `unsat` to each."""
        lines = [f"; {words}" for words in (self.claim, *(f"assuming: {words}" for words in self.assumptions))]
        lines = [line.replace("\n", " ") for line in lines]
        for obligation in self.obligations:
            lines += ["", f"; {obligation.case}", "(set-logic QF_NRA)", obligation.script, "(check-sat)", "(reset)"]
        return "\n".join(lines) + "\n"


def _proviso(found: Proof) -> str:
    words = " and ".join(found.rests_on)
    return f"  [resting on the search's word, which was only tested, that {words}]" if words else ""


@attrs.frozen(repr=False)
class ProofReport(Report):
    """The outcome for each claim. It prints each with its assumptions, followed by the counterexamples."""

    outcomes: tuple[Proof, ...]

    @property
    def ok(self) -> bool:
        """Whether there was a claim, and every claim was proved."""
        return bool(self.outcomes) and all(found.verdict is Verdict.PROVED for found in self.outcomes)

    def smtlib(self) -> str:
        """The obligations of each claim that was proved, as one SMT-LIB script."""
        return "\n".join(found.smtlib() for found in self.outcomes if found.verdict is Verdict.PROVED)

    def __repr__(self) -> str:
        lines, indent = [self.title, *self.notes, ""], " " * 9
        for found in self.outcomes:
            lines.append(f"{found.verdict:<9}{found.owner}: {found.claim}{_proviso(found)}")
            details = [found.reason, str(found.agreement or "")]
            details += [*(f"assuming {words}" for words in found.assumptions if words not in STANDING)]
            lines += [indent + line for words in details for line in textwrap.wrap(words, _WIDTH - len(indent))]
        if any(found.verdict is Verdict.PROVED for found in self.outcomes):
            lines += ["", "Each proof holds for every n, and assumes that", *(f"  {words}" for words in STANDING)]
        return "\n".join([*lines, *self._conclusion()])
