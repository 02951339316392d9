"""When conjugate gradients start again along −g. The engine also restarts them after a path that fails."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import attrs

from optframe.contracts import Part
from optframe.directions.betas import Products
from optframe.parameters import integer, real
from optframe.registry import RESTARTS

__all__ = ["DaiKou", "Never", "Periodic", "Powell", "RestartRule", "WeakDescent"]


class RestartRule(Part, ABC):
    """Decides, at each step, whether β is dropped."""

    __slots__ = ()

    @abstractmethod
    def due(self, p: Products, beta: float) -> bool:
        """Whether to take −g in place of −g + β d."""


@RESTARTS.register("never")
@attrs.frozen
class Never(RestartRule):
    """Keep every β."""

    def due(self, p: Products, beta: float) -> bool:
        return False


@RESTARTS.register("periodic")
@attrs.frozen
class Periodic(RestartRule):
    """Restart after `cycles` · n steps.

    Parameters:
        cycles: the steps between restarts, in units of the number of variables n.
    """

    cycles: float = real(1.0, 0)

    def due(self, p: Products, beta: float) -> bool:
        return p.steps >= self.cycles * p.n


@RESTARTS.register("powell")
@attrs.frozen
class Powell(RestartRule):
    """Restart when successive gradients are far from orthogonal: |gᵀg_old| ≥ `overlap` · ‖g‖² (Powell, 1977).

    Parameters:
        overlap: how far from orthogonal they may be. A smaller value restarts more often.
    """

    overlap: float = real(0.2, 0)

    def due(self, p: Products, beta: float) -> bool:
        return abs(p.gg - p.gy) >= self.overlap * p.gg


@RESTARTS.register("dai-kou")
@attrs.frozen
class DaiKou(RestartRule):
    """Restart where f has just become quadratic, for conjugacy needs a start along −g; and after `cycles` · n steps.

    Parameters:
        cycles: the longest run without a restart, in units of n.
        parabolas: f has become quadratic when so many steps in a row found a parabola, and the one before did not.
    """

    cycles: float = real(6.0, 0)
    parabolas: int = integer(3, 1, 1000)

    def due(self, p: Products, beta: float) -> bool:
        return p.steps >= self.cycles * p.n or p.steps > p.parabolic == self.parabolas


@RESTARTS.register("weak-descent")
@attrs.frozen
class WeakDescent(RestartRule):
    """Restart unless gᵀd₊ ≤ −c ‖g‖², which so holds under any search.

    Parameters:
        sufficient_descent: c, the part of steepest descent's slope that a direction must have to be kept.
    """

    sufficient_descent: float = real(0.1, 0, 1)

    def due(self, p: Products, beta: float) -> bool:
        return beta * p.gd > (1.0 - self.sufficient_descent) * p.gg

    def guarantees(self) -> Iterator[object]:
        from optframe import guarantees as g

        yield g.SufficientDescent(self.sufficient_descent, where="c = sufficient_descent")
