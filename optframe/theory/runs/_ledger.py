"""The claims that a subject makes, and the tally of one run's evidence for each."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs

from optframe.contracts import Direction, Memory, Part, Search
from optframe.guarantees import EPSILON, Guarantee, Iteration, Meets
from optframe.guarantees._base import Declared
from optframe.solver import Solver
from optframe.theory.runs._descent import Downhill, PathCount, fault_of
from optframe.theory.runs._report import Counterexample, Outcome, Verdict
from optframe.theory.runs._trace import traced

Key = tuple[str, str, tuple[str, ...], str]  # owner, statement, premises and source
CONJECTURE, RUN = "conjecture", "run"  # the owners of what no part declares


@attrs.frozen
class Entry:
    """A guarantee, and who gives it."""

    owner: str
    guarantee: Guarantee
    symbolic: bool = False  # whether to leave out the values of its constants

    @cached_property
    def key(self) -> Key:
        """What makes two entries the same claim."""
        known = self.guarantee
        statement = known.formula if self.symbolic and known.formula and not known.where else known.statement
        return self.owner, statement, tuple(map(str, known.premises)), known.source


def checked(guarantees: Iterable[Any], origin: str) -> Declared:
    """`guarantees` as a tuple, or an error that says where something else came from."""
    if not isinstance(guarantees, Iterable):
        raise TypeError(f"{origin} must give a sequence of guarantees, not {guarantees!r:.60}")
    found = tuple(guarantees)
    for known in found:
        if not isinstance(known, Guarantee):
            raise TypeError(f"{origin} must give guarantees such as Descent(), not {known!r:.60}")
    return found


def declared_by(part: Part | Solver) -> Declared:
    return checked(part.guarantees(), f"{type(part).__name__}.guarantees")


def applies(known: Guarantee, direction: Declared, search: Declared, memory: Declared) -> bool:
    """Whether its premises can hold in a solver whose parts declare these guarantees."""
    return all(premise.applies(direction, search, memory) for premise in known.premises)


def parts_of(subject: Part | Solver) -> tuple[Part, ...]:
    if isinstance(subject, Solver):
        return subject.direction, subject.search, subject.memory, subject.stop
    return (subject,)


def declarations(subject: Part | Solver) -> list[Entry]:
    """Everything that a part or a solver declares."""
    entries = [Entry(type(part).__name__, known) for part in parts_of(subject) for known in declared_by(part)]
    if isinstance(subject, Solver):
        entries += [Entry("Solver", known) for known in checked(subject.claims, "a solver's claims")]
    return entries


def conjectured(conjectures: Iterable[Any]) -> list[Entry]:
    return [Entry(CONJECTURE, known) for known in checked(conjectures, "the arguments after the subject")]


@attrs.define
class Tally:
    """One run's evidence for one claim."""

    entry: Entry
    applies: bool
    iterations: int = 0
    margin: float = math.inf
    room: float = math.inf  # the least margin that is not a tie; that of the start only if there is no other
    tightest: int = 0  # the iteration that has it
    verdict: Verdict | None = None  # set if the claim broke
    breach: Counterexample | None = None
    concerned: bool | None = None  # whether some path was of a shape that the claim speaks of; None before the first

    def see(self, step: Iteration) -> None:
        if self.verdict or not self.applies:
            return
        try:
            self.concerned = self.concerned or self.entry.guarantee.concerns(step)
            weighed = self.entry.guarantee.weigh(step)
        except Exception as error:
            self.raised(step.number, error)
            return
        if weighed is None:
            return
        margin, comparison = weighed
        self.iterations += 1
        self.margin = min(self.margin, margin)
        if 0.0 < margin < (self.room if self.tightest else math.inf):
            self.room, self.tightest = margin, step.number
        elif margin < 0.0:
            detail = f"it asks for {comparison}" if comparison is not None else "it is false"
            self.verdict, self.breach = Verdict.REFUTED, Counterexample(step.number, detail, trace=traced(step))

    def dismiss(self) -> None:
        """Forget the breach, and with it this run."""
        self.iterations, self.margin, self.room, self.verdict, self.breach = 0, math.inf, math.inf, None, None

    def refute(self, iteration: int, detail: str) -> None:
        """Record a breach that no iteration shows."""
        self.verdict, self.margin, self.breach = Verdict.REFUTED, -math.inf, Counterexample(iteration, detail)

    def raised(self, iteration: int, error: Exception) -> None:
        self.verdict = Verdict.RAISED
        self.breach = Counterexample(iteration, f"{type(error).__name__}: {error}")

    def add_to(self, outcomes: dict[Any, Outcome]) -> None:
        """Merge this run's evidence into that of all runs."""
        outcome = outcomes.setdefault(self.entry.key, Outcome(*self.entry.key))
        outcome.examples += self.iterations > 0
        outcome.iterations += self.iterations
        outcome.margin = min(outcome.margin, self.margin)
        at_stake = self.applies and self.concerned is not False
        if self.verdict:
            outcome.verdict, outcome.counterexample = self.verdict, self.breach
        elif outcome.counterexample is None and (at_stake or self.entry.owner == CONJECTURE):
            outcome.verdict = Verdict.PASSED if outcome.examples else Verdict.UNTESTED


@attrs.define
class DescentTally(Tally):
    """The tally of `Downhill`, which also counts the paths, to the end of the run."""

    needs_descent: bool = True  # whether the search does
    paths: PathCount = attrs.Factory(PathCount)
    discarded: Counterexample | None = None  # the first path that was, although the direction is meant to descend
    first_gg: float = 0.0

    def see(self, step: Iteration) -> None:
        assert isinstance(self.entry.guarantee, Downhill)
        if step.confined:  # A clipped step can turn the next path uphill, and the engine then restarts.
            return
        stood, self.first_gg = self.verdict is None, self.first_gg or step.gg.value
        # Once g has shrunk by the whole precision, what a direction remembers of the start is larger than g in its
        # rounding errors alone, and slopes may underflow. Such a path is counted, but is nobody's fault.
        if step.gg.value >= EPSILON**2 * self.first_gg:
            super().see(step)
        if stood and self.verdict is Verdict.REFUTED:
            self.breach = Counterexample(step.number, fault_of(step), trace=traced(step))
        if self.paths.see(step, self.needs_descent) and self.entry.guarantee.meant and not self.discarded:
            self.discarded = Counterexample(step.number, fault_of(step), trace=traced(step))

    def add_to(self, outcomes: dict[Any, Outcome]) -> None:
        assert isinstance(self.entry.guarantee, Downhill)
        super().add_to(outcomes)
        outcome = outcomes[self.entry.key]
        outcome.paths = (outcome.paths or PathCount()) + self.paths
        if not self.entry.guarantee.claimed:
            outcome.verdict = Verdict.UNCLAIMED
            outcome.examples += self.paths.observed > 0
            outcome.iterations += self.paths.observed


def first_discarded(tallies: Iterable[Tally]) -> dict[Key, Counterexample]:
    """See `DescentTally.discarded`."""
    return {
        tally.entry.key: tally.discarded for tally in tallies if isinstance(tally, DescentTally) and tally.discarded
    }


def concluded(outcomes: dict[Any, Outcome], discarded: dict[Key, Counterexample]) -> tuple[Outcome, ...]:
    """The outcomes, and a failure for each direction that is meant to descend, does not claim to, and seldom does."""
    found = list(outcomes.values())
    for key, example in discarded.items():
        outcome, paths = outcomes[key], outcomes[key].paths
        if outcome.verdict is Verdict.UNCLAIMED and paths and paths.nearly_all_discarded:
            words = "its paths go downhill often enough for the method to run"
            found.append(
                attrs.evolve(outcome, statement=words, verdict=Verdict.REFUTED, counterexample=example, paths=None)
            )
    return tuple(found)


class Ledger:
    """The tallies of one run, whose direction, search and memory are `parts`."""

    def __init__(self, entries: Iterable[Entry], parts: tuple[Direction, Search, Memory]) -> None:
        direction, search, memory = map(declared_by, parts)
        self.tallies = [
            DescentTally(entry, True, needs_descent=parts[1].descends)
            if isinstance(entry.guarantee, Downhill)
            else Tally(entry, applies(entry.guarantee, direction, search, memory))
            for entry in entries
        ]
        premises = [premise for tally in self.tallies for premise in tally.entry.guarantee.premises]
        kinds = tuple(premise.kind for premise in premises if isinstance(premise, Meets))
        self.conditions = tuple(known for known in search + memory if isinstance(known, kinds))
        self.iteration = 0  # the steps that the run has made

    def see(self, step: Iteration) -> None:
        self.iteration = step.number + (step.reached is not None)
        for tally in self.tallies:
            tally.see(step)

    def outcomes(self) -> tuple[Outcome, ...]:
        """The outcomes, if this run is the only one."""
        outcomes: dict[Any, Outcome] = {}
        for tally in self.tallies:
            tally.add_to(outcomes)
        return concluded(outcomes, first_discarded(self.tallies))
