"""What a proof is about: a solver, a part, or a class with its parameters left open."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import attrs

from optframe._support.naming import unknown
from optframe.contracts import Direction, Memory, Part, Recovery, Search, Stop
from optframe.parameters import DOMAIN, LARGEST_COUNT, Interval, parameters_of
from optframe.registry import Registry
from optframe.solver import Solver
from optframe.theory.proof._context import Infeasible, current
from optframe.theory.proof._polynomials import Sign, Variable
from optframe.theory.proof._terms import symbol
from optframe.theory.proof._translation import SymbolicTranslation
from optframe.theory.sampling._subjects import host_of, variants
from optframe.theory.translation._copies import ORIGINAL
from optframe.theory.translation._refusal import refuse


@attrs.frozen(eq=False)
class Variant:
    """A solver or a part. For a class it is one choice of flags, whose numbers stand for all that are valid."""

    subject: Part | Solver
    open_part: Part | None = None  # the subject, or an argument of it, such as a restart rule
    domains: Mapping[str, Interval] = attrs.Factory(dict)
    region: tuple[bool, Hashable] | None = (
        None  # to keep to the numbers with this `declaration`, with guarantees or not
    )

    def part(self, kind: type[Part]) -> Any:
        """The direction, the search or the memory policy; None if the subject leaves it open."""
        subject = self.subject
        parts = (subject.direction, subject.search, subject.memory) if isinstance(subject, Solver) else (subject,)
        return next((part for part in parts if isinstance(part, kind)), None)

    def symbolic(self, part: Part, translate: SymbolicTranslation) -> Any:
        """The translated part, with a variable for each open parameter."""
        if part is not self.open_part:
            hosted = {name: self.symbolic(self.open_part, translate) for name in self._hosting(part) if self.open_part}
            return _with(translate(part), hosted) if hosted else translate(part)
        for field in attrs.fields(type(part)):  # type: ignore[arg-type]
            if getattr(field.default, "takes_self", False) and field.name not in self.domains:
                refuse(f"{field.name}, whose default depends on the other parameters")
        copy = _with(translate(part), {name: parameter(name, domain) for name, domain in self.domains.items()})
        try:
            getattr(copy, "__attrs_post_init__", lambda: None)()
        except ValueError:  # Parameters may also constrain each other.
            raise Infeasible from None
        return copy

    def keep_to_its_region(self, translate: SymbolicTranslation) -> None:
        """End the branch if its parameters belong to another variant."""
        if self.region and isinstance(self.subject, Part):
            guarantees, declared = self.region
            if declaration(self.symbolic(self.subject, translate), guarantees) != declared:
                raise Infeasible

    def at(self, values: Mapping[str, Any]) -> Part | Solver:
        """The subject with these values of its open parameters."""
        if self.open_part is None:
            return self.subject
        changes = {name: (math.ceil if self.domains[name].whole else float)(value) for name, value in values.items()}
        part = self.open_part.replace(**changes)
        return part if self.open_part is self.subject else host_of(part)

    def open_part_of(self, subject: Any) -> Any:
        """The open part, in a subject that `at` has made."""
        assert isinstance(self.subject, Part)
        return next((getattr(subject, name) for name in self._hosting(self.subject)), subject)

    def with_fixed_counts(self) -> Variant:
        """The same, with only the real parameters open."""
        return attrs.evolve(self, domains={name: domain for name, domain in self.domains.items() if not domain.whole})

    def _hosting(self, part: Part) -> list[str]:
        return [field.name for field in parameters_of(type(part)) if getattr(part, field.name) is self.open_part]


def declaration(part: Any, guarantees: bool) -> Hashable:
    """What a part says of itself, but for its constants. It is the same for a real part and for its translation."""

    def kind(item: Any) -> type:
        return vars(type(item)).get(ORIGINAL, type(item))  # type: ignore[no-any-return]

    stated = part.guarantees() if guarantees else ()
    lemmas = ((kind(known), known.source, getattr(known, "words", ""), *map(kind, known.premises)) for known in stated)
    return frozenset(part.needs), bool(getattr(part, "descends", True)), *lemmas


def _with(part: Any, values: dict[str, Any]) -> Any:
    copy = object.__new__(type(part))
    for field in attrs.fields(type(part)):
        if field.name in values or hasattr(part, field.name):
            object.__setattr__(
                copy, field.name, values[field.name] if field.name in values else getattr(part, field.name)
            )
    return copy


def variable_name(name: str) -> str:
    return "p_" + name.encode("ascii", "backslashreplace").decode().replace("\\", "")


def parameter(name: str, domain: Interval) -> Any:
    """Any number in the interval."""
    if math.inf in domain or -math.inf in domain:
        refuse(f"{name}, which may be infinite; give its value in `fixed`")
    sign = Sign.ANY if domain.low < 0 else Sign.NONNEGATIVE if 0 in domain else Sign.POSITIVE
    number = symbol(Variable(variable_name(name), sign, domain.whole, constant=True))
    current().assume(number >= domain.low if "[" in domain.closed else number > domain.low)
    if domain.high != LARGEST_COUNT:
        current().assume(number <= domain.high if "]" in domain.closed else number < domain.high)
    return number


def variants_of(subject: Any, fixed: Mapping[str, Any]) -> list[Variant]:
    """One for anything but a class. A class has one for each choice of its flags and built-in arguments."""
    variants(subject)  # This refuses what `verify` refuses.
    if not isinstance(subject, type):
        if fixed:
            raise TypeError(f"fixed holds parameters of a class, and {subject!r:.60} is not one")
        return [Variant(subject if isinstance(subject, Solver) else _hosted(subject))]
    fields = {str(field.alias): field for field in parameters_of(subject)}
    for name in fixed.keys() - fields.keys():
        raise TypeError(f"{subject.__name__}: {unknown('parameter', name, fields)}")
    free = {name: field for name, field in fields.items() if name not in fixed}
    domains = {
        field.name: domain for field in free.values() if isinstance(domain := field.metadata.get(DOMAIN), Interval)
    }
    axes = {name: values for name, field in free.items() if (values := list(_choices(field)))}
    parts = [subject(**fixed, **dict(zip(axes, choice, strict=True))) for choice in itertools.product(*axes.values())]
    return [Variant(_hosted(part), part if domains else None, domains) for part in parts]


def _hosted(subject: Any) -> Part:
    return subject if isinstance(subject, Direction | Search | Memory | Stop | Recovery) else host_of(subject)


def _choices(field: Any) -> Iterator[Any]:
    domain = field.metadata.get(DOMAIN)
    if isinstance(domain, Registry):
        for known in map(domain.find, filter(domain.is_built_in, domain.names())):
            yield known() if inspect.isclass(known) else known
    elif domain is bool:
        yield from (field.default, not field.default) if isinstance(field.default, bool) else (False, True)
    elif field.default is attrs.NOTHING and isinstance(domain, Interval):
        inside = (domain.low + domain.high) / 2, domain.low + 1, domain.high - 1, 0
        yield next(value for value in inside[domain.whole :] if math.isfinite(value) and value in domain)


def scope_of(subject: Any, fixed: Mapping[str, Any]) -> Iterator[str]:
    """The values of a class's parameters that a proof covers."""
    for field in parameters_of(subject) if isinstance(subject, type) else ():
        domain, name = field.metadata.get(DOMAIN), field.alias
        if name in fixed or domain is None:
            yield f"{name} = {fixed.get(name, field.default)!r}"
        elif isinstance(domain, Registry):
            yield f"{name} is any built-in {domain.kind}, with its default parameters"
        else:
            yield f"{name} is {'true or false' if domain is bool else domain}"
