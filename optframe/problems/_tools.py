"""Helpers for writing objectives that run as NumPy and also compile with numba."""

import json
from collections.abc import Callable
from importlib import resources
from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from optframe.problems._problem import Array, Evaluation, Hessian, Objective

F = TypeVar("F", bound=Callable[..., object])

_DATA = json.loads(resources.files(__package__).joinpath("data.json").read_bytes())


def data(key: str) -> Array:
    """A table of published measurements or coefficients, such as "mgh08.y"."""
    return np.array(_DATA[key], dtype=np.float64)


def jitable(function: F) -> F:
    """Let compiled code call `function`, which stays plain Python."""
    register_jitable(function)
    return function


@jitable
def indices(n: int) -> Array:
    """1, 2, …, n."""
    return np.arange(1.0, n + 1.0)


@jitable
def sum_of_squares(r: Array, partials: Array) -> Evaluation:
    """f = Σ rᵢ² and its gradient. Row j of `partials` is ∂r/∂xⱼ."""
    return np.dot(r, r), 2 * np.dot(partials, r)


def complex_step_hessian(objective: Objective) -> Hessian:
    """The Hessian from n complex steps on the gradient: row j is Im g(x + ih eⱼ) / h.

    Nothing is subtracted, so it is exact to rounding. The objective must be analytic as written: no abs,
    and products in place of powers of a negative base, which numba would take in polar form.
    """
    jitable(objective)
    h = 1e-40  # The error, of order h², is lost to rounding at any sensible scale of x, and h² does not underflow.

    def hess(x: Array) -> Array:
        rows = np.empty((x.size, x.size))
        for j in range(x.size):
            z = x + 0j
            z[j] += h * 1j
            rows[j] = objective(z)[1].imag / h  # type: ignore[arg-type]
        return (rows + rows.T) / 2

    return hess
