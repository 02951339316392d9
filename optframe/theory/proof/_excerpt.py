"""A few successive iterations of the real code, as the check compares them with a branch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import attrs

from optframe.contracts import Part, Point
from optframe.guarantees import Iteration
from optframe.solver import Solver


class Left(NamedTuple):
    """A part's state, and the point at which the part last updated it."""

    state: Any
    point: Point


@attrs.frozen
class Record:
    """One iteration, and the states with which the direction and the memory policy came to it."""

    step: Iteration
    direction: Left | None  # None at the start of a run
    memory: Left | None
    arrival: Point | None  # the point that the search accepted, as the engine handed it on


@attrs.frozen
class Excerpt:
    """The iterations of one case of the induction, and the invariant whose branches they are to follow."""

    subject: Part | Solver  # with numbers for its parameters
    records: tuple[Record, ...]
    target: int = 0  # 0 for the claim


class Call(NamedTuple):
    """A method of a part, with copies of its arguments, on symbols and in an excerpt."""

    method: Callable[..., Any]
    arguments: tuple[Any, ...]
    real: Callable[[Excerpt], tuple[Callable[..., Any], tuple[Any, ...]]]


class Observation(NamedTuple):
    """That in the real code, `read` gives what is `value` on symbols."""

    name: str
    position: int  # of the iteration, among those of the branch
    value: Any
    read: Callable[..., Any]  # from the `Excerpt`, and the values of `given`
    given: tuple[Any, ...] = ()
    computed: bool = False  # whether code made the value, so that it may hold no unknown of its own
    call: Call | None = None  # that made it
