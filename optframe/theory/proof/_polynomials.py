"""Polynomials with rational coefficients."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])

_REMEMBERED = 2**13  # results of each operation: enough for the branches of one proof


def remembered(operation: F) -> F:
    """Each branch runs the code from its beginning, and so repeats nearly all the arithmetic of the last."""
    return cast(F, lru_cache(_REMEMBERED)(operation))


class Sign(IntEnum):
    """What is known of a number. A product has the least of its factors'."""

    ANY = 0
    NONNEGATIVE = 1
    POSITIVE = 2


class Variable(NamedTuple):
    """A real unknown."""

    name: str
    sign: Sign = Sign.ANY
    whole: bool = False
    constant: bool = False  # the same throughout a run, as a parameter is
    vectors: tuple[str, ...] = ()  # the two whose inner product it is, if it is an entry of the Gram matrix

    @property
    def is_value(self) -> bool:
        """Whether it is a value of f, which most lemmas about directions do not need."""
        return self.name.rstrip("0123456789") == "f"


Monomial = tuple[Variable, ...]  # sorted, with a power as a repetition


def sign_of(monomial: Monomial) -> Sign:
    signs = (max(v.sign, Sign.NONNEGATIVE) if monomial.count(v) % 2 == 0 else v.sign for v in monomial)
    return min(signs, default=Sign.POSITIVE)


def _order(monomial: Monomial) -> tuple[int, Monomial]:
    """A monomial order: multiplying two monomials by a third keeps them in order."""
    return len(monomial), monomial


def _without(monomial: Monomial, divisor: Iterable[Variable]) -> Monomial | None:
    rest = list(monomial)
    for variable in divisor:
        if variable not in rest:
            return None
        rest.remove(variable)
    return tuple(rest)


class Polynomial:
    """Immutable, and in normal form, so that `==` decides identities."""

    def __init__(self, terms: Mapping[Monomial, Fraction]) -> None:
        self.terms = {monomial: c for monomial, c in terms.items() if c}

    @classmethod
    @remembered
    def of(cls, value: Variable | Fraction | int) -> Polynomial:
        return cls({(value,): Fraction(1)} if isinstance(value, Variable) else {(): Fraction(value)})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset((monomial, c.numerator) for monomial, c in self.terms.items()))

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset(variable for monomial in self.terms for variable in monomial)

    @cached_property
    def floats(self) -> list[tuple[Monomial, float]]:
        """Its terms. A coefficient that is too large for a float is infinite."""
        return [(monomial, float(c) if abs(c) < sys.float_info.max else math.inf) for monomial, c in self.terms.items()]

    @cached_property
    def constant(self) -> Fraction | None:
        """Its value, if it has no variables."""
        return None if any(self.terms) else self.terms.get((), Fraction(0))

    @cached_property
    def sign(self) -> Sign:
        """As far as the signs of its variables and coefficients tell."""
        signs = [sign_of(monomial) if c > 0 else Sign.ANY for monomial, c in self.terms.items()]
        return Sign.ANY if Sign.ANY in signs else max(signs, default=Sign.NONNEGATIVE)

    @remembered
    def __neg__(self) -> Polynomial:
        return self.times(Fraction(-1))

    def times(self, factor: Fraction) -> Polynomial:
        return self if factor == 1 else Polynomial({monomial: c * factor for monomial, c in self.terms.items()})

    @remembered
    def __add__(self, other: Polynomial) -> Polynomial:
        total = dict(self.terms)
        for monomial, c in other.terms.items():
            total[monomial] = total[monomial] + c if monomial in total else c
        return Polynomial(total)

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other

    @remembered
    def __mul__(self, other: Polynomial) -> Polynomial:
        if (factor := other.constant) is not None:
            return self.times(factor)
        product: dict[Monomial, Fraction] = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial = tuple(sorted(left + right))
                product[monomial] = product[monomial] + a * b if monomial in product else a * b
        return Polynomial(product)

    @remembered
    def divided(self, divisor: Polynomial) -> Polynomial | None:
        """The quotient, if there is no remainder."""
        if not divisor.variables <= self.variables:
            return None
        lead, rest, quotient = max(divisor.terms, key=_order), self, {}
        if len(divisor.terms) == 1:
            parts = {_without(monomial, lead): c / divisor.terms[lead] for monomial, c in self.terms.items()}
            return None if None in parts else Polynomial(parts)  # type: ignore[arg-type]
        while rest.terms:
            top = max(rest.terms, key=_order)
            if (monomial := _without(top, lead)) is None:
                return None
            quotient[monomial] = rest.terms[top] / divisor.terms[lead]
            rest -= divisor * Polynomial({monomial: quotient[monomial]})
        return Polynomial(quotient)

    def factored(self) -> tuple[Fraction, Monomial, Polynomial]:
        """A number, a monomial, and a rest with coprime whole coefficients whose leading one is positive."""
        shortest: Monomial = min(self.terms, key=len)
        common = list(shortest)
        for variable in set(common):
            for _ in range(common.count(variable) - min(monomial.count(variable) for monomial in self.terms)):
                common.remove(variable)
        numerators, denominators = zip(*(c.as_integer_ratio() for c in self.terms.values()), strict=True)
        content = Fraction(math.gcd(*numerators), math.lcm(*denominators))
        content *= 1 if self.terms[max(self.terms, key=_order)] > 0 else -1
        rest = {_without(monomial, common) or (): c / content for monomial, c in self.terms.items()}
        return content, tuple(common), Polynomial(rest)

    def at(self, values: Mapping[str, Fraction]) -> Fraction:
        return sum((c * math.prod(values[v.name] for v in monomial) for monomial, c in self.terms.items()), Fraction(0))


ONE = Polynomial.of(1)
