"""Read files as editors and spreadsheets save them."""

import codecs
import os
import re
from pathlib import Path

__all__ = ["decode", "read_bytes", "read_text"]

_MAX_BYTES = 2**28  # about ten million numbers as text; a larger file was likely named by mistake
_SAMPLE_BYTES = 400  # a few lines, which is enough to tell UTF-16 from UTF-8
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_text(path: str | os.PathLike[str], *, max_bytes: int = _MAX_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain newlines and no byte-order mark."""
    return decode(read_bytes(path, max_bytes), path, "strict")


def read_bytes(path: str | os.PathLike[str], max_bytes: int = _MAX_BYTES) -> bytes:
    """The contents of a file or a pipe, or a `ValueError` that says why there are none."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise ValueError(f"cannot read {path}: the file is missing (no such file)") from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise ValueError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return data


def decode(data: bytes, path: str | os.PathLike[str], errors: str) -> str:
    """The text in the bytes of the file `path`. `errors` is as for `bytes.decode`."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or _unmarked_encoding(data[:_SAMPLE_BYTES])
    data = data.removeprefix(mark)
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise ValueError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not valid {encoding.upper()}; "
            "save the file as UTF-8"
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(f"{path} is a binary file; save it as text (CSV, from a spreadsheet)")
    return re.sub(r"\r+\n?", "\n", text)


def _unmarked_encoding(start: bytes) -> str:
    """In UTF-16, every other byte of mostly Latin text is zero."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"
