import sys

import pytest

from optframe import problems, registry

MODULE = """
from optframe.problems import Problem

def even(n):
    if n is not None and n % 2:
        raise ValueError("n must be even")
    return Problem("Any name", [1] * (n or 4), lambda x: (x @ x, 2 * x))

pair = even(2)
text = "no problem"
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a package `acme-problems` with the given entry points on the path."""

    def install(**points):
        (tmp_path / "acme_problems.py").write_text(MODULE)
        metadata = tmp_path / "acme_problems-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-problems\nVersion: 1.0\n")
        lines = [f"{name} = acme_problems:{target}" for name, target in points.items()]
        (metadata / "entry_points.txt").write_text("\n".join(["[optframe.problems]", *lines]))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(registry, "PROBLEMS", registry.Registry("problem", "problems"))

    yield install
    sys.modules.pop("acme_problems", None)


def acme(sizes=None):
    return [member for member in problems.members("plugins", sizes) if member[0].startswith("acme")]


def test_plugin_problems_are_found_under_their_registered_names(install):
    install(acme_even="even", acme_pair="pair")
    assert {"acme-even", "acme-pair"} <= set(problems.names())
    problem = problems.get("ACME_even", 6)
    assert (problem.name, problem.title, problem.fun(problem.x0)) == ("acme-even", "Any name", 6)
    assert acme() == [("acme-even", 4), ("acme-pair", 2)]
    assert acme([5, 6, 8]) == [("acme-even", 6), ("acme-even", 8), ("acme-pair", 2)]
    with pytest.raises(ValueError, match="needs n = 2"):
        problems.get("acme-pair", 6)
    with pytest.raises(ValueError, match="did you mean 'acme-pair'"):
        problems.get("acme-pear")


def test_a_plugin_never_replaces_a_built_in(install):
    install(Wood="pair")
    with pytest.warns(UserWarning, match="'wood' from acme-problems"):
        assert problems.get("wood").name == "mgh14"
    with pytest.warns(UserWarning, match="acme-problems"):
        assert "wood" not in problems.names()


@pytest.mark.parametrize("target", ["text", "missing"])
def test_a_broken_plugin_leaves_the_others_working(install, target):
    install(acme_broken=target, acme_pair="pair")
    with pytest.warns(UserWarning, match="'acme-broken' from acme-problems"):
        assert acme() == [("acme-pair", 2)]
