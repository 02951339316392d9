"""Real numbers: fractions for as long as that is cheap, and then intervals that are certain to hold the number."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath.ctx_iv import MPIntervalContext

from optframe.theory.translation._floats import meant
from optframe.theory.translation._refusal import Unsupported, place, refuse

_BITS = 1024  # of an interval's ends, and of the longest fraction. An interval loses some tens of them at each step.
_LARGEST_POWER = 64  # A higher whole power of a fraction is taken of an interval, where it costs nothing.

_INTERVALS: Any = MPIntervalContext()
_INTERVALS.prec = _BITS


class Tie(Unsupported):
    """Two intervals overlap, so the numbers agree to hundreds of digits, but are not known to be equal."""


class Truth:
    """A comparison's result. It has no `~`, and no sum with another, as Python and NumPy differ on those."""

    __array_ufunc__ = None  # So that a NumPy scalar on the left defers to this class.

    def __init__(self, holds: Any) -> None:
        self._holds = bool(holds)

    def __bool__(self) -> bool:
        return self._holds

    def __eq__(self, other: object) -> bool:
        return self._holds == other

    def __hash__(self) -> int:
        return hash(self._holds)

    def __and__(self, other: Any) -> Any:
        return _like(other, self._holds and bool(other))

    def __or__(self, other: Any) -> Any:
        return _like(other, self._holds or bool(other))

    def __xor__(self, other: Any) -> Any:
        return _like(other, self._holds != bool(other))

    def __mul__(self, other: Any) -> Any:
        return self & other if isinstance(other, Truth | bool | np.bool_) else exact(self) * other

    def __add__(self, other: Any) -> Any:
        return refuse("a sum of truth values") if isinstance(other, Truth | bool | np.bool_) else exact(self) + other

    def __rsub__(self, other: Any) -> Any:
        return other - exact(self)

    __rand__, __ror__, __rxor__, __rmul__, __radd__ = __and__, __or__, __xor__, __mul__, __add__

    def relative_to(self, unit: Any) -> Truth:
        """See `Comparison.relative_to`."""
        return self


def _like(other: Any, holds: bool) -> Any:
    """Joined with one of NumPy's truth values, any other gives one of NumPy's."""
    return np.bool_(holds) if isinstance(other, np.bool_) else Truth(holds)


def exact(value: Any) -> Any:
    """A number as an `Exact`; anything else gives NotImplemented."""
    if isinstance(value, Exact):
        return value
    if isinstance(value, Truth | np.bool_ | numbers.Integral):
        return Exact(Fraction(int(value if isinstance(value, numbers.Integral) else bool(value))))
    if not isinstance(value, numbers.Real):
        return NotImplemented
    return Exact(meant(float(value)) if math.isfinite(value) else float(value))


def enclosure(value: float, error: float) -> Exact:
    """A number of which it is only known that it lies so near to this float."""
    return Exact(_INTERVALS.mpf([value - error, value + error]))


def _interval(value: Any) -> Any:
    return _INTERVALS.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[[Exact, Any], Any]:
    def method(self: Exact, other: Any) -> Any:
        if (other := exact(other)) is NotImplemented:
            return other
        left, right = (other, self) if reflected else (self, other)
        a, b = left.number, right.number
        if isinstance(a, float) or isinstance(b, float) or (operation is operator.truediv and not right):
            # With an infinity, a NaN or a zero divisor, the result depends only on the signs.
            return exact(operation(np.float64(left.rough()), right.rough()))
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            result = operation(a, b)
            return Exact(result if max(map(int.bit_length, result.as_integer_ratio())) < _BITS else _interval(result))
        if a is b and operation in (operator.sub, operator.truediv):
            return exact(operation is operator.truediv)
        result = operation(_interval(a), _interval(b))
        # An operand that comes through unchanged keeps its identity, by which it is known to equal itself.
        neutral = int(operation in (operator.mul, operator.truediv))
        if isinstance(b, Fraction) and b == neutral:
            return left
        if isinstance(a, Fraction) and a == neutral and operation in (operator.mul, operator.add):
            return right
        return Exact(Fraction(0) if result.a == result.b == 0 else result)

    return method


def _comparison(relation: Callable[[Any, Any], bool]) -> Callable[[Exact, Any], Any]:
    def method(self: Exact, other: Any) -> Any:
        if (other := exact(other)) is NotImplemented:
            return other
        if isinstance(self.number, Fraction) and isinstance(other.number, Fraction):
            return Truth(relation(self.number, other.number))
        if isinstance(self.number, float) or isinstance(other.number, float):
            return Truth(relation(*(side.number if isinstance(side.number, float) else 0.0 for side in (self, other))))
        return Truth(relation((self - other).rough(), 0.0))

    return method


def _function(name: str) -> Callable[[Exact], Exact]:
    def method(self: Exact) -> Exact:
        if isinstance(self.number, float) or (name == "log" and self <= 0):
            return exact(getattr(np, name)(self.rough()))  # type: ignore[no-any-return]
        result = getattr(_INTERVALS, name)(_interval(self.number))
        return exact(float(result.a)) if result.a == result.b and float(result.a) in (0.0, 1.0) else Exact(result)

    return method


class Exact:
    """A fraction, an interval, or a float that is not finite. It also serves as a `Rounded` with no error.

    NumPy computes with arrays of these through their methods.
    """

    __slots__ = ("number",)
    error = 0.0

    def __init__(self, number: Any) -> None:
        self.number = number

    def rough(self) -> float:
        """Its sign, if it is finite."""
        number = self.number
        if isinstance(number, Fraction | float):
            return number if isinstance(number, float) else float((number > 0) - (number < 0))
        if number.a > 0 or number.b < 0:
            return 1.0 if number.a > 0 else -1.0
        raise Tie(f"it cannot decide a tie between two numbers that are no fractions ({place()})")

    def nearest(self) -> float:
        """The float that is nearest to it."""
        return float(self.number if isinstance(self.number, float) else _interval(self.number).mid)

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    exp, log, sin, cos, tan = map(_function, ("exp", "log", "sin", "cos", "tan"))
    equals = __eq__

    def __neg__(self) -> Exact:
        return Exact(-self.number)

    def __pos__(self) -> Exact:
        return self

    def __abs__(self) -> Exact:
        return Exact(abs(self.number))

    def __pow__(self, power: Any) -> Any:
        if (power := exact(power)) is NotImplemented:
            return power
        exponent = power.number
        if isinstance(self.number, float) or isinstance(exponent, float):
            return exact(np.float64(self.nearest()) ** power.nearest())
        if isinstance(exponent, Fraction) and exponent.denominator <= 2 and abs(exponent) <= _LARGEST_POWER:
            base = self if exponent.denominator == 1 else self.sqrt()
            whole = Exact(base.number ** abs(exponent.numerator)) * 1
            return whole if exponent >= 0 else 1 / whole
        return (power * self.log()).exp()

    def __rpow__(self, base: Any) -> Any:
        return exact(base) ** self

    def sqrt(self) -> Exact:
        """An interval that reaches below zero is taken for a sum of squares that is zero or nearly so."""
        number = self.number
        if isinstance(number, float) or (number if isinstance(number, Fraction) else number.b) < 0:
            return exact(np.sqrt(self.rough()))  # type: ignore[no-any-return]
        root = Fraction(*map(math.isqrt, number.as_integer_ratio())) if isinstance(number, Fraction) else None
        return Exact(root if root is not None and root**2 == number else _INTERVALS.sqrt(abs(_interval(number))))

    def expm1(self) -> Any:
        return self.exp() - 1

    def log1p(self) -> Any:
        return (self + 1).log()

    def sinh(self) -> Any:
        return (self.exp() - (-self).exp()) / 2

    def cosh(self) -> Any:
        return (self.exp() + (-self).exp()) / 2

    def tanh(self) -> Any:
        return self.sinh() / self.cosh()

    def conjugate(self) -> Exact:
        return self

    @property
    def value(self) -> Exact:
        return self

    def __bool__(self) -> bool:
        return bool(self.rough())

    def __float__(self) -> float:
        """Only if nothing is lost, as for a parameter that is handed to another part."""
        is_kept = isinstance(self.number, float) or (
            isinstance(self.number, Fraction) and exact(self.nearest()) == self
        )
        return self.nearest() if is_kept else refuse("code that needs floats")

    def __format__(self, spec: str) -> str:
        return format(self.nearest(), spec)


numbers.Real.register(Exact)


def extreme(sign: int, a: Any, b: Any) -> Any:
    """Python's max(a, b), or with the sign −1 its min. Intervals that overlap give one that holds both."""
    try:
        return b if (b > a if sign > 0 else b < a) else a
    except Tie:
        ends = [end for side in (a, b) for end in (_interval(exact(side).number).a, _interval(exact(side).number).b)]
        return Exact(_INTERVALS.mpf([min(ends), max(ends)]))
