"""The option `workers` shares out the points of a difference gradient, and changes no iterate."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optframe as of
from tests.users import outcome

schemes = pytest.mark.parametrize("jac", ["2-point", "3-point", "cs"])


def solve(jac="2-point", factor=10.0, maxfev=None, **options):
    def fun(x, factor):
        return 1 + np.sum(factor * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)

    return of.minimize(fun, [[-1.2, 0.5], [1.0, 2.0]], (factor,), jac=jac, maxfev=maxfev, options=options, trace="x")


def history(result):
    return outcome(result), result.trace.x.tolist()


@schemes
def test_a_number_gives_the_serial_iterates_and_leaves_no_process(jac):
    before = set(multiprocessing.active_children())
    assert history(solve(jac, workers=2)) == history(solve(jac))
    assert set(multiprocessing.active_children()) <= before


@schemes
def test_a_map_gets_whole_gradients_and_gives_the_serial_iterates(jac):
    batches = []
    with ThreadPoolExecutor(2) as pool:

        def mapping(fun, points):
            batches.append(len(points))
            return pool.map(fun, points)

        result = solve(jac, workers=mapping)
    assert history(result) == history(solve(jac))
    assert len(batches) >= result.nit
    assert min(batches) >= result.x.size


@schemes
def test_the_budget_holds(jac):
    for maxfev in range(20, 60, 3):
        result = solve(jac, maxfev=maxfev, workers=map)
        assert result.status is of.Status.EVALUATION_LIMIT
        assert result.nfev <= maxfev


@pytest.mark.parametrize("workers", [0, -2, 1.5, "two", [2]], ids=repr)
def test_a_bad_value_is_refused(workers):
    with pytest.raises((TypeError, ValueError), match="workers"):
        solve(workers=workers)


def test_a_map_that_loses_values_is_refused():
    with pytest.raises(ValueError, match="must act as map"):
        solve(workers=lambda fun, points: map(fun, points[1:]))


def test_a_function_that_cannot_be_sent_is_refused_with_advice():
    with pytest.raises(TypeError, match="ThreadPoolExecutor"):
        of.minimize(lambda x, lock: x @ x, [1.0, 2.0], (threading.Lock(),), options={"workers": 2})
