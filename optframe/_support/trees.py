"""Nested dicts, lists, tuples and namedtuples, whose leaves are arrays and numbers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any


def fields_of(item: Any) -> tuple[str, ...] | None:
    """The fields of a namedtuple; None for anything else."""
    return getattr(item, "_fields", None) if isinstance(item, tuple) else None


def entries_of(container: Any) -> Mapping[Any, Any]:
    """The entries by key, by field or by place."""
    if isinstance(container, Mapping):
        return container
    return dict(zip(fields_of(container) or range(len(container)), container, strict=True))


def builder_of(container: Any) -> Callable[[Iterable[Any]], Any]:
    """What makes a container like this list, tuple or namedtuple from its entries."""
    return list if isinstance(container, list) else getattr(type(container), "_make", tuple)


def map_leaves(function: Callable[[Any], Any], tree: Any) -> Any:
    """A like tree, with the function applied to each leaf."""
    if isinstance(tree, Mapping):
        return {key: map_leaves(function, entry) for key, entry in tree.items()}
    if isinstance(tree, list | tuple):
        return builder_of(tree)(map_leaves(function, entry) for entry in tree)
    return function(tree)
