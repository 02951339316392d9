"""The judge is a pure function of a model."""

import numpy as np
import pytest

from optframe.curvature.judge import judge, spread
from optframe.curvature.measure import Model
from optframe.curvature.probes import Shape

FREE = np.full(2, -np.inf), np.full(2, np.inf)


def model(walls, slopes, signs, floor=(), floor_slopes=(), curvatures=(), shapes=(), level=1.0):
    rows = (np.reshape(each, (-1, 2)).astype(float) for each in (walls, floor))
    slopes, signs, floor_slopes = (np.array(each, float) for each in (slopes, signs, floor_slopes))
    return Model(
        level, next(rows), slopes, signs, next(rows), floor_slopes, np.diag(np.array(curvatures, float)), shapes
    )


def test_the_step_and_the_gain_are_newtons():
    """H = diag(4, 1) and g = (2, −3)."""
    bowl = model([[0.5, 0], [0, 1]], [1, -3], [1, 1])
    found = judge(bowl, *FREE)
    assert found.wall_step == pytest.approx([-0.5, 3])
    assert found.gain == found.wall_gain == pytest.approx(5)
    assert spread(bowl) == pytest.approx([0.5, 1])
    assert not found.way_down.size


def test_the_step_is_the_best_in_the_box_and_not_the_clipped_one():
    """H = [[2, 1], [1, 1]] and g = (0, −1): the free step is (−1, 2), and with s₀ ≥ 0 the best is (0, 1)."""
    found = judge(model([[0, 1], [1, -1]], [-1, 1], [1, 1]), np.array([0, -np.inf]), FREE[1])
    assert found.wall_step == pytest.approx([0, 1], abs=1e-12)
    assert found.gain == pytest.approx(0.5)


def test_the_way_down_from_a_saddle_has_no_part_along_a_flat_direction():
    found = judge(model([[1, 0]], [0.001], [-1], [[0, 1e6]], [1e-9], [-1e-4], (Shape.FLAT,)), *FREE)
    assert found.way_down.tolist() == [-1, 0]


def test_a_slope_along_the_floor_is_followed_no_farther_than_it_was_probed():
    found = judge(model([[1, 0]], [0], [1], [[0, 4]], [50], [0], (Shape.FLAT,)), *FREE)
    assert found.floor_step == pytest.approx([0, -4])
    assert (found.wall_gain, found.curved_gain) == pytest.approx((0, 0))
    assert found.gain > 1
