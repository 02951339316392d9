"""The entries of a Hessian on a known pattern, from one product for each colour, and one more to check them."""

import math

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.kernels.graphs import Indices
from optframe.objective.section import TINY
from optframe.objective.sparsity.pattern import Pattern
from optframe.objective.sparsity.probing import Probe
from optframe.objective.sparsity.scales import Scales, relative_error

_TAKES = 8  # of one Hessian, while its steps prove wrong: enough for a size to grow through 30 decades
_ROUNDINGS = 16.0  # that the terms of an entry of g may suffer in a check


@attrs.frozen(eq=False)
class Estimate:
    """A symmetric matrix on a pattern, and what its check showed."""

    values: Vector
    suspects: Indices  # the rows that the random product contradicts, the worse ones sooner
    settled: bool  # whether the first steps that were tried would do


def estimate(pattern: Pattern, probe: Probe, scales: Scales) -> Estimate:
    """The Hessian at the probe's point. The scales learn from it, and it is taken again if they were far off."""
    random, takes, again = np.random.default_rng(probe.evaluator.njev), 0, True
    while again and takes < _TAKES:
        steps = probe.steps(scales.steps())
        readings = _read(pattern, probe, steps)
        terms = np.abs(probe.g) + pattern.matrix(np.abs(readings)) @ (np.abs(probe.x) + np.abs(steps))

        # An entry that the pattern lacks was booked to another column of its colour, or lost. Steps in other
        # proportions show that.
        v = probe.exact(random.uniform(0.1, 1.0, steps.size) * steps)
        measured = probe.product(v)
        mismatch = np.abs(measured - pattern.matrix(readings) @ v)
        whole = np.abs(measured) + pattern.matrix(np.abs(readings)) @ np.abs(v)

        again = scales.grow(terms, pattern.matrix(readings).diagonal(), probe)
        again = again or scales.answer(relative_error(mismatch, whole, probe, steps), probe)
        takes += 1
    excess = mismatch / (math.sqrt(scales.accuracy) * whole + _ROUNDINGS * scales.precision * terms)
    suspects = np.flatnonzero(excess > 1.0)
    # Chance has a say, lest rows that are merely rough hide a wrong one for the whole run.
    suspects = suspects[np.argsort(-excess[suspects] * random.random(suspects.size))]
    return Estimate(_symmetric(pattern, readings, terms * np.abs(steps)), suspects, takes == 1)


def _read(pattern: Pattern, probe: Probe, steps: Vector) -> Vector:
    """Each entry (i, j), from the change in g_i when the variables of j's colour move."""
    rows, columns, colouring = pattern.rows, pattern.columns, pattern.colouring
    readings = np.zeros(columns.size)
    for colour, entries in enumerate(pattern.by_colour):
        v = np.where(colouring.colours == colour, steps, 0.0)
        if v.any():
            moved = entries[steps[columns[entries]] != 0.0]
            readings[moved] = probe.product(v)[rows[moved]] / steps[columns[moved]]
    mixed = colouring.hubs[rows] & ~colouring.hubs[columns]
    readings[mixed] = readings[pattern.mirror[mixed]]
    return readings


def _symmetric(pattern: Pattern, readings: Vector, noise: Vector) -> Vector:
    """The mean of each entry's two readings, of which the one from row i has an error in proportion to `noise[i]`."""
    here, there = noise[pattern.rows] + TINY, noise[pattern.columns] + TINY
    weighted = readings * (there / (here + there))
    return np.asarray(weighted + weighted[pattern.mirror])
