"""A few iterations of the engine's loop on symbols, with any step that the search may accept."""

from __future__ import annotations

import dis
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from optframe import guarantees as g
from optframe._support.objects import variables_of
from optframe.contracts import Memory, Point
from optframe.guarantees._evidence import Sample
from optframe.guarantees._rounding import Unavailable
from optframe.theory.proof._arrays import DIMENSION, Vec
from optframe.theory.proof._branches import Branch
from optframe.theory.proof._conditions import FALSE, TRUE, Condition
from optframe.theory.proof._context import Infeasible, Interruption, refuse
from optframe.theory.proof._iteration import UNKNOWN, SymbolicIteration
from optframe.theory.proof._lemma import OF_MEMORY, OF_OBJECTIVE, Lemma
from optframe.theory.proof._objective import Hessian, Known, Objective, largest_entry
from optframe.theory.proof._polynomials import Sign
from optframe.theory.proof._states import contents, snapshot
from optframe.theory.proof._terms import fresh, symbol


class ReadsMore(Interruption):
    """The claim reads something that the run was not set up to know, so it must begin again."""


class Arrival(NamedTuple):
    """A point, as the parts and as the claims see it."""

    point: Any
    sample: Any


class Run:
    """With `bare`, nothing is assumed of the search or of f, so that what is found holds for every claim."""

    def __init__(self, lemma: Lemma, branch: Branch, bare: bool = False) -> None:
        self.lemma, self.branch, self._bare = lemma, branch, bare
        self.cast = None if bare else lemma.cast()
        self.direction, self.memory = (self.cast.direction, self.cast.memory) if self.cast else lemma.parts()
        self.objective = Objective(set() if bare else lemma.known)
        self.state: Any = None
        self.memory_state: Any = None
        self.steps: dict[int, Arrival] = {}  # by the id of the iteration's point
        if self.cast:
            self._assume_premises()

    # The three ways in which an iteration comes about, and any iteration at all.

    def start(self) -> Any:
        """The first iteration of a run."""
        arrival = self._anywhere(first=True)
        self.state, self.memory_state = self.direction.start(DIMENSION), self.memory and self.memory.start()
        return self._iteration(arrival, self.direction.begin, (), number=0, all_values=[arrival.sample.f], earlier=None)

    def restart(self, after_a_step: bool) -> Any:
        """A fresh start, whatever the direction's state: where a path failed, or at a point that recovery chose."""
        earlier = self.any_iteration() if after_a_step else None
        if earlier is None:
            arrival, number = self._anywhere(), fresh("k", Sign.NONNEGATIVE, whole=True)
            self._any_memory_state()
        else:
            arrival, number = self.advance(earlier, chained=False), earlier.number + 1
        self.state = self._any_state("direction", self._elsewhere())
        # After a confirmation, the engine asks for `begin` or `revise`. By default both are `restart`.
        methods = ["restart", *filter(self.lemma.overrides, ("begin", "revise"))]
        aim = getattr(self.direction, methods[self.branch.choose(len(methods))])
        return self._iteration(arrival, aim, (), number=number, all_values=None, earlier=earlier)

    def following(self, step: Any) -> Any:
        """The iteration after a step that the search accepted."""
        arrival = self.advance(step)
        values = None if step.all_values is None else [*step.all_values, arrival.sample.f]
        fields = {"number": step.number + 1, "all_values": values, "earlier": step}
        return self._iteration(arrival, self.direction.propose, (step.origin,), **fields)

    def any_iteration(self) -> Any:
        """One of which nothing is known but what holds of the parts' states throughout a run."""
        arrival = self._anywhere()
        self._any_memory_state()
        self.state = self._any_state("direction", arrival.point)
        number = fresh("k", Sign.NONNEGATIVE, whole=True)
        return self._iteration(arrival, None, (), number=number, all_values=None, earlier=UNKNOWN)

    def _iteration(
        self, arrival: Arrival, aim: Callable[..., Any] | None, previous: tuple[Any, ...], **fields: Any
    ) -> Any:
        point = arrival.point
        before = [variables_of(one) for one in (point, *previous)]
        given = reference = self._reference(point)
        if aim is not None:
            if aim(self.state, point, *previous) is not self.state.path:
                refuse("a direction that does not return its state's path; is a `return` missing?")
            fields["restarted"] = not previous
        for one, held in zip((point, *previous), before, strict=True):
            if any(value is not held[name] for name, value in variables_of(one).items()):
                refuse("a part that changes the engine's point")
        self.lemma.translate.check()
        if self.memory is None and self.lemma.variant.part(Memory) is None and not self.branch.coordinates:
            reference = self._room(point)
        elif self._has_two_references() and self.branch.choose():
            reference = self._after_refusal(given) if self.memory else self._room(point)
        self._let_a_search_read_the_path(point)
        state = snapshot(self.state)
        fields |= {"point": arrival.sample, "origin": point, "state": state, "path": state.path}
        fields |= {"given_reference": given, "reference": reference, "declared": self.cast.met if self.cast else ()}
        step = self.lemma.translate(SymbolicIteration)(self, **fields)
        for condition in self._conditions(of_step=False):
            self._assume_condition(condition, step)
        for known in self.cast.proved if self.cast else ():
            self.suppose(known, step)
        return step

    def _let_a_search_read_the_path(self, point: Any) -> None:
        """It may call the path's methods any number of times, with any t. So they must leave the state as it is.

        A built-in one may assign to the path's numbers, which are then unknown.
        """
        path = self.state.path
        for name in ("at", "predicted", "shorten", "within"):
            method = getattr(path, name)
            if method.__module__.startswith("optframe."):
                for stored in _stored_by(method):
                    setattr(path, stored, fresh("scratch"))
                continue
            t = fresh("tried", Sign.NONNEGATIVE if name == "at" else Sign.POSITIVE)
            arguments = {"at": (t, point), "shorten": (t, 1 / (1 + fresh("odds", Sign.POSITIVE)))}.get(name, (t,))
            before = contents(self.state)
            method(*arguments)
            if contents(self.state) != before:
                refuse(f"{type(path).__name__}.{name}, which changes the path as it is searched")

    # Steps

    def advance(self, step: Any, chained: bool = True) -> Arrival:
        """The next iterate."""
        try:
            return self.step(step, Sign.POSITIVE, chained)
        except Unavailable:
            raise Infeasible from None

    def step(self, step: Any, gradient: Sign = Sign.NONNEGATIVE, chained: bool = True) -> Arrival:
        """Any point of the path that meets the search's conditions. `chained` says that no restart has followed."""
        origin, path = step.origin, step.path
        if id(origin) in self.steps:
            return self.steps[id(origin)]
        if not self._bare and self.lemma.descends and not step.downhill:
            raise Unavailable
        t = fresh("t", Sign.POSITIVE)
        # Wolfe's condition exempts a path's end, but a claim whose premise it is says nothing of a run that goes there.
        inside = chained and self.cast is not None and any(isinstance(known, g.Curvature) for known in self.cast.met)
        self.branch.assume(t < path.end if inside else t <= path.end)
        (s, tangent), new, f = self._curve(step, t), Vec.unknown("g", gradient), fresh("f")
        y = new - origin.g
        history = {"t": t, "slope": new @ tangent, "df": f - origin.f, "ss": s @ s, "sy": s @ y, "yy": y @ y}
        arrival = self._arrival(origin.x + s, f, new, **history, gy=new @ y, trials=self._trials())
        self.steps[id(origin)] = arrival
        self.branch.assume(history["ss"] > 0)  # The engine makes no trial that leaves x where it is.
        if not self._bare and self.lemma.curved:
            self.branch.assume(history["sy"] > 0)
        if isinstance(self.lemma.variant.subject, Memory) and not self._bare:
            self.lemma.assumed["each step has f₊ ≤ R"] = None
            self.branch.assume(f <= step.reference)
        for condition in self._conditions(of_step=True):
            self._assume_condition(condition, step)
        return arrival

    def _curve(self, step: Any, t: Any) -> Any:
        with self._reading(False):
            return step.curve(t)

    def _trials(self) -> Any:
        return 1 if self.branch.coordinates else fresh("trials", Sign.POSITIVE, whole=True)

    def _conditions(self, of_step: bool) -> list[Any]:
        conditions = self.cast.conditions if self.cast else []
        return [known for known in conditions if isinstance(known, (*OF_MEMORY, g.SufficientDescent)) != of_step]

    def _assume_condition(self, condition: Any, step: Any) -> None:
        with self._reading(False):
            if self.suppose(condition, step):
                self.lemma.assumed[f"each step meets {_words(condition)}"] = None

    # Claims

    def suppose(self, claim: Any, step: Any) -> bool:
        """Assume what the claim says of this iteration. False if that is nothing."""
        findings = []
        with self.branch.assuming():
            findings = claim.findings(step)
        for finding in findings:
            self.branch.assume(_as_condition(finding))
        return bool(findings)

    def findings(self, claim: Any, step: Any) -> list[Condition]:
        """What the claim says of this iteration. Only the lemma's own claim may assume more of f by reading it."""
        with self._reading(self.cast is not None and claim is self.cast.claim):
            found = [_as_condition(finding) for finding in claim.findings(step)]
        self.lemma.translate.check()
        return found

    def read(self, known: Known) -> Objective:
        if known not in self.lemma.known:
            if not (self.branch.in_claim or known is Known.MEMORY):
                refuse(f"an invariant that assumes more than the claim does: that {known}")
            self.lemma.known.add(known)
            raise ReadsMore
        return self.objective

    @contextmanager
    def _reading(self, allowed: bool) -> Iterator[None]:
        before, self.branch.in_claim = self.branch.in_claim, allowed
        try:
            yield
        finally:
            self.branch.in_claim = before

    def _assume_premises(self) -> None:
        """Those about f hold throughout a run, and not just where the claim is made."""
        assert self.cast is not None
        nowhere = self.lemma.translate(SymbolicIteration)(self)
        with self._reading(True):
            for premise, real in zip(self.cast.claim.premises, self.lemma.claim.premises, strict=True):
                if type(real) in OF_OBJECTIVE:
                    self.branch.assume(premise.holds(nowhere))

    # Points and states

    def _arrival(self, x: Vec, f: Any, gradient: Vec, **history: Any) -> Arrival:
        translate, gg = self.lemma.translate, gradient @ gradient
        self.objective.visit(x, f, gradient)
        sample = translate(Sample)(x.copy(), f, gradient.copy(), 0.0)
        x.read_only = gradient.read_only = True
        point = translate(Point)(x, gradient, Hessian(self.objective), f, gg, largest_entry(gg), **history)
        return Arrival(point, sample)

    def _anywhere(self, first: bool = False) -> Arrival:
        f = symbol(0) if self.branch.coordinates else fresh("f")
        history = {} if first else {name: fresh(f"last_{name}", sign) for name, sign in _OF_LAST_STEP.items()}
        trials = 0 if first else fresh("trials", Sign.NONNEGATIVE, whole=True)
        return self._arrival(self.objective.anywhere(), f, Vec.unknown("g", Sign.POSITIVE), **history, trials=trials)

    def _elsewhere(self) -> Any:
        """The point at which a state was last updated, if that has no bearing on the claim."""
        gradient = Vec.unknown("g_old", Sign.POSITIVE)
        return self.lemma.translate(Point)(Vec.unknown("x_old"), gradient, None, fresh("f_old"), gradient @ gradient)

    def _any_state(self, role: str, point: Any) -> Any:
        return self.lemma.states[role].any_state(point)

    def _any_memory_state(self) -> None:
        """As it was before `update`, which is then run, so that R is tied to the state."""
        if self.memory is not None:
            fresh_start = not variables_of(self.memory.start()) or self.branch.choose()
            self.memory_state = self.memory.start() if fresh_start else self._any_state("memory", self._elsewhere())

    def _reference(self, point: Any) -> Any:
        if self.memory is not None:
            return symbol(self.memory.update(self.memory_state, point))
        return point.f if self.branch.coordinates else self._room(point)

    def _after_refusal(self, reference: Any) -> Any:
        before = contents(self.memory_state)
        later = symbol(self.memory.after_refusal(self.memory_state, reference))
        return later if contents(self.memory_state) == before else refuse("an after_refusal that changes its state")

    def _room(self, point: Any) -> Any:
        """A reference that a policy's code does not give. Only a built-in policy is trusted to keep it above f."""
        memory = self.lemma.variant.part(Memory)
        trusted = memory is None or type(memory).__module__.startswith("optframe.")
        return point.f + fresh("room", Sign.NONNEGATIVE if trusted else Sign.ANY)

    def _has_two_references(self) -> bool:
        memory = self.lemma.variant.part(Memory)
        return memory is not None and type(memory).after_refusal is not Memory.after_refusal


_OF_LAST_STEP = {"t": Sign.NONNEGATIVE, "ss": Sign.NONNEGATIVE, "yy": Sign.NONNEGATIVE} | dict.fromkeys(
    ("slope", "df", "sy", "gy"), Sign.ANY
)


def _stored_by(method: Any) -> set[str]:
    return {operation.argval for operation in dis.get_instructions(method) if operation.opname == "STORE_ATTR"}


def _as_condition(finding: Any) -> Condition:
    if isinstance(finding, Condition):
        return finding
    if type(finding).__name__ != "bool":  # Python's or NumPy's
        raise TypeError(f"a check must give comparisons or truth values, not a {type(finding).__name__}")
    return TRUE if finding else FALSE


def _words(condition: Any) -> str:
    c = getattr(getattr(condition, "c", None), "constant", None)
    return ", ".join(
        filter(None, (condition.formula or condition.words, condition.where if c is None else f"c = {float(c):g}"))
    )
