import pytest


@pytest.fixture
def unshrunk(monkeypatch):
    """For a test that wants a counterexample but not a small one. Shrinking costs more than finding it."""
    for name in ("_SHRINKS", "_SHORTER"):
        monkeypatch.setattr(f"optframe.theory.sampling._hunt.{name}", 1)


@pytest.fixture
def no_edges(monkeypatch):
    """Generated examples alone. The runs at the edges, which `test_edges` is about, more than double the cost."""
    for name in ("try_edges", "descend"):
        monkeypatch.setattr(f"optframe.theory.sampling._adversary.Adversary.{name}", lambda adversary, runs: None)
