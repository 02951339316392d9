"""Error bounds against exact arithmetic, and the verdicts that follow from them."""

import math
import operator
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from optframe.guarantees import Claim, Rounded, inner, length, rounded


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_a_result_is_within_its_bound_of_any_value_that_the_operands_may_have(operation):
    for a, b, sign_a, sign_b in np.random.default_rng(0).normal(size=(200, 4)):
        left, right = Rounded(a, 1e-3 * abs(a)), Rounded(b, 1e-6 * abs(b))
        true_left = Fraction(a) + Fraction(math.copysign(left.error, sign_a))
        true_right = Fraction(b) + Fraction(math.copysign(right.error, sign_b))
        result = operation(left, right)
        assert abs(operation(true_left, true_right) - Fraction(result.value)) <= result.error * (1 + 1e-12)


def test_an_inner_product_that_cancels_keeps_the_error_of_its_terms():
    u, v = np.array([1e8, 0.1, -1e8]), np.array([1e8, 1.0, 1e8])
    product = inner(u, v)
    assert abs(product.value - 0.1) <= product.error
    assert (product > 0.0).margin is None


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_the_tolerance_is_a_few_last_bits_at_any_scale(scale):
    norm = length(scale * np.array([3.0, 4.0]))
    assert (norm <= 5 * scale * (1 - 2e-16)).margin == 0
    assert (norm <= 5 * scale * (1 - 1e-13)).margin < 0
    assert (norm <= 10 * scale).margin == pytest.approx(0.5)
    assert norm.equals(4 * scale).margin == pytest.approx(-0.2)


def test_edges():
    assert (rounded(math.nan) <= 1.0).margin == -math.inf
    assert (rounded(math.inf) <= 1.0).margin is None
    assert (rounded(0.0) <= 0.0).margin == 0
    assert (rounded(0.0) < 0.0).margin < 0
    assert (1.0 / Rounded(1e-20, 1e-19) <= 1.0).margin is None
    assert (np.float64(2.0) * rounded(1.0) >= 1.0).margin == pytest.approx(0.5)
    assert (Rounded(4.0, 0.4) ** 0.5).error == pytest.approx(2 - math.sqrt(3.6))


def test_as_a_truth_value_a_comparison_takes_a_tie_for_equality():
    a, b = Rounded(0.1 + 0.2, 1e-16), Rounded(0.3, 1e-16)
    assert [bool(found) for found in (a == b, a <= b, a != b, a > b)] == [True, True, False, False]
    assert (a != b).margin < 0.0 < (a != 1.0).margin
    assert 0.0 < a <= b < math.inf
    assert (a > 0.0) == (b > 0.0)
    assert not Rounded(0.0)
    assert not Rounded(math.nan) <= 1.0


def test_a_truth_value_that_rounding_hides_leaves_the_iteration_uncounted():
    step = SimpleNamespace(confined=False)
    assert Claim("", lambda step: not Rounded(1e-20, 1e-16) > 0.0).findings(step) == []
    assert Claim("", lambda step: not Rounded(1e-10, 1e-16) > 0.0).findings(step) == [False]
