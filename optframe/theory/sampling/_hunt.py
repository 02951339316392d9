"""The search for counterexamples, with Hypothesis."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import Any

import attrs
import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from hypothesis.errors import Flaky, Unsatisfiable

from optframe.contracts import Part
from optframe.guarantees import Descent, Guarantee
from optframe.solver import Solver
from optframe.theory.runs._boxes import BOUNDS
from optframe.theory.runs._code import replay_code
from optframe.theory.runs._contracts import CONTRACT
from optframe.theory.runs._families import Boxed
from optframe.theory.runs._ledger import CONJECTURE, RUN, Entry, Key, Tally, concluded, first_discarded
from optframe.theory.runs._report import Counterexample, Outcome, Verdict
from optframe.theory.runs._trial import Trial
from optframe.theory.sampling._adversary import Adversary
from optframe.theory.sampling._simplify import simplified
from optframe.theory.sampling._subjects import Setting, trials

_SHRINKS = 150  # runs that may be spent on simplifying one counterexample
_EXTRA = 200  # runs that may be spent on a claim that is still untested
_SHORTER = 100  # runs that may be spent on looking for a shorter counterexample
_EARLY = 2  # A counterexample that needs no more steps than this is short enough.
_FIRST_EXAMPLES = 100  # These come before the edges, and show which partners suit each claim.
_LARGE_EVERY = 25  # One example in so many is large and long.
_BOXED_EVERY = 5  # One in so many has bounds, if any claim at stake speaks of them.
_LARGE_COST = 8  # Such an example is about so many times as dear, and gets so many times fewer runs to shrink it.


class _Found(Exception):
    """Tells Hypothesis to shrink this example."""


class _Enough(BaseException):
    """Leaves Hypothesis at once."""


@attrs.define
class Hunt:
    """Each round checks the claims that still stand until some break, and then shrinks that example."""

    setting: Setting
    seed: int
    runs: int = attrs.field(default=0, init=False)  # of generated examples
    attacks: int = attrs.field(default=0, init=False)  # the adversary's runs
    boxes: int = attrs.field(default=0, init=False)  # the examples that had bounds
    longest: dict[int, int] = attrs.field(factory=dict, init=False)  # the most steps of a run, for each n
    _adversary: Adversary = attrs.field(init=False)
    _outcomes: dict[Key, Outcome] = attrs.field(factory=dict, init=False)
    _discarded: dict[Key, Counterexample] = attrs.field(factory=dict, init=False)  # see `DescentTally`
    _concerned: dict[Key, bool] = attrs.field(factory=dict, init=False)  # see `Tally.concerned`
    _rounds: int = attrs.field(default=0, init=False)
    _quarry: list[Key] = attrs.field(factory=list, init=False)  # the keys of the claims that broke in this round
    _shrunk: dict[Key, tuple[Trial, Entry]] = attrs.field(factory=dict, init=False)  # the last to break each of those
    _shrinks: int = attrs.field(default=0, init=False)
    _latest: float = attrs.field(default=math.inf, init=False)  # the iteration by which a simpler example must break

    def run(self, examples: int) -> tuple[Outcome, ...]:
        """The outcome for each claim."""
        usual = self.setting
        in_boxes = not usual.conjectures or any(known.survives_bounds for known in usual.conjectures)
        unboxed_runs = examples - examples // _BOXED_EVERY * in_boxes
        usual_runs = unboxed_runs - examples // _LARGE_EVERY
        self._adversary = Adversary(usual, Random(self.seed), self._attack, self._stands)
        attacks = examples if usual.problems is None else 0
        with _leaving_no_files():
            self._explore_until(min(usual_runs, _FIRST_EXAMPLES))
            self._adversary.try_edges(attacks // 2)
            self._explore_until(usual_runs)
            self.setting = attrs.evolve(usual, large=True, steps=usual.long_steps)
            self._explore_until(unboxed_runs)
            self.setting = attrs.evolve(usual, boxed=True)
            self._explore_until(examples)
            self.setting = usual
            self._set_aside_other_shapes()
            for key in list(self._outcomes):
                if self._outcomes[key].owner == BOUNDS and self._untested(key):
                    del self._outcomes[key]  # It is the engine's lemma, so the subject need not exercise it.
                    continue
                self.setting = attrs.evolve(usual, focus=key)
                while self._untested(key) and self._round(self._exercise, _EXTRA):
                    pass
        if attacks and usual.conjectures:
            self._adversary.try_premises()
        self._adversary.descend(attacks)
        for key in filter(self._untested, self._outcomes):
            self._outcomes[key].verdict = Verdict.UNTESTED
        return concluded(self._outcomes, self._discarded)

    def _explore_until(self, runs: int) -> None:
        while self.runs < runs and (not self.runs or self._standing()) and self._round(self._explore, runs - self.runs):
            pass

    def _set_aside_other_shapes(self) -> None:
        """A run that had no path leaves a lemma untested, although the others show that it does not apply."""
        for key, concerned in self._concerned.items():
            found = self._outcomes[key]
            if not concerned and found.verdict is Verdict.UNTESTED and found.owner != CONJECTURE:
                found.verdict = Verdict.INAPPLICABLE

    def _standing(self) -> bool:
        return any(found.owner != RUN and not found.counterexample for found in self._outcomes.values())

    def _stands(self, key: Key) -> bool:
        return self._outcomes[key].counterexample is None

    def _untested(self, key: Any) -> bool:
        """Only a whole solver can rule a claim out: a part's partners should meet its premises now and then."""
        verdict, whole = self._outcomes[key].verdict, isinstance(self.setting.subject, Solver)
        return verdict is Verdict.UNTESTED or (verdict is Verdict.INAPPLICABLE and not whole)

    def _round(self, attempt: Callable[[Part | Solver, Trial], None], examples: int) -> bool:
        """True if a claim broke."""
        self._quarry, self._shrinks, self._latest = [], 0, math.inf
        self._feed(attempt, examples, self.setting.steps)
        # Shrinking seldom turns a late failure into an early one. Before the large examples, early ones were sought.
        if self._quarry and self._latest > _EARLY and not self.setting.large:
            self._shrinks, self._latest = -_SHORTER, _EARLY
            self._feed(self._shrink, _SHORTER, _EARLY + 1)
        while self._shrunk:
            self._adopt(*self._shrunk.popitem()[1])
        return bool(self._quarry)

    def _adopt(self, trial: Trial, entry: Entry) -> None:
        """Put a shrunk example in place of the first, unless only the first holds in exact arithmetic."""
        outcome, tallies = self._outcomes[entry.key], trial.judge([entry]).tallies
        found = next((tally.breach for tally in tallies if tally.breach and tally.entry.key == entry.key), None)
        if found and outcome.counterexample and (outcome.counterexample.unconfirmed or not found.unconfirmed):
            outcome.counterexample = replayable(found, trial, self.setting.conjectures)

    def _feed(self, attempt: Callable[[Part | Solver, Trial], None], examples: int, steps: int) -> None:
        settings = hypothesis.settings(
            hypothesis.settings.get_profile("default"),
            max_examples=max(examples, 1),
            phases=(Phase.generate, Phase.target, Phase.shrink),
            database=None,
            deadline=None,
            derandomize=False,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
            verbosity=Verbosity.quiet,
        )

        @hypothesis.seed(self.seed + self._rounds * 2**64)
        @settings
        @hypothesis.given(trials(attrs.evolve(self.setting, steps=steps)))
        def test(case: tuple[Part | Solver, Trial]) -> None:
            (self._shrink if self._quarry else attempt)(*case)

        self._rounds += 1
        try:
            test()
        except Unsatisfiable:
            raise ValueError("no example could be made: the parameters or the partners were all refused") from None
        except (_Found, _Enough, Flaky):
            pass

    def _explore(self, subject: Part | Solver, trial: Trial) -> None:
        for tally in self._count(subject, trial):
            if tally.room < math.inf and tally.entry.guarantee.source != CONTRACT:
                hypothesis.target(-tally.room, label=repr(tally.entry.key))

    def _exercise(self, subject: Part | Solver, trial: Trial) -> None:
        self._count(subject, trial)
        if not self._untested(self.setting.focus):
            raise _Enough

    def _count(self, subject: Part | Solver, trial: Trial) -> list[Tally]:
        self.runs += 1
        self.boxes += isinstance(trial.example, Boxed)
        settled = {key for key, found in self._outcomes.items() if found.counterexample}
        entries = [entry for entry in self._entries(subject, trial) if entry.key not in settled]
        tallies = [tally for tally in self._judged(trial, entries) if tally.entry.key not in settled]
        if not isinstance(trial.example, Boxed):
            self._adversary.learn(subject, trial, tallies)
        for tally in tallies:
            tally.add_to(self._outcomes)
            if tally.concerned is not None:
                self._concerned[tally.entry.key] = self._concerned.get(tally.entry.key) or tally.concerned
        for key, found in first_discarded(tallies).items():
            if key not in self._discarded:
                self._discarded[key] = replayable(found, trial, (Descent(),))
        if broken := [tally for tally in tallies if tally.breach]:
            self._quarry = [tally.entry.key for tally in broken]
            for tally in reversed(broken):
                assert tally.breach is not None
                self._latest = tally.breach.iteration
                self._outcomes[tally.entry.key].counterexample = replayable(
                    tally.breach, trial, self.setting.conjectures
                )
            raise _Found
        return tallies

    def _entries(self, subject: Part | Solver, trial: Trial) -> list[Entry]:
        return self.setting.entries(subject) + trial.in_its_box(self.setting.conjectures)

    def _judged(self, trial: Trial, entries: list[Entry]) -> list[Tally]:
        ledger, n = trial.judge(entries), len(trial.example.start)
        self.longest[n] = max(self.longest.get(n, 0), ledger.iteration)
        return ledger.tallies

    def _attack(self, trial: Trial, entries: list[Entry]) -> list[Tally]:
        """Run one of the adversary's examples. It seeks out extremes, so only a refutation counts as a failure."""
        self.attacks += 1
        tallies = self._judged(trial, entries)[: len(entries)]
        for tally in tallies:
            if not self._stands(tally.entry.key):
                continue
            if tally.verdict is Verdict.REFUTED and (found := simplified(trial, tally.entry)):
                simple, tally = found
                assert tally.breach is not None
                simple = attrs.evolve(simple, steps=max(simple.steps, self.setting.steps))
                tally.breach = replayable(tally.breach, simple, self.setting.conjectures)
            elif tally.verdict:
                tally.dismiss()
            # Its runs are much alike, so they tighten the margin but do not count as examples.
            attrs.evolve(tally, iterations=0).add_to(self._outcomes)
        return tallies

    def _shrink(self, subject: Part | Solver, trial: Trial) -> None:
        """Hypothesis shrinks for the first claim that broke. The others keep the last example to break them."""
        self._shrinks += _LARGE_COST if self.setting.large else 1
        if self._shrinks > _SHRINKS:
            raise _Enough
        entries = [entry for entry in self._entries(subject, trial) if entry.key in self._quarry]
        broken = [
            tally
            for tally in trial.judge(entries, tentative=True).tallies
            if tally.breach and tally.entry.key in self._quarry
        ]
        broken.sort(key=lambda tally: self._quarry.index(tally.entry.key))
        first = broken[0].breach if broken and broken[0].entry.key == self._quarry[0] else None
        if first and first.iteration <= max(self._latest, _EARLY):
            self._latest = first.iteration
            self._shrunk |= {tally.entry.key: (trial, tally.entry) for tally in broken}
            raise _Found


def replayable(found: Counterexample, trial: Trial, conjectures: tuple[Guarantee, ...]) -> Counterexample:
    """The counterexample with its example, and the means to run that again."""
    code, again = replay_code(trial, conjectures), partial(trial.report, conjectures)
    return attrs.evolve(found, subject=trial.subject, example=trial.example, code=code, again=again)


@contextlib.contextmanager
def _leaving_no_files() -> Iterator[None]:
    """Hypothesis caches the literals of the loaded modules on disk, by default in the working directory.

    It also mixes them into its draws, except for integers below 100. The generators draw no others, so a seed
    means the same in every program.
    """
    before: Any = storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(before, "path", before))  # Older versions give the path itself.
