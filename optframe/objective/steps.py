"""Difference steps that the caller chose."""

import math
from typing import Any

import attrs
import numpy as np

from optframe.compat.bounds import spread
from optframe.contracts import Vector
from optframe.objective.evaluator import DOUBLE


@attrs.frozen(eq=False)
class ChosenSteps:
    """The step in x_i is `factors[i]` times |x_i|, where |x_i| counts as at least `least` and at most `most`."""

    factors: Vector  # empty if the caller chose none
    least: float
    most: float
    lasting: bool = False  # they also serve the sharper formulas, and not only the one that the caller asked for

    @classmethod
    def absolute(cls, steps: Any, shape: tuple[int, ...]) -> "ChosenSteps":
        """SciPy's `eps`."""
        return cls(spread(np.array(steps, np.float64), shape, "eps"), 1.0, 1.0)

    @classmethod
    def relative(cls, steps: Any, shape: tuple[int, ...]) -> "ChosenSteps":
        """SciPy's `finite_diff_rel_step`."""
        return cls(spread(np.array(steps, np.float64), shape, "finite_diff_rel_step"), 0.0, math.inf)

    @classmethod
    def of_older_run(cls, step: float, shape: tuple[int, ...]) -> "ChosenSteps":
        """h · max(1, |x_i|), which both options meant to the runs in checkpoints of formats 1 and 2."""
        return cls(np.full(math.prod(shape), max(step, DOUBLE)), 1.0, math.inf, lasting=True)

    def at(self, i: int, x: float) -> float:
        """The step in variable i from x. Zero if none was chosen, or if it is too short to move x."""
        if not self.factors.size:
            return 0.0
        step = float(self.factors[i]) * min(max(abs(x), self.least), self.most)
        return step if x + step > x else 0.0


NONE_CHOSEN = ChosenSteps(np.zeros(0), 0.0, 0.0)
