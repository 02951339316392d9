"""Code bound to exact numbers. NumPy itself does the work, on arrays of objects."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from optframe.guarantees import _base, _inexact, _rounding
from optframe.theory.exact._numbers import Exact, Truth, enclosure, exact, extreme
from optframe.theory.translation._copies import Translation, name_of, package_of
from optframe.theory.translation._refusal import Opaque

# These keep no state, and do nothing to a number but through its own methods.
_PURE = frozenset({"builtins", "collections", "contextlib", "copy", "functools", "itertools", "math", "operator"})


class _Number(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, Exact | float)


class _Float(metaclass=_Number):
    """It stands for `float` and `Rounded`. As a `dtype` it means objects, as any unknown class does."""

    def __new__(cls, value: Any = 0.0, error: Any = 0.0) -> Any:
        return exact(float(value) if isinstance(value, str) else value.item() if type(value) is np.ndarray else value)


def lifted(value: Any) -> Any:
    """The value, with exact numbers in place of floats if it is a float or an array of them."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.array([exact(entry) for entry in value.flat], object).reshape(value.shape)
    return exact(value) if isinstance(value, float | np.floating) else value


def _lifting(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values, **options: lifted(function(*map(lifted, values), **options))


def _entrywise(function: Callable[..., Any]) -> Any:
    return np.frompyfunc(lambda value: function(exact(value)), 1, 1)


def _test(test: Callable[[float], bool]) -> Callable[[Any], bool]:
    return lambda value: test(number if isinstance(number := exact(value).number, float) else 0.0)


def _test_of_entries(test: Callable[[float], bool]) -> Callable[[Any], Any]:
    return lambda values: np.vectorize(_test(test), [bool])(values)[()]


def _extreme(plain: Callable[..., Any], sign: int) -> Callable[..., Any]:
    def function(*values: Any, **options: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        return plain(items, **options) if options or not items else reduce(partial(extreme, sign), items)

    return function


def _is_close(a: Any, b: Any, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    return bool(abs(a - b) <= extreme(1, rel_tol * extreme(1, abs(a), abs(b)), abs_tol))


def _enclosed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Eigenvalues or singular values. LAPACK's are wrong by no more than a few roundings of the matrix's norm."""

    def enclosing(matrix: Any, *options: Any) -> Any:
        floats = np.array([[exact(entry).nearest() for entry in row] for row in matrix])
        error = _rounding.summing_error(floats.size, float(np.linalg.norm(floats)))
        return np.frompyfunc(lambda value: enclosure(value, error), 1, 1)(function(floats, *options))

    return enclosing


def _norm(array: Any, ord: Any = None) -> Any:
    if ord is None:
        return exact(array.ravel() @ array.ravel()).sqrt()
    return _enclosed(np.linalg.norm)(array, ord) if array.ndim == 2 else np.linalg.norm(array, ord)


_ELEMENTARY = ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_TESTS = ("isfinite", "isinf", "isnan")
_SUBSTITUTES: list[tuple[Any, Any]] = [
    *((kind, _Float) for kind in (float, np.float64, _rounding.Rounded, _inexact.Inexact)),
    *((getattr(home, name), _entrywise(getattr(Exact, name))) for name in _ELEMENTARY for home in (math, np)),
    *((getattr(math, name), _test(getattr(math, name))) for name in _TESTS),
    *((getattr(np, name), _test_of_entries(getattr(math, name))) for name in _TESTS),
    (max, _extreme(max, 1)),
    (min, _extreme(min, -1)),
    (math.fabs, abs),
    (math.pow, lambda base, power: operator.pow(exact(base), power)),
    (math.hypot, lambda *sides: exact(sum(side * side for side in sides)).sqrt()),
    (math.copysign, lambda size, sign: abs(size) * (-1 if sign < 0 else 1)),
    (math.isclose, _is_close),
    (math.ulp, lambda value: 0.0),
    (np.sign, _entrywise(lambda value: exact(np.sign(value.rough())))),
    (np.linalg.norm, _norm),
    (np.linalg.eigvalsh, _enclosed(np.linalg.eigvalsh)),
    (_rounding.rounded, exact),
    (_base.weight_of, lambda finding: (math.inf if finding else -math.inf, None)),
]


class ExactTranslation(Translation):
    """Every float becomes an exact number, and what needs a float is refused."""

    native, plain = (f"{__package__}.", "optframe.theory.runs._snapshot"), (Exact, Truth, np.bool_)

    def __init__(self) -> None:
        super().__init__({id(original): substitute for original, substitute in _SUBSTITUTES})

    def number(self, value: Any) -> Any:
        return lifted(value)

    def borrowed(self, value: Any) -> Any:
        if package_of(value) == "numpy" and "random" not in name_of(value):
            is_function = callable(value) and not isinstance(value, type)
            return _lifting(value) if is_function else lifted(value)
        return value if package_of(value) in _PURE else Opaque(name_of(value))
