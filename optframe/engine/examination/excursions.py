"""What shields a run from the examination's far probes. Compiled functions neither raise nor warn on overflow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import nan
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Vector
from optframe.engine.examination.diagnosis import Diagnosis
from optframe.engine.examination.probe import Probe
from optframe.kernels.entries import relative_size

_FAR = 0.01  # of a variable's size: a probe that goes farther is the examination's own idea, and no step of the run


@attrs.frozen
class _Shielded:
    """The user's functions, where an overflow or a domain error far from the point means that f is not finite."""

    functions: Any
    probe: Probe

    def value(self, x: Vector) -> Any:
        return self._call(self.functions.value, x, lambda: nan)

    def gradient(self, x: Vector) -> Any:
        return self._call(self.functions.gradient, x, lambda: np.full(x.size, nan))

    def both(self, x: Vector) -> Any:
        return self._call(self.functions.both, x, lambda: (nan, np.full(x.size, nan)))

    def complex_value(self, z: Any) -> Any:
        return self._call(self.functions.complex_value, z, lambda: complex(nan, nan))

    def _call(self, function: Callable[[Any], Any], x: Any, outside: Callable[[], Any]) -> Any:
        try:
            return function(x)
        except (ArithmeticError, ValueError, RuntimeWarning):
            centre = self.probe.section.x
            if relative_size(x.real - centre, centre, centre, 1.0) > _FAR:
                return outside()
            raise


@contextmanager
def shielded(diagnosis: Diagnosis) -> Iterator[None]:
    """For the time of one examination."""
    evaluator, functions = diagnosis.evaluator, diagnosis.evaluator.functions
    shield: Any = _Shielded(functions, diagnosis.probe)
    evaluator.functions = shield
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        evaluator.functions = functions
