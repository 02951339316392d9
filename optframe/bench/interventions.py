"""How often the engine stepped in, over the runs of a method."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Protocol

import attrs

from optframe.bench.markup import Table
from optframe.engine.events import KINDS, Event, lives_on_restarts

FLAG = "‡"
FLAG_NOTE = (
    f"{FLAG} lives on restarts: it was restarted so often that its counts say little about the method as written."
)


class Counted(Protocol):
    """A run. What was not recorded is None."""

    @property
    def iterations(self) -> int | None: ...

    @property
    def restarts(self) -> int | None: ...

    @property
    def events(self) -> Mapping[str, int] | None: ...


def is_flagged(run: Counted) -> bool:
    """Whether the run is known to have lived on restarts."""
    return run.restarts is not None and run.iterations is not None and lives_on_restarts(run.restarts, run.iterations)


def in_words(events: Mapping[str, int] | None) -> str:
    """The counts as one line, such as "uphill_restart: 3, stall: 1"."""
    return ", ".join(f"{kind}: {count}" for kind, count in (events or {}).items())


@attrs.define
class Totals:
    """Sums over one method's runs. All but `unrecorded` count only the runs whose interventions are on record."""

    runs: int = 0
    unrecorded: int = 0
    rescued: int = 0  # runs with a restart, or with an iterate that the search had refused
    flagged: int = 0
    iterations: int = 0
    restarts: int = 0
    events: Counter[str] = attrs.field(factory=Counter)

    @classmethod
    def of(cls, runs: Iterable[Counted]) -> "Totals":
        totals = cls()
        for run in runs:
            if run.restarts is None:
                totals.unrecorded += 1
                continue
            events = Counter(run.events)
            totals.runs += 1
            totals.rescued += bool(run.restarts or events[Event.REFUSED_POINT.name.lower()])
            totals.flagged += is_flagged(run)
            totals.iterations += run.iterations or 0
            totals.restarts += run.restarts
            totals.events += events
        return totals

    def cell(self, count: int) -> str:
        """One of the sums as text. It is a lower bound if some runs are not on record, and a dash if none is."""
        return f"{'≥' * bool(self.unrecorded)}{count}" if self.runs else "–"

    def flag_cell(self) -> str:
        return self.cell(self.flagged) + FLAG * bool(self.flagged)


def table(methods: Mapping[str, Totals]) -> Table:
    """A row for each method, and a column for each kind of intervention that occurred."""
    occurred = dict.fromkeys(kind for totals in methods.values() for kind in totals.events)
    kinds = [kind for kind in dict.fromkeys([*KINDS, *occurred]) if kind in occurred]
    rows = [
        [
            label,
            str(totals.runs + totals.unrecorded),
            totals.cell(totals.rescued),
            totals.flag_cell(),
            *map(totals.cell, (totals.iterations, totals.restarts, *(totals.events[kind] for kind in kinds))),
        ]
        for label, totals in methods.items()
    ]
    heading = ["method", "runs", "rescued", "flagged", "iterations", "restarts"]
    note = (
        "Rescued: runs in which the engine restarted the direction, or took a point that the search had refused. "
        f"{legend(methods.values())} The other columns are sums over the runs."
    )
    return Table([*heading, *(kind.replace("_", " ") for kind in kinds)], rows, note=note)


def legend(methods: Iterable[Totals]) -> str:
    """What the cells of these totals mean."""
    text = (
        f"Flagged ({FLAG}): runs in which the method lives on restarts, so that its counts say little about the "
        "method as written."
    )
    if any(totals.unrecorded for totals in methods):
        text += (
            " – and ≥: all or some runs have no count, as those of SciPy, of a killed process or of an older folder."
        )
    return text
