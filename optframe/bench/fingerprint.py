"""The fingerprint of a problem or a method: the user's code in it, and all the values which that code reads."""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import attrs

from optframe._support.fingerprint import Survey, closure_of, digest, home_of, is_library, is_ours, wrapped_by

Fields = Callable[[Any], tuple[Any, ...]]  # gives the values of an attrs object that count for its digest

_INSTALLED = frozenset({"site-packages", "dist-packages"})


def fingerprint(thing: object, fields: Fields) -> str:
    """It is empty if `thing` holds nothing but what optframe and its libraries supply."""
    survey = _Interpreted(fields)
    facts = survey.facts(thing)
    return digest(facts) if survey.met_other_code else ""


def file_digest(path: Path) -> str:
    """The same on every system, whatever its line ends."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


class _Interpreted(Survey):
    """Takes a value as the interpreter does, which can read anything. No fact depends on where a file lies."""

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self._fields = fields
        self._file_digest = cache(file_digest)
        self.met_other_code = False

    def is_given(self, item: Any) -> bool:
        if is_ours(item) or is_library(item):
            return True
        self.met_other_code = True
        file = getattr(sys.modules.get(home_of(item)), "__file__", None) or ""
        return not _INSTALLED.isdisjoint(Path(file).parts)

    def given(self, item: FunctionType | ModuleType) -> object:
        """A library's function may enclose the user's, as an automatic derivative does."""
        enclosed = closure_of(item).values() if isinstance(item, FunctionType) else ()
        return item.__name__, self.facts(tuple(enclosed))

    def code(self, code: CodeType) -> object:
        """Source stands for the code where there is any, since bytecode changes with Python's version."""
        path = Path(code.co_filename)
        return (self._file_digest(path), code.co_firstlineno) if path.is_file() else super().code(code)

    def other(self, item: Any) -> object:
        if isinstance(item, type):
            return item.__name__ if self.is_given(item) else self.members(item)
        if type(item) in (list, dict):
            return self.facts(tuple(item.items() if isinstance(item, dict) else item))
        if isinstance(item, set):
            return self.facts(frozenset(item))
        if attrs.has(type(item)):
            return self.facts((type(item), self._fields(item)))
        if self.is_given(type(item)) and (function := wrapped_by(item)):  # The rest of it is its cache.
            return self.facts(function)
        return self.facts((type(item), _state_of(item)))


def _state_of(item: Any) -> object:
    """What a pickle would keep of an object; or else its attributes."""
    try:
        pieces = item.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    except Exception:
        return getattr(item, "__dict__", None)
    if isinstance(pieces, str):
        return pieces
    return tuple(tuple(piece) if isinstance(piece, Iterator) else piece for piece in pieces[1:])
