import pytest


@pytest.fixture
def unshrunk(monkeypatch):
    """For a test that wants a counterexample but not a small one. Shrinking costs more than finding it."""
    for name in ("_SHRINKS", "_SHORTER"):
        monkeypatch.setattr(f"optframe.theory._hunt.{name}", 1)
