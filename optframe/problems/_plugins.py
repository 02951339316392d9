"""Problems from other packages. Each is a `Problem`, or a function that builds one from `n: int | None`."""

import warnings
from contextlib import suppress

import attrs

from optframe import registry
from optframe.problems._problem import Problem


def build(name: str, n: int | None) -> Problem:
    """The problem registered as `name`, under that name, so that `get` finds it again.

    One of fixed size ignores `n`.
    """
    item = registry.PROBLEMS.find(name)
    problem = item(n) if callable(item) else item
    if not isinstance(problem, Problem):
        source = registry.PROBLEMS.source(name)
        raise TypeError(f"{name!r} from {source} must give a Problem, got {type(problem).__name__}")
    return attrs.evolve(problem, name=name)


def sizes_of(name: str, wanted: list[int] | None) -> list[int]:
    """The sizes at which `name` joins a set. A broken plugin has none, and gets a warning."""
    try:
        default = build(name, None).n
        allowed = []
        for n in wanted or ():
            with suppress(ValueError):  # how a plugin refuses a size
                allowed.append(build(name, n).n)
    except Exception as error:
        warnings.warn(f"skipping the problem {name!r} from {registry.PROBLEMS.source(name)}: {error}", stacklevel=2)
        return []
    return list(dict.fromkeys(allowed)) if wanted else [default]
