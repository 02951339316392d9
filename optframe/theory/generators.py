"""Hypothesis strategies for functions, histories and parts.

Numbers have two or three digits, and shrink to 0 and 1, so that a counterexample can be checked by hand.
"""

from optframe.theory.sampling.generators import (
    boxes,
    histories,
    indefinite,
    log_sum_exps,
    parts,
    problems,
    quadratics,
    ripples,
)

__all__ = ["boxes", "histories", "indefinite", "log_sum_exps", "parts", "problems", "quadratics", "ripples"]
