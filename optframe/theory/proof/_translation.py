"""A part's code, bound to symbols."""

import dis
import itertools
import math
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from optframe.contracts import Part
from optframe.guarantees import Guarantee
from optframe.theory.proof._arrays import Array
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._library import SUBSTITUTES
from optframe.theory.proof._terms import Term, symbol
from optframe.theory.translation._copies import Translation, name_of, package_of
from optframe.theory.translation._refusal import Opaque, line_of, refuse

_UNFOLLOWED = {
    "PUSH_EXC_INFO": "`try` or `with`",
    "MATCH_CLASS": "a class as a pattern",
    "UNARY_INVERT": "`~`, which negates NumPy's truth values but not Python's",
}


def _named(original: Any, substitute: Callable[..., Any]) -> Callable[..., Any]:
    """A substitute that takes fewer kinds of argument than its original refuses the others by name."""

    def call(*values: Any, **options: Any) -> Any:
        try:
            return substitute(*values, **options)
        except TypeError:
            refuse(f"{name_of(original)} with these arguments")

    return substitute if substitute is original or isinstance(substitute, type) else call


class SymbolicTranslation(Translation):
    """Of Python's library and NumPy, it has the table of substitutes and nothing else."""

    native, plain = (f"{__package__}.",), (Array, Condition, Term, np.bool_)

    def __init__(self) -> None:
        super().__init__({id(original): _named(original, substitute) for original, substitute in SUBSTITUTES})

    def borrowed(self, value: Any) -> Any:
        return Opaque(name_of(value))

    def number(self, value: Any) -> Any:
        """A float32 rounds whatever it meets, and a complex number has no order."""
        return value if isinstance(value, int | float | np.int64) else Opaque(f"a {type(value).__name__}")

    def attribute(self, owner: Any, value: Any) -> Any:
        """As symbols, parameters give exact constants: 1 − ρ for ρ = 0.3 is 7/10."""
        exact = isinstance(value, float) and isinstance(owner, Part | Guarantee) and not math.isnan(value)
        return symbol(value) if exact else self(value)

    def objection(self, function: FunctionType) -> str | None:
        foreign = package_of(function) != "optframe"
        return super().objection(function) or (next(_tells_symbols_apart(function.__code__), None) if foreign else None)


def _tells_symbols_apart(code: CodeType) -> Iterator[str]:
    """What could take a symbol one way and a number another, unseen. A handler can catch what only a symbol raises."""
    for before, operation in itertools.pairwise(dis.get_instructions(code)):
        where = line_of(code, operation.positions and operation.positions.lineno)
        if operation.opname == "IS_OP" and not (before.opname == "LOAD_CONST" and before.argval is None):
            yield f"uses `is`, other than with None, at {where}"
        elif operation.opname in ("LOAD_ATTR", "LOAD_METHOD") and operation.argval in ("__class__", "__dict__"):
            yield f"uses `{operation.argval}`, at {where}"
        elif operation.opname in _UNFOLLOWED:
            yield f"uses {_UNFOLLOWED[operation.opname]}, at {where}"
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _tells_symbols_apart(inner)
