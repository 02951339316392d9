"""Copies of functions, classes and parts that run the same bytecode, but find another library in their globals.

Nothing is patched, and no source is needed. Whatever could make two calls differ (a clock, a random number, a global
that is assigned to) becomes opaque, and code that touches it cannot be followed.
"""

import builtins
import dis
import numbers
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cached_property, lru_cache, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, ClassVar

import attrs

from optframe._support.objects import variables_of
from optframe.contracts import Part
from optframe.theory.translation._refusal import Opaque, refuse

ORIGINAL = "__original__"  # the attribute of a translated class that holds the one that it stands for

_PLAIN = (type(None), type(...), type(NotImplemented), str, bytes, range, slice)
_LIBRARIES = frozenset({*sys.stdlib_module_names, "numpy", "scipy"})  # Their code is never copied.
_SCAFFOLDING = frozenset({"abc", "attr", "collections.abc", "numbers", "types", "typing"})  # It builds classes.
_REMEMBERED = 4096  # functions whose bytecode need not be read again, as each replay translates the same ones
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


class Translation(ABC):
    """Call it on a value to get the copy. It gives the same copy each time, so `is` and `in` keep their meaning."""

    native: ClassVar[tuple[str, ...]]  # the beginnings of the modules whose functions suit the new numbers as they are
    plain: ClassVar[tuple[type, ...]]  # the classes of those numbers, and of what is made of them

    def __init__(self, substitutes: dict[int, Any]) -> None:
        self.substitutes = substitutes  # by the id of what each stands for
        self._originals: dict[int, Any] = {}
        self._copies: dict[int, tuple[Any, Any]] = {}  # The original is kept, so that its id stays its own.
        self._namespaces: dict[int, _Namespace] = {}
        self._attributes: list[tuple[Any, dict[str, Any]]] = []  # as each copy was made

    def __call__(self, value: Any) -> Any:
        if id(value) in self.substitutes:
            return self.substitutes[id(value)]
        if isinstance(value, _PLAIN + self.plain) and not isinstance(value, Enum):
            return value
        if isinstance(value, numbers.Number) and not isinstance(value, Enum):
            return self.number(value)
        if id(value) not in self._copies:
            self._note(value, self._copy(value))
        return self._copies[id(value)][1]

    @abstractmethod
    def borrowed(self, value: Any) -> Any:
        """What stands for something of Python's library, NumPy or SciPy that has no substitute."""

    def number(self, value: Any) -> Any:
        """What stands for a number."""
        return value

    def attribute(self, owner: Any, value: Any) -> Any:
        """What stands for an attribute of an object."""
        return self(value)

    def objection(self, function: FunctionType) -> str | None:
        """What this function does that would not mean the same in its copy."""
        name = _first_assigned_outside(function.__code__)
        return name and f"assigns to the outer variable {name}"

    def adopt(self, made: Any) -> Any:
        """The copy of an object that translated code has just made. Its defaults may be plain functions and parts."""
        for name, item in variables_of(made).items():
            if isinstance(item, FunctionType) or (isinstance(item, Part) and ORIGINAL not in vars(type(item))):
                object.__setattr__(made, name, self(item))
        return made if ORIGINAL in vars(type(made)) else self(made)

    def original(self, copy: Any) -> Any:
        """What a copy was made from. Anything else stands for itself."""
        return self._originals.get(id(copy), copy)

    def check(self) -> None:
        """Refuse code that has kept something on a function, a class, a part or a global container."""
        for copy, before in self._attributes:
            now = _attributes_of(copy)
            if now.keys() != before.keys() or any(now[name] is not before[name] for name in now):
                refuse(f"{getattr(copy, '__name__', f'a {type(copy).__name__}')}, which changes as it runs")

    def _note(self, value: Any, copy: Any) -> Any:
        self._copies[id(value)], self._copies[id(copy)] = (value, copy), (copy, copy)
        self._originals.setdefault(id(copy), value)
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
        if kind.__module__.startswith("numba") and hasattr(value, "py_func"):
            return self(value.py_func)
        if kind is FunctionType and (isinstance(value.__globals__, _Namespace) or self._is_native(value)):
            return value
        if isinstance(value, Enum) or (isinstance(value, type) and issubclass(value, BaseException | Enum)):
            return self._uncopied(value)
        if _is_scaffolding(value):
            return value
        if package_of(value) in _LIBRARIES:
            return self.borrowed(value)
        if kind is FunctionType:
            return self._function(value)
        return self._class(value) if isinstance(value, type) else self._instance(value)

    def _uncopied(self, value: Any) -> Any:
        """Enumerations and exceptions keep their identity, so they may hold no code and nothing that changes."""
        kind = value if isinstance(value, type) else type(value)
        own = [base for base in kind.__mro__ if package_of(base) not in (*_LIBRARIES, "optframe")]
        holders = [*own, *(kind if own and issubclass(kind, Enum) else ())]
        for holder in holders:
            for name, item in _attributes_of(holder).items():
                is_machinery = name.startswith("_") and name.endswith("_") and name != "_value_"
                if _is_a_users(item) if is_machinery else not isinstance(item, (*_PLAIN, numbers.Number, kind)):
                    return Opaque(f"{name_of(kind)}, which holds {name}")
            self._watched(holder)
        return value

    def _is_native(self, function: FunctionType) -> bool:
        home = function.__globals__.get("__name__", "")
        return bool(home.startswith(self.native)) or function.__code__.co_filename.startswith("<attrs")

    def _function(self, function: FunctionType) -> Any:
        code, source = function.__code__, function.__globals__
        if words := self.objection(function):
            return Opaque(f"{function.__name__}, which {words}")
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
        bases = [base if package_of(base) in _LIBRARIES else self(base) for base in kind.__bases__]
        if not kind.__flags__ & _HEAP_TYPE or not all(isinstance(base, type) for base in bases):
            return Opaque(name_of(kind))
        members = (member for base in kind.__mro__ for member in vars(base).values())
        if not ("__dict__" in dir(kind) or any(isinstance(member, FunctionType | property) for member in members)):
            return Opaque(name_of(kind))  # It comes from an extension module.
        names = {"__slots__": (), "__module__": kind.__module__, ORIGINAL: kind}
        metaclass: Any = type(kind)
        copy = self._note(kind, metaclass(kind.__name__, (kind, *(b for b in bases if ORIGINAL in vars(b))), names))
        for name, member in vars(kind).items():
            is_slot = type(member).__name__.endswith("_descriptor")
            if isinstance(member, FunctionType) or not (is_slot or name.startswith(("__", "_abc_"))):
                setattr(copy, name, self(member))
        if attrs.has(kind) and (hook := next(filter(_is_a_users, _hooks(kind)), None)):
            copy.__init__ = Opaque(f"{name_of(hook)}, which attrs would call as it stands")
        elif issubclass(kind, Part) and "__init__" in vars(kind):
            copy.__init__ = self._adopting(copy.__init__)
        return self._watched(copy)

    def _adopting(self, initialise: Callable[..., None]) -> Callable[..., None]:
        def __init__(made: Any, *values: Any, **named: Any) -> None:
            initialise(made, *values, **named)
            self.adopt(made)

        return __init__

    def _instance(self, value: Any) -> Any:
        kind = self(type(value))
        if not (isinstance(kind, type) and ORIGINAL in vars(kind)) or _has_own_allocator(kind):
            return Opaque(name_of(value))
        copy = self._note(value, object.__new__(kind))
        for name, item in variables_of(value).items():
            object.__setattr__(copy, name, self.attribute(value, item))
        return self._watched(copy)


def _attributes_of(copy: Any) -> dict[Any, Any]:
    if isinstance(copy, list | dict):
        return dict(enumerate(copy) if isinstance(copy, list) else copy)
    return dict(vars(copy) if isinstance(copy, type | FunctionType) else variables_of(copy))


def _module_of(value: Any) -> str:
    if isinstance(value, FunctionType):  # A decorator may have given it the `__module__` of what it wraps.
        return str(value.__globals__.get("__name__"))
    module = getattr(value, "__module__", None) if callable(value) else None
    return module if isinstance(module, str) else type(value).__module__


def package_of(value: Any) -> str:
    """The package that defines a function, a class, or the class of an object."""
    owner = getattr(value, "__self__", None) if type(value).__module__ == "builtins" else None
    is_a_method = owner is not None and not isinstance(owner, ModuleType)
    return (type(owner).__module__ if is_a_method else _module_of(value)).partition(".")[0].lstrip("_")


def _is_a_users(value: Any) -> bool:
    """Whether it is code that is not known to be pure."""
    return callable(value) and package_of(value) not in ("attr", "builtins", "collections", "enum", "optframe")


def _hooks(kind: Any) -> Iterator[Any]:
    """What the methods that attrs generates call: factories, converters and validators."""
    for field in attrs.fields(kind):
        yield from (getattr(field.default, "factory", None), getattr(field.converter, "converter", field.converter))
        yield from (field.validator, field.on_setattr)


def _is_scaffolding(value: Any) -> bool:
    if value is object or value is super:
        return True
    return _module_of(value) in _SCAFFOLDING or package_of(value) in _SCAFFOLDING


def _has_own_allocator(kind: Any) -> bool:
    return kind.__new__ is not object.__new__


def name_of(value: Any) -> str:
    """What a message calls it."""
    named = value if hasattr(value, "__name__") else type(value)
    home = getattr(named, "__module__", None) or package_of(named)
    return f"{home}.{named.__name__}".removeprefix("builtins.").removeprefix("__main__.").removeprefix("_")


@lru_cache(_REMEMBERED)
def _first_assigned_outside(code: CodeType) -> str | None:
    return next(_assigned_outside(code, set(code.co_freevars)), None)


def _assigned_outside(code: CodeType, outer: set[str]) -> Iterator[str]:
    """The names that this code, or a function within it, assigns to with `global` or `nonlocal`."""
    for operation in dis.get_instructions(code):
        if operation.opname == "STORE_GLOBAL" or (operation.opname == "STORE_DEREF" and operation.argval in outer):
            yield operation.argval
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _assigned_outside(inner, outer & set(inner.co_freevars))
