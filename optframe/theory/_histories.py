"""Histories that no function need have produced: any steps, any gradients, any symmetric Hessians."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Line, Search, Vector
from optframe.theory._families import Numbers, as_numbers, symmetric


@attrs.frozen
class Visit:
    """One point of a history. It lies `step` first trials along the path, and `drop` below the reference."""

    gradient: Numbers = attrs.field(converter=as_numbers)
    step: float = 1.0
    drop: float = 1.0
    eigenvalues: Numbers = attrs.field(default=(), converter=as_numbers)  # of the Hessian; all 1 by default
    mirror: Numbers = attrs.field(default=(), converter=as_numbers)  # as in `Quadratic`


def _as_visits(visits: Iterable[Visit]) -> tuple[Visit, ...]:
    found = tuple(visits)
    if len({len(visit.gradient) for visit in found}) != 1:
        raise ValueError("a history needs at least one visit, and gradients of one length")
    return found


@attrs.frozen
class History:
    """What a direction or a memory policy is shown in place of a run. The first visit is at x = 0."""

    visits: tuple[Visit, ...] = attrs.field(converter=_as_visits)

    @property
    def start(self) -> Numbers:
        return (0.0,) * len(self.visits[0].gradient)


@attrs.define
class Script(Search):
    """Plays a history to the engine, as both its objective and its search."""

    history: History
    descends: bool = True  # type: ignore[misc]  # False plays uphill paths too
    index: int = 0
    value: float = 0.0
    places: dict[bytes, Visit] = attrs.Factory(dict)  # the latest visit to each x

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        visit = self.places[x.tobytes()] = self.history.visits[self.index]
        return self.value, np.array(visit.gradient)

    def hessian(self, x: Vector) -> Vector:
        visit = self.places[x.tobytes()]
        return symmetric(visit.eigenvalues or (1.0,) * x.size, visit.mirror)

    def run(self, state: Any, line: Line) -> bool:
        if self.index + 1 == len(self.history.visits):
            return False
        self.index += 1
        visit = self.history.visits[self.index]
        self.value = line.reference - visit.drop
        return line.probe(min(visit.step * line.first, line.end))
