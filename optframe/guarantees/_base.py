"""What a guarantee and a premise are."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, TypeVar

import attrs

from optframe._support.legible import Text
from optframe.guarantees._evidence import Iteration
from optframe.guarantees._rounding import Comparison, Unavailable

Finding = Comparison | bool | Iterable[Comparison | bool] | None
Declared = tuple["Guarantee", ...]
Function = TypeVar("Function", bound=Callable[..., Any])


class Premise(ABC):
    """What a guarantee assumes. It prints as a few words."""

    __slots__ = ()

    admits_bounds: ClassVar[bool] = False  # see `Guarantee.survives_bounds`

    def applies(self, direction: Declared, search: Declared, memory: Declared) -> bool:
        """Whether it can ever hold in a solver whose parts declare these guarantees."""
        return True

    def concerns(self, step: Iteration) -> bool:
        """Whether the path is of a shape with which it can hold. See `Guarantee.concerns`."""
        return True

    @abstractmethod
    def holds(self, step: Iteration) -> bool:
        """Whether it holds in this iteration."""


def _premises(given: Premise | Iterable[Premise]) -> tuple[Premise, ...]:
    premises = tuple(given) if isinstance(given, list | tuple) else (given,)
    for premise in premises:
        if not isinstance(premise, Premise):
            raise TypeError(f"given takes premises such as Lipschitz() or Meets(Curvature), not {premise!r}")
    return premises


@attrs.frozen(kw_only=True)
class Guarantee(ABC):
    """A statement about each iteration that meets the premises. A kind sets `formula` and writes `check`."""

    formula: ClassVar[str] = ""
    assumes: ClassVar[tuple[Premise, ...]] = ()  # the premises that belong to the kind

    given: tuple[Premise, ...] = attrs.field(default=(), converter=_premises)
    where: str = ""  # how the constants follow from the part's parameters, such as "c = 1 − ρ"
    source: str = ""

    @abstractmethod
    def check(self, step: Iteration) -> Finding:
        """One comparison or truth value, or several; none if there is nothing to say of this iteration."""

    @property
    def premises(self) -> tuple[Premise, ...]:
        """Those of the kind, and those given."""
        return (*self.assumes, *(premise for premise in self.given if premise not in self.assumes))

    @property
    def implies_descent(self) -> bool:
        """Whether it says, with no premise, that every path goes downhill."""
        return False

    @property
    def survives_bounds(self) -> bool:
        """Whether it is claimed even once a run has met a bound. Most lemmas rest on s = γ(t), and are not."""
        return any(premise.admits_bounds for premise in self.premises)

    @property
    def statement(self) -> str:
        """The formula, with its constants."""
        fields = (field.name for field in attrs.fields(type(self)) if not field.kw_only)
        values = ((name, getattr(self, name)) for name in fields)
        numbers = ", ".join(f"{name} = {value:g}" for name, value in values if isinstance(value, int | float))
        return Text(", ".join(filter(None, (self.formula or type(self).__name__, self.where or numbers))))

    def concerns(self, step: Iteration) -> bool:
        """Whether it speaks of paths of this shape. It does not apply to a solver that has no such path."""
        return all(premise.concerns(step) for premise in self.premises)

    def findings(self, step: Iteration) -> list[Comparison | bool]:
        """What it asserts of this iteration: nothing, if a premise fails or the check lacks what it asks for."""
        if step.confined and not self.survives_bounds:
            return []
        try:
            found = self.check(step) if all(premise.holds(step) for premise in self.premises) else None
            return [] if found is None else list(found) if isinstance(found, Iterable) else [found]
        except Unavailable:
            return []

    def weigh(self, step: Iteration) -> tuple[float, Comparison | None] | None:
        """The least margin in this iteration, and its comparison. None if the iteration is no evidence."""
        weighed = [(margin, item) for margin, item in map(weight_of, self.findings(step)) if margin is not None]
        return min(weighed, key=lambda pair: pair[0], default=None)


def weight_of(finding: Any) -> tuple[float | None, Comparison | None]:
    """A finding's margin, and the finding if it is a comparison."""
    if isinstance(finding, Comparison):
        return finding.margin, finding
    if type(finding).__name__ != "bool":  # Python's or NumPy's
        raise TypeError(f"a check must give comparisons or truth values, not {finding!r:.60}")
    return (float("inf") if finding else float("-inf")), None


@attrs.frozen
class Claim(Guarantee):
    """A guarantee of no general kind: its words, and a function that does the work of `check`."""

    words: str
    test: Callable[[Iteration], Finding] = attrs.field(validator=attrs.validators.is_callable())

    @property
    def statement(self) -> str:
        return Text(", ".join(filter(None, (self.words, self.where))))

    def check(self, step: Iteration) -> Finding:
        return self.test(step)


def states(*guarantees: Guarantee) -> Callable[[Function], Function]:
    """A decorator that gives guarantees to a part that is a plain function, such as a beta."""

    def attach(function: Function) -> Function:
        vars(function)["guarantees"] = lambda: guarantees
        return function

    return attach
