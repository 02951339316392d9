"""The text of `--bounds`."""

import numpy as np

from optframe.compat.bounds import read_bounds
from optframe.contracts import Vector


def read_box(text: str, n: int) -> Vector | None:
    """A (lower, upper) row for each of n variables; None if no bound is finite."""
    sides = read_bounds([_interval(entry) for entry in text.split(",")], (n,))
    return sides and np.column_stack(sides)


def _interval(entry: str) -> tuple[float | None, float | None]:
    try:
        lower, upper = (float(side) if side.strip() else None for side in entry.split(":"))
    except ValueError:
        raise ValueError(
            f"--bounds takes LOWER:UPPER for each variable, like 0:1,-2:,:5, but {entry!r:.40} is no such pair"
        ) from None
    return lower, upper
