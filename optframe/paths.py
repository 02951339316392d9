"""Straight paths, which serve most directions, and the base of a curve that is worked out on demand."""

import math
from typing import Any

import attrs
import numpy as np

from optframe.contracts import Capability, Direction, Path, Point, State, Vector
from optframe.kernels.vectors import LengthError, dot, mix


@attrs.define(eq=False)
class Ray(Path):
    """γ(t) = t d."""

    d: Vector  # the direction

    def at(self, t: float, origin: Point) -> tuple[float, Vector, float, Vector]:
        return t, self.d, 1.0, self.d

    def aim(self, d: Vector, origin: Point, scaled: bool = False) -> "Ray":
        """Point along d. Say `scaled` if x + d is itself a good guess, as it is for a Newton step."""
        entries = np.asarray(d, np.float64).ravel()
        if entries.size != origin.g.size:
            raise LengthError("a direction aimed its ray along a vector whose length is not that of x")
        self.slope = dot(origin.g, entries)
        self.dd = mix(1.0, entries, 0.0, entries, self.d)[1]
        self.scaled = scaled
        return self

    def downhill(self, origin: Point) -> "Ray":
        """Point along −g."""
        self.slope, self.dd = mix(-1.0, origin.g, 0.0, origin.g, self.d)
        self.scaled = False
        return self


@attrs.define(eq=False)
class Downhill(Path):
    """γ(t) = −t g, without a vector of its own."""

    def at(self, t: float, origin: Point) -> tuple[float, Vector, float, Vector]:
        return -t, origin.g, -1.0, origin.g

    def aim(self, origin: Point, first: float) -> "Downhill":
        """Leave `origin`, suggesting the step `first` if it is positive and finite."""
        self.slope, self.dd = -origin.gg, origin.gg
        self.scaled = 0.0 < first < math.inf
        self.first = first if self.scaled else 1.0
        return self


@attrs.define(eq=False)
class AnchoredPath(Path):
    """A path that keeps the point it leaves, to ask for the Hessian there whenever it needs it.

    Its run evaluates the Hessian once at a point, however often that is.
    """

    origin: Point = attrs.field(default=None, kw_only=True)


class RayDirection(Direction):
    """A direction that starts and restarts along −g, so that a subclass need only write `propose`."""

    __slots__ = ()

    def start(self, n: int) -> Any:
        return State(path=Ray(np.zeros(n)))

    def restart(self, state: Any, point: Point) -> Path:
        path: Ray = state.path
        return path.downhill(point)


class DownhillDirection(Direction):
    """A direction that always goes along −g, so that a subclass need only say how far, in `propose`."""

    __slots__ = ()

    @property
    def offers(self) -> frozenset[Capability]:
        return frozenset({Capability.LOOK_AHEAD})

    def start(self, n: int) -> Any:
        return State(path=Downhill())

    def restart(self, state: Any, point: Point) -> Path:
        path: Downhill = state.path
        return path.aim(point, 0.0)

    def look_ahead(self, state: Any, point: Point, previous: Point) -> float:
        return -point.gg
