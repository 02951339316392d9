"""The 27 problems that the Newton–spectral paper takes from Schittkowski's collection.

K. Schittkowski (1987), More Test Examples for Nonlinear Programming Codes, Lecture Notes in Economics and
Mathematical Systems 282, Springer. docs/problems.md lists the points on which the sources disagree.
"""

import numpy as np

from optframe.problems import _classics as classics
from optframe.problems._family import Family, fixed
from optframe.problems._problem import Array, Evaluation, Hessian, Objective
from optframe.problems._tools import data, indices, jitable, sum_of_squares


def _quadratic_residuals(name: str, f_min: float) -> Family:
    """Σ rᵢ² for r = a + Gx + ½ (xᵀBx) d."""
    a, linear, b, d = (data(f"{name}.{key}") for key in "aGBd")
    b = (b + b.T) / 2

    @jitable
    def residuals(x: Array) -> tuple[Array, Array]:
        bx = np.dot(b, x)
        return a + np.dot(linear, x) + np.dot(x, bx) / 2 * d, (linear + np.outer(d, bx)).T

    def objective(x: Array) -> Evaluation:
        r, partials = residuals(x)
        return sum_of_squares(r, partials)

    def hess(x: Array) -> Array:
        r, partials = residuals(x)
        h: Array = 2 * (np.dot(partials, partials.T) + np.dot(r, d) * b)
        return h

    return fixed(name, "Quadratic residuals", [0.1] * len(b), objective, hess, f_min)


def _weighted_norm(weights: Array, centre: float, linear: float, square: float) -> tuple[Objective, Hessian]:
    """linear · q + square · q², for q = Σ wᵢ (xᵢ − centre)²."""

    def objective(x: Array) -> Evaluation:
        pull = weights * (x - centre)
        q = np.dot(pull, x - centre)
        return (linear + square * q) * q, 2 * (linear + 2 * square * q) * pull

    def hess(x: Array) -> Array:
        pull = weights * (x - centre)
        q = np.dot(pull, x - centre)
        h: Array = np.diag(2 * (linear + 2 * square * q) * weights) + 8 * square * np.outer(pull, pull)
        return h

    return objective, hess


def _quadratic(a: Array, b: Array) -> tuple[Objective, Hessian]:
    """xᵀAx − 2bᵀx."""

    def objective(x: Array) -> Evaluation:
        half_gradient = np.dot(a, x) - b
        return np.dot(x, half_gradient - b), 2 * half_gradient

    def hess(x: Array) -> Array:
        return 2 * a

    return objective, hess


def _regrouped(objective: Objective, hess: Hessian, block: int, copies: int) -> tuple[Objective, Hessian]:
    """A sum over blocks, with every block's first variable listed first, then every second, and so on."""
    order = np.arange(block * copies).reshape(block, copies).T.ravel()
    back = np.argsort(order)

    def regrouped_objective(x: Array) -> Evaluation:
        f, g = objective(x[order])
        return f, g[back]

    def regrouped_hess(x: Array) -> Array:
        return np.ascontiguousarray(hess(x[order])[back][:, back])

    return regrouped_objective, regrouped_hess


def _hilbert(name: str, *x0: float) -> Family:
    i = indices(len(x0))
    return fixed(name, "Hilbert quadratic", x0, *_quadratic(1 / (i[:, None] + i - 1), np.zeros(i.size)))


def _squared_norm(name: str, n: int) -> Family:
    return fixed(name, "Squared weighted norm", np.ones(n), *_weighted_norm(indices(n), 0, 0, 1))


def _chained(name: str, x0: list[float], local_minimum: float) -> Family:
    functions = classics.chained_rosenbrock, classics.chained_rosenbrock_hessian
    return fixed(name, "Chained Rosenbrock", x0, *functions, 0, local_minimum)


def _tridiagonal(name: str, n: int) -> Family:
    a = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    a[0, 0] = 1
    return fixed(name, "Tridiagonal quadratic", np.zeros(n), *_quadratic(a, np.eye(n)[0]), -n)


def _tp308(x: Array) -> Evaluation:
    a, b = x
    q = a * a + a * b + b * b
    g = np.array([2 * q * (2 * a + b) + np.sin(2 * a), 2 * q * (a + 2 * b) - np.sin(2 * b)])
    return q * q + np.sin(a) ** 2 + np.cos(b) ** 2, g


def _tp308_hessian(x: Array) -> Array:
    a, b = x
    q, qa, qb = a * a + a * b + b * b, 2 * a + b, a + 2 * b
    first, second = 2 * (qa * qa + 2 * q + np.cos(2 * a)), 2 * (qb * qb + 2 * q - np.cos(2 * b))
    mixed = 2 * (qa * qb + q)
    return np.array([[first, mixed], [mixed, second]])


def _tp314(x: Array) -> Evaluation:
    a, b = x
    pole = np.divide(1, 1 - a * a / 4 - b * b)  # np.divide, because numba's / raises at zero
    line, push = a - 2 * b + 1, 0.04 * pole * pole
    g = np.array([2 * (a - 2) + push * a / 2 + 10 * line, 2 * (b - 1) + push * 2 * b - 20 * line])
    return (a - 2) ** 2 + (b - 1) ** 2 + 0.04 * pole + 5 * line * line, g


def _tp314_hessian(x: Array) -> Array:
    a, b = x
    pole = np.divide(1, 1 - a * a / 4 - b * b)
    push = 0.04 * pole * pole
    mixed = 2 * push * pole * a * b - 20
    return np.array([[12 + push * (1 + pole * a * a) / 2, mixed], [mixed, 42 + push * (2 + 8 * pole * b * b)]])


def _tp352() -> tuple[Objective, Hessian]:
    """Σ (x₁ + t x₂ − eᵗ)² + (x₃ + x₄ sin t − cos t)², over t = 0.2, 0.4, …, 4."""
    t = indices(20) / 5
    rows = [[1, s, 0, 0] for s in t] + [[0, 0, 1, s] for s in np.sin(t)]
    return classics.sum_of_powers(rows, np.concatenate([np.exp(t), np.cos(t)]))


_FREUDENSTEIN_ROTH = classics.freudenstein_roth, classics.freudenstein_roth_hessian
_ROSENBROCK = classics.rosenbrock, classics.rosenbrock_hessian
_POWELL = classics.powell, classics.powell_hessian
_OSBORNE_2 = classics.osborne_2, classics.osborne_2_hessian

FAMILIES = (
    fixed("tp202", "Freudenstein-Roth", [15, -2], *_FREUDENSTEIN_ROTH, 0, 48.98425368),
    _quadratic_residuals("tp204", 0.1836012015),
    fixed("tp208", "Rosenbrock", [-1.2, 1], *_ROSENBROCK),
    _quadratic_residuals("tp243", 0.7965552319),
    fixed("tp256", "Powell singular", [3, -1, 0, 1], *_POWELL),
    _quadratic_residuals("tp266", 1.000000231),
    fixed("tp271", "Weighted norm", np.zeros(6), *_weighted_norm(16 - indices(6), 1, 10, 0)),
    fixed("tp273", "Weighted norm and its square", np.zeros(6), *_weighted_norm(16 - indices(6), 1, 10, 10)),
    _hilbert("tp275", -4, -2, -1.333, -1),
    _hilbert("tp276", -4, -2, -1.333, -1, -0.8, -0.6667),
    fixed("tp286", "Ten Rosenbrock functions", np.repeat([-1.2, 1], 10), *_regrouped(*_ROSENBROCK, 2, 10)),
    fixed("tp288", "Five Powell functions", np.repeat([3, -1, 0, 1], 5), *_regrouped(*_POWELL, 4, 5)),
    _squared_norm("tp290", 2),
    _squared_norm("tp291", 10),
    _squared_norm("tp292", 30),
    _squared_norm("tp293", 50),
    _chained("tp294", [-1.2, 1] * 3, 3.973940501),
    _chained("tp295", [-1.2, 1] * 5, 3.986579112),
    _chained("tp296", [-1.2, 1] * 8, 3.986623844),
    _chained("tp298", [-1.2] * 50, 3.986623854),
    _tridiagonal("tp300", 20),
    _tridiagonal("tp301", 50),
    _tridiagonal("tp302", 100),
    fixed("tp308", "Quartic with sine and cosine", [3, 0.1], _tp308, _tp308_hessian, 0.7731990565),
    fixed("tp314", "Quadratic with a pole", [2, 2], _tp314, _tp314_hessian, 0.1690426792, 1.82862736),
    fixed("tp352", "Linear least squares", [25, 5, -5, -1], *_tp352(), 903.2343318),
    fixed("tp379", "Osborne 2", classics.OSBORNE_2_START, *_OSBORNE_2, 0.04013773629),
)
