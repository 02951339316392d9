"""Memory policies, which say what a step must improve on, and stop criteria."""

from optframe.criteria.memories import Average, Monotone, Window
from optframe.criteria.stops import (
    Evaluations,
    GradientNorm,
    Iterations,
    Minimum,
    SmallDecrease,
    SmallStep,
    Stationary,
    TargetValue,
    Time,
)

__all__ = [
    "Average",
    "Evaluations",
    "GradientNorm",
    "Iterations",
    "Minimum",
    "Monotone",
    "SmallDecrease",
    "SmallStep",
    "Stationary",
    "TargetValue",
    "Time",
    "Window",
]
