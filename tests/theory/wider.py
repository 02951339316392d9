"""True methods that use the wider contracts, and directions that do not go downhill."""

import math

import attrs
import numpy as np

from optframe import guarantees as g
from optframe.contracts import Capability, Direction, Memory, Path, Search, State, Stop
from optframe.paths import Ray, RayDirection


@attrs.frozen
class Uphill(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(point.g, point)


@attrs.frozen
class UphillFromTheStart(Uphill):
    def restart(self, state, point):
        return state.path.aim(point.g, point)


@attrs.frozen
class NotANumber(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(math.nan * point.g, point)


@attrs.frozen
class Infinite(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(np.copysign(math.inf, -point.g), point)


@attrs.frozen
class Still(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(0.0 * point.g, point)


@attrs.frozen
class UphillAtEveryFifth(RayDirection):
    def start(self, n):
        return State(path=Ray(np.zeros(n)), count=0)

    def propose(self, state, point, previous):
        state.count += 1
        return state.path.aim(point.g if state.count % 5 == 0 else -point.g, point)


@attrs.frozen
class DeclaredUphill(UphillFromTheStart):
    descends = False


@attrs.frozen
class DeclaredAfterTheStart(Uphill):
    descends = False


@attrs.frozen
class HeavyBall(RayDirection):
    descends = False

    def propose(self, state, point, previous):
        return state.path.aim(0.9 * (point.x - previous.x) - 0.05 * point.g, point, scaled=True)


@attrs.frozen
class DFP(Direction):
    """As in the tutorial: it goes downhill only while sᵀy > 0."""

    needs = frozenset({Capability.CURVATURE})

    def start(self, n):
        return State(path=Ray(np.zeros(n)), H=np.eye(n))

    def restart(self, state, point):
        state.H = np.eye(point.x.size)
        return state.path.downhill(point)

    def propose(self, state, point, previous):
        s, y = point.x - previous.x, point.g - previous.g
        hy = state.H @ y
        state.H = state.H + np.outer(s, s) / (s @ y) - np.outer(hy, hy) / (y @ hy)
        return state.path.aim(-state.H @ point.g, point, scaled=True)


@attrs.frozen
class BoundedDFP(DFP):
    """A Wolfe search may stop at the end of its path, with sᵀy < 0."""

    def start(self, n):
        return State(path=Ray(np.zeros(n), end=1.0), H=np.eye(n))


@attrs.frozen
class SR1(RayDirection):
    """Learns from refused trials too, and falls back on −g where its model does not go down."""

    def start(self, n):
        return State(path=Ray(np.zeros(n)), H=np.eye(n))

    def propose(self, state, point, previous):
        self.learn(state, point.x - previous.x, point.g - previous.g)
        return self.aim(state, point)

    def refused(self, state, trial, point):
        self.learn(state, trial.x - point.x, trial.g - point.g)
        self.aim(state, point)

    def learn(self, state, s, y):
        r = s - state.H @ y
        if abs(r @ y) > 1e-8 * np.linalg.norm(r) * np.linalg.norm(y):
            state.H = state.H + np.outer(r, r) / (r @ y)

    def aim(self, state, point):
        path = state.path.aim(-state.H @ point.g, point, scaled=True)
        return path if path.slope < 0.0 else path.downhill(point)


@attrs.frozen
class UphillAfterRefusal(SR1):
    def refused(self, state, trial, point):
        state.path.aim(point.g, point)


@attrs.frozen
class TrustRegion(Search):
    def start(self):
        return State(radius=1.0)

    def run(self, state, line):
        while line.probe(t := min(line.within(state.radius), line.first)):
            if line.decreases(t, 0.1):
                state.radius = 2.0 * line.length()
                return True
            state.radius = 0.25 * line.length()
            line.refuse()
        return False

    def guarantees(self):
        yield g.SufficientDecrease(0.1)


@attrs.define(eq=False)
class Parabola(Path):
    """γ(t) = t² s + t d."""

    s: np.ndarray
    d: np.ndarray
    bend: float = 0.0  # gᵀs + ½ dᵀB d

    def at(self, t, origin):
        return 1.0, t * t * self.s + t * self.d, 1.0, 2.0 * t * self.s + self.d

    def predicted(self, t):
        return t * t * self.bend


@attrs.frozen
class MoreSorensen(Direction):
    """s = −g, and d is a direction of negative curvature, or zero if there is none."""

    needs = frozenset({Capability.HESSIAN})

    def start(self, n):
        return State(path=Parabola(np.zeros(n), np.zeros(n)))

    def restart(self, state, point):
        path, (values, vectors) = state.path, point.hessian().spectrum(point.g)
        least = min(values[0], 0.0)
        path.s, path.d = -point.g, math.copysign(math.sqrt(-least), -(vectors[0] @ point.g)) * vectors[0]
        path.slope, path.dd = min(path.d @ point.g, 0.0), path.d @ path.d
        path.bend, path.scaled = -point.gg - 0.5 * least * least, True
        return path

    def propose(self, state, point, previous):
        return self.restart(state, point)


@attrs.frozen
class SecondOrder(Stop):
    def holds(self, progress):
        point = progress.point
        return point.gmax < 1e-6 and point.hessian().spectrum(point.g)[0][0] >= 0.0


@attrs.frozen
class SecondChance(Memory):
    """A first trial is held to the first value, until one is refused; later trials are held to f."""

    def start(self):
        return State(reference=math.inf, f=0.0)

    def update(self, state, point):
        state.f = point.f
        if point.trials != 1:
            state.reference = min(state.reference, point.f + abs(point.f))
        return max(state.reference, point.f)

    def after_refusal(self, state, reference):
        return state.f

    def guarantees(self):
        yield g.ReferenceNeverRises()
        later = g.When("a later trial", lambda step: len(step.trials) > 1)
        yield g.NoMemory(given=later)


@attrs.frozen
class Lenient(Memory):
    """A later trial may let f rise."""

    rise: float = 1.0

    def update(self, state, point):
        return point.f

    def after_refusal(self, state, reference):
        return reference + self.rise * abs(reference)
