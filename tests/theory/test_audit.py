"""Guarantees watched during a real solve."""

import inspect

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod

import optframe as of
from optframe import guarantees as g
from optframe.contracts import Capability, Direction, Memory, Search
from optframe.theory import Quadratic, Verdict, audit
from optframe.theory.runs import _watch
from tests.theory import broken
from tests.theory.finding import first_prp_ascent, outcome

START = [-1.2, 1.0]


@pytest.mark.parametrize("method", [None, *filter(of.registry.PRESETS.is_built_in, of.registry.PRESETS.names())])
def test_an_audit_finds_nothing_in_a_preset_and_changes_nothing(method):
    keywords = {"jac": rosen_der, "maxiter": 60}
    if {Capability.HESSIAN, Capability.SECOND_ORDER} & of.get_solver(method, 2).direction.needs:
        keywords["hess"] = rosen_hess
    plain = of.minimize(rosen, START, method=method, **keywords)
    watched = audit(method, rosen, START, **keywords).require().result
    np.testing.assert_array_equal(watched.x, plain.x)
    for name in ("nit", "nfev", "njev", "nhev", "status", "spec"):
        assert watched[name] == plain[name]


@pytest.mark.parametrize("method", ["trust-ncg", "trust-krylov"])
def test_reading_a_curve_of_products_changes_no_iterate(method):
    plain = of.minimize(rosen, START, method=method, jac=rosen_der, hessp=rosen_hess_prod)
    watched = audit(method, rosen, START, jac=rosen_der, hessp=rosen_hess_prod).require().result
    np.testing.assert_array_equal(watched.x, plain.x)
    assert (watched.nit, watched.nfev, watched.njev) == (plain.nit, plain.nfev, plain.njev)


def test_it_reports_the_first_iteration_that_breaks_a_claim():
    solver = of.Solver("cg(beta=prp)", "armijo")
    report = audit(solver, rosen, START, jac=rosen_der, conjectures=[g.Descent()], maxiter=50)
    first = first_prp_ascent(solver, lambda x: (rosen(x), rosen_der(x)), START)
    assert not report.ok
    assert report.failures[0].counterexample.iteration == first
    assert f"fails at iteration {first}:" in str(report)
    assert report.result.nit == 50


def test_it_finds_a_spoilt_part():
    report = audit(of.Solver("lbfgs", broken.WeakStrongWolfe(curvature=0.1)), rosen, START, jac=rosen_der)
    assert [found.owner for found in report.failures] == ["WeakStrongWolfe"]


def test_claims_about_f_wait_for_its_constants():
    bowl = Quadratic(start=(1.0, 1.0), eigenvalues=(2.0, 50.0))

    def lemma(**facts):
        report = audit("wyl-published", bowl.evaluate, bowl.start, jac=True, maxiter=20, **facts)
        return outcome(report, "Lemma 1.1").verdict, report.ok

    assert lemma() == (Verdict.UNTESTED, True)
    assert lemma(lipschitz=50) == (Verdict.PASSED, True)
    assert lemma(lipschitz=20) == (Verdict.REFUTED, False)


def test_the_guarantees_are_those_of_the_options_in_force():
    report = audit("cg + strong-wolfe(curvature=0.01)", rosen, START, jac=rosen_der, options={"c2": 0.9})
    assert report.ok
    assert report.result.spec == of.get_solver("cg + strong-wolfe(curvature=0.9)").spec


@pytest.mark.parametrize("keywords", [{}, {"jac": rosen_der, "maxfev": 7}, {"jac": rosen_der, "gtol": 0}])
def test_differences_budgets_and_stalls_break_no_claim(keywords):
    def fun(x):
        return rosen(x) + 1.0

    watched = audit("bfgs", fun, START, lipschitz=1e5, minimum=1.0, **keywords).require().result
    plain = of.minimize(fun, START, method="bfgs", **keywords)
    assert (watched.nfev, watched.fun) == (plain.nfev, plain.fun)


@pytest.mark.parametrize(
    ("contract", "wrapper"), [(Direction, _watch._Direction), (Search, _watch._Search), (Memory, _watch._Memory)]
)
def test_a_watched_part_forwards_every_method_of_its_contract(contract, wrapper):
    methods = [name for name, value in vars(contract).items() if inspect.isfunction(value)]
    assert [name for name in methods if getattr(wrapper, name) is getattr(contract, name)] == []


def test_a_run_without_a_step_is_no_evidence():
    assert not audit("lbfgs", rosen, [1.0, 1.0], jac=rosen_der).ok


@pytest.mark.parametrize(
    ("keywords", "message"), [({"compiled": True}, "interpreted"), ({"lipschitz": -1}, "lipschitz must be")]
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        audit("lbfgs", rosen, START, **keywords)
