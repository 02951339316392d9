"""Digests of code and of all that it reads, under which machine code and benchmark results are filed."""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_DEPENDENCIES = frozenset({"attr", "attrs", "llvmlite", "numba", "numpy", "scipy"})
_STANDARD_LIBRARY = Path(inspect.__file__).parent
_CLASS_MAKERS = ("abc", "types")  # A class that is made by a call claims to have been written in one of these.
_LITERALS = frozenset({type(None), type(...), bool, int, float, complex, str, bytes, range})
_DIGEST_BYTES = 10  # Two of a million digests agree with a chance of 10⁻¹².


def digest(*facts: object) -> str:
    """A short hash of things whose repr says all about them."""
    return hashlib.blake2b(repr(facts).encode(), digest_size=_DIGEST_BYTES).hexdigest()


def home_of(item: Any) -> str:
    """The name of the module in which an item was written, whatever `functools.wraps` has made it claim."""
    if isinstance(item, ModuleType):
        return item.__name__
    if isinstance(item, FunctionType):
        return str(item.__globals__.get("__name__"))
    return str(getattr(item, "__module__", None) or type(item).__module__)


def is_ours(item: Any) -> bool:
    """Whether a function, class or module is optframe's own."""
    return home_of(item).partition(".")[0] == _PACKAGE


def is_library(item: Any) -> bool:
    """Whether a function, class or module belongs to Python, NumPy or the like."""
    home = home_of(item)
    if isinstance(item, type) and home in _CLASS_MAKERS and getattr(sys.modules[home], item.__name__, None) is not item:
        return False
    package = home.partition(".")[0]
    return package in _DEPENDENCIES or (package in sys.stdlib_module_names and not _is_shadowed(package))


@cache
def _is_shadowed(package: str) -> bool:
    """Whether a user's file, such as `profile.py`, has taken the place of a standard module."""
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return file.endswith(".py") and not Path(file).is_relative_to(_STANDARD_LIBRARY)


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that code names, nested functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def variables_read_by(function: FunctionType) -> dict[str, Any]:
    """The present values of the globals that a function names, and of its closure."""
    scope, code = function.__globals__, function.__code__
    # Disassembling is slow, and ours need not be: it only keeps an attribute from being taken for a global.
    names = names_in(code) if is_ours(function) else _globals_in(code)
    return {name: scope[name] for name in names if name in scope} | closure_of(function)


@lru_cache(maxsize=1024)
def _globals_in(code: CodeType) -> list[str]:
    names = [step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    return names + [name for inner in code.co_consts if isinstance(inner, CodeType) for name in _globals_in(inner)]


@lru_cache(maxsize=1024)
def _passed_on(code: CodeType) -> list[str]:
    """The globals and enclosed variables that code uses for more than to look up an attribute by name."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    names = [
        step.argval
        for step, following in pairwise(steps)
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and following.opname not in ("LOAD_ATTR", "LOAD_METHOD")
    ]
    return names + [name for inner in code.co_consts if isinstance(inner, CodeType) for name in _passed_on(inner)]


def closure_of(function: FunctionType) -> dict[str, Any]:
    """The present values of the variables that a function encloses."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            variables[name] = cell.cell_contents
    return variables


def name_of(item: Any) -> str:
    """The full name of a function, class or module; of anything else, that of its class."""
    named = item if isinstance(getattr(item, "__name__", None), str) else type(item)
    return f"{home_of(named)}.{getattr(named, '__qualname__', named.__name__)}"


class Survey:
    """One walk through code and the values that it reads, which gives facts for a `digest`.

    It knows functions, modules and immutable data. Subclasses say what to make of any `other` object.
    """

    def __init__(self) -> None:
        self._met: dict[tuple[int, tuple[str, ...]], tuple[int, object]] = {}  # Holding an item keeps its id unique.

    def facts(self, item: Any, names: tuple[str, ...] = ()) -> object:
        """What there is to know of `item`, for code that names only these attributes of a module."""
        if type(item) in _LITERALS:
            return item
        if isinstance(item, Enum):
            return self.facts(type(item)), item.name, self.facts(item.value)
        if isinstance(item, tuple):
            return self.facts(type(item)), [self.facts(entry, names) for entry in item]
        if isinstance(item, frozenset):
            return sorted(repr(self.facts(entry)) for entry in item)
        if isinstance(item, slice):
            return "slice", self.facts((item.start, item.stop, item.step))
        if isinstance(item, np.dtype):
            return str(item)
        if type(item) is np.ndarray or isinstance(item, np.generic):
            contents = self.facts(tuple(item.flat)) if item.dtype.hasobject else hashlib.sha256(item.tobytes()).digest()
            return item.shape, str(item.dtype), item.flags.c_contiguous, item.flags.f_contiguous, contents
        if isinstance(item, CodeType):
            return self.code(item)
        if isinstance(item, type) and issubclass(item, Enum):
            return item.__name__, issubclass(item, int), [(k, self.facts(v.value)) for k, v in item.__members__.items()]
        if isinstance(item, type) and issubclass(item, tuple):
            defaults = getattr(item, "_field_defaults", {})
            return item.__name__, getattr(item, "_fields", None), [self.facts(value) for value in defaults.values()]
        return self._once(item, names if isinstance(item, ModuleType) else ())

    def _once(self, item: Any, names: tuple[str, ...]) -> object:
        """The facts of something that may lead back to itself. From the second meeting on, its number stands for it."""
        if (key := (id(item), names)) in self._met:
            return "as before", self._met[key][0]
        self._met[key] = len(self._met), item
        if isinstance(item, FunctionType | ModuleType) and self.is_given(item):
            return self.given(item)
        if isinstance(item, FunctionType):
            return self.function(item)
        if isinstance(item, ModuleType):
            return self.module(item, names)
        return self.other(item)

    def is_given(self, item: Any) -> bool:
        """Whether a function, class or module is known by its name alone."""
        return is_library(item)

    def given(self, item: FunctionType | ModuleType) -> object:
        return name_of(item)

    def code(self, code: CodeType) -> object:
        """What code does, wherever in its file it stands."""
        parameters = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames, code.co_freevars
        return code.co_code, code.co_exceptiontable, code.co_names, parameters, self.facts(code.co_consts)

    def function(self, function: FunctionType) -> object:
        names = tuple(names_in(function.__code__))
        defaults = function.__defaults__, *(function.__kwdefaults__ or {}).items()
        variables = variables_read_by(function)
        if not is_ours(function):  # A module that is passed on may have any of its constants read.
            passed = (variables.get(name) for name in _passed_on(function.__code__))
            modules = [item for item in passed if isinstance(item, ModuleType) and not self.is_given(item)]
            names += tuple(name for module in modules for name in vars(module) if not name.startswith("__"))
        return self.facts((function.__code__, defaults, *variables.items()), names)

    def module(self, module: ModuleType, names: tuple[str, ...]) -> object:
        return [(name, self.facts(vars(module)[name], names)) for name in names if name in vars(module)]

    def members(self, cls: type) -> object:
        """The methods and class attributes of a class, inherited ones included."""
        bases = (base for base in reversed(cls.__mro__) if not self.is_given(base))
        members = [(name, member) for base in bases for name, member in vars(base).items() if _is_written(name, member)]
        return self.facts(tuple(members))

    def other(self, item: Any) -> object:
        """The facts of any other object: its name and, if it is a property or the like, the function that it wraps."""
        return name_of(item), self.facts(wrapped_by(item))


def wrapped_by(item: Any) -> Any:
    """The function behind a property, a static method or a decorator's object; else None."""
    if isinstance(item, property):
        return item.fget
    if isinstance(item, cached_property):
        return item.func
    return None if isinstance(item, type) else getattr(item, "__wrapped__", None)


def _is_written(name: str, member: Any) -> bool:
    """Whether a class's author wrote this member, and not Python or attrs."""
    if isinstance(member, FunctionType):
        return not member.__code__.co_filename.startswith("<attrs ")
    return not name.startswith(("__", "_abc_"))
