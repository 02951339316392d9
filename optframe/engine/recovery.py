"""What happens when the method cannot go on: it is rescued, or the run ends."""

from math import inf, sqrt

import attrs

from optframe.contracts import Recovery, State, Stop
from optframe.engine.confirmation import Confirmation
from optframe.engine.events import Event
from optframe.engine.line import Restriction
from optframe.engine.loop import Ask, Engine
from optframe.objective.evaluator import Evaluator
from optframe.registry import RECOVERIES
from optframe.status import Status

_UNBOUNDED = 1e30  # f counts as unbounded once it is this many times its first scale below zero.
_CONCAVE_STEPS = 16  # After so many steps in a row without positive curvature, look whether f is unbounded.
_PATIENCE = 50  # Steps that may pass without a new low in f, ‖g‖ or the reference, besides half of all steps.
_STRIDE = 10.0  # The factor between the steps of that look,
_SHORT_STRIDE = 1.5  # and where f steepens by as much, and so would soon overflow.
_REAL_GAIN = 100.0  # A refused trial is worth taking if it lowers f by so many times its noise.


@RECOVERIES.register("strict")
@attrs.frozen
class Strict(Recovery):
    """No recovery: the first path that is not downhill, or search that fails, ends the run and is named."""

    def after_failure(self, state: State, engine: Engine) -> bool:
        engine.status = engine.line.fault()
        return False


@attrs.define(eq=False)
class _Watch:
    confirmation: Confirmation
    lowest_f: float = inf
    lowest_gg: float = inf
    lowest_reference: float = inf
    idle: int = 0  # steps since the last new low in any of these
    concave: int = 0  # steps in a row with sᵀy ≤ 0


@RECOVERIES.register("rescue")
@attrs.frozen
class Rescue(Recovery):
    """The default: restart after a failure, and end a run that has stalled or is unbounded. Each act is counted.

    When a path gives no step, it takes the best refused trial if that lowered f, takes a difference gradient
    again, or restarts the direction. If a restarted path fails too, a few evaluations find the cause.
    """

    def start(self, evaluator: Evaluator, n: int) -> _Watch:
        return _Watch(Confirmation.of(evaluator, n))

    def serve(self, state: _Watch, stop: Stop) -> None:
        state.confirmation.serve(stop)

    def begin(self, state: _Watch, engine: Engine) -> None:
        point = engine.line.point
        state.lowest_f = point.f
        engine.line.floor = -_UNBOUNDED * max(1.0, abs(point.f), point.gmax)
        state.confirmation.begin(engine)

    def after_step(self, state: _Watch, engine: Engine) -> bool:
        line = engine.line
        point = line.point
        state.concave = 0 if point.sy > 0.0 else state.concave + 1
        if state.concave and line.needs_curvature and engine.ask == Ask.PROPOSE and point.gmax > 0.0:
            engine.count(Event.CURVATURE_RESTART)
            engine.redirect(Ask.RESTART)
        state.idle += 1
        if point.f < state.lowest_f:
            state.lowest_f, state.idle = point.f, 0
        elif engine.reference < state.lowest_reference:
            state.lowest_reference, state.idle = engine.reference, 0
        if point.gg < state.lowest_gg:
            state.lowest_gg, state.idle = point.gg, 0
        state.confirmation.examined = False
        if state.confirmation.leads:
            state.confirmation.after_step(engine, state.idle if line.needs_descent else 0)
        if state.concave >= _CONCAVE_STEPS or state.idle > _PATIENCE:
            return True
        return point.f < line.floor or line.evaluator.below_noise

    def detour(self, state: _Watch, engine: Engine) -> bool:
        if state.confirmation.retreating():  # The run starts anew.
            state.lowest_f = state.lowest_gg = state.lowest_reference = inf
        return state.confirmation.detour(engine)

    def watch(self, state: _Watch, engine: Engine) -> None:
        line = engine.line
        if line.point.f < line.floor:
            engine.status = Status.UNBOUNDED
        elif engine.ask == Ask.DETOUR or not line.needs_descent:  # Where f may rise, no course of it is a symptom.
            return
        elif line.evaluator.below_noise or state.idle > _PATIENCE + engine.progress.nit // 2:
            state.idle = 0
            if not _sharpened(state, engine):
                engine.count(Event.STALL)
                state.confirmation.conclude(engine)
        elif state.concave >= _CONCAVE_STEPS and state.concave & (state.concave - 1) == 0 and line.point.gg > 0.0:
            engine.aim()  # The direction must see the previous iterate before the probes overwrite it.
            engine.count(Event.UNBOUNDED_PROBE)
            _probe_for_unboundedness(line)

    def after_failure(self, state: _Watch, engine: Engine) -> bool:
        line, fault = engine.line, engine.line.fault()
        if line.best.f < line.floor:
            engine.status = Status.UNBOUNDED
            return False
        if state.confirmation.after_failure(engine):
            return False
        # A path that owes nothing to earlier steps or to a model is the one that a restart would give again.
        last_resort = engine.ask == Ask.RESTART or not (engine.ask == Ask.PROPOSE or line.scaled)
        if last_resort and line.trials == 1 and line.trial.ss == 0.0 and line.point.t != 0.0:
            line.point.t = 0.0  # The last step suggested a trial too short to move x: guess as at the start.
            _restart(engine, fault)
            return False
        worth = _REAL_GAIN * line.evaluator.noise_at(state.lowest_f)
        gained = line.best.f < state.lowest_f - worth and (line.best is line.trial or line.best is line.spare)
        if gained:
            engine.count(Event.REFUSED_POINT)
            line.take_best()
            engine.accept(Ask.RESTART, 0, False)
        if engine.status != Status.RUNNING or engine.ask == Ask.DETOUR or _sharpened(state, engine):
            return gained
        if gained or not last_resort:
            _restart(engine, fault)
        elif line.slope0 <= 0.0 or fault == Status.SEARCH_FAILED:
            state.confirmation.conclude(engine)
        else:
            engine.give_up(fault)
        return gained


def _restart(engine: Engine, fault: Status) -> None:
    engine.redirect(Ask.RESTART)
    if fault == Status.NOT_DOWNHILL:
        engine.count(Event.UPHILL_RESTART)
    elif fault == Status.NONFINITE_PATH:
        engine.count(Event.NONFINITE_RESTART)
    else:
        engine.count(Event.SEARCH_RESTART)


def _sharpened(state: _Watch, engine: Engine) -> bool:
    """Whether a difference gradient could be taken again, more accurately."""
    if not engine.sharpen(False):
        return False
    engine.count(Event.SHARPER_GRADIENT)
    engine.ask_stop()
    if engine.status == Status.RUNNING and engine.line.point.gmax == 0.0 and state.confirmation.leads:
        state.confirmation.conclude(engine)
    return True


def _probe_for_unboundedness(line: Restriction) -> None:
    """Go down −g in ever longer steps, for as long as f falls at a fair part of its first rate."""
    point = line.point
    t = _STRIDE * sqrt(point.ss / point.gg)
    while line.best.f >= line.floor and line.visit(t, -t, point.g, 1.0, point.g, line.best.f):
        if not line.value < point.f - t * point.gg / _STRIDE:
            return
        steepens = line.value <= point.f - _STRIDE * t * point.gg
        t *= _SHORT_STRIDE if steepens else _STRIDE
