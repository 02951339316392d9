"""Count the evaluations that optframe and its peers need on CUTEst problems: 98 without bounds, and 51 with.

    pip install ".[cutest]" pycgdescent
    python benchmarks/cutest.py [--bounded] [--methods NAME ...] [--problems NAME ...] [--each] [--nudge SEED]

A method has solved a problem at the first point where it evaluates max|g| ≤ 1e-6 and f ≤ f(x0), if that takes at
most 10,000 evaluations. With bounds, the test is max|P(x − g) − x| ≤ 1e-6 inside the box, where P clips to the box.
The judge of `optframe.bench` decides so; every method's own tests are switched off.
"""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import attrs
import numpy as np

import optframe as of
from optframe import problems
from optframe.bench.baselines import NEVER, baseline
from optframe.bench.entrants import unstoppable
from optframe.bench.judge import Judge, Over, Rules, Vector
from optframe.bench.runs import Outcome

YARDSTICK = "scipy:L-BFGS-B"
PEERS = ("scipy:CG", YARDSTICK, "CG_DESCENT")
OURS = ("auto", "lbfgs", "cg", "wyl", "gradient-path", "memory-gradient", "newton-spectral")
RULES = Rules(gtol=1e-6, max_evaluations=10_000, time_limit=3600.0)
UNBOUNDED, BOUNDED = (
    json.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))["problems"]
    for name in ("cutest.json", "cutest-bounded.json")
)
KNOWN = UNBOUNDED | BOUNDED
IN_A_BOX = (YARDSTICK, "scipy:TNC", "auto", "lbfgs", "cg", "gbb")

Solved = dict[str, tuple[int, float]]  # by problem: the evaluations, and f at the end


def cg_descent(judge: Judge, x0: Vector) -> None:
    """CG_DESCENT asks for f, g or both. Each request counts as one evaluation, unless x is the same as before."""
    import pycgdescent

    latest: list[Any] = [None, None]

    def both(g: Vector, x: Vector) -> float:
        if not np.array_equal(x, latest[0]):
            latest[:] = x.copy(), judge.evaluate(x)
        f, g[:] = latest[1]
        return float(f)

    def value(x: Vector) -> float:
        return both(np.empty_like(x), x)

    def gradient(g: Vector, x: Vector) -> None:
        both(g, x)

    pycgdescent.minimize(value, x0, jac=gradient, funjac=both, tol=0.0, options={"maxit": NEVER})


def second_derivatives(judge: Judge, n: int) -> dict[str, Any]:
    """Differences of the gradient, which count as evaluations: the whole Hessian if it is small, else products."""
    latest: list[Any] = [None, None]

    def product(x: Vector, v: Vector) -> Vector:
        if not np.array_equal(x, latest[0]):
            latest[:] = x.copy(), judge.evaluate(x)[1]
        h = 1.5e-8 * (1.0 + np.linalg.norm(x)) / np.linalg.norm(v)
        difference: Vector = (judge.evaluate(x + h * v)[1] - latest[1]) / h
        return difference

    return {"hess": "2-point"} if n <= 200 else {"hessp": product}


def run(method: str, problem: problems.Problem) -> Judge:
    """One method on one problem."""
    judge, x0 = Judge(problem, RULES), problem.x0.copy()
    judge.start()
    with suppress(Over), np.errstate(all="ignore"):
        if method == "CG_DESCENT":
            cg_descent(judge, x0)
        else:
            solver = unstoppable(baseline(method) or of.get_solver(method, problem.n))
            hessian = second_derivatives(judge, problem.n) if "hessian" in solver.needs else {}
            solver.solve(judge.evaluate, x0, jac=True, bounds=problem.bounds, **hessian)
    return judge


def too_high(solved: Solved) -> list[str]:
    """The problems that were solved on a plateau or at a poorer minimum: well above the peers' lowest f."""
    return [name for name, (_, f) in solved.items() if f - KNOWN[name]["lowest_f"] > 1e-3 * max(1.0, abs(f))]


def summary(results: dict[str, Solved], names: list[str]) -> str:
    """A table in Markdown, then the exceptions by name."""
    lines = ["| method | solved | evaluations against L-BFGS-B | above the lowest f |", "|---|---|---|---|"]
    yardstick = results[YARDSTICK]
    for method, solved in results.items():
        ratios = [count / yardstick[name][0] for name, (count, _) in solved.items() if name in yardstick]
        mean = f"{geometric_mean(ratios):.2f}" if ratios else "–"
        lines.append(f"| {method} | {len(solved)} | {mean} | {len(too_high(solved))} |")
    for method, solved in results.items():
        lines.append(f"\n{method}\n  unsolved: {' '.join(name for name in names if name not in solved)}")
        lines.append(f"  above the lowest f: {' '.join(too_high(solved))}")
    return "\n".join(lines)


def counts(results: dict[str, Solved], names: list[str]) -> str:
    """Each problem's evaluations, as a table in Markdown."""
    lines = [f"| problem | n | {' | '.join(results)} |", "|---" * (len(results) + 2) + "|"]
    for name in names:
        cells = (str(solved[name][0]) if name in solved else "–" for solved in results.values())
        lines.append(f"| {name} | {KNOWN[name]['n']} | {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bounded", action="store_true", help="take the problems with bounds")
    parser.add_argument("--methods", nargs="+", help="peers, presets or specs")
    parser.add_argument("--problems", nargs="+", choices=KNOWN, metavar="NAME")
    parser.add_argument("--each", action="store_true", help="also print the evaluations on each problem")
    parser.add_argument("--nudge", type=int, metavar="SEED", help="move each start by 0.1%%, to see what is luck")
    asked = parser.parse_args()
    asked.methods = asked.methods or (IN_A_BOX if asked.bounded else PEERS + OURS)
    asked.problems = asked.problems or list(BOUNDED if asked.bounded else UNBOUNDED)
    methods = asked.methods if YARDSTICK in asked.methods else [YARDSTICK, *asked.methods]
    results: dict[str, Solved] = {method: {} for method in methods}
    for done, name in enumerate(asked.problems, 1):
        print(f"{done}/{len(asked.problems)} {name}", file=sys.stderr, flush=True)
        problem = problems.get(f"cutest:{name}")
        if asked.nudge is not None:
            noise = np.random.default_rng(asked.nudge).standard_normal(problem.n)
            problem = attrs.evolve(problem, x0=problem.x0 * (1.0 + 1e-3 * noise))
        for method, solved in results.items():
            judge = run(method, problem)
            if judge.outcome is Outcome.SOLVED and judge.f is not None:
                solved[name] = judge.evaluations, judge.f
    print(summary(results, asked.problems))
    if asked.each:
        print(f"\n{counts(results, asked.problems)}")


if __name__ == "__main__":
    main()
