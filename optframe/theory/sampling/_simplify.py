"""Makes a counterexample readable that Hypothesis did not generate, and so cannot shrink."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs

from optframe.theory.runs._histories import History, Visit
from optframe.theory.runs._ledger import Entry, Tally
from optframe.theory.runs._trial import Trial
from optframe.theory.sampling._edges import Move

_DIGITS = (1, 2, 3, 4, 6, 9)


def simplified(trial: Trial, entry: Entry) -> tuple[Trial, Tally] | None:
    """A trial that breaks the claim, with few steps, variables and digits. None if only rounding broke it."""

    def first_to_break(examples: Iterator[Any]) -> Trial:
        simpler = (attrs.evolve(trial, example=example) for example in examples)
        return next(
            (other for other in simpler if other.judge([entry], wary=True, tentative=True).tallies[0].breach), trial
        )

    steps = trial.steps
    if not (breach := trial.judge([entry], wary=True).tallies[0].breach):
        return None
    trial = whole = attrs.evolve(trial.until(breach.iteration), steps=steps)
    if isinstance(trial.example, History):
        for changes in _simplifications():
            visits = trial.example.visits
            trial = first_to_break(attrs.evolve(trial.example, visits=map(change, visits)) for change in changes)
        trial = trial.as_played()
    trial = first_to_break(_rounded(trial.example, digits) for digits in _DIGITS)
    for form in (trial, whole.as_played()):
        tally = form.judge([entry]).tallies[0]
        if tally.breach and (breach.unconfirmed or not tally.breach.unconfirmed):
            return form, tally
    return None


def _simplifications() -> Iterator[list[Callable[[Visit], Visit]]]:
    """Changes to every visit. Of each list, the first that keeps the breach is made."""
    yield [partial(_in_variables, n) for n in (1, 2)]
    yield [partial(attrs.evolve, step=1.0)]
    yield [lambda visit: attrs.evolve(visit, decrease=1.0) if isinstance(visit, Move) else visit]
    yield [partial(_off_the_edge, digits) for digits in _DIGITS]


def _in_variables(n: int, visit: Visit) -> Visit:
    return attrs.evolve(visit, gradient=visit.gradient[:n], eigenvalues=visit.eigenvalues[:n], mirror=visit.mirror[:n])


def _off_the_edge(decimals: int, visit: Visit) -> Visit:
    """A ratio of 0.599999 becomes 0.59, which leaves room to round the gradients."""
    if not isinstance(visit, Move):
        return visit
    return attrs.evolve(visit, ratio=math.trunc(visit.ratio * 10**decimals) / 10**decimals)


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, History):
        return attrs.evolve(value, visits=_rounded(value.visits, digits))
    if isinstance(value, tuple):
        return tuple(_rounded(entry, digits) for entry in value)
    if attrs.has(type(value)):
        return type(value)(*_rounded(attrs.astuple(value, recurse=False), digits))
    return float(f"{value:.{digits}g}") + 0.0
