import itertools

import pytest

import optframe as of
from optframe.criteria import Monotone, Window
from optframe.directions import LBFGS, Spectral
from optframe.registry import PRESETS
from optframe.searches import Armijo, Wolfe


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("BFGS", "bfgs"),
        ("L-BFGS-B", "lbfgs"),
        ("CG", "cg"),
        ("Newton-CG", "newton-cg"),
        (" WYL_published", "wyl-published"),
    ],
)
def test_a_name_gives_the_preset_itself(typed, name):
    assert of.get_solver(typed) is PRESETS.find(name)
    assert of.get_solver(f"{typed} + window(2)") == PRESETS.find(name).replace(memory=Window(2))


@pytest.mark.parametrize("n", [None, 2, 10**6])
def test_the_default_depends_on_the_size(n):
    assert of.get_solver(None, n) is of.get_solver("AUTO", n)
    assert of.get_solver("auto + wolfe", n) == of.get_solver(None, n).replace(search=Wolfe())


@pytest.mark.parametrize(("method", "cause"), [(3, "not 3"), (Spectral(), "goes in a Solver"), (["cg"], "must be")])
def test_a_method_of_the_wrong_type(method, cause):
    with pytest.raises(TypeError, match=cause):
        of.get_solver(method)


def test_a_grid_is_the_product_of_its_axes_however_it_is_written():
    presets = [of.get_solver("cg"), of.get_solver("lbfgs")]
    searches, memories = [Armijo(), Wolfe()], [Monotone(), Window(10)]
    expected = [p.replace(search=s, memory=m) for p, s, m in itertools.product(presets, searches, memories)]
    assert of.expand("{cg, lbfgs} + {armijo, wolfe} + {monotone, window(10)}") == expected
    assert of.expand(presets, searches, memories) == expected
    assert of.expand([["cg", "lbfgs"], "{armijo, wolfe}", memories]) == expected


def test_alternatives_nest_and_stand_in_arguments():
    grid = of.expand("{spectral + {armijo(shrink={0.2, 0.5}), wolfe}, gbb}")
    assert grid == [*(of.Solver(Spectral(), s) for s in (Armijo(shrink=0.2), Armijo(), Wolfe())), of.get_solver("gbb")]


def test_a_flat_list_is_one_axis_and_repeats_are_dropped():
    assert of.expand([LBFGS(), "spectral", Spectral()]) == [of.Solver(LBFGS()), of.Solver(Spectral())]


def test_unnamed_parts_with_one_text_stay_distinct():
    assert len(of.expand([of.directions.ConjugateGradient(beta) for beta in (lambda p: 0, lambda p: 1)])) == 2


def test_refused_combinations_are_left_out():
    assert [solver.spec for solver in of.expand("{lbfgs, cg} + lipschitz")] == [of.get_solver("cg + lipschitz").spec]
    grid = of.expand("cg + wolfe({0.1, 0.4}, {0.2, 0.9})")
    assert [solver.search for solver in grid] == [Wolfe(0.1, 0.2), Wolfe(0.1, 0.9), Wolfe(0.4, 0.9)]


@pytest.mark.parametrize(
    ("grid", "error", "cause"),
    [
        ("cg + {armijo, wolf}", of.SpecError, "did you mean 'wolfe'"),
        ("cg + wolfe(curvature={0.5, 2})", of.SpecError, "not 2"),
        ("{lbfgs, bfgs} + lipschitz", of.Incompatible, "LipschitzBounded"),
        ("cg" + " + {a, b, c, d}" * 200, of.SpecError, "10,000 combinations"),
        ([["cg"], []], ValueError, "empty"),
        ([["cg"], [Armijo]], TypeError, "made of texts, parts and solvers"),
        ([["cg"], [of.get_solver("gbb")]], of.SpecError, "none of the parts"),
    ],
    ids=range(7),
)
def test_a_mistake_in_a_grid_is_never_passed_over(grid, error, cause):
    with pytest.raises(error, match=cause):
        of.expand(grid)
