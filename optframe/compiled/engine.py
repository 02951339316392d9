"""The engine in machine code, with its Python objects kept in step."""

from collections.abc import Callable
from typing import Any

from numba import typeof, types

from optframe.compiled.foreign import Foreign
from optframe.compiled.mirror import Mirror
from optframe.compiled.objective import NativeObjective, WrongSize
from optframe.compiled.routines import CompileError, entry
from optframe.compiled.structs import Struct
from optframe.contracts import Capability, Progress, State, Stop
from optframe.engine.loop import Engine
from optframe.engine.mistakes import not_a_path
from optframe.objective.definition import Objective
from optframe.status import Status

BEGIN, CARRY_ON, STEP, FINISH = 1, 2, 4, 8


def drive(engine: Engine, commands: int) -> bool:
    """The one entry to a compiled engine. True if it took a single step, as asked."""
    if commands & BEGIN:
        engine.begin()
    if commands & CARRY_ON:
        engine.carry_on()
    while commands & (STEP | FINISH) and engine.step():
        if commands & STEP:
            return True
    return False


def _holds(stop: Stop, progress: Progress) -> bool:
    return stop.holds(progress)


def _verdict(stop: Stop, progress: Progress) -> Status:
    return stop.verdict(progress)


def _budget(stop: Stop) -> tuple[float, float]:
    return stop.budget()


class Machine:
    """An engine as it is now, in machine form. Its stop is called by address, so that options cost no recompiling."""

    def __init__(self, engine: Engine) -> None:
        self._stop = stop = Mirror(engine.stop)
        progress = Mirror(engine.progress).kind
        remote = State(
            holds=Foreign.method(_holds, stop, (progress,), types.boolean),
            verdict=Foreign.method(_verdict, stop, (progress,), typeof(Status.RUNNING)),
            budget=Foreign.method(_budget, stop, (), types.UniTuple(types.float64, 2)),
        )
        self.mirror = Mirror(engine, {"stop": remote})
        try:
            self.drive = entry(drive, (self.mirror.kind, types.int64), types.boolean)
        except CompileError:
            _blame_direction(engine, self.mirror.kind.member("line").kind)
            raise


def _blame_direction(engine: Engine, line: Struct) -> None:
    """Raise an error that names the direction, if the engine cannot be compiled because of what that returns."""
    direction, state, point = (line.member(name).kind for name in ("direction", "direction_state", "point"))
    for method, points in (("propose", 2), ("restart", 1), ("begin", 1), ("revise", 1)):
        returned = direction.member(method).signature_for((state, *[point] * points), {}).return_type
        if not isinstance(returned, Struct):
            what = "None" if returned == types.none or isinstance(returned, types.Optional) else str(returned)
            raise not_a_path(engine.line.direction, method, what) from None


class CompiledEngine:
    """Moves an `Engine` as its own methods would."""

    def __init__(
        self,
        assemble: Callable[[Objective, Any], Engine],
        objective: Objective,
        needs: frozenset[Capability],
        each: tuple[Any, ...] = (),
    ) -> None:
        self.objective = NativeObjective(objective, needs, each)
        self.engine = assemble(objective, self.objective.functions)
        self._machine: Machine | None = None

    @property
    def machine(self) -> Machine:
        """Made at its first use, so that a checkpoint can fill the engine before."""
        self._machine = self._machine or Machine(self.engine)
        return self._machine

    def run(self, commands: int) -> bool:
        """`drive` the machine, and bring the Python objects up to date, whatever happens."""
        machine = self.machine
        try:
            return bool(machine.drive.entry_point(machine.mirror.address, commands))
        except WrongSize:
            raise self.objective.wrong_size() from None
        finally:
            machine.mirror.pull()

    def begin(self) -> None:
        self.run(BEGIN)

    def carry_on(self) -> None:
        self._machine = None  # The stop may be another.
        self.run(CARRY_ON)

    def step(self) -> bool:
        return self.engine.status is Status.RUNNING and self.run(STEP)

    def finish(self) -> None:
        if self.engine.status is Status.RUNNING:
            self.run(FINISH)
