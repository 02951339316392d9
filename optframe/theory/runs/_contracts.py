"""The contracts of `optframe.contracts`, as guarantees that every part has without declaring them."""

import copy
import math
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Capability, Direction, Memory, Part, Search
from optframe.guarantees import Claim, Descent, Finding, Guarantee, Iteration, inner, length
from optframe.guarantees._rounding import EPSILON, Comparison
from optframe.theory.runs._descent import Downhill, is_meant_to_descend

CONTRACT = "contract"

_DIFFERENCE = 1e-5  # As a part of t: near the cube root of the precision, which suits a central difference.
_SLOPE_ROUNDINGS = 64  # Allowed for the scalar arithmetic by which `look_ahead` gets its slope.


@attrs.frozen
class Contract(Claim):
    """What the engine relies on, with or without bounds."""

    survives_bounds = True

    source: str = attrs.field(default=CONTRACT, kw_only=True)


NOTHING_RAISES = Contract("no part raises an exception", lambda step: True)


def contracts(part: Part, declared: Iterable[Guarantee]) -> Iterator[Guarantee]:
    """What the engine relies on in this part, less what its `declared` guarantees say already."""
    for kind, words, test in _CONTRACTS:
        if isinstance(part, kind):
            yield Contract(words, test)
    if isinstance(part, Direction) and not (part.descends and any(map(_is_plain_descent, declared))):
        yield descent_contract(part)
    if Capability.LOOK_AHEAD in part.offers:
        yield Contract("look_ahead gives the slope that propose does", _foresees)
    yield Contract("it is frozen, and equals its copy", lambda step: step.number > 0 or _is_value(part))


def descent_contract(direction: Direction) -> Downhill:
    """That its paths go downhill, or that it does not say so."""
    return Downhill(claimed=bool(direction.descends), meant=is_meant_to_descend(direction), source=CONTRACT)


def _is_plain_descent(known: Guarantee) -> bool:
    return type(known) is Descent and known.implies_descent


def _is_value(part: Any) -> bool:
    if not attrs.has(type(part)):
        return not getattr(part, "__dict__", None)
    twin = copy.deepcopy(part)
    for field in attrs.fields(type(part)):
        try:
            setattr(twin, field.name, getattr(twin, field.name))
        except attrs.exceptions.FrozenError:
            continue
        return False
    return bool(twin == part)


def _reports_its_tangent(step: Iteration) -> Finding:
    slope = step.slope.equals(step.path.slope).relative_to(step.gnorm * step.dnorm)
    return slope, (step.dnorm * step.dnorm).equals(step.path.dd)


def _is_searchable(step: Iteration) -> Finding:
    path = step.path
    if not (step.downhill or step.searched):
        return None
    return 0.0 < path.first <= path.end, path.first < math.inf, not step.downhill or path.predicted(path.first) < 0.0


def _tangent_is_derivative(step: Iteration) -> Iterator[Comparison]:
    """The change in γ′ over the difference bounds the truncation error."""
    if step.downhill or step.searched:
        t = 0.5 * min(step.path.first, step.path.end)
        h = _DIFFERENCE * t
        (near, near_tangent), (far, far_tangent) = step.curve(t - h), step.curve(t + h)
        tangent = step.curve(t)[1]
        truncation = length(far_tangent - tangent).value + length(near_tangent - tangent).value
        rounding = (far.size + 8) * EPSILON * (length(far).value / h + length(tangent).value / _DIFFERENCE)
        gap = length((far - near) / (2.0 * h) - tangent, truncation + rounding)
        yield gap.equals(0.0).relative_to(length(tangent) + length(far) / t)


def _leaves_the_point(step: Iteration) -> Finding:
    return np.array_equal(step.origin.x, step.point.x), np.array_equal(step.origin.g, step.point.g)


def _foresees(step: Iteration) -> Finding:
    """The two slopes are sums of the same terms, which may be far larger than either."""
    if step.foreseen is None:
        return None
    terms = step.gg + step.gnorm * step.dnorm
    slope = inner(step.g, step.d, 0.0, _SLOPE_ROUNDINGS * EPSILON * step.gnorm.value)
    return (slope - step.foreseen).equals(0.0).relative_to(terms)


def _accepts_a_trial(step: Iteration) -> Finding:
    if not step.accepted:
        return None
    return step.reached is not None, all(0.0 < t <= step.path.end for t in step.trials)


def _repeats(step: Iteration) -> Finding:
    return np.array_equal(step.rerun().point.x, step.point.x), np.array_equal(step.rerun().d, step.d)


NEVER_BELOW_F = Claim("R ≥ f", lambda step: (step.first_reference >= step.point.f, step.reference >= step.point.f))
ACCEPTS_A_TRIAL = Contract("trials lie in (0, end], and the accepted one is finite", _accepts_a_trial)
REPEATS = Contract("a second run repeats the first", _repeats)

_CONTRACTS = (
    (Direction, "path.slope = gᵀγ′(0) and path.dd = ‖γ′(0)‖²", _reports_its_tangent),
    (Direction, "0 < path.first ≤ path.end, and a descent path predicts a decrease", _is_searchable),
    (Direction, "γ′ is the derivative of γ", _tangent_is_derivative),
    (Direction, "x and g are left as they are", _leaves_the_point),
    (Search, ACCEPTS_A_TRIAL.words, ACCEPTS_A_TRIAL.test),
    (Memory, NEVER_BELOW_F.words, NEVER_BELOW_F.test),
)
