import pytest

from optframe.cli.advice import with_flags


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("Raise maxfev, or give gtol.", "Raise --maxfev, or give --gtol."),
        ("jac='cs' is not available with compiled=True", "--jac cs is not available with --compiled"),
        ("To go on: raise maxls; or leave gtol out", "To go on: leave --gtol out"),
        ("the method's maxiter isn't enough", "the method's --maxiter isn't enough"),
    ],
)
def test_keywords_become_flags(message, reworded):
    assert with_flags(message) == reworded


@pytest.mark.parametrize("message", ["no file 'my jac'", "in jac.py: runs/gtol", "give --hess", "a method with bounds"])
def test_other_words_stay(message):
    assert with_flags(message) == message
