"""The strategies that `optframe.theory.generators` makes public."""

import inspect
import math
from typing import Any

import attrs
from hypothesis import reject
from hypothesis import strategies as st

from optframe.parameters import DOMAIN, Interval, parameters_of
from optframe.registry import Registry
from optframe.theory.runs._families import Boxed, Family, LogSumExp, Quadratic, Ripples
from optframe.theory.runs._histories import History, Visit

_SIZES = st.integers(1, 5)


def _round(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def _magnitudes(low: float, high: float) -> st.SearchStrategy[float]:
    """From 10**low to 10**high, in ten steps a decade."""
    return st.integers(round(10 * low), round(10 * high)).map(lambda k: _round(10.0 ** (k / 10)))


_ENTRIES = st.integers(-30, 30).map(lambda k: k / 10)
_MODERATE, _SCALES, _STEPS = _magnitudes(-1, 1), _magnitudes(-3, 3), _magnitudes(-3, 1)
# Where a bound lies, as a part of the start. The functions are least near 0, and a step may overshoot that.
_AHEAD = st.sampled_from([0.1, 0.3, 0.7, 0.03, 0.0, -0.01, -0.1, -0.3, -1.0])


def _entries(draw: st.DrawFn, n: int) -> list[float]:
    return [draw(_ENTRIES) for _ in range(n)]


def _vector(draw: st.DrawFn, n: int, sizes: st.SearchStrategy[float]) -> tuple[float, ...]:
    """Not zero, and the first axis when shrunk."""
    size, (first, *rest) = draw(sizes), _entries(draw, n)
    return tuple(_round(size * entry) for entry in (first or 1.0, *rest))


def _mirror(draw: st.DrawFn, n: int) -> tuple[float, ...]:
    return tuple(_entries(draw, n)) if n > 1 and draw(st.booleans()) else ()


@st.composite
def quadratics(draw: st.DrawFn, condition: float | None = None, n: int | None = None) -> Quadratic:
    """Strongly convex quadratics with this condition number; by default, any up to a million."""
    if condition is not None and not (1.0 <= condition < math.inf and (n != 1 or condition == 1.0)):
        raise ValueError(f"the condition number must be finite and at least 1, and 1 if n = 1; not {condition}")
    n = n or draw(_SIZES if condition is None else st.integers(2, 5))
    least, ratio = draw(_SCALES), condition or draw(_magnitudes(0, 2) | _magnitudes(0, 6))
    between = [min(_round(ratio ** (draw(st.integers(0, 20)) / 20)), ratio) for _ in range(n - 2)]
    eigenvalues = [_round(least * factor, 15) for factor in (1.0, *between, ratio)[:n]]
    return Quadratic(_vector(draw, n, _MODERATE), eigenvalues, _mirror(draw, n))


@st.composite
def indefinite(draw: st.DrawFn, n: int | None = None) -> Quadratic:
    """Quadratics with a negative eigenvalue, and others of any sign or zero. They are unbounded below."""
    n = n or draw(_SIZES)
    first, *rest = _vector(draw, n, _SCALES)
    return Quadratic(_vector(draw, n, _MODERATE), (*rest, -abs(first)), _mirror(draw, n))


def _ridged(draw: st.DrawFn, n: int | None) -> tuple[Any, ...]:
    n = n or draw(_SIZES)
    rows = [_vector(draw, n, _MODERATE) for _ in range(draw(st.integers(1, 4)))]
    height = draw(_SCALES)
    return _vector(draw, n, _MODERATE), rows, _round(height * draw(st.just(0.0) | _STEPS)), height


@st.composite
def log_sum_exps(draw: st.DrawFn, n: int | None = None) -> LogSumExp:
    """Convex functions that are far from quadratic; strongly convex if they have a ridge."""
    return LogSumExp(*_ridged(draw, n))


@st.composite
def ripples(draw: st.DrawFn, n: int | None = None) -> Ripples:
    """Smooth functions that are bounded below and, unless the ridge is steep, not convex."""
    return Ripples(*_ridged(draw, n))


def problems(n: int | None = None) -> st.SearchStrategy[Family]:
    """All four families, in n variables; by default, in one to five."""
    return st.one_of(quadratics(n=n), log_sum_exps(n), ripples(n), indefinite(n))


@st.composite
def boxes(draw: st.DrawFn, functions: st.SearchStrategy[Family] | None = None) -> Boxed:
    """Functions in boxes that a run soon meets. A variable has no bound, one or two, or is fixed."""
    function = draw(problems() if functions is None else functions)
    sides = []
    for entry in function.start:
        unit = entry or 1.0
        ahead = _round(unit * draw(_AHEAD))
        behind = draw(st.sampled_from([unit * math.inf, entry, 2.0 * unit, _round(0.8 * unit), ahead]))
        sides.append(sorted(draw(st.sampled_from([*[(ahead, behind)] * 4, (-unit * math.inf, behind)]))))
    return Boxed(function, *zip(*sides, strict=True))


@st.composite
def _visits(draw: st.DrawFn, n: int, hessians: bool) -> Visit:
    gradient, step, drop = _vector(draw, n, _SCALES), draw(_STEPS), draw(_SCALES)
    if hessians:
        return Visit(gradient, step, drop, _vector(draw, n, _SCALES), _mirror(draw, n))
    return Visit(gradient, step, drop)


@st.composite
def histories(draw: st.DrawFn, n: int | None = None, hessians: bool = False) -> History:
    """Arbitrary steps, gradients and, if asked, symmetric Hessians. Values fall below the reference."""
    visits = draw(st.lists(_visits(n or draw(_SIZES), hessians), min_size=2, max_size=8))
    return History(visits)


@st.composite
def parts(draw: st.DrawFn, /, kind: type, **fixed: Any) -> Any:
    """Instances of a part's class. Each field made with `optframe.parameters` varies, unless it is fixed."""
    values = dict(fixed)
    for field in parameters_of(kind):
        if field.alias in fixed:
            continue
        domain, required = field.metadata.get(DOMAIN), field.default is attrs.NOTHING
        if domain is None and required:
            raise TypeError(f"{kind.__name__}: nothing says which values {field.alias} takes; give an instance")
        if domain is not None and (required or isinstance(domain, Registry) or draw(st.booleans())):
            values[str(field.alias)] = draw(_values(domain, field.default))
    try:
        return kind(**values)
    except ValueError:  # Parameters may also constrain each other.
        if values == fixed:
            raise
        reject()


def _values(domain: Any, default: Any) -> st.SearchStrategy[Any]:
    if isinstance(domain, Registry):
        known = [domain.find(name) for name in domain.names() if domain.is_built_in(name)]
        return st.one_of([parts(item) if inspect.isclass(item) else st.just(item) for item in known])
    if not isinstance(domain, Interval):
        return st.booleans()
    low, high = domain.low, domain.high
    if domain.whole:
        return st.integers(int(low), int(min(high, low + 6)))
    if math.isfinite(high - low):
        twentieths = st.integers(0 if low in domain else 1, 20 if high in domain else 19)
        return twentieths.map(lambda k: _round(low + (high - low) * k / 20, 12)).filter(domain.__contains__)
    anchor, sign = (high, -1.0) if math.isfinite(high) else (low if math.isfinite(low) else 0.0, 1.0)
    usual = abs(default - anchor) if isinstance(default, int | float) and math.isfinite(default) else 0.0
    return _magnitudes(-2, 2).map(lambda size: anchor + sign * _round(size * (usual or 1.0)))
