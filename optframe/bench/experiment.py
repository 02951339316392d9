"""An experiment: problems × methods under one set of rules."""

import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

import attrs

from optframe._support.naming import canonical, unknown
from optframe._support.textfiles import read_text
from optframe.bench import store
from optframe.bench.cases import list_cases, names_as_asked
from optframe.bench.cluster import run_on_dask
from optframe.bench.entrants import FILE_REFERENCE, as_stored, list_entrants, split_label
from optframe.bench.judge import Rules
from optframe.bench.pool import run_locally
from optframe.bench.report import write_report
from optframe.bench.results import Results
from optframe.bench.runs import ACCIDENTS, Run
from optframe.bench.tasks import Task

_MAX_RUNS = 1_000_000  # All runs are held in memory, and a grid with more is likely a slip.
_MAX_TOML_BYTES = 2**20  # A larger file is no experiment, but some other file named by mistake.
_DEFAULT = Rules()


def _several(value: Any) -> tuple[Any, ...]:
    """One thing may stand for a list of one."""
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else (value,)


def _sizes(value: Any) -> tuple[int, ...]:
    sizes = () if value is None else _several(value)
    if not all(isinstance(n, Integral) and not isinstance(n, bool) for n in sizes):
        raise TypeError(f"sizes must be integers, not {value!r}")
    return tuple(map(int, sizes))


@attrs.frozen
class Experiment:
    """Every method on every problem, before one judge.

    Attributes:
        problems: Names of sets or of problems, paths of `file.py`s, or `Problem`s.
        methods: Presets, specs, grids, `scipy:NAME`, `file.py:name` or `Solver`s. A dict gives them labels.
        sizes: The numbers of variables at which to run the built-in problems that scale.
        gtol: A run is solved at its first evaluation with max|g| ≤ gtol and f ≤ f(x0).
        max_evaluations: Of (f, g), for each run.
        time_limit: In seconds, for each run.
    """

    problems: tuple[Any, ...] = attrs.field(converter=_several)
    methods: tuple[Any, ...] = attrs.field(converter=_several)
    sizes: tuple[int, ...] = attrs.field(default=(), converter=_sizes, kw_only=True)
    gtol: float = attrs.field(default=_DEFAULT.gtol, kw_only=True)
    max_evaluations: int = attrs.field(default=_DEFAULT.max_evaluations, kw_only=True)
    time_limit: float = attrs.field(default=_DEFAULT.time_limit, kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._rules()

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> "Experiment":
        """The experiment in a file whose keys are the attributes. Its paths start from its own folder."""
        text = read_text(path, max_bytes=_MAX_TOML_BYTES)
        try:
            return cls(**_settings(tomllib.loads(text), Path(path).parent))
        except (ValueError, TypeError, RecursionError) as error:
            quotes = isinstance(error, tomllib.TOMLDecodeError) and any(mark in text for mark in "“”‘’")
            raise ValueError(f"{path}: {error}{'; use straight quotes' if quotes else ''}") from None

    def run(
        self,
        out: str | os.PathLike[str],
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        extend: bool = False,
        retry: bool = False,
        report: bool = True,
        progress: Callable[[int, int, Run | None], None] | None = None,
    ) -> Results:
        """Make the runs that the folder `out` does not hold yet, and write the report there.

        Args:
            workers: How many processes to use; one a core unless given.
            scheduler: The address of a Dask scheduler, to run there instead.
            extend: Accept a folder whose experiment has only some of these problems and methods.
            retry: Make again the runs that raised, timed out or crashed.
            report: Whether to write report.html, the tables and the plots.
            progress: Called with (done, total, run) as each run is stored, and first with no run.
        """
        if workers is not None and (scheduler or not isinstance(workers, Integral) or workers < 1):
            raise ValueError("workers must be a positive integer, and cannot be given with a scheduler")
        folder, rules = Path(out), self._rules()
        cases, entrants = list_cases(self.problems, self.sizes or None), list_entrants(self.methods)
        if (total := len(cases) * len(entrants)) > _MAX_RUNS:
            raise ValueError(f"the experiment has {total:,} runs, and the limit is {_MAX_RUNS:,}")
        entrants = as_stored(entrants, store.read_methods(folder))
        plan = store.Plan(
            rules,
            {(case.name, case.n): case.payload.digest for case in cases},
            {entrant.label: (entrant.spec, entrant.digest) for entrant in entrants},
            names_as_asked(self.problems),
        )
        progress = progress or (lambda *_: None)
        with store.claim(folder, plan, extend):
            stored = store.read_runs(folder, plan)
            kept = {run.key for run in stored if not (retry and run.outcome in ACCIDENTS)}
            tasks = [Task(c, e, rules) for c in cases for e in entrants if (c.name, c.n, e.label) not in kept]
            progress(len(kept), total, None)
            remote = scheduler and tasks
            with closing(run_on_dask(tasks, str(scheduler)) if remote else run_locally(tasks, workers)) as runs:
                for done, run in enumerate(runs, len(kept) + 1):
                    store.append(folder, run)
                    progress(done, total, run)
            results = Results.load(folder)
            if report:
                write_report(results, folder)
        return results

    def _rules(self) -> Rules:
        return Rules(self.gtol, self.max_evaluations, self.time_limit)


def _settings(document: dict[str, Any], root: Path) -> dict[str, Any]:
    """The arguments of `Experiment` in a TOML document."""
    fields = {canonical(field.name): field.name for field in attrs.fields(Experiment)}
    settings = {}
    for key, value in document.items():
        name = fields.get(canonical(key))
        if name is None:
            raise ValueError(unknown("key", key, fields.values()))
        if name in settings:
            raise ValueError(f"the key {name} is given twice")
        if isinstance(value, dict) and (strays := [label for label in value if canonical(label) in fields]):
            raise ValueError(f"{strays[0]} is inside the table {key}; move it above the line [{key}]")
        settings[name] = value
    for name in ("problems", "methods"):
        if name not in settings:
            raise ValueError(f'the key {name} is missing; write {name} = ["...", "..."]')
        settings[name] = _rooted(settings[name], root)
    return settings


def _rooted(entry: Any, root: Path) -> Any:
    """The entry with its files looked for in `root`."""
    if isinstance(entry, list):
        return [_rooted(item, root) for item in entry]
    if isinstance(entry, dict):
        return {label: _rooted(item, root) for label, item in entry.items()}
    if not isinstance(entry, str):
        return entry
    if entry.strip().endswith(".py"):
        return root / entry.strip()
    label, text = split_label(entry)
    if not FILE_REFERENCE.fullmatch(text):
        return entry
    return {label: str(root / text)} if label else str(root / text)
