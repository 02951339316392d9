"""The face of the box on which a point is examined: which variables are held on their bounds, and which are free.

Only a bound that the values of f show to bind is held at first. The rest are ignored, so that a minimum on the face
is one in the box too. If the model's step then runs into one of them, that is held as well.
"""

from math import inf

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.probe import Probe
from optframe.kernels.bounds import advance_within
from optframe.kernels.vectors import scale
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import CLEAR, TINY

_NEARBY = 1e-2  # A bound binds if the slope raises f clear of the noise within this part of the variable's size.
_ULPS = 64.0  # The shortest step off a bound, in units of its last place.
_JOINT_MISS = 0.01  # The part of the rise that may be missing when all the variables leave their bounds together,
_OWN_MISS = 0.5  # and the part by which that of one alone may be off.
_ONE_BY_ONE = 200  # Beyond so many variables, the entries of a given gradient are only checked together.


@attrs.define(eq=False)
class Face:
    """The face is the box of the probe's section. Both bounds of a held variable are its value."""

    evaluator: Evaluator
    probe: Probe
    jac: Vector  # the whole gradient; empty without bounds
    held: int = 0  # how many variables

    @classmethod
    def of(cls, evaluator: Evaluator, probe: Probe) -> "Face":
        return cls(evaluator, probe, np.zeros(evaluator.box.lower.size))

    def choose(self, noise: float, thorough: bool) -> bool:
        """Hold the variables whose bounds bind. False if f contradicts g, and only a `thorough` look can tell where."""
        if not self.jac.size:
            return True
        box, section, level = self.evaluator.box, self.probe.section, max(CLEAR * noise, TINY)
        section.continued, section.p[:], self.held = False, 0.0, 0
        scale(1.0, box.lower, section.box.lower)
        scale(1.0, box.upper, section.box.upper)
        for i in range(self.jac.size):
            section.p[i] = self._way_in(i, level)
        confirmed = self.evaluator.exact and self._rises(_JOINT_MISS, inf, noise)
        one_by_one = not confirmed and (self.jac.size <= _ONE_BY_ONE or not self.evaluator.exact)
        for i in range(self.jac.size):
            way = self._way_in(i, level)
            if way and one_by_one and thorough:
                section.along_axis(i)
                section.p[i] = way
                way = way if self._rises(_OWN_MISS, _OWN_MISS, noise) else 0.0
            if box.fixes(i) or (way and (confirmed or one_by_one)):
                self._hold(i)
        self._restrict_gradient()
        return confirmed or thorough

    def hold_obstacles(self, step: Vector, t: float) -> bool:
        """Hold the variables that t times this step would take out of the box. False if there are none."""
        section, held = self.probe.section, self.held
        for i in range(self.jac.size):
            end = float(section.x[i]) + t * float(step[i])
            if not section.box.fixes(i) and section.box.clip(i, end) != end:
                self._hold(i)
        self._restrict_gradient()
        return self.held > held

    def release(self, step: Vector) -> bool:
        """Free the variables whose bounds no longer bind at the end of this step. False if there are none.

        However small the step to the minimum on the face, a bound that it unbinds may hide a long valley.
        """
        box, section, held = self.evaluator.box, self.probe.section, self.held
        if not (held and self.evaluator.exact and self.evaluator.ready()):
            return False
        face = section.box
        if not advance_within(section.x, step, 1.0, step, face.lower, face.upper, False, section.shifted)[0] > 0.0:
            return False
        g = self.evaluator.evaluate(section.shifted, inf)[1]
        for i in range(g.size):
            if face.fixes(i) and not box.fixes(i) and g[i] * self._inward(i) < 0.0 < self.jac[i] * self._inward(i):
                face.lower[i], face.upper[i], self.held = box.lower[i], box.upper[i], self.held - 1
        self._restrict_gradient()
        return self.held < held

    def aim_inward(self, widths: Vector, unfelt_only: bool, level: float) -> int:
        """Aim the section off the bounds that do not bind, all at once, and free those variables. Returns how many.

        Each moves by its width in the model; one that f does not feel on its own has none, and moves by its size.
        """
        box, section, count = self.evaluator.box, self.probe.section, 0
        section.p[:] = 0.0
        for i in range(self.jac.size):
            if self._inward(i) and not (self._way_in(i, level) or (unfelt_only and widths[i])):
                across = float(box.upper[i]) - float(box.lower[i])
                size = float(widths[i]) or float(self.probe.sizes[i]) or (across if across < inf else 1.0)
                section.p[i], count = self._inward(i) * min(size, across), count + 1
                section.box.lower[i], section.box.upper[i] = box.lower[i], box.upper[i]
        return count

    def _inward(self, i: int) -> float:
        """The sign of a step off the bound; zero for a variable that is on none."""
        box, x = self.evaluator.box, self.probe.section.x[i]
        return (1.0 if x <= box.lower[i] else 0.0) - (1.0 if x >= box.upper[i] else 0.0)

    def _way_in(self, i: int, level: float) -> float:
        """The step off a binding bound over which f should rise by `level`. Zero if that would be no short one."""
        inward, box = self._inward(i), self.evaluator.box
        slope = inward * float(self.jac[i]) if inward else 0.0
        if not slope > 0.0:
            return 0.0
        length = max(level / slope, _ULPS * DOUBLE * abs(float(self.probe.section.x[i])), TINY)
        reach = min(_NEARBY * (float(self.probe.sizes[i]) or inf), float(box.upper[i]) - float(box.lower[i]))
        return inward * length if length <= reach else 0.0

    def _rises(self, shortfall: float, excess: float, noise: float) -> bool:
        """Whether f rises along the section as the gradient says, give or take these parts of that."""
        section, rise = self.probe.section, 0.0
        for i in range(self.jac.size):
            if section.p[i] and abs(self.jac[i]) < inf:
                rise += float(self.jac[i]) * ((float(section.x[i]) + float(section.p[i])) - float(section.x[i]))
        if not rise:
            return True
        return -shortfall * rise - noise <= section.change(self.evaluator, 1.0) - rise <= excess * rise + noise

    def _hold(self, i: int) -> None:
        section = self.probe.section
        section.box.lower[i] = section.box.upper[i] = section.x[i]
        self.held += 1

    def _restrict_gradient(self) -> None:
        if self.jac.size:
            scale(1.0, self.jac, self.probe.g)
            self.probe.section.box.restrict(self.probe.g)
