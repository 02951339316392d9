"""Seeded problems whose answers are known, for counting false verdicts. The tests use them too.

A family gives a well-scaled problem with least value 0, or with no minimum. `dress` then gives it what users' problems
have: units, a shifted origin, a constant in f, and sometimes no gradient. The truth is judged on the undressed problem.
Between a clearly right and a clearly wrong end lies a band in which either verdict is allowed.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct

EPS = np.finfo(float).eps


@dataclass
class Plain:
    fg: Callable
    start: np.ndarray
    distance: Callable = lambda z: abs(z).max()  # to the nearest minimum; infinite if there is none
    box: tuple | None = None
    noise: float = 0.0
    single: bool = False  # f is worked out in float32
    symmetric: bool = False  # the start lies exactly on a ridge, which a shift would round away


def rotation(rng, n):
    if n <= 260:
        q = np.linalg.qr(rng.normal(size=(n, n)))[0]
        return (lambda v: q @ v), (lambda v: q.T @ v)
    signs = rng.choice([-1.0, 1.0], n)
    return (lambda v: dct(signs * v, norm="ortho")), (lambda v: signs * idct(v, norm="ortho"))


def spectrum(rng, n, decades):
    """Curvatures from 1 up, spread evenly or in three clusters."""
    if rng.random() < 0.5 or n < 3:
        return np.logspace(0, decades, n)
    return np.r_[1, 10 ** rng.choice(np.linspace(0, decades, 3), n - 2), 10**decades]


def rotated(rng, n, terms):
    """The sum of `terms`, a function of rotated variables that gives values and slopes."""
    there, back = rotation(rng, n)

    def fg(z):
        values, slopes = terms(there(z))
        return values.sum(), back(slopes)

    return fg


def bowl(rng, n, decades=(0, 4), **more):
    w = spectrum(rng, n, rng.uniform(*decades))
    return Plain(rotated(rng, n, lambda y: (w * y * y / 2, w * y)), rng.normal(size=n), **more)


def stiff_bowl(rng, n):
    return bowl(rng, n, (6, 12))


def noisy_bowl(rng, n):
    return bowl(rng, n, (0, 3), noise=10 ** rng.uniform(-10, -4))


def float32_bowl(rng, n):
    return bowl(rng, n, (0, 3), single=True)


def redundant(rng, n):
    """A straight valley of minima."""
    w, (there, back) = spectrum(rng, n, rng.uniform(0, 3)), rotation(rng, n)
    w[rng.choice(n, rng.integers(1, max(2, n // 3)), replace=False)] = 0

    def fg(z):
        return ((w * there(z)) @ there(z) / 2, back(w * there(z)))

    return Plain(fg, rng.normal(size=n), lambda z: abs(there(z)[w > 0]).max())


def linkage(rng, n):
    """Points in a plane, joined by springs: a curved valley of minima. Half the starts lead to a saddle."""
    if not 6 <= n <= 60:
        return None
    k, flat = n // 2, rng.random() < 0.5
    i, j = np.triu_indices(k, 1)
    true = np.c_[np.arange(k), np.sin(np.linspace(0, np.pi, k)) * k / 4 + rng.normal(0, 0.05, k)]
    rest = np.linalg.norm(true[i] - true[j], axis=1)

    def fg(z):
        p = z.reshape(k, 2)
        length = np.linalg.norm(p[i] - p[j], axis=1)
        pull, g = (1 - rest / length)[:, None] * (p[i] - p[j]), np.zeros((k, 2))
        np.add.at(g, i, pull), np.add.at(g, j, -pull)
        return np.sum((length - rest) ** 2) / 2, g.ravel()

    def distance(z):  # Another true minimum is no false success.
        curvatures = np.linalg.eigvalsh([(fg(z + 1e-6 * e)[1] - fg(z - 1e-6 * e)[1]) / 2e-6 for e in np.eye(2 * k)])
        return max(abs(fg(z)[1]).max(), -curvatures[0])

    return Plain(fg, (true * [1, 0] if flat else true + rng.normal(0, 0.1, (k, 2))).ravel(), distance, symmetric=flat)


def quartic(rng, n):
    """A singular minimum."""
    w, soft = spectrum(rng, n, 2), np.r_[True, rng.random(n - 1) < 0.3]

    def terms(y):
        return (w * np.where(soft, y**4, y * y), w * np.where(soft, 4 * y**3, 2 * y))

    return Plain(rotated(rng, n, terms), rng.normal(size=n), lambda z: abs(z).max() / 30)


def far_start(rng, n):
    w = spectrum(rng, n, 2)

    def terms(y):
        return (w * y * y / (np.hypot(1, y) + 1), w * y / np.hypot(1, y))

    return Plain(rotated(rng, n, terms), rng.normal(size=n) * 10 ** rng.uniform(0, 2))


def huber(rng, n):
    w, d = spectrum(rng, n, 1), 10 ** rng.uniform(-3, 0)

    def terms(y):
        return (w * np.where(abs(y) < d, y * y / 2 / d, abs(y) - d / 2), w * np.clip(y / d, -1, 1))

    return Plain(rotated(rng, n, terms), rng.normal(size=n))


def squared_hinge(rng, n):
    """Strongly convex, with a jump in the curvature at the minimum."""
    w = spectrum(rng, n, 1)

    def terms(y):
        return (w * y * y / 2 + 100 * np.maximum(y, 0) ** 2, w * y + 200 * np.maximum(y, 0))

    return Plain(rotated(rng, n, terms), rng.normal(size=n))


def rosenbrock(rng, n):
    def fg(z):
        a, g = z[0::2] + 1, 2 * z
        t = z[1::2] + 1 - a * a
        g[0::2] -= 400 * a * t
        g[1::2] = 200 * t
        return 100 * t @ t + z[0::2] @ z[0::2], g

    return Plain(fg, rng.normal(size=n + n % 2))


def on_a_ridge(rng, n, profile, minima):
    """The first variable starts where `profile` has no slope, and the others lie in a bowl."""
    rest = bowl(rng, n - 1, (0, 3))

    def fg(z):
        (f, slope), (more, g) = profile(z[0]), rest.fg(z[1:])
        return f + more, np.r_[slope, g]

    return Plain(fg, np.r_[0, rest.start], lambda z: max(abs(z[0] - minima).min(), abs(z[1:]).max()), symmetric=True)


def saddle(rng, n):
    w = rng.choice([1, 10 ** rng.uniform(-5, -2)])
    return on_a_ridge(rng, n, lambda y: (w * (y * y - 1) ** 2 / 4, w * y * (y * y - 1)), np.array([-1, 1]))


def inflection(rng, n):
    s = rng.choice([-1, 1])
    return on_a_ridge(rng, n, lambda y: (s * y**3 + y**4 + 27 / 256, 3 * s * y * y + 4 * y**3), np.array([-0.75 * s]))


def box(rng, n, degenerate=False, narrow=False):
    free, side = bowl(rng, n), rng.choice([-1, 0, 0, 1], n)
    push = side * rng.uniform(0.1, 3, n) * (rng.choice([0, 1e-10, 1e-5, 1], n) if degenerate else 1)
    width = np.where(narrow & (rng.random(n) < 0.5), 10 ** rng.uniform(-14, -4, n), 1)
    lower, upper = -rng.uniform(0.5, 5, n) * width * (side <= 0), rng.uniform(0.5, 5, n) * width * (side >= 0)

    def fg(z):
        f, g = free.fg(z)
        return f + push @ z, g + push

    return Plain(fg, np.clip(free.start, lower, upper), box=(lower, upper))


def degenerate_box(rng, n):
    return box(rng, n, degenerate=True)


def narrow_box(rng, n):
    return box(rng, n, narrow=True)


def saddle_on_a_bound(rng, n):
    plain = saddle(rng, n)
    plain.box = np.r_[0, np.full(n - 1, -9.0)], np.full(n, 9.0)
    return plain


def without_minimum(rng, n, profile):
    w = spectrum(rng, n, 2)[1:]

    def terms(y):
        value, slope = profile(y[0])
        return np.r_[value, w * y[1:] ** 2 / 2], np.r_[slope, w * y[1:]]

    return Plain(rotated(rng, n, terms), rng.normal(size=n), lambda z: np.inf)


def unbounded(rng, n):
    return without_minimum(rng, n, lambda t: (-1e-4 * t, -1e-4))


def infimum(rng, n):
    def hyperbola(t):
        value = 1 / (np.hypot(1, t) + t) if t > 0 else np.hypot(1, t) - t
        return value, -value / np.hypot(1, t)

    def softplus(t):
        return (np.logaddexp(0, -t), -np.exp(-np.logaddexp(0, t)))

    return without_minimum(rng, n, hyperbola if rng.random() < 0.5 else softplus)


FAMILIES = [
    bowl,
    stiff_bowl,
    noisy_bowl,
    float32_bowl,
    redundant,
    linkage,
    quartic,
    far_start,
    huber,
    squared_hinge,
    rosenbrock,
    saddle,
    inflection,
    box,
    degenerate_box,
    narrow_box,
    saddle_on_a_bound,
    unbounded,
    infimum,
]


def dress(family, n, seed):
    """The arguments of `minimize`, and a function that says whether an x is "right", "wrong" or in between. Or None."""
    rng = np.random.default_rng([zlib.crc32(family.__name__.encode()), n, seed])
    if (plain := family(rng, n)) is None:
        return None
    n, kind = plain.start.size, rng.integers(3)
    units = [np.ones(n), np.full(n, 10 ** rng.uniform(-8, 8)), 10 ** rng.uniform(-8, 8, n)][kind]
    weight = 10 ** rng.uniform(-8, 8) if kind else 1.0
    shift = rng.normal(size=n) * rng.choice([0, 1, 1, 1e3]) * (not plain.symmetric)
    constant, has_gradient = rng.choice([0, 1, 1, -1, 1e4]), rng.random() > 0.3 or n > 60
    rounded = (lambda v: np.float32(v).astype(float)) if plain.single else (lambda v: v)

    def fun(x):
        f, g = plain.fg(rounded(x / units - shift))
        f = weight * rounded(f + constant + (plain.noise and plain.noise * rng.normal()))
        return (f, weight * rounded(g) / units) if has_gradient else f

    def truth(x):
        z = x / units - shift
        (f, g), distance, ulp = plain.fg(z), plain.distance(z), EPS * (abs(z) + abs(shift))
        jitter = max(
            abs(plain.fg(z + ulp * signs)[0] - f) for signs in np.random.default_rng(0).choice([-1, 1], (3, n))
        )
        noise = plain.noise + (6e-8 if plain.single else EPS) * abs(f + constant) + jitter + abs(g) @ ulp
        fall = max(plain.fg(plain.start)[0] - f, 0)
        scale = min(abs(f + constant), fall)
        if not distance < np.inf or (distance > 1e-3 and f > 1e3 * noise and f > 1e-8 * scale):
            return "wrong"
        exact = constant == 0 and f <= 1e-14 * fall and distance < 1e-7
        return "right" if exact or f <= max(noise, 1e-14 * scale) else "between"

    bounds = plain.box and np.transpose([units * (side + shift) for side in plain.box])
    return {"fun": fun, "x0": units * (plain.start + shift), "jac": has_gradient or None, "bounds": bounds}, truth
