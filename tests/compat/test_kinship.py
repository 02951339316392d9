"""Results are instances of SciPy's classes, which we do not import."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize as so
from scipy.sparse import eye_array
from scipy.sparse.linalg import LinearOperator, cg

import optframe as of
from tests.released.samples import unpickled
from tests.users import START, solve

OURS_FIRST = """
import sys
import optframe as of

result = of.minimize(lambda x: (x @ x, 2 * x), [1.0, 2.0], jac=True, method="lbfgs")
repr(result), result.hess_inv @ result.x, isinstance(result, list)
assert not {"scipy.optimize", "scipy.sparse"} & sys.modules.keys()
import scipy.optimize, scipy.sparse.linalg

assert isinstance(result, scipy.optimize.OptimizeResult)
assert isinstance(result.hess_inv, scipy.sparse.linalg.LinearOperator)
"""


def test_a_result_from_before_scipy_was_imported_is_an_instance():
    process = subprocess.run([sys.executable, "-c", OURS_FIRST], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr


def test_so_are_copies_steps_and_released_pickles():
    result = solve("lbfgs")
    twins = [result, copy.deepcopy(result), result.__class__(result), unpickled("results")["lbfgs"]]
    for twin in (*twins, *pickle.loads(pickle.dumps(twins))):
        assert isinstance(twin, so.OptimizeResult)
        assert isinstance(twin, of.Result)
        assert isinstance(twin.hess_inv, LinearOperator)
    assert isinstance(next(of.get_solver("lbfgs").iterate(so.rosen, START)), so.OptimizeResult)


def test_an_entry_can_be_deleted():
    result = solve("bfgs")
    del result.jac
    assert "jac" not in result
    with pytest.raises(AttributeError, match="no 'jac'"):
        del result.jac


def test_brute_finishes_with_minimize():
    assert so.brute(so.rosen, [(-2, 2)] * 2, Ns=4, finish=of.minimize) == pytest.approx([1, 1], abs=1e-6)


def test_hess_inv_has_the_algebra_of_a_linear_operator():
    inverse, v, unit = solve("lbfgs").hess_inv, np.array([1.0, -3.0]), np.eye(2)
    dense = inverse.todense()
    for operator, matrix in (
        (inverse.T, dense),
        (2 * inverse - inverse * 0.5, 1.5 * dense),
        (inverse @ inverse + -(inverse**2) / 2, dense @ dense / 2),
    ):
        assert operator @ unit == pytest.approx(matrix)
    assert v @ inverse == pytest.approx(v @ dense)
    assert cg(eye_array(2), v, M=inverse, rtol=1e-12)[0] == pytest.approx(v)
    assert not hasattr(inverse, "sk")
