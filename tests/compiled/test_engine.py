"""Compiled runs against interpreted ones."""

import gc
import signal
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import optframe as of
from tests.compiled.objectives import X0, bowl, hessian, rosenbrock

# Between them these use every direction, search and memory policy.
METHODS = [
    "lbfgs",
    "bfgs",
    "gradient-path-published",
    "newton-spectral-published",
    "memory-gradient-published",
    "wyl-published",
    "newton + goldstein + average",
    "adaptive-spectral + interpolating-armijo",
    "newton-cg + strong-wolfe",
    "exact-gradient-path",
]


def solve(fun=rosenbrock, x0=X0, **keywords):
    return of.minimize(fun, x0, **{"jac": True, "method": "lbfgs", "compiled": True} | keywords)


@pytest.mark.parametrize("method", METHODS)
def test_the_two_speeds_take_the_same_steps(method):
    slow, fast = (solve(method=method, hess=hessian, maxiter=15, trace="x", compiled=c) for c in (False, True))
    np.testing.assert_allclose(fast.trace.x, slow.trace.x, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(fast.trace.reference, slow.trace.reference, rtol=1e-7)
    for name in ("status", "nit", "nfev", "njev", "nhev"):
        assert fast[name] == slow[name]
    np.testing.assert_array_equal(solve(method=method, hess=hessian, maxiter=15).x, fast.x)


def test_an_engine_that_is_used_again_remembers_nothing():
    first = solve(method="bfgs")
    kept = first.x.copy(), first.hess_inv.copy()
    solve(x0=3 * X0, method="bfgs")
    again = solve(method="bfgs")
    assert again.success
    assert again.nfev == first.nfev
    for x, inverse in ((first.x, first.hess_inv), (again.x, again.hess_inv)):
        np.testing.assert_array_equal(x, kept[0])
        np.testing.assert_array_equal(inverse, kept[1])


def test_args_are_those_of_each_call():
    for centre in ([1.0, 2.0], [-3.0, 0.5]):
        np.testing.assert_allclose(solve(bowl, [0, 0], args=(np.array(centre),)).x, centre, atol=1e-6)
        np.testing.assert_allclose(solve(bowl, [0, 0], args=(tuple(centre), 3)).x, centre, atol=1e-6)


def test_an_exception_reaches_the_caller_and_spoils_nothing():
    with pytest.raises(ZeroDivisionError, match="no centre"):
        solve(bowl, [0, 0], args=(np.full(2, np.inf),))
    assert solve(bowl, [0, 0], args=(np.ones(2),)).success


@numba.njit(cache=True)
def scribbles_and_fails(x, how):
    x[0] = how[0]
    if how[0] == 1:
        raise ZeroDivisionError
    return 1 / (how[0] - 2), x[: x.size - 1]


@pytest.mark.parametrize("how", [1, 2, 3], ids=["raises", "divides by zero", "returns the wrong size"])
def test_a_failed_call_leaks_neither_the_copy_of_x_nor_args(how):
    x0, how = np.ones(10**5), np.array([how])

    def fail():
        with pytest.raises((ZeroDivisionError, ValueError)):
            solve(scribbles_and_fails, x0, args=(how,))
        gc.collect()

    fail()
    references = sys.getrefcount(how)
    tracemalloc.start()
    fail()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < x0.nbytes
    assert sys.getrefcount(how) == references


def test_an_objective_may_overwrite_x_see_its_shape_and_return_other_types():
    @numba.njit
    def rough(x):
        f, g = (x[1, 0] - 2.0) ** 2 + x[0, 0] ** 2, [np.float32(2 * x[0, 0]), np.float32(2 * (x[1, 0] - 2.0))]
        x[:] = np.nan
        return np.full(1, f), g

    np.testing.assert_allclose(solve(rough, np.ones((2, 1))).x, [[0], [2]], atol=1e-6)


TOLD = []


def tell(x):
    TOLD.append(x)


def test_an_objective_may_keep_x_or_write_to_it_by_stealth():
    @numba.njit
    def keeps(x, seen):
        seen.append(x)
        return rosenbrock(x)

    @numba.njit
    def writes(x):
        both = rosenbrock(x)
        x.flat[0] = 3.0
        return both

    @numba.njit
    def tells_python(x):
        with numba.objmode():
            tell(x)
        return rosenbrock(x)

    seen = numba.typed.List([X0])
    result = solve(keeps, args=(seen,))
    solve(tells_python)
    assert len({tuple(x) for x in seen}) == len({tuple(x) for x in TOLD}) == result.nfev
    np.testing.assert_array_equal(solve(writes).x, result.x)


def test_a_run_can_be_stepped_and_continued():
    run = of.get_solver("lbfgs").iterate(rosenbrock, X0, jac=True, compiled=True, maxiter=10)
    assert [step.nit for step in run] == list(range(1, 11))
    np.testing.assert_array_equal(run.solve(maxiter=10).x, solve(maxiter=20).x)


def test_the_clock_is_pythons():
    run = of.get_solver("lbfgs").iterate(rosenbrock, X0, jac=True, compiled=True, options={"maxtime": 0.5})
    assert next(run).nit == 1
    assert 0 < time.perf_counter() - run._engine.progress.started < 60
    time.sleep(0.5)
    assert list(run) == []
    assert run.result().status is of.Status.TIME_LIMIT


def test_threads_do_not_disturb_each_other():
    starts = [X0 * (1 + i / 50) for i in range(64)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda x0: solve(x0=x0).x, starts))
    np.testing.assert_array_equal(together, [solve(x0=x0).x for x0 in starts])


@numba.njit(cache=True)
def laborious(x, calls):
    """Rosenbrock at some milliseconds a call, on which `wyl-published` would spend minutes."""
    calls[0] += 1.0
    for i in range(10**6):
        calls[1] = np.sqrt(calls[1] + i)
    return rosenbrock(x)


@pytest.mark.parametrize(
    ("batch", "error"), [(False, KeyboardInterrupt), (True, KeyboardInterrupt), (True, TimeoutError)]
)
def test_a_signal_ends_a_long_solve(batch, error):
    calls = np.zeros(2)

    def handle(number, frame):
        raise error

    def interrupt():
        while calls[0] < 10:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    minimize, x0 = (of.minimize_many, np.tile(X0, (4, 1))) if batch else (of.minimize, X0)
    handler = signal.signal(signal.SIGINT, handle)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(error):
            minimize(laborious, x0, (calls,), "wyl-published", True, compiled=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert calls[0] < 2000  # of the 20,000 or more that it would have made
