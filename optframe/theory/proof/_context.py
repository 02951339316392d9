"""How symbols reach the branch that is being followed, and the ways in which it can end early."""

import sys
from typing import Any

from optframe.theory.translation._refusal import BRANCH, Interruption

DIVISION = "a division by zero"


class Infeasible(Interruption):
    """No run takes this branch."""


class OutOfTime(Interruption):
    """The time limit has passed."""


def current() -> Any:
    """The `Branch`."""
    return BRANCH.get()


def is_asked_by_subject() -> bool:
    """Whether the caller was itself called by code under proof, whose globals are no plain dictionary."""
    return type(sys._getframe(2).f_globals) is not dict
