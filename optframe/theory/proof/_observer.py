"""Notes on a branch what a real run must show at each point of it, if the run is to fall in that branch."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NoReturn

import attrs

from optframe._support.objects import variables_of
from optframe.contracts import Point
from optframe.guarantees._rounding import Unavailable
from optframe.theory.proof._arrays import DIMENSION
from optframe.theory.proof._branches import Branch
from optframe.theory.proof._excerpt import Call, Excerpt, Observation, Record
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._subjects import parameter
from optframe.theory.proof._terms import symbol


@attrs.frozen
class Observer:
    """In each method, k is the position of an iteration among those of the branch."""

    lemma: Lemma
    branch: Branch

    def value(
        self,
        name: str,
        k: int,
        value: Any,
        read: Callable[[Record], Any],
        computed: bool = False,
        call: Call | None = None,
    ) -> None:
        """That `read` gives this value. See `Observation` for the rest."""

        def of_excerpt(excerpt: Excerpt) -> Any:
            return read(excerpt.records[k]) if k < len(excerpt.records) else missing()

        self.branch.observe(Observation(name, k, value, of_excerpt, (), computed, call))

    def constants(self) -> None:
        """n, and the parameters of a class."""
        variant = self.lemma.variant

        def read(name: str, excerpt: Excerpt) -> Any:
            return getattr(variant.open_part_of(excerpt.subject), name)

        self.value("n", 0, DIMENSION, lambda record: record.step.g.size)
        for name, domain in variant.domains.items():
            self.branch.observe(Observation(name, 0, parameter(name, domain), partial(read, name)))

    def asked(self, k: int, method: str | None) -> None:
        """The method that gave the path. None stands for any, and `restart` for those that only call it."""

        def read(record: Record) -> str | None:
            real = record.step.asked
            only_restarts = real in ("begin", "revise") and not self.lemma.overrides(real)
            return method if method is None or (method == "restart" and only_restarts) else real

        self.value("asked", k, method, read)

    def point(self, name: str, k: int, point: Any, read: Callable[[Record], Point]) -> None:
        """Every field of a point but its oracle, which is observed where it is asked."""
        fields = {key: value for key, value in variables_of(point).items() if key != "oracle"}

        def flag(key: str, record: Record) -> Any:
            return getattr(read(record), key)

        for key in ("saddle", "by_products"):
            (variable,) = fields[key].variables
            self.value(f"{name}.{key}", k, symbol(variable), partial(flag, key))
        self.value(name, k, fields, lambda record: members(read(record), fields))

    def state(self, k: int, state: Any, call: Call | None) -> None:
        """The direction's whole state. Where any ray will do, only the ray."""
        if self.lemma.direction is not None:
            self.value("state", k, state, lambda record: record.step.state, call is not None, call)
            return
        ray = members(state.path, ("first", "end", "scaled"))
        self.value("d", k, state.path.d, lambda record: record.step.d)
        self.value("path", k, ray, lambda record: members(record.step.path, ray))
        self.branch.stand_ins[k] = state


def missing() -> NoReturn:
    """The real run has ended before this, which is no disagreement."""
    raise Unavailable


def members(item: Any, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}
