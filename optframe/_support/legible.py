"""Text that can be printed wherever the user is. With UTF-8 nothing changes; otherwise symbols are spelt out.

Write messages, reprs and docstrings with whatever symbols they need. `make_legible` takes care of a package's
objects, `warning.warn` of warnings, and `legible_streams` of the command line. Only a bare string that is handed to
the user needs `legible` or `Text`. The streams of a program that imports us are never changed.
"""

import codecs
import functools
import io
import locale
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from optframe._support.spelling import spelt_for

_FILE_ENCODING = locale.getpreferredencoding(False)  # that of `open`, and so of a log file
_adapted: set[str] = set()


def legible(text: str) -> str:
    """The text as stdout, stderr and a file in the default encoding can all take it."""
    if text.isascii():
        return text
    encodings = _narrow_encodings()
    return spelt_for(text, *encodings) if encodings else text


def legible_on(stream: object, text: str) -> str:
    """The text as this stream can take it."""
    return text if text.isascii() else spelt_for(text, *_narrow(getattr(stream, "encoding", None)))


class Text(str):
    """A string that keeps its symbols as data, and is legible when printed or formatted."""

    __slots__ = ()

    def __str__(self) -> str:
        return legible(super().__str__())

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


def make_legible(package: str) -> None:
    """Make `repr`, `str` and `help` legible for all that the loaded modules of the package define."""
    narrow, prefix = bool(_narrow_encodings()), f"{package}."
    loaded = [package, *(name for name in list(sys.modules) if name.startswith(prefix))]
    for name in set(loaded) - _adapted:
        _adapted.add(name)
        module = sys.modules[name]
        if narrow:
            _respell_doc(module)
        for item in list(vars(module).values()):
            if isinstance(item, type) and item.__module__ == name:
                _adapt_class(item, narrow)
            elif narrow and callable(item) and getattr(item, "__module__", None) == name:
                _respell_doc(item)


@contextmanager
def legible_streams() -> Iterator[None]:
    """Spell out whatever is written to stdout and stderr inside the block. It is for a program, not a library."""
    with redirect_stdout(_guarded(sys.stdout)), redirect_stderr(_guarded(sys.stderr)):
        yield


def _narrow_encodings() -> tuple[str, ...]:
    return _narrow(getattr(sys.stdout, "encoding", None), getattr(sys.stderr, "encoding", None), _FILE_ENCODING)


@functools.cache
def _narrow(*encodings: object) -> tuple[str, ...]:
    """Those that lack some characters. A stream in memory has no encoding, and takes all."""
    names = set()
    for encoding in encodings:
        with suppress(LookupError):
            names.add(codecs.lookup(encoding).name if isinstance(encoding, str) else "utf-8")
    return tuple(name for name in names if not name.startswith("utf"))


def _adapt_class(kind: type, narrow: bool) -> None:
    members = vars(kind)
    for name in ("__repr__", "__str__"):
        if name in members or (name == "__str__" and issubclass(kind, BaseException)):
            setattr(kind, name, _legibly(getattr(kind, name)))
    if narrow:
        for item in (kind, *members.values()):
            if callable(item) or isinstance(item, property | functools.cached_property | classmethod):
                _respell_doc(getattr(item, "__func__", item))


def _legibly(show: Callable[[Any], str]) -> Callable[[Any], str]:
    @functools.wraps(show)
    def shown(self: Any) -> str:
        return legible(show(self))

    return shown


def _respell_doc(item: Any) -> None:
    doc = item.__doc__
    if isinstance(doc, str) and not doc.isascii():
        with suppress(AttributeError):  # Some built-in wrappers keep theirs.
            item.__doc__ = legible(doc)


def _guarded(stream: Any) -> Any:
    if _narrow(getattr(stream, "encoding", None)):
        return _SpellingStream(stream)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # A file's name may hold bytes that are no characters.
    return stream


class _SpellingStream:
    """A text stream that spells out what its encoding lacks."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(legible_on(self._stream, text) if isinstance(text, str) else text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        # Typer takes ASCII for a mistake, and would write UTF-8 to the bytes beneath.
        if name == "buffer" and _narrow(self._stream.encoding) == ("ascii",):
            raise AttributeError(name)
        return getattr(self._stream, name)
