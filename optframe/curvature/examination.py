"""The verdict on a point: measure f beside it, judge the model, and explore where that is no parabola.

It trusts as much as turns out to be sound: first f and g as they come, then g with the noise in f measured, and at
last the values alone.
"""

from collections.abc import Iterator
from math import inf, sqrt

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.curvature.axes import probe_axes
from optframe.curvature.blame import Fault, check_slopes, slope_downhill
from optframe.curvature.explore import Floor, descend, explore
from optframe.curvature.judge import judge, spread
from optframe.curvature.measure import Model, measure
from optframe.curvature.probes import Gauge, Probe, Shape
from optframe.curvature.sampler import OutOfCalls, Sample, Sampler, Site
from optframe.curvature.survey import ALWAYS_WHOLE, NEVER_WHOLE, Survey, probes_all, sketch, survey_axes
from optframe.curvature.tolerance import ENCLOSURE, REACH, SLACK, Tolerance
from optframe.curvature.verdict import Finding, Verdict
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import CLEAR, TINY, WINDOW

SETTLED = 1e-8  # f has all but reached its limit once this part of its fall is left.

_INVOLVED = 0.05  # of the most that any variable moves along a direction, in its unit: one that moves less has no part
_COARSE = 1e-6  # of the fall of f: noise that calls for higher probes than this can hide the parabola of any f
_PAYS = 1.1  # times what the walls alone gain
_SAMPLED = 2  # irregular probes that are checked against the values of f, besides all that look like kinks
_REGULAR = Shape.PARABOLA, Shape.FLAT
_MOVES = Finding.LOWER, Finding.SADDLE


class _Irregular(Exception):
    """A probe is no parabola, which noise that has not been measured may explain."""


def budget(n: int, exact: bool) -> int:
    """The most calls that one examination makes."""
    m = min(n, NEVER_WHOLE)
    return 2000 + (100 * m if exact else 1000 * n + 8 * m * m)


def examine(evaluator: Evaluator, site: Site, tolerance: Tolerance) -> Verdict:
    """Whether the point is a minimum. If it is not: a lower point, or the reason that none was found."""
    try:
        with np.errstate(all="ignore"):
            return _examine(evaluator, site, tolerance)
    except OutOfCalls:
        return Verdict(Finding.ROUGH, complete=False) if evaluator.ready() else Verdict(Finding.NOTHING)


def _examine(evaluator: Evaluator, site: Site, tolerance: Tolerance) -> Verdict:
    sampler = Sampler(evaluator, site, budget(site.x.size, evaluator.exact) * evaluator.cost**evaluator.exact)
    if sampler.pinned.all():
        return Verdict(Finding.MINIMUM, 0.0)
    least = DOUBLE**2 * site.fall if site.f == 0.0 else 0.0  # An f of zero shows no rounding of its own.
    if evaluator.exact:
        try:
            verdict = _verdict(sampler, True, max(sampler.rounding(), least), tolerance, trusting=True)
            if verdict.finding is not Finding.ROUGH:
                return verdict
        except _Irregular:
            pass
    noise = max(sampler.noise(evaluator.noise and evaluator.noise_at(site.f)), least)
    verdict = _verdict(sampler, evaluator.exact, noise, tolerance, trusting=False)
    # Noise can hide from short steps, as that of terms which cancel does. So look again for any that the probes met.
    suspected = max(verdict.noise, DOUBLE * site.fall * tolerance.vanishes(site.f, site.fall))
    if verdict.finding is Finding.ROUGH and suspected > CLEAR * noise:
        earlier, noise = noise, max(noise, sampler.noise(suspected))
        if noise > WINDOW * earlier:
            verdict = _verdict(sampler, evaluator.exact, noise, tolerance, trusting=False)
    if evaluator.exact and verdict.finding is Finding.NOT_YET and site.x.size <= ALWAYS_WHOLE:
        verdict = _verdict(sampler, False, noise, tolerance, trusting=False)
    finding = Finding.ROUGH if verdict.finding is Finding.NOT_YET else verdict.finding
    return attrs.evolve(verdict, finding=finding, noise=noise)


def _verdict(sampler: Sampler, by_gradient: bool, noise: float, tolerance: Tolerance, trusting: bool) -> Verdict:
    """A looser tolerance calls for longer probes. If those settle nothing, the usual one has the last word."""
    site = sampler.site
    strict = max(noise, tolerance.negligible(site.f, site.fall) * by_gradient)
    vanishing = SLACK * abs(site.f) if tolerance.vanishes(site.f, site.fall) else 0.0
    gauge = Gauge(sampler, by_gradient, noise, strict, REACH * site.sizes)
    if max(vanishing, tolerance.absolute) > strict:
        loose = attrs.evolve(gauge, allowed=max(vanishing, tolerance.absolute))
        verdict = _decide(_survey(loose, False), must_enclose=vanishing > tolerance.absolute)
        if verdict.finding in (Finding.MINIMUM, *_MOVES):
            return verdict
    survey = _survey(gauge, trusting)
    verdict = (by_gradient and _blame(survey)) or _decide(survey, must_enclose=False)
    if verdict.finding not in _MOVES and _has_run_away(survey.gauge):
        return Verdict(Finding.RUNAWAY)
    return verdict


def _survey(gauge: Gauge, trusting: bool) -> Survey:
    site = gauge.sampler.site
    if not probes_all(site.x.size, gauge.by_gradient):
        survey = sketch(gauge)
        if survey and trusting and any(probe.shape not in _REGULAR for probe in survey.probes):
            raise _Irregular
        if survey:
            return survey

    def axes() -> Iterator[tuple[int, Probe]]:
        for i, probe in probe_axes(gauge):
            if trusting and probe.shape not in _REGULAR:
                raise _Irregular
            yield i, probe

    return survey_axes(gauge, axes())


def _blame(survey: Survey) -> Verdict | None:
    """WRONG_GRADIENT; or NOT_YET if the gradient is too inexact for probes; or None."""
    gauge = survey.gauge
    others = [probe.step for probe in survey.probes if probe.shape in (Shape.UNEVEN, Shape.HIGHER)]
    checks = check_slopes(
        gauge, [probe.step for probe in survey.probes if probe.shape is Shape.KINK] + others[:_SAMPLED]
    )
    worst = max((fault for fault, _ in checks), default=Fault.NONE)
    if worst is not Fault.WRONG:
        return Verdict(Finding.NOT_YET) if worst is Fault.INEXACT and survey.complete else None
    involved, slopes = np.zeros((2, gauge.reach.size))
    for fault, probe in checks if survey.complete else ():
        i = np.flatnonzero(probe.step)
        involved[i], slopes[i] = fault is Fault.WRONG, probe.slope / probe.step[i]
    return Verdict(Finding.WRONG_GRADIENT, involved=involved, slopes=slopes, slope_downhill=slope_downhill(gauge))


def _decide(survey: Survey, must_enclose: bool) -> Verdict:
    gauge, units = survey.gauge, survey.units
    sampler, site = gauge.sampler, gauge.sampler.site
    if any(probe.shape is Shape.EDGE for probe in survey.probes):
        return Verdict(Finding.EDGE)
    model = measure(gauge, survey.probes)
    judgement = judge(model, sampler.lower - site.x, sampler.upper - site.x)
    facts = Verdict(Finding.MINIMUM, judgement.gain, free=int(survey.free.sum()), complete=survey.complete)

    def move(finding: Finding, lower: Sample) -> Verdict:
        adoptable = finding is Finding.LOWER and survey.complete and not model.rows(Shape.UNEVEN, Shape.KINK).any()
        factor, involved = model.inverse_factor() if adoptable else facts.factor, _involved(lower.step[None], units)
        return attrs.evolve(facts, finding=finding, step=lower.step, factor=factor, involved=involved)

    # The model's own steps.
    if judgement.way_down.size and judgement.gain <= gauge.level:
        for sign in (1.0, -1.0):
            is_lower, trial = descend(gauge, sign * judgement.way_down, 0.0, 0.5 * gauge.level)
            if is_lower:
                return move(Finding.SADDLE, trial)
    loose = must_enclose and not _is_enclosed(gauge, model, judgement.gain)
    steps = [(judgement.wall_step, judgement.wall_gain)] if loose or judgement.wall_gain > gauge.allowed else []
    if judgement.floor_step.any() and (steps or judgement.gain > SLACK * gauge.allowed):
        steps.append((judgement.wall_step + judgement.floor_step, judgement.gain))
    trials = [descend(gauge, step, 2.0 * gain, 0.0) for step, gain in steps if step.any()]
    if lower := [trial for is_lower, trial in trials if is_lower]:  # No drift along the floor, unless that pays.
        return move(Finding.LOWER, lower[-1] if lower[-1].change < _PAYS * lower[0].change else lower[0])
    if trials and trials[-1][1].change == inf and judgement.gain > SLACK * gauge.allowed:
        return attrs.evolve(facts, finding=Finding.EDGE)
    rough = attrs.evolve(facts, finding=Finding.ROUGH, noise=max((abs(p.miss) for p in survey.probes), default=0.0))
    unblocked = [not (sampler.leaves_box(wall) or sampler.leaves_box(-wall)) for wall in model.walls[model.signs < 0.0]]
    if loose or any(unblocked):
        return rough

    # The floor, along which the model knows nothing.
    coarse = CLEAR * gauge.noise > _COARSE * site.fall > 0.0 or (must_enclose and len(model.floor) == 1)
    floor = explore(gauge, model, units, coarse) if len(model.floor) else Floor()
    if floor.lower:
        return move(Finding.LOWER, floor.lower)
    if floor.plateau:
        return attrs.evolve(facts, finding=Finding.PLATEAU, involved=_involved(floor.plateau.step[None], units))
    unexplained = judgement.curved_gain if gauge.by_gradient else judgement.wall_gain
    if (
        (model.rows(Shape.KINK, Shape.EDGE).any() and not floor.is_level)
        or not unexplained <= SLACK * gauge.allowed
        or _is_hidden(survey, model)
    ):
        return rough
    flat = model.rows(Shape.FLAT, *[Shape.HIGHER] * (not floor.is_parabola)) | floor.is_level
    return attrs.evolve(facts, flat=int(flat.sum()), involved=_involved(model.floor[flat], units))


def _involved(directions: Vector, units: Vector) -> Vector:
    shares = np.abs(directions) / units
    involved: Vector = (shares >= _INVOLVED * shares.max(axis=1, keepdims=True)).any(axis=0).astype(float)
    return involved


def _is_enclosed(gauge: Gauge, model: Model, gain: float) -> bool:
    """Whether all of f is lost within a small part of each variable's size.

    The start gives a size to a variable that heads for zero, but none above 1, lest a far start loosen the test.
    """
    site = gauge.sampler.site
    sizes = np.maximum(np.abs(site.x), np.where(site.start, np.minimum(gauge.reach / REACH, 1.0), 1.0))
    return bool((sqrt(2.0 * max(abs(site.f), gain)) * spread(model) <= ENCLOSURE * sizes).all())


def _is_hidden(survey: Survey, model: Model) -> bool:
    """Whether f varies, but shows through its noise only over steps as large as x itself, and then as no parabola."""
    gauge, site = survey.gauge, survey.gauge.sampler.site
    if not len(model.walls) and model.rows(Shape.FLAT).all():
        return bool((model.floor_curvatures.any(axis=1) & (np.abs(model.floor) >= site.sizes).any(axis=1)).any())
    long = (REACH * survey.units > np.maximum(site.sizes, 1.0)) & (site.start != 0.0)
    return bool(len(model.floor) and gauge.level > max(_COARSE * site.fall, CLEAR * TINY) and long[survey.free].all())


def _has_run_away(gauge: Gauge) -> bool:
    """Whether the noise has grown on the way from the start, until it hides whatever f has gained."""
    sampler, site = gauge.sampler, gauge.sampler.site
    way_back = site.start - site.x
    if site.fall > WINDOW * CLEAR * gauge.noise or not (WINDOW * np.abs(way_back) > site.sizes).any():
        return False
    return gauge.noise > CLEAR * max(sampler.noise(at=(site.start, site.first_f)), DOUBLE * abs(site.first_f))
