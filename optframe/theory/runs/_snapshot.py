"""Copies of what a run goes on to overwrite, so that an iteration reads the same whenever it is read."""

import copy
from collections import deque
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from numbers import Number
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import attrs
import numpy as np

from optframe._support.objects import is_shared, note_sharing
from optframe.contracts import Part, State
from optframe.guarantees import Iteration, Rounded

_SHARED = (Part, Enum, ModuleType, FunctionType, type, Number, str, type(None))  # These never change.
_OUTSIDE = (
    "optframe.objective",
    "optframe.engine",
    "optframe.theory.exact",
    "numba",
)  # Their objects lead to the user's functions and data.


def detach(step: Iteration) -> None:
    """Give an iteration its own copy of everything that it shares with the run."""
    held = step.path, step.origin, step.state, step.searcher, step.memory_state
    step.path, step.origin, step.state, step.searcher, step.memory_state = copied(held)
    step.values = _Prefix(step.values, len(step.values))


def copied(value: Any) -> Any:
    """Like `copy.deepcopy`, but it shares what cannot change and what cannot be copied, and is much faster."""
    return _copied(value, {})


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    kind: Any = type(value)
    if _is_shared(kind):
        return value
    if id(value) in memo:
        return memo[id(value)]
    twin: Any
    if isinstance(value, np.ndarray | set):
        twin = value.copy()
    elif isinstance(value, tuple):
        twin = getattr(value, "_make", tuple)(_copied(item, memo) for item in value)
    elif isinstance(value, list | deque | dict):
        twin = memo[id(value)] = copy.copy(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            twin[key] = _copied(item, memo)
    else:
        try:
            twin = memo[id(value)] = object.__new__(kind)
        except TypeError:  # An object of an extension module.
            return value
        for name in (*_slots(kind), *getattr(value, "__dict__", ())):
            if hasattr(value, name):
                object.__setattr__(twin, name, _copied(getattr(value, name), memo))
        if isinstance(twin, State) and any(map(is_shared, vars(value).values())):
            note_sharing(vars(twin))
    memo[id(value)] = twin
    return twin


@lru_cache
def _is_shared(kind: type) -> bool:
    return issubclass(kind, _SHARED) or kind.__module__.startswith(_OUTSIDE)


@lru_cache
def _slots(kind: type) -> tuple[str, ...]:
    members = (item for base in kind.__mro__ for item in vars(base).items())
    return tuple(name for name, member in members if isinstance(member, MemberDescriptorType))


@attrs.frozen
class _Prefix(Sequence[Rounded]):
    """The first items of a list that goes on growing. A copy at each step would make a long audit quadratic."""

    items: Sequence[Rounded]
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        places = range(self.length)[index]
        return [self.items[place] for place in places] if isinstance(index, slice) else self.items[places]
