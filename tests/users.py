"""Objectives as users write them, and the presets to try them on."""

import numpy as np

import optframe as of
from optframe.registry import PRESETS

BUILT_IN = [name for name in PRESETS.names() if PRESETS.is_built_in(name)]
SMALL, LARGE = (PRESETS.name_of(of.get_solver(None, n)) for n in (2, 10**4))  # the default method
START = (-1.2, 1.0)


def rosen(x):
    return float(np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2))


def rosen_gradient(x):
    g, gap = np.zeros_like(x), x[1:] - x[:-1] ** 2
    g[:-1] = -400.0 * x[:-1] * gap - 2.0 * (1.0 - x[:-1])
    g[1:] += 200.0 * gap
    return g


def rosen_both(x):
    return rosen(x), rosen_gradient(x)


def rosen_single(x):
    a, b = x.astype(np.float32)
    return 100 * (b - a * a) ** 2 + (1 - a) ** 2


def least_squares(scale=1.0):
    """f, g and the minimiser of a linear fit whose residual is not zero."""
    random = np.random.default_rng(0)
    matrix = random.normal(size=(60, 4))
    data = matrix @ random.normal(size=4) + random.normal(size=60)
    return (
        lambda x: scale * np.sum((matrix @ x - data) ** 2),
        lambda x: 2.0 * scale * matrix.T @ (matrix @ x - data),
        np.linalg.lstsq(matrix, data)[0],
    )


class Counted:
    """A function that keeps what it was given, and what it returned."""

    def __init__(self, function):
        self.function, self.given, self.returned = function, [], []

    def __call__(self, x, *args):
        self.given.append(x)
        self.returned.append(self.function(x, *args))
        return self.returned[-1]

    @property
    def calls(self):
        return len(self.given)


def solve(method, fun=rosen, x0=START, jac=rosen_gradient, **keywords):
    """`minimize`, with a difference Hessian for the methods that need one."""
    return of.minimize(fun, x0, method=method, jac=jac, **{"hess": method and "2-point", **keywords})


def outcome(result):
    """What two runs that are the same agree on, to the last bit."""
    return result.x.ravel().tolist(), result.fun, result.status, result.nit, result.nfev
