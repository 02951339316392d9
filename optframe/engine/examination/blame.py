"""Which entries of the gradient contradict f."""

from math import inf, nan, sqrt

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.probe import Probe
from optframe.kernels.bounds import crossing
from optframe.kernels.entries import scatter
from optframe.kernels.vectors import dot, scale
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import CLEAR, TINY

_ONE_BY_ONE = 200  # Beyond so many variables, only the slopes along −g and along one scattered direction are checked.
_NEARBY = 0.1  # of a variable's size: the farthest that the slope at x is expected to hold
_MARGIN = 10.0  # A slope is wrong if it is off by this many times the error of the measurement,
_SLIGHT = 1e-3  # by this part of itself,
_HARMLESS = 1e-10  # and by enough to hide this part of the fall of f. A user's own differences are off by less.


@attrs.define(eq=False)
class Blame:
    """The gradient as the values of f give it, where that differs from the given one."""

    measured: Vector  # NaN for each entry that is not wrong
    inexact: bool = False  # some slope is off, though by too little to be blamed
    entries: int = 0  # how many are wrong
    slope: float = nan  # along −g/‖g‖, as measured

    @classmethod
    def of(cls, n: int) -> "Blame":
        return cls(np.zeros(n if n <= _ONE_BY_ONE else 0))

    def finds_fault(self, evaluator: Evaluator, probe: Probe, fall: float) -> bool:
        """Whether the gradient is wrong."""
        section, g = probe.section, probe.g
        norm, self.inexact, section.continued = sqrt(dot(g, g)), False, True
        if self.measured.size:
            self.slope, self.entries = -norm, 0
            for i in range(g.size):
                if section.box.fixes(i):
                    self.measured[i] = nan
                    continue
                section.along_axis(i)
                size = float(probe.sizes[i])
                self.measured[i] = slope = self._contradiction(evaluator, probe, fall, size or 1.0, DOUBLE * size)
                if abs(slope) < inf:
                    self.entries += 1
                    self.slope -= (slope - float(g[i])) * (float(g[i]) / norm if norm else 0.0)
            return self.entries > 0
        size = sqrt(dot(probe.sizes, probe.sizes)) or 1.0
        scale(-1.0 / norm if norm else 0.0, g, section.p)
        self.slope = self._contradiction(evaluator, probe, fall, size, TINY)
        section.p[:] = 1.0
        scatter(0, section.p)
        return abs(self.slope) < inf or abs(self._contradiction(evaluator, probe, fall, size / g.size, TINY)) < inf

    def _contradiction(self, evaluator: Evaluator, probe: Probe, fall: float, size: float, least: float) -> float:
        """The slope of f along the section if it is not the one that the gradient gives; else NaN."""
        section, noise = probe.section, probe.noise
        claimed = abs(dot(probe.g, section.p))
        reach = min(_NEARBY * size, CLEAR * CLEAR * noise / claimed) if claimed else size
        if section.box.has_bounds():  # f is known only as far beyond a bound as the box is wide.
            room = 0.5 * crossing(section.box.lower, section.box.upper, section.p)
            if room < CLEAR * least:
                return nan
            reach = min(reach, room)
        t = section.fit(evaluator, CLEAR * noise, sqrt(DOUBLE) * size, CLEAR * least, max(reach, CLEAR * least))
        bend, near = section.ahead + section.behind, 0.5 * (section.ahead - section.behind)
        wide = section.bend(evaluator, 2.0 * t)
        far = 0.25 * (section.ahead - section.behind)
        given, measured = t * dot(probe.g, section.p), near + (near - far) / 3.0
        miss, error = abs(measured - given), noise + abs(near - far) + abs(0.25 * wide - bend)
        if not miss > max(_MARGIN * error + _SLIGHT * abs(given), abs(bend)):
            return nan
        self.inexact = True
        return measured / t if miss * miss > _HARMLESS * fall * (abs(bend) or miss) else nan
