"""JAX."""

from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from optframe._support.warning import warn
from optframe.objective.automatic.derivatives import Framework, Function

_UNTRACEABLE = jax.errors.JAXTypeError, jax.errors.JAXIndexError
_SPACING = 16  # Each number of rows costs a compilation, so a batch is padded to a power of this as it shrinks.


class Adapter(Framework):
    def context(self) -> AbstractContextManager[Any]:
        context: AbstractContextManager[Any] = jax.enable_x64(True)
        return context

    def runner(self, function: Function, rows: bool) -> Function:
        return _Padded(_Jitted(function)) if rows else _Jitted(function)

    def both(self, f: Function, x: Any) -> tuple[Any, Any]:
        g, value = jax.grad(lambda x: (_total(value := f(x)), value), has_aux=True)(x)
        return value, g

    def products(self, f: Function, x: Any, vectors: Any) -> Any:
        gradient = jax.grad(lambda x: _total(f(x)))
        return jax.vmap(lambda v: jax.jvp(gradient, (x,), (v,))[1])(jnp.asarray(vectors))

    def over_rows(self, function: Function) -> Function:
        mapped: Function = jax.vmap(function)
        return mapped


def _total(values: Any) -> Any:
    return 1.0 * jnp.sum(values)  # A branch may return an integer.


class _Jitted:
    """A function that is compiled at its first call or, if JAX cannot trace it, runs as it stands."""

    def __init__(self, function: Function) -> None:
        self._function, self._jitted = function, jax.jit(function)

    def __call__(self, *arrays: Any) -> Any:
        return jax.tree.map(np.asarray, self._call(*arrays))

    def _call(self, x: Any, *rest: Any) -> Any:
        if self._jitted is None:
            return self._function(jnp.asarray(x), *rest)
        try:
            return self._jitted(x, *rest)
        except _UNTRACEABLE as error:
            reason = type(error).__name__
        try:
            result = self._function(jnp.asarray(x), *rest)
        except _UNTRACEABLE as error:
            error.add_note("For derivatives by JAX, write fun with jax.numpy in place of numpy and math.")
            raise
        self._jitted = None
        warn(
            f"fun cannot be jitted ({reason}), so JAX runs it one operation at a time, which is slow. Use jnp.where "
            "in place of `if` and of masks that depend on x; or solve inside `with jax.disable_jit():` to accept that",
            RuntimeWarning,
            through=("scipy",),
        )
        return result


class _Padded:
    """A function of rows, which is called with few different numbers of them. The last row fills the rest."""

    def __init__(self, function: Function) -> None:
        self._function, self._most = function, 1

    def __call__(self, *arrays: Any) -> Any:
        k = len(arrays[0])
        self._most = max(self._most, _power(2, k))
        rows = np.minimum(np.arange(min(_power(_SPACING, max(k, 2)), self._most)), k - 1)
        result = self._function(*(array[rows] for array in arrays))
        return jax.tree.map(lambda array: array[:k] if array.shape[:1] == rows.shape else array, result)


def _power(base: int, least: int) -> int:
    power = 1
    while power < least:
        power *= base
    return power
