"""The check of a derivation against the real code, which shares nothing with the symbols but the subject's source."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from random import Random

import attrs
import numpy as np

from optframe.guarantees import Iteration
from optframe.theory.proof._agreement import placed
from optframe.theory.proof._branches import Branch
from optframe.theory.proof._conditions import Condition, compared
from optframe.theory.proof._culprit import culprit
from optframe.theory.proof._excerpt import Excerpt, Record
from optframe.theory.proof._induction import AFTER_A_STEP, ANY, START, Case, Derivation
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._models import Specimen, Unreachable, model_of
from optframe.theory.proof._samples import records_of, sampled
from optframe.theory.proof._smt import Fact, Open, Smt
from optframe.theory.proof._staging import Stage
from optframe.theory.proof._valuation import TOLERANCE
from optframe.theory.proof._z3 import Model
from optframe.theory.runs._ledger import CONJECTURE, Entry
from optframe.theory.runs._trial import Trial
from optframe.theory.translation._refusal import place

_PATIENCE = 0.1  # seconds for a model. Z3 finds most at once or not at all.
_BRIEF = 0.01  # and for one that lies on a boundary, where a wrong `<` for a `≤` would show
_ROUNDINGS = 8  # A model is laid out in so many ways, and the real code disagrees only if it does in each.
_WELL_SCALED = 1e6  # A run is read while ‖g‖², ‖d‖² and ‖s‖² are within this factor of 1. Then differences lose digits.


@attrs.frozen
class Agreement:
    """The record of a check in which every real run fell in a branch, had its values, and kept the claim."""

    sampled: int = 0  # excerpts from runs of the engine
    modelled: int = 0  # runs of the parts on a model of a branch
    exercised: int = 0  # the branches that some run fell in
    missed: tuple[str, ...] = ()  # the others, but for those that Z3 showed to be impossible

    def __add__(self, other: Agreement) -> Agreement:
        return Agreement(
            *(a + b for a, b in zip(*(attrs.astuple(one, recurse=False) for one in (self, other)), strict=True))
        )

    def __str__(self) -> str:
        total = self.exercised + len(self.missed)
        words = (
            f"the real code agrees on {self.exercised} of {total} branches, "
            f"in {self.sampled} sampled excerpts and {self.modelled} runs from models"
        )
        return words + f"; no run was found for the rest: {'; '.join(dict.fromkeys(self.missed))}" * bool(self.missed)


@attrs.frozen
class Disagreement:
    """The record of a check that failed."""

    reason: str
    trial: Trial | None = None  # the run, if the engine made it


def check(derivation: Derivation, smt: Smt) -> Agreement | Disagreement:
    """Run the real code on samples, on a model of each branch that those did not reach, and on one of each tie."""
    lemma, exercised = derivation.lemma, set[Branch]()
    samples = models = 0
    missed = []
    with np.errstate(all="ignore"):
        for trial in sampled(lemma):
            smt.time_left()
            steps = trial.iterations()
            covered = lemma.covered(steps, trial.subject)
            if fault := _fault_of(lemma, trial, covered[-1].number + (covered == steps) if covered else -1):
                return Disagreement(fault, trial)
            records = records_of(_well_scaled(steps))[: len(covered)]
            for case in derivation.cases:
                for excerpt in _excerpts(lemma, case, records):
                    if isinstance(found := _compare(excerpt, case), str):
                        return Disagreement(found, trial)
                    samples += bool(found)
                    exercised.update(found)
        for case in derivation.cases:
            for branch in case.shown:
                if branch in exercised:
                    continue
                if isinstance(reached := _on_a_model(lemma, case, branch, model_of(branch.facts, smt, _PATIENCE)), str):
                    return Disagreement(reached)
                models += bool(reached)
                exercised.update(reached or ())
                if reached is not None and branch not in reached:
                    missed.append((case, branch))
            for branch, tie in _ties(case):
                model = model_of([*branch.facts, Fact(tie)], smt, _BRIEF, general=False)
                if isinstance(reached := _on_a_model(lemma, case, branch, model), str):
                    return Disagreement(reached)
                models += bool(reached)
    if not exercised:
        return Disagreement("no run of the real code was found to check the proof against")
    left = tuple(_named(case, branch) for case, branch in missed if branch not in exercised)
    return Agreement(samples, models, len(exercised), left)


def _ties(case: Case) -> Iterator[tuple[Branch, Condition]]:
    """For each inequality that the code asks about: a branch that allows equality, and that equation."""
    seen = set()
    for branch in case.shown:
        for question, value, _ in branch.answers:
            taken = question if value or question is None else ~question
            if taken is not None and taken.relation == ">=" and taken not in seen:
                seen.add(taken)
                yield branch, compared(taken.polynomial, "=")


def _named(case: Case, branch: Branch) -> str:
    where = next((answer.place for answer in reversed(branch.answers) if answer.place), None)
    return f"{case} ({where})" if where else str(case)


def _fault_of(lemma: Lemma, trial: Trial, last: int) -> str:
    """What goes wrong in a run up to the iteration `last`: a claim that is false, or an exception."""
    for tally in trial.judge([Entry(CONJECTURE, known) for known in (lemma.claim, *lemma.invariants)]).tallies:
        if tally.breach and tally.breach.iteration <= last:
            return f"in a run of the real code, {tally.entry.guarantee.statement} fails: {tally.breach.detail}"
    return ""


def _well_scaled(steps: list[Iteration]) -> list[Iteration]:
    def is_extreme(step: Iteration) -> bool:
        squares = step.gg.value, step.path.dd or 1.0, step.origin.ss or 1.0
        return not all(1.0 / _WELL_SCALED < square < _WELL_SCALED for square in squares)

    return list(itertools.takewhile(lambda step: not is_extreme(step), steps))


def _excerpts(lemma: Lemma, case: Case, records: list[Record]) -> Iterator[Excerpt]:
    """The stretches of a run that the case speaks of."""
    first = int(case.entry == AFTER_A_STEP)
    for i in range(len(records) - first - case.steps):
        stretch = records[i : i + first + case.steps + 1]
        entry, *rest = (record.step for record in stretch[first:])
        begins = case.entry == ANY or (entry.restarted and (i + first == 0) == (case.entry == START))
        if first and entry.earlier is not stretch[0].step:
            continue
        if begins and all(step.asked == "propose" for step in rest):
            targets = range(len(lemma.invariants) + 1)
            yield from (Excerpt(lemma.variant.subject, tuple(stretch), target) for target in targets)


def _compare(excerpt: Excerpt, case: Case) -> list[Branch] | str:
    """The branches that the excerpt falls in, or how it differs from all."""
    placing = placed(excerpt, case.branches)
    if (parting := placing.disagreement) is None:
        return placing.branches
    where = culprit(parting, excerpt)
    return f"the symbols and the real code disagree{f' at {where}' if where else ''}: {parting.words} ({case})"


def _on_a_model(lemma: Lemma, case: Case, branch: Branch, model: Model | Open) -> list[Branch] | str | None:
    """As `_compare`, for a run from a model of this branch. None if it has no model."""
    if isinstance(model, Open):
        return None if model is Open.IMPOSSIBLE else []
    random, faults = Random(0), []
    for attempt in range(_ROUNDINGS):
        specimen = Specimen(dict(model), lemma.translate, random)
        with suppress(Unreachable):
            specimen.lay_out(turned=attempt > 0)
            if not isinstance(found := _staged(lemma, case, Stage(lemma, branch, specimen)), str):
                return found
            faults.append(found)
    return faults[0] if len(faults) == _ROUNDINGS else []


def _staged(lemma: Lemma, case: Case, stage: Stage) -> list[Branch] | str:
    try:
        excerpt = stage.excerpt()
        steps = [record.step for record in excerpt.records]
        claim = (lemma.real_claim(excerpt.subject), *lemma.invariants)[excerpt.target]
        weighed = claim and claim.weigh(steps[-1])
        if lemma.covered(steps, excerpt.subject) != steps:
            return []
    except Unreachable:
        raise
    except Exception as error:
        return f"the real code raises {type(error).__name__} at {place(error)}, and the symbols do not: {error}"
    found = _compare(excerpt, case)
    if found and not isinstance(found, str) and weighed and weighed[0] < -(TOLERANCE**0.5):
        return f"the claim holds on symbols, but fails in the real code: {weighed[1] or 'it is false'} ({case})"
    return found
