"""Histories: the steps, values, gradients and Hessians of a run, written down in place of a function."""

from collections.abc import Iterable
from typing import Any

import attrs

from optframe.contracts import Vector
from optframe.guarantees import Guarantee
from optframe.theory.runs._families import Numbers, as_numbers


@attrs.frozen
class Visit:
    """One point of a history. It lies `step` first trials along the path, and `drop` below the reference.

    In a solver the search chooses the step, and `step` is ignored.
    """

    gradient: Numbers = attrs.field(converter=as_numbers)
    step: float = 1.0
    drop: float = 1.0
    eigenvalues: Numbers = attrs.field(default=(), converter=as_numbers)  # of the Hessian; all 1 by default
    mirror: Numbers = attrs.field(default=(), converter=as_numbers)  # as in `Quadratic`

    def _placed(self, g: Vector, s: Vector) -> "Visit":
        """The visit, once it is known that the step is s, from a point with the gradient g."""
        return self


def _as_visits(visits: Iterable[Visit]) -> tuple[Visit, ...]:
    found = tuple(visits)
    if len({len(visit.gradient) for visit in found}) != 1:
        raise ValueError("a history needs at least one visit, and gradients of one length")
    return found


def _as_conditions(conditions: Iterable[Guarantee]) -> tuple[Guarantee, ...]:
    return tuple(conditions)


@attrs.frozen
class History:
    """What a direction, a memory policy or a solver is shown in place of a function. It starts at x = 0, f = 0.

    Some smooth function has these values and gradients at the points that the run visits. A solver's own search
    is given each visit at its first trial, and the history ends where it refuses one.

    Parameters:
        conditions: what the search is taken to declare, such as `Curvature(0.5)`, if a part is shown the history.
        lipschitz: L. The history ends at a visit that no function with an L-Lipschitz gradient could make.
        convexity: m, a lower bound on the Hessian's eigenvalues, which ends the history in the same way.
    """

    visits: tuple[Visit, ...] = attrs.field(converter=_as_visits)
    conditions: tuple[Guarantee, ...] = attrs.field(default=(), converter=_as_conditions, kw_only=True)
    lipschitz: float | None = attrs.field(default=None, kw_only=True)
    convexity: float | None = attrs.field(default=None, kw_only=True)

    @property
    def start(self) -> Numbers:
        return (0.0,) * len(self.visits[0].gradient)


def interpolation_slack(gap: Any, ss: Any, sy: Any, yy: Any, low: Any, high: Any) -> Any:
    """What must not be negative between any two points, if the Hessian's eigenvalues lie in [low, high].

    With s and y the changes in x and g from one point to the other, `gap` is f₊ − f − gᵀs. The condition on all
    ordered pairs is also sufficient for such a function to exist (Taylor, Hendrickx and Glineur). `high` may be None.
    """
    above = 2 * gap - low * ss
    return above if high is None else (high - low) * above - (yy - 2 * low * sy + low * low * ss)
