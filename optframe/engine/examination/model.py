"""A quadratic model of f at a point, measured along conjugate directions.

Each direction is probed over its own length: the one over which f curves by a set level. So the model is the same in
any units of the variables, and a shallow valley is measured as well as the steep walls beside it.
"""

from math import hypot, inf, isfinite, isnan, nan, sqrt

import attrs
import numpy as np
from numpy.typing import NDArray

from optframe.contracts import Vector
from optframe.engine.examination.probe import Probe, Shape
from optframe.kernels.entries import relative_size, scatter
from optframe.kernels.vectors import accumulate, dot, mix, scale
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import REACH, WINDOW, next_length

_ULPS = 64.0  # The shortest probe, in units of the last place of x.
_FIRST_PROBE = 1e-2  # The longest that a first probe may be, as a part of the variable's size.
_VALLEY = 1e6  # A direction along which f stays level for this many times the width of its walls is flat.
_KEPT = 0.25  # A probe is made again if less than this part of its curvature is its own, and not that of earlier ones.
_CONJUGATIONS = 6  # Each gains about six digits of the Hessian's condition.


@attrs.define(eq=False)
class Model:
    """Directions p_j with p_iᵀH p_j = 0, and the slope and curvature of f along each.

    Where there are too many variables for that, the rows are a few directions that are worth a closer look.
    """

    directions: Vector
    images: Vector  # H p_j
    slopes: Vector
    curvatures: Vector
    shapes: NDArray[np.int64]
    axes: NDArray[np.int64]  # from which the rows were made
    postponed: NDArray[np.int64]  # room for axes
    couplings: Vector  # room for p_jᵀH q
    step: Vector  # to the model's minimum, or down its negative curvature
    spread: Vector  # the roots of the diagonal of H⁻¹
    widths: Vector  # of the variables: the step along each axis that has the level's curvature; zero if none has
    rank: int = 0  # how many rows are in use
    whole: bool = False  # whether they span the space
    gain: float = 0.0  # the decrease that the model predicts: ½ gᵀ|H|⁻¹g
    doubtful: float = 0.0  # the part of that from directions along which f is no parabola
    bends: bool = False  # f is no parabola along some direction, and not flat either
    singular: bool = False  # an earlier probe at this point found a flat direction
    at_edge: bool = False
    concave: bool = False
    regular: bool = True  # f is a parabola along every direction

    @classmethod
    def of(cls, n: int, rows: int) -> "Model":
        return cls(
            directions=np.zeros((rows, n)),
            images=np.zeros((rows, n if rows == n else 0)),
            slopes=np.zeros(rows),
            curvatures=np.zeros(rows),
            shapes=np.zeros(rows, np.int64),
            axes=np.zeros(rows, np.int64),
            postponed=np.zeros(rows, np.int64),
            couplings=np.zeros(rows),
            step=np.zeros(n),
            spread=np.zeros(n),
            widths=np.zeros(n),
        )

    def clear(self) -> None:
        self.forget_step()
        self.rank, self.whole, self.regular, self.bends, self.at_edge = 0, False, True, False, False

    def forget_step(self) -> None:
        self.step[:] = self.gain = self.doubtful = 0.0
        self.concave = False

    def add(self, probe: Probe) -> None:
        """Take in a direction that is conjugate to the earlier ones."""
        if probe.shape != Shape.PARABOLA:
            self.regular = False
        self.bends = self.bends or probe.shape == Shape.IRREGULAR
        self.singular = self.singular or probe.shape == Shape.FLAT
        self.at_edge = self.at_edge or probe.at_edge
        if not isfinite(probe.curvature):
            probe.shape, probe.curvature = Shape.FLAT, 0.0
            self.gain = inf
        curvature = probe.level if probe.shape == Shape.FLAT else abs(probe.curvature) or probe.level
        length = -probe.slope / curvature
        gain = 0.5 * length * length * curvature
        self.gain, self.doubtful = self.gain + gain, self.doubtful + (0.0 if probe.shape == Shape.PARABOLA else gain)
        if probe.curvature < 0.0 and probe.shape != Shape.FLAT:
            self.concave = True
            length = max(length, 1.0) if length >= 0.0 else min(length, -1.0)
        if isfinite(length):
            accumulate(length, probe.q, self.step)

    def keep(self, probe: Probe) -> None:
        """Make the probe's step the next row."""
        j = self.rank
        scale(1.0, probe.q, self.directions[j])
        if self.images.size:
            scale(1.0, probe.y, self.images[j])
        self.slopes[j], self.curvatures[j], self.shapes[j] = probe.slope, probe.curvature, probe.shape.value
        self.rank += 1

    def curves(self, j: int) -> bool:
        """Whether row j has a curvature that later directions can be made conjugate to."""
        return bool(self.shapes[j] != Shape.FLAT.value and self.curvatures[j] != 0.0)

    def is_wall(self, j: int) -> bool:
        """Whether f is a parabola along row j that opens upward, so that Newton's step along it can be trusted."""
        return bool(self.shapes[j] == Shape.PARABOLA.value and self.curvatures[j] > 0.0)

    def inverse_factor(self) -> Vector:
        """The matrix F with FᵀF = |H|⁻¹, but for the flat directions. It takes the place of the images."""
        self.images[self.rank :] = 0.0
        for j in range(self.rank):
            weight = 1.0 / sqrt(abs(float(self.curvatures[j]))) if self.curves(j) else 0.0
            scale(weight, self.directions[j], self.images[j])
        return self.images

    def measure(self, evaluator: Evaluator, probe: Probe, curvature: float) -> None:
        """Make each axis in turn conjugate to the earlier ones, and probe it. `curvature` is a guess for all."""
        self.clear()
        self.spread[:] = self.widths[:] = 0.0
        n, flat, postponed = self.step.size, False, 0
        for turn in range(2 * n):
            if turn >= n + postponed:
                break
            i = turn if turn < n else int(self.postponed[turn - n])
            if probe.section.box.fixes(i):
                continue
            worth_a_try = flat or (self.singular and i > 0 and i & (i - 1) == 0)
            if worth_a_try and not postponed and i < n - 1 and self._rest_is_flat(evaluator, probe, i):
                break
            self._measure_axis(evaluator, probe, i, curvature)
            if isnan(probe.curvature):
                self.gain = nan
                return
            # A direction can only roughly be made conjugate to one that is no parabola, so those come last.
            if turn < n and probe.shape == Shape.IRREGULAR and probe.thorough and self.rank < n - 1:
                self.postponed[postponed], postponed = i, postponed + 1
                continue
            flat, self.axes[self.rank] = probe.shape == Shape.FLAT, i
            if probe.shape == Shape.PARABOLA:  # The next axis is more like this one than like the last step.
                curvature = abs(probe.curvature) / float(probe.q[i]) / float(probe.q[i]) if probe.q[i] else curvature
            self.add(probe)
            self.keep(probe)
            for k in range(n if self.curves(self.rank - 1) else 0):
                self.spread[k] = hypot(self.spread[k], float(probe.q[k]) / sqrt(abs(probe.curvature)))
        for i in range(n if probe.by_gradient else 0):
            explained = self._explained(i)
            self.widths[i] = sqrt(probe.level / explained) if explained > 0.0 else 0.0
        self.whole = True

    def _explained(self, i: int) -> float:
        """The part of H_ii that the directions so far account for, going by their images."""
        explained = 0.0
        for j in range(self.rank):
            if self.curves(j):
                explained += float(self.images[j, i]) * (float(self.images[j, i]) / abs(float(self.curvatures[j])))
        return explained

    def _reach(self, probe: Probe, i: int, explained: float) -> float:
        """How far variable i must move, with f level, to count as undetermined."""
        reach = REACH * max(float(probe.sizes[i]), 1.0)
        if explained > 0.0:
            x = float(probe.section.x[i])
            valley = _VALLEY * max(sqrt(probe.level / explained), DOUBLE * abs(x))
            reach = min(reach, max(valley, 2.0 * abs(x - float(probe.start[i]))))
        return reach

    def _deflate(self, p: Vector) -> None:
        """Make p conjugate to the directions so far, going by their images."""
        for j in range(self.rank):
            if self.curves(j):
                accumulate(-dot(self.images[j], p) / float(self.curvatures[j]), self.directions[j], p)

    def _rest_is_flat(self, evaluator: Evaluator, probe: Probe, first: int) -> bool:
        """Probe one mixture of all the axes that are left. If f is level along it, that stands for them all."""
        p = probe.section.p
        if not probe.by_gradient:
            return False
        for i in range(p.size):
            p[i] = self._reach(probe, i, self._explained(i)) if i >= first else 0.0
        scatter(0, p)
        probe.section.box.restrict(p)
        self._deflate(p)
        first_probe = min(_FIRST_PROBE / relative_size(p, probe.sizes, probe.section.x, 1.0), 1.0)
        probe.fit(evaluator, first_probe, first_probe, 1.0)
        if probe.shape != Shape.FLAT:
            return False
        self.axes[self.rank] = first
        self.add(probe)
        self.keep(probe)
        return True

    def _measure_axis(self, evaluator: Evaluator, probe: Probe, i: int, curvature: float) -> None:
        section, explained = probe.section, 0.0
        section.along_axis(i)
        if probe.by_gradient:
            explained = self._explained(i)
            self._deflate(section.p)
        least = _ULPS * probe.resolution(i)
        t = sqrt(WINDOW * probe.level / curvature) if 0.0 < curvature < inf else inf
        t = min(t, _FIRST_PROBE * (float(probe.sizes[i]) or 1.0))
        for k in range(_CONJUGATIONS):
            reach = self._reach(probe, i, explained)
            t = probe.fit(evaluator, t, least, reach)
            if probe.shape == Shape.IRREGULAR:
                t = self._stop_short(evaluator, probe, i, t, explained)
            measured = abs(probe.curvature)
            if probe.shape == Shape.FLAT or not measured < inf:
                return
            if k == 0:
                self.widths[i] = t
            explained = max(explained, self._conjugate(evaluator, probe) / t / t)
            if abs(probe.curvature) >= _KEPT * measured:
                return
            if t >= reach and WINDOW * abs(probe.curvature) < probe.level:
                probe.shape = Shape.FLAT
                return
            scale(1.0 / t, probe.q, section.p)
            t = next_length(t, abs(probe.curvature), WINDOW * probe.level, 0.0, inf)
        probe.shape = Shape.IRREGULAR

    def _stop_short(self, evaluator: Evaluator, probe: Probe, i: int, t: float, explained: float) -> float:
        """Probe again, if it was only the end of a flat valley or the rounding far along it that was no parabola.

        The valley of a redundant ratio, for one, ends at the origin. Returns the length of the probe that stands.
        """
        far = WINDOW * max(float(probe.sizes[i]), 1.0)
        if WINDOW * t > probe.sizes[i] and WINDOW * t * sqrt(explained / probe.level) > _VALLEY:
            t = probe.fit(evaluator, t / WINDOW, t / WINDOW, t / WINDOW)
            if probe.shape == Shape.FLAT:  # The row takes in the end, which the inspection must see: it may be a rim.
                scale(2.0 * WINDOW, probe.q, probe.q)
                probe.slope = 0.0
            return t
        if not (t > far and abs(probe.curvature) < inf):
            return t
        t = far if WINDOW * probe.noise_at_end(evaluator) > max(probe.noise, abs(probe.curvature)) else t
        return probe.fit(evaluator, t, t, t)

    def _conjugate(self, evaluator: Evaluator, probe: Probe) -> float:
        """Take the earlier directions out of the probe's step. Returns the curvature that they accounted for."""
        section, explained = probe.section, 0.0
        for j in range(self.rank):
            self.couplings[j] = 0.0
            if self.curves(j) and probe.by_gradient:
                self.couplings[j] = dot(self.directions[j], probe.y)
            elif self.curves(j):
                mix(1.0, probe.q, 1.0, self.directions[j], section.p)
                self.couplings[j] = 0.5 * (section.bend(evaluator, 1.0) - probe.curvature - float(self.curvatures[j]))
        for j in range(self.rank):
            coupling = float(self.couplings[j])
            if 0.0 < abs(coupling) < inf:
                share = coupling / float(self.curvatures[j])
                accumulate(-share, self.directions[j], probe.q)
                accumulate(-share, self.images[j], probe.y)
                probe.slope -= share * float(self.slopes[j])
                probe.curvature -= share * coupling
                explained += abs(share * coupling)
        return explained
