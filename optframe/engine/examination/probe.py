"""One step beside a point, of the length over which f curves by a set level."""

from enum import IntEnum
from math import inf, isfinite, isnan, nan

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.kernels.entries import relative_size
from optframe.kernels.vectors import accumulate, dot, mix, scale, turn
from optframe.objective.box import Box
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import TRIES, WINDOW, Section, next_length

_AT_HAND = 1e-6  # x is at the edge of the domain if that is within this part of each variable's size.
_WIDE_WINDOW = 1e3  # A gradient gives the curvature accurately over a wider range of lengths than values do.
_OFF_PARABOLA = 0.05  # The part of its curvature by which a probe may miss a parabola. A quartic misses by 0.25.


class Shape(IntEnum):
    """What f is like along a direction."""

    PARABOLA = 0
    IRREGULAR = 1  # f changes, but not as a parabola does
    FLAT = 2


@attrs.define(eq=False)
class Probe:
    """The slope and the curvature of f over one step q along the section, from gradients or from values alone."""

    section: Section
    g: Vector
    start: Vector  # of the run
    sizes: Vector  # of the variables: the larger of |x| and |x₀|
    q: Vector
    y: Vector  # the change in g over q
    by_gradient: bool = True
    thorough: bool = False  # the first, quick examination was not enough
    level: float = 0.0  # the curvature that a step should have
    noise: float = 0.0  # by how much two values of f can differ by chance
    slope: float = 0.0  # gᵀq
    curvature: float = 0.0  # qᵀH q
    shape: Shape = Shape.PARABOLA
    jump: float = 0.0  # the largest that a probe has run into: in f, or by gradients in the slope
    at_edge: bool = False  # f is not finite just downhill

    @classmethod
    def of(cls, n: int, face: Box) -> "Probe":
        return cls(Section.of(n, face), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n))

    def resolution(self, i: int) -> float:
        """The least move of variable i that means anything: its last place, at the largest that it has been."""
        return DOUBLE * (float(self.sizes[i]) or DOUBLE)

    def fit(self, evaluator: Evaluator, t: float, least: float, reach: float) -> float:
        """Probe downhill along the section's p, over a length from `least` to `reach` that suits the level."""
        section = self.section
        if self.by_gradient and dot(self.g, section.p) > 0.0:
            scale(-1.0, section.p, section.p)
        t = self._fit(evaluator, t, least, reach)
        self.at_edge = self.curvature == inf and t * relative_size(section.p, self.sizes, section.x, 1.0) <= _AT_HAND
        if self.at_edge and self.by_gradient:  # The edge may be the minimum, which the other side tells.
            scale(-1.0, section.p, section.p)
            t = self._fit(evaluator, t, least, reach)
        elif self.curvature == inf and not self.at_edge:  # f is straight up to a far edge.
            reach = t = self._fit(evaluator, t / WINDOW, t / WINDOW, t / WINDOW)
        if t >= reach and WINDOW * abs(self.curvature) < self.level:
            self.shape = Shape.FLAT
        return t

    def noise_at_end(self, evaluator: Evaluator) -> float:
        """The noise in f at x + q. Far along a flat direction, the terms of f grow, and so does their rounding.

        It leaves q and the section as they were, but not y.
        """
        section, f, continued = self.section, self.section.f, self.section.continued
        scale(1.0, section.x, self.y)
        length = dot(section.p, self.q) / dot(self.q, self.q)
        scale(1.0, self.q, section.p)
        noise = 0.0
        if abs(section.change(evaluator, 1.0)) < inf:
            scale(1.0, section.shifted, section.x)
            section.f, section.continued = section.value, True
            noise = section.noise(evaluator, self.sizes, 0.0)
        scale(1.0, self.y, section.x)
        scale(length, self.q, section.p)
        section.f, section.continued = f, continued
        return noise

    def _fit(self, evaluator: Evaluator, t: float, least: float, reach: float) -> float:
        if self.by_gradient:
            return self._from_gradients(evaluator, max(min(t, reach), least), least, reach)
        t = self.section.fit(evaluator, self.level, t, least, reach)
        if self.jump < self.section.jump < inf:
            self.jump = self.section.jump
        self._from_values(evaluator, t)
        return t

    def measure(self, evaluator: Evaluator, t: float) -> float:
        """Evaluate the gradient at t. Returns the change in f; the curvature is +∞ or NaN where that is."""
        section = self.section
        if not evaluator.ready():
            self.curvature, section.starved = nan, True
            return nan
        self.curvature = inf
        if not section.move(t):
            return inf
        f, g = evaluator.evaluate(section.shifted, inf)
        if not (isfinite(f) and g.size):
            return inf
        mix(1.0, g, -1.0, self.g, self.y)
        mix(1.0, section.shifted, -1.0, section.x, self.q)
        section.box.restrict(self.y)
        if section.room >= 0.0 and section.continued:
            f += self._continue(evaluator)
            if not isfinite(f):
                self.curvature = nan if section.starved else inf
                return self.curvature
        self.slope, curvature = dot(self.g, self.q), dot(self.y, self.q)
        if isfinite(curvature):
            self.curvature = curvature
        return f - section.f

    def _continue(self, evaluator: Evaluator) -> float:
        """Carry q and y on beyond the box, by a second gradient inside it. Returns the further change in f."""
        section, part = self.section, min(self.section.room, 1.0)
        if not evaluator.ready():
            section.starved = True
            return nan
        section.withdraw(part)
        g = evaluator.evaluate(section.shifted, inf)[1]
        if not (g.size and part):
            return inf
        at_bound = dot(self.y, section.excess)
        mix(1.0, g, -1.0, self.g, section.shifted)
        turn(-1.0 / part, section.shifted, 1.0 + 1.0 / part, self.y)
        section.box.restrict(self.y)
        accumulate(1.0, section.excess, self.q)
        return dot(self.g, section.excess) + 0.5 * (at_bound + dot(self.y, section.excess))

    def _from_gradients(self, evaluator: Evaluator, t: float, least: float, reach: float) -> float:
        short, long, level = 0.0, inf, self.level
        self.shape = Shape.IRREGULAR
        for _ in range(TRIES):
            change = self.measure(evaluator, t)
            size = abs(self.curvature)
            fits = level <= WINDOW * size and size <= _WIDE_WINDOW * level
            if fits or isnan(size) or (t >= reach if size < level else t <= least):
                if abs(change - self.slope - 0.5 * self.curvature) <= _OFF_PARABOLA * size + self.noise < inf:
                    self.shape = Shape.PARABOLA
                break
            short, long = (t, long) if size < level else (short, t)
            following = next_length(t, size, WINDOW * level, short, long)
            if following == 0.0:
                self.measure(evaluator, long)
                self.jump = abs(self.curvature) if self.jump < abs(self.curvature) < inf else self.jump
                return long
            t = max(min(following, reach), least)
        return t

    def _from_values(self, evaluator: Evaluator, t: float) -> None:
        section = self.section
        scale(t, section.p, self.q)
        self.curvature, self.slope = section.ahead + section.behind, 0.5 * (section.ahead - section.behind)
        wide = section.bend(evaluator, 2.0 * t)
        off_parabola, skew = 0.25 * wide - self.curvature, (self.slope - 0.25 * (section.ahead - section.behind)) / 3.0
        if abs(off_parabola) + abs(skew) <= _OFF_PARABOLA * abs(self.curvature) + self.noise < inf:
            self.shape = Shape.PARABOLA
            self.slope += skew  # Richardson's extrapolation
        else:
            self.shape = Shape.IRREGULAR
