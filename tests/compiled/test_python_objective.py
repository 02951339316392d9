"""The compiled engine with any Python callable does what the interpreter does."""

import _thread
import gc
import math
import operator
import re
import signal
import sys
import threading
import weakref
from functools import partial

import numba
import numpy as np
import pytest
import scipy.sparse

import optframe as of
from optframe.compiled.mirror import Mirror
from optframe.compiled.python_objective import PythonObjective
from optframe.compiled.routines import entry
from optframe.contracts import Capability, State
from optframe.objective.definition import Objective
from tests.compiled.objectives import X0, hessian, rosenbrock


def plain(x):
    return rosenbrock(x)


def solve(fun=plain, x0=X0, **keywords):
    return of.minimize(fun, x0, **{"jac": True, "method": "lbfgs", "compiled": True} | keywords)


def assert_same(result, other):
    assert (result.status, result.nfev, result.njev, result.nhev) == (other.status, other.nfev, other.njev, other.nhev)
    np.testing.assert_array_equal(result.x.ravel(), other.x.ravel())


BUFFER = np.zeros(4)
FORMS = {
    "as it is": lambda f, g: (f, g),
    "NumPy's float": lambda f, g: (np.float64(f), g),
    "lists": lambda f, g: [[f], g.tolist()],
    "a column": lambda f, g: (np.array(f), g[:, None]),
    "with gaps": lambda f, g: (f, np.repeat(g, 2)[::2]),
    "backwards": lambda f, g: (f, g[::-1].copy()[::-1]),
    "big-endian": lambda f, g: (f, g.astype(">f8")),
    "unaligned": lambda f, g: (f, np.frombuffer(b"?" + g.tobytes(), offset=1)),
    "one buffer": lambda f, g: (f, np.positive(g, out=BUFFER)),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_result_gives_the_iterates_of_the_numba_function(form):
    assert_same(solve(lambda x: form(*rosenbrock(x))), solve(rosenbrock))


@pytest.mark.parametrize(
    "result",
    [None, 1.0, (1.0, X0, X0), (1j, X0), (X0, X0), (1.0, X0[:3]), (1.0, X0.reshape(2, 2)), (1.0, X0 * 1j), (1.0, "g")],
    ids=repr,
)
def test_a_bad_result_gives_the_interpreters_error(result):
    with pytest.raises((TypeError, ValueError)) as interpreted:
        solve(lambda x: result, compiled=False)
    with pytest.raises(interpreted.type, match=re.escape(str(interpreted.value))):
        solve(lambda x: result)


@pytest.mark.parametrize("n", [4, 2**14])
def test_x_is_a_copy_that_may_be_kept_or_overwritten(n):
    kept, x0 = [], np.resize(X0, n)

    def keeps(x):
        kept.append((x, x.copy()))
        return rosenbrock(x)

    def overwrites(x):
        both = rosenbrock(x)
        x[:] = np.nan
        return both

    for fun in (keeps, overwrites):
        assert_same(solve(fun, x0, maxiter=9), solve(rosenbrock, x0, maxiter=9))
    assert all(np.array_equal(x, was) for x, was in kept)


def test_args_a_shape_and_a_callback():
    def shifted(x, centre):
        assert x.shape == (2, 2)
        return np.sum(np.cosh(x - centre)), np.sinh(x - centre)

    for centre in (1.0, 2.0):
        assert solve(shifted, np.zeros((2, 2)), args=(centre,)).x == pytest.approx(np.full((2, 2), centre))
    seen = []
    result = solve(callback=seen.append)
    assert_same(result, solve())
    assert len({tuple(x) for x in seen}) == result.nit


def test_a_python_hessian_beside_a_numba_function():
    newton = {"fun": rosenbrock, "method": "newton + goldstein + average"}
    assert_same(solve(**newton, hess=hessian.py_func), solve(**newton, hess=hessian))


def test_values_gradients_and_products_one_by_one():
    """Each needs an engine of its own, so these are called without one."""
    fun, jac, hessp = (lambda x: round(x[0])), (lambda x: [2 * x[0]]), (lambda x, v: x - v)
    objective = PythonObjective(Objective(fun, jac, None, hessp, (), (1,)), frozenset({Capability.HESSIAN_PRODUCTS}))
    mirror = Mirror(State(functions=objective.functions, x=np.array([3.0]), v=np.array([1.0])))

    def call_each(state):
        functions, x = state.functions, state.x
        return functions.value(x), functions.gradient(x)[0], functions.product(x, state.v)[0]

    assert entry(call_each, (mirror.kind,), numba.typeof((0.0,) * 3)).entry_point(mirror.address) == (3, 6, 2)


def test_a_sparse_hessian_is_refused():
    with pytest.raises(TypeError, match="hess returned a sparse matrix"):
        solve(method="newton + goldstein + average", hess=lambda x: scipy.sparse.csr_array(hessian(x)))


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), StopIteration()], ids=repr)
def test_an_exception_reaches_the_caller_unchanged_and_spoils_nothing(error):
    def fails(x):
        if x[0] > 0.0:
            raise error
        return rosenbrock(x)

    with pytest.raises(type(error)) as caught:
        solve(fails)
    assert caught.value is error
    assert_same(solve(), solve(rosenbrock))


def test_ctrl_c_is_answered_although_the_callable_runs_no_python():
    signals = iter([signal.SIGINT] * 100)
    interrupts = partial(next, map({None: (1.0, X0)}.get, map(_thread.interrupt_main, signals)))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(interrupts)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert operator.length_hint(signals) == 99


def test_a_far_probe_of_the_examination_may_raise():
    raised = []

    def valley(x):
        if abs(x[1] - 1.0) > 0.1:
            raised.append(x)
            raise ValueError("math domain error")
        return math.cosh(x[0]), np.array([math.sinh(x[0]), 0.0])

    slow = solve(valley, [1.0, 1.0], compiled=False)
    count = len(raised)
    assert solve(valley, [1.0, 1.0]).status == slow.status
    assert len(raised) == 2 * count > 0


def test_the_objective_may_solve_too():
    assert_same(solve(lambda x: (solve(maxiter=2), rosenbrock(x))[1], maxiter=3), solve(maxiter=3))


def test_nothing_is_kept_or_leaked():
    alive, g = [], np.zeros(4)

    def fun(x):
        alive.append(weakref.ref(x))
        f, g[:] = rosenbrock(x)
        return f, g

    alive.append(weakref.ref(fun))
    references = sys.getrefcount(g)
    gc.disable()
    try:
        solve(fun)
        del fun
        assert not any(reference() is not None for reference in alive)
        assert sys.getrefcount(g) == references
    finally:
        gc.enable()


def test_a_batch_gives_each_start_its_row_on_this_thread_and_records_errors():
    threads = set()

    def bowl(x, weight, centre):
        threads.add(threading.get_ident())
        return weight * (x[0] - math.sqrt(centre)) ** 2, 2 * weight * (x - math.sqrt(centre))

    batch = of.minimize_many(bowl, [0.0], (3.0,), "lbfgs", True, each=np.array([4.0, -1.0, 9.0]), compiled=True)
    assert batch.x[[0, 2], 0] == pytest.approx([2, 3])
    assert [(i, type(error)) for i, error in batch.errors.items()] == [(1, ValueError)]
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("compiled", [None, True])
def test_a_function_in_object_mode_is_python(compiled):
    fun = numba.jit(forceobj=True)(lambda x: plain(x))
    assert of.minimize_many(fun, [X0], jac=True, method="lbfgs", compiled=compiled).success.all()


@pytest.mark.filterwarnings("ignore::numba.NumbaPendingDeprecationWarning")
def test_changes_to_a_list_in_args_are_kept():
    @numba.njit
    def counted(x, calls):
        calls[0] += 1
        return rosenbrock(x)

    calls = [0]
    nfev = solve(counted, args=(calls,)).nfev
    assert calls == [nfev]
    nfev += of.minimize_many(counted, [X0] * 4, (calls,), "lbfgs", True).nfev.sum()
    assert calls == [nfev]
