"""Problems that end on many bounds, each drawn from a seed. The tests use them too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds
from scipy.special import expit

Vector = Any


class Case(NamedTuple):
    objective: Callable[[Vector], tuple[float, Vector]]
    x0: Vector
    bounds: Bounds
    solution: Vector | None = None  # where it is known by construction


def box_qp(seed: int, n: int = 60, condition: float = 1e3, degenerate: bool = False) -> Case:
    """A dense quadratic in [−1, 1]ⁿ, built from its solution: half the bounds are active, with multipliers of order
    one or, if it is degenerate, half of them zero.
    """
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    hessian = basis * np.geomspace(1.0, condition, n) @ basis.T
    side = rng.choice([-1.0, 0.0, 0.0, 1.0], n)
    solution = np.where(side, side, rng.uniform(-0.9, 0.9, n))
    slope = -side * rng.uniform(0.1, 2.0, n) * (rng.random(n) < 0.5 if degenerate else 1.0)

    def objective(x: Vector) -> tuple[float, Vector]:
        pull = hessian @ (x - solution)
        return (slope + 0.5 * pull) @ (x - solution), slope + pull

    return Case(objective, np.zeros(n), Bounds(-np.ones(n), np.ones(n)), solution)


def deconvolution(seed: int, n: int = 100) -> Case:
    """Non-negative spikes, from their noisy blur."""
    rng = np.random.default_rng(seed)
    blur = np.exp(-0.5 * ((np.arange(n)[:, None] - np.arange(n)) / 2.0) ** 2)
    data = blur @ (rng.exponential(size=n) * (rng.random(n) < 0.15)) + 0.02 * rng.standard_normal(n)

    def objective(x: Vector) -> tuple[float, Vector]:
        residual = blur @ x - data
        return 0.5 * residual @ residual, blur.T @ residual

    return Case(objective, np.zeros(n), Bounds(np.zeros(n), np.full(n, np.inf)))


def factorisation(seed: int, rows: int = 20, columns: int = 15, rank: int = 3) -> Case:
    """A ≈ W H with W, H ≥ 0. Its minima form curved valleys, as scale can pass from W to H."""
    rng = np.random.default_rng(seed)
    left, right = (np.maximum(rng.standard_normal(shape), 0.0) for shape in ((rows, rank), (rank, columns)))
    data, n = left @ right + 0.05 * rng.standard_normal((rows, columns)), (rows + columns) * rank

    def objective(x: Vector) -> tuple[float, Vector]:
        w, h = x[: rows * rank].reshape(rows, rank), x[rows * rank :].reshape(rank, columns)
        residual = w @ h - data
        return 0.5 * np.sum(residual**2), np.concatenate([(residual @ h.T).ravel(), (w.T @ residual).ravel()])

    return Case(objective, rng.uniform(0.1, 1.0, n), Bounds(np.zeros(n), np.full(n, np.inf)))


def signed_logit(seed: int, n: int = 30, samples: int = 400) -> Case:
    """A logit on correlated features, where each weight must have a given sign and about half would rather not."""
    rng = np.random.default_rng(seed)
    features = rng.standard_normal((samples, n)) + rng.standard_normal((samples, 1))
    labels = rng.random(samples) < expit(features @ rng.standard_normal(n) / np.sqrt(n))
    positive = rng.random(n) < 0.5

    def objective(x: Vector) -> tuple[float, Vector]:
        z = features @ x
        return np.sum(np.logaddexp(0.0, z) - labels * z), features.T @ (expit(z) - labels)

    return Case(objective, np.zeros(n), Bounds(np.where(positive, 0.0, -np.inf), np.where(positive, np.inf, 0.0)))


KINDS: dict[str, Callable[[int], Case]] = {
    "dense box QP": box_qp,
    "degenerate box QP": lambda seed: box_qp(seed, degenerate=True),
    "large box QP": lambda seed: box_qp(seed, n=400),
    "deconvolution": deconvolution,
    "large deconvolution": lambda seed: deconvolution(seed, n=400),
    "factorisation": factorisation,
    "large factorisation": lambda seed: factorisation(seed, 60, 40, 4),
    "signed logit": signed_logit,
}
