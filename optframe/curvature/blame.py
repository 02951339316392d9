"""Whether the gradient contradicts the values of f."""

from collections.abc import Iterable
from enum import IntEnum
from math import sqrt

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.curvature.probes import Gauge, Probe, Shape
from optframe.curvature.tolerance import DEVIATIONS
from optframe.objective.section import WINDOW

_SLIGHT = 1e-3  # A slope is wrong if it is off by this part of itself,
_HARMLESS = 1e-10  # and by enough to hide this part of the fall of f. A user's own differences are off by less.


class Fault(IntEnum):
    """Of the gradient along one direction."""

    NONE = 0
    INEXACT = 1  # too little to be blamed, but enough to spoil a probe
    WRONG = 2


def check_slopes(gauge: Gauge, steps: Iterable[Vector]) -> list[tuple[Fault, Probe]]:
    """Probe again by values alone, along steps over which the gradient gave no parabola."""
    by_values = attrs.evolve(gauge, by_gradient=False)
    probes = (by_values.probe(step, 1.0) for step in steps)
    return [(_fault(gauge, probe), probe) for probe in probes]


def slope_downhill(gauge: Gauge) -> float:
    """The slope along −g/‖g‖, as the values give it."""
    g = gauge.sampler.g * (gauge.sampler.inward * gauge.sampler.g <= 0.0)
    if not (norm := float(np.linalg.norm(g))):
        return 0.0
    probe = check_slopes(gauge, [-g / norm * sqrt(gauge.height / norm)])[0][1]
    return probe.slope / float(np.linalg.norm(probe.step))


def _fault(gauge: Gauge, probe: Probe) -> Fault:
    given = float(gauge.sampler.g @ probe.step)
    miss, bend = abs(probe.slope - given), abs(probe.curvature)
    if miss > max(WINDOW * (DEVIATIONS * gauge.noise + probe.miss) + _SLIGHT * abs(given), bend):
        return Fault.WRONG if miss > _HARMLESS * gauge.sampler.site.fall * (bend / miss or 1.0) else Fault.INEXACT
    return Fault.INEXACT if probe.shape is Shape.PARABOLA else Fault.NONE
