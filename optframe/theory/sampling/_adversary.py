"""The aimed part of a hunt: steps at the edge of the search's conditions, and descents on margins."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from random import Random

import attrs

from optframe.contracts import Capability, Direction, Memory, Part
from optframe.guarantees import Curvature, Guarantee, Meets, SufficientDecrease, When
from optframe.solver import Solver
from optframe.theory.runs._contracts import CONTRACT
from optframe.theory.runs._families import Quadratic
from optframe.theory.runs._histories import History
from optframe.theory.runs._ledger import Entry, Key, Tally, declared_by
from optframe.theory.runs._trial import Trial
from optframe.theory.sampling._edges import INSIDE, Edges
from optframe.theory.sampling._subjects import Setting
from optframe.theory.sampling._variation import varied

_SIZES, _LENGTHS = (1, 2, 2, 3), (1, 2, 3, 4, 6, 8)  # of most histories at the edge
_LARGE_EVERY = 25  # One in so many is as large and as long as the setting allows.
_LEADS = 3  # How many of a claim's tightest examples are descended from, as one may lie in the wrong basin.
_SPECTRA, _DECADES = ((1.0,), (1.0, 0.1)), (-4.0, -2.0, 0.0, 2.0, 4.0)  # of the quadratics that try a premise's edge
_HALVINGS = 22  # bring two decades down to a millionth
_LEAST_DESCENT = 20  # Fewer runs than this hardly move a margin, so they are not made.


@attrs.frozen
class Lead:
    """An example that comes close to breaking a claim."""

    room: float
    entry: Entry
    trial: Trial


@attrs.define
class Adversary:
    """Learns from the generated examples which solvers suit each claim, and which examples came closest."""

    setting: Setting
    random: Random
    judge: Callable[[Trial, list[Entry]], list[Tally]]  # runs an example, and adds the evidence to the report
    stands: Callable[[Key], bool]  # whether a claim is still unbroken
    _hosts: dict[Key, list[tuple[Entry, Part | Solver, Part | Solver]]] = attrs.Factory(dict)
    _leads: dict[Key, list[Lead]] = attrs.Factory(dict)

    def learn(self, variant: Part | Solver, trial: Trial, tallies: list[Tally]) -> None:
        """Take note of a generated example."""
        for tally in tallies:
            if tally.entry.guarantee.source != CONTRACT:
                self._note(trial, tally)
                if tally.iterations:
                    self._hosts.setdefault(tally.entry.key, []).append((tally.entry, variant, trial.subject))

    def try_edges(self, runs: int) -> None:
        """Show histories at the edge to the solvers that have met each claim's premises."""
        for number in range(runs):
            if keys := [key for key in self._hosts if self.stands(key)]:
                self._try_an_edge(self.random.choice(keys), (number + 1) % _LARGE_EVERY == 0)

    def try_premises(self) -> None:
        """A claim that holds `When` a step is short enough fails first where it only just is, on the steepest f."""
        for key, hosts in self._hosts.items():
            solvers = [(entry, host) for entry, _, host in hosts if isinstance(host, Solver)]
            if solvers and any(isinstance(premise, When) for premise in solvers[0][0].guarantee.premises):
                for spectrum in _SPECTRA:
                    if self.stands(key):
                        self._bisect(*self.random.choice(solvers), spectrum)

    def descend(self, runs: int) -> None:
        """Share these runs among the claims that came closest to breaking."""
        keys = [key for key in self._leads if self.stands(key)]
        keys = sorted(keys, key=lambda key: self._leads[key][0].room)[: runs // _LEAST_DESCENT]
        for key in keys:
            self._descend(self._leads[key], runs // len(keys))

    def _note(self, trial: Trial, tally: Tally) -> None:
        """Keep the tightest example of each kind, so that the leads differ."""
        if tally.room < math.inf:
            lead = Lead(tally.room, tally.entry, trial.until(tally.tightest))
            leads = sorted([*self._leads.get(tally.entry.key, []), lead], key=lambda lead: lead.room)
            kinds = {(type(lead.trial.example), len(lead.trial.example.start) > 1): lead for lead in reversed(leads)}
            self._leads[tally.entry.key] = sorted(kinds.values(), key=lambda lead: lead.room)[:_LEADS]

    def _try_an_edge(self, key: Key, large: bool) -> None:
        entry, variant, host = self.random.choice(self._hosts[key])
        conditions: tuple[Guarantee, ...] = ()
        if isinstance(variant, Direction | Memory) and self.random.random() < 0.5:
            host, conditions = variant, tuple(_loosest(entry.guarantee))
        n, steps = self.random.choice(_SIZES), min(self.random.choice(_LENGTHS), self.setting.steps)
        if large:
            n, steps = self.random.choice((2, *self.setting.large_sizes)), self.setting.long_steps
        hessians = bool(host.needs & {Capability.HESSIAN, Capability.HESSIAN_PRODUCTS})
        history = _edges(host, conditions).history(self.random, n, steps, hessians)
        trial = Trial(host, attrs.evolve(history, conditions=conditions), max(steps, self.setting.steps))
        entries = [entry for entry in self.setting.entries(variant) if entry.key in self._hosts]
        for tally in self.judge(trial, entries):
            self._note(trial, tally)

    def _bisect(self, entry: Entry, host: Solver, spectrum: tuple[float, ...]) -> None:
        """Close in on each scale of a quadratic at which the claim's premises begin or cease to hold."""

        def is_met(decades: float) -> bool:
            example = Quadratic([1.0] * len(spectrum), [value * 10.0**decades for value in spectrum])
            return self.stands(entry.key) and self.judge(Trial(host, example, 2), [entry])[0].iterations > 0

        for (low, below), (high, above) in pairwise((decades, is_met(decades)) for decades in _DECADES):
            for _ in range(_HALVINGS if below != above else 0):
                middle = 0.5 * (low + high)
                low, high = (middle, high) if is_met(middle) == below else (low, middle)

    def _descend(self, leads: list[Lead], runs: int) -> None:
        """Vary the leads in turn for half the runs, and the best for the rest. Keep a variation that is no worse."""
        for run in range(runs):
            index = run % len(leads) if 2 * run < runs else min(range(len(leads)), key=lambda i: leads[i].room)
            lead, example = leads[index], leads[index].trial.example
            edges = _edges(lead.trial.subject, example.conditions if isinstance(example, History) else ())
            trial = attrs.evolve(lead.trial, example=varied(example, edges, self.random))
            tally = self.judge(trial, [lead.entry])[0]
            if not self.stands(lead.entry.key):
                return
            if tally.room <= lead.room:
                leads[index] = Lead(tally.room, lead.entry, trial)


def _edges(host: Part | Solver, conditions: tuple[Guarantee, ...]) -> Edges:
    return Edges.of(declared_by(host.search) if isinstance(host, Solver) else conditions)


def _loosest(claim: Guarantee) -> Iterator[Guarantee]:
    """Wolfe's conditions, where the claim assumes them, with the constants that allow the most."""
    for premise in claim.premises:
        if isinstance(premise, Meets) and premise.kind.__module__ == Curvature.__module__:
            if issubclass(premise.kind, Curvature):
                yield premise.kind((1.0 - INSIDE) * min(premise.below, 1.0))
            elif premise.kind is SufficientDecrease:
                yield SufficientDecrease(INSIDE * min(premise.below, 1.0))
