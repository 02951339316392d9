"""`Hessian.solve` keeps its contract in every form that a Hessian comes in."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import optframe as of
from optframe.objective.hessians import DenseHessian, OperatorHessian, SparseHessian

STIFF = np.logspace(0, 6, 200)  # Conjugate gradients run out of iterations on these eigenvalues.


def dense(matrix):
    hessian = DenseHessian.empty(len(matrix))
    hessian.matrix[:] = matrix
    return hessian


def by_products(matrix):
    return OperatorHessian(np.zeros((3, len(matrix))), aslinearoperator(matrix))


@pytest.mark.parametrize("form", [dense, SparseHessian.of, by_products])
def test_true_means_solved_and_a_refusal_leaves_zero(form):
    b = np.ones(3)
    assert form(np.diag([1.0, 2.0, 4.0])).solve(b, 1.0, True)
    assert b == pytest.approx([1 / 2, 1 / 3, 1 / 5], rel=1e-7)
    assert not form(np.diag([1.0, 2.0, -4.0])).solve(b, 0.0, True)
    assert not b.any()


def test_conjugate_gradients_that_run_out_say_so_and_leave_their_iterate():
    b = np.ones(STIFF.size)
    assert not by_products(np.diag(STIFF)).solve(b, 0.0, True)
    assert np.linalg.norm(STIFF * b - 1.0) > 1e-6 * np.sqrt(b.size)
    assert 0.5 * b @ (STIFF * b) - b.sum() < 0.0


def test_newton_still_steps_along_such_an_iterate():
    b = -np.ones(STIFF.size)
    by_products(np.diag(STIFF)).solve(b, 0.0, True)
    fun, options = lambda x: (0.5 * x @ (STIFF * x) + x.sum(), STIFF * x + 1.0), {"jac": True, "maxiter": 1}
    result = of.minimize(fun, 0.0 * b, method="newton + fixed", hessp=lambda x, v: STIFF * v, **options)
    assert result.x == pytest.approx(b)
