"""No search at all."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs

from optframe.contracts import Line, Search, State
from optframe.parameters import real
from optframe.registry import SEARCHES


@SEARCHES.register("fixed")
@attrs.frozen
class Fixed(Search):
    """The path's own step, which on a ray is x + d, whether f rises or falls.

    It takes a path that does not go downhill, as momentum methods need. It fails only where f or g is not finite,
    or the step is too short to move x.

    Parameters:
        step: the multiple of the path's own step to take; `steepest + fixed(0.01)` is x − 0.01 g.
    """

    descends: ClassVar[bool] = False

    step: float = real(1.0, 0)

    def run(self, state: State, line: Line) -> bool:
        return line.probe(min(self.step * line.first, line.end)) and not math.isnan(line.slope())

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        yield g.FixedStep(self.step, where="c = step")
