"""Numbers and vectors that take a given branch, from Z3, and the real objects that hold them."""

from __future__ import annotations

import itertools
import math
from collections import deque
from fractions import Fraction
from random import Random
from typing import Any

import attrs
import numpy as np

from optframe._support.objects import note_sharing, variables_of
from optframe.contracts import State, Vector
from optframe.theory.proof._arrays import DIMENSION, Table, Vec
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._polynomials import Variable
from optframe.theory.proof._smt import Fact, Open, Smt, gram_conditions, strict
from optframe.theory.proof._terms import Term, symbol
from optframe.theory.proof._valuation import TOLERANCE
from optframe.theory.proof._z3 import Model
from optframe.theory.translation._copies import ORIGINAL, Translation

(_N,) = DIMENSION.variables
_HASTE = 0.2  # the part of a query's time that goes to a model in general position, where any would do
_USUAL_SIZE = 12  # Room for each vector of a branch to have a direction of its own, where n is free.
_MOST_VARIABLES = 2000  # A model may ask for a large n, to put off a restart.
_RANGE = 1e40  # Beyond this, a formula of some degree overflows or underflows, and floats leave the branch.


class Unreachable(Exception):
    """Floats, or vectors of a sensible length, cannot take this model."""


def model_of(facts: list[Fact], smt: Smt, seconds: float, general: bool = True) -> Model | Open:
    """Numbers and inner products that meet the facts. If `general`, none is zero or on a boundary unless it must be.

    Facts that share no unknown are solved apart, which is faster, and lets branches share the work.
    """
    variables = set[Variable]().union(*(fact.condition.variables for fact in facts))
    model: Model = {}
    for plain in _independent([*(fact.condition for fact in facts), *gram_conditions(variables)]):
        if isinstance(found := smt.example(plain, seconds), Open) and found is Open.IMPOSSIBLE:
            return found
        own = sorted(set[Variable]().union(*(condition.variables for condition in plain)))
        nonzero = [symbol(v) != 0 for v in own if not v.whole] + [DIMENSION >= _USUAL_SIZE] * (_N in own)
        better = (smt.example([*map(strict, plain), *more], _HASTE * seconds) for more in (nonzero, []) if general)
        found = next((one for one in better if not isinstance(one, Open)), found)
        if isinstance(found, Open):
            return found
        model |= found
    return model


def _independent(conditions: list[Condition]) -> list[list[Condition]]:
    groups: list[tuple[frozenset[Variable], list[Condition]]] = []
    for condition in conditions:
        joined = [group for group in groups if group[0] & condition.variables]
        groups = [group for group in groups if not group[0] & condition.variables]
        members = [*(one for _, some in joined for one in some), condition]
        groups.append((condition.variables.union(*(variables for variables, _ in joined)), members))
    return [members for _, members in groups]


@attrs.define
class Specimen:
    """A model, completed by chance where it leaves an unknown free. Inner products become vectors."""

    values: dict[str, Fraction]
    translate: Translation
    random: Random
    n: int = attrs.field(init=False)
    _vectors: dict[str, Vector] = attrs.field(factory=dict, init=False)
    _axes: Vector = attrs.field(init=False)  # orthonormal rows, of which each new vector takes one

    def lay_out(self, turned: bool) -> None:
        """Make the vectors: along the axes, where simple numbers stay exact, or turned, which rounds them anew."""
        if not all(not value or 1 / _RANGE < abs(value) < _RANGE for value in self.values.values()):
            raise Unreachable
        self.n = int(self.values.setdefault("n", Fraction(_USUAL_SIZE)))
        if self.n > _MOST_VARIABLES:
            raise Unreachable
        self._axes = np.eye(min(self.n, _USUAL_SIZE), self.n)
        pairs = [name.split(".") for name in sorted(self.values) if "." in name]
        names = sorted(set(itertools.chain(*pairs)), key=lambda name: (-sum(name in pair for pair in pairs), name))
        if turned:
            self._axes = np.linalg.qr(np.array([self._any_entries() for _ in self._axes]).T)[0].T
        for name in names:
            self._vectors[name] = self._placed(name)

    def _any_entries(self) -> Vector:
        return np.array([self.random.gauss(0.0, 1.0 / math.sqrt(self.n)) for _ in range(self.n)])

    def _placed(self, name: str) -> Vector:
        """The shortest vector with the model's inner products so far, and the rest of its length along a new axis."""
        keys = {other: ".".join(sorted([name, other])) for other in self._vectors}
        known = [(self._vectors[other], float(self.values[key])) for other, key in keys.items() if key in self.values]
        rows, products = np.array([v for v, _ in known]).reshape(-1, self.n), np.array([p for _, p in known])
        vector: Vector = np.linalg.lstsq(rows, products)[0]
        square = float(self.values.get(f"{name}.{name}", vector @ vector + 1.0))
        rest = square - vector @ vector
        if rest > TOLERANCE**1.5 * square and len(self._axes):
            vector, self._axes = vector + math.sqrt(rest) * self._axes[0], self._axes[1:]
        allowed = TOLERANCE**1.5 * np.sqrt(square * (rows * rows).sum(axis=1))
        if abs(vector @ vector - square) > TOLERANCE**1.25 * square or (abs(rows @ vector - products) > allowed).any():
            raise Unreachable
        return vector

    def _atom(self, name: str) -> Vector:
        if name not in self._vectors:
            self._vectors[name] = self._any_entries()
        return self._vectors[name]

    def _note(self, variable: Variable) -> None:
        if variable.vectors:
            value = Fraction(float(np.dot(*map(self._atom, variable.vectors))))
        else:
            value = Fraction(self.random.randint(1, 3) if variable.whole else self.random.randint(8, 24) / 16)
        self.values[variable.name] = value

    def number(self, term: Any) -> float:
        """It is worked out in fractions, so that a tie of the model is one in floats too."""
        if not isinstance(term, Term):
            return float(term)
        for variable in sorted(term.variables):
            if variable.name not in self.values:
                self._note(variable)
        try:
            return float(term.at(self.values))
        except ArithmeticError:
            raise Unreachable from None

    def real(self, value: Any, like: Any = None, made: dict[int, Any] | None = None) -> Any:
        """What a symbolic value stands for. A whole number is an int, unless `like` has a float in its place."""
        made = {} if made is None else made
        if isinstance(value, Term):
            return round(self.number(value)) if value.whole and not isinstance(like, float) else self.number(value)
        if isinstance(value, float):
            return float(value)
        if isinstance(value, Condition):
            for variable in sorted(value.variables):
                self.number(Term.of(variable))
            return value.holds_at(self.values)
        if id(value) not in made:
            made[id(value)] = self._structure(value, like, made)
        return made[id(value)]

    def _structure(self, value: Any, like: Any, made: dict[int, Any]) -> Any:
        if isinstance(value, Vec):
            return sum((self.number(c) * self._atom(atom.name) for atom, c in value.parts.items()), np.zeros(self.n))
        if isinstance(value, Table):
            return np.array([self.real(item, 0.0) for item in value])
        if isinstance(value, list | tuple | deque):
            items = [self.real(item, None, made) for item in value]
            kind = vars(type(value)).get(ORIGINAL, type(value))
            return deque(items, value.maxlen) if isinstance(value, deque) else getattr(kind, "_make", kind)(items)
        if isinstance(value, dict):
            return {key: self.real(item, None, made) for key, item in value.items()}
        if ORIGINAL not in vars(type(value)):
            return self.translate.original(value)
        made[id(value)] = twin = object.__new__(vars(type(value))[ORIGINAL])
        for name, item in variables_of(value).items():
            object.__setattr__(twin, name, self.real(item, getattr(like, name, None), made))
        if isinstance(twin, State):
            note_sharing(vars(twin))
        return twin
