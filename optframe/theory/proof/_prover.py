"""The order in which proofs and counterexamples are tried for one lemma."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import attrs

from optframe import guarantees as g
from optframe.contracts import Capability, Part, Search
from optframe.solver import Solver
from optframe.theory.proof._context import OutOfTime, Unsupported
from optframe.theory.proof._induction import Failure, Obligation, Plan, attempt, learn_states
from optframe.theory.proof._lemma import CONDITIONS, Lemma
from optframe.theory.proof._run import ReadsMore
from optframe.theory.proof._smt import Smt
from optframe.theory.proof._states import Knowledge
from optframe.theory.proof._witness import suspects
from optframe.theory.proof._z3 import clock
from optframe.theory.runs._ledger import CONJECTURE, Entry, declared_by, parts_of
from optframe.theory.runs._report import Counterexample, Verdict
from optframe.theory.runs._trial import STEPS, Trial
from optframe.theory.sampling._hunt import replayable
from optframe.theory.sampling._sample import sample
from optframe.theory.sampling._simplify import simplified

T = TypeVar("T")

_FIRST_PLANS, _LATER_PLANS = (Plan(), Plan(two_sided=True)), (Plan(2), Plan(2, True), Plan(3))
_PATIENCE = (0.3, 2.0, 15.0)  # seconds for a query. A query with more facts is often the easier, so none may hog.
_WITNESS_SHARE = 0.05  # of the time limit, for counterexamples of each length
_SAMPLES = 200  # examples with which `verify` looks for a counterexample that Z3 did not find
_SPOT_CHECK = 40  # examples with which it tests that a user's search keeps the conditions that a proof assumed
_OF_DECREASE = (g.Decrease, g.LinearRate, g.Zoutendijk)
_IS_A_RAY = g.Claim(
    "the path is a ray with no end",
    lambda step: (
        step.straight,
        step.path.end == math.inf,
        step.slope.equals(step.path.slope),
        step.d @ step.d == step.path.dd,
    ),
)


@attrs.frozen
class Success:
    plan: Plan
    obligations: list[Obligation]


@attrs.define
class Prover:
    """Keeps what the claims of one subject share: Z3's answers, and what is known of the parts' states."""

    seconds: float  # for each lemma
    smt: Smt = attrs.Factory(Smt)
    _states: dict[Any, dict[str, Knowledge] | Failure] = attrs.Factory(dict)
    _broken: dict[int, Failure | None] = attrs.Factory(dict)

    def settle(self, lemma: Lemma) -> Success | Counterexample | Failure:
        """Try what is cheap first, since most lemmas are proved or refuted at once."""
        self.smt.deadline, found = clock() + self.seconds, None
        with suppress(OutOfTime):
            found = self._from_lemmas(lemma) or self._induct(lemma, _FIRST_PLANS, _PATIENCE[0])
            if isinstance(found, Success):
                return self._spot_check(lemma) or found
            if example := self._witness(lemma, (0, 1)):
                return example
            if not found.final:
                with self._within(_WITNESS_SHARE * self.seconds * 2):
                    if isinstance(deeper := self._induct(lemma, _LATER_PLANS, _PATIENCE[0]), Success):
                        return self._spot_check(lemma) or deeper
            if example := _sampled(lemma) or self._witness(lemma, (2, 3)):
                return example
            for patience in _PATIENCE[1:] if found.undecided else ():
                if isinstance(found := self._induct(lemma, _FIRST_PLANS, patience), Success):
                    return self._spot_check(lemma) or found
            return found
        return found if isinstance(found, Failure) and found.final else self._out_of_time()

    def try_to_prove(self, lemma: Lemma) -> Failure | None:
        """Why no proof is found at the first go, if none is. No counterexample is sought."""
        self.smt.deadline = clock() + self.seconds
        with suppress(OutOfTime):
            found = self._from_lemmas(lemma) or self._induct(lemma, _FIRST_PLANS, _PATIENCE[1])
            return found if isinstance(found, Failure) else None
        return self._out_of_time()

    def challenge(self, lemmas: list[Lemma]) -> Counterexample | None:
        """Z3's counterexample to one of these forms of a claim, if it finds one. They share the time limit."""
        self.smt.deadline = clock() + self.seconds
        with suppress(OutOfTime):
            for lemma in lemmas:
                found = self._induct(lemma, _FIRST_PLANS, _PATIENCE[0])
                if isinstance(found, Failure) and (example := self._witness(lemma, (0, 1, 2, 3))):
                    return example
        return None

    def _out_of_time(self) -> Failure:
        return Failure(f"the time limit of {self.seconds:g} s was reached")

    @contextmanager
    def _within(self, seconds: float) -> Iterator[None]:
        deadline = self.smt.deadline
        self.smt.deadline = min(deadline, clock() + seconds)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.smt.deadline = deadline
        if clock() > deadline:
            raise OutOfTime

    def _induct(self, lemma: Lemma, plans: tuple[Plan, ...], patience: float) -> Success | Failure:
        """The first proof, or else the first failure, which is that of the plainest plan."""
        if any(premise.admits_bounds for premise in lemma.claim.premises):
            return Failure("a proof cannot follow bounds, which clip a vector entry by entry", final=True)
        failures = []
        for plan in plans:
            found = _with_all_read(lambda: self._prepare(lemma) or attempt(lemma, plan, self.smt, patience))  # noqa: B023
            if not isinstance(found, Failure):
                return Success(plan, found)
            failures.append(found)
            if found.final:
                break
        return attrs.evolve(failures[0], undecided=any(failure.undecided for failure in failures))

    def _from_lemmas(self, lemma: Lemma) -> Success | None:
        """Prove a decrease in f as the papers do: from the direction's lemmas, and with its formula forgotten."""
        direction = lemma.direction
        if direction is None or not isinstance(lemma.claim, _OF_DECREASE):
            return None
        helpers = [Lemma(lemma.variant, _IS_A_RAY, lemma.translate)]
        for index, known in enumerate(declared_by(direction)):
            if isinstance(known, g.SufficientDescent | g.BoundedDirection) and not (
                known.premises or callable(known.c)
            ):
                helpers.append(Lemma(lemma.variant, known, lemma.translate, direction, index))
        obligations, lemma.built_on = [], tuple(helpers)
        for step in (lemma, *helpers):
            if isinstance(found := self._induct(step, (Plan(),), _PATIENCE[0]), Failure):
                lemma.built_on = ()
                return None
            obligations += found.obligations
            lemma.assumed |= step.assumed
        return Success(Plan(), obligations)

    def _prepare(self, lemma: Lemma) -> Failure | None:
        key = lemma.variant, id(lemma.direction), id(lemma.memory), lemma.may_end
        if key not in self._states:
            try:
                self._states[key] = learn_states(lemma, self.smt)
            except Unsupported as error:
                self._states[key] = Failure(str(error), final=True)
        if isinstance(states := self._states[key], Failure):
            return states
        lemma.states = states
        return None

    def _witness(self, lemma: Lemma, lengths: tuple[int, ...]) -> Counterexample | None:
        def first(steps: int) -> Counterexample | None:
            for trial in suspects(lemma, self.smt, steps):
                claim = _real_claim(lemma, trial.subject)
                if claim and (found := simplified(trial, Entry(CONJECTURE, claim))):
                    simple, tally = found
                    if tally.verdict is Verdict.REFUTED and tally.breach:
                        return replayable(tally.breach, simple, () if lemma.owner else (claim,))
            return None

        for steps in lengths:
            with self._within(_WITNESS_SHARE * self.seconds):
                if example := _with_all_read(lambda: first(steps)):  # noqa: B023
                    return example
        return None

    def _spot_check(self, lemma: Lemma) -> Counterexample | Failure | None:
        """A proof rests on the search's word. That of a built-in search is tested with this package."""
        search, subject = lemma.variant.part(Search), lemma.variant.subject
        trusting = parts_of(subject) if search and Capability.LOOK_AHEAD in search.needs else [search] * bool(search)
        if all(type(part).__module__.startswith("optframe.") for part in trusting):
            return None
        if id(subject) not in self._broken:
            conditions = [known for known in declared_by(search) if isinstance(known, CONDITIONS)]
            failures = sample(subject, *conditions, examples=_SPOT_CHECK).failures if conditions else ()
            words = (f"it follows from {found.statement}, which the search declares but breaks" for found in failures)
            self._broken[id(subject)] = next(map(Failure, words), None)
        return self._broken[id(subject)] and (_sampled(lemma) or self._broken[id(subject)])


def _with_all_read(task: Callable[[], T]) -> T:
    while True:
        with suppress(ReadsMore):
            return task()


def _real_claim(lemma: Lemma, subject: Part | Solver) -> g.Guarantee | None:
    """The claim as the subject makes it with the parameters of a counterexample."""
    if lemma.owner is None or subject is lemma.variant.subject:
        return lemma.claim
    same = (known for known in declared_by(subject)[lemma.index : lemma.index + 1] if type(known) is type(lemma.claim))
    return next(same, None)


def _sampled(lemma: Lemma) -> Counterexample | None:
    found = sample(lemma.variant.subject, lemma.claim, examples=_SAMPLES).outcomes[0]
    example: Any = found.counterexample
    if found.verdict is not Verdict.REFUTED or lemma.owner is None:
        return example if found.verdict is Verdict.REFUTED else None
    # A replay checks the declared guarantees by default, so its code need not spell this one out.
    return replayable(example, Trial(example.subject, example.example, max(STEPS, example.iteration + 1)), ())
