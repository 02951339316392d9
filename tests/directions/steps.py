"""Watching a direction from outside: the first trial of each search shows where it pointed, and how far."""

import attrs
import numpy as np

import optframe as of
import optframe.problems
from optframe.contracts import Search

ROSENBROCK = of.problems.get("tp294")  # chained, n = 6


@attrs.frozen(eq=False)
class Spy(Search):
    """Notes the step that the path suggests, then searches."""

    search: Search
    suggested: list

    def run(self, state, line):
        length, chord, _, _ = line.path.at(line.first, line.point)
        self.suggested.append(length * chord)
        return self.search.run(state, line)


@attrs.frozen
class Restriction:
    """Row k holds the iterate, its gradient, the direction from it, and the step to the next with its change in g."""

    x: np.ndarray
    g: np.ndarray
    d: np.ndarray
    s: np.ndarray
    y: np.ndarray


def walk(direction, problem=ROSENBROCK, steps=10, search=None, **keywords):
    spy = Spy(search or of.searches.StrongWolfe(curvature=0.3), [])
    solver = of.Solver(direction, spy)
    x = solver.solve(problem.objective, problem.x0, jac=True, maxiter=steps, gtol=0, trace="x", **keywords).trace.x
    assert len(spy.suggested) == len(x) - 1 == steps, "the run restarted or ended early"
    g = np.array([problem.jac(point) for point in x])
    return Restriction(x, g, np.array(spy.suggested), np.diff(x, axis=0), np.diff(g, axis=0))


def quadratic(matrix, x0):
    matrix = np.array(matrix, float)
    return of.problems.Problem("quadratic", x0, lambda x: (0.5 * x @ matrix @ x, matrix @ x), hess=lambda x: matrix)


def assert_close(actual, expected, tolerance=1e-9):
    assert np.linalg.norm(actual - expected) <= tolerance * np.linalg.norm(expected), (actual, expected)
