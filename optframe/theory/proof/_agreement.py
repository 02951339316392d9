"""Whether an excerpt of a real run falls in one of a proof's branches, and has the values that the branch has."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from optframe.guarantees._rounding import Unavailable
from optframe.theory.proof._arrays import Vec
from optframe.theory.proof._branches import Branch, Definition
from optframe.theory.proof._excerpt import Excerpt, Observation
from optframe.theory.proof._smt import Fact
from optframe.theory.proof._terms import Term
from optframe.theory.proof._valuation import Differs, Hidden, Unbound, Valuation


class Parting(NamedTuple):
    """Where an excerpt leaves a branch."""

    agreed: int  # the observations before it
    words: str
    branch: Branch
    observation: Observation | None
    valuation: Valuation


@attrs.define
class Placing:
    """The branches that an excerpt falls in. There can be several, as some choices leave no trace in a run."""

    branches: list[Branch] = attrs.Factory(list)
    partings: list[Parting] = attrs.Factory(list)
    unclear: bool = False  # whether rounding, or the end of the run, hid the rest of some branch

    @property
    def disagreement(self) -> Parting | None:
        """Where it leaves the branch that it follows furthest, if it certainly falls in none."""
        if self.branches or self.unclear:
            return None
        return max(self.partings, key=lambda parting: (parting.agreed, parting.observation is not None))


def placed(excerpt: Excerpt, branches: list[Branch]) -> Placing:
    """Go down the tree of the branches, with the excerpt's numbers for the unknowns."""
    placing = Placing()
    stack: list[tuple[list[Branch], int, Valuation, list[Any], int]] = [(branches, 0, Valuation(), [], 0)]
    while stack:
        group, depth, valuation, waiting, agreed = stack.pop()
        branch, event = group[0], None
        try:
            for event in _ready(waiting, branch.trail[depth]):
                try:
                    take(event, excerpt, valuation)
                    agreed += isinstance(event, Observation)
                except Unbound:
                    waiting.append(event)
        except Differs as error:
            observation = event if isinstance(event, Observation) else None
            placing.partings.append(Parting(agreed, str(error), branch, observation, valuation))
            continue
        except (Hidden, Unavailable):
            placing.unclear = True
            continue
        if depth < len(branch.trail) - 1:
            forks = defaultdict(list)
            for one in group:
                forks[one.answers[depth].value].append(one)
            stack += [(fork, depth + 1, valuation.copy(), list(waiting), agreed) for fork in forks.values()]
        elif branch.interruption is not None:
            placing.partings.append(
                Parting(agreed, "the run goes where the proof says none can", branch, None, valuation)
            )
        elif any(isinstance(event, Observation) for event in waiting):
            placing.unclear = True
        else:
            placing.branches.append(branch)
    return placing


def _ready(waiting: list[Any], events: list[Any]) -> Iterator[Any]:
    """The events, and then once more those that still wait for the values of their unknowns."""
    yield from events
    again, waiting[:] = list(waiting), []
    yield from again


def take(event: Fact | Definition | Observation, excerpt: Excerpt, valuation: Valuation) -> None:
    """Give values to its unknowns, or raise `Differs`."""
    if isinstance(event, Definition):
        valuation.define(*event)
    elif isinstance(event, Observation):
        real = event.read(excerpt, *(_evaluated(item, excerpt, valuation) for item in event.given))
        valuation.match(event.value, real, event.name, binds=not event.computed)
    elif not valuation.may_hold(event.condition):
        raise Differs("the run breaks a condition that the proof takes to hold")


def _evaluated(item: Any, excerpt: Excerpt, valuation: Valuation) -> Any:
    if isinstance(item, Vec):
        return valuation.vector(item)[0] + np.zeros_like(excerpt.records[0].step.g)
    return valuation.number(item).value if isinstance(item, Term) else item
