"""From text to a tree. Nothing here knows what a name means, and nothing is evaluated.

spec     = either ("+" either)*
either   = both ("|" both)*
both     = atom ("&" atom)*
atom     = name ["(" argument, ... ")"] | number | string | "(" either ")" | "[" either, ... "]"
         | "{" spec, ... "}"
argument = [name "="] either
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from optframe._support.naming import NAME, NUMBER, printable

MAX_LENGTH = 4000
MAX_DEPTH = 32

_TOKEN = re.compile(
    rf"""\s*(?: (?P<number>{NUMBER}) | (?P<name>{NAME}) | (?P<string>"(?:[^"\\]|\\.)*"|'[^']*')
    | (?P<mark>\S) | (?P<end>\Z) )""",
    re.VERBOSE,
)
_EXCERPT = 36  # characters shown on each side of an error


class SpecError(ValueError):
    """A fault in a spec. `position` is the index in the text at which it lies."""

    position = 0  # the index of the fault in the text


class Kind(Enum):
    """What a node stands for, and what it holds."""

    TERM = auto()  # a name as its value, and the arguments as its children
    KEYWORD = auto()  # an argument's name, and one child
    VALUE = auto()  # a number, a string, or an object that the caller of `expand` gave
    TUPLE = auto()
    SUM = auto()
    EITHER = auto()
    BOTH = auto()
    CHOICE = auto()  # the alternatives of a grid


class Node(NamedTuple):
    """A piece of a spec, which starts at `position` in `text`."""

    kind: Kind
    value: Any = None
    children: tuple[Node, ...] = ()
    text: str = ""
    position: int = 0

    def error(self, reason: object, kind: type[SpecError] = SpecError) -> SpecError:
        """An error that points at this piece, unless the text is a single word."""
        message = str(reason)
        if self.text.strip() and not re.fullmatch(NAME, self.text.strip()):
            start, end = max(0, self.position - _EXCERPT), self.position + _EXCERPT
            before = "..." * (start > 0) + self.text[start : self.position]
            after = self.text[self.position : end] + "..." * (end < len(self.text))
            message += f" (column {self.position + 1})\n  {printable(before + after)}\n  {' ' * len(before)}^"
        error = kind(message)
        error.position = self.position
        return error


def parse(text: str) -> Node:
    """The tree of a spec or a grid."""
    if len(text) > MAX_LENGTH:
        raise SpecError(f"a spec is limited to {MAX_LENGTH:,} characters, and this one has {len(text):,}")
    if not text.strip():
        raise SpecError("the spec is empty; give a method such as lbfgs, or cg(beta=wyl) + wolfe")
    parser = _Parser(text)
    tree = parser.spec(0)
    if parser.token.kind != "end":
        raise parser.unexpected("'+' or the end")
    return tree


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        kinds = ((str(match.lastgroup), match) for match in _TOKEN.finditer(text))
        self.ahead = [_Token(kind, match[kind], match.start(kind)) for kind, match in kinds][::-1]

    @property
    def token(self) -> _Token:
        return self.ahead[-1]

    def spec(self, depth: int) -> Node:
        terms = [self.either(depth)]
        while self.accept("+"):
            terms.append(self.either(depth))
        return terms[0] if len(terms) == 1 else self.node(Kind.SUM, terms[0].position, None, *terms)

    def either(self, depth: int) -> Node:
        return self.chain("|", Kind.EITHER, self.both, depth)

    def both(self, depth: int) -> Node:
        return self.chain("&", Kind.BOTH, self.atom, depth)

    def chain(self, mark: str, kind: Kind, operand: Callable[[int], Node], depth: int) -> Node:
        left = operand(depth)
        while self.accept(mark):
            depth += 1
            left = self.node(kind, left.position, None, left, operand(depth))
        return left

    def atom(self, depth: int) -> Node:
        kind, text, position = self.token
        if depth > MAX_DEPTH:
            raise self.node(Kind.VALUE, position).error(f"a spec is limited to {MAX_DEPTH} levels of nesting")
        if kind == "name":
            self.ahead.pop()
            arguments = self.listed(self.argument, ")", depth) if self.accept("(") else []
            return self.node(Kind.TERM, position, text, *arguments)
        if kind in ("number", "string"):
            return self.node(Kind.VALUE, position, self.literal())
        if self.accept("("):
            inner = self.either(depth + 1)
            if not self.accept(")"):
                raise self.unexpected("')'")
            return inner
        if self.accept("["):
            return self.node(Kind.TUPLE, position, None, *self.listed(self.either, "]", depth))
        if self.accept("{") and self.token.text != "}":
            return self.node(Kind.CHOICE, position, None, *self.listed(self.spec, "}", depth))
        raise self.unexpected("a name or a number")

    def argument(self, depth: int) -> Node:
        kind, name, position = self.token
        if kind != "name" or self.ahead[-2].text != "=":
            return self.either(depth)
        del self.ahead[-2:]
        return self.node(Kind.KEYWORD, position, name, self.either(depth))

    def listed(self, item: Callable[[int], Node], closing: str, depth: int) -> list[Node]:
        items = []
        while not self.accept(closing):
            items.append(item(depth + 1))
            if not self.accept(",") and self.token.text != closing:
                raise self.unexpected(f"',' or {closing!r}")
        return items

    def literal(self) -> int | float | str:
        kind, text, position = self.ahead.pop()
        if kind == "number":
            return int(text) if text.strip("-0123456789_") == "" else float(text)
        try:
            return text[1:-1] if text[0] == "'" else str(json.loads(text))
        except ValueError:
            raise self.node(Kind.VALUE, position).error("text in double quotes must be valid JSON") from None

    def accept(self, mark: str) -> bool:
        found = self.token.text == mark
        if found:
            self.ahead.pop()
        return found

    def node(self, kind: Kind, position: int, value: Any = None, *children: Node) -> Node:
        return Node(kind, value, children, self.text, position)

    def unexpected(self, wanted: str) -> SpecError:
        kind, text, position = self.token
        reason = f"expected {wanted}, found {'the end' if kind == 'end' else repr(text[:40])}"
        if text == "<":
            reason = "<...> stands for an object that has no registered name, so it cannot be read back"
        return self.node(Kind.VALUE, position).error(reason)
