"""Named sets of problems."""

from collections.abc import Iterable

from optframe._support.naming import unknown
from optframe.problems import _cutest, _memory_gradient, _nist, _plugins, _schittkowski
from optframe.problems._catalogue import MGH, check_name, check_size, get, is_fixed, known_names, plugin_names
from optframe.problems._problem import Problem

_SETS = {
    "mgh": MGH,
    "schittkowski": _schittkowski.FAMILIES,
    "gradient-path": tuple(MGH[number - 1] for number in (26, 22, 23, 21)),
    "newton-spectral": _schittkowski.FAMILIES,
    "memory-gradient": _memory_gradient.FAMILIES,
    "wyl": MGH,
    "nist": _nist.FAMILIES,
    "cutest": _cutest.UNCONSTRAINED,
    "cutest-bounded": _cutest.BOUNDED,
}
_PUBLISHED_SIZES = {"gradient-path": [100, 1000, 10_000]}


def collections() -> list[str]:
    """The names of the sets."""
    return [*_SETS, "plugins"]


def members(name: str, sizes: Iterable[int] | None = None) -> list[tuple[str, int]]:
    """The `(name, n)` of each problem in `collection(name, sizes)`, without building the built-in ones."""
    key = check_name(name)
    chosen = _check_sizes(() if sizes is None else sizes) or _PUBLISHED_SIZES.get(key)
    if key == "plugins":
        return [(plugin, n) for plugin in plugin_names() for n in _plugins.sizes_of(plugin, chosen)]
    if key in known_names() and key not in _SETS:
        alone = [get(key, n) for n in chosen] if chosen and not is_fixed(key) else [get(key)]
        return [(problem.name, problem.n) for problem in alone]
    if key not in _SETS:
        message = unknown("problem set or problem", name, [*collections(), *known_names()])
        raise ValueError(f"{message.partition('; the choices')[0]} (the sets are {', '.join(collections())})")
    return [
        (family.name, n)
        for family in _SETS[key]
        for n in (chosen if chosen and family.scalable else [family.default])
        if n in family.sizes
    ]


def collection(name: str, sizes: Iterable[int] | None = None) -> list[Problem]:
    """The problems of a set. The name of a problem is a set of one.

    With `sizes`, a scalable problem comes once for each size that it allows, and a fixed-size one comes once.
    """
    return [get(*member) for member in members(name, sizes)]


def _check_sizes(sizes: Iterable[int]) -> list[int]:
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise TypeError(f"sizes must be a list of integers, got {sizes!r}")
    return list(dict.fromkeys(check_size(n) for n in sizes))
