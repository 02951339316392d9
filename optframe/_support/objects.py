"""What an object holds, and how one from an older pickle is completed."""

from typing import Any, TypeVar

import attrs

C = TypeVar("C", bound=type)


def variables_of(item: Any) -> dict[str, Any]:
    """An object's attributes by name, be they attrs fields, slots or entries of its dictionary."""
    declared = attrs.asdict(item, recurse=False) if attrs.has(type(item)) else {}
    slots = (name for kind in type(item).__mro__ for name in vars(kind).get("__slots__", ()))
    slotted = {name: getattr(item, name) for name in slots if not name.startswith("__") and hasattr(item, name)}
    return declared | slotted | getattr(item, "__dict__", {})


def loads_older_pickles(kind: C) -> C:
    """A decorator for a slotted attrs class that has gained fields. Those that a pickle lacks get their defaults."""
    restore = vars(kind)["__setstate__"]
    defaults = {field.name: field.default for field in attrs.fields(kind) if field.default is not attrs.NOTHING}

    def restore_with_defaults(item: Any, state: dict[str, Any]) -> None:
        restore(item, defaults | state)

    kind.__setstate__ = restore_with_defaults  # type: ignore[attr-defined]
    return kind
