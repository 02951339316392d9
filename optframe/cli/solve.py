"""`optframe solve`."""

import sys
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from typer import Option

from optframe._support.naming import canonical
from optframe._support.warning import warn
from optframe.cli import inputs, output

_PICTURES = (".pdf", ".png", ".svg")


def solve(
    problem: inputs.ProblemName,
    method: Annotated[
        str | None, Option("--method", "-m", help="A preset, a spec or file.py:solver.", show_default="auto")
    ] = None,
    n: inputs.Size = None,
    x0: inputs.Start = None,
    bounds: inputs.Bounds = None,
    jac: inputs.Gradient = None,
    hess: inputs.Hessian = None,
    hess_sparsity: inputs.Sparsity = None,
    gtol: inputs.Tolerance = None,
    maxiter: inputs.MaxIterations = None,
    maxfev: inputs.MaxEvaluations = None,
    compiled: Annotated[bool, Option("--compiled", help="Run in machine code, if numba can compile it.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the run into this PDF, PNG or SVG file.")] = None,
    json: inputs.Json = False,
) -> None:
    """Minimise one function. The exit code is 0 if the run converged, and 1 if not.

    A function in a file returns f, or f and its gradient.
    """
    if method and canonical(method).startswith("scipy:"):
        raise ValueError(f"SciPy's methods are baselines: give {method!r} to `optframe compare` or `optframe bench`")
    if hess and not (method or hess_sparsity):
        warn("the default method does not use --hess; name one that does, such as --method newton")
    if plot:
        _check_picture(plot)
    # What the user's code prints must not get into the JSON.
    with redirect_stdout(sys.stderr if json else sys.stdout):
        task = inputs.read_task(problem, n, x0, jac, hess, bounds)
        task, pattern = inputs.with_sparsity(task, hess_sparsity, hess)
        task = task.jitted() if compiled else task
        with output.progress(task.name) as report:
            result = task.solve(
                inputs.read_method(method),
                hess_sparsity=pattern,
                gtol=gtol,
                maxiter=maxiter,
                maxfev=maxfev,
                compiled=compiled,
                callback=None if compiled else report,
                trace=("x" if task.x0.size == 2 else True) if plot else False,
            )
    if json:
        output.print_json(output.record(task.name, result))
    else:
        typer.echo("\n".join(output.columns(_summary(task.name, result))))
    if plot:
        from optframe.bench import plot_solve

        with redirect_stdout(sys.stderr):
            plot_solve(result, plot, task.within_bounds(), name=task.name)
    raise typer.Exit(0 if result.success else 1)


def _check_picture(path: Path) -> None:
    """Refuse before the run what would fail after it."""
    from optframe.bench.figures import NO_MATPLOTLIB

    if path.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot takes a file that ends in {' or '.join(_PICTURES)}, not {str(path)!r}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"--plot: there is no folder {str(path.parent)!r}")
    if not find_spec("matplotlib"):
        raise ImportError(NO_MATPLOTLIB)


def _summary(problem: str, result: Any) -> list[tuple[str, str]]:
    return [
        ("problem", f"{problem}, n = {result.x.size}"),
        ("method", result.method),
        *[("spec", result.spec)] * (result.spec != result.method),
        ("status", result.status.name.lower()),
        ("message", result.message),
        ("f", f"{result.fun:.12g}"),
        ("max|g|", f"{output.gradient_norm(result):.3g}"),
        ("x", np.array2string(result.x, max_line_width=200, precision=8, separator=", ", threshold=8)),
        ("iterations", str(result.nit)),
        ("evaluations", f"{result.nfev} of f, {result.njev} of the gradient, {result.nhev} of the Hessian"),
        ("restarts", str(result.restarts)),
        *[("events", output.events(result))] * bool(result.events),
    ]
