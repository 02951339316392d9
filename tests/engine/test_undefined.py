"""Points at which f or its gradient is not defined, and says so by an exception or by NaN."""

import numpy as np
import pytest

import optframe as of

both_ways = pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])


def barrier(error, raised):
    """10x − log x, whose first step from 0.5 leaves its domain."""

    def fun(x):
        if x[0] <= 0:
            raised.append(x)
            raise error
        return 10 * x[0] - np.log(x[0]), 10 - 1 / x

    return fun


@both_ways
@pytest.mark.parametrize(("error", "options"), [(np.linalg.LinAlgError, {}), (KeyError, {"undefined": LookupError})])
def test_an_exception_that_means_undefined_shortens_the_step_and_is_counted(compiled, error, options):
    for _ in ("on a new engine", "on one that is used again"):
        raised = []
        result = of.minimize(
            barrier(error, raised), [0.5], jac=True, method="lbfgs", options=options, compiled=compiled
        )
        assert result.x == pytest.approx([0.1])
        assert result.events == {"undefined_point": len(raised)} != {"undefined_point": 0}


@both_ways
@pytest.mark.parametrize(("error", "start"), [(np.linalg.LinAlgError, -1.0), (KeyError, 0.5)])
def test_it_is_raised_at_the_start_and_any_other_is_anywhere(compiled, error, start):
    with pytest.raises(error):
        of.minimize(barrier(error, []), [start], jac=True, method="lbfgs", compiled=compiled)


@pytest.mark.parametrize("jac", [None, lambda x: 10 - 1 / x])
def test_it_may_come_from_f_alone(jac):
    result = of.minimize(lambda x: barrier(np.linalg.LinAlgError, [])(x)[0], [0.5], jac=jac)
    assert result.success
    assert result.events["undefined_point"] > 0


def test_a_batch_counts_them_for_each_start():
    batch = of.minimize_many(barrier(np.linalg.LinAlgError, []), [[0.5], [0.1], [-1.0]], jac=True)
    assert (batch.success.tolist(), list(batch.errors)) == ([True, True, False], [2])
    assert np.sign(batch.events["undefined_point"]).tolist() == [1, 0, 0]


def test_a_resumed_run_is_given_them_again(tmp_path):
    fun = barrier(KeyError, [])
    of.get_solver("bfgs").iterate(fun, [0.5], jac=True, options={"undefined": KeyError}).save(tmp_path / "run.ckpt")
    assert of.resume(tmp_path / "run.ckpt", fun, jac=True, undefined=KeyError).solve().success


@pytest.mark.parametrize("given", ["ValueError", KeyboardInterrupt, (KeyError, 3)])
def test_the_option_takes_only_exception_classes(given):
    with pytest.raises(TypeError, match="undefined must be a subclass of Exception"):
        of.minimize(lambda x: x @ x, [1.0], options={"undefined": given})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("bounds", [None, (0, 5), (-5, 0)])
def test_a_start_whose_gradient_is_not_finite_is_moved_off_unless_the_run_is_strict(bounds):
    def fun(x):
        radius = np.linalg.norm(x)
        return (radius - 2) ** 2, 2 * (radius - 2) * x / radius

    result = of.minimize(fun, np.zeros(2), jac=True, bounds=bounds)
    assert (result.success, result.events["moved_start"]) == (True, 1)
    assert np.linalg.norm(result.x) == pytest.approx(2)
    assert of.minimize(fun, np.zeros(2), jac=True, method="bfgs + strict").status is of.Status.NONFINITE_START
