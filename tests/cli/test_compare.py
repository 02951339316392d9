import json

import pytest
from scipy import optimize

import optframe as of
from tests.cli.running import optframe


def test_the_four_papers_methods_by_default():
    problem = of.problems.get("rosenbrock")
    code, out, _ = optframe("compare", "rosenbrock")
    rows = [line.split() for line in out.splitlines()[3:]]
    assert code == 0
    assert [row[0] for row in rows] == ["gradient-path", "newton-spectral", "memory-gradient", "wyl"]
    for method, status, nit, nfev, *_ in rows:
        result = of.minimize(problem.objective, problem.x0, jac=True, hess=problem.hess, method=method)
        assert (status, int(nit), int(nfev)) == ("converged", result.nit, result.nfev)


def test_grids_and_json():
    code, out, _ = optframe("compare", "wood", "-m", "auto", "-m", "cg(beta={fr, hz})", "--maxiter", 3, "--json")
    records = json.loads(out)
    assert code == 1
    assert [record["method"] for record in records] == ["auto", *(s.spec for s in of.expand("cg(beta={fr, hz})"))]
    assert {record["nit"] for record in records} == {3}


def test_a_method_that_cannot_take_the_problem_is_named_and_the_others_run(tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    return x @ x, 2 * x")
    problem = f"{tmp_path / 'model.py'}:f", "--x0", "1,2"
    code, out, err = optframe("compare", *problem)
    assert (code, out.count("converged")) == (0, 3)
    assert err.startswith("newton-spectral did not run")
    assert optframe("compare", *problem, "-m", "newton").code == 2


def compared(*arguments):
    return json.loads(optframe("compare", "rosenbrock", *arguments, "--json").out)


def test_a_scipy_baseline_runs_as_scipy_does():
    problem = of.problems.get("rosenbrock")
    theirs = optimize.minimize(problem.objective, problem.x0, jac=True, method="BFGS")
    (record,) = compared("-m", "scipy:bfgs")
    assert (record["x"], record["nit"], record["nfev"]) == (theirs.x.tolist(), theirs.nit, theirs.nfev)
    assert (record["status"], record["restarts"]) == ("converged", None)
    row = optframe("compare", "rosenbrock", "-m", "scipy:bfgs").out.splitlines()[-1].split()
    assert (row[0], row[2], row[-1]) == ("scipy:bfgs", str(theirs.nit), "–")


@pytest.mark.parametrize("name", ["L-BFGS-B", "BFGS", "CG", "TNC", "Newton-CG", "trust-ncg"])
def test_every_baseline_keeps_the_tolerance_and_the_limits(name):
    method = "-m", f"scipy:{name}"
    (tight,), (short,), (poor,) = (compared(*method, *f) for f in (["--gtol=1e-8"], ["--maxiter=3"], ["--maxfev=4"]))
    assert tight["success"]
    assert tight["gradient_norm"] <= 1e-8
    assert (short["status"], short["nit"]) == ("iteration_limit", 3)
    assert (poor["status"], poor["nfev"]) == ("evaluation_limit", 4)
