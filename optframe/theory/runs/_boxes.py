"""The lemmas of the projected path, P(x + γ(t)). They are worked out here afresh, with none of the engine's kernels."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from optframe.contracts import Point, Search, Vector
from optframe.guarantees import EPSILON, Finding, Guarantee, Iteration, SufficientDecrease, inner
from optframe.objective.box import Box
from optframe.theory.runs._contracts import Contract
from optframe.theory.runs._ledger import Entry, declared_by

Mask = NDArray[np.bool_]

BOUNDS = "bounds"  # the owner of these lemmas

_ROUNDINGS = 4.0  # in an entry of x + a v, which a kernel may or may not fuse


class Outside(Exception):
    """The function was called outside its box."""


class Reading(NamedTuple):
    """What the engine holds of a point."""

    x: Vector
    jac: Vector
    g: Vector
    gmax: float

    @classmethod
    def of(cls, point: Point) -> "Reading":
        return cls(point.x.copy(), point.jac.copy(), point.g.copy(), point.gmax)


@attrs.frozen
class Projection:
    """What the engine made of an iteration in a box."""

    box: Box
    ends: tuple[Reading, ...]  # the point, and the next if a step was made
    slope0: float | None = None  # as the search was told


def is_inside(box: Box, x: Vector) -> bool:
    return bool(((box.lower <= x) & (x <= box.upper)).all())


def on_a_bound(box: Box, x: Vector) -> Mask:
    return (x <= box.lower) | (x >= box.upper)


def _held(step: Iteration) -> Mask:
    """The variables that a path leaves on their bounds: those that f does not pull inwards."""
    box, here = step.projection.box, step.projection.ends[0]
    return on_a_bound(box, here.x) & _is_optimal(box, here)


def _is_optimal(box: Box, point: Reading) -> Mask:
    """The KKT condition on each variable: it can neither fall nor rise so that f falls."""
    may_fall, may_rise = point.x > box.lower, point.x < box.upper
    return ~((may_fall & (point.jac > 0.0)) | (may_rise & (point.jac < 0.0)))


def _stays_inside(step: Iteration) -> Finding:
    """The iterates. Any other call outside a generated box raises `Outside`."""
    return all(is_inside(step.projection.box, end.x) for end in step.projection.ends)


def _lands_on_the_bound(step: Iteration) -> Finding:
    box, x = step.projection.box, step.point.x
    move = np.where(_held(step), 0.0, step.curve(step.t)[0])
    error = np.where(move == 0.0, 0.0, _ROUNDINGS * EPSILON * (np.abs(x) + np.abs(move)))
    least, most = (np.clip(x + move + side * error, box.lower, box.upper) for side in (-1.0, 1.0))
    return bool(((least <= step.next.x) & (step.next.x <= most)).all())


def _vanishes_where_optimal(step: Iteration) -> Iterator[bool]:
    for end in step.projection.ends:
        projected = np.where(_is_optimal(step.projection.box, end), 0.0, end.jac)
        yield np.array_equal(end.g, projected) and end.gmax == np.abs(projected).max()


def _starts_with_its_slope(step: Iteration) -> Finding:
    box, (here, *_), slope0 = attrs.astuple(step.projection, recurse=False)
    if slope0 is None:
        return None
    blocked = _held(step) | np.where(step.d < 0.0, here.x <= box.lower, here.x >= box.upper)
    # The engine takes the blocked terms from gᵀd, so its rounding is that of the whole sum.
    slope = step.slope - step.slope.value + float(here.jac[~blocked] @ step.d[~blocked])
    return slope.equals(slope0).relative_to(step.gnorm * step.dnorm)


def _decreases(condition: SufficientDecrease, step: Iteration) -> Finding:
    """A clipped step is asked for the share of the predicted decrease that is left to it, or for all if none is."""
    kept, whole = inner(step.g, step.s, 0.0, step.s_error), inner(step.g, step.curve(step.t)[0])
    if abs(kept.value) <= kept.error or abs(whole.value) <= whole.error:
        return step.next.f <= step.reference
    share = kept / whole if max(kept.value, whole.value) < 0.0 else 1.0
    return step.next.f - step.reference <= condition.constant(step) * share * step.predicted


INSIDE = Contract("every evaluated point is in the box", _stays_inside)


def projected_lemmas(search: Search) -> Iterator[Guarantee]:
    """Those that hold with this search."""
    yield INSIDE
    yield Contract("x₊ = P(x + γ(t)), and an active variable equals its bound exactly", _lands_on_the_bound)
    yield Contract("the projected gradient is zero exactly where the KKT conditions hold", _vanishes_where_optimal)
    yield Contract("line.slope0 is the one-sided derivative of f along the projected path", _starts_with_its_slope)
    for known in declared_by(search):
        if isinstance(known, SufficientDecrease) and not known.premises:
            words = "f₊ − R ≤ c · predicted(t) · gᵀs / gᵀγ(t), with the search's c"
            yield Contract(words, partial(_decreases, known))


def projected_entries(search: Search) -> list[Entry]:
    return [Entry(BOUNDS, known) for known in projected_lemmas(search)]
