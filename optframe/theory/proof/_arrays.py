"""Symbolic arrays. A vector is a combination of a few unknown vectors, so its length n is never fixed."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

from optframe.theory.proof._context import current
from optframe.theory.proof._polynomials import Sign, Variable
from optframe.theory.proof._terms import NonFinite, Term, fresh, is_truth, larger, symbol
from optframe.theory.translation._refusal import refuse

DIMENSION: Term = symbol(Variable("n", Sign.POSITIVE, whole=True, constant=True))
_ALL = (slice(None), Ellipsis)


class Atom(NamedTuple):
    """A vector of which only inner products are known."""

    name: str
    sign: Sign = Sign.NONNEGATIVE  # of its squared length
    axis: int | None = None  # if it is one of an orthonormal basis


def _inner(u: Atom, v: Atom) -> Any:
    if u.axis is not None:
        return int(u == v)
    first, second = sorted([u.name, v.name])
    return symbol(Variable(f"{first}.{second}", u.sign if u == v else Sign.ANY, vectors=(first, second)))


class StandIn:
    """An object of the prover's that code under proof is handed in place of a real one. Its type is not theirs."""


class Array(StandIn):
    """What stands for `numpy.ndarray`."""

    __array_ufunc__ = None
    shared = False  # see `State`
    read_only = is_a_view = False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        refuse(f"an array's `{name}`")

    def __eq__(self, other: Any) -> Any:
        refuse("a test of an array's entries")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__

    def __bool__(self) -> bool:
        refuse("a test of an array's entries")

    def _by_entry(self, *_: Any) -> Any:
        refuse("an operation on an array's entries")

    __abs__ = __pow__ = __radd__ = __rtruediv__ = __iter__ = _by_entry

    def _is_writable(self) -> None:
        if self.read_only:
            refuse("a write to the engine's vectors, or to a slice")


class Vec(Array):
    """A vector of n entries."""

    size, shape, ndim = DIMENSION, (DIMENSION,), 1

    def __init__(self, parts: dict[Atom, Term] | None = None) -> None:
        self.parts = {atom: c for atom, c in (parts or {}).items() if c.numerator.terms}

    @classmethod
    def unknown(cls, stem: str, sign: Sign = Sign.NONNEGATIVE) -> Vec:
        """Any vector. With coordinates, the k-th lies along the first k axes, as a rotation can always arrange."""
        branch = current()
        name = branch.name(stem)
        if not branch.coordinates:
            return cls({Atom(name, sign): symbol(1)})
        axes = range(min(int(branch.name("")) + 1, branch.coordinates))
        vector = cls({Atom("", axis=axis): fresh(f"{name}_") for axis in axes})
        branch.assume(sign is not Sign.POSITIVE or vector @ vector > 0)
        return vector

    @property
    def key(self) -> frozenset[Any]:
        """Equal keys mean equal vectors."""
        return frozenset((atom, c.key) for atom, c in self.parts.items())

    def copy(self) -> Vec:
        return Vec(self.parts)

    def ravel(self) -> Vec:
        return _View(self)

    def __add__(self, other: Any) -> Vec:
        parts = dict(self.parts)
        for atom, c in _as_vector(other).parts.items():
            parts[atom] = parts[atom] + c if atom in parts else c
        return Vec(parts)

    def __neg__(self) -> Vec:
        return Vec({atom: -c for atom, c in self.parts.items()})

    def __sub__(self, other: Any) -> Vec:
        return self + -_as_vector(other)

    def __rsub__(self, other: Any) -> Vec:
        return _as_vector(other) - self

    def __mul__(self, factor: Any) -> Vec:
        if not isinstance(factor := symbol(factor), Term):
            refuse("a product with an infinity, or entry by entry; write an inner product as u @ v")
        return Vec({atom: c * factor for atom, c in self.parts.items()})

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: Any) -> Vec:
        if isinstance(divisor, Array):
            refuse("a quotient entry by entry")
        return self.__mul__(symbol(1) / divisor)

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Vec):
            return NotImplemented
        total = symbol(0)
        for u, a in self.parts.items():
            total += a * sum(b * _inner(u, v) for v, b in other.parts.items())
        return total

    def dot(self, other: Any) -> Any:
        return self @ other

    def norm(self) -> Term:
        """For a sum of two vectors the triangle inequality is stated too, as Z3 is slow to find it."""
        branch, square = current(), self @ self
        branch.assume(square >= 0)
        length: Term = square.sqrt()
        if len(self.parts) == 2 and len(length.variables) == 1 and not branch.coordinates:
            sizes = {atom: size for atom, c in self.parts.items() for size in (c, -c) if branch.implies(size >= 0)}
            if len(sizes) == 2:
                bound = sum(size * _inner(atom, atom).sqrt() for atom, size in sizes.items())
                branch.assume(length <= bound, *length.variables)
        return length

    def __getitem__(self, index: Any) -> Vec:
        return (
            _View(self)
            if any(type(index) is type(whole) and index == whole for whole in _ALL)
            else refuse("a vector's entries")
        )

    def __setitem__(self, index: Any, value: Any) -> None:
        self._is_writable()
        self[index].parts = _as_vector(value).parts

    def fill(self, value: Any) -> None:
        self[:] = value

    def __iadd__(self, other: Any) -> Vec:
        self[:] = self + other
        return self

    def __isub__(self, other: Any) -> Vec:
        self[:] = self - other
        return self

    def __imul__(self, factor: Any) -> Vec:
        self[:] = self * factor
        return self

    def __itruediv__(self, divisor: Any) -> Vec:
        self[:] = self / divisor
        return self


class _View(Vec):
    """Another array with the same memory."""

    is_a_view = True

    def __init__(self, base: Vec) -> None:
        self._base, self.read_only = base, base.read_only

    @property
    def parts(self) -> dict[Atom, Term]:
        return self._base.parts

    @parts.setter
    def parts(self, parts: dict[Atom, Term]) -> None:
        self._base.parts = parts


def _entry(value: Any) -> Any:
    """What an array holds of a number. A NaN may be stored, though not used."""
    number = NonFinite(value) if isinstance(value, float) and math.isnan(value) else symbol(value)
    return refuse("an array in place of a number") if number is NotImplemented else +number


def _as_vector(value: Any) -> Vec:
    if isinstance(value, Vec):
        return value
    return Vec() if getattr(symbol(value), "constant", None) == 0 else refuse("a number in place of a vector")


class Table(Array):
    """An array whose first axis has a fixed length: numbers, or rows."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items

    @property
    def size(self) -> Any:
        return sum(item.size if isinstance(item, Array) else 1 for item in self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)

    def copy(self) -> Table:
        return Table([item.copy() if isinstance(item, Array) else item for item in self.items])

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            return (
                refuse("a slice of several axes")
                if slice in map(type, index)
                else reduce(operator.getitem, index, self)
            )
        if not isinstance(index, slice):
            return self.items[_position(index)]
        return _Slice(self, range(len(self))[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._is_writable()
        if isinstance(index, tuple):
            self[index[:-1]][index[-1]] = value
        elif isinstance(index, slice):
            places = range(len(self))[index]
            for place, item in zip(
                places, value.copy() if isinstance(value, Table) else [value] * len(places), strict=True
            ):
                self[place] = item
        elif isinstance(self.items[index := _position(index)], Array):
            self.items[index][:] = value
        else:
            self.items[index] = _entry(value)

    def fill(self, value: Any) -> None:
        self[:] = value

    def _numbers(self) -> list[Any]:
        return refuse("a vector's entries") if any(isinstance(item, Array) for item in self.items) else self.items

    def max(self) -> Any:
        return reduce(larger, self._numbers())

    def min(self) -> Any:
        return -reduce(larger, map(operator.neg, self._numbers()))

    def sum(self) -> Any:
        return sum(self._numbers(), symbol(0))

    def mean(self) -> Any:
        return self.sum() / len(self)


class _Slice(Table):
    """A view, which sees later writes to its table."""

    read_only = is_a_view = True

    def __init__(self, table: Table, places: range) -> None:
        self._table, self._places = table, places

    @property
    def items(self) -> list[Any]:  # type: ignore[override]
        return [self._table.items[place] for place in self._places]


def _position(index: Any) -> int:
    return (
        refuse("a truth value as an index, which NumPy takes for a mask") if is_truth(index) else operator.index(index)
    )


def filled(shape: Any, value: Any) -> Any:
    """`numpy.full`."""
    first, *rest = shape if isinstance(shape, tuple | list) else (shape,)
    if isinstance(first, Term) and first.key == DIMENSION.key:
        return refuse("a matrix with n rows") if rest else _as_vector(value).copy()
    return Table([filled(rest, value) if rest else _entry(value) for _ in range(first)])
