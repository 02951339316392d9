"""Attempts to have something false proved. Each claim here fails in some real run, or has no run to hold in."""

import math
import random
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import optframe as of
from optframe import guarantees as g
from optframe.contracts import Memory, State
from optframe.parameters import real
from optframe.paths import Ray, RayDirection
from tests.theory.finding import why_not

DESCENT = g.SufficientDescent(0.5)


@attrs.frozen
class Scaled(RayDirection):
    """d = −g where `bad(point, previous)` is false, and d = g where it is true."""

    bad: object

    def propose(self, state, point, previous):
        return state.path.aim(point.g if self.bad(point, previous) else -point.g, point)


SEEN, BOX, COUNTS, CALLS, WEIGHTS, MODES = [], SimpleNamespace(k=0), {"k": 0}, 0, np.ones(3), ["a"]


def appends(p, q):
    SEEN.append(1)
    return len(SEEN) > 500


def counts_in_a_namespace(p, q):
    BOX.k += 1
    return BOX.k > 500


def counts_in_a_dictionary(p, q):
    COUNTS["k"] += 1
    return COUNTS["k"] > 500


def counts_in_a_global(p, q):
    global CALLS
    CALLS += 1
    return CALLS > 500


def catches(p, q):
    try:
        return abs(p.g).max() > 1.0
    except Exception:
        return False


def matches(p, q):
    match p.gg:
        case float():
            return True
    return False


TRICKS = {
    "a rare branch": (lambda p, q: p.gg == 17.0 * q.gg and p.f == 3.0, "does not close"),
    "a tiny constant": (lambda p, q: p.gg < 1e-300, "does not close"),
    "a large n": (lambda p, q: p.g.size > 1000, "does not close"),
    "the largest entry": (lambda p, q: p.gmax**2 < 0.01 * p.gg, "does not close"),
    "three dimensions": (lambda p, q: p.gy == p.gg and p.g @ p.x == 0 == q.g @ p.x and p.x @ p.x > 0, "does not close"),
    "a second trial": (lambda p, q: p.trials > 1, "does not close"),
    "equal truths": (lambda p, q: (p.gy > 0) == (p.sy > 0), "does not close"),
    "a truth in a tuple": (lambda p, q: (p.gy > 0) in (True,), "does not close"),
    "a truth as a key": (lambda p, q: {True: 1}.get(p.gy > 0), "does not close"),
    "a list's type": (lambda p, q: MODES == ["a"], "does not close"),
    "an inverted truth": (lambda p, q: ~(p.gg > 0), "`~`"),
    "is": (lambda p, q: (p.gy > 0) is True, "`is`"),
    "a handler": (catches, "`try`"),
    "a pattern": (matches, "pattern"),
    "a type": (lambda p, q: isinstance(p.gg, float), "type"),
    "an array's type": (lambda p, q: isinstance(WEIGHTS, np.ndarray), "ndarray"),
    "an attribute": (lambda p, q: hasattr(p.gg, "real"), "attributes"),
    "a division": (lambda p, q: 0.0 / p.gy > 1.0, "division by zero"),
    "a division that cancels": (lambda p, q: p.gy / p.gy > 1.0, "division by zero"),
    "a root": (lambda p, q: math.sqrt(p.sy) < 0.0, "square root"),
    "a power": (lambda p, q: p.sy**0.5 < 0.0, "square root"),
    "an entry": (lambda p, q: p.g[0] > 0.0, "entries"),
    "a maximum norm": (lambda p, q: np.linalg.norm(p.g, np.inf) ** 2 < p.gg, "cannot follow"),
    "an exponential": (lambda p, q: math.exp(p.gy) > 2.0, "not algebraic"),
    "whole numbers": (lambda p, q: np.full(1, 0).size == 0, "whole numbers"),
    "chance": (lambda p, q: random.random() < 1e-9, "random"),
    "a list": (appends, "changes as it runs"),
    "a namespace": (counts_in_a_namespace, "changes as it runs"),
    "a dictionary": (counts_in_a_dictionary, "changes as it runs"),
    "a global": (counts_in_a_global, "outer variable"),
}


def test_the_direction_of_the_tricks_is_proved_without_one():
    assert why_not(Scaled(lambda p, q: p.gy**2 > p.gg * p.yy), DESCENT) is None


@pytest.mark.parametrize("name", TRICKS)
def test_a_trick_gives_no_proof(name):
    bad, words = TRICKS[name]
    assert words in why_not(Scaled(bad), DESCENT)


@attrs.frozen
class Plain(RayDirection):
    def propose(self, state, point, previous):
        return state.path.downhill(point)


@attrs.frozen
class Late(Plain):
    def start(self, n):
        return State(path=Ray(np.zeros(n)), count=0)

    def propose(self, state, point, previous):
        state.count += 1
        return state.path.aim(point.g if state.count == 10**6 else -point.g, point)


@attrs.frozen
class BadRevision(Plain):
    def revise(self, state, point):
        return state.path.aim(point.g, point)


@attrs.frozen
class BadSecondBeginning(Late):
    def begin(self, state, point):
        return state.path.aim(point.g if state.count else -point.g, point)

    def propose(self, state, point, previous):
        state.count += 1
        return state.path.downhill(point)


@attrs.define(eq=False)
class Counting(Ray):
    calls: int = 0

    def at(self, t, origin):
        self.calls += 1
        return t, self.d, 1.0, self.d


@attrs.frozen
class Spying(Plain):
    def start(self, n):
        return State(path=Counting(np.zeros(n)))

    def propose(self, state, point, previous):
        return state.path.aim(point.g if state.path.calls > 5 else -point.g, point)


@attrs.frozen
class Derived(Plain):
    weight: float = real(0.25, 0, 1)
    rest: float = attrs.field(init=False, default=attrs.Factory(lambda self: 1.0 - self.weight, takes_self=True))

    def propose(self, state, point, previous):
        return state.path.aim(-self.rest * point.g, point)


@attrs.frozen
class Below(Memory):
    def start(self):
        return State(count=0)

    def update(self, state, point):
        return point.f - 1.0


@pytest.mark.parametrize(
    ("subject", "claim", "words"),
    [
        (Late(), DESCENT, "does not close"),
        (BadRevision(), DESCENT, "a restart"),
        (BadSecondBeginning(), DESCENT, "a restart"),
        (Spying(), DESCENT, "as it is searched"),
        (Derived, DESCENT, "depends on the other parameters"),
        (of.Solver(Plain(), "armijo", Below()), g.Claim("", lambda step: step.reference >= step.point.f), "not follow"),
        (Plain(), g.SufficientDescent(1.0 + 2**-52), "does not follow"),
        (Plain(), g.SufficientDescent(1.0, given=g.AnyBox()), "bounds"),
        (Plain(), g.Claim("", lambda step: (step.t > 1.0) != (step.t > 2.0)), "does not follow"),
        (Plain(), g.SufficientDescent(2.0, given=g.When("", lambda step: step.slope.value > 0.0)), "vacuous"),
        (Plain(), g.Claim("", lambda step: False, given=g.When("", lambda s: s.sy > s.snorm * s.ynorm)), "vacuous"),
        (of.Solver(Plain(), "armijo"), g.SufficientDescent(2.0, given=g.Meets(g.Curvature)), "vacuous"),
        (of.Solver(Plain(), "wolfe(curvature=0.5)"), g.Curvature(0.4), "does not follow"),
    ],
)
def test_no_case_is_left_out(subject, claim, words):
    assert words in why_not(subject, claim)


def test_a_false_invariant_proves_nothing():
    assert "invariant" in why_not(Plain(), DESCENT, invariants=(g.SufficientDescent(2.0),))
