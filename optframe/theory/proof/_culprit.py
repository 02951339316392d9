"""The line at which a method first does on symbols what it does not on numbers."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, FrameType
from typing import Any, NamedTuple

import attrs

from optframe.theory.proof._agreement import Parting
from optframe.theory.proof._arrays import Array
from optframe.theory.proof._branches import Branch, following
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._excerpt import Excerpt
from optframe.theory.proof._states import snapshot
from optframe.theory.proof._terms import Term
from optframe.theory.proof._valuation import Differs, Hidden, Unbound, Valuation
from optframe.theory.runs._snapshot import copied
from optframe.theory.translation._refusal import Interruption, line_of


class _Line(NamedTuple):
    """A line that has just been run, and the variables that it left."""

    code: CodeType
    number: int
    variables: dict[str, Any]


@attrs.define(eq=False)
class Guided(Branch):
    """It answers each question as the real run's numbers do."""

    valuation: Valuation = attrs.field(kw_only=True)
    choice: bool = attrs.field(default=True, kw_only=True)  # the answer where the numbers give none

    def define(self, name: Term, operation: str, *operands: Term) -> None:
        (variable,) = name.variables
        self.valuation.define(variable, operation, operands)

    def _answer(self, question: Condition | None) -> bool:
        return self.choice if question is None else self.valuation.may_hold(question)


def culprit(parting: Parting, excerpt: Excerpt) -> str:
    """Both are run again, line by line. If no method is at fault, it is the line of the branch's last question."""
    branch, call = parting.branch, parting.observation and parting.observation.call
    if not call:
        return next((answer.place for answer in reversed(branch.answers) if answer.place), "")
    guided = Guided(branch.smt, [], [], names=branch.names.copy(), valuation=parting.valuation.copy())
    with following(guided):
        ours = _traced(call.method, (snapshot(call.arguments[0]), *call.arguments[1:]), _symbolic_copy)
    method, arguments = call.real(excerpt)
    codes = {line.code for line in ours}
    theirs = [line for line in _traced(method, copied(arguments), copied) if line.code in codes]
    last = line_of(call.method.__code__)
    for one, other in zip(ours, theirs, strict=False):
        if one[:2] != other[:2]:
            break
        last = line_of(one.code, one.number)
        if any(_differ(value, other.variables.get(name), guided.valuation) for name, value in one.variables.items()):
            break
    return last


def _symbolic_copy(variables: dict[str, Any]) -> dict[str, Any]:
    kept = {
        name: value for name, value in variables.items() if isinstance(value, Array | Term | Condition | float | int)
    }
    return {name: value.copy() if isinstance(value, Array) else value for name, value in kept.items()}


def _differ(symbolic: Any, real: Any, valuation: Valuation) -> bool:
    try:
        with suppress(Hidden, Unbound):
            valuation.match(symbolic, real, "", binds=False)
    except Differs:
        return True
    return False


def _traced(method: Callable[..., Any], arguments: tuple[Any, ...], copy: Callable[[Any], Any]) -> list[_Line]:
    lines: list[_Line] = []

    def enter(frame: FrameType, event: str, argument: Any) -> Any:
        running = 0

        def watch(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal running
            if running:
                lines.append(_Line(frame.f_code, running, copy({**frame.f_locals, event: argument})))
            running = frame.f_lineno
            return watch

        # The prover's own functions, and the libraries', have plain globals even while they serve translated code.
        return watch if copy is not _symbolic_copy or type(frame.f_globals) is not dict else None

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        with suppress(Exception, Interruption):
            method(*arguments)
    finally:
        sys.settrace(before)
    return lines
