"""A proof by induction over the iterations since the last restart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs

from optframe.theory.proof._branches import Branch, explore
from optframe.theory.proof._conditions import FALSE
from optframe.theory.proof._context import Unsupported
from optframe.theory.proof._iteration import LOOKS_BACK
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._run import Run
from optframe.theory.proof._smt import Goal, Open, Smt
from optframe.theory.proof._states import Knowledge

_ENTRIES: dict[str, Callable[[Run], Any]] = {
    "the start": Run.start,
    "a restart": partial(Run.restart, after_a_step=False),
    "a restart after a step": partial(Run.restart, after_a_step=True),
}
_ANY = "any iteration"
_BRIEF = 1.0  # seconds for a query that is nearly always trivial


@attrs.frozen
class Plan:
    """What is assumed of the iterations before the one that a claim is shown for."""

    depth: int = 1  # how many of them
    two_sided: bool = False  # whether the claim's reflection is part of the invariant

    def __str__(self) -> str:
        steps = "the last step" if self.depth == 1 else f"the last {self.depth} steps"
        return f"induction over {steps}" + ", on the claim's two-sided form" * self.two_sided


@attrs.frozen
class Obligation:
    """One case of a proof, and the SMT-LIB assertions that cannot all hold."""

    case: str
    script: str


@attrs.frozen
class Failure:
    """Why a plan gave no proof."""

    reason: str
    undecided: bool = False  # Z3 might succeed with more time
    final: bool = False  # no other plan will do better


def learn_states(lemma: Lemma, smt: Smt) -> dict[str, Knowledge]:
    """What holds of the direction's and the memory's states after every update.

    Branches that divide by zero are left out. That is sound as every proof runs the same updates from these states,
    and must show that it cannot take such a branch.
    """
    found = {"direction": Knowledge(), "memory": Knowledge()}

    def update(entry: Callable[[Run], Any], branch: Branch) -> None:
        run = Run(lemma, branch, bare=True)
        point = entry(run).origin
        found["direction"].admit(run.state, point)
        found["memory"].admit(run.memory_state, point)

    entries: list[Callable[[Run], Any]] = [Run.start]
    while True:
        for entry in entries:
            for branch, _ in explore(smt, partial(update, entry)):
                is_stuck = branch.interruption and branch.goals and branch.goals[-1].condition == FALSE
                if is_stuck and not isinstance(smt.derive(branch.goals[-1], _BRIEF), str):
                    raise Unsupported(branch.goals[-1].words)
        if not any(knowledge.changes for knowledge in found.values()):
            return found
        lemma.states = found
        found = {role: knowledge.copy() for role, knowledge in found.items()}
        entries = [_ENTRIES["a restart"], lambda run: run.following(run.any_iteration())]


def _cases(plan: Plan) -> Iterator[tuple[str, int]]:
    """Where a chain of iterations begins, and how many steps it makes. Together they cover every iteration."""
    for steps in range(plan.depth):
        yield from ((entry, steps) for entry in _ENTRIES)
    yield _ANY, plan.depth


def _after(steps: int, entry: str) -> str:
    return f"{steps} step{'s' * (steps > 1)} after {entry}" if steps else entry


def _follow(lemma: Lemma, plan: Plan, entry: str, steps: int, branch: Branch) -> None:
    """Run one chain, and oblige the proof to show one of the invariants at its end."""
    run = Run(lemma, branch)
    assert run.cast is not None
    invariants = [(run.cast.claim, False), *[(run.cast.claim, True)] * plan.two_sided]
    invariants += [(known, False) for known in run.cast.invariants]
    step = _ENTRIES.get(entry, Run.any_iteration)(run)
    for _ in range(steps):
        run.advance(step)
        for known, reflected in invariants:
            run.suppose(known, step.reflected() if reflected else step)
        step = run.following(step)
    # Each has a branch of its own, since one that reads `step.next` says nothing where no step can be made.
    index = branch.choose(len(invariants))
    known, reflected = invariants[index]
    what = "the claim" if not index else "its two-sided form" if reflected else "the invariant"
    if entry == _ANY:
        words = f"the induction does not close: {what} at one iteration does not give it at the next"
    else:
        words = f"{what} does not follow in this case: {_after(steps, entry)}"
    for finding in run.findings(known, step.reflected() if reflected else step):
        branch.show(finding, words, of_claim=not index)


def attempt(lemma: Lemma, plan: Plan, smt: Smt, patience: float) -> list[Obligation] | Failure:
    """The obligations, all discharged with at most `patience` seconds for a query; or the first that was not."""
    obligations: dict[str, Obligation] = {}
    reached: list[Goal] = []
    for entry, steps in _cases(plan):
        case, done = _after(steps, entry), set()
        for branch, _ in explore(smt, partial(_follow, lemma, plan, entry, steps)):
            lemma.assumed |= branch.readings
            for goal in branch.goals:
                if goal in done:
                    continue
                done.add(goal)
                answer = smt.derive(goal, patience)
                if goal.waiver and not isinstance(answer, str):
                    lemma.assumed[goal.waiver] = None
                    continue
                if answer is Open.UNDECIDED:
                    return Failure(f"Z3 could not decide a case in the time: {case}", undecided=True)
                if not isinstance(answer, str):
                    is_stuck = (
                        isinstance(branch.interruption, Unsupported)
                        and goal is branch.goals[-1]
                        and LOOKS_BACK not in goal.words
                    )
                    return Failure(goal.words, final=is_stuck or (entry == "the start" and not plan.two_sided))
                obligations.setdefault(answer, Obligation(case, answer))
                reached += [goal] * goal.of_claim
    if not any(made and smt.can_be_met(branch.facts, patience) for branch, made in explore(smt, partial(_step, lemma))):
        return Failure("no step was found that meets all the conditions, so a proof could be vacuous", final=True)
    if not any(smt.can_be_met(goal.facts, patience) for goal in reached):
        words = "no iteration was found that meets the premises, so a proof could be vacuous"
        return Failure(words, undecided=bool(reached), final=not reached)
    return list(obligations.values())


def _step(lemma: Lemma, branch: Branch) -> bool:
    run = Run(lemma, branch)
    return run.advance(run.start()) is not None
