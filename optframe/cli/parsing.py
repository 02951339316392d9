"""Counts and lists, as people type them after a flag."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from typer import BadParameter, Option

# Three digits of exponent pass every limit, and keep the integer small enough to be made at once.
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)


def whole_number(text: str) -> int | None:
    """The integer that 10000, 10_000 or 1e4 stands for; None for any other text."""
    if not _NUMBER.fullmatch(text.strip()):
        return None
    number = Decimal(text.strip())
    return int(number) if number == int(number) else None


def count_option(*flags: str, **keywords: Any) -> Any:
    """An option that takes a whole number, in any of its spellings."""
    return Option(*flags, parser=_count, metavar="INTEGER", **keywords)


def names(texts: list[str] | None) -> list[str]:
    """The names given to a flag that may be repeated, with commas between several. A file's name stays whole."""
    split = ([text] if is_file(text) else text.split(",") for text in texts or ())
    found = [name.strip() for several in split for name in several if name.strip()]
    if texts and not found:
        raise ValueError(f"expected names with commas between them, not {' '.join(texts)!r}")
    return found


def is_file(text: str) -> bool:
    """Whether something other than a folder has this name, such as a file or a pipe."""
    try:
        return Path(text).exists() and not Path(text).is_dir()
    except OSError:  # A long list of numbers is too long for a file's name.
        return False


def _count(text: str) -> int:
    if (number := whole_number(text)) is None:
        raise BadParameter(f"{text!r} is not a whole number such as 500 or 1e4")
    return number
