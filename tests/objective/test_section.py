"""A section measures the noise in f, whatever its source and whatever the units."""

import numpy as np
import pytest

from optframe.objective.evaluator import DOUBLE
from optframe.objective.section import WINDOW, Section

POINT = np.array([0.7, -1.3, 2.1])


class Values:
    """As much of an evaluator as a section uses."""

    def __init__(self, fun, budget=np.inf):
        self.fun, self.budget, self.calls = fun, budget, 0

    def ready(self):
        return self.calls < self.budget

    def value(self, x):
        self.calls += 1
        return float(self.fun(x))


def smooth(x):
    return 1 + x @ x + np.sin(x[0])


def through(fun, x):
    section = Section.of(x.size)
    section.x[:], section.f = x, float(fun(x))
    return section


def noise(fun, x=POINT):
    return through(fun, x).noise(Values(fun), np.abs(x), 0.0)


@pytest.mark.parametrize(("unit", "factor"), [(1, 1), (1e-8, 1e8), (1e8, 1e-8)])
@pytest.mark.parametrize("level", [1e-12, 1e-9, 1e-6, 1e-3])
def test_random_noise_is_measured(level, unit, factor):
    normal = np.random.default_rng(0).normal
    found = [noise(lambda x: factor * (smooth(x / unit) + level * normal()), unit * POINT) for _ in range(20)]
    ratios = np.array(found) / (factor * level)
    assert 0.5 < np.median(ratios) < 2
    assert ratios.min() > 0.1
    assert ratios.max() < 10


@pytest.mark.parametrize(
    ("fun", "step"),
    [
        (lambda x: (1e8 + smooth(x)) - 1e8, np.spacing(1e8)),
        (lambda x: float(smooth(x.astype("f4"))) + 1e-3 * (x @ x), np.spacing(np.float32(8))),
        (lambda x: round(smooth(x), 6), 1e-6),
        (lambda x: np.float32(smooth(x)), np.spacing(np.float32(8))),
    ],
    ids=["cancellation", "float32 under a float64 term", "six decimals", "float32"],
)
def test_rounding_is_measured_though_short_steps_do_not_show_it(fun, step):
    points = POINT + 0.1 * np.random.default_rng(0).normal(size=(20, 3))
    low, high = np.quantile([noise(fun, x) for x in points], [0.1, 0.9]) / (step / np.sqrt(12))
    assert 1 / 3 < low <= high < 3


@pytest.mark.parametrize(
    "fun",
    [smooth, lambda x: 1 + np.abs(x - POINT).sum(), lambda x: smooth(x) if x[0] <= POINT[0] else np.inf],
    ids=["smooth", "kink", "edge"],
)
def test_the_shape_of_f_is_no_noise(fun):
    assert 1 <= noise(fun) / (DOUBLE * fun(POINT)) < 30


@pytest.mark.parametrize("curvature", [1e-16, 1.0, 1e16])
def test_a_length_fits_the_level_in_any_units(curvature):
    def fun(x):
        return 0.5 * curvature * x[1] ** 2

    section = through(fun, np.zeros(2))
    section.along_axis(1)
    length = section.fit(Values(fun), 1e-6, 1.0, 1e-30, 1e30)
    assert 1 / WINDOW <= curvature * length**2 / 1e-6 <= WINDOW


def test_a_spent_budget_ends_the_measurement():
    section, values = through(smooth, POINT), Values(smooth, budget=3)
    section.noise(values, np.abs(POINT), 0.0)
    assert section.starved
    assert values.calls == 3
