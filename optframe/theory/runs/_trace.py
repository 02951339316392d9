"""The last few iterations before a claim broke, as a reader wants to see them."""

from typing import NamedTuple

from optframe.guarantees import Iteration
from optframe.theory.runs._families import Numbers, as_numbers

_SHOWN = 6  # entries of a vector that are printed


class Row(NamedTuple):
    """One iteration. `t` is None if no step was made."""

    iteration: int
    f: float
    g: Numbers
    d: Numbers
    t: float | None


Trace = tuple[Row, ...]


def traced(step: Iteration) -> Trace:
    """This iteration, and those before it that a check could read."""
    t = None if step.reached is None else float(step.t)
    row = Row(step.number, step.point.f.value, as_numbers(step.g), as_numbers(step.d), t)
    return (row,) if step.earlier is None else (*traced(step.earlier), row)


def table(trace: Trace) -> list[str]:
    """The lines of a table."""
    rows = [("k", "f", "g", "d", "t")]
    for row in trace:
        t = "–" if row.t is None else f"{row.t:.6g}"
        rows.append((str(row.iteration), f"{row.f:.6g}", _vector(row.g), _vector(row.d), t))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _vector(entries: Numbers) -> str:
    shown = [f"{entry + 0.0:.6g}" for entry in entries[:_SHOWN]] + ["…"] * (len(entries) > _SHOWN)
    return f"({', '.join(shown)})"
