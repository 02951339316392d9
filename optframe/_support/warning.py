"""Warnings that point at the user's line, however deep the call that gives them."""

import sys
import warnings
from types import FrameType

from optframe._support.legible import legible

_PACKAGE = __name__.partition(".")[0]


def warn(message: str, category: type[Warning] = UserWarning, through: tuple[str, ...] = ()) -> None:
    """Warn at the nearest caller that is neither in this package nor in one of the packages `through`."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in (_PACKAGE, *through):
        frame, level = frame.f_back, level + 1
    warnings.warn(legible(message), category, stacklevel=level)
