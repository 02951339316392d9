"""SciPy's `constraints`, which are accepted only if they bind nothing."""

from typing import Any

import numpy as np


def refuse_constraints(constraints: Any) -> None:
    """Let through only constraints that bind nothing."""
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    if not all(constraint is None or _is_void(constraint) for constraint in listed):
        raise ValueError(
            "constraints are not supported, apart from `bounds`. Change the variables, or use "
            "scipy.optimize.minimize with 'SLSQP' or 'trust-constr'."
        )


def _is_void(constraint: Any) -> bool:
    return hasattr(constraint, "lb") and bool(np.all(np.isneginf(constraint.lb)) and np.all(np.isposinf(constraint.ub)))
