"""The figures of one run, be they printed in a paper or measured here."""

import csv
import math
from importlib.resources import files

import attrs

from optframe._support.objects import loads_older_pickles

Instance = tuple[str, int]  # a problem's name and size
Column = dict[Instance, "Record"]


@loads_older_pickles
@attrs.frozen
class Record:
    """What a paper does not print is None. `reductions` are the trials that a search rejected."""

    solved: bool
    iterations: int | None
    evaluations: int | None = None
    reductions: int | None = None
    f: float | None = None
    restarts: int | None = None
    events: dict[str, int] | None = attrs.field(default=None, hash=False)

    @property
    def cost(self) -> float:
        """The iterations, or infinity after a failure."""
        return self.iterations if self.solved and self.iterations is not None else math.inf


def printed(paper: str) -> dict[str, Column]:
    """A paper's table, by its names for the methods."""
    lines = (files(__package__) / f"{paper}.csv").read_text(encoding="utf-8").splitlines()
    columns: dict[str, Column] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        iterations, evaluations, reductions = (
            int(row[key]) if row.get(key) else None for key in ("iterations", "evaluations", "reductions")
        )
        f = float(row["f"]) if "f" in row else None
        record = Record(not row.get("failed"), iterations, evaluations, reductions, f)
        columns.setdefault(row["method"], {})[row["problem"], int(row["n"])] = record
    return columns


def tally(first: Column, second: Column) -> tuple[int, int, int]:
    """On how many problems the first took fewer iterations, as many (or both failed), and more."""
    pairs = [(first[instance].cost, second[instance].cost) for instance in first]
    return sum(a < b for a, b in pairs), sum(a == b for a, b in pairs), sum(a > b for a, b in pairs)
