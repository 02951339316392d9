"""What happens when the method cannot go on: it is rescued, or the run ends."""

from math import inf

import attrs

from optframe.contracts import Recovery, State
from optframe.engine.diagnosis import probe_for_unboundedness
from optframe.engine.events import Event
from optframe.engine.loop import Ask, Engine
from optframe.registry import RECOVERIES
from optframe.status import Status

_UNBOUNDED = 1e30  # f counts as unbounded once it is this many times its first scale below zero.
_CONCAVE_STEPS = 16  # After so many steps in a row without positive curvature, look whether f is unbounded.
_PATIENCE = 50  # Steps that may pass without a new low in f, ‖g‖ or the reference, besides half of all steps.
_REAL_GAIN = 100.0  # A refused trial is worth taking if it lowers f by so many roundings.


@RECOVERIES.register("strict")
@attrs.frozen
class Strict(Recovery):
    """No recovery: the first path that is not downhill, or search that fails, ends the run and is named."""

    def after_failure(self, state: State, engine: Engine) -> bool:
        engine.status = engine.line.fault()
        return False


@attrs.define(eq=False)
class _Lows:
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

    def start(self) -> _Lows:
        return _Lows()

    def begin(self, state: _Lows, engine: Engine) -> None:
        point = engine.line.point
        state.lowest_f = point.f
        engine.line.floor = -_UNBOUNDED * max(1.0, abs(point.f), point.gmax)

    def after_step(self, state: _Lows, engine: Engine, ends: bool) -> None:
        line = engine.line
        point = line.point
        state.concave = 0 if point.sy > 0.0 else state.concave + 1
        state.idle += 1
        if point.f < state.lowest_f:
            state.lowest_f, state.idle = point.f, 0
        elif engine.reference < state.lowest_reference:
            state.lowest_reference, state.idle = engine.reference, 0
        if point.gg < state.lowest_gg:
            state.lowest_gg, state.idle = point.gg, 0
        if ends:
            return
        if point.f < line.floor:
            engine.status = Status.UNBOUNDED
        elif state.concave >= _CONCAVE_STEPS or state.idle > _PATIENCE or engine.progress.gradient_error:
            self.watch(state, engine)

    def watch(self, state: _Lows, engine: Engine) -> None:
        line = engine.line
        if not line.needs_descent:  # Such a search promises nothing of f, so no course of f is a symptom.
            return
        if line.evaluator.below_noise or state.idle > _PATIENCE + engine.progress.nit // 2:
            state.idle = 0
            if not _sharpened(engine):
                engine.count(Event.STALL)
                engine.give_up(engine.diagnosis.explain_stall(line, engine.progress))
        elif state.concave >= _CONCAVE_STEPS and state.concave & (state.concave - 1) == 0 and line.point.gg > 0.0:
            engine.aim()  # The direction must see the previous iterate before the probes overwrite it.
            engine.count(Event.UNBOUNDED_PROBE)
            probe_for_unboundedness(line)

    def after_failure(self, state: _Lows, engine: Engine) -> bool:
        line, fault = engine.line, engine.line.fault()
        if line.best.f < line.floor:
            engine.status = Status.UNBOUNDED
            return False
        # A path that owes nothing to earlier steps or to a model is the one that a restart would give again.
        last_resort = engine.ask == Ask.RESTART or not (engine.ask == Ask.PROPOSE or line.scaled)
        if last_resort and line.trials == 1 and line.trial.ss == 0.0 and line.point.t != 0.0:
            line.point.t = 0.0  # The last step suggested a trial too short to move x: guess as at the start.
            _restart(engine, fault)
            return False
        gained = line.best.f < state.lowest_f - _REAL_GAIN * line.precision() * abs(state.lowest_f)
        if gained:
            engine.count(Event.REFUSED_POINT)
            line.take_best()
            engine.accept(Ask.RESTART, 0)
        if engine.status != Status.RUNNING or _sharpened(engine):
            return gained
        if gained or not last_resort:
            _restart(engine, fault)
        elif line.slope0 <= 0.0 or fault == Status.SEARCH_FAILED:
            engine.give_up(engine.diagnosis.explain_stall(line, engine.progress))
        else:
            engine.give_up(fault)
        return gained


def _restart(engine: Engine, fault: Status) -> None:
    engine.ask, engine.answered = Ask.RESTART, False
    if fault == Status.NOT_DOWNHILL:
        engine.count(Event.UPHILL_RESTART)
    elif fault == Status.NONFINITE_PATH:
        engine.count(Event.NONFINITE_RESTART)
    else:
        engine.count(Event.SEARCH_RESTART)


def _sharpened(engine: Engine) -> bool:
    """Whether a difference gradient could be taken again, more accurately."""
    if not engine.sharpen(False):
        return False
    engine.count(Event.SHARPER_GRADIENT)
    engine.ask_stop()
    return True
