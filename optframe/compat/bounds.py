"""SciPy's forms of `bounds`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optframe._support.naming import variable

Vector = NDArray[np.float64]

_FORMS = "a (lower, upper) pair for each variable, one pair for all, or scipy.optimize.Bounds(lower, upper)"


def read_bounds(bounds: Any, shape: tuple[int, ...], of: str = "x0") -> tuple[Vector, Vector] | None:
    """The lower and the upper bounds, as new flat vectors, for an x of this shape. None if no bound is finite."""
    if bounds is None:
        return None
    given = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else _sides(bounds, shape, of)
    lower, upper = _numbers(given[0], -math.inf), _numbers(given[1], math.inf)
    if (lower == -math.inf).all() and (upper == math.inf).all():
        return None
    lower, upper = spread(lower, shape, "bounds", of), spread(upper, shape, "bounds", of)
    if not (usable := (lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
        i = int(usable.argmin())
        cause = "hold NaN; None or ±inf stands for no bound" if np.isnan([lower[i], upper[i]]).any() else None
        cause = cause or ("have lower > upper" if lower[i] > upper[i] else "leave it no finite value")
        raise ValueError(f"the bounds of {variable(i, shape)}, ({lower[i]}, {upper[i]}), {cause}")
    return lower, upper


def _sides(bounds: Any, shape: tuple[int, ...], of: str) -> tuple[Any, Any]:
    """The first and the second entries of the pairs."""
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
    try:
        pairs = np.asarray(bounds)
    except ValueError:  # SciPy allows arrays of one entry among the numbers.
        pairs = np.array([[_scalar(side) for side in np.array(pair, object, ndmin=1)] for pair in bounds], object)
    if pairs.ndim == 0:
        raise TypeError(f"{'bounds' if of == 'x0' else f'the bounds of {of}'} must be {_FORMS}, not {bounds!r:.60}")
    if pairs.shape[-2:] == (2, 1):
        pairs = pairs[..., 0]
    if pairs.size == 0:
        return None, None
    if pairs.shape[-1] != 2 or (pairs.ndim == 1 and any(map(np.ndim, pairs))):
        raise ValueError(f"bounds must be {_FORMS}; but {of} has shape {shape}, and bounds has shape {pairs.shape}")
    return pairs[..., 0], pairs[..., 1]


def _scalar(side: Any) -> Any:
    if np.size(side) != 1:
        raise ValueError(f"bounds must be {_FORMS}; but {side!r:.60} is no number")
    return np.asarray(side).item()


def _numbers(side: Any, absent: float) -> Vector:
    """One side's bounds, where None stands for `absent`."""
    array = np.asarray(side)
    if array.dtype == object:
        array = np.array([absent if entry is None else entry for entry in array.flat]).reshape(array.shape)
    if array.dtype.kind in "fiub":
        return array.astype(np.float64)
    try:
        if array.dtype == object:  # Fractions, say.
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"bounds must hold real numbers or None, not {side!r:.60}")


def spread(side: Vector, shape: tuple[int, ...], name: str, of: str = "x0") -> Vector:
    """One entry for each variable, from what the user gave as `name`."""
    n = math.prod(shape)
    if side.shape == (n,):
        return side
    try:
        return np.broadcast_to(side, shape).flatten()
    except ValueError:
        given = f"{side.size} entries" if side.ndim == 1 else f"shape {side.shape}"
        wanted = f"{n}" if len(shape) == 1 else f"shape {shape}"
        raise ValueError(f"{name} has {given}, but {of} has {wanted}") from None
