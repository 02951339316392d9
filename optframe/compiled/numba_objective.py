"""Calls to the user's numba functions. They are compiled apart from the engine, once for each signature."""

import math
from contextlib import suppress
from functools import lru_cache
from time import perf_counter
from typing import Any

import attrs
import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import is_jitted
from numpy.typing import NDArray

from optframe._support.limits import require_dense_fits
from optframe.compiled.boxes import Box
from optframe.compiled.conversions import VECTOR, flat, holds_reals, misshapen, number, rows, shaped, size
from optframe.compiled.foreign import Foreign
from optframe.compiled.mirror import Mirror
from optframe.compiled.routines import CompileError, refusal
from optframe.compiled.system import check_signals
from optframe.contracts import Capability, State, Vector
from optframe.kernels.vectors import scale
from optframe.objective.definition import Objective
from optframe.objective.hessians import DenseHessian

_PATIENCE = 0.05  # Seconds between looks for Ctrl-C.
# The alarms: another thread has called the work off; a signal handler has raised; the two sizes of a `WrongSize`.
CANCELLED, SIGNALLED, CAME, EXPECTED = range(4)


class Cancelled(Exception):
    """Another thread has called the work off."""


class WrongSize(Exception):
    """A function returned too many or too few numbers. Cached code cannot raise with values, so see the alarms."""


@attrs.define(eq=False)
class _Caller:
    """`Functions` for numba functions."""

    args: Any  # a box, which compiled code sees as its tuple
    each: Any  # likewise: arrays, of which each start of a batch gets its own row
    shape: tuple[int, ...] | None  # None for a vector
    protect: bool  # some function may write to x or keep it, and so gets a copy
    dense: DenseHessian
    row: NDArray[np.int64]
    alarms: NDArray[np.int64]
    fun: Any
    jac: Any
    hess: Any
    hessp: Any
    next_look: float = 0.0

    def given(self, x: Vector) -> Vector:
        """x as the user's functions take it. Before each call, this also answers Ctrl-C and a cancellation."""
        if self.alarms[CANCELLED]:
            raise Cancelled
        if perf_counter() > self.next_look:
            self.alarms[SIGNALLED] = 1
            check_signals()
            self.alarms[SIGNALLED] = 0
            self.next_look = perf_counter() + _PATIENCE
        return shaped(x.copy() if self.protect else x, self.shape)

    def rest(self) -> Any:
        return self.args + rows(self.each, self.row[0])

    def expect(self, value: Any, entries: int) -> None:
        if size(value) != entries:
            self.alarms[CAME], self.alarms[EXPECTED] = size(value), entries
            raise WrongSize

    def scalar(self, value: Any) -> float:
        self.expect(value, 1)
        return number(value)

    def vector(self, value: Any, n: int) -> Vector:
        self.expect(value, n)
        if misshapen(value, self.shape):
            raise ValueError("a gradient or Hessian product came back in another shape than x, which was expected")
        return flat(value)

    def value(self, x: Vector) -> float:
        return self.scalar(self.fun(self.given(x), *self.rest()))

    def gradient(self, x: Vector) -> Vector:
        return self.vector(self.jac(self.given(x), *self.rest()), x.size)

    def both(self, x: Vector) -> tuple[float, Vector]:
        f, g = self.fun(self.given(x), *self.rest())
        return self.scalar(f), self.vector(g, x.size)

    def product(self, x: Vector, v: Vector) -> Vector:
        return self.vector(self.hessp(self.given(x), self.given(v), *self.rest()), x.size)

    def hessian(self, x: Vector) -> DenseHessian:
        matrix = self.hess(self.given(x), *self.rest())
        self.expect(matrix, x.size * x.size)
        scale(1.0, flat(matrix), self.dense.matrix.ravel())
        return self.dense


class NativeObjective:
    """An objective as the compiled engine takes it: `functions` has one type, whatever the user's functions are."""

    def __init__(self, objective: Objective, needs: frozenset[Capability], each: tuple[Any, ...] = ()) -> None:
        second = bool(needs & {Capability.HESSIAN, Capability.HESSIAN_PRODUCTS})
        joint, n, ndim = objective.jac is True, math.prod(objective.shape), len(objective.shape)
        wanted = {"fun": objective.fun, "jac": objective.jac}
        if second:
            wanted |= {"hess": objective.hess} if callable(objective.hess) else {"hessp": objective.hessp}
        rest = tuple(_type_of(value) for value in (*objective.args, *(array[0] for array in each)))
        found = {
            name: _native(name, function, ndim, rest, joint and name == "fun")
            for name, function in wanted.items()
            if callable(function)
        }
        if "hess" in found:
            require_dense_fits(n, "a Hessian with compiled=True", "hessp, 'newton-cg' or 'lbfgs'")
        self._n = n
        self.args, self.each = Box(objective.args), Box(each)
        self.row, self.alarms = np.zeros(1, np.int64), np.zeros(4, np.int64)
        dense = DenseHessian.empty(n) if "hess" in found else _no_matrix()
        given: Any = {name: found[name][0] if name in found else None for name in ("fun", "jac", "hess", "hessp")}
        protect = any(writes for _, writes in found.values())
        shape = objective.shape if ndim > 1 else None
        self._mirror = Mirror(_Caller(self.args, self.each, shape, protect, dense, self.row, self.alarms, **given))

        def method(function: Any, needed: bool, result: Any, vectors: int = 1) -> Foreign:
            return Foreign.method(function if needed else None, self._mirror, (VECTOR,) * vectors, result)

        self.functions = State(
            value=method(_Caller.value, not joint, types.float64),
            both=method(_Caller.both, joint, types.Tuple((types.float64, VECTOR))),
            gradient=method(_Caller.gradient, "jac" in found, VECTOR),
            product=method(_Caller.product, "hessp" in found, VECTOR, 2),
            hessian=method(_Caller.hessian, "hess" in found, self._mirror.kind.member("dense").kind),
        )
        self.args.hold(objective.args)
        self.each.hold(each)

    def wrong_size(self) -> ValueError:
        """The error for the latest `WrongSize`."""
        came, expected = self.alarms[CAME], self.alarms[EXPECTED]
        what = {self._n**2: "the Hessian", self._n: "the gradient or Hessian product", 1: "the value of f"}[expected]
        what = "a function's result" if self._n == 1 else what
        return ValueError(f"{what} has {came} entries, where {expected} {'was' if expected == 1 else 'were'} expected")


def _no_matrix() -> DenseHessian:
    """One of the right type, made without linking LAPACK, which takes long."""
    return DenseHessian(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0, np.int32))


def _type_of(value: Any) -> Any:
    with suppress(ValueError):
        if not isinstance(kind := numba.typeof(value), types.Record):
            return kind
    raise CompileError(f"args holds a {type(value).__name__}, which compiled code cannot take")


@lru_cache(maxsize=64)
@global_compiler_lock
def _native(name: str, function: Any, ndim: int, rest: tuple[Any, ...], pair: bool) -> tuple[Foreign, bool]:
    """A user's function, and whether it needs a copy of x."""
    title = f"{name} ({getattr(function, '__name__', type(function).__name__)})"
    if not is_jitted(function):
        raise CompileError(f"{title} is not a numba function: decorate it with numba.njit, or drop compiled=True")
    cpu_target.target_context.refresh()
    vectors = (types.Array(types.float64, ndim, "C"),) * (2 if name == "hessp" else 1)
    try:
        signature = types.Dispatcher(function).get_call_type(cpu_target.typing_context, (*vectors, *rest), {})
    except Exception as error:
        raise refusal(title, error) from None
    if signature is None:
        raise refusal(title, TypeError("it has no signature for a float64 array and these args"))
    _check_result(title, signature.return_type, pair)
    compiled = function.overloads[signature.args]
    return Foreign.function(compiled, signature), not _only_reads(compiled, len(vectors), ndim)


def _only_reads(compiled: Any, arrays: int, ndim: int) -> bool:
    """Whether LLVM has proved that a function neither writes to the first arrays among its arguments nor keeps them.

    After two words for the result, each array takes five and its shape and strides; the fifth points at its entries.
    """
    words = list(compiled.library._get_module_for_linking().get_function(compiled.fndesc.llvm_func_name).arguments)
    proofs = (set(words[6 + i * (5 + 2 * ndim)].attributes) for i in range(arrays))
    return all(proof & {b"readonly", b"readnone"} and proof & {b"nocapture", b"captures(none)"} for proof in proofs)


def _check_result(title: str, result: Any, pair: bool) -> None:
    is_pair = isinstance(result, types.BaseTuple) and len(result) == 2
    if pair and not (is_pair and all(map(holds_reals, result))):
        raise TypeError(f"{title} returned {result}, where jac=True expects a pair (f, g) of real numbers")
    if not pair and not holds_reals(result):
        advice = "; if that is (f, g), pass jac=True" if is_pair and title.startswith("fun") else ""
        raise TypeError(f"{title} returned {result}, where real numbers were expected{advice}")
