"""Stated limits on the size of a problem, and the machine's on work in parallel."""

import os

from optframe._support.legible import legible

DENSE_LIMIT = 10_000  # A matrix of this order takes 800 MB.


def require_dense_fits(n: int, what: str, instead: str) -> None:
    """Refuse an n × n matrix past the limit, and name what to use instead."""
    if n > DENSE_LIMIT:
        message = (
            f"{what} needs a dense n × n matrix, and is limited to n ≤ {DENSE_LIMIT}; at n = {n} that would take "
            f"{8e-9 * n * n:,.0f} GB. Use {instead}."
        )
        raise ValueError(legible(message))


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
