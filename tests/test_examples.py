import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name):
    return runpy.run_path(str(EXAMPLES / name))["main"]()


def test_the_chain_hangs_as_a_catenary():
    pytest.importorskip("jax")
    results = run_example("jax_gradients.py")
    a = brentq(lambda a: 2.0 * a * np.sinh(0.5 / a) - 1.5, 0.1, 1.0)
    for result in results:
        assert result.success
        x, y = result.x.T
        assert y == pytest.approx(a * (np.cosh((x - 0.5) / a) - np.cosh(0.5 / a)), abs=2e-3)


def test_the_logistic_fit_is_that_of_scikit_learn(capsys):
    pytest.importorskip("sklearn")
    from sklearn.datasets import load_breast_cancer
    from sklearn.linear_model import LogisticRegression

    result = run_example("logistic_regression.py")
    peer = LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(*load_breast_cancer(return_X_y=True))
    assert result.success
    assert result.x == pytest.approx(np.append(peer.coef_, peer.intercept_), abs=1e-4)
    assert "matches f in all 31 entries" in capsys.readouterr().out
