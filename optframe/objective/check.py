"""Does a gradient belong to its function?"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from optframe._support.naming import NamedShape
from optframe.contracts import Vector
from optframe.objective.automatic import names_framework
from optframe.objective.definition import Objective
from optframe.objective.differences import Differences
from optframe.objective.functions import PythonFunctions
from optframe.objective.named import for_vectors, read_start
from optframe.parameters import Interval

_ONE_BY_ONE = 500  # Up to this size, every entry is measured alone.
_BLOCKS = 32  # Beyond it, the entries are measured in so many blocks, and a block that fails is halved.
_SHOWN = 10  # How many entries a report prints, and how many a search through blocks looks for.


@attrs.frozen
class Entry:
    """One entry of the gradient: as given, and as measured by differences, give or take `error`."""

    index: int | tuple[int, ...] | str  # with named parameters, its name
    given: float
    measured: float
    error: float


@attrs.frozen(repr=False)
class GradientCheck:
    """What `check_gradient` found. It is true if `ok`, and prints as a table."""

    size: int  # the number of entries
    wrong: tuple[Entry, ...]  # the entries that contradict f, the largest difference first
    unsure: tuple[Entry, ...]  # f is too noisy or too rough along these to tell
    complete: bool  # False if the search ended early, having found enough
    nfev: int  # the calls of the objective

    @property
    def ok(self) -> bool:
        """Whether every entry was confirmed."""
        return not (self.wrong or self.unsure)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok:
            return f"The gradient matches f in all {self.size} entries."
        lines, count = [], "" if self.complete else "at least "
        if self.wrong:
            lines += [f"The gradient is wrong in {count}{len(self.wrong)} of {self.size} entries:", *_table(self.wrong)]
        if self.unsure:
            lines += [
                f"f is too noisy, too large or not smooth enough here to check {count}{len(self.unsure)} of "
                f"{self.size} entries; try another x:",
                *_table(self.unsure),
            ]
        return "\n".join(lines)


def _table(entries: tuple[Entry, ...]) -> list[str]:
    lines = [f"{'entry':>10} {'given':>16} {'measured':>16} {'±':>8} {'given/measured':>15}"]
    for entry in entries[:_SHOWN]:
        ratio = f"{entry.given / entry.measured:.6g}" if abs(entry.measured) > 10.0 * entry.error else ""
        row = f"{entry.index!s:>10} {entry.given:>16.9g} {entry.measured:>16.9g} {entry.error:>8.0e} {ratio:>15}"
        lines.append(row.rstrip())
    return lines + [f"{'':>10} and {len(entries) - _SHOWN} more"] * (len(entries) > _SHOWN)


class _Checker:
    """Compares slopes along single entries, and along random mixtures of neighbouring ones."""

    def __init__(self, objective: Objective, x: Vector, rtol: float) -> None:
        self.evaluator = evaluator = objective.evaluator(objective.functions(), x.size)
        self.x, self.shape = x, objective.shape
        self.f, g = evaluator.evaluate(x, math.inf)
        if not math.isfinite(self.f):
            raise ValueError(f"f is {self.f} at x; check the gradient at a point inside the domain of f")
        self.g = g.copy()
        self.largest = float(np.abs(self.g[np.isfinite(self.g)]).max(initial=0.0))
        random = np.random.default_rng(0)
        self.mixture = random.choice([-1.0, 1.0], x.size) * random.uniform(0.5, 1.0, x.size)
        evaluator.evaluate(x + 1e-4 * self.mixture * x, -math.inf)  # f may fit a float32 by chance.
        precision = evaluator.precision()
        self.rtol = max(rtol, 100.0 * precision)
        with np.errstate(invalid="ignore"):  # g is only as sure as the last bits of x leave it.
            change = np.abs(evaluator.gradient(x * (1.0 + 16.0 * precision * self.mixture), math.nan) - self.g)
        self.noise = np.nan_to_num(change, nan=0.0, posinf=0.0) + 100.0 * precision * self.largest
        self.wrong: list[Entry] = []
        self.unsure: list[Entry] = []

    def examine(self, start: int, stop: int) -> bool:
        """Look for wrong entries in this range. False if it gave up, having found enough."""
        if self.x.size > _ONE_BY_ONE and len(self.wrong) + len(self.unsure) >= _SHOWN:
            return False
        given, measured, error, findings = self._compare(slice(start, stop))
        if findings is None:
            return True
        if stop - start > 1:
            middle = (start + stop) // 2
            return self.examine(start, middle) and self.examine(middle, stop)
        findings.append(Entry(self._index(start), given, measured, error))
        return True

    def _index(self, i: int) -> int | tuple[int, ...] | str:
        if isinstance(self.shape, NamedShape):
            return self.shape.name(i)
        return tuple(map(int, np.unravel_index(i, self.shape))) if len(self.shape) > 1 else i

    def _compare(self, block: slice) -> tuple[float, float, float, list[Entry] | None]:
        """The slope along the block as given and as measured, the error, and the list that it belongs in."""
        x, g = self.x[block], self.g[block]
        alone = x.size == 1
        v = np.ones(1) if alone else self.mixture[block] * np.maximum(1.0, np.abs(x))
        shifted = self.x.copy()

        def along(t: Vector) -> float:
            shifted[block] = t if alone else x + t * v
            return self.evaluator.evaluate(shifted, -math.inf)[0]

        with np.errstate(invalid="ignore", over="ignore"):
            given, size = float(g @ v), float(np.linalg.norm(g * v))
        allowed = self.rtol * size + float(np.linalg.norm(self.noise[block] * v))
        coarse = 0.01 * max(self.largest * float(np.abs(v).max()), size) + self.rtol
        differences = Differences.of(PythonFunctions(along, None, None, None, (1,)), 1, 4)
        differences.single = self.evaluator.single
        origin = x if alone else np.zeros(1)
        measured = float(differences.gradient(origin, self.f)[0])
        if not abs(given - measured) + differences.error <= allowed < math.inf:
            differences.sharpen(False)
            measured = float(differences.gradient(origin, self.f)[0])
        error = differences.error
        if not math.isfinite(given) or abs(given - measured) > allowed + 10.0 * error:
            return given, measured, error, self.wrong
        return given, measured, error, None if error <= coarse and math.isfinite(measured) else self.unsure


def check_gradient(fun: Callable[..., Any], x: Any, jac: Any, args: Any = (), *, rtol: float = 1e-5) -> GradientCheck:
    """Compare a gradient at `x` with fourth-order differences of `fun`, and name the entries that are wrong.

    An entry is wrong if it is off by more than `rtol` of its size and by more than the differences' own measured
    error. Beyond 500 variables, entries are checked in blocks, at a few hundred evaluations whatever n, and the
    first ten wrong ones are found by halving. Choose an x with no zeros and no symmetry, where no term vanishes.

    Parameters:
        fun, jac, args: as for `minimize`; `jac` is a function, a framework's name, or True if `fun` returns (f, g).
    """
    if callable(x):
        raise TypeError("x is a function; the order is check_gradient(fun, x, jac)")
    start, structure = read_start(x, names_framework(jac), "x")
    functions = {"fun": fun, "jac": jac, "hess": None, "hessp": None}
    functions, args = for_vectors(functions, args, structure)
    objective = Objective(**functions, args=args, shape=structure.named_shape() if structure else start.shape)
    if isinstance(objective.jac, str):
        raise TypeError(f"jac must be the gradient to check, or True if fun returns (f, g); not {jac!r}")
    checker = _Checker(objective, start.flatten(), Interval(0, 1).convert(rtol, "rtol"))
    blocks = start.size if start.size <= _ONE_BY_ONE else _BLOCKS
    complete = all(checker.examine(i * start.size // blocks, (i + 1) * start.size // blocks) for i in range(blocks))
    wrong = sorted(checker.wrong, key=lambda entry: -np.nan_to_num(abs(entry.given - entry.measured), nan=math.inf))
    return GradientCheck(start.size, tuple(wrong), tuple(checker.unsure), complete, checker.evaluator.nfev)
