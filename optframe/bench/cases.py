"""The problems of an experiment, from what the user wrote."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

import attrs

from optframe import problems
from optframe._support.naming import canonical
from optframe.bench.payloads import Payload, pack, survey
from optframe.problems import Problem
from optframe.problems._catalogue import MGH, aliases
from optframe.registry import PROBLEMS


@attrs.frozen
class Case:
    """A problem at one size. The payload holds it, or a function that builds it."""

    name: str
    n: int
    payload: Payload

    def build(self) -> Problem:
        content = self.payload.open()
        return content if isinstance(content, Problem) else content()


def list_cases(entries: Iterable[str | Path | Problem], sizes: Sequence[int] | None) -> list[Case]:
    """Each problem once, in the order given."""
    cases: dict[tuple[str, int], Case] = {}
    for entry in entries:
        for case in _cases(entry, sizes):
            if cases.setdefault((case.name, case.n), case).payload.digest != case.payload.digest:
                raise ValueError(f"two different problems are named {case.name!r} and have n = {case.n}")
    if not cases:
        raise ValueError("the experiment has no problems; give a set such as mgh, or a file.py")
    return list(cases.values())


def names_as_asked(entries: Iterable[str | Path | Problem]) -> dict[str, str]:
    """For each problem that is asked for by another name than its own, that name: wood for mgh14."""
    asked = {canonical(entry) for entry in entries if isinstance(entry, str)}
    return {family.name: alias for family in MGH for alias in aliases(family.name) if alias in asked}


def _cases(entry: object, sizes: Sequence[int] | None) -> Iterator[Case]:
    if isinstance(entry, Problem):
        yield Case(entry.name, entry.n, pack(entry))
    elif isinstance(entry, Path) or (isinstance(entry, str) and entry.strip().endswith(".py")):
        path = Path(str(entry).strip())
        for index, problem in enumerate(problems.from_file(path)):
            build = functools.partial(_from_file, path.resolve(), index)
            yield Case(problem.name, problem.n, pack(build, path.resolve()))
    elif isinstance(entry, str):
        for name, n in _members(entry, sizes):
            yield Case(name, n, _by_name(name, n))
    else:
        raise TypeError(f"a problem must be a name, a file.py or a Problem, not {entry!r}")


def _members(name: str, sizes: Sequence[int] | None) -> list[tuple[str, int]]:
    members = problems.members(name, sizes)
    if canonical(name) in ("cutest", "cutest-bounded") and find_spec("sif2jax") is None:
        problems.get(*members[0])  # says once what to install, rather than in every run
    return members


def _by_name(name: str, n: int) -> Payload:
    payload = pack(functools.partial(problems.get, name, n))
    if name not in PROBLEMS:
        return payload
    problem = problems.get(name, n)
    # A worker finds a plugin for itself, but knows nothing of what this process has registered.
    return attrs.evolve(payload, digest=survey(problem)[0]) if PROBLEMS.is_plugin(name) else pack(problem)


def _from_file(path: Path, index: int) -> Problem:
    return problems.from_file(path)[index]
