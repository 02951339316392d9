"""Problems by name."""

import re
import warnings
from numbers import Integral

from optframe import registry
from optframe._support.naming import canonical, unknown
from optframe.problems import _cutest, _memory_gradient, _mgh_fixed, _mgh_scalable, _nist, _plugins, _schittkowski
from optframe.problems._family import MAX_SIZE
from optframe.problems._problem import Problem

MGH = _mgh_fixed.FAMILIES + _mgh_scalable.FAMILIES
_OWN = MGH + _schittkowski.FAMILIES + _memory_gradient.FAMILIES + _nist.FAMILIES

# A Moré–Garbow–Hillstrom problem also goes by its title: "Linear, rank 1" is linear-rank-1.
_BUILT_IN = {canonical(family.name): family for family in _OWN + _cutest.FAMILIES} | {
    re.sub(r"\W+", "-", family.title.lower()): family for family in MGH
}


def names() -> list[str]:
    """One name for each built-in and plugin problem. `members("cutest")` lists those that need an extra."""
    return [family.name for family in _OWN] + plugin_names()


def get(name: str, n: int | None = None) -> Problem:
    """The problem called `name`, with `n` variables or at its default size.

    Names ignore letter case and take `_` for `-`. An unknown name or an impossible size is a `ValueError`.
    """
    key = check_name(name)
    n = None if n is None else check_size(n)
    plugins = registry.PROBLEMS.names()
    if key in _BUILT_IN:
        if key in plugins:
            _warn_of_clash(key)
        return _BUILT_IN[key].at(n)
    if key in plugins:
        problem = _plugins.build(key, n)
        if n not in (None, problem.n):
            raise ValueError(f"{key} needs n = {problem.n}, got n = {n}")
        return problem
    if family := _BUILT_IN.get(_cutest.PREFIX + key):
        raise ValueError(f"unknown problem {name!r}; did you mean {family.name!r}?")
    raise ValueError(unknown("problem", name, known_names()))


def known_names() -> list[str]:
    """Every name that `get` accepts."""
    return [*_BUILT_IN, *registry.PROBLEMS.names()]


def aliases(key: str) -> list[str]:
    """The other names of a problem."""
    return [name for name, family in _BUILT_IN.items() if family is _BUILT_IN.get(key) and name != key]


def is_fixed(key: str) -> bool:
    """Whether the problem has one size only."""
    return not _BUILT_IN[key].scalable if key in _BUILT_IN else not callable(registry.PROBLEMS.find(key))


def plugin_names() -> list[str]:
    """The plugin problems, less any that claims a built-in's name."""
    registered = registry.PROBLEMS.names()
    for name in _BUILT_IN.keys() & registered:
        _warn_of_clash(name)
    return [name for name in registered if name not in _BUILT_IN]


def _warn_of_clash(name: str) -> None:
    source = registry.PROBLEMS.source(name)
    warnings.warn(f"ignoring the problem {name!r} from {source}: it is built in", stacklevel=3)


def check_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name must be a string, got {type(name).__name__}")
    return canonical(name)


def check_size(n: object) -> int:
    if isinstance(n, bool) or not isinstance(n, Integral):
        raise TypeError(f"a problem's size must be an integer, got {n!r}")
    if not 1 <= int(n) <= MAX_SIZE:
        raise ValueError(f"a problem's size must be from 1 to {MAX_SIZE:,}, got n = {n}")
    return int(n)
