"""A table in each format. Cells are plain text, and stay so in every one."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Sequence

import attrs

from optframe._support.legible import Text
from optframe._support.naming import printable

_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e([+-]\d+))?")
_LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bracket or a star would be read as its option
    "*": "{*}",
    "`": r"\`{}",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"
_PAGE_ROWS, _PAGE_CHARACTERS = 36, 84  # about what a page of LaTeX's article class holds
_NARROWEST = 16  # characters; a column of names that wraps any narrower is unreadable
_CHARACTER_EMS = 0.45  # the mean width of a character of text


class Best(str):
    """A cell to print in bold."""

    __slots__ = ()


@attrs.frozen
class Table:
    """Rows of text under a heading. The columns in `words` are set left; the others are numbers."""

    heading: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    note: str = ""

    def files(self, stem: str) -> dict[str, str]:
        """The table as CSV, Markdown and LaTeX, by file name."""
        return {f"{stem}.csv": self.csv(), f"{stem}.md": self.markdown(), f"{stem}.tex": self.latex()}

    def csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_csv, row) for row in [self.heading, *self.rows])
        return Text(text.getvalue())

    def markdown(self) -> str:
        rule = ["---" if column in self.words else "--:" for column in range(len(self.heading))]
        rows = [map(_markdown, self.heading), rule, *(map(_markdown, row) for row in self.rows)]
        note = f"\n{_markdown(self.note)}\n" if self.note else ""
        return Text("".join(f"| {' | '.join(row)} |\n" for row in rows) + note)

    def html(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            opening = (f"<{tag} class=text>" if i in self.words else f"<{tag}>" for i in range(len(row)))
            cells = (f"{start}{_html(cell)}</{tag}>" for start, cell in zip(opening, row, strict=True))
            return f"<tr>{''.join(cells)}</tr>\n"

        body = "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{line('th', self.heading)}</thead><tbody>\n{body}</tbody></table>"
        note = f"<p class=note>{html.escape(self.note)}</p>" if self.note else ""
        return f"<div class=wide>{table}</div>{note}\n"

    def latex(self) -> str:
        """A booktabs tabular, or a longtable if it would not fit on a page."""

        def line(row: Sequence[str]) -> str:
            return " & ".join(_latex(cell, i not in self.words) for i, cell in enumerate(row)) + " \\\\\n"

        widths = [max(map(len, column)) for column in zip(self.heading, *self.rows, strict=True)]
        crowded = sum(widths) + 2 * len(widths) > _PAGE_CHARACTERS
        heading = " & ".join(_stacked(name) if crowded else _latex(name, False) for name in self.heading)
        columns = ["l" if i in self.words else "r" for i in range(len(widths))]
        widest = max(self.words, key=widths.__getitem__)
        room = max(_NARROWEST, _PAGE_CHARACTERS - sum(width + 2 for width in widths) + widths[widest])
        if widths[widest] > room:
            columns[widest] = rf">{{\raggedright\arraybackslash}}p{{{room * _CHARACTER_EMS:.0f}em}}"
        long = sum(1 + len(row[widest]) // (room + 1) for row in self.rows) > _PAGE_ROWS
        kind, repeat = ("longtable", "\\endhead\n") if long else ("tabular", "")
        return Text(
            f"% Needs \\usepackage{{array,booktabs{',longtable' * long}}}. {' '.join(self.note.split())}\n"
            f"\\begin{{{kind}}}{{@{{}}{''.join(columns)}@{{}}}}\n\\toprule\n{heading} \\\\\n\\midrule\n"
            f"{repeat}{''.join(map(line, self.rows))}\\bottomrule\n\\end{{{kind}}}\n"
        )


def _csv(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; after an apostrophe it is text."""
    cell = printable(cell)
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if formula else cell


def _markdown(cell: str) -> str:
    text = html.escape(re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", printable(cell)), quote=False)
    return f"**{text}**" if isinstance(cell, Best) else text


def _html(cell: str) -> str:
    text = html.escape(printable(cell))
    return f"<b>{text}</b>" if isinstance(cell, Best) else text


def _latex(cell: str, numeric: bool) -> str:
    if numeric and (number := _NUMBER.fullmatch(cell)) and (number[2] or cell[0] == "-"):
        return rf"${number[1]}\cdot10^{{{int(number[2])}}}$" if number[2] else f"${cell}$"
    text = "".join(map(_latex_character, printable(cell))).replace("--", "-{}-")
    return rf"\textbf{{{text}}}" if isinstance(cell, Best) else text


def _stacked(name: str) -> str:
    """A heading with its last word on a second line."""
    above, _, below = (_latex(part, False) for part in name.rpartition(" "))
    return rf"\shortstack[r]{{\strut {above}\\\strut {below}}}" if above else below


def _latex_character(mark: str) -> str:
    if ("α" <= mark <= "ω" and mark not in "ος") or mark in _GREEK_CAPITALS:
        name = unicodedata.name(mark).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if mark.isupper() else name.lower()}$"
    return _LATEX.get(mark, mark)
