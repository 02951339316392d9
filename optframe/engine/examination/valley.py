"""A walk along the floor of a curved valley, whose slope the noise in f may hide at any one point."""

from math import inf, isnan

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.model import Model
from optframe.engine.examination.probe import Probe
from optframe.kernels.vectors import accumulate, mix, scale
from optframe.objective.evaluator import Evaluator
from optframe.objective.section import WINDOW

_MODELS = 32  # to each side. Every second or third is followed by a stride, of up to a third of the variables' size.


@attrs.define(eq=False)
class Valley:
    """A predictor and a corrector: stride along the valley, measure a model there, and descend its walls."""

    evaluator: Evaluator
    probe: Probe
    model: Model
    origin: Vector
    origin_g: Vector
    outset: Vector  # the valley's direction at the origin
    heading: Vector  # and where the walk has got to
    step: Vector  # from the origin to the lowest point so far
    lowest: float = inf

    @classmethod
    def of(cls, evaluator: Evaluator, probe: Probe, model: Model) -> "Valley":
        n = model.images.shape[1]  # Only a whole model shows a valley.
        return cls(evaluator, probe, model, *np.zeros((5, n)))

    def leads_down(self, row: int, curvature: float) -> bool:
        """Whether the valley along this row of the model does. The model's step then leads to a lower point."""
        probe, section, f = self.probe, self.probe.section, self.probe.section.f
        scale(1.0, section.x, self.origin)
        scale(1.0, probe.g, self.origin_g)
        scale(1.0, self.model.directions[row], self.outset)
        self.lowest = f
        for sign in (1.0, -1.0):
            if not self.lowest < f - 2.0 * probe.noise:
                scale(sign, self.outset, self.heading)
                self._walk(curvature)
                scale(1.0, self.origin, section.x)
                scale(1.0, self.origin_g, probe.g)
                section.f = f
        self._measure(curvature)
        if not self.lowest < f - 2.0 * probe.noise:
            return False
        scale(1.0, self.step, self.model.step)
        return True

    def _walk(self, curvature: float) -> None:
        """Go on until the floor clearly rises."""
        probe, section = self.probe, self.probe.section
        scale(1.0, self.heading, section.p)
        for _ in range(_MODELS):
            if not self._move():
                return
            if section.f < self.lowest:
                self.lowest = section.f
                mix(1.0, section.x, -1.0, self.origin, self.step)
            self._measure(curvature)
            if isnan(self.model.gain):
                return
            if self._aim_at_floor() < WINDOW * probe.noise:
                if section.f > self.lowest + 2.0 * WINDOW * probe.noise:
                    return
                self._stride()

    def _measure(self, curvature: float) -> None:
        self.probe.section.continued = True
        self.model.measure(self.evaluator, self.probe, curvature)
        self.probe.section.continued = False

    def _move(self) -> bool:
        """Make the end of the section's p the point that is probed. False if f is not finite there."""
        probe, section = self.probe, self.probe.section
        change = probe.measure(self.evaluator, 1.0) if probe.by_gradient else section.change(self.evaluator, 1.0)
        if not (abs(change) < inf and section.moved):
            return False
        if probe.by_gradient:
            accumulate(1.0, probe.y, probe.g)
        scale(1.0, section.shifted, section.x)
        section.f += change
        return True

    def _aim_at_floor(self) -> float:
        """Set the section's p to Newton's step down the walls. Returns the height that it loses."""
        model, p, height = self.model, self.probe.section.p, 0.0
        p[:] = 0.0
        for k in range(model.rank):
            if model.is_wall(k):
                length = -float(model.slopes[k]) / float(model.curvatures[k])
                accumulate(length, model.directions[k], p)
                height -= 0.5 * length * float(model.slopes[k])
        return height

    def _stride(self) -> None:
        """Add to p the row that best keeps the heading, in units of the variables' widths."""
        model, best, row = self.model, 0.0, -1
        for j in range(model.rank):
            along = 0.0
            for i in range(self.heading.size if model.curves(j) and not model.is_wall(j) else 0):
                width = float(model.widths[i])
                along += float(model.directions[j, i]) / width * (float(self.heading[i]) / width) if width else 0.0
            if abs(along) > abs(best):
                best, row = along, j
        if row >= 0:
            scale(1.0 if best > 0.0 else -1.0, model.directions[row], self.heading)
            accumulate(1.0, self.heading, self.probe.section.p)
