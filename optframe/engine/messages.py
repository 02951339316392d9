"""Why a run ended, in words, with what to try."""

import math

from optframe.contracts import Part
from optframe.engine.events import Event, lives_on_restarts, restarts_among
from optframe.engine.loop import Engine, Parts
from optframe.specs import write_part
from optframe.status import Status

_ADVICE = {
    Status.ITERATION_LIMIT: "Raise maxiter, rescale the variables or try another method.",
    Status.EVALUATION_LIMIT: "Raise maxfev; an exact gradient needs far fewer than differences do.",
    Status.TIME_LIMIT: "Allow more time, or try a faster method.",
}
_RESTART_CAUSES = {
    Event.UPHILL_RESTART: "a path that did not go downhill",
    Event.NONFINITE_RESTART: "a path that was not finite",
    Event.SEARCH_RESTART: "a search that failed",
}


def explain(engine: Engine, parts: Parts, counts: list[int] | None) -> str:
    """The message for a run of these parts, with these counts of events if it had any."""
    if counts is None:
        return _ending(engine, parts)
    restarts, nit = restarts_among(counts), engine.progress.nit
    if not (counts[Event.NONFINITE_RESTART] or lives_on_restarts(restarts, nit)):
        return _ending(engine, parts)
    causes = ", ".join(f"{counts[event]} after {cause}" for event, cause in _RESTART_CAUSES.items() if counts[event])
    return (
        f"{_ending(engine, parts)} This was not the method as written: the direction {_name(parts.direction)} was "
        f"restarted in {restarts} of {nit} iterations ({causes}). Add 'strict' to the spec to stop at the first."
    )


def _name(part: Part) -> str:
    return write_part(part).partition("(")[0].strip("<>")


def _ending(engine: Engine, parts: Parts) -> str:
    status, line, point = engine.status, engine.line, engine.answer()
    f, gmax, when = point.f, point.gmax, engine.progress.nit + 1
    match status:
        case Status.CONVERGED if gmax == 0.0 and not engine.line.evaluator.nhev:
            return "Converged: the gradient is zero."
        case Status.CONVERGED if engine.progress.stalled and gmax:
            return f"Converged as far as rounding allows: no step can improve on max|g| = {gmax:.3g}."
        case Status.CONVERGED:
            return f"Converged: {engine.stop.describe(status)}."
        case Status.RUNNING:
            return "The run has not ended."
        case Status.NONFINITE_START:
            what = f"f(x0) is {f}" if not math.isfinite(f) else "the gradient at x0 is not, or its square overflows"
            return f"The start is not finite: {what}. Start inside the domain of f, or rescale it."
        case Status.UNBOUNDED:
            return f"f is unbounded below, it seems: it fell to {f:.3g}. Check its sign, or add the missing penalty."
        case Status.WRONG_GRADIENT:
            found = engine.diagnosis
            return (
                f"The gradient does not match f: along −g the measured slope is {found.measured:.6g}, but the gradient "
                f"claims {found.claimed:.6g}. Find the wrong entries with optframe.check_gradient; if there are none, "
                "f is not smooth here."
            )
        case Status.DOMAIN_EDGE:
            return (
                f"Stopped at the edge of the domain, with max|g| = {gmax:.3g}: f or its gradient is not finite just "
                "downhill. Change the variables so that f is defined everywhere, or use a solver with bounds."
            )
        case Status.STALLED if gmax == 0.0 and not engine.progress.gradient_error:
            return (
                f"Stalled where the gradient is zero: the direction {_name(parts.direction)} has no way on from here, "
                f"and it is not true that {engine.stop.describe(Status.CONVERGED)}."
            )
        case Status.STALLED:
            return (
                f"Stalled at max|g| = {gmax:.3g}: rounding, noise or a kink in f leaves the search no acceptable step. "
                "If that is near enough, raise gtol; else give an exact float64 gradient (optframe.check_gradient "
                "tests it), rescale the variables, or use the 'approximate-wolfe' search."
            )
        case Status.NOT_DOWNHILL:
            return (
                f"In iteration {when} the direction {_name(parts.direction)} gave a path that does not go downhill: "
                f"its slope is {line.slope0:.3g}. The search {_name(parts.search)} needs one that does."
            )
        case Status.NONFINITE_PATH:
            return (
                f"In iteration {when} the direction {_name(parts.direction)} gave a path that is not finite: its slope "
                f"is {line.slope0}. Look for a division by zero or an overflow in its formula."
            )
        case Status.SEARCH_FAILED:
            last = "" if line.value < math.inf or not line.trials else ", at the last of which f or g was not finite"
            return (
                f"In iteration {when} the search {_name(parts.search)} found no step along the path of the direction "
                f"{_name(parts.direction)}, with max|g| = {gmax:.3g}. Its trials numbered {line.trials}{last}."
            )
        case Status.CALLBACK:
            return "Stopped by the callback, which raised StopIteration."
    cause = engine.stop.describe(status) or status.name.lower().replace("_", " ")
    return f"Not converged: {cause}, with max|g| = {gmax:.3g}. {_ADVICE.get(status, '')}".rstrip()
