"""The names under which a checkpoint holds the engine's variables.

The names on the left belong to the format, and never change. Those on the right say where this version of the
engine keeps each, and follow it. What the recovery policy keeps track of is no part of the format. It is saved as
the state of a part is, and a version that keeps something else passes it over.
"""

from enum import Enum
from typing import Any

from optframe.engine.loop import Engine

POINTS = ("point", "trial", "spare")

_EVERY_RUN = {
    "status": "status",
    "iterations": "progress.nit",
    "calls": "line.evaluator.nfev",
    "calls_at_iterate": "progress.nfev",
    "gradients": "line.evaluator.njev",
    "hessians": "line.evaluator.nhev",
    "hessians.not_finite": "line.evaluator.nonfinite_hessians",
    "calls_per_point": "line.evaluator.cost",
    "reference": "reference",
    "next": "act",
    "path_from": "line.ask",
    "path_given": "line.answered",
    "search.trials": "line.trials",
    "search.slope": "line.slope0",
    "search.value": "line.value",
    "start.f": "progress.f0",
    "start.gg": "progress.gg0",
    "start.gmax": "progress.gmax0",
    "unbounded_below": "line.floor",
    "values_fit_float32": "line.evaluator.single",
    "gradient.error": "progress.gradient_error",
    "gradient.latest_error": "line.evaluator.error",
    "gradient.below_noise": "line.evaluator.below_noise",
    "stall.found": "progress.stalled",
    "stall.gradient_noise": "progress.gradient_noise",
    "confirmed": "progress.confirmed",
    "longest_step": "line.caution",
    "saddle.curvature": "progress.curvature",
    "saddle.tested": "progress.curvature_taken",
    "start.x": "line.start",
    "noise": "line.evaluator.noise",
    "noise.at_f": "line.evaluator.noise_measured_at",
}
_VERDICT = {
    f"verdict.{name}": f"examiner.value.report.{name}"
    for name in (
        *("finding", "gain", "noise", "flat", "free", "complete"),
        *("step", "factor", "has_factor", "involved", "slopes", "slope_downhill"),
    )
}
_DIFFERENCES = {
    "differences.order": "line.evaluator.order",
    "differences.gradient": "line.evaluator.g",
    "differences.x": "line.evaluator.section.x",
    "differences.sizes": "line.evaluator.sizes",
    "differences.steps": "line.evaluator.steps",
    "differences.fits": "line.evaluator.fits",
    "differences.fit_due": "line.evaluator.fit_due",
    "differences.lowest_f": "line.evaluator.lowest",
    "differences.f_at_fit": "line.evaluator.value_at_fit",
    "differences.noisy_gradients": "line.evaluator.noisy_gradients",
    "differences.flat": "line.evaluator.flat",
    "differences.within_resolution": "line.evaluator.within_resolution",
}


def places(engine: Engine, examined: bool) -> dict[str, tuple[Any, str]]:
    """For each variable that this engine has: its name in the format, the object that holds it, and the attribute."""
    found = {}
    for name, path in (_EVERY_RUN | _DIFFERENCES | (_VERDICT if examined else {})).items():
        *owners, attribute = path.split(".")
        owner: Any = engine
        for step in owners:
            owner = getattr(owner, step, None)
        if name in _EVERY_RUN or hasattr(owner, attribute):
            found[name] = owner, attribute
    return found


def stored(value: Any) -> Any:
    """A member of an enumeration is stored by its name, as its number may be private."""
    return value.name.lower() if isinstance(value, Enum) else value
