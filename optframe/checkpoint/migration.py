"""Headers of older formats, rewritten in the present one."""

from collections import defaultdict
from functools import reduce
from typing import Any

import numpy as np

from optframe.status import Status

_AS_MADE = {"given": True}  # The node for a variable that keeps the value which a new run gives it.

# Format 1 held the engine's objects whole. This is where it kept each variable of format 2.
_IN_FORMAT_1 = {
    "iterations": "engine.progress.nit",
    "calls": "evaluator.nfev",
    "calls_at_iterate": "engine.progress.nfev",
    "gradients": "evaluator.njev",
    "hessians": "evaluator.nhev",
    "calls_per_point": "evaluator.cost",
    "reference": "engine.line.reference",
    "path_given": "engine.aimed",
    "search.trials": "engine.line.trials",
    "search.slope": "engine.line.slope0",
    "search.value": "engine.line.value",
    "start.gg": "engine.progress.gg0",
    "start.gmax": "engine.progress.gmax0",
    "unbounded_below": "engine.line.floor",
    "values_fit_float32": "evaluator.single",
    "gradient.error": "engine.progress.gradient_error",
    "gradient.latest_error": "evaluator.error",
    "gradient.below_noise": "evaluator.drowned",
    "stall.found": "engine.progress.stalled",
    "stall.gradient_noise": "engine.progress.gradient_noise",
    "examination.measured_slope": "engine.diagnosis.measured",
    "start.f": "engine.lowest_f",
    "lowest.f": "engine.lowest_f",
    "lowest.gg": "engine.lowest_gg",
    "lowest.reference": "engine.lowest_reference",
    "steps.without_low": "engine.idle",
    "steps.without_curvature": "engine.concave",
}
_DIFFERENCES_IN_FORMAT_1 = {
    "differences.order": "evaluator.order",
    "differences.gradient": "evaluator.g",
    "differences.x": "evaluator.shifted",
    "differences.steps": "evaluator.steps",
    "differences.fits": "evaluator.fits",
    "differences.fit_due": "evaluator.fit_due",
    "differences.lowest_f": "evaluator.lowest",
    "differences.f_at_fit": "evaluator.value_at_fit",
    "differences.noisy_gradients": "evaluator.murky",
    "differences.flat": "evaluator.flat",
    "differences.within_resolution": "evaluator.futile",
}


# Formats 2 and 3 named what the recovery policy kept track of. These are the variables that it still has.
_RECOVERY_IN_FORMAT_3 = {
    "lowest_f": "lowest.f",
    "lowest_gg": "lowest.gg",
    "lowest_reference": "lowest.reference",
    "idle": "steps.without_low",
    "concave": "steps.without_curvature",
    "retreats": "confirmation.retreats",
    "plateau": "confirmation.plateau",
}


def migrated(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """The header in format 4. Any arrays that it then names are added."""
    if header["version"] == 4:
        return header
    if header["version"] == 1:
        header = _from_format_1(header)
    if "saddle.tested" not in header["run"]:
        _add_saddles(header)
    header["run"].setdefault("hessians.not_finite", _AS_MADE)
    _from_format_3(header, arrays)
    return header if header["version"] == 3 else header | {"bounded": False}


def _from_format_3(header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Format 3 is format 2 with bounds and the test for saddles. Neither counted flat directions."""
    run = header["run"]
    kept = {name: run[old] for name, old in _RECOVERY_IN_FORMAT_3.items() if old in run}
    header["objects"]["recovery"] = {"object": "", "fields": kept}
    run.setdefault("start.f", _AS_MADE)
    run |= {"next": "search", "confirmed": run["confirmation.confirmed"], "longest_step": run["confirmation.caution"]}
    if run["path_from"] == "detour":  # The point is examined again, for the step that was to follow.
        run |= {"next": "examine", "path_from": "revise" if run["iterations"] else "begin"}
    if run.get("examination.finding", "nothing") == "nothing":
        return
    run |= {f"verdict.{name}": _AS_MADE for name in ("complete", "step", "factor", "has_factor", "involved", "slopes")}
    run |= {f"verdict.{name}": run[f"examination.{name}"] for name in ("finding", "gain", "noise")}
    flat = -1 if run["examination.degenerate"] is True else 0
    run |= {"verdict.flat": flat, "verdict.free": 1, "verdict.slope_downhill": run["examination.measured_slope"]}
    if run["verdict.finding"] != "wrong_gradient":
        run["verdict.involved"] = run["examination.loose"]
    elif (slopes := arrays.get("examination.measured_gradient", np.zeros(0))).size:
        arrays["verdict.involved"], arrays["verdict.slopes"] = np.isfinite(slopes) * 1.0, np.nan_to_num(slopes)
        run |= {name: {"array": name} for name in ("verdict.involved", "verdict.slopes")}


def _add_saddles(header: dict[str, Any]) -> None:
    """No such test was made yet, and the rays of the Newton directions had no curvature."""
    header["run"] |= {"saddle.curvature": _AS_MADE, "saddle.tested": _AS_MADE}
    state = header["objects"]["direction"]
    if state.get("object") in ("_Shift", "_Krylov", "_Mix") and state["fields"]["path"].get("object") == "Ray":
        state["fields"]["path"]["object"] = "NewtonRay"
        state["fields"]["path"]["fields"]["curvature"] = 0.0


def _from_format_1(header: dict[str, Any]) -> dict[str, Any]:
    """Format 1 counted no events, so they count from the resumption."""
    objects = header["objects"]

    def at(path: str) -> Any:
        root, *names = path.split(".")
        return reduce(lambda node, name: node["fields"][name], names, objects[root])

    places = _IN_FORMAT_1 | (_DIFFERENCES_IN_FORMAT_1 if header["gradient"] == "differences" else {})
    run = defaultdict(lambda: _AS_MADE, {name: at(path) for name, path in places.items()})
    blamed = at("engine.status") == Status.WRONG_GRADIENT
    run["examination.finding"] = "wrong_gradient" if blamed else "nothing"
    if "hy" in objects["direction"].get("fields", ()) and objects["direction"]["object"] == "_Inverse":
        objects["direction"]["fields"] |= {"unexplored": _AS_MADE, "gamma": 0.0}
    run["status"] = Status(at("engine.status")).name.lower()
    run["best"] = at("engine.line.best")["same"]
    if not at("engine.fresh"):
        run["path_from"] = "propose"
    elif at("engine.revised"):
        run["path_from"] = "revise"
    else:
        run["path_from"] = "restart" if at("engine.begun") else "begin"
    kept = {name: node for name, node in objects.items() if name not in ("engine", "evaluator")}
    return header | {
        "parts": header["parts"] | {"recovery": "rescue"},
        "objects": kept | {"path": at("engine.line.path")},
        "run": run,
        "events": {},
    }
