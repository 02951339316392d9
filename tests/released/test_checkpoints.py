"""Checkpoints of each release resume without a warning, and go on as they did in the release that wrote them."""

import numpy as np
import pytest

import optframe as of
from optframe.registry import STOPS
from tests.released.samples import DERIVATIVES, HERE, RELEASES, facts, gradient, value
from tests.sandbox import fresh_registries

SEQUELS = facts("sequels")

pytestmark = pytest.mark.filterwarnings("error")


def counts(result):
    return [result.status.name, result.nit, result.nfev]


@pytest.mark.parametrize("saved_again", [False, True], ids=["as written", "saved again"])
@pytest.mark.parametrize("name", SEQUELS)
@pytest.mark.parametrize("release", RELEASES)
def test_a_published_method_gives_the_iterates_that_it_gave(release, name, saved_again, tmp_path):
    sequel, run = facts("sequels", release)[name], of.resume(HERE / release / name, value, **DERIVATIVES)
    if saved_again:
        run.save(tmp_path / name)
        run = of.resume(tmp_path / name, value, **DERIVATIVES)
    assert counts(run.result()) == sequel["saved"]
    result = run.solve(**sequel["limits"])
    assert counts(result) == sequel["ended"]
    np.testing.assert_allclose(result.trace.x, sequel["iterates"], rtol=1e-7)
    assert result.trace.restarts.shape == (result.nit + 1,)


@pytest.mark.parametrize(("name", "jac"), [("lbfgs", gradient), ("bfgs", None), ("wyl", gradient)])
def test_an_everyday_method_goes_on_to_the_minimum(name, jac):
    run = of.resume(HERE.parent / "checkpoint/format-1" / f"{name}.ckpt", value, jac=jac)
    assert run.result().nit == 7
    result = run.solve()
    assert result.success
    assert result.x == pytest.approx([1.0, 1.0], abs=1e-5)


def test_it_resumes_in_a_program_that_has_its_own_rescue():
    name = "wyl-published-running.ckpt"
    with fresh_registries():
        STOPS.register("rescue")(type("Mine", (of.criteria.Iterations,), {}))
        assert counts(of.resume(HERE / "0.1.0" / name, value, **DERIVATIVES).solve()) == SEQUELS[name]["ended"]
