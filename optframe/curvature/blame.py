"""Whether the gradient contradicts the values of f."""

from math import inf, sqrt

import attrs
import numpy as np

from optframe.curvature.probes import Gauge, Probe, Shape
from optframe.curvature.survey import Survey
from optframe.curvature.tolerance import DEVIATIONS
from optframe.curvature.verdict import Finding, Verdict
from optframe.objective.section import WINDOW

_SAMPLED = 2  # irregular probes that are checked, besides all that look like kinks, as those of a wrong slope do
_NEARBY = 0.03  # of the reach: the farthest that the slope at x is expected to hold
_SLIGHT = 1e-3  # A slope is wrong if it is off by this part of itself,
_HARMLESS = 1e-10  # and by enough to hide this part of the fall of f. A user's own differences are off by less.


def blame(survey: Survey) -> Verdict | None:
    """Probe again by values alone where the gradient gave no parabola. None if it is not at fault."""
    gauge, sampler = survey.gauge, survey.gauge.sampler
    nearby = np.maximum(
        _NEARBY * gauge.reach, np.minimum(WINDOW * survey.units, gauge.reach) * (sampler.site.sizes == 0)
    )
    by_values = attrs.evolve(gauge, by_gradient=False, reach=nearby)
    suspects = [probe for probe in survey.probes if probe.shape in (Shape.UNEVEN, Shape.HIGHER)][:_SAMPLED]
    suspects += [probe for probe in survey.probes if probe.shape is Shape.KINK]
    checks = [by_values.probe(probe.step, 1.0) for probe in suspects]
    findings = [_finding(gauge, probe) for probe in checks]
    if Finding.WRONG_GRADIENT not in findings:
        return Verdict(Finding.INEXACT_GRADIENT) if Finding.INEXACT_GRADIENT in findings and survey.complete else None
    involved, slopes = np.zeros((2, nearby.size))
    for probe, finding in zip(checks, findings, strict=True) if survey.complete else ():
        i = np.flatnonzero(probe.step)
        involved[i], slopes[i] = finding is Finding.WRONG_GRADIENT, probe.slope / probe.step[i]
    return Verdict(Finding.WRONG_GRADIENT, involved=involved, slopes=slopes, slope_downhill=_slope_downhill(by_values))


def _finding(gauge: Gauge, probe: Probe) -> Finding:
    """What a probe by values makes of the gradient."""
    given = float(gauge.sampler.g @ probe.step)
    miss, bend = abs(probe.slope - given), abs(probe.curvature)
    error = WINDOW * (DEVIATIONS * gauge.noise + probe.miss) + _SLIGHT * abs(given)
    if probe.shape in (Shape.PARABOLA, Shape.FLAT) and miss > max(error, bend):
        hidden = miss * min(gauge.limit(probe.step), miss / bend if bend else inf)
        return Finding.WRONG_GRADIENT if hidden > _HARMLESS * gauge.sampler.site.fall else Finding.INEXACT_GRADIENT
    return Finding.INEXACT_GRADIENT if probe.shape is Shape.PARABOLA else Finding.NOTHING


def _slope_downhill(by_values: Gauge) -> float:
    """The slope along −g/‖g‖."""
    sampler = by_values.sampler
    g = sampler.g * (sampler.inward * sampler.g <= 0.0)
    if not (norm := float(np.linalg.norm(g))):
        return 0.0
    probe = by_values.probe(-g / norm, sqrt(by_values.height / norm))
    return probe.slope / float(np.linalg.norm(probe.step))
