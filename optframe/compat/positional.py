"""The arguments of `minimize` after `hessp`, which may come in SciPy's order or in ours."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_OURS = ("tol", "callback", "options", "gtol", "maxiter", "maxfev")
# SciPy's names, each with a test that its values pass, and that no valid value of ours in the same place does.
_SCIPYS: dict[str, Callable[[Any], bool]] = {
    "bounds": lambda value: hasattr(value, "lb") or (np.iterable(value) and not isinstance(value, str)),
    "constraints": lambda value: hasattr(value, "lb") or isinstance(value, Mapping | list | tuple),
    "tol": lambda value: isinstance(value, Real),
    "callback": callable,
    "options": lambda value: isinstance(value, Mapping),
}


def by_name(values: tuple[Any, ...], **keywords: Any) -> dict[str, Any]:
    """The keywords, joined by the positional values. The first of those that is not None says which order they have."""
    given = [(place, value) for place, value in enumerate(values) if value is not None]
    is_scipys = any(place < len(_SCIPYS) and [*_SCIPYS.values()][place](value) for place, value in given[:1])
    names = tuple(_SCIPYS) if is_scipys else _OURS
    if len(values) > len(names):
        raise TypeError(
            f"minimize() takes at most {len(names)} positional arguments after hessp ({', '.join(names)}), "
            f"but {len(values)} were given"
        )
    for place, value in given:
        if keywords[names[place]] is not None:
            raise TypeError(f"minimize() got multiple values for argument {names[place]!r}")
        keywords[names[place]] = value
    return keywords


def shows_our_order(function: F) -> F:
    """A decorator that gives `help` and `inspect` our order in place of `*rest`. It adds nothing to a call."""
    signature = inspect.signature(function)
    shown = [
        each.replace(kind=each.POSITIONAL_OR_KEYWORD) if each.name in _OURS else each
        for each in signature.parameters.values()
        if each.kind is not each.VAR_POSITIONAL
    ]
    function.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    return function
