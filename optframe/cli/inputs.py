"""The arguments that `solve` and `compare` share, and the problem and the methods that they stand for."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np
from typer import Argument, Option

import optframe as of
from optframe._support.loading import load_object
from optframe.contracts import Vector

ProblemName = Annotated[
    str, Argument(metavar="PROBLEM", help="A name from `optframe list problems`, or file.py:function.")
]
Size = Annotated[int | None, Option("--n", help="The number of variables, for a problem that scales.")]
Start = Annotated[
    str | None,
    Option("--x0", help="The start: numbers like -1.2,1, or a file. With --n, one number for all."),
]
Gradient = Annotated[str | None, Option("--jac", help="The gradient, as file.py:function.")]
Hessian = Annotated[str | None, Option("--hess", help="The Hessian, as file.py:function; or 2-point or 3-point.")]
Tolerance = Annotated[float | None, Option("--gtol", help="Stop once max|g| is at most this.")]
MaxIterations = Annotated[int | None, Option("--maxiter", help="The most iterations to make.")]
MaxEvaluations = Annotated[int | None, Option("--maxfev", help="The most evaluations to make.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

_FILE_REFERENCE = re.compile(r".+\.py(:\w*)?", re.DOTALL)
_FILE_NAME = re.compile(r"[^,;]*(?:[/\\][^,;]*|\.[a-zA-Z]{3,4})")  # as opposed to numbers, even mistyped ones


@attrs.frozen(eq=False)
class Task:
    """What to minimise, as the arguments of `minimize`."""

    name: str
    fun: Callable[..., Any]
    x0: Vector
    jac: Any = None
    hess: Any = None

    def jitted(self) -> "Task":
        """The same, with numba functions in place of plain ones."""
        import numba

        functions = {name: getattr(self, name) for name in ("fun", "jac", "hess")}
        return attrs.evolve(self, **{name: numba.njit(f) for name, f in functions.items() if inspect.isfunction(f)})

    def solve(self, method: Any, **options: Any) -> Any:
        return of.minimize(self.fun, self.x0, method=method, jac=self.jac, hess=self.hess, **options)


def read_task(name: str, n: int | None, x0: str | None, jac: str | None, hess: str | None) -> Task:
    """A built-in or plugin problem, a `Problem` in a file, or a function in a file."""
    from optframe import problems

    start = None if x0 is None else _read_start(x0, n)
    if not _FILE_REFERENCE.fullmatch(name):
        found: Any = problems.get(name, n if start is None else start.size)
    else:
        found = load_object(name)
    if isinstance(found, problems.Problem):
        size = n if start is None else start.size
        if size not in (None, found.n):
            raise ValueError(f"{found.name} has {found.n} variables, not {size}")
        if jac:
            raise ValueError(f"{found.name} has its own gradient, so it takes no --jac")
        start = found.x0 if start is None else start
        return Task(name, found.objective, start, True, _hessian(hess) or found.hess)
    fun = _function(name)
    if start is None:
        raise ValueError(f"{name} needs a start: give --x0 with numbers, like --x0=-1.2,1, or with a file")
    gradient = _function(jac) if jac else _returns_gradient(fun, start) or None
    return Task(name, fun, start, gradient, _hessian(hess))


def read_method(text: str | None) -> Any:
    """What `minimize` takes as its method: the text itself, or the object if it is `file.py:name`."""
    return load_object(text) if text and _FILE_REFERENCE.fullmatch(text) else text


def _read_start(text: str, n: int | None) -> Vector:
    from optframe._support.textfiles import parse_vector, read_vector

    from_file = _is_file(text) or _FILE_NAME.fullmatch(text)
    try:
        start = read_vector(text) if from_file else parse_vector(text)
    except ValueError as error:
        raise ValueError(f"--x0: {error}") from None
    if n is None or n == start.size:
        return start
    if start.size > 1 or n < 1:
        raise ValueError(f"--n is {n}, but --x0 has {start.size} number{'s' * (start.size > 1)}")
    return np.full(n, start[0])


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # A long list of numbers is too long for a file's name.
        return False


def _function(reference: str) -> Callable[..., Any]:
    found: Callable[..., Any] = load_object(reference)
    if not callable(found):
        raise TypeError(f"{reference} must be a function, not {type(found).__name__}")
    return found


def _hessian(text: str | None) -> Any:
    return _function(text) if text and not text.endswith("-point") else text


def _returns_gradient(fun: Callable[..., Any], x0: Vector) -> bool:
    """Whether `fun` returns (f, g), which one call finds out."""
    with np.errstate(all="ignore"):
        value = fun(x0.copy())
    return isinstance(value, tuple | list) and len(value) == 2
