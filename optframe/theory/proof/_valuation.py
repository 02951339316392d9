"""Symbols evaluated at the numbers of a real run, each with a bound on what rounding may have changed."""

from __future__ import annotations

import math
import numbers
from collections import deque
from collections.abc import Iterator, Sized
from enum import Enum
from typing import Any

import attrs
import numpy as np

from optframe._support.objects import variables_of
from optframe.contracts import Vector
from optframe.guarantees import Rounded
from optframe.theory.proof._arrays import Table, Vec
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._polynomials import Polynomial, Sign, Variable
from optframe.theory.proof._terms import Term, is_truth
from optframe.theory.translation._copies import ORIGINAL

# The relative error that is allowed in each number of a real run. The runs of the check are short and well scaled,
# so this leaves seven digits for the cancellation inside a part.
TOLERANCE = 1e-9


class Unbound(Exception):
    """The symbol holds unknowns that have no value yet."""


class Hidden(Exception):
    """Rounding hides the value, as it does of a quotient whose divisor may be zero."""


class Differs(Exception):
    """A symbol is not what the real run has in its place."""


@attrs.define
class Valuation:
    """The unknowns that have values so far."""

    numbers: dict[str, Rounded] = attrs.Factory(dict)
    vectors: dict[str, Vector] = attrs.Factory(dict)
    defined: set[str] = attrs.Factory(set)  # the variables that take their values from a definition, and from no match

    def copy(self) -> Valuation:
        return Valuation(dict(self.numbers), dict(self.vectors), set(self.defined))

    def knows(self, variable: Variable) -> bool:
        return (
            all(name in self.vectors for name in variable.vectors)
            if variable.vectors
            else variable.name in self.numbers
        )

    def _variable(self, variable: Variable) -> Rounded:
        if variable.name not in self.numbers:
            if not self.knows(variable):
                raise Unbound
            u, v = (self.vectors[name] for name in variable.vectors)
            self.numbers[variable.name] = Rounded(float(u @ v), TOLERANCE * math.sqrt(u @ u) * math.sqrt(v @ v))
        return self.numbers[variable.name]

    def polynomial(self, polynomial: Polynomial) -> Rounded:
        total = error = 0.0
        for monomial, c in polynomial.floats:
            value, most = c, abs(c) * (1.0 + TOLERANCE * bool(monomial))
            for variable in monomial:
                factor = self._variable(variable)
                value *= factor.value
                most *= abs(factor.value) + factor.error
            total, error = total + value, error + (most - abs(value))
        return Rounded(total, error)

    def number(self, term: Term) -> Rounded:
        value = self.polynomial(term.numerator)
        for factor in term.denominator.elements():
            value /= self.polynomial(factor)
        if not math.isfinite(value.value + value.error):
            raise Hidden
        return value

    def vector(self, vector: Vec) -> tuple[Any, float]:
        """Its entries, or a zero, and a bound on the length of their error."""
        if not all(atom.name in self.vectors for atom in vector.parts):
            raise Unbound
        parts = [(self.number(c), self.vectors[atom.name]) for atom, c in vector.parts.items()]
        error = sum((c.error + TOLERANCE * abs(c.value)) * math.sqrt(v @ v) for c, v in parts)
        return sum((c.value * v for c, v in parts), 0.0), error

    def may_hold(self, condition: Condition) -> bool:
        """False only if it fails by more than rounding."""
        if condition.relation in ("and", "or"):
            return (all if condition.relation == "and" else any)(map(self.may_hold, condition.parts))
        found = self.polynomial(condition.polynomial)
        if not abs(found.value) > found.error:  # A tie is exact only if it has no error, and may underflow else.
            return bool(found.error) or found.value != 0.0 or condition.relation in (">=", "=")
        return condition.relation == "distinct" or (condition.relation != "=" and found.value > 0.0)

    def define(self, variable: Variable, operation: str, operands: tuple[Term, ...]) -> None:
        """Give its value to a variable that stands for a term, a root, a maximum or a whole quotient."""
        self.defined.add(variable.name)
        first, *rest = map(self.number, operands)
        if operation == "root":
            first = Rounded(max(first.value, 0.0), first.error) ** 0.5
        elif operation == "max":
            first = Rounded(max(first.value, rest[0].value), max(first.error, rest[0].error))
        elif operation == "quotient":
            first = Rounded(round(first.value) // round(rest[0].value))
        self.numbers[variable.name] = first

    def match(self, symbolic: Any, real: Any, name: str, binds: bool = True) -> None:
        """Raise `Differs` unless the two are equal. If `binds`, a lone unknown takes the value that makes them so."""
        leaves = sorted(_leaves(symbolic, real, name), key=lambda leaf: _order(leaf[0]))
        for one, other, words in leaves:
            if isinstance(one, Condition):
                _require(is_truth(other) and self.may_hold(one if other else ~one), words, other)
            else:
                (self._match_number if isinstance(one, Term) else self._match_vector)(one, other, words, binds)

    def _match_number(self, term: Term, real: Any, name: str, binds: bool) -> None:
        _require(np.ndim(real) == 0 and np.asarray(real).dtype.kind in "fiub", name, real)
        real, free = float(real), [variable for variable in term.variables if not self.knows(variable)]
        if binds and len(free) == 1 and not (free[0].vectors or free[0].name in self.defined):
            (variable,) = free
            rest = Term(term.numerator - Polynomial.of(variable))
            if not term.denominator and variable not in rest.variables:
                value = Rounded(real, 0.0 if variable.whole else TOLERANCE * abs(real)) - self.number(rest)
                allowed = variable.sign is Sign.ANY or value.value >= -value.error
                _require(allowed and math.isfinite(real) and (not variable.whole or real.is_integer()), name, real)
                self.numbers[variable.name] = value
                return
        value = self.number(term)
        # What cancels to zero on symbols leaves its rounding in floats, and no size to measure that by.
        allowed_error = value.error + TOLERANCE * (abs(value.value) if term.numerator.terms else 1.0)
        _require(abs(real - value.value) <= allowed_error, name, real, value.value)

    def _match_vector(self, vector: Vec, real: Any, name: str, binds: bool) -> None:
        _require(isinstance(real, np.ndarray) and real.ndim == 1, name, real)
        free = [atom for atom in vector.parts if atom.name not in self.vectors]
        if binds and len(free) == 1 and vector.parts[free[0]].constant == 1:
            _require(np.isfinite(real).all(), name, real)
            self.vectors[free[0].name] = real - self.vector(vector - Vec({free[0]: vector.parts[free[0]]}))[0]
            return
        value, error = self.vector(vector)
        _require(np.linalg.norm(real - value) <= (error if vector.parts else TOLERANCE), name, real, value)


def _order(leaf: Any) -> tuple[bool, int]:
    """Vectors and lone unknowns go first, as the rest are made of them."""
    if isinstance(leaf, Vec):
        return False, len(leaf.parts)
    return True, len(leaf.variables)


def _leaves(symbolic: Any, real: Any, name: str) -> Iterator[tuple[Any, Any, str]]:
    """Each symbol in a structure, with what the real one has in its place. The rest of the two must be the same."""
    real = real.value if isinstance(real, Rounded) else real
    if isinstance(symbolic, Term | Vec | Condition):
        yield symbolic, real, name
    elif isinstance(symbolic, Table | list | tuple | deque):
        _require(isinstance(real, Sized) and getattr(real, "ndim", 1) and len(real) == len(symbolic), name, real)
        for index, (one, other) in enumerate(zip(symbolic, real, strict=True)):
            yield from _leaves(one, other, f"{name}[{index}]")
    elif isinstance(symbolic, dict) or ORIGINAL in vars(type(symbolic)):
        _require(isinstance(real, vars(type(symbolic)).get(ORIGINAL, dict)), name, real)
        ours, theirs = (item if isinstance(item, dict) else variables_of(item) for item in (symbolic, real))
        _require(ours.keys() == theirs.keys(), name, real)
        for key, one in ours.items():
            yield from _leaves(one, theirs[key], f"{name}.{key}")
    elif isinstance(symbolic, numbers.Number | np.bool_ | str | Enum | None):
        symbolic = float(symbolic) if isinstance(symbolic, float) else symbolic
        same = np.ndim(real) == 0 and (symbolic == real or (symbolic != symbolic and real != real))
        _require(same, name, real, symbolic)


def _require(agrees: Any, name: str, real: Any, symbolic: Any = "something else") -> None:
    if not agrees:
        with np.printoptions(precision=6, threshold=6):
            raise Differs(f"{name} is {real!s:.60} in the real code, and {symbolic!s:.60} on symbols")
