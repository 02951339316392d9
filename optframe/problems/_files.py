"""Problems from a user's Python file."""

from pathlib import Path

from optframe._support.loading import load_module
from optframe.problems._problem import Problem


def from_file(path: str | Path) -> list[Problem]:
    """Run a Python file, and return the problems at its top level and in its list named `problems`."""
    defined = vars(load_module(path))
    found = [value for value in defined.values() if isinstance(value, Problem)]
    listed = defined.get("problems")
    if isinstance(listed, list | tuple):  # and not this package, which the file may well import
        for index, item in enumerate(listed):
            if not isinstance(item, Problem):
                raise TypeError(f"in {path}: problems[{index}] must be a Problem, got {type(item).__name__}")
        found += listed
    if not found:
        raise ValueError(f"{path} defines no Problem, at top level or in a list named `problems`")
    distinct: dict[tuple[str, int], Problem] = {}
    for problem in found:
        if distinct.setdefault((problem.name, problem.n), problem) is not problem:
            raise ValueError(f"{path} defines two problems named {problem.name!r} with n = {problem.n}")
    return list(distinct.values())
