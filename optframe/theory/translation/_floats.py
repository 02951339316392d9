"""The real number that a float stands for."""

import math
from fractions import Fraction
from functools import lru_cache

from optframe.guarantees import EPSILON

_SIMPLE = 10**4  # A fraction with no larger a denominator is seldom within rounding of a float by chance.
_NEAR = 4.0 * EPSILON  # what a short formula such as (1 − 2c₂)/(1 − c₂) loses in floats


@lru_cache(maxsize=1024)
def meant(value: float) -> Fraction:
    """The number that a float's author meant: 1/10 for 0.1, and 8/9 for 0.8/0.9, but not 7/8 for the float after it."""
    simple = Fraction(value).limit_denominator(_SIMPLE)
    is_a_float = simple.denominator.bit_count() == 1
    return simple if not is_a_float and math.isclose(simple, value, rel_tol=_NEAR) else Fraction(repr(value))
