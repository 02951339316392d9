"""Every direction × descending search × memory solves two convex problems, or is refused for a mathematical reason."""

import numpy as np
import pytest

import optframe as of
from optframe import criteria as c
from optframe import directions as d
from optframe import searches as s
from optframe.directions import betas, restarts

BETAS = [getattr(betas, name) for name in betas.__all__ if name.islower()]
RESTARTS = [restarts.Periodic(), restarts.Powell(), restarts.DaiKou(), restarts.WeakDescent()]
DIRECTIONS = [
    *(getattr(d, name)() for name in d.__all__ if not name.islower() and name != "ConjugateGradient"),
    *(d.ConjugateGradient(beta) for beta in BETAS),
    *(d.ConjugateGradient(betas.prp, rule) for rule in RESTARTS),
    d.Spectral("short"),
    d.GradientPath(scale_free=False, levels=2),
    d.MemoryGradient(steps=4),
    d.MemoryGradient(conjugate=True),
    d.MemoryGradient(steps=3, conjugate=True),
    d.NewtonSpectral(step="long"),
    d.NewtonSpectral(adaptive=False),
    d.NewtonSpectral(adaptive=False, step="long"),
    d.BFGS(initial_scaling=False),
    d.BFGS(self_scaling=True),
    d.LBFGS(diagonal_scaling=True),
]
SEARCHES = [
    *(getattr(s, name)() for name in s.__all__ if getattr(getattr(s, name), "descends", False)),
    s.ApproximateWolfe(curvature=0.2, exact_on_parabolas=True),
    s.LipschitzBounded(estimate="norms"),
    s.LipschitzBounded(bounded=False),
]
MEMORIES = [c.Monotone(), c.Window(), c.Average()]

A = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, -1.0, 2.0]])
SOLUTION = np.array([1.0, -2.0, 0.5])
START = np.array([1.6, -2.4, 1.4])


def quadratic(x):
    g = A @ (x - SOLUTION)
    return 0.5 * g @ (x - SOLUTION), g


def curved(x):
    """Convex, and not symmetric about its minimum."""
    (f, g), e = quadratic(x), x - SOLUTION
    return f + np.sum(np.expm1(e) - e), g + np.expm1(e)


PROBLEMS = [(quadratic, lambda x: A), (curved, lambda x: A + np.diag(np.exp(x - SOLUTION)))]


def may_turn_from_the_gradient(direction):
    """Whether the next direction can keep gᵀd > −c ‖g‖² however short the step, which rules out WYL's search."""
    if isinstance(direction, d.ConjugateGradient):
        return direction.beta in (betas.hs, betas.dy)
    newton = d.Newton | d.TruncatedNewton | d.NewtonSpectral | d.Dogleg | d.Steihaug | d.Lanczos | d.MoreSorensen
    return isinstance(direction, d.BFGS | d.LBFGS | d.MemoryGradient | newton)


@pytest.mark.parametrize("memory", MEMORIES, ids=of.specs.write_part)
@pytest.mark.parametrize("search", SEARCHES, ids=of.specs.write_part)
@pytest.mark.parametrize("direction", DIRECTIONS, ids=of.specs.write_part)
def test_a_combination_solves_or_is_refused(direction, search, memory):
    if isinstance(search, s.LipschitzBounded) and may_turn_from_the_gradient(direction):
        with pytest.raises(of.Incompatible, match="gᵀd ≤ −c ‖g‖²"):
            of.Solver(direction, search, memory)
        return
    solver = of.Solver(direction, search, memory)
    for objective, hessian in PROBLEMS:
        result = solver.solve(objective, START, jac=True, hess=hessian if solver.needs else None)
        assert result.success, result.message
        assert np.abs(result.x - SOLUTION).max() < 2e-6
