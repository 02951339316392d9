"""The one loop. It knows the contracts and no particular part, and runs interpreted or compiled as it stands."""

from enum import IntEnum
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any, NamedTuple

import attrs
import numpy as np

from optframe.contracts import Capability, Direction, Memory, Oracle, Point, Progress, Recovery, Search, Stop, Vector
from optframe.engine.events import Counts, Event, no_events
from optframe.engine.line import Restriction
from optframe.engine.projection import ProjectedLine
from optframe.kernels.vectors import dot
from optframe.objective.evaluator import Evaluator
from optframe.status import Status


class Parts(NamedTuple):
    """The method, which is the first three; when it stops; and what happens when it cannot go on."""

    direction: Direction
    search: Search
    memory: Memory
    stop: Stop
    recovery: Recovery


class Ask(IntEnum):
    """The method of the direction that gives the path from the iterate."""

    BEGIN = 0
    PROPOSE = 1
    REVISE = 2
    RESTART = 3
    DETOUR = 4  # none: the recovery policy has a step of its own


# The interpreter is slow to look up a member.
_RUNNING, _PROPOSE, _DETOUR = Status.RUNNING, Ask.PROPOSE, Ask.DETOUR


@attrs.define(eq=False)
class Engine:
    """Everything about one run."""

    line: Restriction
    search: Search
    search_state: Any
    stop: Stop
    recovery: Recovery
    recovery_state: Any
    progress: Progress
    events: Counts
    status: Status = _RUNNING
    reference: float = inf  # the value that the next step must improve on; infinite until the start is evaluated
    ask: Ask = Ask.BEGIN
    answered: bool = False  # whether the line holds the path that `ask` stands for

    def step(self) -> bool:
        """Move to the next iterate. False if the run ended without one; `status` says why."""
        line = self.line
        while self.status == _RUNNING:
            if self.ask == _DETOUR:
                if self.recovery.detour(self.recovery_state, self):
                    return True
                continue
            self.aim()
            if line.open(self.reference) and self.search.run(self.search_state, line) and line.is_finite():
                self.accept(_PROPOSE, line.trials, False)
                return True
            if not self._cannot_go_on() and self.recovery.after_failure(self.recovery_state, self):
                return True
        return False

    def aim(self) -> None:
        """Ask the direction for the path from the iterate, unless it has given that already."""
        line = self.line
        if self.answered:
            return
        if self.ask == _PROPOSE:
            line.path = line.direction.propose(line.direction_state, line.point, line.previous())
        elif self.ask == Ask.BEGIN:
            line.path = line.direction.begin(line.direction_state, line.point)
        elif self.ask == Ask.REVISE:
            line.path = line.direction.revise(line.direction_state, line.point)
        else:
            line.path = line.direction.restart(line.direction_state, line.point)
        self.answered = True

    def redirect(self, ask: Ask) -> None:
        """Drop the path, and have the next come from this source."""
        self.ask, self.answered = ask, False

    def accept(self, ask: Ask, trials: int, confirmed: bool) -> None:
        """Make the latest trial the iterate, let the memory learn from it, and see whether the run ends there."""
        line, progress = self.line, self.progress
        point = line.trial
        line.trial, line.point = line.point, point
        if point.f <= line.best.f:
            line.best = point
        point.trials = trials
        progress.confirmed = confirmed
        self.reference = line.memory.update(line.memory_state, point)
        self.ask, self.answered = ask, False
        progress.point = point
        progress.nit += 1
        progress.nfev = line.evaluator.nfev
        progress.gradient_error = line.evaluator.error
        suspect = self.recovery.after_step(self.recovery_state, self)
        if self.stop.holds(progress):
            self.ask_stop()
        elif suspect and self.status == _RUNNING:
            self.recovery.watch(self.recovery_state, self)

    def ask_stop(self) -> None:
        """End the run if the stop criterion holds. Convergence by differences counts once the sharpest confirm it."""
        while self.status == _RUNNING and self.stop.holds(self.progress):
            verdict = self.stop.verdict(self.progress)
            if verdict != Status.CONVERGED or self.progress.confirmed or not self.sharpen(True):
                self.status = verdict
            elif not self.stop.holds(self.progress):
                self.count(Event.SHARPER_GRADIENT)

    def finish(self) -> None:
        """Step until the run ends."""
        while self.step():
            pass

    def answer(self) -> Point:
        """The point to report: the iterate if the run converged or was asked to stop there, else the best seen."""
        at_iterate = self.status == Status.CONVERGED or self.status == Status.CALLBACK
        return self.line.point if at_iterate else self.line.best

    # Starting, and going on.

    @classmethod
    def assemble(cls, parts: Parts, evaluator: Evaluator, oracle: Oracle, n: int, max_trials: int) -> "Engine":
        """Allocate all that a run in n variables needs."""
        direction, search, memory, stop, recovery = parts
        state = direction.start(n)
        if not hasattr(state, "path"):
            raise TypeError(f"{type(direction).__name__}.start must return a state with an attribute `path`")
        bounded = evaluator.box.has_bounds()
        point, trial, spare = (Point(np.zeros(n), np.zeros(n), oracle) for _ in range(3))
        if bounded:
            point.jac, trial.jac, spare.jac = np.zeros((3, n))
        line = (ProjectedLine if bounded else Restriction)(
            evaluator,
            direction,
            state,
            memory,
            memory.start(),
            state.path,
            point,
            trial,
            spare,
            point,
            np.zeros(n),
            max_trials,
        )
        line.needs_descent, line.shows_refusals = bool(search.descends), bool(direction.learns_from_refusals)
        line.needs_curvature = bounded and Capability.CURVATURE in direction.needs | memory.needs
        recovery_state = recovery.start(evaluator, n)
        recovery.serve(recovery_state, stop)
        return cls(line, search, search.start(), stop, recovery, recovery_state, Progress(point), no_events())

    def replace_stop(self, stop: Stop) -> None:
        """Change the stop criterion. `carry_on` must follow."""
        self.stop = stop
        self.recovery.serve(self.recovery_state, stop)

    def begin(self) -> None:
        """Evaluate the start, which the caller has put in `line.point.x`, or the nearest point in the box."""
        line, point, evaluator = self.line, self.line.point, self.line.evaluator
        self._set_budget()
        evaluator.box.move_in(point.x)
        point.f, g = evaluator.evaluate(point.x, inf)
        if g.size:
            self._take_gradient(g)
        else:
            point.g[:] = point.jac[:] = nan
        self.progress.nfev = evaluator.nfev
        if not (isfinite(point.f) and isfinite(point.gg)):
            self.status = Status.EVALUATION_LIMIT if isfinite(point.f) and not g.size else Status.NONFINITE_START
            return
        self.reference = line.memory.update(line.memory_state, point)
        self.recovery.begin(self.recovery_state, self)
        self.ask_stop()

    def carry_on(self) -> None:
        """Go on with a run that has ended, or whose stop criterion has been replaced."""
        point = self.line.point
        cut_short = self.status == Status.ITERATION_LIMIT or self.status == Status.STOPPED
        self.status, self.progress.stalled = _RUNNING, False
        if not (isfinite(point.f) and isfinite(point.gg)):
            self.begin()
            return
        self._set_budget()
        if self.progress.gradient_error == inf and not self.out_of_budget():
            self._take_gradient(self.line.evaluator.gradient(point.x, point.f))
        self.ask_stop()
        if cut_short and self.status == _RUNNING:
            self.recovery.watch(self.recovery_state, self)  # As after the last step, but for the limit.

    def _set_budget(self) -> None:
        """Start the clock, and hand the stop criterion's budgets to the evaluator, which enforces them."""
        calls, seconds = self.stop.budget()
        self.progress.started = perf_counter()
        self.line.evaluator.max_calls = calls
        self.line.evaluator.deadline = self.progress.started + seconds

    def _cannot_go_on(self) -> bool:
        """After a path gave no step, end the run if no policy could help: for its budget, or as g is zero."""
        progress = self.progress
        if (
            not self.out_of_budget()
            and progress.point.gmax == progress.gradient_error == 0.0
            and not progress.confirming
        ):
            progress.stalled = True
            self.give_up(Status.STALLED)
        return self.status != _RUNNING

    # What a recovery policy can do.

    def count(self, event: Event) -> None:
        """Record an intervention."""
        self.events[event.value] += 1

    def give_up(self, cause: Status) -> None:
        """End a run that can go no further, unless the stop criterion is content with where it got."""
        self.redirect(Ask.RESTART)  # in case the run is continued
        self.ask_stop()
        if self.status == _RUNNING or self.status == Status.ITERATION_LIMIT:
            self.status = cause

    def out_of_budget(self) -> bool:
        """End the run if there are no evaluations or no time left."""
        evaluator = self.line.evaluator
        if evaluator.nfev + evaluator.cost > evaluator.max_calls:
            self.status = Status.EVALUATION_LIMIT
        elif not evaluator.ready():
            self.status = Status.TIME_LIMIT
        return self.status != _RUNNING

    def sharpen(self, fully: bool) -> bool:
        """Take a difference gradient again, more accurately. False if there is no way."""
        point, evaluator = self.line.point, self.line.evaluator
        if not evaluator.sharpen(fully):
            return False
        if self.answered or not (self.ask == Ask.BEGIN or self.ask == _DETOUR):
            self.redirect(Ask.REVISE)
        self.progress.gradient_error = inf
        if not self.out_of_budget():
            g = evaluator.gradient(point.x, point.f)
            if dot(g, g) < inf:
                self._take_gradient(g)
        return True

    def _take_gradient(self, g: Vector) -> None:
        point, progress = self.line.point, self.progress
        self.line.take_gradient(g)
        progress.gradient_error = self.line.evaluator.error
        progress.nfev = self.line.evaluator.nfev
        if progress.nit == 0:
            progress.gg0, progress.gmax0 = point.gg, point.gmax
