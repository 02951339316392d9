"""1,000 small NumPy fits: a loop over SciPy's BFGS, beside `minimize_many` with and without `vectorized=True`.

    python benchmarks/vectorized.py

Each fits a exp(−b t) + c to 30 noisy points of its own by least squares, from (1, 1, 0), with default tolerances.
Times are CPU times, the least of several turns, after a first call that compiles the engine.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import time
from functools import partial

import numpy as np
import scipy.optimize

import optframe as of

FITS, TURNS = 1000, 3
T = np.linspace(0.0, 4.0, 30)
START = np.array([1.0, 1.0, 0.0])


def data_sets():
    random = np.random.default_rng(0)
    a, b, c = random.uniform([1.0, 0.5, -1.0], [3.0, 2.0, 1.0], (FITS, 3)).T[:, :, None]
    return a * np.exp(-b * T) + c + random.normal(0.0, 0.05, (FITS, T.size))


def one(p, y, gradient):
    """For one fit, as one would write it for SciPy."""
    decay = np.exp(-p[1] * T)
    r = p[0] * decay + p[2] - y
    return (0.5 * (r @ r), np.array([r @ decay, -p[0] * (r @ (T * decay)), r.sum()])) if gradient else 0.5 * (r @ r)


def many(p, y, gradient):
    """For a fit in each row."""
    a, b, c = p.T
    decay = np.exp(-b[:, None] * T)
    r = a[:, None] * decay + c[:, None] - y
    f = 0.5 * np.vecdot(r, r)
    return (f, np.column_stack([np.vecdot(r, decay), -a * ((r * decay) @ T), r.sum(axis=1)])) if gradient else f


def scipy_loop(data, gradient):
    fits = [scipy.optimize.minimize(one, START, (y, gradient), "BFGS", jac=gradient) for y in data]
    return [np.array([fit[name] for fit in fits]) for name in ("fun", "nfev")]


def ours(data, gradient, vectorized, compiled):
    fun = partial(many if vectorized else one, gradient=gradient)
    fits = of.minimize_many(fun, START, jac=gradient, each=data, vectorized=vectorized, compiled=compiled)
    return fits.fun, fits.nfev


def compare(data, gradient):
    jobs = {
        "a loop over SciPy's BFGS": partial(scipy_loop, data, gradient),
        "`minimize_many`": partial(ours, data, gradient, False, False),
        "`compiled=True`": partial(ours, data, gradient, False, True),
        "`vectorized=True`": partial(ours, data, gradient, True, False),
        "`vectorized=True, compiled=True`": partial(ours, data, gradient, True, True),
    }
    outcomes = {name: job() for name, job in jobs.items()}
    times = dict.fromkeys(jobs, np.inf)
    for _ in range(TURNS):
        for name, job in jobs.items():
            began = time.process_time()
            job()
            times[name] = min(times[name], time.process_time() - began)
    least, peer = np.min([f for f, _ in outcomes.values()], axis=0), next(iter(times.values()))
    print(f"\n{FITS:,} fits, with {'their gradient' if gradient else 'differences'}\n")
    print("| | a fit | faster | evaluations | within 10⁻⁶ of the least f |\n| --- | --- | --- | --- | --- |")
    for name, (f, nfev) in outcomes.items():
        cells = f"{1e6 * times[name] / FITS:,.0f} µs", f"{peer / times[name]:.1f}×", f"{nfev.mean():.0f}"
        print(f"| {name} | {' | '.join(cells)} | {np.sum(f <= least * (1 + 1e-6)):,} |", flush=True)


if __name__ == "__main__":
    with np.errstate(over="ignore", invalid="ignore"):
        for gradient in (True, False):
            compare(data_sets(), gradient)
