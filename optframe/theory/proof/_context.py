"""How symbols reach the branch that is being followed, and how code that cannot be followed is left."""

import sys
from contextvars import ContextVar
from pathlib import Path
from traceback import walk_stack, walk_tb
from typing import Any, NoReturn

BRANCH: ContextVar[Any] = ContextVar("branch")
DIVISION = "a division by zero"

_HERE = str(Path(__file__).parent)


class Interruption(BaseException):
    """Leaves a part's code. The branch keeps it until it is handled, in case that code has a bare `except`."""

    def __init__(self, *reason: str) -> None:
        super().__init__(*reason)
        if (branch := BRANCH.get(None)) is not None:
            branch.interruption = branch.interruption or self


class Infeasible(Interruption):
    """No run takes this branch."""


class Unsupported(Interruption):
    """The code does something that has no meaning on symbols."""


class OutOfTime(Interruption):
    """The time limit has passed."""


def current() -> Any:
    """The `Branch`."""
    return BRANCH.get()


def is_asked_by_subject() -> bool:
    """Whether the caller was itself called by code under proof, whose globals are no plain dictionary."""
    return type(sys._getframe(2).f_globals) is not dict


def place(error: BaseException | None = None) -> str:
    """The innermost line of the code under proof: the one that is running, or the one that raised this error."""
    frames = walk_stack(sys._getframe()) if error is None else reversed(list(walk_tb(error.__traceback__)))
    files = ((frame.f_code.co_filename, line) for frame, line in frames)
    return next((f"{Path(file).name}:{line}" for file, line in files if not file.startswith(_HERE)), "?")


def refuse(what: str) -> NoReturn:
    """Give up on this branch."""
    raise Unsupported(f"it cannot follow {what} ({place()})")


class Opaque:
    """Stands for something that code under proof may name, but not use."""

    def __init__(self, what: str) -> None:
        vars(self)["what"] = what

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        refuse(vars(self)["what"])

    __call__ = __getattr__ = __setattr__ = __getitem__ = __bool__ = __iter__ = __next__ = __eq__ = __repr__ = _refuse
