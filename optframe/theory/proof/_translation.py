"""Copies of functions, classes and parts that run the same bytecode, but find the symbolic library in their globals.

Nothing is patched, and no source is needed. Whatever could make two calls differ (a clock, a random number, a global
that is assigned to) becomes opaque, and code that touches it cannot be followed.
"""

import builtins
import dis
import itertools
import numbers
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cached_property, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import attrs

from optframe._support.objects import variables_of
from optframe.contracts import Part
from optframe.guarantees import Guarantee
from optframe.theory.proof._arrays import Array
from optframe.theory.proof._context import Opaque, refuse
from optframe.theory.proof._library import IMPURE, ORIGINAL, SUBSTITUTES
from optframe.theory.proof._terms import symbol

_PLAIN = (type(None), numbers.Number, str, bytes, range, slice, Enum, Array)
# The functions and classes of these packages keep no state, and treat a symbol as they would a number.
_TRANSPARENT = frozenset(
    {"builtins", "abc", "typing", "types", "numbers", "collections", "itertools", "functools", "operator", "attr"}
)
_UNFOLLOWED = {"PUSH_EXC_INFO": "`try` or `with`", "MATCH_CLASS": "a class as a pattern"}
_HEAP_TYPE = 1 << 9  # the flag of a class that may have been written in Python


class _Namespace(dict[str, Any]):
    """A module's globals, each translated when it is first read."""

    def __init__(self, source: dict[str, Any], translate: Callable[[Any], Any]) -> None:
        def load(name: str, _globals: Any, _locals: Any, names: Any, level: int) -> Any:
            return translate(__import__(name, source, None, names, level))

        super().__init__(__builtins__={"__import__": load}, __name__=source.get("__name__"))
        self._source, self._translate = source, translate

    def __missing__(self, name: str) -> Any:
        self[name] = self._translate(self._source[name] if name in self._source else vars(builtins)[name])
        return self[name]


@attrs.frozen
class _Module:
    _module: ModuleType
    _translate: Callable[[Any], Any]

    def __getattr__(self, name: str) -> Any:
        return self._translate(getattr(self._module, name))


class Translation:
    """Call it on a value to get the copy. It gives the same copy each time, so `is` and `in` keep their meaning."""

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}  # The original is kept, so that its id stays its own.
        self._namespaces: dict[int, _Namespace] = {}
        self._attributes: list[tuple[Any, dict[str, Any]]] = []  # as each copy was made

    def __call__(self, value: Any) -> Any:
        if id(value) in SUBSTITUTES:
            return SUBSTITUTES[id(value)]
        if isinstance(value, _PLAIN):
            return value
        if id(value) not in self._copies:
            self._note(value, self._copy(value))
        return self._copies[id(value)][1]

    def adopt(self, made: Any) -> Any:
        """The copy of an object that code under proof has just made. Its defaults may hold plain functions."""
        for name, item in variables_of(made).items():
            if isinstance(item, FunctionType):
                object.__setattr__(made, name, self(item))
        return made if ORIGINAL in vars(type(made)) else self(made)

    def check(self) -> None:
        """Refuse code that has kept something on a function, a class, a part or a global container."""
        for copy, before in self._attributes:
            now = _attributes_of(copy)
            if now.keys() != before.keys() or any(now[name] is not before[name] for name in now):
                refuse(f"{getattr(copy, '__name__', f'a {type(copy).__name__}')}, which changes as it runs")

    def _note(self, value: Any, copy: Any) -> Any:
        self._copies[id(value)], self._copies[id(copy)] = (value, copy), (copy, copy)
        return copy

    def _watched(self, copy: Any) -> Any:
        self._attributes.append((copy, _attributes_of(copy)))
        return copy

    def _items(self, values: dict[Any, Any]) -> dict[Any, Any]:
        return {key: self(item) for key, item in values.items()}

    def _copy(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if kind in (tuple, set, frozenset):
            return (tuple if kind is tuple else frozenset)(map(self, value))
        if kind is list:
            return self._watched(list(map(self, value)))
        if kind is dict:
            return self._watched(self._items(value))
        if kind is SimpleNamespace:
            return self._watched(SimpleNamespace(**self._items(vars(value))))
        if kind is MethodType:
            return MethodType(self(value.__func__), self(value.__self__))
        if kind is partial:
            return partial(self(value.func), *self(value.args), **self._items(value.keywords))
        if kind is property:
            return property(self(value.fget), self(value.fset))
        if kind is cached_property:
            copy = cached_property(self(value.func))
            copy.attrname = value.attrname
            return copy
        if kind in (classmethod, staticmethod):
            return kind(self(value.__func__))
        if kind is FunctionType:
            return self._function(value)
        if kind.__module__.startswith("numba") and hasattr(value, "py_func"):
            return self(value.py_func)
        if isinstance(value, type):
            return self._class(value)
        is_free = isinstance(getattr(value, "__self__", None), ModuleType) and id(value) not in IMPURE
        if (is_free and _package(value.__self__.__name__) in _TRANSPARENT) or kind.__module__ in ("typing", "types"):
            return value
        return self._instance(value)

    def _function(self, function: FunctionType) -> Any:
        code, source = function.__code__, function.__globals__
        if isinstance(source, _Namespace) or (function.__module__ or "").startswith(f"{__package__}."):
            return function
        if _package(function.__module__) in _TRANSPARENT or code.co_filename.startswith("<attrs"):
            return function
        if name := next(_assigned_outside(code, set(code.co_freevars)), None):
            return Opaque(f"{function.__name__}, which assigns to the outer variable {name}")
        if _package(function.__module__) != "optframe" and (what := next(_tells_symbols_apart(code), None)):
            return Opaque(f"{function.__name__}, which uses {what}")
        namespace = self._namespaces.setdefault(id(source), _Namespace(source, self))
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = self._note(function, FunctionType(code, namespace, function.__name__, None, cells))
        for name, cell, original in zip(code.co_freevars, cells, function.__closure__ or (), strict=True):
            if original != CellType():
                cell.cell_contents = original.cell_contents if name == "__class__" else self(original.cell_contents)
        copy.__defaults__ = self(function.__defaults__)
        copy.__kwdefaults__ = self._items(function.__kwdefaults__ or {})
        vars(copy).update(self._items(vars(function)))
        return self._watched(copy)

    def _class(self, kind: type) -> Any:
        """A subclass with copied methods. Each base's copy comes before that base, which is where `super` looks."""
        if _package(kind.__module__) in _TRANSPARENT or issubclass(kind, BaseException | Enum):
            return kind
        bases = [self(base) for base in kind.__bases__]
        if not kind.__flags__ & _HEAP_TYPE or not all(isinstance(base, type) for base in bases):
            return Opaque(_name(kind))
        members = (member for base in kind.__mro__ for member in vars(base).values())
        if not ("__dict__" in dir(kind) or any(isinstance(member, FunctionType | property) for member in members)):
            return Opaque(_name(kind))  # It comes from an extension module.
        names = {"__slots__": (), "__module__": kind.__module__, ORIGINAL: kind}
        metaclass: Any = type(kind)
        copy = self._note(kind, metaclass(kind.__name__, (kind, *(b for b in bases if ORIGINAL in vars(b))), names))
        for name, member in vars(kind).items():
            is_slot = type(member).__name__.endswith("_descriptor")
            if isinstance(member, FunctionType) or not (is_slot or name.startswith(("__", "_abc_"))):
                setattr(copy, name, self(member))
        return self._watched(copy)

    def _instance(self, value: Any) -> Any:
        kind = self(type(value))
        if not (isinstance(kind, type) and ORIGINAL in vars(kind)) or _has_own_allocator(kind):
            return Opaque(_name(value))
        copy = self._note(value, object.__new__(kind))
        for name, item in variables_of(value).items():
            # As symbols, parameters give exact constants: 1 − ρ for ρ = 0.3 is 7/10.
            exact = isinstance(item, float) and isinstance(value, Part | Guarantee) and item == item
            object.__setattr__(copy, name, symbol(item) if exact else self(item))
        return self._watched(copy)


def _attributes_of(copy: Any) -> dict[Any, Any]:
    if isinstance(copy, list | dict):
        return dict(enumerate(copy) if isinstance(copy, list) else copy)
    return dict(vars(copy) if isinstance(copy, type | FunctionType) else variables_of(copy))


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0].lstrip("_")


def _has_own_allocator(kind: Any) -> bool:
    return kind.__new__ is not object.__new__


def _name(value: Any) -> str:
    named = value if hasattr(value, "__name__") else type(value)
    return ".".join(filter(None, (getattr(named, "__module__", None), named.__name__)))


def _tells_symbols_apart(code: CodeType) -> Iterator[str]:
    """What could take a symbol one way and a number another, unseen. A handler can catch what only a symbol raises."""
    for before, operation in itertools.pairwise(dis.get_instructions(code)):
        if operation.opname == "IS_OP" and not (before.opname == "LOAD_CONST" and before.argval is None):
            yield "`is`, other than with None"
        elif operation.opname in _UNFOLLOWED:
            yield _UNFOLLOWED[operation.opname]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _tells_symbols_apart(inner)


def _assigned_outside(code: CodeType, outer: set[str]) -> Iterator[str]:
    """The names that this code, or a function within it, assigns to with `global` or `nonlocal`."""
    for operation in dis.get_instructions(code):
        if operation.opname == "STORE_GLOBAL" or (operation.opname == "STORE_DEREF" and operation.argval in outer):
            yield operation.argval
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _assigned_outside(inner, outer & set(inner.co_freevars))
