import tracemalloc

import attrs
import numpy as np
import pytest

import optframe as of
from optframe.paths import RayDirection


@pytest.mark.parametrize("method", ["auto", "lbfgs", "cg", "gradient-path", "memory-gradient(steps=3)"])
def test_the_loop_allocates_no_vector(method):
    n = 50_000
    weights, g = np.linspace(1, 1000, n), np.empty(n)

    def fun(x):
        np.multiply(weights, x, out=g)
        return x @ g / 2, g

    run = of.get_solver(method, n).iterate(fun, np.ones(n), jac=True, gtol=0.0)
    run.solve(maxiter=5)
    tracemalloc.start()
    try:
        run._engine.replace_stop(of.criteria.Iterations(15))
        run._engine.carry_on()
        run._engine.finish()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert run.result().nit == 15
    assert peak < n  # bytes: an eighth of a vector


@pytest.mark.parametrize("form", [list, lambda d: d[:, None], lambda d: d.astype(np.float32)])
def test_a_direction_may_aim_along_any_array_like(form):
    @attrs.frozen
    class Loose(RayDirection):
        def propose(self, state, point, previous):
            return state.path.aim(form(-point.g), point)

    result = of.Solver(Loose()).solve(lambda x: (np.sum(np.cosh(x)), np.sinh(x)), [1, 3], jac=True)
    assert result.nit > 1
    np.testing.assert_allclose(result.x, 0, atol=1e-6)
