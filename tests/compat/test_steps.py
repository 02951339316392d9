"""`eps` and `finite_diff_rel_step`."""

import numpy as np
import pytest
import scipy.optimize as so

import optframe as of
from optframe.checkpoint import archive
from tests.users import Counted, outcome, rosen

X0 = np.array([0.01, 300.0])


def first_steps(minimize, **keywords):
    fun = Counted(rosen)
    minimize(lambda x: fun(x.copy()), X0, method="BFGS", **keywords)
    return np.abs(np.array(fun.given) - X0).max(axis=0)


@pytest.mark.parametrize(
    ("jac", "options"),
    [
        (None, {"eps": 1e-4}),
        (None, {"eps": np.array([1e-3, 1e-5])}),
        ("2-point", {"finite_diff_rel_step": 1e-4}),
        ("3-point", {"finite_diff_rel_step": [1e-3, 1e-5]}),
        (None, {"eps": 1e-3, "finite_diff_rel_step": 1e-4}),
        ("2-point", {"eps": 1e-3, "finite_diff_rel_step": 1e-4}),
    ],
)
def test_the_steps_are_scipys(jac, options):
    ours, theirs = (first_steps(each.minimize, jac=jac, options=options | {"maxiter": 0}) for each in (of, so))
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e-7, 1e7, 1e12])
@pytest.mark.parametrize("tolerance", [None, 1e-4])
def test_an_eps_that_does_not_suit_the_units_leaves_the_verdict_true(unit, tolerance):
    options = {"eps": 1e-8, "gtol": tolerance and tolerance / unit}
    result = of.minimize(lambda x: 1 + rosen(x / unit), [-1.2 * unit, unit], options=options)
    assert result.success
    assert result.x / unit == pytest.approx([1, 1], abs=1e-3)


def bowl(x):
    return (x[0] - 0.02) ** 2 + (x[1] - 200) ** 2


def saved(path, options):
    run = of.get_solver("bfgs").iterate(bowl, X0, options=options)
    run.save(path)
    return run


def test_a_checkpoint_keeps_an_array_of_steps(tmp_path):
    run = saved(tmp_path / "run", {"eps": np.array([1e-7, 1e-5])})
    assert outcome(of.resume(tmp_path / "run", bowl).solve()) == outcome(run.solve())


def test_an_older_checkpoint_keeps_the_steps_that_it_had(tmp_path):
    saved(tmp_path / "run", None)
    header, arrays = archive.read(tmp_path / "run")
    archive.write(tmp_path / "run", header | {"settings": {"difference_step": 1e-6}}, arrays)
    fun = Counted(bowl)
    x = next(of.resume(tmp_path / "run", fun)).x
    assert np.abs(x).min() < 1 < np.abs(x).max()
    assert np.diag(fun.given[-2:] - x) == pytest.approx(1e-6 * np.maximum(1, np.abs(x)))
