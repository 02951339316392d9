"""One example: a short watched run on a function, or on a history."""

import contextlib
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Capability, Direction, Memory, Part, Point, Progress, Search, Stop, Vector
from optframe.criteria import Monotone
from optframe.directions import SteepestDescent
from optframe.engine.loop import Engine, Parts
from optframe.engine.recovery import Rescue
from optframe.guarantees import AngleCondition, Descent, Guarantee, Iteration
from optframe.guarantees._base import Declared
from optframe.objective.box import WHOLE_SPACE, Box
from optframe.objective.definition import Objective
from optframe.solver import Solver
from optframe.theory.runs._boxes import INSIDE, Outside, is_inside, projected_entries
from optframe.theory.runs._contracts import NOTHING_RAISES, REPEATS, contracts
from optframe.theory.runs._descent import Downhill, is_meant_to_descend
from optframe.theory.runs._families import Boxed, Family
from optframe.theory.runs._histories import History
from optframe.theory.runs._ledger import RUN, Entry, Ledger, Tally, conjectured, declarations, declared_by, parts_of
from optframe.theory.runs._replay import refutation
from optframe.theory.runs._report import Counterexample, Report, RunReport, Verdict
from optframe.theory.runs._script import Script, ends_a_history
from optframe.theory.runs._watch import Finished, Watch

STEPS = 12
_SLIGHT = 1e-3  # A breach below this relative size may be the rounding inside a part.
_TRIALS = 3000  # in a search: enough for the lemma, and not the budget, to decide whether it ends
_RESCALINGS = tuple(1.0 + k * 2.0**-44 for k in (1, 3, 5, 7, 11, 13))  # Each changes just the last bits of f and g.
_RECURS = 0.1  # A breach recurs if its size changes by no more than this part.
_LEAST_GG, _MOST_GG = 1e-40, 1e40  # Within these, a formula may take the seventh power of ‖g‖².
_HUGE_DD, _LONG_D = 1e100, 1e10  # A path this long, after one that was long already, is a recurrence blowing up.


def title(subject: Any) -> str:
    return subject.spec if isinstance(subject, Solver) else getattr(subject, "__name__", repr(subject))


def entries_of(subject: Part | Solver, conjectures: tuple[Guarantee, ...]) -> list[Entry]:
    """The conjectures if there are any, and else all that the subject declares or owes the engine."""
    if conjectures:
        return conjectured(conjectures)
    owed = [
        Entry(type(part).__name__, known) for part in parts_of(subject) for known in contracts(part, declared_by(part))
    ]
    return [*declarations(subject), *owed, Entry(RUN, REPEATS)]


def keeps_bounds(subject: Part | Solver) -> bool:
    return not any(Capability.NO_BOUNDS in part.needs for part in parts_of(subject))


@attrs.frozen
class _Enough(Stop):
    """Ends a run before ‖g‖ underflows or overflows. The solver's own criterion is asked, but not obeyed.

    A run may start where g = 0, if that criterion would go on from there, as one for saddles does.
    """

    steps: int
    own: Stop | None

    def holds(self, progress: Progress) -> bool:
        content = self.own is None or self.own.holds(progress)
        if progress.nit == 0 and progress.point.gg == 0.0:
            return content
        return progress.nit >= self.steps or not _LEAST_GG < progress.point.gg < _MOST_GG


@attrs.frozen
class Trial:
    """A solver and a function; or a solver, a direction or a memory policy, and a history."""

    subject: Solver | Part
    example: Family | History
    steps: int = STEPS

    def __attrs_post_init__(self) -> None:
        kinds = {Family: Solver, History: Solver | Direction | Memory}
        if not any(isinstance(self.example, a) and isinstance(self.subject, b) for a, b in kinds.items()):
            raise TypeError(
                "expected a Solver with a function such as Quadratic(...), or a Solver, a direction or a memory "
                f"policy with a History, not {self.subject!r:.60} with {self.example!r:.60}"
            )
        if isinstance(self.example, Boxed) and not keeps_bounds(self.subject):
            raise ValueError(f"{title(self.subject)} cannot keep bounds, so it cannot be run in a box")

    def in_its_box(self, conjectures: tuple[Guarantee, ...]) -> list[Entry]:
        """The lemmas of the projected path, if they are at stake."""
        if conjectures or not (isinstance(self.example, Boxed) and isinstance(self.subject, Solver)):
            return []
        return projected_entries(self.subject.search)

    def report(self, conjectures: tuple[Guarantee, ...]) -> Report:
        """The outcome for each claim of the subject, or for each conjecture."""
        outcomes = self.judge(entries_of(self.subject, conjectures) + self.in_its_box(conjectures)).outcomes()
        return RunReport(f"{title(self.subject)} on {self.example!r}", outcomes)

    def until(self, iteration: int) -> "Trial":
        """The same, ended after that iteration's step."""
        example = self.example
        if isinstance(example, History):
            example = attrs.evolve(example, visits=example.visits[: iteration + 2])
        return Trial(self.subject, example, min(self.steps, iteration + 1))

    def as_played(self) -> "Trial":
        """The same, where a history has the plain visits that its moves came to."""
        if not isinstance(self.example, History):
            return self
        parts = self._parts(1.0)
        assert isinstance(parts[1], Script)
        with contextlib.suppress(Exception):  # It is `judge` that reports an exception.
            self._run(parts, lambda step: None, 1.0, (), None)
        return attrs.evolve(self, example=attrs.evolve(self.example, visits=parts[1].played))

    def iterations(self) -> list[Iteration]:
        """Those of the run, up to an exception, with the states as `propose` and `update` left them.

        Each has all the conditions that the search and the memory policy declare and have met.
        """
        parts, steps = self._parts(1.0), list[Iteration]()
        with contextlib.suppress(Exception):  # It is `judge` that reports an exception.
            self._run(parts, steps.append, 1.0, declared_by(parts[1]) + declared_by(parts[2]), None, shielded=True)
        return steps

    def first_t(self) -> float:
        """The t of the first step; NaN if none is made."""
        steps = self.until(0)._rerun(1.0)
        return float(steps[0].t) if steps and steps[0].reached else math.nan

    def judge(self, entries: list[Entry], wary: bool = False, tentative: bool = False) -> Ledger:
        """The evidence that this example gives. A breach counts only if it is one in exact arithmetic too.

        Where that cannot be tried, a slight breach must survive other roundings; if `wary`, one of any size must.
        With `tentative` it is not tried. That is for simplifying a counterexample, whose last form is judged again.
        """
        ledger = self._watched(entries, 1.0)
        for tally in ledger.tallies:
            if tally.verdict is not Verdict.REFUTED or tally.breach is None:
                continue
            if not tentative:
                tally.breach = self._replayed(tally.breach, tally.entry.guarantee, ledger.conditions)
            # Where the terms of d cancel, or rounding has made a matrix indefinite, its angle with g may be anything.
            of_angle = isinstance(tally.entry.guarantee, Downhill | Descent | AngleCondition)
            slight = -(math.inf if wary or of_angle else _SLIGHT) < tally.margin < 0.0
            if tally.breach is None or (tally.breach.unconfirmed and slight and not self._is_stable(tally)):
                tally.dismiss()
        return ledger

    def _replayed(self, breach: Counterexample, claim: Guarantee, conditions: Declared) -> Counterexample | None:
        played = self.as_played()
        method = played._parts(1.0)
        function: Any = method[1] if isinstance(played.example, History) else played.example
        return refutation(breach, claim, method, function, conditions)

    def _is_stable(self, tally: Tally) -> bool:
        """Whether a slight breach survives other roundings.

        A check bounds the rounding in the quantities that it compares, but cannot see terms that cancelled inside
        a part. Their error changes with the last bits of f and g, as a true breach does not.
        """
        margins = (self._watched([tally.entry], scale).tallies[0].margin for scale in _RESCALINGS)
        return all(math.isclose(margin, tally.margin, rel_tol=_RECURS) for margin in margins)

    def _watched(self, entries: list[Entry], scale: float) -> Ledger:
        parts = self._parts(scale)
        ledger = Ledger([*entries, Entry(RUN, NOTHING_RAISES)], parts)
        reruns = cache(self._rerun)

        def twin(serial: int, factor: float) -> Iteration | None:
            steps = reruns(scale * factor)
            return steps[serial] if serial < len(steps) else None

        try:
            self._run(parts, ledger.see, scale, ledger.conditions, twin)
        except Outside as error:
            for tally in ledger.tallies:
                if tally.entry.guarantee is INSIDE:
                    tally.refute(ledger.iteration, str(error))
        except Exception as error:
            ledger.tallies[-1].raised(ledger.iteration, error)
        return ledger

    def _rerun(self, scale: float) -> list[Iteration]:
        steps: list[Iteration] = []
        with contextlib.suppress(Exception):  # It is the first run that reports an exception.
            self._run(self._parts(scale), steps.append, scale, (), None)
        return steps

    def _parts(self, scale: float) -> tuple[Direction, Search, Memory]:
        subject, example = self.subject, self.example
        if isinstance(subject, Solver):
            search = subject.search
            if isinstance(example, History):
                search = Script(example, search, search.descends, scale)
            return subject.direction, search, subject.memory
        assert isinstance(example, History)
        direction = subject if isinstance(subject, Direction) else SteepestDescent()
        script = Script(example, None, is_meant_to_descend(direction), scale)
        return direction, script, subject if isinstance(subject, Memory) else Monotone()

    def _run(
        self,
        method: tuple[Direction, Search, Memory],
        see: Callable[[Iteration], None],
        scale: float,
        conditions: Declared,
        twins: Callable[[int, float], Iteration | None] | None,
        shielded: bool = False,
    ) -> None:
        direction, search, memory = method
        function = search if isinstance(search, Script) else self.example
        assert not isinstance(function, History)
        box = Box(np.array(function.lower), np.array(function.upper)) if isinstance(function, Boxed) else WHOLE_SPACE

        def checked(x: Vector) -> Vector:
            if box.has_bounds() and not is_inside(box, x):
                raise Outside(f"the function was called at {tuple(x.tolist())}, outside the box")
            return x

        def evaluate(x: Vector) -> tuple[float, Vector]:
            f, g = function.evaluate(checked(x))
            return scale * f, scale * g

        def noise(point: Point) -> tuple[float, float]:
            in_f, in_g = (0.0, 0.0) if isinstance(function, Script) else function.noise(point.x)
            return scale * in_f, scale * in_g

        facts = function.facts if scale == 1.0 else function.facts.scaled(scale)
        if isinstance(function, Script):
            see = partial(_to_the_end, see, Capability.CURVATURE in direction.needs)
        ahead = direction.look_ahead if Capability.LOOK_AHEAD in direction.offers and not shielded else None
        watch = Watch(partial(_until_overflow, see), facts, noise, conditions, twins, ahead, box, shielded)
        n = len(self.example.start)
        objective = Objective(evaluate, True, lambda x: scale * function.hessian(checked(x)), None, (), (n,), box=box)
        evaluator = objective.evaluator(objective.functions(), n)
        evaluator.single = False  # Round examples have values that fit a float32, by chance.
        oracle = objective.oracle(evaluator, n, direction.needs | search.needs | memory.needs)
        stop = _Enough(self.steps, self.subject.stop if isinstance(self.subject, Solver) else None)
        recovery = self.subject.recovery if isinstance(self.subject, Solver) else Rescue()
        parts = Parts(*watch.around(direction, search, memory), stop, recovery)
        engine = Engine.assemble(parts, evaluator, oracle, n, _TRIALS)
        with np.errstate(all="ignore"), contextlib.suppress(Finished):
            engine.line.point.x[:] = self.example.start
            engine.begin()
            while engine.step():
                pass


def _to_the_end(see: Callable[[Iteration], None], curved: bool, step: Iteration) -> None:
    see(step)
    if ends_a_history(step, curved):
        raise Finished


def _until_overflow(see: Callable[[Iteration], None], step: Iteration) -> None:
    """A lemma in real numbers says nothing of a recurrence that has outgrown the floats."""
    if step.path.dd > _HUGE_DD and step.earlier is not None and step.earlier.dnorm.value > _LONG_D:
        raise Finished
    see(step)
