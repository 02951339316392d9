"""Statements about symbols: a polynomial compared with zero, or an alternative of such."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from optframe.theory.proof._context import current, is_asked_by_subject
from optframe.theory.proof._polynomials import ONE, Polynomial, Sign, Variable, remembered
from optframe.theory.translation._refusal import refuse


@attrs.frozen(slots=False, eq=False, repr=False)
class Condition:
    """`polynomial` `relation` 0, or else the "or" or the "and" of `parts`. Asking for its truth forks the run.

    To code under proof it is a truth value, so there `==` compares truths. Here it compares formulas.
    """

    relation: str  # ">", ">=", "=", "distinct", "or" or "and", as SMT-LIB spells them
    polynomial: Polynomial = ONE
    parts: tuple[Condition, ...] = ()

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return self.polynomial.variables.union(*(part.variables for part in self.parts))

    @cached_property
    def _formula(self) -> tuple[int, str, Polynomial, tuple[Condition, ...]]:
        return hash((self.relation, self.polynomial, self.parts)), self.relation, self.polynomial, self.parts

    def __eq__(self, other: object) -> Any:
        if is_asked_by_subject():
            return self._same(other)
        return isinstance(other, Condition) and self._formula == other._formula

    def __ne__(self, other: object) -> Any:
        return ~self._same(other) if is_asked_by_subject() else not self == other

    def _same(self, other: Any) -> Condition:
        if isinstance(other, Condition):
            other = bool(other)
        if not isinstance(other, numbers.Real | np.bool_ | str | None):
            refuse("`==` of a truth value and something else")
        return _truth(bool(bool(self) == other))

    def __hash__(self) -> int:
        return hash(bool(self)) if is_asked_by_subject() else self._formula[0]

    def __repr__(self) -> str:
        return (
            refuse("a truth value that is turned into text")
            if is_asked_by_subject()
            else f"Condition({self.relation!r})"
        )

    def __invert__(self) -> Condition:
        return self._negation

    @cached_property
    def _negation(self) -> Condition:
        match self.relation:
            case "or" | "and":
                return Condition("and" if self.relation == "or" else "or", parts=tuple(~part for part in self.parts))
            case ">" | ">=":
                return compared(-self.polynomial, ">=" if self.relation == ">" else ">")
        return Condition("distinct" if self.relation == "=" else "=", self.polynomial)

    def __bool__(self) -> bool:
        return bool(current().decide(self)) if self.variables else self == TRUE

    def __and__(self, other: Any) -> Condition:
        return _truth(bool(self) & _as_bool(other))

    def __or__(self, other: Any) -> Condition:
        return _truth(bool(self) | _as_bool(other))

    def __xor__(self, other: Any) -> Condition:
        return _truth(bool(self) ^ _as_bool(other))

    def __add__(self, other: Any) -> Any:
        return self._beside(other) + other

    def __sub__(self, other: Any) -> Any:
        return self._beside(other) - other

    def __rsub__(self, other: Any) -> Any:
        return other - self._beside(other)

    def __mul__(self, other: Any) -> Any:
        return self._beside(other) * other

    __rand__, __ror__, __rxor__, __radd__, __rmul__ = __and__, __or__, __xor__, __add__, __mul__
    __array_ufunc__ = None  # So that a NumPy scalar on the left defers to this class.

    def _beside(self, other: Any) -> Any:
        """0 or 1, where it meets a number. True + True is 2 in Python but True in NumPy, and this may be either."""
        if isinstance(other, Condition | bool | np.bool_):
            refuse("arithmetic on two truth values")
        return current().number(bool(self))

    def holds_at(self, values: Mapping[str, Fraction]) -> bool:
        if self.relation in ("and", "or"):
            return (all if self.relation == "and" else any)(part.holds_at(values) for part in self.parts)
        value = self.polynomial.at(values)
        return {">": value > 0, ">=": value >= 0, "=": value == 0, "distinct": value != 0}[self.relation]

    def relative_to(self, unit: Any) -> Condition:
        """See `Comparison.relative_to`. A proof has no margin."""
        return self


TRUE, FALSE = Condition("and"), Condition("or")


def _truth(holds: bool) -> Condition:
    return TRUE if holds else FALSE


def _as_bool(value: Any) -> bool:
    return bool(value) if isinstance(value, Condition | bool | np.bool_) else refuse("`&`, `|` or `^` with a number")


def any_of(*conditions: Condition) -> Condition:
    parts = tuple(part for part in conditions if part != FALSE)
    return TRUE if TRUE in parts else parts[0] if len(parts) == 1 else Condition("or", parts=parts)


@remembered
def compared(polynomial: Polynomial, relation: str) -> Condition:
    """In a normal form, so that code which asks the same thing twice gets the same answer at no cost."""
    if not polynomial.terms:
        return TRUE if relation in (">=", "=") else FALSE
    content, common, rest = polynomial.factored()
    rest *= Polynomial({tuple(v for v in common if v.sign is not Sign.POSITIVE): ONE.terms[()]})
    if relation in ("=", "distinct"):
        never_zero = rest.sign is Sign.POSITIVE
        return (FALSE if relation == "=" else TRUE) if never_zero else Condition(relation, rest)
    rest = rest if content > 0 else -rest
    needed = Sign.POSITIVE if relation == ">" else Sign.NONNEGATIVE
    if rest.sign >= needed:
        return TRUE
    if (-rest).sign >= (Sign.NONNEGATIVE if relation == ">" else Sign.POSITIVE):
        return FALSE
    if relation == ">" and all(variable.whole for variable in rest.variables):
        return compared(rest - ONE, ">=")  # which keeps its strength where whole numbers are relaxed to reals
    return Condition(relation, rest)
