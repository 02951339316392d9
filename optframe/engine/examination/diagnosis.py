"""Whether a point is a minimum to working accuracy. If it is not: a lower point, or the reason that there is none.

The point is a minimum if f curves upward in every direction, and the gain ½ gᵀH⁻¹g that is left is within the noise
in f or negligible. Both are measured, and neither depends on the units of f or of any variable.
"""

from math import inf, isnan, sqrt

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.blame import Blame
from optframe.engine.examination.face import Face
from optframe.engine.examination.inspection import Finding, Inspection
from optframe.engine.examination.model import Model
from optframe.engine.examination.probe import Probe
from optframe.engine.examination.profile import STRIDE, Profile, Side
from optframe.engine.examination.sketch import ROWS, Sketch
from optframe.engine.examination.valley import Valley
from optframe.kernels.entries import larger, mark, relative_size
from optframe.kernels.vectors import scale
from optframe.objective.box import Box
from optframe.objective.evaluator import DOUBLE, Evaluator
from optframe.objective.section import CLEAR, REACH, TINY, WINDOW

SETTLED = 1e-8  # f has all but reached its limit once this part of its fall is left.

_WHOLE_BY_GRADIENT = 200  # Up to so many variables, every direction can be probed, at a call or two each;
_WHOLE_BY_VALUES = 50  # and without a gradient up to so many, at 2j calls for the j-th.
_DEEPEST_OFFSET = 1e-12  # The fall of a run counts as at least this part of |f|, as a warm start has none.
_ALL_OF_IT = 30.0  # The bound on the gain may be so many times an f that vanishes.
_DEVIATIONS = 3.0  # Two values of f differ if they do by so many times the noise.
_RUN_OFF = 100.0  # A variable may be running off once it is so many times its start,
_CREEPS = 20  # and is, if so many examinations have led it along a valley for next to no gain.
_SADDLES = 4  # Fewer such examinations than this, nearer the start, may only have met saddles.
_CONVERGING = 0.25  # Slopes are trusted while each step cuts the gain that they predict to this part.
_FACES = 12  # of the box, on which one point may be examined
_STRIDES = 40  # of a walk along the model's step, either way: 24 decades


def probes_all(n: int, exact: bool) -> bool:
    """Whether an examination probes every direction, in n variables and with an `exact` gradient or without one."""
    return n <= (_WHOLE_BY_GRADIENT if exact else _WHOLE_BY_VALUES)


def negligible(f: float, fall: float, tolerance: float) -> float:
    """The gain that is not worth having, at the value f and after f has fallen by `fall`.

    It is relative to the lesser of the two, so that neither an offset in f nor a far start can loosen it.
    """
    return tolerance * min(max(fall, _DEEPEST_OFFSET * abs(f)), abs(f))


def has_vanished(f: float, fall: float, tolerance: float) -> bool:
    """Whether f is heading for zero. No gain is negligible beside such an f, as the gain is all of it."""
    return abs(f) <= tolerance * fall


@attrs.define(eq=False)
class Diagnosis:
    """Examines a point. It knows nothing of the parts, and evaluates f at points of its own."""

    evaluator: Evaluator
    probe: Probe
    model: Model
    sketch: Sketch
    inspection: Inspection
    blame: Blame
    face: Face
    valley: Valley
    tolerance: float = 0.0  # the gain that is negligible, as a part of the scale of f
    enclosure: float = 0.0  # Where f vanishes, x has settled once it is known to this part of its size.
    fall: float = 0.0  # of f, over the run
    curvature: float = 0.0  # along the last step, as a first guess
    lent: bool = False  # whether the model's directions hold the method's estimate of H⁻¹
    creeps: int = 0  # examinations that led the run along a valley, far from its start, for next to no gain
    met_plateau: bool = False  # the run has been on one
    finding: Finding = Finding.NOTHING
    moves: bool = False  # whether the model's step leads to a better point, which it may beside a minimum too
    gain: float = inf  # that the model predicted
    achieved: float = 0.0  # the gain that its step does give
    clipped: bool = False  # whether that step, in full, would leave the box
    noise: float = 0.0  # in f; zero unless it had to be measured

    @classmethod
    def of(cls, evaluator: Evaluator, n: int) -> "Diagnosis":
        whole = probes_all(n, evaluator.exact)
        face = Box(evaluator.box.lower.copy(), evaluator.box.upper.copy())
        probe, model = Probe.of(n, face), Model.of(n, n if whole else ROWS)
        inspection = Inspection(evaluator, probe, model, Profile(), np.zeros(n))
        sketch, valley = Sketch.of(n, not whole), Valley.of(evaluator, probe, model)
        return cls(evaluator, probe, model, sketch, inspection, Blame.of(n), Face.of(evaluator, probe), valley)

    def load(self, x: Vector, g: Vector, start: Vector, f: float) -> None:
        """Take in the point to examine, and the start of its run."""
        probe = self.probe
        scale(1.0, x, probe.section.x)
        scale(1.0, g, self.face.jac if self.face.jac.size else probe.g)
        scale(1.0, start, probe.start)
        probe.section.f = f

    def examine(self) -> None:
        """Set `finding` and `moves`."""
        probe = self.probe
        larger(probe.section.x, probe.start, 0.0, probe.sizes)
        self.inspection.loose[:], self.inspection.degenerate, self.model.singular = 0.0, False, False
        self.moves, self.noise, self.achieved, probe.section.starved = False, 0.0, 0.0, False
        self.finding = self._examine()
        self._watch_for_creep()
        probe.section.box.restrict(self.model.step)
        probe.section.box.restrict(self.inspection.loose)
        if probe.section.starved:
            self.finding, self.moves = Finding.NOTHING, False

    def give_up_on_valley(self) -> None:
        """Take the step that was found for one along a plateau."""
        mark(self.model.step, WINDOW, self.model.widths, self.inspection.loose)
        self.finding, self.moves = Finding.PLATEAU, False

    def _watch_for_creep(self) -> None:
        """Along a curved valley that leads off to infinity, the gain fades until some point passes for a minimum."""
        model, probe = self.model, self.probe
        grown = relative_size(probe.section.x, probe.start, probe.start, inf) > _RUN_OFF
        if model.regular or has_vanished(probe.section.f, self.fall, self.tolerance):
            return
        # The way down to a singular minimum is slow too, but it does not curve downward or lead far out.
        if self.finding == Finding.LOWER and (model.concave or (grown and 2.0 * model.doubtful > self.gain)):
            self.creeps += 1 if self.gain <= sqrt(SETTLED) * abs(probe.section.f) else 0
        if self.creeps > (_CREEPS if self.finding != Finding.MINIMUM else 0 if grown else _SADDLES):
            larger(probe.start, probe.start, inf, probe.q)
            mark(probe.section.x, _RUN_OFF, probe.q, self.inspection.loose)
            self.finding, self.moves, self.creeps = Finding.PLATEAU, False, 0

    def _examine(self) -> Finding:
        """Trust as much as turns out to be sound: first f and g as they come, then g, then only the values."""
        evaluator, probe, many = self.evaluator, self.probe, self.sketch.units.size > 0
        if evaluator.box.is_point():
            return self._at_corner()
        if evaluator.exact:
            finding = self._judge(True)
            if finding != Finding.ROUGH:
                return finding
        else:
            self.face.choose(evaluator.noise_at(probe.section.f), False)  # Noise is measured in the free variables.
        if (
            self.finding == Finding.NOTHING
            and evaluator.noise_measured_at == max(abs(probe.section.f), evaluator.noise) > 0.0
        ):
            self.noise = evaluator.noise  # An examination that the budget cut short got this far.
        else:
            self._measure_noise(evaluator.noise_at(probe.section.f) if evaluator.noise else 0.0)
        if evaluator.exact or many:
            finding = self._judge(True)
            if finding != Finding.ROUGH or many:
                return finding
        finding = self._judge(False)
        if finding == Finding.ROUGH and probe.jump > CLEAR * self.noise:  # Some noise may lie along other lines.
            self._measure_noise(probe.jump)
            finding = self._judge(False)
        return finding

    def _measure_noise(self, suspected: float) -> None:
        section = self.probe.section
        section.continued = True
        self.noise = section.noise(self.evaluator, self.probe.sizes, suspected)
        if not section.starved:
            self.evaluator.learn_noise(self.noise, section.f)

    def _judge(self, by_gradient: bool) -> Finding:
        """The finding on the face that counts. Until the noise is measured, ROUGH says that f needs a closer look."""
        probe, face, earlier = self.probe, self.face, self.gain
        probe.by_gradient, probe.noise = by_gradient, _DEVIATIONS * self.noise or CLEAR * DOUBLE * abs(probe.section.f)
        probe.thorough, probe.jump = self.noise > 0.0, 0.0
        if not face.choose(probe.noise, probe.thorough):
            return Finding.ROUGH
        released = False
        for _ in range(_FACES):
            finding = self._at_corner() if face.held == probe.g.size else self._judge_on_face(by_gradient, earlier)
            if finding == Finding.MINIMUM and by_gradient and not released and face.release(self.model.step):
                released = True
            elif finding == Finding.MINIMUM and self._falls_inward():
                return Finding.LOWER
            elif finding != Finding.OBSTRUCTED:
                return finding
        return Finding.ROUGH

    def _at_corner(self) -> Finding:
        self.model.clear()
        self.gain = 0.0
        return Finding.MINIMUM

    def _falls_inward(self) -> bool:
        """f may fall only if several variables leave their bounds together, as −x·y does from the origin."""
        probe, profile = self.probe, self.inspection.profile
        level = max(WINDOW * WINDOW * probe.noise, self.tolerance * self.fall, TINY)
        for unfelt_only in (True, False):
            if self.face.jac.size and self.face.aim_inward(self.model.widths, unfelt_only, CLEAR * probe.noise) > 1:
                side = profile.look(self.evaluator, probe.section, level, 1.0, 0.0, REACH if unfelt_only else 1.0)
                if side == Side.FALL and self.inspection.step_to(profile.t) == Finding.LOWER:
                    self.model.gain, self.model.concave, self.moves = 0.0, True, True
                    self._walk(0.0, False)
                    return True
        return False

    def _judge_on_face(self, by_gradient: bool, earlier: float) -> Finding:
        """One model, and what follows from it. `earlier` is the gain that the last one predicted."""
        probe, model, f = self.probe, self.model, self.probe.section.f
        allowed = self._measure_for_verdict()
        self.gain = model.gain
        if isnan(model.gain):
            return Finding.NOTHING if probe.section.starved else Finding.ROUGH
        settled = not model.concave and (model.gain <= allowed or self._step_is_unresolved())
        if settled and model.regular:
            return self._polished(probe.noise)
        if not settled and 0.0 < f <= SETTLED * self.fall and self.inspection.runs_off():
            return Finding.PLATEAU
        if model.at_edge and not settled:
            return Finding.EDGE
        if not (model.regular or self.noise):
            plain = settled and not (probe.jump or (self.met_plateau and model.bends))
            return Finding.MINIMUM if plain and self._inspect() == Finding.MINIMUM else Finding.ROUGH
        checks_gradient = by_gradient and self.noise > 0.0 and self.evaluator.exact
        if checks_gradient and self.blame.finds_fault(self.evaluator, probe, self.fall):
            return Finding.WRONG_GRADIENT
        probe.section.continued = False
        if checks_gradient and self.blame.inexact and not self.sketch.units.size:
            return Finding.ROUGH
        if not settled:
            if self._walk(allowed, by_gradient and model.regular and model.gain < _CONVERGING * earlier):
                return Finding.LOWER
            if model.concave and self.clipped and self._walk_back(allowed):
                return Finding.LOWER
            if model.gain > allowed and self.face.hold_obstacles(model.step, min(STRIDE * allowed / model.gain, 1.0)):
                return Finding.OBSTRUCTED
            if not self.noise:
                return Finding.ROUGH
            # The values show no such gain. They have the last word where the model is near its noise, or doubtful.
            settled = self._sure_gain() <= WINDOW * allowed
        finding = self._inspect()
        if finding == Finding.LOWER:
            model.gain, self.moves = 0.0, True
            self._walk(0.0, False)
        settled = settled and (by_gradient or not self._is_hidden())
        if finding == Finding.MINIMUM and self.inspection.valley >= 0 and not self.inspection.vanished:
            finding = self._judge_valley()
        if finding != Finding.MINIMUM:
            return finding
        return self._polished(-TINY) if settled else Finding.ROUGH

    def _judge_valley(self) -> Finding:
        """Only the last digits of f tell a curved valley of minima from one that slopes, so noise calls for a walk.

        Nothing tells it from the floor of a plateau, on which a term has died out, but that f is known to have one.
        """
        if self.noise <= SETTLED * self.fall:
            return Finding.PLATEAU if self.met_plateau else Finding.MINIMUM
        self.moves = self.valley.leads_down(self.inspection.valley, self.curvature)
        return Finding.LOWER if self.moves else Finding.MINIMUM

    def _polished(self, rise: float) -> Finding:
        """A minimum. The model's slopes resolve more than single values do, so take its step if f rises no more."""
        probe = self.probe
        if not probe.by_gradient and self.model.gain > negligible(probe.section.f, self.fall, self.tolerance):
            self.moves = self._change_at(1.0) <= rise
        return Finding.MINIMUM

    def _measure_for_verdict(self) -> float:
        """Measure the model. Returns the gain that a minimum may leave."""
        f = abs(self.probe.section.f)
        vanished = has_vanished(f, self.fall, self.tolerance)
        if vanished:
            allowed = max(_ALL_OF_IT * f, self.noise, TINY)
            self._measure(WINDOW * WINDOW * allowed, allowed)
            if self._sure_gain() <= allowed and self._is_enclosed():
                return max(allowed, self.model.gain)
        wanted = negligible(f, self.fall, self.tolerance) if self.probe.by_gradient else 0.0
        allowed = max(wanted, self.noise, TINY)
        self._measure(max(CLEAR * allowed, f / CLEAR if vanished else 0.0), allowed)
        biased = not self.model.regular if self.probe.by_gradient else allowed < self.model.gain
        if vanished and biased and self.model.gain < f / CLEAR:
            self._measure(CLEAR * allowed, allowed)  # f is small only beside a far start, so those probes were long.
        elif vanished and self.model.gain <= _ALL_OF_IT * f and self._is_enclosed():
            # Longer probes found no parabola, as at a singular minimum. It is one if f rises again beyond it.
            return _ALL_OF_IT * f if self._change_at(_ALL_OF_IT) > 0.0 else allowed
        return allowed

    def _measure(self, level: float, allowed: float) -> None:
        """Measure the model with probes of this curvature, in the cheapest way that can settle the question."""
        evaluator, probe, model, sketch = self.evaluator, self.probe, self.model, self.sketch
        probe.level = max(
            level, CLEAR * self._last_bits() if probe.by_gradient and abs(probe.section.f) < level else 0.0
        )
        lent, self.lent = self.lent and probe.by_gradient and sketch.factorise(probe, model), False
        probe.section.continued = True
        if sketch.units.size:
            sketch.measure(evaluator, probe, model, self.curvature, allowed)
        elif not (lent and sketch.certify(evaluator, probe, model) and model.gain <= allowed):
            model.measure(evaluator, probe, self.curvature)
        probe.section.continued = False

    def _last_bits(self) -> float:
        """How f curves over the last place of x, by the estimate of H⁻¹ that was lent. No probe can be so short."""
        x, inverse, total = self.probe.section.x, self.model.directions, 0.0
        for i in range(x.size if self.lent else 0):
            if inverse[i, i] > 0.0:
                total += DOUBLE * float(x[i]) * (DOUBLE * float(x[i]) / float(inverse[i, i]))
        return total

    def _sure_gain(self) -> float:
        """The model's gain. Values give no true slope where f is no parabola, so those are left out."""
        return self.model.gain - (0.0 if self.probe.by_gradient else self.model.doubtful)

    def _step_is_unresolved(self) -> bool:
        """Whether the model's step is lost in the last place of every variable."""
        probe = self.probe
        return self.model.gain < inf and relative_size(self.model.step, probe.sizes, probe.section.x, DOUBLE) <= DOUBLE

    def _is_hidden(self) -> bool:
        """Whether an f that is no parabola shows through its noise only over steps as large as x itself."""
        model = self.model
        for j in range(model.rank):
            for i in range(model.step.size if model.curves(j) and not model.regular else 0):
                if abs(model.directions[j, i]) > max(self.probe.sizes[i], 1.0) and self.noise > TINY:
                    return True
        return False

    def _is_enclosed(self) -> bool:
        """Whether all of f is lost within a small part of each variable's size, or of 1 if it started at zero.

        The start gives a size to a variable that heads for zero, but none above 1, lest a far start loosen the test.
        """
        probe = self.probe
        height, start = max(abs(probe.section.f), self._sure_gain()), np.minimum(np.abs(probe.start), 1.0)
        return sqrt(2.0 * height) * relative_size(self.model.spread, start, probe.section.x, 1.0) <= self.enclosure

    def _inspect(self) -> Finding:
        probe, inspection = self.probe, self.inspection
        inspection.level = inspection.flat_level = max(probe.level, WINDOW * WINDOW * probe.noise)
        inspection.vanished = has_vanished(probe.section.f, self.fall, self.tolerance)
        if inspection.vanished:  # It has no noise, so its fall sets the scale.
            inspection.flat_level = max(inspection.level, self.tolerance * self.fall)
        finding = inspection.look()
        if SETTLED * self.fall < probe.level < self.fall and not inspection.flats:
            inspection.degenerate = False  # Over such long probes, any f may be no parabola.
        return finding

    def _change_at(self, t: float) -> float:
        """The change in f over t times the model's step."""
        scale(1.0, self.model.step, self.probe.section.p)
        return self.probe.section.change(self.evaluator, t)

    def _walk(self, allowed: float, trusts_slopes: bool) -> bool:
        """Look for a lower point along the model's step. Slopes may vouch for one that the values cannot tell."""
        section, model = self.probe.section, self.model
        worth = max(min(allowed, abs(section.f) / WINDOW), _DEVIATIONS * self.noise, DOUBLE * abs(section.f))
        t, change = 1.0, self._change_at(1.0)
        self.clipped = section.room >= 0.0
        trusts_slopes = trusts_slopes and not (model.concave or self.clipped)
        if trusts_slopes and -worth <= change <= self.probe.noise and section.moved:
            self.moves = True
            return True
        for _ in range(_STRIDES):
            if change < -worth or not t * (model.gain + (self.probe.level if model.concave else 0.0)) > worth:
                break
            t /= STRIDE
            change = section.change(self.evaluator, t)
        if not change < -worth:
            return False
        self.achieved = -change
        if self.inspection.step_to(t if t < 1.0 else self._lengthened(change, worth)) != Finding.LOWER:
            return False
        self.moves = True
        return True

    def _walk_back(self, allowed: float) -> bool:
        """Where a bound blocks one way down from a saddle, the opposite way may be open."""
        scale(-1.0, self.model.step, self.model.step)
        if self._walk(allowed, False):
            return True
        scale(-1.0, self.model.step, self.model.step)
        return False

    def _lengthened(self, change: float, worth: float) -> float:
        """The multiple of a step that lowers f most. It leads onto a plateau only if little is left to lose."""
        probe, t = self.probe, 1.0
        rate = relative_size(probe.section.p, probe.sizes, probe.section.x, inf)
        for _ in range(_STRIDES):
            # A longer step could leap to a limit that the method would have turned away from.
            if t * rate > 1.0 and -change > SETTLED * self.fall:
                break
            farther = self.probe.section.change(self.evaluator, STRIDE * t)
            if not farther < change + worth:
                break
            if farther > change - worth:
                return t if -change <= SETTLED * self.fall else min(t, STRIDE)
            t, change, self.achieved = STRIDE * t, farther, -farther
        return t
