"""Count the evaluations that methods with exact second derivatives need on CUTEst, beside SciPy's of the same names.

    pip install ".[cutest]"
    python benchmarks/trust_regions.py [--methods NAME ...] [--problems NAME ...] [--largest N] [--each] [--keep FILE]

A method has solved a problem at the first point where it evaluates max|g| ≤ 1e-6 and f ≤ f(x0), if that takes at most
10,000 evaluations of (f, g), 100,000 products with the Hessian and a minute of processor time. Every method's own tests
are switched off. JAX gives the products, and the matrix. A method that works on a matrix runs where n ≤ 502.
"""

import argparse
import json
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

import optframe as of
from optframe import problems
from optframe.bench.baselines import NEVER
from optframe.bench.entrants import unstoppable
from optframe.bench.judge import Judge, Over, Rules, Vector
from optframe.bench.markup import Table
from optframe.bench.runs import Outcome
from optframe.problems._cutest import _definition

BY_MATRIX, BY_PRODUCTS = ("dogleg", "trust-exact", "trust-sr1"), ("trust-ncg", "trust-krylov")
PEER = "scipy:"
METHODS = [prefix + name for name in BY_MATRIX + BY_PRODUCTS for prefix in (PEER, "")]
RULES = Rules(gtol=1e-6, max_evaluations=10_000, time_limit=3600.0)
MOST_PRODUCTS = 100_000
LARGEST_MATRIX = 502  # The next problem has 1,024 variables, and most beyond it have 5,000.
SECONDS = 60.0  # of processor time, as SciPy's subproblems can loop without a call
KNOWN = json.loads(Path(__file__).with_name("cutest.json").read_text(encoding="utf-8"))["problems"]


class Cost(NamedTuple):
    """Of a run that solved its problem."""

    evaluations: int
    hessians: int  # matrices or products
    f: float


Results = dict[str, dict[str, Cost | None]]  # by method and problem


def second_derivatives(name: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The Hessian of a problem, and its product with a vector."""
    source = _definition(name)()
    shape, args = np.shape(source.y0), source.args
    gradient = jax.grad(lambda x: source.objective(x.reshape(shape), args))
    return jax.jit(jax.jacfwd(gradient)), jax.jit(lambda x, v: jax.jvp(gradient, (x,), (v,))[1])


def family(method: str) -> str:
    """The preset that a method starts from."""
    return method.removeprefix(PEER).replace("(", " ").split()[0]


def run(method: str, problem: problems.Problem, matrix: Callable[..., Any], product: Callable[..., Any]) -> Cost | None:
    """One method on one problem. Those of neither list get the matrix where it is small, and else the products."""
    judge = Judge(problem, RULES)

    def counted(function: Callable[..., Any]) -> Callable[..., Vector]:
        def call(*vectors: Vector) -> Vector:
            judge.hessians += 1
            if judge.hessians > MOST_PRODUCTS:
                raise Over
            return np.array(function(*vectors))

        return call

    by_products = family(method) in (*BY_PRODUCTS, "newton-cg") or problem.n > LARGEST_MATRIX
    given: dict[str, Any] = {"hessp": counted(product)} if by_products else {"hess": counted(matrix)}
    judge.start()
    signal.signal(signal.SIGVTALRM, lambda *_: interrupt(f"  {method} ran out of time on {problem.name}"))
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS, SECONDS)  # It repeats, in case a finaliser swallows the first.
    with suppress(Over), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if method.startswith(PEER):
            scipy_solve(family(method), judge, problem.x0.copy(), given)
        else:
            unstoppable(of.get_solver(method)).solve(judge.evaluate, problem.x0.copy(), jac=True, **given)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return Cost(judge.evaluations, judge.hessians, judge.f or 0.0) if judge.outcome is Outcome.SOLVED else None


def interrupt(message: str) -> None:
    print(message, file=sys.stderr)
    raise Over


def scipy_solve(name: str, judge: Judge, x0: Vector, given: dict[str, Any]) -> None:
    """SciPy has no `trust-sr1`. The nearest is its `trust-ncg` with `hess=SR1()`."""
    if name == "trust-sr1":
        name, given = "trust-ncg", {"hess": optimize.SR1()}
    with suppress(ValueError):  # It raises at a Hessian or a step that is not finite.
        optimize.minimize(judge.evaluate, x0, jac=True, method=name, options={"gtol": 0.0, "maxiter": NEVER}, **given)


def summary(results: Results) -> str:
    """Each method against SciPy's of its name, over the problems that both solved; then the exceptions by name."""
    rows, notes = [], []
    for method, costs in results.items():
        solved = {name: cost for name, cost in costs.items() if cost}
        peer = results.get(PEER + family(method), {})
        pairs = [(cost, theirs) for name, cost in solved.items() if (theirs := peer.get(name))]
        evaluations = [ours.evaluations / theirs.evaluations for ours, theirs in pairs]
        hessians = [ours.hessians / theirs.hessians for ours, theirs in pairs if ours.hessians and theirs.hessians]
        means = [f"{geometric_mean(ratios):.2f}" if ratios else "–" for ratios in (evaluations, hessians)]
        high = [name for name, (*_, f) in solved.items() if f - KNOWN[name]["lowest_f"] > 1e-3 * max(1.0, abs(f))]
        rows.append([method, f"{len(solved)} of {len(costs)}", *means, str(len(high))])
        unsolved = " ".join(name for name in costs if name not in solved)
        notes.append(f"{method}\n  unsolved: {unsolved}\n  above the lowest f: {' '.join(high)}")
    heading = ["method", "solved", "evaluations", "Hessians or products", "above the lowest f"]
    return "\n".join([Table(heading, rows).markdown(), *notes])


def counts(results: Results, names: list[str]) -> str:
    """Each problem's evaluations and, after a stroke, its Hessians or products."""

    def cell(costs: dict[str, Cost | None], name: str) -> str:
        return f"{cost.evaluations}/{cost.hessians}" if (cost := costs.get(name)) else "–" * (name in costs)

    rows = [[name, str(KNOWN[name]["n"]), *(cell(costs, name) for costs in results.values())] for name in names]
    return Table(["problem", "n", *results], rows).markdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--methods", nargs="+", default=METHODS, help="peers, presets or specs")
    parser.add_argument("--problems", nargs="+", default=list(KNOWN), choices=KNOWN, metavar="NAME")
    parser.add_argument("--largest", type=int, default=10_000, metavar="N", help="leave out the larger problems")
    parser.add_argument("--each", action="store_true", help="also print the counts on each problem")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="record each run there, and repeat none that it has")
    asked = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    lines = asked.keep.read_text("utf-8").splitlines() if asked.keep and asked.keep.exists() else []
    kept = {(method, name): cost and Cost(*cost) for method, name, cost in map(json.loads, lines)}
    names = [name for name in asked.problems if KNOWN[name]["n"] <= asked.largest]
    results: Results = {method: {} for method in asked.methods}
    for name in names:
        methods = [each for each in results if family(each) not in BY_MATRIX or KNOWN[name]["n"] <= LARGEST_MATRIX]
        if missing := [method for method in methods if (method, name) not in kept]:
            print(name, file=sys.stderr, flush=True)
            problem, derivatives = problems.get(f"cutest:{name}"), second_derivatives(name)
            for method in missing:
                kept[method, name] = run(method, problem, *derivatives)
                if asked.keep:
                    with asked.keep.open("a", encoding="utf-8") as file:
                        print(json.dumps([method, name, kept[method, name]]), file=file)
        for method in methods:
            results[method][name] = kept[method, name]
    print(summary(results))
    if asked.each:
        print(f"\n{counts(results, names)}")


if __name__ == "__main__":
    main()
