"""The keywords and SciPy's `options`, as changes to a solver's parts."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import attrs

from optframe._support.naming import unknown
from optframe._support.warning import warn
from optframe.compat.names import OPTIONS, PARAMETERS
from optframe.contracts import Direction, Either, Search, Stop, alternatives
from optframe.criteria import (
    Evaluations,
    GradientNorm,
    Iterations,
    SmallDecrease,
    SmallStep,
    Stationary,
    Time,
)
from optframe.parameters import LARGEST_COUNT, Interval

_TOLERANCE = Interval(0, math.inf, "[")
_POSITIVE = Interval(0, math.inf)
WORKERS = Interval(1, 4096, "[]", whole=True)  # threads or processes; more is surely a slip
_NUMBERS = {
    "gtol": _TOLERANCE,
    "ftol": _TOLERANCE,
    "xtol": _TOLERANCE,
    "xrtol": _TOLERANCE,
    "maxiter": Interval(0, math.inf, "[", whole=True),
    "maxfev": Interval(1, math.inf, "[", whole=True),
    "maxls": Interval(1, 1e9, "[]", whole=True),
    "maxtime": _POSITIVE,
    "eps": _POSITIVE,
}
KNOWN = (*_NUMBERS, *OPTIONS, *PARAMETERS, "norm", "disp", "iprint", "return_all", "workers")


@attrs.frozen
class Settings:
    """What options say beyond the parts."""

    max_trials: int = 250  # in one search: enough to halve a step from 1 to 1e-75
    difference_step: float = 0.0  # relative; zero leaves it to the evaluator
    display: bool = False
    keep_iterates: bool = False
    workers: Any = 1


def gather(options: Mapping[str, Any] | None, tol: Any = None, **keywords: Any) -> dict[str, Any]:
    """The options and the keywords that are not None, checked, each under one name."""
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"options must be a dict, not {options!r:.60}")
    gathered: dict[str, Any] = {}
    for given, value in (*(options or {}).items(), *keywords.items()):
        if value is None:
            continue
        if given not in KNOWN:
            raise ValueError(unknown("option", given, KNOWN))
        name = OPTIONS.get(given, given)
        if name in ("maxiter", "maxfev") and isinstance(value, int | float) and value > LARGEST_COUNT:
            value = LARGEST_COUNT
        if name in _NUMBERS:
            value = _NUMBERS[name].convert(value, given)
        if gathered.setdefault(name, value) is not value and gathered[name] != value:
            raise ValueError(f"{name} is given twice, as {gathered[name]!r} and as {value!r}")
    if tol is not None:
        gathered.setdefault("gtol", _TOLERANCE.convert(tol, "tol"))
    return gathered


def settings(options: Mapping[str, Any]) -> Settings:
    """The settings that gathered options ask for."""
    workers = options.get("workers", 1)
    if not callable(workers) and workers != -1:
        workers = WORKERS.convert(workers, "workers, unless it is a map or -1 for one a core,")
    display = bool(options.get("disp", options.get("iprint", -1) >= 0))
    trials = options.get("maxls", Settings().max_trials)
    return Settings(trials, options.get("eps", 0.0), display, bool(options.get("return_all")), workers)


def with_parameters(direction: Direction, search: Search, options: Mapping[str, Any]) -> tuple[Direction, Search]:
    """The two parts with the parameters that gathered options name."""
    parts: list[Any] = [direction, search]
    changes: list[dict[str, Any]] = [{}, {}]
    for option in options.keys() & PARAMETERS.keys():
        name = PARAMETERS[option]
        for part, change in zip(parts, changes, strict=True):
            if hasattr(part, name):
                change[name] = options[option]
                break
        else:
            warn(f"the option {option} has no effect: no part of this method has `{name}`")
    direction, search = (
        part.replace(**change) if change else part for part, change in zip(parts, changes, strict=True)
    )
    return direction, search


def with_limits(stop: Stop, options: Mapping[str, Any]) -> Stop:
    """The stop criterion, where each tolerance or limit among gathered options replaces any of its kind."""
    criteria = list(alternatives(stop))

    def put(criterion: Stop, *kinds: type) -> None:
        places = [i for i, held in enumerate(criteria) if isinstance(held, kinds or type(criterion))]
        for i in reversed(places):
            del criteria[i]
        criteria.insert(places[0] if places else len(criteria), criterion)

    if "gtol" in options:
        put(GradientNorm(options["gtol"]), GradientNorm, Stationary)
    if "norm" in options:
        if options["norm"] not in (2, math.inf):
            raise ValueError(f"norm must be 2 or inf, not {options['norm']!r}")
        euclidean = bool(options["norm"] == 2)
        criteria = [c.replace(euclidean=euclidean) if isinstance(c, GradientNorm | Stationary) else c for c in criteria]
    if options.get("ftol"):
        put(SmallDecrease(options["ftol"]))
    if options.get("xtol") or options.get("xrtol"):
        put(SmallStep(options.get("xtol") or options["xrtol"], relative=not options.get("xtol")))
    for name, kind in (("maxiter", Iterations), ("maxfev", Evaluations), ("maxtime", Time)):
        if name in options:
            put(kind(options[name]))
    return reduce(Either, criteria)
