"""Examples that are near a given one, among which to look for a tighter margin."""

import math
from random import Random
from typing import Any

import attrs

from optframe.theory.runs._families import Family
from optframe.theory.runs._histories import History
from optframe.theory.sampling._edges import Edges, Move

Example = Family | History

_FINEST, _COARSEST = 0.01, 3.0  # The logarithm of a number changes by a normal variate of a width between these.
_FLIPS = 0.08  # the share of changes that reverse a sign
_CHANGED = (1, 1, 2, 4)  # how many fields one variation changes
_SMALLEST, _LARGEST = 1e-7, 1e7  # No size is driven beyond these, where only rounding would be found.
_POSITIVE = frozenset({"step", "drop", "decrease", "ridge", "height"})


def varied(example: Example, edges: Edges, random: Random) -> Example:
    """A built-in function or a history, with a few of its numbers changed."""
    for _ in range(random.choice(_CHANGED)):
        if isinstance(example, Family):
            example = _with_a_field_varied(example, [field.name for field in attrs.fields(type(example))], random)
            continue
        visits, last = list(example.visits), len(example.visits) - 1
        index = random.choice([last, random.randint(0, last)])  # The last step is the one that breaks a claim.
        visit = visits[index]
        names = ["gradient", "step", *(("ratio", "ratio", "decrease") if isinstance(visit, Move) else ("drop",))]
        visit = _with_a_field_varied(visit, names + ["eigenvalues", "mirror"] * bool(visit.eigenvalues), random)
        visits[index] = edges.clip(visit) if isinstance(visit, Move) else visit
        example = attrs.evolve(example, visits=visits)
    return example


def _with_a_field_varied(item: Any, names: list[str], random: Random) -> Any:
    name, width = random.choice(names), _FINEST * (_COARSEST / _FINEST) ** random.random()

    def factor() -> float:
        flips = name not in _POSITIVE and random.random() < _FLIPS
        return -1.0 if flips else math.exp(random.gauss(0.0, width))

    def change(value: Any, common: float | None) -> Any:
        """All entries by a common factor, or else one of them."""
        if not isinstance(value, tuple):
            changed = value * (common or factor())
            return changed if _SMALLEST < abs(changed) < _LARGEST else value
        chosen = random.randrange(len(value) or 1)
        return tuple(change(entry, common) if common or i == chosen else entry for i, entry in enumerate(value))

    return attrs.evolve(item, **{name: change(getattr(item, name), random.choice([None, factor()]))})
