"""A closer look along the directions in which f is no parabola: singular minima, valleys, plateaus and kinks."""

from enum import IntEnum
from math import inf, sqrt

import attrs

from optframe.contracts import Vector
from optframe.engine.examination.model import Model
from optframe.engine.examination.probe import Probe, Shape
from optframe.engine.examination.profile import NEAR, STRIDE, Profile, Side
from optframe.kernels.entries import mark, relative_size, scatter, times
from optframe.kernels.vectors import accumulate, dot, mix, scale
from optframe.objective.evaluator import Evaluator
from optframe.objective.section import CLEAR, REACH, WINDOW

_WAY_BACK = 16  # points on the way back to the start
_WAY_ON = 10  # and strides on the way onward, which end at 16,000 times the way that the run came
_VALLEY_STRIDES = 4  # along a curved valley, to each side
_DEGENERATE = 3.0  # the power that tells a quartic from a parabola
_FEW = 8  # loose variables, of which each can be left out of the way back in turn
_MIXTURES = 6  # of the flat directions, to find a saddle among them


class Finding(IntEnum):
    """What an examination found."""

    NOTHING = 0  # none was made, or the budget cut it short
    MINIMUM = 1
    LOWER = 2  # the model's step leads to a better point
    PLATEAU = 3  # f levels off, and has no minimum in that direction
    WRONG_GRADIENT = 4
    EDGE = 5  # of the domain
    ROUGH = 6  # a kink, or noise that hides the shape of f
    OBSTRUCTED = 7  # the model's step runs into a bound at once, so another face must be examined


@attrs.define(eq=False)
class Inspection:
    """Its findings rest on the values of f alone."""

    evaluator: Evaluator
    probe: Probe
    model: Model
    profile: Profile
    loose: Vector  # 1 for each variable that f leaves undetermined, or that runs off along a plateau
    flats: bool = False  # the model has a flat direction
    degenerate: bool = False  # or one along which f rises as a higher power than the second
    valley: int = -1  # a row along which f rises mostly because the row leaves a curved valley
    vanished: bool = False  # f is all but zero, so no plateau of a fit is in question
    level: float = 0.0  # a change in f that is clear of the noise
    flat_level: float = 0.0  # the same, for where f does not change at all
    wall_height: float = 0.0  # above the valley's floor, by the slopes at the start of the latest descent

    def runs_off(self) -> bool:
        """Whether a positive f goes on falling, and never rises, along the way that the run came."""
        section, lowest = self.probe.section, self.probe.section.f
        mix(1.0, section.x, -1.0, self.probe.start, section.p)
        t = 1.0 / NEAR
        for k in range(_WAY_ON):
            if not (section.change(self.evaluator, t) < inf and 0.0 <= section.value <= lowest):
                return False
            # An f that reaches zero and stays there has a minimum, and so has one whose fall the box ends.
            if section.value == lowest and (k < 2 or section.room >= 0.0):
                return False
            t, lowest = STRIDE * t, section.value
        mark(section.p, WINDOW, self.model.widths, self.loose)
        return True

    def look(self) -> Finding:
        """Look along each row of the model that is no parabola. A lower point is left in the model's step."""
        model = self.model
        self.loose[:] = 0.0
        flats, unfelt, self.valley = False, False, -1
        for j in range(model.rank):
            if model.shapes[j] != Shape.PARABOLA.value:
                ignores_one = mark(model.directions[j], WINDOW, model.widths, self.loose)
                if model.whole:
                    self.loose[model.axes[j]] = 1.0
                if not model.curves(j):
                    flats, unfelt = True, unfelt or ignores_one
        self.flats = self.degenerate = flats
        finding, level = Finding.MINIMUM, not flats or self._flats_are_level(unfelt)
        for j in range(model.rank):
            suspect = model.shapes[j] != Shape.PARABOLA.value or model.curvatures[j] < 0.0
            found = self._look_along(j) if suspect and (model.curves(j) or not level) else Finding.MINIMUM
            if suspect and found == Finding.MINIMUM and self.probe.thorough and model.whole:
                found = self._follow_valley(j)
            if found == Finding.LOWER:
                return found
            finding = found if finding == Finding.MINIMUM else finding
        if finding == Finding.MINIMUM and not (model.regular or (self.vanished and not flats)):
            finding = self._look_back()
        return self._mix_flats() if finding == Finding.MINIMUM and not level else finding

    def _look_along(self, j: int) -> Finding:
        """What the two sides of row j make of the point."""
        section, flat = self.probe.section, not self.model.curves(j)
        scale(1.0, self.model.directions[j], section.p)
        if self.probe.by_gradient and not flat:  # Walls of one height at one distance are those of a singular minimum.
            bend = section.bend(self.evaluator, 1.0)
            if max(self.level, bend) < WINDOW * min(section.ahead, section.behind):
                # A k-th power has slopes that give k/2 times the bend that its values give.
                self.degenerate = self.degenerate or 2.0 * self.model.curvatures[j] >= _DEGENERATE * bend
                return Finding.MINIMUM
        level, size = (self.flat_level, self._own_size(section.p)) if flat else (self.level, 0.0)
        self.profile.power = 0.0
        reach = 1.0 if flat else sqrt(REACH)
        ahead = self._side(j, level, 1.0, size, reach)
        if ahead == Side.FALL and self.step_to(self.profile.t) == Finding.LOWER:
            return Finding.LOWER
        behind = self._side(j, level, -1.0, size, reach)
        if behind == Side.FALL:
            return self.step_to(self.profile.t)
        self.degenerate = self.degenerate or self.profile.power >= _DEGENERATE
        if ahead == Side.TAIL or behind == Side.TAIL:
            return Finding.PLATEAU
        return Finding.ROUGH if ahead == Side.KINK and behind == Side.KINK else Finding.MINIMUM

    def _side(self, j: int, level: float, sign: float, size: float, reach: float) -> Side:
        """What lies on one side along row j. The wall of a valley that narrows, as at a pole, is no rim or kink."""
        section = self.probe.section
        scale(1.0, self.model.directions[j], section.p)
        side = self.profile.look(self.evaluator, section, level, sign, size, reach)
        if not (side == Side.TAIL or side == Side.KINK) or self.vanished or not self.model.whole:
            return side
        scale(self.profile.t, section.p, section.p)
        rise = section.change(self.evaluator, 1.0)
        self._descend_walls(rise)
        return Side.RISE if rise < 2.0 * self.wall_height else side

    def _follow_valley(self, j: int) -> Finding:
        """A straight line leaves a curved valley, and hides its slope. So go along row j, and back to the floor."""
        section = self.probe.section
        if not self.model.curves(j) and self._own_size(self.model.directions[j]) <= 1.0:
            return Finding.MINIMUM  # f is level along a straight line that is as long as x itself.
        for sign in (1.0, -1.0):
            t = sign / STRIDE
            for _ in range(_VALLEY_STRIDES):
                t *= STRIDE
                scale(t, self.model.directions[j], section.p)
                straight = section.change(self.evaluator, 1.0)
                change = self._descend_walls(straight)
                if abs(t) == 1.0 and WINDOW * self.probe.noise < straight < 2.0 * self.wall_height:
                    self.valley = j
                change = self._descend_walls(change)
                if change < -max(self.level / CLEAR, 2.0 * self.probe.noise):
                    return self.step_to(1.0)
                if not change < self.level:
                    break
        return Finding.MINIMUM

    def _descend_walls(self, change: float) -> float:
        """From the end of the section's p, take Newton's step along each row that is a parabola. Returns the change."""
        model, probe, section = self.model, self.probe, self.probe.section
        self.wall_height = 0.0
        if probe.by_gradient and not abs(change + probe.measure(self.evaluator, 1.0)) < inf:
            return inf
        for k in range(model.rank):
            if model.is_wall(k) and abs(change) < inf:
                row, curvature = model.directions[k], float(model.curvatures[k])
                if probe.by_gradient:  # One gradient gives the slope along every row.
                    slope = float(model.slopes[k]) + dot(row, probe.y)
                    accumulate(-slope / curvature, row, section.p)
                else:
                    accumulate(1.0, row, section.p)
                    slope = section.change(self.evaluator, 1.0) - change - 0.5 * curvature
                    accumulate(-1.0 - slope / curvature, row, section.p)
                    change = section.change(self.evaluator, 1.0)
                self.wall_height += 0.5 * slope * slope / curvature
        return section.change(self.evaluator, 1.0) if probe.by_gradient else change

    def _look_back(self) -> Finding:
        """Take the loose variables back. If f stays level for a while, the run may have come over a plateau."""
        section, start = self.probe.section, self.probe.start
        mix(1.0, start, -1.0, section.x, section.p)
        finding = self._retrace()
        times(start, self.loose, section.p)
        shrink = min(relative_size(section.p, section.x, section.x, inf), 1.0 / NEAR) or 1.0 / NEAR
        # Terms die out along a ray from the origin, which one of the loose variables may take no part in.
        few = self.model.bends and self.model.whole and dot(self.loose, self.loose) <= _FEW
        for spared in range(-1, start.size if few else 0):
            if finding == Finding.MINIMUM and (spared < 0 or self.loose[spared]):
                scale(shrink - 1.0, section.x, section.p)
                if spared >= 0:
                    section.p[spared] = 0.0
                finding = self._retrace()
        return finding

    def _retrace(self) -> Finding:
        """Move the loose variables along the section, unless f feels that at once."""
        section = self.probe.section
        times(section.p, self.loose, section.p)
        at_once = abs(section.change(self.evaluator, _WAY_BACK**-2.0)) if dot(section.p, section.p) else inf
        if not at_once < CLEAR * self.flat_level:
            return Finding.MINIMUM
        for k in range(1, _WAY_BACK + 1):
            if not abs(section.change(self.evaluator, k / _WAY_BACK)) < self.flat_level:
                scale(k / _WAY_BACK, section.p, section.p)
                side = self.profile.look(self.evaluator, section, self.flat_level, 1.0, 0.0, 1.0)
                if side == Side.FALL:
                    return self.step_to(self.profile.t)
                return Finding.MINIMUM if side == Side.RISE or side == Side.LEVEL else Finding.PLATEAU
        return Finding.MINIMUM

    def _flats_are_level(self, unfelt: bool) -> bool:
        """Whether f ignores all the flat directions together: far out, and nearby if it ignores some variable."""
        section, size = self.probe.section, 1.0 / NEAR if unfelt else inf
        while True:
            self._mix(0, size, 0.0)
            section.bend(self.evaluator, 1.0)
            if not WINDOW * (abs(section.ahead) + abs(section.behind)) < self.flat_level:
                return False
            if size == inf:
                break
            size = STRIDE * size if size < NEAR else inf
        if not (unfelt and self.model.whole):
            return True
        bend = self._mix(0, 1.0, 1.0)  # A variable that f ignores may yet change how f depends on the others.
        return abs(section.change(self.evaluator, 1.0) - 0.5 * bend) <= 0.25 * bend + self.flat_level

    def _mix_flats(self) -> Finding:
        """f can rise or stay level along each direction and yet fall along a mixture, as x·y does at the origin."""
        section = self.probe.section
        for mixture in range(_MIXTURES):
            for size in (1.0, 1.0 / CLEAR, CLEAR):
                self._mix(mixture, size, float(mixture % 2))
                section.bend(self.evaluator, 1.0)
                if min(section.ahead, section.behind) < -self.level:
                    return self.step_to(1.0 if section.ahead < section.behind else -1.0)
        return Finding.MINIMUM

    def _mix(self, seed: int, size: float, curved: float) -> float:
        """Aim the section at a mixture of the rows: the flat ones at `size` times x's own. Returns its curvature."""
        model, p, bend = self.model, self.probe.section.p, 0.0
        model.couplings[:] = 1.0
        scatter(seed, model.couplings)
        p[:] = 0.0
        for j in range(model.rank):
            share = float(model.couplings[j]) / float(model.couplings[0])
            if model.curves(j):
                share *= curved
                bend += share * share * float(model.curvatures[j])
            else:
                share *= min(size * self._own_size(model.directions[j]), 1.0)
            accumulate(share, model.directions[j], p)
        return bend

    def _own_size(self, p: Vector) -> float:
        """The multiple of p that moves some variable by its own size."""
        rate = relative_size(p, self.probe.sizes, self.probe.section.x, 1.0)
        return 1.0 / rate if rate else inf

    def step_to(self, t: float) -> Finding:
        """Make t along the section the model's step, unless the fall is only noise that is stronger there than at x."""
        probe = self.probe
        scale(t, probe.section.p, probe.q)
        if self._own_size(probe.q) < 1.0:
            fall = -probe.section.change(self.evaluator, t)
            if WINDOW * probe.noise_at_end(self.evaluator) > max(probe.noise, fall):
                return Finding.MINIMUM
        scale(1.0, probe.q, self.model.step)
        return Finding.LOWER
