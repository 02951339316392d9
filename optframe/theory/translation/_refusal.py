"""How translated code is left where it cannot be followed."""

import sys
from contextvars import ContextVar
from pathlib import Path
from traceback import walk_stack, walk_tb
from types import CodeType
from typing import Any, NoReturn

BRANCH: ContextVar[Any] = ContextVar("branch")  # of the proof that is running, if one is

_THEORY = str(Path(__file__).parents[1])


class Interruption(BaseException):
    """Leaves a part's code. The branch keeps it until it is handled, in case that code has a bare `except`."""

    def __init__(self, *reason: str) -> None:
        super().__init__(*reason)
        if (branch := BRANCH.get(None)) is not None:
            branch.interruption = branch.interruption or self


class Unsupported(Interruption):
    """The code does something that has no meaning on these numbers."""


def line_of(code: CodeType, line: int | None = None) -> str:
    """A line of some code, by default its first, as a message names it."""
    return f"{Path(code.co_filename).name}:{line or code.co_firstlineno}"


def places(error: BaseException | None = None) -> list[tuple[CodeType, int]]:
    """The lines of the subject's code that are running, or that raised this error; the innermost first."""
    running = (found for found in walk_stack(sys._getframe()) if type(found[0].f_globals) is not dict)  # translated
    frames = running if error is None else reversed(list(walk_tb(error.__traceback__)))
    return [(frame.f_code, line) for frame, line in frames if not frame.f_code.co_filename.startswith(_THEORY)]


def place(error: BaseException | None = None) -> str:
    """The innermost of `places`."""
    return next((line_of(*found) for found in places(error)), "?")


def at_place() -> str:
    """The line that is running, in brackets, if it is one of the subject's."""
    return next((f" ({line_of(*found)})" for found in places()), "")


def refuse(what: str) -> NoReturn:
    """Give up on this run of the code."""
    raise Unsupported(f"it cannot follow {what}{at_place()}")


class Opaque:
    """Stands for something that translated code may name, but not use."""

    def __init__(self, what: str) -> None:
        vars(self)["what"] = what

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        refuse(vars(self)["what"])

    __call__ = __getattr__ = __setattr__ = __getitem__ = __bool__ = __iter__ = __next__ = __eq__ = __repr__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __neg__ = _refuse
    __matmul__ = __rmatmul__ = __lt__ = __le__ = __gt__ = __ge__ = __len__ = __hash__ = _refuse
