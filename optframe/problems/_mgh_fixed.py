"""Moré–Garbow–Hillstrom problems 1 to 19, which have a fixed size. Each is Σ rᵢ², with no factor ½.

J. J. Moré, B. S. Garbow and K. E. Hillstrom (1981), Testing Unconstrained Optimization Software,
ACM Transactions on Mathematical Software 7(1), 17–41.
"""

import numpy as np
from numpy.typing import ArrayLike

from optframe.problems import _classics as classics
from optframe.problems._family import Family, fixed
from optframe.problems._problem import Array, Evaluation, Objective
from optframe.problems._tools import complex_step_hessian, data, indices, sum_of_squares

_BARD_Y = data("mgh08.y")
_GAUSSIAN_Y = data("mgh09.y")
_MEYER_Y = data("mgh10.y")
_KOWALIK_Y, _KOWALIK_U = data("mgh15.y"), data("mgh15.u")
_OSBORNE_1_Y = data("mgh17.y")


def powell_badly_scaled(x: Array) -> Evaluation:
    a, b = x
    ea, eb = np.exp(-a), np.exp(-b)
    r = np.array([1e4 * a * b - 1, ea + eb - 1.0001])
    return sum_of_squares(r, np.array([[1e4 * b, -ea], [1e4 * a, -eb]]))


def brown_badly_scaled(x: Array) -> Evaluation:
    a, b = x
    r = np.array([a - 1e6, b - 2e-6, a * b - 2])
    return np.dot(r, r), 2 * np.array([r[0] + b * r[2], r[1] + a * r[2]])


def beale(x: Array) -> Evaluation:
    a, b = x
    powers = np.array([b, b * b, b * b * b])
    r = np.array([1.5, 2.25, 2.625]) + a * (powers - 1)
    return sum_of_squares(r, np.vstack((powers - 1, np.array([a, 2 * a * b, 3 * a * b * b]))))


def jennrich_sampson(x: Array) -> Evaluation:
    i = indices(10)
    first, second = np.exp(i * x[0]), np.exp(i * x[1])
    return sum_of_squares(first + second - 2 - 2 * i, np.vstack((i * first, i * second)))


def helical_valley(x: Array) -> Evaluation:
    a, b, c = x
    # The angle lies in [−π/2, 3π/2). Dividing by the larger coordinate keeps it defined at a = 0.
    if abs(a.real) > abs(b.real):
        angle = np.arctan(b / a) + (np.pi if a.real < 0 else 0.0)
    else:
        quarter_turns = 1 if b.real > 0 else 3 if a.real < 0 else -1
        angle = quarter_turns * np.pi / 2 - np.arctan(np.divide(a, b))
    radius = np.sqrt(a * a + b * b)
    climb, ring = 10 * c - 50 * angle / np.pi, 10 * (radius - 1)
    twist, pull = np.divide(50 * climb, np.pi * radius * radius), np.divide(10 * ring, radius)
    g = 2 * np.array([pull * a + twist * b, pull * b - twist * a, 10 * climb + c])
    return climb * climb + ring * ring + c * c, g


def bard(x: Array) -> Evaluation:
    u = indices(15)
    v = 16 - u
    w = np.minimum(u, v)
    divisor = v * x[1] + w * x[2]
    slope = -u / (divisor * divisor)
    r = x[0] + u / divisor - _BARD_Y
    return sum_of_squares(r, np.vstack((np.ones_like(r), v * slope, w * slope)))


def gaussian(x: Array) -> Evaluation:
    u = (8 - indices(15)) / 2 - x[2]
    bell = np.exp(-x[1] * u * u / 2)
    model = x[0] * bell
    return sum_of_squares(model - _GAUSSIAN_Y, np.vstack((bell, -u * u / 2 * model, x[1] * u * model)))


def meyer(x: Array) -> Evaluation:
    u = 1 / (45 + 5 * indices(16) + x[2])
    growth = np.exp(x[1] * u)
    model = x[0] * growth
    return sum_of_squares(model - _MEYER_Y, np.vstack((growth, u * model, -x[1] * u * u * model)))


def gulf(x: Array) -> Evaluation:
    t = indices(99) / 100
    gap = 25 + (-50 * np.log(t)) ** (2 / 3) - x[1]
    log_gap = np.log(gap * gap) / 2
    exponent = np.exp(x[2] * log_gap) / x[0]
    model = np.exp(-exponent)
    slope = exponent * model
    return sum_of_squares(model - t, np.vstack((slope / x[0], slope * x[2] / gap, -slope * log_gap)))


def box_3d(x: Array) -> Evaluation:
    t = indices(10) / 10
    first, second, basis = np.exp(-t * x[0]), np.exp(-t * x[1]), np.exp(-10 * t) - np.exp(-t)
    return sum_of_squares(first - second + x[2] * basis, np.vstack((-t * first, t * second, basis)))


def wood(x: Array) -> Evaluation:
    a, b, c, d = x
    first, second, total, gap = b - a * a, d - c * c, b + d - 2, b - d
    f = 100 * first**2 + (1 - a) ** 2 + 90 * second**2 + (1 - c) ** 2 + 10 * total**2 + gap**2 / 10
    g = [
        -400 * a * first - 2 * (1 - a),
        200 * first + 20 * total + gap / 5,
        -360 * c * second - 2 * (1 - c),
        180 * second + 20 * total - gap / 5,
    ]
    return f, np.array(g)


def kowalik_osborne(x: Array) -> Evaluation:
    u = _KOWALIK_U
    divisor = u * (u + x[2]) + x[3]
    ratio = u * (u + x[1]) / divisor
    scale = x[0] / divisor
    partials = np.vstack((ratio, u * scale, -u * scale * ratio, -scale * ratio))
    return sum_of_squares(x[0] * ratio - _KOWALIK_Y, partials)


def brown_dennis(x: Array) -> Evaluation:
    t = indices(20) / 5
    u, v = x[0] + t * x[1] - np.exp(t), x[2] + x[3] * np.sin(t) - np.cos(t)
    return sum_of_squares(u * u + v * v, 2 * np.vstack((u, t * u, v, np.sin(t) * v)))


def osborne_1(x: Array) -> Evaluation:
    t = 10 * (indices(33) - 1)
    first, second = np.exp(-t * x[3]), np.exp(-t * x[4])
    r = x[0] + x[1] * first + x[2] * second - _OSBORNE_1_Y
    return sum_of_squares(r, np.vstack((np.ones_like(r), first, second, -t * x[1] * first, -t * x[2] * second)))


def biggs_exp6(x: Array) -> Evaluation:
    t = indices(13) / 10
    y = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    a, b, c = np.exp(-t * x[0]), np.exp(-t * x[1]), np.exp(-t * x[4])
    r = x[2] * a - x[3] * b + x[5] * c - y
    return sum_of_squares(r, np.vstack((-t * x[2] * a, t * x[3] * b, a, -b, -t * x[5] * c, c)))


def _entry(name: str, title: str, x0: ArrayLike, objective: Objective, *minima: float) -> Family:
    return fixed(name, title, x0, objective, complex_step_hessian(objective), *minima)


_FREUDENSTEIN_ROTH = classics.freudenstein_roth, classics.freudenstein_roth_hessian
_OSBORNE_2 = classics.osborne_2, classics.osborne_2_hessian

FAMILIES = (
    fixed("mgh01", "Rosenbrock", [-1.2, 1], classics.rosenbrock, classics.rosenbrock_hessian),
    fixed("mgh02", "Freudenstein-Roth", [0.5, -2], *_FREUDENSTEIN_ROTH, 0, 48.98425368),
    _entry("mgh03", "Powell badly scaled", [0, 1], powell_badly_scaled),
    _entry("mgh04", "Brown badly scaled", [1, 1], brown_badly_scaled),
    _entry("mgh05", "Beale", [1, 1], beale),
    _entry("mgh06", "Jennrich-Sampson", [0.3, 0.4], jennrich_sampson, 124.3621824),
    _entry("mgh07", "Helical valley", [-1, 0, 0], helical_valley),
    _entry("mgh08", "Bard", [1, 1, 1], bard, 0.008214877307, 17.42869333),
    _entry("mgh09", "Gaussian", [0.4, 1, 0], gaussian, 1.12793277e-8),
    _entry("mgh10", "Meyer", [0.02, 4000, 250], meyer, 87.94585517),
    _entry("mgh11", "Gulf", [5, 2.5, 0.15], gulf),
    _entry("mgh12", "Box 3D", [0, 10, 20], box_3d),
    fixed("mgh13", "Powell singular", [3, -1, 0, 1], classics.powell, classics.powell_hessian),
    _entry("mgh14", "Wood", [-3, -1, -3, -1], wood, 0, 7.876967165),
    _entry("mgh15", "Kowalik-Osborne", [0.25, 0.39, 0.415, 0.39], kowalik_osborne, 3.075056038e-4, 1.027343049e-3),
    _entry("mgh16", "Brown-Dennis", [25, 5, -5, -1], brown_dennis, 85822.20163),
    _entry("mgh17", "Osborne 1", [0.5, 1.5, -1, 0.01, 0.02], osborne_1, 5.464894697e-5),
    _entry("mgh18", "Biggs EXP6", [1, 2, 1, 1, 1, 1], biggs_exp6, 0, 0.005655649925),
    fixed("mgh19", "Osborne 2", classics.OSBORNE_2_START, *_OSBORNE_2, 0.04013773629),
)
