import numpy as np
import pytest
from matplotlib.figure import Figure

import optframe as of
from optframe import problems
from optframe.bench import plot_solve

ROSENBROCK = problems.get("rosenbrock")


@pytest.fixture
def panels(monkeypatch):
    """The axes of the figure that is saved."""
    found, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, path: (found.extend(self.axes), save(self, path, dpi=40)))
    return found


def test_the_reference_and_the_iterates_are_those_of_the_solve(tmp_path, panels):
    result = of.minimize(ROSENBROCK.objective, ROSENBROCK.x0, jac=True, method="gbb", trace="x", gtol=1e-8)
    plot_solve(result, tmp_path / "solve.png", ROSENBROCK.objective)
    values, reference = (line.get_ydata() for line in panels[0].lines)
    assert values[0] == pytest.approx(24.2)
    assert np.any(np.diff(values) > 0)
    assert np.all(np.diff(reference) <= 0)
    assert np.array_equal(panels[2].lines[0].get_xydata()[[0, -1]], [ROSENBROCK.x0, result.x])
    assert (tmp_path / "solve.png").read_bytes().startswith(b"\x89PNG")


def test_a_monotone_method_has_no_reference_and_a_gap_is_labelled_as_one(tmp_path, panels):
    def fun(x):
        return ROSENBROCK.fun(x) + 5, ROSENBROCK.jac(x)

    plot_solve(of.minimize(fun, ROSENBROCK.x0, jac=True, method="bfgs", trace=True), tmp_path / "a.svg", name="$mine")
    (line,) = panels[0].lines
    assert line.get_ydata()[0] == pytest.approx(24.2)
    assert panels[0].get_ylabel() == r"$f - f_\mathrm{best}$"
    assert "= 5," in panels[0].get_title()
    assert r"\infty" in panels[1].get_ylabel()
    assert panels[0].figure.get_suptitle() == "$mine, n = 2: bfgs"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x0", [[0.0, 0.0], [1.0, 2.0, 3.0]])
def test_a_negative_minimum_and_a_solve_with_no_step(tmp_path, panels, x0):
    def fun(x):
        return x @ x - 5, 2 * x

    plot_solve(of.minimize(fun, x0, jac=True, trace="x"), tmp_path / "solve.pdf", fun)
    assert len(panels) == (3 if len(x0) == 2 else 2)


def test_a_result_without_a_trace_is_refused(tmp_path):
    with pytest.raises(ValueError, match="trace=True"):
        plot_solve(of.minimize(ROSENBROCK.objective, ROSENBROCK.x0, jac=True), tmp_path / "solve.png")
