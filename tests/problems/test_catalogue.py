import numpy as np
import pytest

from optframe import problems


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Rosenbrock", "mgh01"),
        ("freudenstein-roth", "mgh02"),
        ("WOOD", "mgh14"),
        ("extended_rosenbrock", "mgh21"),
        ("extended-powell", "mgh22"),
        ("penalty-1", "mgh23"),
        ("linear-rank-1", "mgh33"),
        ("TP208", "tp208"),
    ],
)
def test_spellings(typed, name):
    assert problems.get(typed).name == name


@pytest.mark.parametrize(
    ("name", "n", "message"),
    [
        ("rosenbrok", None, "did you mean 'rosenbrock'"),
        ("cube", None, "did you mean 'cutest:CUBE'"),
        ("rosenbrock", 4, "needs n = 2, got n = 4"),
        ("extended-powell", 10, "a multiple of 4"),
        ("watson", 32, "from 2 to 31"),
        ("penalty-2", 10**6, "from 1 to 3,500"),
        ("chebyquad", 10**6, "from 1 to 1,000"),
        ("cutest:CUBE", 3, "needs n = 2"),
        ("trigonometric", 0, "from 1 to"),
        ("trigonometric", 10**12, "to 100,000,000"),
    ],
)
def test_refusals(name, n, message):
    with pytest.raises(ValueError, match=message):
        problems.get(name, n)


@pytest.mark.parametrize(("name", "n"), [(21, None), ("mgh21", 2.5), ("mgh21", "4"), ("mgh23", True)])
def test_wrong_types(name, n):
    with pytest.raises(TypeError, match="must be"):
        problems.get(name, n)


@pytest.mark.parametrize(
    ("name", "count"),
    [("mgh", 35), ("wyl", 35), ("schittkowski", 27), ("Newton_Spectral", 27), ("memory-gradient", 5), ("nist", 54)],
)
def test_sets_hold_what_they_list(name, count):
    identities = [(problem.name, problem.n) for problem in problems.collection(name)]
    assert identities == problems.members(name)
    assert len(set(identities)) == count
    assert set(dict(identities)) <= set(problems.names())


def test_gradient_path_set_is_the_papers_table():
    titles = ["Trigonometric", "Extended Powell", "Penalty 1", "Extended Rosenbrock"]
    expected = [(title, n) for title in titles for n in (100, 1000, 10_000)]
    assert [(problem.title, problem.n) for problem in problems.collection("gradient-path")] == expected


def test_sizes_apply_where_they_are_allowed():
    listed = problems.members("mgh", np.array([6, 40, 6]))
    for name, sizes in {"mgh01": [2], "mgh20": [6], "mgh21": [6, 40], "mgh22": [40]}.items():
        assert [n for member, n in listed if member == name] == sizes
    assert problems.members("gradient-path", [5]) == [("mgh26", 5), ("mgh23", 5)]


def test_bad_sets_and_sizes():
    with pytest.raises(ValueError, match="did you mean 'schittkowski'"):
        problems.collection("shitkowski")
    with pytest.raises(ValueError, match="got n = -4"):
        problems.members("mgh", [10, -4])
    with pytest.raises(TypeError, match="list of integers"):
        problems.members("mgh", 100)
