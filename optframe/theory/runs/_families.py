"""Objectives whose Lipschitz and convexity constants are known, each with a start."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.guarantees._evidence import Facts
from optframe.guarantees._rounding import EPSILON

Numbers = tuple[float, ...]


def as_numbers(entries: Iterable[float]) -> Numbers:
    return tuple(map(float, entries))


def as_rows(rows: Iterable[Iterable[float]]) -> tuple[Numbers, ...]:
    return tuple(map(as_numbers, rows))


def symmetric(eigenvalues: Numbers, mirror: Numbers) -> Vector:
    """The matrix with these eigenvalues whose eigenvectors are the axes, reflected along `mirror`."""
    basis = np.eye(len(eigenvalues))
    if any(mirror):
        basis -= 2.0 * np.outer(mirror, mirror) / np.dot(mirror, mirror)
    matrix = (basis * eigenvalues) @ basis
    return 0.5 * (matrix + matrix.T)


@attrs.frozen(slots=False)
class Family(ABC):
    """A smooth function and a start. Subclass it to put a family of your own to `verify`."""

    start: Numbers = attrs.field(converter=as_numbers)

    @abstractmethod
    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """f and g."""

    @abstractmethod
    def hessian(self, x: Vector) -> Vector:
        """The Hessian, as a matrix."""

    @property
    @abstractmethod
    def spectrum(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of the Hessian, anywhere."""

    @property
    def minimum(self) -> float | None:
        """The least value of f; None if it has none."""
        return 0.0

    @property
    def minimiser(self) -> Vector | None:
        """A point at which f is least; None if there is none, or none is known."""
        return None

    @cached_property
    def facts(self) -> Facts:
        """`lipschitz`, `convexity`, `minimum` and `minimiser`."""
        low, high = self.spectrum
        return Facts(max(-low, high), low, self.minimum, self.hessian, self.minimiser)

    def noise(self, x: Vector) -> tuple[float, float]:
        """Bounds on the rounding errors in f and in g, whose terms are of the sizes L‖x‖² and L‖x‖."""
        size = math.sqrt(x @ x)
        error = (x.size + 8) * EPSILON * (self.facts.lipschitz or 0.0) * size
        return error * size, error


@attrs.frozen(slots=False)
class Quadratic(Family):
    """½ xᵀAx. The eigenvalues of A may have any sign, and its eigenvectors are the axes, mirrored."""

    eigenvalues: Numbers = attrs.field(converter=as_numbers)
    mirror: Numbers = attrs.field(default=(), converter=as_numbers)

    @cached_property
    def _matrix(self) -> Vector:
        return symmetric(self.eigenvalues, self.mirror)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        g = self._matrix @ x
        return 0.5 * float(x @ g), g

    def hessian(self, x: Vector) -> Vector:
        return self._matrix

    @property
    def spectrum(self) -> tuple[float, float]:
        return min(self.eigenvalues), max(self.eigenvalues)

    @property
    def minimum(self) -> float | None:
        return 0.0 if min(self.eigenvalues) >= 0.0 else None

    @property
    def minimiser(self) -> Vector | None:
        return None if self.minimum is None else np.zeros(len(self.start))


@attrs.frozen(slots=False)
class _Ridged(Family):
    """height · h(Ax) + ½ ridge ‖x‖², where A has the given rows."""

    rows: tuple[Numbers, ...] = attrs.field(converter=as_rows)
    ridge: float = 0.0
    height: float = 1.0

    @cached_property
    def _matrix(self) -> Vector:
        return np.array(self.rows)

    @property
    def minimiser(self) -> Vector | None:
        return np.zeros(len(self.start)) if min(self.ridge, self.height) >= 0.0 else None

    @abstractmethod
    def _outer(self, z: Vector) -> tuple[float, Vector]:
        """h and its gradient, with no cancellation near z = 0."""

    @abstractmethod
    def _outer_hessian(self, z: Vector) -> Vector: ...

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        h, slopes = self._outer(self._matrix @ x)
        f = self.height * h + 0.5 * self.ridge * float(x @ x)
        return f, self.height * (slopes @ self._matrix) + self.ridge * x

    def hessian(self, x: Vector) -> Vector:
        a = self._matrix
        return self.height * a.T @ self._outer_hessian(a @ x) @ a + self.ridge * np.eye(x.size)


@attrs.frozen(slots=False)
class LogSumExp(_Ridged):
    """height · log mean_i cosh(a_iᵀx) + ½ ridge ‖x‖²: a log-sum-exp of the ±a_iᵀx, convex, and least at 0."""

    def _outer(self, z: Vector) -> tuple[float, Vector]:
        top = float(np.abs(z).max())
        if top < 30.0:
            excess = 2.0 * float((np.sinh(0.5 * z) ** 2).sum())  # Σ (cosh z − 1)
            return math.log1p(excess / z.size), np.sinh(z) / (z.size + excess)
        up, down = np.exp(z - top), np.exp(-z - top)
        total = float((up + down).sum())
        return top + math.log(total / (2 * z.size)), (up - down) / total

    def _outer_hessian(self, z: Vector) -> Vector:
        top, slopes = np.abs(z).max(), self._outer(z)[1]
        weights = np.exp(z - top) + np.exp(-z - top)
        return np.asarray(np.diag(weights / weights.sum()) - np.outer(slopes, slopes))

    @property
    def spectrum(self) -> tuple[float, float]:
        return self.ridge, self.ridge + self.height * float((self._matrix**2).sum(axis=1).max())


@attrs.frozen(slots=False)
class Ripples(_Ridged):
    """height · Σ_i (1 − cos a_iᵀx) + ½ ridge ‖x‖²: least at 0, with other minima and saddles around."""

    def _outer(self, z: Vector) -> tuple[float, Vector]:
        return 2.0 * float((np.sin(0.5 * z) ** 2).sum()), np.sin(z)

    def _outer_hessian(self, z: Vector) -> Vector:
        return np.diag(np.cos(z))

    @property
    def spectrum(self) -> tuple[float, float]:
        swing = self.height * float(np.linalg.norm(self._matrix, 2)) ** 2
        return self.ridge - swing, self.ridge + swing


@attrs.frozen(slots=False)
class Boxed(Family):
    """A function in the box lower ≤ x ≤ upper, whose sides may be infinite. A start outside is moved in."""

    function: Family = attrs.field(validator=attrs.validators.instance_of(Family))  # type: ignore[type-abstract]
    lower: Numbers = attrs.field(converter=as_numbers)
    upper: Numbers = attrs.field(converter=as_numbers)
    start: Numbers = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "start", self.function.start)
        sides = zip(self.lower, self.upper, strict=False)
        if not len(self.lower) == len(self.upper) == len(self.start):
            raise ValueError(f"lower and upper must each hold {len(self.start)} numbers, as the start does")
        if not all(low <= high and low < math.inf and high > -math.inf for low, high in sides):
            raise ValueError(f"no point lies between lower = {self.lower} and upper = {self.upper}")

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self.function.evaluate(x)

    def hessian(self, x: Vector) -> Vector:
        return self.function.hessian(x)

    def noise(self, x: Vector) -> tuple[float, float]:
        return self.function.noise(x)

    @property
    def spectrum(self) -> tuple[float, float]:
        return self.function.spectrum

    @property
    def minimum(self) -> None:
        """The least value in the box is not known."""
