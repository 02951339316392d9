"""Floats that remember their rounding error, for quantities that checks also branch on and pass to NumPy."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from optframe.guarantees._rounding import RELATIONS, Comparison, Rounded, rounded


@attrs.frozen(eq=False)
class _FloatComparison(Comparison):
    """Returned from a check, it allows for rounding. In an `if` or a sum, it is the plain comparison of floats."""

    def __bool__(self) -> bool:
        return bool(RELATIONS[self.relation](self.left.value, self.right.value))

    def __add__(self, other: int) -> int:
        return bool(self) + other

    __radd__ = __add__


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: Inexact, other: Any) -> Any:
        order = -1 if reflected else 1
        if isinstance(other, Rounded):
            return NotImplemented
        value = operation(*(float(self), float(other) if isinstance(other, float) else other)[::order])
        if not isinstance(value, float):
            return value
        return Inexact(value, operation(*(rounded(self), rounded(other))[::order]).error)

    return method


def _comparison(relation: str) -> Any:
    def method(self: Inexact, other: Any) -> Any:
        if isinstance(other, Rounded):
            return NotImplemented
        if isinstance(other, np.ndarray) or not np.isfinite(other):
            return RELATIONS[relation](float(self), other)
        return _FloatComparison(rounded(self), relation, rounded(other))

    return method


class Inexact(float):
    """A float with a bound on its error. Unlike a `Rounded`, it may be used wherever a float may."""

    __slots__ = ("error",)
    __array_priority__ = 1.0  # So that a NumPy scalar on the left defers to this class.
    error: float

    def __new__(cls, value: float, error: float = 0.0) -> Inexact:
        number = super().__new__(cls, value)
        number.error = error
        return number

    @property
    def value(self) -> float:
        """The plain float."""
        return float(self)

    def equals(self, other: Rounded | float) -> Comparison:
        """Equality, up to the errors of both sides."""
        return rounded(self).equals(other)

    def __neg__(self) -> Inexact:
        return Inexact(-float(self), self.error)

    def __abs__(self) -> Inexact:
        return Inexact(abs(float(self)), self.error)

    def __pow__(self, power: Any) -> Any:  # type: ignore[override]
        value = float(self) ** power
        return Inexact(value, (rounded(self) ** float(power)).error) if isinstance(value, float) else value

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __le__, __lt__, __ge__, __gt__ = map(_comparison, "≤<≥>")
