"""The forms that `bounds` takes, and those that it refuses."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize

import optframe as of

INF = np.inf


def nearest(bounds, target=(5.0, -5.0, 0.5)):
    """The point of the box that is nearest to the target."""
    return of.minimize(lambda x: np.sum((x - target) ** 2), np.zeros_like(target), bounds=bounds).x


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ([(0, 1), (-2, 2), (None, None)], [1, -2, 0.5]),
        (np.array([[0, 1], [-2, 2], [-INF, INF]]), [1, -2, 0.5]),
        (optimize.Bounds([0, -2, -INF], [1, 2, INF]), [1, -2, 0.5]),
        (optimize.Bounds(0, [1, 2, 0.25]), [1, 0, 0.25]),
        (optimize.Bounds(ub=0), [0, -5, 0]),
        ((0, None), [5, 0, 0.5]),
        ([(-1, 1)], [1, -1, 0.5]),
        (zip([0, 0, 2], [1, 1, 2], strict=True), [1, 0, 2]),
        ([(np.array([0]), Fraction(1, 4)), (0, 1), (0, 1)], [0.25, 0, 0.5]),
        ([], [5, -5, 0.5]),
    ],
)
def test_each_form(bounds, expected):
    assert nearest(bounds) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "bounds",
    [
        optimize.Bounds(np.zeros((2, 2)), [[1, 2], [3, 4]]),
        [[(0, 1), (0, 2)], [(0, 3), (0, 4)]],
        [(0, 1), (0, 2), (0, 3), (0, 4)],
    ],
)
def test_bounds_may_have_the_shape_of_x0(bounds):
    assert nearest(bounds, np.full((2, 2), 9.0)).tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("bounds", "error", "cause"),
    [
        ([(0, 1), (2, 1), (0, 1)], ValueError, r"x\[1\], \(2.0, 1.0\), have lower > upper"),
        ([(0, 1), (0, 1), (np.nan, 1)], ValueError, r"x\[2\].*NaN"),
        ([(INF, INF), (0, 1), (0, 1)], ValueError, "no finite value"),
        ([(0, 1), (0, 1)], ValueError, "2 entries, but x0 has 3"),
        ([[0, 0, 0], [1, 1, 1]], ValueError, "pair for each variable"),
        ([(0, 1), (0, 1), (0,)], ValueError, "pair for each variable"),
        ([("0", "1")] * 3, TypeError, "real numbers"),
        ([(0, 1j)] * 3, TypeError, "real numbers"),
        (1.0, TypeError, "pair for each variable"),
    ],
)
def test_a_fault_is_named(bounds, error, cause):
    with pytest.raises(error, match=cause):
        nearest(bounds)


def test_scipy_passes_its_bounds_on():
    result = optimize.minimize(optimize.rosen, [0, 0], method=of.scipy_method(), bounds=[(None, 0.7), (0, None)])
    assert result.x == pytest.approx([0.7, 0.49])
