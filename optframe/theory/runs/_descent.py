"""Whether a direction's paths go downhill: a contract if it says that they do, and otherwise a count."""

import math

import attrs

from optframe.contracts import Direction
from optframe.directions import ConjugateGradient
from optframe.guarantees import Finding, Guarantee, Iteration, Rounded

_CANCELLED = 1e-8  # A slope below this part of ‖g‖² may be all that rounding left of d = −g + β d = 0.
_ENOUGH_PATHS = 20  # A share of fewer paths than this, which is less than two short runs, may be chance.
_NEARLY_ALL = 0.9  # PRP under plain backtracking sends about half its paths uphill, and a β of the wrong sign all.


def is_meant_to_descend(direction: Direction) -> bool:
    """Whether its uphill paths are accidents, and not part of the method.

    Conjugate gradients rely on a search that needs descent, even with a β that cannot promise it.
    """
    return direction.descends or isinstance(direction, ConjugateGradient)


@attrs.frozen(kw_only=True)
class Downhill(Guarantee):
    """The engine can search each path. A direction is not blamed at g = 0, or where its needs were not met."""

    claimed: bool = True  # by `Direction.descends`
    meant: bool = True  # see `is_meant_to_descend`

    @property
    def statement(self) -> str:
        if self.claimed:
            return "every path goes downhill"
        return "descent is not claimed, as it declares descends = False"

    def check(self, step: Iteration) -> Finding:
        slope = step.path.slope
        if not self.claimed or step.gg.value == 0.0 or not step.needs_met:
            return None
        if step.downhill or not math.isfinite(slope):
            return step.downhill
        return (Rounded(slope, step.slope.error if slope else 0.0) < 0.0).relative_to(step.gg)


def fault_of(step: Iteration) -> str:
    """What is wrong with a path that does not go downhill."""
    path = "the path from a start or a restart" if step.restarted else "the path"
    path = "the path that `refused` aimed" if step.reaimed else path
    if step.path.slope == 0.0:
        return f"{path} has slope 0, and predicts no decrease"
    kind = "goes uphill" if math.isfinite(step.path.slope) else "is not finite"
    return f"{path} {kind}: its slope is {step.path.slope:.6g}"


@attrs.define
class PathCount:
    """How many of a direction's paths were seen, and how many of them did not go downhill."""

    observed: int = 0
    uphill: int = 0  # as the engine judges, so level paths and those that are not finite count too
    # Leaving out restarts, slopes whose sign is down to rounding, and searches that take any path:
    proposed: int = 0
    discarded: int = 0

    def see(self, step: Iteration, needs_descent: bool) -> bool:
        """Count a path. True if it counts as discarded."""
        if step.gg.value == 0.0 and not step.downhill:
            return False
        self.observed += 1
        self.uphill += not step.downhill
        if step.restarted or not needs_descent or abs(step.path.slope) <= step.slope.error + _CANCELLED * step.gg.value:
            return False
        self.proposed += 1
        self.discarded += not step.downhill
        return not step.downhill

    def __add__(self, other: "PathCount") -> "PathCount":
        return PathCount(*(a + b for a, b in zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    @property
    def nearly_all_discarded(self) -> bool:
        """Whether the direction's own paths were hardly ever searched, so that what ran was its restart."""
        return self.proposed >= _ENOUGH_PATHS and self.discarded > _NEARLY_ALL * self.proposed

    def __str__(self) -> str:
        words = f"{self.uphill:,} of {self.observed:,} observed paths went uphill, or were level or not finite."
        if 2 * self.discarded > self.proposed >= _ENOUGH_PATHS:
            words += (
                f" Restarts aside, a search that needs descent had to discard {self.discarded:,} of {self.proposed:,},"
                " so most steps under it were restarts and not the method's own."
            )
        return words
