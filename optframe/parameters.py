"""Fields for parts. Each checks its value, and records what is valid for specs, `describe` and the theory."""

import math
import numbers
from typing import Any

import attrs
import numpy as np

from optframe.registry import Registry

__all__ = ["choice", "flag", "integer", "real"]

DOMAIN = "optframe.domain"  # The metadata key of a field's Interval or Registry.
LARGEST_COUNT = 2**62  # Two such counts still add up in a machine integer.


@attrs.frozen
class Interval:
    """The valid values of a number. `closed` holds "[" and "]" for the ends that belong to it."""

    low: float
    high: float
    closed: str = ""
    whole: bool = False

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if "[" in self.closed else value > self.low
        return above and (value <= self.high if "]" in self.closed else value < self.high)

    def __str__(self) -> str:
        if self.whole and self.closed == "[]":
            top = "up" if self.high >= LARGEST_COUNT else f"to {self.high:,.0f}"
            return f"an integer from {self.low:,.0f} {top}"
        left, right = "[" if "[" in self.closed else "(", "]" if "]" in self.closed else ")"
        return f"{'an integer' if self.whole else 'a number'} in {left}{self.low:g}, {self.high:g}{right}"

    def convert(self, value: Any, name: str) -> Any:
        """`value` as a float or an int, or an error that calls it `name`."""
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be {self}, not {value!r}")
        number: Any = value
        if abs(number) > 1e308:  # An integer can be too large to convert.
            number = math.inf if number > 0 else -math.inf
        if number not in self or (self.whole and number != int(number)):
            reason = "is too large" if self.high == LARGEST_COUNT < number else f"must be {self}, not {value!r}"
            raise ValueError(f"{name} {reason}")
        return int(number) if self.whole else float(number)


def parameters_of(kind: type) -> list[Any]:
    """The attrs fields that the constructor of a part's class takes."""
    return [field for field in attrs.fields(kind) if field.init] if attrs.has(kind) else []


def _field(default: Any, convert: Any, domain: Any, **options: Any) -> Any:
    def converter(value: Any, part: Any, field: Any) -> Any:
        return convert(value, f"{type(part).__name__}: {field.name}")

    return attrs.field(
        default=default,
        converter=attrs.Converter(converter, takes_self=True, takes_field=True),
        metadata={DOMAIN: domain},
        **options,
    )


def real(default: Any, low: float = -math.inf, high: float = math.inf, closed: str = "") -> Any:
    """A number strictly between `low` and `high`; `closed` is "[", "]" or "[]" to allow the ends."""
    interval = Interval(low, high, closed)
    return _field(default, interval.convert, interval)


def integer(default: Any, low: int, high: int = LARGEST_COUNT) -> Any:
    """An integer from `low` to `high`."""
    interval = Interval(low, high, "[]", whole=True)
    return _field(default, interval.convert, interval)


def flag(default: bool) -> Any:
    """True or False."""

    def convert(value: Any, name: str) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)

    return _field(default, convert, bool)


def choice(default: Any, registry: Registry, kind: type | None = None) -> Any:
    """A part of class `kind`, or else a plain function; either may be given by its name in `registry`."""

    def convert(value: Any, name: str) -> Any:
        if isinstance(value, str):
            value = registry.find(value)
            value = value() if isinstance(value, type) else value
        if not (isinstance(value, kind) if kind else callable(value)):
            raise TypeError(f"{name} must be a {registry.kind} or the name of one, not {value!r}")
        return value

    def show(value: Any) -> str:
        name = None if kind else registry.name_of(value)
        return repr(name) if name else getattr(value, "__name__", repr(value))

    return _field(default, convert, registry, repr=show)
