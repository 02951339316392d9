"""SciPy's `bounds` and `constraints`, which are accepted only if they bind nothing."""

import math
from typing import Any

import numpy as np


def refuse_constraints(bounds: Any, constraints: Any) -> None:
    """Let through only bounds and constraints that bind nothing."""
    instead = "Change the variables, or use scipy.optimize.minimize with 'L-BFGS-B' or 'SLSQP'."
    if bounds is not None and not _unbounded(bounds):
        raise ValueError(f"bounds are not supported: optframe minimises without constraints. {instead}")
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    if not all(c is None or (hasattr(c, "lb") and _unbounded(c)) for c in listed):
        raise ValueError(f"constraints are not supported: optframe minimises without any. {instead}")


def _unbounded(bounds: Any) -> bool:
    if hasattr(bounds, "lb"):
        return bool(np.all(np.isneginf(bounds.lb)) and np.all(np.isposinf(bounds.ub)))
    try:
        return all(low in (None, -math.inf) and high in (None, math.inf) for low, high in bounds)
    except (TypeError, ValueError):
        return False
