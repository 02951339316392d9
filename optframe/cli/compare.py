"""`optframe compare`."""

import sys
import textwrap
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer
from typer import Option

import optframe as of
from optframe._support.loading import user_frame
from optframe._support.naming import canonical
from optframe.cli import inputs, output
from optframe.cli.advice import errors_with_flags

_PAPERS = ("gradient-path", "newton-spectral", "memory-gradient", "wyl")
_HEADING = ("method", "status", "iterations", "f calls", "gradients", "Hessians", "f", "max|g|", "restarts")
_COUNTS = ("nit", "nfev", "njev", "nhev")
_FLAG = "‡"
_FLAG_NOTE = (
    f"{_FLAG} lives on restarts: it was restarted so often that its counts say little about the method as written. "
    "Add 'strict' to its spec to stop at the first failure."
)


def compare(
    problem: inputs.ProblemName,
    method: Annotated[
        list[str] | None,
        Option(
            "--method",
            "-m",
            help="A preset, a spec, a grid, scipy:NAME or file.py:solver. May be repeated.",
            show_default=", ".join(_PAPERS),
        ),
    ] = None,
    n: inputs.Size = None,
    x0: inputs.Start = None,
    bounds: inputs.Bounds = None,
    jac: inputs.Gradient = None,
    hess: inputs.Hessian = None,
    gtol: inputs.Tolerance = None,
    maxiter: inputs.MaxIterations = None,
    maxfev: inputs.MaxEvaluations = None,
    json: inputs.Json = False,
) -> None:
    """Run several methods on one problem, and print a table.

    A method that cannot take the problem is listed with the reason. The exit code is 0 if every method that
    ran converged, and 1 if not.
    """
    results, refusals = {}, {}
    with redirect_stdout(sys.stderr if json else sys.stdout):
        task = inputs.read_task(problem, n, x0, jac, hess, bounds)
        for label, solver in _solvers(method or list(_PAPERS), task.x0.size).items():
            try:
                with output.progress(label) as report:
                    results[label] = _run(solver, task, report, gtol=gtol, maxiter=maxiter, maxfev=maxfev)
            except ValueError as error:
                if user_frame(error):
                    raise
                refusals[label] = error
    if not results:
        raise next(iter(refusals.values()))
    if json:
        records = [output.record(task.name, result) | {"method": label} for label, result in results.items()]
        output.print_json(records)
    else:
        rows = [_row(label, result) for label, result in results.items()]
        title = output.columns([[f"{task.name}, n = {task.x0.size}"]])
        typer.echo("\n".join([*title, "", *output.columns([_HEADING, *rows], right=range(2, len(_HEADING)))]))
        if notes := _notes(results):
            typer.echo("\n".join(["", *notes]))
    for line in output.columns([[f"{label} did not run: {error}"] for label, error in refusals.items()]):
        typer.echo(line, err=True)
    raise typer.Exit(0 if all(result.success for result in results.values()) else 1)


def _solvers(texts: list[str], n: int) -> dict[str, Any]:
    """Each solver by its label. All are built before any runs, so that a misspelling costs no time."""
    solvers: dict[str, Any] = {}
    for text in texts:
        if "{" in text:
            solvers |= {solver.spec: solver for solver in of.expand(text)}
        else:
            with errors_with_flags():
                solvers[text] = _baseline(text) or of.get_solver(inputs.read_method(text), n)
    return solvers


def _baseline(text: str) -> Any:
    if not canonical(text).startswith("scipy") or ".py:" in text:  # The bench need not be loaded to see that.
        return None
    from optframe.bench.baselines import baseline

    return baseline(text)


def _run(solver: Any, task: inputs.Task, report: Callable[..., None], **limits: Any) -> Any:
    if isinstance(solver, of.Solver):
        return task.solve(solver, callback=report, **limits)
    from optframe.cli import peers

    with errors_with_flags():
        return peers.solve(solver, task, report, **limits)


def _row(label: str, result: Any) -> list[str]:
    counts = [str(result[count]) for count in _COUNTS]
    return [
        label,
        result.status.name.lower(),
        *counts,
        f"{result.fun:.6g}",
        f"{output.gradient_norm(result):.1e}",
        "–" if result.restarts is None else f"{result.restarts}{_FLAG * output.is_flagged(result)}",
    ]


def _unexplained(result: Any) -> bool:
    """Whether the status says only that the run ended, as it does when SciPy gives up."""
    return result.status is of.Status.STOPPED


def _notes(results: dict[str, Any]) -> list[str]:
    """The lines beneath the table: each method's interventions, and what the flag means."""
    events = [[f"Events of {label}: {output.events(result)}"] for label, result in results.items() if result.events]
    flagged = any(map(output.is_flagged, results.values()))
    stopped = [[f"{label} stopped: {result.message}"] for label, result in results.items() if _unexplained(result)]
    return output.columns(events + stopped) + textwrap.wrap(_FLAG_NOTE * flagged, output.PROSE_WIDTH)
