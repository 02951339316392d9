"""From a tree to parts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from optframe._support.naming import canonical, unknown
from optframe.compat.names import METHODS as ALIASES
from optframe.contracts import Part, Stop
from optframe.parameters import DOMAIN, Interval, parameters_of
from optframe.registry import ARGUMENTS, DIRECTIONS, PRESETS, SLOTS, TERMS, YIELDING, PluginError, Registry
from optframe.specs.grids import refuse_alternatives
from optframe.specs.pinned import pinned
from optframe.specs.syntax import Kind, Node, SpecError, parse

T = TypeVar("T")

PARTS = (*SLOTS.values(), *ARGUMENTS)

_CONSTANTS = {"true": True, "false": False, "none": None}


class Refused(SpecError):
    """Values that are each valid, but that a part refuses together."""


def read_part(text: str, kind: type | None = None) -> Any:
    """The single part, or function such as a beta, that `text` stands for: `wolfe(curvature=0.2)`.

    With a `kind`, such as `Search`, it must be a part of that kind.
    """
    tree = refuse_alternatives(parse(text))
    if tree.kind is Kind.SUM:
        raise tree.children[1].error("expected a single part")
    registry = next((registry for registry in PARTS if kind and registry.base is kind), None)
    return _part(tree, (registry,), registry.kind) if registry else _part(tree, PARTS, "part")


def read_solver(tree: Node, make: Callable[..., T], extra: Mapping[str, Callable[[], T]]) -> T:
    """The solver of a tree without alternatives. `make` takes parts, and `extra` gives further presets."""
    first, *rest = _summands(tree)
    preset: T | None = _preset(first, extra)
    if preset and not rest and not first.children:
        return preset
    parts: dict[str, Any] = {}
    for node in rest if preset else (first, *rest):
        if node is first and node.kind is Kind.TERM and not _holder(node, PARTS):
            raise node.error(unknown("method", node.value, [*extra, *ALIASES, *_names((PRESETS, DIRECTIONS))]))
        part = _part(node, tuple(SLOTS.values()), "part")
        slot = next((slot for slot, kind in SLOTS.items() if kind.base and isinstance(part, kind.base)), None)
        if slot is None:
            raise node.error(f"{part!r:.80} is none of the parts of a solver")
        if slot in parts:
            advice = "; join criteria with | or &" * (slot == "stop")
            raise node.error(f"a solver has only one {SLOTS[slot].kind}{advice}")
        parts[slot] = part
    if preset:
        inherited = {slot: getattr(preset, slot) for slot in SLOTS}
        if first.kind is Kind.TERM and parts.keys() >= {"search", "memory"} and (own := pinned(_preset_name(first))):
            inherited = {"direction": own}
        parts |= _varied({slot: part for slot, part in inherited.items() if slot not in parts}, first)
    if "direction" not in parts:
        raise first.error("a solver needs a direction or a preset; put one first, as in lbfgs + wolfe")
    return make(**parts)


def _summands(node: Node) -> Iterator[Node]:
    if node.kind is Kind.SUM:
        for child in node.children:
            yield from _summands(child)
    else:
        yield node


def _preset(node: Node, extra: Mapping[str, Callable[[], Any]]) -> Any:
    """The solver that a spec's first term starts from, if it is one."""
    if node.kind is not Kind.TERM:
        return node.value if hasattr(node.value, "direction") and not isinstance(node.value, Part) else None
    key = _preset_name(node)
    if key in extra:
        return extra[key]()
    return PRESETS.find(key) if holder(key, TERMS) is PRESETS else None


def _preset_name(node: Node) -> str:
    key = canonical(node.value)
    return ALIASES.get(key, key)


def holder(name: str, registries: Sequence[Registry]) -> Registry | None:
    """The first registry that has `name`. One package may use a name in several, but two may not."""
    key = canonical(name)
    if key in YIELDING:  # Whoever else has the name has the older right to it.
        claimed = [registry for registry in registries if key in registry.names() and not registry.is_built_in(key)]
        registries = claimed or registries
    ready = [registry for registry in registries if registry.is_built_in(key)]
    found = ready or [registry for registry in registries if key in registry]
    owners = {registry.source(key) for registry in found if registry in TERMS and registry.is_plugin(key)}
    if len(owners) > 1:
        raise PluginError(f"the packages {' and '.join(sorted(owners))} each use the name {key!r}; keep one")
    return found[0] if found else None


def _holder(node: Node, registries: Sequence[Registry]) -> Registry | None:
    return holder(node.value, registries) if node.kind is Kind.TERM else None


def _part(node: Node, registries: Sequence[Registry], what: str) -> Any:
    """The thing that `node` names in one of `registries`."""
    if node.kind in (Kind.EITHER, Kind.BOTH):
        left, right = (_stop(child) for child in node.children)
        return left | right if node.kind is Kind.EITHER else left & right
    if node.kind is Kind.VALUE and not node.text:
        return node.value
    if node.kind is not Kind.TERM:
        raise node.error(f"expected the name of a {what}")
    registry = _holder(node, registries)
    if registry is None:
        raise node.error(_misplaced(node, what) or unknown(what, node.value, _names(registries)))
    item = registry.find(node.value)
    if isinstance(item, type):
        return _construct(item, node)
    if node.children:
        raise node.children[0].error(f"the {registry.kind} {node.value} takes no arguments")
    return item


def _names(registries: Sequence[Registry]) -> list[str]:
    return [name for registry in registries for name in registry.names()]


def _misplaced(node: Node, what: str) -> str:
    registry = _holder(node, (*TERMS, *ARGUMENTS))
    if registry is None:
        return ""
    if what == "part" and registry is PRESETS:
        return f"{node.value!r} is a preset, so it must come first"
    if what == "part":
        return f"{node.value!r} is a {registry.kind}, which goes in a part's brackets, as in cg(beta=fr)"
    return f"{node.value!r} is a {registry.kind}, not a {what}"


def _stop(node: Node) -> Stop:
    stop: Stop = _part(node, (SLOTS["stop"],), "stop criterion")
    return stop


def _construct(kind: type, node: Node) -> Any:
    fields = parameters_of(kind)
    values = {field.alias: _value(given, field) for field, given in _bind(node, fields, fields)}
    for field in fields:
        if field.default is attrs.NOTHING and field.alias not in values:
            raise node.error(f"{node.value} needs a value, as in {node.value}({field.alias}=...)")
    return _checked(node, lambda: kind(**values))


def _varied(parts: dict[str, Any], node: Node) -> dict[str, Any]:
    """A preset's parts, with each of its arguments given to the first part that has such a parameter."""
    fields = {slot: parameters_of(type(part)) for slot, part in parts.items() if slot != "stop"}
    every = [field for group in fields.values() for field in group]
    changes: dict[str, dict[str, Any]] = {}
    for field, given in _bind(node, fields.get("direction", ()), every):
        slot = next(slot for slot, group in fields.items() if any(field is other for other in group))
        changes.setdefault(slot, {})[field.alias] = _value(given, field)
    return parts | _checked(node, lambda: {slot: attrs.evolve(parts[slot], **changes[slot]) for slot in changes})


def _checked(node: Node, build: Callable[[], T]) -> T:
    try:
        return build()
    except ValueError as error:
        raise node.error(error, Refused) from error
    except TypeError as error:
        raise node.error(error) from error


def _bind(node: Node, positional: Sequence[Any], named: Sequence[Any]) -> Iterator[tuple[Any, Node]]:
    """Each argument of a term, with the field that it is for."""
    by_name = {canonical(field.alias): field for field in reversed(named)}
    seen: list[str] = []
    keywords = False
    for index, argument in enumerate(node.children):
        if not named:
            raise argument.error(f"{node.value} takes no arguments")
        if argument.kind is Kind.KEYWORD:
            keywords = True
            field = by_name.get(canonical(argument.value))
            if field is None:
                names = (field.alias for field in named)
                raise argument.error(f"{node.value}: {unknown('parameter', argument.value, names)}")
        elif keywords or index >= len(positional):
            names = (field.alias for field in named)
            raise argument.error(f"this value needs a name; {node.value} has {', '.join(names)}")
        else:
            field = positional[index]
        if field.alias in seen:
            raise argument.error(f"{field.alias} is given twice")
        seen.append(field.alias)
        yield field, argument.children[0] if argument.kind is Kind.KEYWORD else argument


def _value(node: Node, field: Any) -> Any:
    domain = field.metadata.get(DOMAIN)
    if isinstance(domain, Registry):
        if node.kind is Kind.VALUE and isinstance(node.value, str):  # beta="fr", as in Python
            node = node._replace(kind=Kind.TERM)
        return _part(node, (domain,), domain.kind)
    value = _plain(node, words=domain is not None or isinstance(field.default, str))
    try:
        return domain.convert(value, field.alias) if isinstance(domain, Interval) else value
    except (TypeError, ValueError) as error:
        raise node.error(error) from None


def _plain(node: Node, words: bool) -> Any:
    """The value for a field that names no registry. With `words`, a bare name is never taken for a part."""
    if node.kind is Kind.VALUE:
        return node.value
    if node.kind is Kind.TUPLE:
        return tuple(_plain(child, words) for child in node.children)
    if node.kind is Kind.TERM and not node.children:
        if node.value.lower() in _CONSTANTS:
            return _CONSTANTS[node.value.lower()]
        if words or not _holder(node, PARTS):
            return node.value
    return _part(node, PARTS, "part")
