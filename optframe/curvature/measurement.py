"""The curvature of f at a point, as users get it."""

from math import inf, isfinite, nan
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.curvature.axes import probe_axes
from optframe.curvature.judge import hessian, judge
from optframe.curvature.measure import measure
from optframe.curvature.probes import Gauge, Shape
from optframe.curvature.sampler import Sampler, Site
from optframe.curvature.survey import NEVER_WHOLE, Survey, sketch, survey_axes
from optframe.curvature.tolerance import REACH
from optframe.objective.evaluator import Evaluator
from optframe.objective.section import TINY

_MOST_BY_VALUES = 200  # Without a gradient, the Hessian of so many variables takes 40,000 calls.
_RESOLVED = 1e-14  # of |f|: the least change that probes are to resolve, however little noise there is


@attrs.frozen(eq=False, repr=False)
class Curvature:
    """What `optframe.curvature` measured. The matrices follow the flattened x, whose entries `names` lists."""

    hessian: Vector | None  # NaN in the row and column of a fixed variable; None unless `complete`
    noise: float  # the deviation of one value of f from a smooth function
    gain: float  # ½ gᵀ|H|⁻¹g within the bounds: how much f can still fall; a bound from below unless `complete`
    flat: int  # the number of directions without curvature; those that were found, unless `complete`
    complete: bool  # every direction was measured
    flat_directions: Vector  # as rows of length one
    names: tuple[str, ...]  # of the variables; empty unless `complete`
    nfev: int  # the calls of `fun`

    def __repr__(self) -> str:
        some = "" if self.complete else ", in some directions only"
        flat = f"{self.flat} flat direction{'s' * (self.flat != 1)}"
        return f"<Curvature: gain {self.gain:.2g}, noise {self.noise:.1g}, {flat}{some}; {self.nfev} calls>"


def measure_curvature(evaluator: Evaluator, x: Vector, name: Any) -> Curvature:
    """At a point in the evaluator's box. `name` gives that of each variable."""
    f, g = evaluator.evaluate(x, inf if evaluator.exact else -inf)
    if not isfinite(f) or np.isnan(g).any():
        raise ValueError(
            f"{f'f is {f}' if not isfinite(f) else 'the gradient is NaN'} at x, so f has no curvature there"
        )
    sampler = Sampler(evaluator, Site(x, f, g.copy() if g.size else np.zeros(x.size), x, f, 0), inf)
    whole = x.size <= (NEVER_WHOLE if evaluator.exact else _MOST_BY_VALUES)
    with np.errstate(all="ignore"):
        noise = sampler.noise()
        gauge = Gauge(sampler, evaluator.exact, noise, max(noise, _RESOLVED * abs(f)), REACH * sampler.site.sizes)
        survey = _survey(gauge, whole)
        for probe in survey.probes:
            if probe.shape is Shape.EDGE:
                along = name(int(np.flatnonzero(probe.step)[0])) if whole else "some direction"
                raise ValueError(f"f is not finite just beside x, along {along}; give bounds within which it is")
        model = measure(survey.gauge, survey.probes)
        gain = judge(model, sampler.lower - x, sampler.upper - x).gain
        flats = model.floor[model.rows(Shape.FLAT, Shape.HIGHER)]
        matrix = None
        if whole:
            matrix = np.full((x.size, x.size), nan)
            matrix[np.ix_(survey.free, survey.free)] = hessian(model, survey.free, survey.units)
    directions = flats / np.hypot.reduce(flats, axis=1, keepdims=True)
    names = tuple(map(name, range(x.size * whole)))
    return Curvature(matrix, noise if noise > TINY else 0.0, gain, len(flats), whole, directions, names, evaluator.nfev)


def _survey(gauge: Gauge, whole: bool) -> Survey:
    if whole:
        return survey_axes(gauge, probe_axes(gauge), holds=False)
    survey = sketch(gauge)
    assert survey is not None
    return survey
