"""What stands for the builtins, `math`, NumPy, the public kernels and the rounded numbers, in code under proof."""

import builtins
import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from types import UnionType
from typing import Any

import numpy as np

from optframe._support import objects
from optframe.guarantees import _rounding
from optframe.kernels import vectors
from optframe.theory.proof._arrays import Array, Table, Vec, filled
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._context import Opaque, current, refuse
from optframe.theory.proof._terms import Term, larger, symbol

ORIGINAL = "__original__"  # the attribute of a translated class that holds the one that it stands for


class _Float:
    __original__ = float

    def __new__(cls, value: Any = 0.0) -> Any:
        return symbol(value) if isinstance(value, Term | Condition) else float(value)


class _Int:
    __original__ = int

    def __new__(cls, value: Any = 0) -> Any:
        if isinstance(value, Term) and value.constant is None:
            return value if value.whole else refuse("a conversion to a whole number")
        return int(value.constant or 0) if isinstance(value, Term) else int(value)


class _Rounded:
    __original__ = Term

    def __new__(cls, value: Any, error: Any = 0.0) -> Any:
        return symbol(value)


def _plain(value: Any) -> Any:
    """The value, unless it only stands for one whose type is not its own."""
    return value._refuse() if type(value) is Opaque else value


def _isinstance(value: Any, kind: Any) -> bool:
    _plain(value)
    if isinstance(kind, tuple | UnionType):
        return any(_isinstance(value, one) for one in (kind if isinstance(kind, tuple) else kind.__args__))
    kind = vars(kind).get(ORIGINAL, kind)
    if not isinstance(value, Term | Condition) or kind is Term:
        return isinstance(value, kind)
    real: list[Any] = [0.0, np.float64(0.0), 0] if isinstance(value, Term) else [True, np.True_]
    answers = {isinstance(number, kind) for number in real}
    return answers.pop() if len(answers) == 1 else refuse("a test of a number's type")


def _type(value: Any) -> type:
    return refuse("a test of a number's type") if isinstance(value, Term | Condition | Array) else type(_plain(value))


def _extreme(plain: Callable[..., Any], pair: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def extreme(*values: Any, **options: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        if options or not any(isinstance(item, Term) for item in items):
            return plain(items, **options)
        return reduce(pair, items)

    return extreme


_max, _min = _extreme(max, larger), _extreme(min, lambda a, b: -larger(-a, -b))


def _len(value: Any) -> Any:
    return value.size if isinstance(value, Vec) else len(value)


def _sqrt(value: Any) -> Any:
    number = symbol(value)
    return number.sqrt() if isinstance(number, Term) else math.sqrt(value)


def _copysign(size: Any, sign: Any) -> Any:
    if not isinstance(sign, Term):
        return abs(size) * math.copysign(1.0, sign)
    return abs(size) if sign > 0 or (sign == 0 and current().choose()) else -abs(size)  # Zero has either sign.


def _is(test: Callable[[float], bool]) -> Callable[[Any], bool]:
    """A symbol is finite, as zero is."""
    return lambda value: test(0.0 if isinstance(value, Term) else value)


def _of_constants(function: Callable[..., Any]) -> Callable[..., Any]:
    def evaluate(*values: Any, **options: Any) -> Any:
        if any(isinstance(value, Term) and value.constant is None for value in values):
            refuse(f"math.{function.__name__}, which is not algebraic")
        return function(*values, **options)

    return evaluate


def _as_array(value: Any, dtype: Any = _Float) -> Array:
    return value if isinstance(value, Array) and dtype is _Float else refuse("an array that is made from entries")


def _zeros(shape: Any, dtype: Any = _Float) -> Any:
    return _as_array(filled(shape, 0.0), dtype)


def _full(shape: Any, value: Any) -> Any:
    whole = isinstance(value, int | Condition) or (isinstance(value, Term) and value.whole and value.constant is None)
    return refuse("an array of whole numbers, which truncates what it is given") if whole else filled(shape, value)


def _zeros_like(like: Array) -> Array:
    array: Array = _as_array(like).copy()
    array.fill(0.0)
    return array


def _reduction(name: str, values: Any) -> Any:
    return getattr(Table(list(values)) if isinstance(values, list | tuple) else values, name)()


def _norm(v: Any) -> Term:
    return v.norm() if isinstance(v, Vec) else refuse("the norm of a matrix")


def _note_sharing(variables: dict[str, Any]) -> None:
    own = [value for value in variables.values() if isinstance(value, Array)]
    items = (item for value in variables.values() if not isinstance(value, Array) for item in _held(value))
    held = [*own, *items]
    for array in own:
        if isinstance(array, Table) and any(row is other for row in array for other in held if isinstance(row, Array)):
            refuse("a state variable that is a row of another")
        array.shared = sum(array is other for other in held) > 1


def _held(value: Any) -> list[Any]:
    return list(objects.variables_of(value).values()) if hasattr(type(value), "__attrs_attrs__") else []


def _scale(a: Any, v: Vec, out: Vec) -> None:
    out[:] = a * v


def _accumulate(a: Any, v: Vec, out: Vec) -> None:
    out[:] = out + a * v


def _mix(a: Any, u: Vec, b: Any, v: Vec, out: Vec) -> tuple[Term, Term]:
    before, out[:] = u.copy(), a * u + b * v
    return before @ out, out @ out


_SUBSTITUTES: list[tuple[Any, Any]] = [
    *((function, _of_constants(function)) for function in vars(math).values() if callable(function)),
    (float, _Float),
    (int, _Int),
    (isinstance, _isinstance),
    (type, _type),
    (callable, lambda value: callable(_plain(value))),
    (len, _len),
    (max, _max),
    (min, _min),
    (print, lambda *_, **__: None),
    (math.sqrt, _sqrt),
    (math.fabs, abs),
    (math.pow, operator.pow),
    (math.hypot, lambda *sides: _sqrt(sum(side * side for side in sides))),
    (math.copysign, _copysign),
    *((test, _is(test)) for test in (math.isfinite, math.isnan, math.isinf, np.isfinite, np.isnan, np.isinf)),
    (np.ndarray, Array),
    (np.float64, _Float),
    (np.zeros, _zeros),
    (np.zeros_like, _zeros_like),
    (np.full, _full),
    (np.asarray, _as_array),
    (np.array, lambda *given: _as_array(*given).copy()),
    (np.copy, lambda array: _as_array(array).copy()),
    (np.copyto, lambda out, value: operator.setitem(out, slice(None), value)),
    *((product, operator.matmul) for product in (np.dot, np.vdot, np.inner, vectors.dot)),
    (np.linalg.norm, _norm),
    (np.sqrt, _sqrt),
    (np.abs, abs),
    (np.maximum, lambda a, b: _max(a, b)),
    (np.minimum, lambda a, b: _min(a, b)),
    (np.clip, lambda value, low, high: _min(_max(value, low), high)),
    (np.sign, lambda value: 1.0 if value > 0 else -1.0 if value < 0 else 0.0),
    (np.where, lambda test, a, b: a if test else b),
    *((getattr(np, name), partial(_reduction, name)) for name in ("max", "min", "sum", "mean")),
    (vectors.scale, _scale),
    (vectors.accumulate, _accumulate),
    (vectors.mix, _mix),
    (vectors.turn, lambda a, u, b, d: _mix(a, u, b, d, d)),
    (objects.note_sharing, _note_sharing),
    (objects.is_shared, lambda array: isinstance(array, Array) and array.shared),
    (_rounding.Rounded, _Rounded),
    (_rounding.rounded, symbol),
    (_rounding.length, lambda v, error=0.0: _norm(v)),
    (_rounding.inner, lambda u, v, u_error=0.0, v_error=0.0: u @ v),
    (_rounding.product_error, lambda matrix, v: 0.0),
    (_rounding.quadratic_form, lambda matrix, v: v @ (matrix @ v)),
    (_rounding.least_singular_value, lambda matrix: matrix.least_singular_value),
]
SUBSTITUTES = {id(original): substitute for original, substitute in _SUBSTITUTES}

# These builtins could tell a symbol from a number, or reach code and data that are not translated.
IMPURE = frozenset(
    id(getattr(builtins, name))
    for name in ("open", "input", "id", "hash", "eval", "exec", "compile", "globals", "__import__", "breakpoint")
)
