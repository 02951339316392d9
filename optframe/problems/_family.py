"""A family: one named problem at each of the sizes that it allows."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from optframe.problems._problem import Hessian, Objective, Problem

MAX_SIZE = 10**8  # One vector then takes 800 MB, so a larger n is likely a slip.
MAX_HESSIAN_SIZE = 5000  # A dense Hessian then takes 200 MB.


@attrs.frozen
class Family:
    """What is known of a problem before it is built."""

    name: str
    title: str
    default: int
    sizes: range
    build: Callable[[int], Problem]

    @property
    def scalable(self) -> bool:
        return len(self.sizes) > 1

    def at(self, n: int | None) -> Problem:
        """The problem with n variables, or with the default number."""
        if n is None:
            return self.build(self.default)
        if n not in self.sizes:
            raise ValueError(f"{self.name} ({self.title}) needs {self._describe_sizes()}, got n = {n}")
        return self.build(n)

    def _describe_sizes(self) -> str:
        if not self.scalable:
            return f"n = {self.default}"
        bounds = f"from {self.sizes[0]} to {self.sizes[-1]:,}"
        return f"n {bounds}" if self.sizes.step == 1 else f"n a multiple of {self.sizes.step}, {bounds}"


def fixed(
    name: str,
    title: str,
    x0: ArrayLike,
    objective: Objective,
    hess: Hessian,
    f_min: float = 0.0,
    *other_minima: float,
) -> Family:
    """A problem with one size."""
    return only(Problem(name, x0, objective, hess, f_min, other_minima, title))


def only(problem: Problem) -> Family:
    """The family that holds this problem and no other."""
    return Family(problem.name, problem.title, problem.n, range(problem.n, problem.n + 1), lambda _: problem)


def scalable(
    name: str,
    title: str,
    x0: Callable[[int], ArrayLike],
    objective: Objective,
    hess: Hessian,
    *,
    default: int = 10,
    sizes: range = range(1, MAX_SIZE + 1),
    f_min: Callable[[int], float | None] = lambda _: 0.0,
    other_minima: Callable[[int], tuple[float, ...] | None] = lambda _: None,
) -> Family:
    """A problem whose start and minima are functions of n, and whose objective reads n from x."""

    def build(n: int) -> Problem:
        dense = hess if n <= MAX_HESSIAN_SIZE else None
        return Problem(name, x0(n), objective, dense, f_min(n), other_minima(n) or (), title)

    return Family(name, title, default, sizes, build)


def repeated(*pattern: float) -> Callable[[int], ArrayLike]:
    """The start that repeats `pattern` up to length n."""
    return lambda n: np.tile(pattern, n // len(pattern))
