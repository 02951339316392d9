"""Each entry of the table of substitutes, against its original: on numbers, NaN, infinities, truths and shared arrays.

A substitute may refuse its arguments. Otherwise it must give the same value, of the same sort, leave its arguments as
the original does, and share memory with the same ones.
"""

import itertools
import math
import random
import warnings
from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import pytest

from optframe._support.objects import is_shared
from optframe.guarantees import Rounded
from optframe.theory.proof import _agreement
from optframe.theory.proof._arrays import DIMENSION, Array, Atom, Table, Vec
from optframe.theory.proof._branches import following
from optframe.theory.proof._conditions import Condition
from optframe.theory.proof._culprit import Guided
from optframe.theory.proof._library import SUBSTITUTES
from optframe.theory.proof._objective import Hessian, Matrix, Objective
from optframe.theory.proof._polynomials import Variable
from optframe.theory.proof._terms import Term, ZeroDimensional, is_truth, symbol
from optframe.theory.proof._translation import SymbolicTranslation
from optframe.theory.proof._valuation import Differs, Valuation
from optframe.theory.translation._copies import ORIGINAL, name_of
from optframe.theory.translation._refusal import Interruption

A, B, ZERO, K = (symbol(Variable(name, whole=name == "k")) for name in ("a", "b", "zero", "k"))
NUMBERS = {"a": 1.5, "b": -0.75, "zero": 0.0, "k": 2.0, "n": 4.0}
VECTORS = {"u": np.array([1.0, -2.0, 0.5, 3.0]), "v": np.array([0.25, 1.0, -1.0, 2.0])}
MATRIX = np.diag([2.0, -1.0, 3.0, 0.5])
TRANSLATE = SymbolicTranslation()


def twice(*values):
    return 2 * sum(values)


def call(function, *values):
    result = function(*values)
    return list(itertools.islice(result, 9)) if isinstance(result, Iterator | range) else result


# Each argument, real and symbolic. `get` gives another by its name, so that they can share memory.
PLAIN = [
    0.0,
    -2.5,
    0.5,
    1,
    3,
    True,
    math.nan,
    math.inf,
    -math.inf,
    slice(None),
    slice(1, 3),
    "shape",
    "real",
    float,
    twice,
]
ARGUMENTS = {
    repr(value): (lambda get, value=value: value, lambda get, value=value: TRANSLATE(value)) for value in PLAIN
}
ARGUMENTS |= {
    "a": (lambda get: 1.5, lambda get: A),
    "b": (lambda get: np.float64(-0.75), lambda get: B),
    "zero": (lambda get: np.float64(0.0), lambda get: ZERO),
    "k": (lambda get: 2, lambda get: K),
    "n": (lambda get: 4, lambda get: DIMENSION),
    "a > 0": (lambda get: True, lambda get: A > 0),
    "b < 0": (lambda get: np.True_, lambda get: B < 0),
    "b > 0": (lambda get: np.False_, lambda get: B > 0),
    "0-d": (lambda get: np.array(1.5), lambda get: ZeroDimensional(A.numerator)),
    "u": (lambda get: VECTORS["u"].copy(), lambda get: Vec({Atom("u"): symbol(1)})),
    "v": (lambda get: VECTORS["v"].copy(), lambda get: Vec({Atom("v"): symbol(1)})),
    "u[:]": (lambda get: get("u")[:],) * 2,
    "table": (lambda get: np.array([1.5, 2.0, -0.75]), lambda get: Table([A, symbol(2), B])),
    "list": (lambda get: [get("a"), get("b"), 0.5],) * 2,
    "list with NaN": (lambda get: [1.0, math.nan],) * 2,
    "iterator": (lambda get: iter(tuple(get("list"))),) * 2,
    "truths": (lambda get: [get("b < 0"), get("a > 0")],) * 2,
    "variables": (lambda get: {"one": get("u"), "two": get("u"), "three": get("v")},) * 2,
    "B": (lambda get: MATRIX.copy(), lambda get: Matrix(Hessian(Objective(set()), 0, Vec()))),
}
OF_KERNELS = ["a", "b", "0.0", "nan", "u", "v", "u[:]", "u"]


def combinations():
    """All of up to two arguments, and a sample of the longer ones."""
    rng = random.Random(0)
    yield from itertools.chain(*(itertools.product(ARGUMENTS, repeat=count) for count in (1, 2)))
    yield from (tuple(rng.choices(list(ARGUMENTS), k=3)) for _ in range(150))
    yield from ((test, *rng.choices(["a", "b", "1", "inf", "u", "v"], k=2)) for test in ["b < 0", "b > 0", "a"] * 15)
    yield from (tuple(rng.choices(OF_KERNELS, k=count)) for count in (3, 4, 5, 5) for _ in range(60))


COMBINATIONS = list(dict.fromkeys(combinations()))


def made(names, side):
    known = {}

    def get(name):
        if name not in known:
            known[name] = ARGUMENTS[name][side](get)
        return known[name]

    return [get(name) for name in names], known


def on_symbols(original, names, choice):
    """The result, the arguments and the values of the unknowns; or None if it is refused, or obliges a false fact."""
    valuation = Valuation({name: Rounded(value) for name, value in NUMBERS.items()}, dict(VECTORS))
    smt = SimpleNamespace(time_left=lambda: 1.0, may_hold=lambda facts, condition: True)
    branch = Guided(smt, [], [], valuation=valuation, choice=choice)
    excerpt = SimpleNamespace(records=[SimpleNamespace(step=SimpleNamespace(hessian=MATRIX, g=MATRIX[0]))])
    try:
        with following(branch):
            values, known = made(names, 1)
            result = TRANSLATE(call)(TRANSLATE(original), *values)
        for event in branch.trail[0]:
            _agreement.take(event, excerpt, valuation)
    except (Exception, Interruption):
        return None
    return result, known, valuation


def memory_of(array):
    while array.is_a_view:
        array = array._table if isinstance(array, Table) else array._base
    return array


def assert_same(symbolic, real, valuation):
    if isinstance(real, list | tuple) and not isinstance(symbolic, Array):
        for one, other in zip(symbolic, real, strict=True):
            assert_same(one, other, valuation)
    elif isinstance(symbolic, Term | Condition | Array | dict):
        assert is_truth(symbolic) == is_truth(real)
        assert isinstance(symbolic, ZeroDimensional | Array) == isinstance(real, np.ndarray)
        if isinstance(real, dict):  # A key may be an object that each side has made for itself.
            symbolic, real = list(symbolic.values()), list(real.values())
        valuation.match(symbolic, real, "it", binds=False)
    elif isinstance(real, float | Rounded):
        assert not is_truth(symbolic)
        assert float(symbolic) == pytest.approx(float(real), nan_ok=True)
    elif isinstance(real, int | np.generic | np.ndarray | str | None):
        assert (type(symbolic), symbolic) == (type(real), real) or (isinstance(real, np.integer) and symbolic == real)
    else:
        assert type(symbolic) is type(real) or getattr(symbolic, ORIGINAL, None) is real


def compare(original, names):
    """Whether the substitute follows these arguments. It raises if it differs."""
    values, real = made(names, 0)
    try:
        expected = call(getattr(original, "py_func", original), *values)
    except Exception:
        return False  # Such code has no run for a proof to be checked against.
    if (found := on_symbols(original, names, True)) is None:
        return False
    try:
        assert_same(found[0], expected, found[2])
    except (AssertionError, Differs):
        found = on_symbols(original, names, False)  # The other side of a choice, such as the sign of zero.
        assert_same(found[0], expected, found[2])
    result, symbolic, valuation = found
    for name, value in symbolic.items():
        assert_same(value, real[name], valuation)
        if isinstance(value, Array):
            assert value.shared == is_shared(real[name])
            shares = isinstance(result, Array) and memory_of(result) is memory_of(value)
            assert shares == (isinstance(expected, np.ndarray) and np.shares_memory(expected, real[name]))
            assert (result is value) == (expected is real[name])
    return True


def check(original):
    followed, faults = 0, []
    with warnings.catch_warnings(action="ignore"):
        for names in COMBINATIONS:
            try:
                followed += compare(original, names)
            except (AssertionError, Differs, Interruption, TypeError, ValueError) as error:
                faults.append(f"{names}: {error!s:.100}")
    assert not faults
    assert followed


@pytest.mark.parametrize("original", [original for original, _ in SUBSTITUTES], ids=name_of)
def test_a_substitute_refuses_or_agrees(original):
    forms = [original] * (original is not np.ndarray)  # which is there to be tested for, and makes nothing
    forms += [lambda value: isinstance(value, original)] * (original in (float, int, np.float64, np.ndarray))
    for form in forms:
        check(form)


MEMBERS = {
    "copy": lambda array: array.copy(),
    "ravel": lambda array: array.ravel(),
    "dot": lambda array, other: array.dot(other),
    "fill": lambda array, value: array.fill(value),
    "sizes": lambda array: (array.size, array.shape, array.ndim),
    "size": lambda array: array.size,
    "reductions": lambda array: (array.max(), array.min(), array.sum(), array.mean()),
}


@pytest.mark.parametrize("name", MEMBERS)
def test_a_member_of_an_array_refuses_or_agrees(name):
    check(MEMBERS[name])


def test_the_comparison_can_fail(monkeypatch):
    monkeypatch.setitem(TRANSLATE.substitutes, id(np.copy), lambda array: array)
    with pytest.raises(AssertionError):
        check(np.copy)
