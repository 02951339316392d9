"""Read text and vectors as editors and spreadsheets save them, and refuse what is ambiguous."""

import codecs
import csv
import math
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["parse_vector", "read_text", "read_vector"]

_MAX_BYTES = 2**28
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f", "--  ", "\ufeff\u200b\x1a")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)
# What must never be skipped as a heading: a mistyped number, or a spreadsheet's word for a missing one.
_VALUE = re.compile(r"\W*\d|[+-]?(nan?|n/a|null|none|inf(inity)?|#n/a|#\S+[!?]|-+|\?)$", re.IGNORECASE)
_COMMENT = re.compile(r"(^|\s)#(\s.*|$)|^sep=.$")
_ENDS_IN_VALUE = re.compile(r"([=:~≈]\s*[+-]?\d+|\s[+-]\d+|\s[+-]?\d*\.\d+)(\.\d*)?(e[+-]?\d+)?\W*$")
_EMPTY_CELL = '""'  # as CSV writers tell it from a blank line, in a table of one column
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: str | os.PathLike[str], *, max_bytes: int = _MAX_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain newlines and no byte-order mark."""
    return _decode(path, max_bytes, "strict")


def read_vector(path: str | os.PathLike[str]) -> NDArray[np.float64]:
    """The numbers in a text file of at most 256 MiB, laid out as `parse_vector` describes."""
    # Every code page spells numbers alike, and a heading is skipped, so unknown bytes do no harm.
    text = _decode(path, _MAX_BYTES, "replace")
    try:
        return parse_vector(text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def parse_vector(text: str) -> NDArray[np.float64]:
    """One row or one column of finite numbers.

    Commas, semicolons, tabs or spaces separate them. Headings, a column of names, `#` comments and
    enclosing brackets are skipped. Between semicolons, tabs or quotes, a comma is a decimal mark.
    """
    lines = _lines(text)
    top, heading = 0, ""
    while lines and _is_heading(lines[-1][1]):
        top, heading = lines.pop()
    if not lines:
        raise ValueError("found no numbers; write them in one row or one column, like 1.5, -2")
    _check_heading(top, heading, adjacent=lines[-1][0] == top + 1)
    body = "\n".join(line for _, line in lines)
    delimiter = next((mark for mark in ";\t," if mark in body), " ")
    rows = [_Row(number, _split(line, delimiter)) for number, line in reversed(lines)]
    entries = _entries(_without_margins(rows, _split(heading, delimiter)), delimiter)
    _check_decimal_marks(entries, delimiter)
    return np.array([_number(line, cell) for line, cell in entries])


def _decode(path: str | os.PathLike[str], max_bytes: int, errors: str) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise ValueError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or _unmarked_encoding(data[:400])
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


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that hold something, last first. A bracketed list counts as one line."""
    numbered = enumerate(text.translate(_TYPOGRAPHY).splitlines(), 1)
    uncommented = ((number, _COMMENT.sub("", line)) for number, line in numbered)
    lines = [(number, line) for number, line in uncommented if line.strip(' \t,;"') or line == _EMPTY_CELL]
    while lines and lines[-1][1] == _EMPTY_CELL:
        lines.pop()
    whole = " ".join(line.strip() for _, line in lines)
    if whole[:1] + whole[-1:] in ("[]", "()"):
        return [(lines[0][0], whole[1:-1])] if whole[1:-1].strip() else []
    return lines[::-1]


def _is_heading(line: str) -> bool:
    cells = [cell.strip(" \"'") for cell in re.split("[,;\t]", line)]
    # A table written with its index has an empty corner, and may number its one column 0.
    return cells == ["", "0"] or not any(_VALUE.match(cell) for cell in cells)


def _check_heading(line: int, heading: str, adjacent: bool) -> None:
    """Skipping the last line above the numbers must not lose a value or their order."""
    if heading == _EMPTY_CELL:
        raise ValueError(f"line {line}: a value is missing")
    if adjacent and _ENDS_IN_VALUE.search(heading):
        raise ValueError(f"line {line}: {heading[:40]!r} may be a heading or a value; mark a heading with #")
    indices = [int(index) for index in re.findall(r"\b[xX]_?\[?(\d{1,9})\b", heading)]
    if indices != sorted(indices):
        raise ValueError(f"line {line}: the headings {heading[:40]!r} are out of order; sort the columns")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise ValueError(f"cannot split {line[:30]!r}... into numbers") from None
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _without_margins(rows: list[_Row], heading: list[str]) -> list[_Row]:
    """Drop the columns on the left that are empty, hold names, or are an index with no heading."""
    while all(len(row.cells) > 1 for row in rows):
        first = [row.cells[0] for row in rows]
        unheaded = heading[:1] == [""]
        empty = not any(first) and (len(rows) > 1 or unheaded)
        names = all(cell and not _VALUE.match(cell) for cell in first) and (len(rows) > 1 or unheaded)
        index = unheaded and any(first == [str(i + base) for i in range(len(rows))] for base in (0, 1))
        if not (empty or names or index):
            break
        rows, heading = [_Row(line, cells[1:]) for line, cells in rows], heading[1:]
    if len(rows) == 1 and len(heading) > len(rows[0].cells) > 1:
        raise ValueError(f"line {rows[0].line} has {len(rows[0].cells)} values under {len(heading)} headings")
    return rows


def _entries(rows: list[_Row], delimiter: str) -> list[tuple[int, str]]:
    wide = next((row for row in rows if len(row.cells) > 1), None)
    if wide is None or len(rows) == 1:
        return [(line, cell) for line, cells in rows for cell in cells]
    shown = delimiter.join(wide.cells)[:40]
    if delimiter == "," and re.fullmatch(r"[+-]?\d+,\d[\deE+-]*", shown):
        raise ValueError(
            f"line {wide.line}: {shown!r} may be two columns or one number with a decimal comma; "
            "write one row or one column, with decimal points"
        )
    raise ValueError(
        f"expected one row or one column, but found {len(rows)} rows, "
        f"and line {wide.line} has {len(wide.cells)} columns: {shown!r}"
    )


def _check_decimal_marks(entries: list[tuple[int, str]], delimiter: str) -> None:
    commas = [(line, cell) for line, cell in entries if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    if any("." in other for _, other in entries):
        raise ValueError(
            f"line {line}: {cell[:40]!r} has a comma, but points are used too; "
            "use one decimal mark and no thousands separator"
        )
    if delimiter != ";" and all(_THOUSANDS.fullmatch(other) for _, other in commas):
        raise ValueError(
            f"line {line}: the comma in {cell!r} may mark decimals or thousands; "
            "use a decimal point and no thousands separator"
        )


def _number(line: int, cell: str) -> float:
    if not cell:
        raise ValueError(f"line {line}: a value is missing")
    plain = cell.replace(",", ".")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.lower().replace("d", "e"))):
        return value
    hint = "; use one kind of separator, and none for thousands" if " " in cell else ""
    raise ValueError(f"line {line}: {cell[:40]!r} is not a finite number{hint}")
