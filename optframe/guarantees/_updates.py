"""Kinds of guarantee for directions that update a matrix or a recurrence, with the rounding that each allows."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.guarantees._base import Finding, Guarantee
from optframe.guarantees._evidence import Iteration
from optframe.guarantees._premises import When
from optframe.guarantees._rounding import Rounded, inner, length


def _was_updated(step: Iteration) -> bool:
    """Whether the latest update was by the last step. A path that was aimed anew may owe more to a refused trial."""
    return step.path.scaled and not step.reaimed and step.previous.sy.value > step.previous.sy.error


_UPDATED = When("sᵀy > 0", _was_updated)


def _update_error(last: Iteration, size: float) -> float:
    """The rounding error of a secant update whose matrices have this size. Its terms grow as 1/cos²(s, y)."""
    return last.secant(size * (last.snorm.value * last.ynorm.value / last.sy.value) ** 2).error


@attrs.frozen
class _OfMatrix(Guarantee):
    assumes = (_UPDATED,)

    inverse: Callable[[Any], Vector] = attrs.field(validator=attrs.validators.is_callable())

    def matrices(self, step: Iteration) -> tuple[Vector, Vector, float]:
        """H before and after the update, and the rounding error in the latter."""
        old, new = self.inverse(step.previous.state), self.inverse(step.state)
        return old, new, _update_error(step.previous, float(np.linalg.norm(old) + np.linalg.norm(new)))


@attrs.frozen
class SecantEquation(_OfMatrix):
    """The estimate of the inverse Hessian, H = `inverse(state)`, maps the last change in g to the last step."""

    formula = "H y = s"

    def check(self, step: Iteration) -> Finding:
        last, (_, new, error) = step.previous, self.matrices(step)
        return length(new @ last.y - last.s, error * last.ynorm.value).equals(0.0).relative_to(last.snorm)


@attrs.frozen
class StaysDefinite(_OfMatrix):
    """If H = `inverse(state)` was positive definite before an update, it is so afterwards."""

    formula = "H stays positive definite"

    def check(self, step: Iteration) -> Finding:
        old, new, error = self.matrices(step)
        if np.linalg.eigvalsh(old)[0] <= 0.0:
            return None
        values = np.linalg.eigvalsh(new)
        return (Rounded(values[0], error) > 0.0).relative_to(np.abs(values).max())


@attrs.frozen
class ImplicitSecantEquation(Guarantee):
    """The secant equation for d = −H g, where H is symmetric but never formed."""

    formula = "H y = s, seen as yᵀd = −sᵀg"
    assumes = (_UPDATED,)

    def check(self, step: Iteration) -> Finding:
        last = step.previous
        unit = (last.ynorm * step.dnorm + last.snorm * step.gnorm).value
        yd = inner(last.y, step.d) + Rounded(0.0, _update_error(last, unit))
        return yd.equals(-inner(last.s, step.g)).relative_to(unit)


@attrs.frozen
class NonnegativeBeta(Guarantee):
    """The β of d = −g + β d_old is not negative. It is read off β ‖d_old‖² = (d + g)ᵀd_old."""

    formula = "β ≥ 0"
    assumes = (When("not a restart", lambda step: not step.restarted),)

    def check(self, step: Iteration) -> Finding:
        old = step.previous
        beta = inner(step.d + step.g, old.d, step.gnorm.error + step.dnorm.error)
        return (beta >= 0.0).relative_to(step.gnorm * old.dnorm)
