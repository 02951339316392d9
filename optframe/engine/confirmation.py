"""The policy that decides when a run has its point examined, and acts on what the examination finds."""

from functools import partial
from math import inf, nan, sqrt

import attrs

from optframe._support.objects import Apart
from optframe.contracts import Stop, criteria_in
from optframe.criteria.stops import GAIN, Minimum
from optframe.engine.events import Event
from optframe.engine.examination.diagnosis import SETTLED, Diagnosis, has_vanished, negligible
from optframe.engine.examination.excursions import shielded
from optframe.engine.examination.inspection import Finding
from optframe.engine.loop import Ask, Engine
from optframe.engine.trend import Trend
from optframe.kernels.entries import relative_size, times
from optframe.kernels.vectors import dot, mix, scale
from optframe.objective.evaluator import Evaluator
from optframe.objective.section import CLEAR
from optframe.status import Status

_PATIENCE = 10  # Steps for which one sign of convergence may hold without the other. It doubles at each false alarm.
_MARGIN = 8.0  # by which the method's own model must pass, as the examination's bound is the more cautious
_LOOSEST, _TIGHTEST, _SHORT_RUN = 3e-5, 3e-7, 50  # see `_enclosure`: four digits, six, and the steps that get four
_HOPELESS = 0.1  # of what the latter half of a fading run gained: what a measured model must gain in one step
_MISSES = 12  # A method whose own curvature gives so many refused first trials in a row needs it measured anew.
_FAR = 4.0  # A variable is far from the start once it has moved by so many times its size there.
_LEAP = 1e4  # times ‖x‖: a step that would cost x four digits, if it only ran along a valley of minima
_CONVERGES = 0.01  # Near a true minimum, a step on the measured H leaves less than this part of the gain.
_CAUTION = 0.25  # After a retreat, the part of its own size by which a step may move a variable. Each further retreat
_RETREATS = 2  # multiplies the limit by it again.


@attrs.define(eq=False)
class Confirmation:
    """There are two signs of convergence: a small gradient, and a step that leaves next to nothing to gain.

    The point is examined when both hold, when one has held for some time, and at a stall. Only under the criterion
    `minimum` does the confirmation lead, which means that it looks for those signs and may move the iterate.
    """

    examiner: Apart  # the diagnosis, which is most of the engine's code and the same for every solver
    trend: Trend
    leads: bool = False
    gradient_tolerance: float = 0.0
    tolerance: float = GAIN
    first_f: float = nan
    signs: int = 0  # steps in a row at which a sign held
    failures: int = 0  # of the search, since the last examination
    misses: int = 0  # steps in a row whose first trial was refused
    patience: int = _PATIENCE
    examined: bool = False  # at this iterate
    closing: bool = False  # the last examination gained so little, or found g so poor, that the next follows at once
    hopeless: float = 0.0  # the gain of the last examination, if that was too little to keep up with a fading run
    retreats: int = 0
    plateau: float = inf  # f on the last that was left

    @classmethod
    def of(cls, evaluator: Evaluator, n: int) -> "Confirmation":
        return cls(Apart(partial(Diagnosis.of, evaluator, n), Diagnosis.examine, shielded), Trend())

    @property
    def diagnosis(self) -> Diagnosis:
        diagnosis: Diagnosis = self.examiner.value
        return diagnosis

    def serve(self, stop: Stop) -> None:
        """Take the tolerances of this criterion."""
        self.leads = False
        for test in criteria_in(stop):
            if isinstance(test, Minimum):
                self.leads, self.gradient_tolerance, self.tolerance = True, test.tolerance, test.gain

    def begin(self, engine: Engine) -> None:
        point = engine.line.point
        self.first_f, engine.progress.confirming = point.f, self.leads
        if self.leads:
            scale(1.0, point.x, engine.line.start)
            if point.gmax == 0.0:
                self.conclude(engine)
            elif point.by_products and _would_leap(engine):
                self._examine(engine, 0.0)

    def after_step(self, engine: Engine, idle: int) -> None:
        """`idle` counts the steps since the last that made progress. At the level of the noise, none does."""
        progress = engine.progress
        point = progress.point
        if progress.confirmed:  # The step was the one that the examination gave with its confirmation.
            return
        fall = self.first_f - point.f
        if progress.nit >= self.trend.due and self.trend.fades(point.f, min(abs(point.f), fall)):
            self._examine(engine, _HOPELESS * self.trend.gain)
            return
        self.misses = self.misses + 1 if point.trials > 1 else 0
        if self.closing or idle == self.patience or (self.misses > _MISSES and self._borrow_curvature(engine)):
            self._examine(engine, 0.0)
            return
        small = point.gmax <= self.gradient_tolerance and point.gmax <= self.gradient_tolerance * progress.gmax0
        if point.by_products and _would_leap(engine):
            self._examine(engine, 0.0)
        elif not small and point.sy > self.tolerance * (fall + abs(point.f)):  # as at most steps
            self.signs = 0
        elif point.gmax == 0.0:
            self.conclude(engine)
        else:
            spent = self._is_spent(engine, fall)
            self.signs = self.signs + 1 if small or spent else 0
            if (small and spent) or self.signs > self.patience:
                self._examine(engine, 0.0)

    def _borrow_curvature(self, engine: Engine) -> bool:
        line, room = engine.line, self.diagnosis.model.directions
        return len(room) == line.point.x.size and line.direction.lend_curvature(line.direction_state, room)

    def _is_spent(self, engine: Engine, fall: float) -> bool:
        """Whether the next step has nothing to gain, by the method's own model if it has one, else by the last step."""
        line, tolerance = engine.line, self.tolerance
        engine.aim()
        point, path = line.point, line.path
        if has_vanished(point.f, fall, tolerance):
            return not path.scaled or _MARGIN * path.first <= _enclosure(engine) * line.step_within(line.start)
        left = -0.5 * path.first * path.slope if path.scaled else point.sy
        return _MARGIN * abs(left) <= negligible(point.f, fall, tolerance)

    def after_failure(self, engine: Engine) -> bool:
        """A search fails when nothing is left to gain, so look before any rescue. True if none is needed then."""
        self.failures += 1 if engine.line.fault() == Status.SEARCH_FAILED else 0
        if self.leads and not self.examined and (self.signs or self.failures > self.patience):
            self._examine(engine, 0.0)
            engine.ask_stop()
        return engine.status != Status.RUNNING or engine.ask == Ask.DETOUR

    def conclude(self, engine: Engine) -> None:
        """The method can go no further: lead it on, or end the run with the cause."""
        if not self.examined:
            self._examine(engine, 0.0)
            if self.diagnosis.finding == Finding.MINIMUM and not engine.progress.confirmed and engine.line.point.saddle:
                return
        if engine.status == Status.RUNNING and engine.ask != Ask.DETOUR:
            progress = engine.progress
            if self.diagnosis.finding == Finding.MINIMUM and not progress.point.saddle:
                progress.confirmed = True  # Any way out that the Hessian showed has been tried in vain.
            progress.stalled = self.diagnosis.finding == Finding.MINIMUM or self.diagnosis.finding == Finding.ROUGH
            progress.gradient_noise = progress.point.gmax if progress.confirmed else 0.0
            engine.give_up(_status_for(self.diagnosis.finding))

    def retreating(self) -> bool:
        """Whether the detour leads back to the start."""
        return self.diagnosis.finding == Finding.PLATEAU

    def detour(self, engine: Engine) -> bool:
        """Take the step that the examination found. False if that cannot be done."""
        line, diagnosis = engine.line, self.diagnosis
        if diagnosis.finding == Finding.NOTHING:  # The budget cut the examination short, and there may be more now.
            engine.ask = Ask.REVISE if engine.progress.nit else Ask.BEGIN
            self._examine(engine, 0.0)
            engine.ask_stop()
            return False
        retreats = self.retreating()
        if not retreats:  # Differences must be fitted to the noise that was measured, or they would mislead again.
            line.evaluator.sharpen(False)
        if not line.leap(diagnosis.model.step) and engine.out_of_budget():
            return False
        confirmed = diagnosis.finding == Finding.MINIMUM
        if not (line.trial.ss > 0.0 and line.value < inf):
            engine.ask, engine.progress.confirmed = Ask.RESTART, confirmed
            self.conclude(engine)
            return False
        model = diagnosis.model
        if retreats:
            engine.count(Event.RETREAT)
            line.trial.t, line.caution = 0.0, _CAUTION * (line.caution or 1.0)
        else:
            engine.count(Event.NEGATIVE_CURVATURE if model.concave else Event.MODEL_STEP)
        engine.accept(Ask.BEGIN if retreats or engine.progress.nit == 0 else Ask.REVISE, 0, confirmed)
        return True

    def _examine(self, engine: Engine, least: float) -> None:
        """Examine the iterate, and act.

        If not even a measured model gains `least`, the run is either in a valley without end or all but at a
        minimum. The next examination tells which, as only at a minimum does that step leave next to nothing.
        """
        line, diagnosis = engine.line, self.diagnosis
        point = line.point
        fall = self.first_f - point.f
        diagnosis.fall, diagnosis.curvature = fall, point.sy / point.ss if point.ss > 0.0 else 0.0
        diagnosis.tolerance, diagnosis.enclosure = self.tolerance, _enclosure(engine)
        diagnosis.sketch.iterations, diagnosis.met_plateau = engine.progress.nit, self.plateau < inf
        diagnosis.lent = self._borrow_curvature(engine)
        diagnosis.load(point.x, point.jac, line.start, point.f)
        self.examiner.run()
        engine.progress.nfev = line.evaluator.nfev
        if diagnosis.finding == Finding.MINIMUM and diagnosis.noise > CLEAR * abs(self.first_f) < point.f:
            diagnosis.finding, diagnosis.moves = Finding.ROUGH, False  # It has diverged until rounding hid the slope.
        finding = diagnosis.finding
        self.examined, self.closing = finding != Finding.NOTHING, False
        self.signs = self.failures = self.misses = 0
        measured = finding == Finding.LOWER and diagnosis.model.whole and not diagnosis.clipped
        earlier, self.hopeless = self.hopeless, 0.0
        if measured and (diagnosis.achieved < least or 0.0 < diagnosis.gain < _CONVERGES * earlier):
            self.hopeless = diagnosis.gain
        if measured and 0.0 < _CONVERGES * earlier <= diagnosis.gain:
            diagnosis.give_up_on_valley()
            engine.give_up(Status.PLATEAU)
        elif self.leads and self._should_retreat(engine, fall):
            diagnosis.finding, self.retreats = Finding.PLATEAU, self.retreats + 1
            self.plateau = point.f if finding == Finding.PLATEAU else self.plateau
            mix(1.0, line.start, -1.0, point.x, diagnosis.model.step)
            engine.redirect(Ask.DETOUR)
        elif self.leads and diagnosis.moves:
            little = diagnosis.gain <= negligible(point.f, fall, sqrt(self.tolerance))
            self.closing = little or self.hopeless > 0.0 or (line.evaluator.exact and not diagnosis.probe.by_gradient)
            if diagnosis.model.whole:
                line.direction.adopt_curvature(line.direction_state, diagnosis.model.inverse_factor())
            engine.redirect(Ask.DETOUR)
        elif finding == Finding.NOTHING:
            engine.out_of_budget()
            if self.leads:
                engine.redirect(Ask.DETOUR)
        elif finding == Finding.MINIMUM:
            engine.progress.confirmed = True
            if not engine.stop.holds(engine.progress) and point.saddle:  # The criterion has seen the whole Hessian.
                engine.progress.confirmed = False
                engine.redirect(Ask.BEGIN)
        elif finding == Finding.PLATEAU or finding == Finding.WRONG_GRADIENT:
            engine.give_up(_status_for(finding))
        else:
            self.patience *= 2

    def _should_retreat(self, engine: Engine, fall: float) -> bool:
        """Whether shorter steps from the start could do better than the plateau that the run is on.

        They cannot if f has all but vanished, if the last retreat led back here, or if the loose variables had no
        size to limit their steps by. A curved valley of minima far from the start is given one try, as it may be
        the floor of a plateau where a term of f has died out.
        """
        line, diagnosis = engine.line, self.diagnosis
        f, way = line.point.f, diagnosis.probe.q
        if diagnosis.finding != Finding.PLATEAU and not (
            diagnosis.finding == Finding.MINIMUM and diagnosis.model.bends
        ):
            return False
        mix(1.0, line.point.x, -1.0, line.start, way)
        times(way, diagnosis.inspection.loose, way)
        moved = relative_size(way, line.start, line.start, inf)
        if not 0.0 < SETTLED * fall < abs(f) or abs(f - self.plateau) <= SETTLED * fall:
            return False
        if diagnosis.finding == Finding.MINIMUM:
            return self.retreats == 0 and moved > _FAR
        return self.retreats < _RETREATS and moved > 0.0


def _would_leap(engine: Engine) -> bool:
    """Whether the next step dwarfs x. Conjugate gradients make such a step of the mere rounding in g at a minimum,
    if the Hessian is singular there.
    """
    engine.aim()
    path, x = engine.line.path, engine.line.point.x
    return path.scaled and path.first * sqrt(path.dd) > _LEAP * sqrt(dot(x, x)) > 0.0


def _enclosure(engine: Engine) -> float:
    """The part of its size to which x must be known where f vanishes. A long run is a sign of a bad condition, under
    which the last digits matter, and makes one more step cheap.
    """
    return max(_LOOSEST * min(_SHORT_RUN / (engine.progress.nit + 1.0), 1.0) ** 2, _TIGHTEST)


def _status_for(finding: Finding) -> Status:
    if finding == Finding.PLATEAU:
        return Status.PLATEAU
    if finding == Finding.WRONG_GRADIENT:
        return Status.WRONG_GRADIENT
    return Status.DOMAIN_EDGE if finding == Finding.EDGE else Status.STALLED
