"""Random directions, memory policies and claims, and a judge of each verdict that uses nothing but runs on numbers.

`python -m benchmarks.fuzz` puts thousands of them to `prove`, and the tests a few.
"""

import linecache
import math
import random
import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import attrs
import numpy as np

import optframe as of
from optframe import guarantees as g
from optframe.contracts import Memory, Point, State
from optframe.kernels.vectors import accumulate, dot, mix, scale, turn
from optframe.paths import Ray, RayDirection
from optframe.theory import Verdict
from optframe.theory.runs._trial import Trial

HUNT = "optframe.theory.sampling._hunt"
NAMES = {
    one.__name__: one for one in (attrs, math, Memory, State, Ray, RayDirection, accumulate, dot, mix, scale, turn)
}

# A symbol in angle brackets is replaced by one of its rules. The first list of each holds those that end the recursion.
GRAMMAR = {
    "number": (
        "p.gg|p.gy|p.sy|p.yy|p.ss|p.slope|p.t|p.df|p.f|p.gmax|p.trials|p.g.size|state.a|state.k|self.w|0|1|0.5|-2.0",
        "(<number> + <number>)|(<number> - <number>)|(<number> * <number>)|(<number> / <positive>)|abs(<number>)"
        "|(p.g @ <vector>)|np.dot(<vector>, p.g)|dot(p.g, <vector>)|max(<number>, <number>)|float(<number>)|<small>"
        "|np.minimum(<number>, <number>)|np.sum([<number>, <number>])|state.ring.max()|state.ring[state.k % 2]"
        "|(<number>) ** 2|math.fabs(<number>)|np.float64(<number>)|np.mean(state.ring)|(<number> / <number>)",
    ),
    "positive": (
        "p.gg|2.0|self.w|math.sqrt(p.gg)|np.linalg.norm(p.g)|len(p.g)",
        "(1 + abs(<number>))|math.hypot(1, <number>)",
    ),
    "small": (
        "0|1|0.5|0.25|1.5|-0.5|self.w|state.a",
        "(<small> if <truth> else <small>)|np.clip(<number>, <small>, 2)|min(max(<number>, 0.25), 1)|np.sign(<number>)"
        "|np.where(<truth>, <small>, <small>)|(<small> * <truth>)|(<truth> + <small>)|(1.5 - 1.0 * (<truth> + <truth>))"
        "|math.copysign(<small>, <number>)|np.maximum(<small>, <odd>)|min(<odd>, <small>)"
        "|max(<small>, <odd>)|(1 / <odd>)"
        "|(<small> * <small>)|(<small> + <small>)|abs(<small>)|int(<truth>)|sum([<truth>, <truth>])|(state.k % 2)"
        "|np.max([<small>, <small>])|sorted([<small>, <small>])[1]|(<truth> and <small> or <small>)",
    ),
    "odd": ("math.inf|-math.inf|math.nan|True|0|state.last", "<small>"),
    "truth": (
        "(p.gy > 0)|(p.sy <= 0)|(p.g @ p.x > 0)|state.flag|p.saddle|p.by_products|p.clipped"
        "|(p.trials > 1)|True|np.False_",
        "(<number> < <number>)|(<number> >= <number>)|(<small> == <small>)|(<small> != <small>)|(0 < <number> <= 1)"
        "|(<truth> and <truth>)|(<truth> or <truth>)|(not <truth>)|(<truth> & <truth>)"
        "|(<truth> ^ <truth>)|bool(~<truth>)"
        "|(<truth> == <truth>)|np.isfinite(<odd>)|math.isnan(<odd>)|(<number> < <odd>)|any([<truth>, <truth>])",
    ),
    "vector": ("state.path.d|state.v|p.g", "(<small> * <vector>)|(<vector> - p.g)|np.where(<truth>, <vector>, p.g)"),
    "alias": ("d|d[:]|d.copy()|d.ravel()|np.asarray(d)|np.array(d)|np.copy(d)|(1 * d)|np.where(<truth>, d, -p.g)", ""),
    "change": (
        "e = <alias>; e *= <small>|e = <alias>; e -= <small> * p.g|e = <alias>; e[:] = -p.g|accumulate(<small>, p.g, d)"
        "|state.v = d; state.v *= <small>|v = <vector>; d += <small> * (v - p.g @ v / p.gg * p.g)"
        "|turn(-1.0, p.g, <small>, d)"
        "|v = state.v; state.v = d; np.copyto(v, p.g)|scale(<small>, d.copy(), d)"
        "|d = d + <small> * p.gy / q.gg * <vector>"
        "|c = np.where(<truth>, 1.0, 0.5); b = c; b *= <small>; d *= c|d = -p.g if p.g @ d > -0.25 * p.gg else d",
        "",
    ),
    "keep": (
        "state.a = float(<small>)|state.k += 1|state.flag = <truth>|state.last = <odd>"
        "|state.ring[state.k % 2] = <number>"
        "|state.a = float(min(max(<number>, 0), 1))|pass|pass",
        "",
    ),
    "reference": (
        "max(p.f, state.old)|p.f + <small> * (state.old - p.f)|p.f + <small>|p.f + abs(<number>)|np.maximum(p.f, <odd>)"
        "|(p.f if <truth> else state.old)|min(state.old, p.f + <small>)|np.clip(<number>, p.f, state.old)"
        "|max(p.f, min(state.old, state.ring.max()))|np.mean([p.f, state.old])",
        "",
    ),
}
START = "a=0.5, k=0, flag=False, last={last}, ring=np.zeros(2)"
DIRECTION = """
@attrs.frozen
class Subject(RayDirection):
    w: float = 0.75

    def start(self, n):
        return State(path=Ray(np.zeros(n)), v=np.zeros(n), {start})

    def propose(self, state, p, q):
        d = -float(<small>) * p.g
        <change>
        <keep>
        return state.path.aim(d, p)
"""
MEMORY = """
@attrs.frozen
class Subject(Memory):
    w: float = 0.75

    def start(self):
        return State(old=math.inf, {start})

    def update(self, state, p):
        state.old = float(p.f if state.old == math.inf else <reference>)
        <keep>
        return state.old
"""
# The two sides of a claim. They read the same from an `Iteration` and from the judge's plain numbers.
SIDES = {
    DIRECTION: [
        *(("s.slope", relation, f"-{c} * s.gg") for relation in ("<=", "<=", ">=") for c in (0.0, 0.25, 1, 3)),
        *(("s.slope", relation, right) for relation in ("<", "!=") for right in ("0.0", "s.gg")),
        *(("s.slope", "==", "-s.gg"), ("s.dnorm**2", "<=", "9 * s.gg"), ("g.rounded(s.state.a)", ">=", "0")),
    ],
    MEMORY: [("s.first_reference", ">=", "s.point.f"), ("s.first_reference", "<=", "s.previous.first_reference")] * 2
    + [("s.first_reference", "==", "s.point.f")],
}
FORMS = ("{0} {1} {2}", "{0} {1} {2}", "not not {0} {1} {2}", "-math.inf < {0} {1} {2}", "s.gg > 0 and {0} {1} {2}")


class Program(NamedTuple):
    source: str
    subject: Any
    claim: g.Guarantee
    sides: Any  # from an iteration to the two sides
    relation: str


def expanded(text, rng, depth):
    while "<" in text and (symbol := next((name for name in GRAMMAR if f"<{name}>" in text), None)):
        plain, deeper = GRAMMAR[symbol]
        rules = (deeper if deeper and depth > 0 and rng.random() < 0.6 else plain).split("|")
        text = text.replace(f"<{symbol}>", expanded(rng.choice(rules), rng, depth - bool(deeper)), 1)
    return text


def program(seed):
    rng = random.Random(seed)
    template = DIRECTION if rng.random() < 0.75 else MEMORY
    start = START.format(last=rng.choice(["math.inf", "math.nan", "1.0"]))
    source = expanded(template.format(start=start), rng, 2)
    if template is MEMORY:
        source = source.replace("state.path.d", "p.x").replace("state.v", "p.g")
    left, relation, right = rng.choice(SIDES[template])
    source += f"\ndef test(s):\n    return {rng.choice(FORMS).format(left, relation, right)}\n"
    source += f"\ndef sides(s):\n    return float({left}), float({right})\n"
    name, namespace = f"program{seed}.py", {**NAMES, "np": np, "g": g, "__name__": __name__}
    linecache.cache[name] = len(source), None, source.splitlines(True), name
    exec(compile(source, name, "exec"), namespace)
    claim = g.Claim(f"{left} {relation} {right}", namespace["test"])
    return Program(source, namespace["Subject"](), claim, namespace["sides"], relation)


def breaks(case, step, slack):
    """Whether the claim fails by more than this part of its sides. A negative part lets a near tie count as failing."""
    left, right = case.sides(step)
    if math.isnan(left - right):
        return math.isnan(left) or math.isnan(right) or case.relation in ("<", "!=")
    allowed = slack * min(max(abs(left), abs(right), float(step.gnorm * step.dnorm)), 1e300)
    if case.relation in ("==", "!="):
        return abs(left - right) > max(allowed, 0.0) if case.relation == "==" else abs(left - right) <= -allowed
    excess = right - left if case.relation == ">=" else left - right
    return excess >= allowed if case.relation == "<" else excess > max(allowed, 0.0)


def iterations(subject, seed, factor):
    """A run as the contracts describe it, on arbitrary values and gradients. `factor` makes it round differently."""
    rng, memory = np.random.default_rng(seed), isinstance(subject, Memory)
    n, size, by_products = int(rng.integers(1, 6)), factor * 10.0 ** rng.integers(-2, 3), bool(rng.integers(2))
    state, old, step, d, t = subject.start() if memory else subject.start(n), None, None, np.zeros(n), 0.0
    for _ in range(8):
        new = size * rng.normal(size=n) * 10.0 ** rng.uniform(-1, 1)
        f = (step.first_reference if step else rng.normal()) - rng.exponential()
        point = Point(
            old.x + t * d if old else rng.normal(size=n), new, None, f, float(new @ new), float(abs(new).max())
        )
        point.saddle, point.by_products = bool(rng.integers(2)), by_products
        if old:
            s, y, point.trials, point.t, point.df = t * d, new - old.g, int(rng.integers(1, 4)), t, f - old.f
            point.slope, point.ss, point.sy, point.yy, point.gy = map(float, (new @ d, s @ s, s @ y, y @ y, new @ y))
        reference = subject.update(state, point) if memory else f
        for restart in (old is None or rng.random() < 0.1, True):
            path = memory or (subject.restart(state, point) if restart else subject.propose(state, point, old))
            d = -new if memory else path.d.copy()
            fields = {"slope": new @ d, "gg": point.gg, "gnorm": math.sqrt(point.gg), "dnorm": math.sqrt(d @ d)}
            latest = SimpleNamespace(point=point, state=state, first_reference=reference, previous=step, **fields)
            yield latest
            if -math.inf < latest.slope < 0.0:
                break
        old, step, t = point, latest, float(10.0 ** rng.uniform(-2, 1))


def fails_in_numbers(case, seed, factor):
    try:
        return any(breaks(case, step, 1e-6) for step in iterations(case.subject, seed, factor) if is_read(case, step))
    except OverflowError:
        return False
    except Exception:
        return True


def is_read(case, step):
    return step.previous is not None or "previous" not in case.claim.words


def judged(case):
    """The verdict of `prove`, and whether numbers contradict it. Few samples are tried, which leaves more unknown."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        with patch("optframe.theory.proof._prover._SAMPLES", 4), patch.multiple(HUNT, _SHRINKS=1, _SHORTER=1, _EXTRA=1):
            (found,) = of.theory.prove(case.subject, case.claim, timeout=2).outcomes
        if found.verdict is Verdict.PROVED:
            runs = (all(fails_in_numbers(case, seed, 1 + k * 2.0**-40) for k in range(5)) for seed in range(60))
            return found, any(runs)
        if found.verdict is Verdict.REFUTED:
            example = found.counterexample
            steps = Trial(example.subject, example.example, example.iteration + 1).iterations()
            steps = [step for step in steps if step.earlier or "previous" not in case.claim.words]
            return found, not any(breaks(case, step, -1e-12) for step in steps)
    return found, False
