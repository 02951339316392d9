"""Numbers that carry a bound on their rounding error, so that each comparison knows its own tolerance."""

from __future__ import annotations

import math
import numbers
import operator
import sys
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Vector

EPSILON = sys.float_info.epsilon
_SHARP = 1e-3  # A tie counts as equality if rounding is at most this part of the two sides.
_FORMING = 8  # Roundings allowed for each entry of a vector, besides those of the sum that it enters.
RELATIONS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge, ">": operator.gt, "=": operator.eq, "≠": operator.ne}


class Unavailable(Exception):
    """The iteration lacks what a check asked for, so the check says nothing about it."""


class Rounded:
    """A value and a bound on its error. Arithmetic carries the bound; comparing gives a `Comparison`."""

    __slots__ = ("error", "value")
    __array_ufunc__ = None  # So that a NumPy scalar on the left defers to this class.

    def __init__(self, value: float, error: float = 0.0) -> None:
        self.value = float(value)
        self.error = float(error)

    def __repr__(self) -> str:
        return f"Rounded({self.value!r}, {self.error:.1e})"

    def __float__(self) -> float:
        return self.value

    def __neg__(self) -> Rounded:
        return Rounded(-self.value, self.error)

    def __abs__(self) -> Rounded:
        return Rounded(abs(self.value), self.error)

    def __add__(self, other: Number) -> Rounded:
        other = rounded(other)
        return _result(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Number) -> Rounded:
        return self + -other

    def __rsub__(self, other: Number) -> Rounded:
        return -self + other

    def __mul__(self, other: Number) -> Rounded:
        other = rounded(other)
        error = abs(self.value) * other.error + self.error * (abs(other.value) + other.error)
        return _result(self.value * other.value, error)

    def __truediv__(self, other: Number) -> Rounded:
        other = rounded(other)
        room = abs(other.value) - other.error
        if room <= 0.0:
            return Rounded(0.0, math.inf)
        quotient = self.value / other.value
        return _result(quotient, (self.error + abs(quotient) * other.error) / room)

    def __rtruediv__(self, other: Number) -> Rounded:
        return rounded(other) / self

    def __pow__(self, power: float) -> Rounded:
        if power < 0:
            return 1.0 / self**-power
        with np.errstate(all="ignore"):
            size = abs(self.value)
            low, middle, high = np.power([max(size - self.error, 0.0), size, size + self.error], power)
            return _result(np.power(self.value, power), max(high - middle, middle - low))

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Number) -> Comparison:
        return Comparison(self, "≤", rounded(other))

    def __lt__(self, other: Number) -> Comparison:
        return Comparison(self, "<", rounded(other))

    def __ge__(self, other: Number) -> Comparison:
        return Comparison(self, "≥", rounded(other))

    def __gt__(self, other: Number) -> Comparison:
        return Comparison(self, ">", rounded(other))

    def equals(self, other: Number) -> Comparison:
        """Equality, up to the errors of both sides."""
        return Comparison(self, "=", rounded(other))

    def __eq__(self, other: Any) -> Comparison:  # type: ignore[override]
        return self.equals(other) if isinstance(other, Rounded | numbers.Real) else NotImplemented  # type: ignore[arg-type]

    def __ne__(self, other: Any) -> Comparison:  # type: ignore[override]
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else attrs.evolve(equal, relation="≠")

    def __bool__(self) -> bool:
        return bool(self != 0.0)

    __hash__ = object.__hash__


Number = Rounded | float


def _result(value: float, inherited: float) -> Rounded:
    return Rounded(value, inherited + EPSILON * abs(value))


def rounded(number: Number) -> Rounded:
    """`number` with an error bound. A plain float is taken to be right to its last bit or two."""
    if isinstance(number, Rounded):
        return number
    value = float(number)
    return Rounded(value, max(getattr(number, "error", 0.0), 2.0 * EPSILON * abs(value)))


def summing_error(n: int, size: float) -> float:
    """A bound on the rounding error in a number of this size that was made from vectors of n entries."""
    return (n + _FORMING) * EPSILON * abs(size)


def length(v: Vector, error: float = 0.0) -> Rounded:
    """‖v‖, where v may be off by a vector of length `error`."""
    value = math.sqrt(v @ v)
    return Rounded(value, error + (v.size + _FORMING) * EPSILON * value)


def inner(u: Vector, v: Vector, u_error: float = 0.0, v_error: float = 0.0) -> Rounded:
    """uᵀv, where u and v may be off by vectors of the given lengths."""
    u_length, v_length = math.sqrt(u @ u), math.sqrt(v @ v)
    inherited = u_error * (v_length + v_error) + u_length * v_error
    return Rounded(float(u @ v), inherited + (u.size + _FORMING) * EPSILON * u_length * v_length)


def product_error(matrix: Vector, v: Vector) -> float:
    """A bound on the length of the rounding error in `matrix @ v`."""
    return (v.size + _FORMING) * EPSILON * float(np.linalg.norm(matrix) * np.linalg.norm(v))


def quadratic_form(matrix: Vector, v: Vector) -> Rounded:
    """vᵀA v."""
    return inner(v, matrix @ v, 0.0, product_error(matrix, v))


def least_singular_value(matrix: Vector) -> Rounded:
    """1/‖A⁻¹‖ for a symmetric A."""
    sizes = np.abs(np.linalg.eigvalsh(matrix))
    return Rounded(sizes.min(), (sizes.size + _FORMING) * EPSILON * sizes.max())


@attrs.frozen(eq=False)
class Comparison:
    """Two sides and the relation claimed between them. As a truth value, it takes a tie for equality."""

    left: Rounded
    relation: str
    right: Rounded
    unit: float | None = None

    def relative_to(self, unit: Number) -> Comparison:
        """Measure the margin in this unit. The default, the larger side, says little if the other is zero."""
        return Comparison(self.left, self.relation, self.right, abs(float(unit)))

    @property
    def tolerance(self) -> float:
        """How much of a difference between the sides rounding can explain."""
        return self.left.error + self.right.error

    @property
    def margin(self) -> float | None:
        """The relative room to spare: negative if refuted, 0 for a tie, None if rounding hides the answer."""
        left, right, tolerance = self.left.value, self.right.value, self.tolerance
        if math.isnan(left) or math.isnan(right):
            return -math.inf
        if not math.isfinite(left - right + tolerance):
            return None
        slack = right - left if self.relation in "≤<" else left - right
        if self.relation in "=≠":
            slack = -abs(slack) if self.relation == "=" else abs(slack)
        unit = self.unit or max(abs(left), abs(right))
        if abs(slack) > tolerance:
            return slack / unit
        if self.relation in "<>":
            return None if tolerance else -EPSILON
        tie = -EPSILON if self.relation == "≠" else 0.0
        return tie if tolerance <= _SHARP * unit else None

    def __bool__(self) -> bool:
        """Where rounding hides the answer, the check ends, and the iteration is not counted."""
        left, right = self.left.value, self.right.value
        difference = attrs.evolve(self, relation="=").margin if math.isfinite(left - right) else -math.inf
        if difference is None:
            raise Unavailable
        return bool(RELATIONS[self.relation](left, right if difference else left))

    def __and__(self, other: Any) -> bool:
        return bool(self) and bool(other)

    def __or__(self, other: Any) -> bool:
        return bool(self) or bool(other)

    def __xor__(self, other: Any) -> bool:
        return bool(self) != bool(other)

    def __eq__(self, other: object) -> bool:
        return bool(bool(self) == (bool(other) if isinstance(other, Comparison) else other))

    def __hash__(self) -> int:
        return hash(bool(self))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __str__(self) -> str:
        digits = 6 if f"{self.left.value:.6g}" != f"{self.right.value:.6g}" else 17
        sides = f"{self.left.value:.{digits}g} {self.relation} {self.right.value:.{digits}g}"
        return f"{sides} (rounding allows {self.tolerance:.1e})"
