"""The names under which a checkpoint holds the engine's variables.

The names on the left belong to the format, and never change. Those on the right say where this version of the
engine keeps each, and follow it.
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
    "path_from": "ask",
    "path_given": "answered",
    "search.trials": "line.trials",
    "search.slope": "line.slope0",
    "search.value": "line.value",
    "start.gg": "progress.gg0",
    "start.gmax": "progress.gmax0",
    "unbounded_below": "line.floor",
    "values_fit_float32": "line.evaluator.single",
    "gradient.error": "progress.gradient_error",
    "gradient.latest_error": "line.evaluator.error",
    "gradient.below_noise": "line.evaluator.below_noise",
    "stall.found": "progress.stalled",
    "stall.gradient_noise": "progress.gradient_noise",
    "confirmation.confirmed": "progress.confirmed",
    "confirmation.in_use": "progress.confirming",
    "confirmation.caution": "line.caution",
    "saddle.curvature": "progress.curvature",
    "saddle.tested": "progress.curvature_taken",
    "start.x": "line.start",
    "noise": "line.evaluator.noise",
    "noise.at_f": "line.evaluator.noise_measured_at",
}
_CONFIRMATION, _DIAGNOSIS = "recovery_state.confirmation", "recovery_state.confirmation.diagnosis"
_RESCUE = {
    "lowest.f": "recovery_state.lowest_f",
    "lowest.gg": "recovery_state.lowest_gg",
    "lowest.reference": "recovery_state.lowest_reference",
    "steps.without_low": "recovery_state.idle",
    "steps.without_curvature": "recovery_state.concave",
    "start.f": f"{_CONFIRMATION}.first_f",
    "confirmation.signs": f"{_CONFIRMATION}.signs",
    "confirmation.failures": f"{_CONFIRMATION}.failures",
    "confirmation.misses": f"{_CONFIRMATION}.misses",
    "confirmation.patience": f"{_CONFIRMATION}.patience",
    "confirmation.examined": f"{_CONFIRMATION}.examined",
    "confirmation.closing": f"{_CONFIRMATION}.closing",
    "confirmation.hopeless_gain": f"{_CONFIRMATION}.hopeless",
    "confirmation.retreats": f"{_CONFIRMATION}.retreats",
    "confirmation.plateau": f"{_CONFIRMATION}.plateau",
    "trend.due": f"{_CONFIRMATION}.trend.due",
    "trend.f": f"{_CONFIRMATION}.trend.f",
    "trend.gain": f"{_CONFIRMATION}.trend.gain",
    "trend.fading": f"{_CONFIRMATION}.trend.fading",
    "examination.finding": f"{_DIAGNOSIS}.finding",
    "examination.creeps": f"{_DIAGNOSIS}.creeps",
    "examination.gain": f"{_DIAGNOSIS}.gain",
    "examination.noise": f"{_DIAGNOSIS}.noise",
    "examination.loose": f"{_DIAGNOSIS}.inspection.loose",
    "examination.degenerate": f"{_DIAGNOSIS}.inspection.degenerate",
    "examination.step": f"{_DIAGNOSIS}.model.step",
    "examination.concave": f"{_DIAGNOSIS}.model.concave",
    "examination.regular": f"{_DIAGNOSIS}.model.regular",
    "examination.measured_gradient": f"{_DIAGNOSIS}.blame.measured",
    "examination.wrong_entries": f"{_DIAGNOSIS}.blame.entries",
    "examination.measured_slope": f"{_DIAGNOSIS}.blame.slope",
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


def places(engine: Engine) -> dict[str, tuple[Any, str]]:
    """For each variable that this engine has: its name in the format, the object that holds it, and the attribute."""
    found = {}
    for name, path in (_EVERY_RUN | _RESCUE | _DIFFERENCES).items():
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
