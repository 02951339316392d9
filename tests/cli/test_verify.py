"""`optframe verify`."""

import textwrap

import pytest

from tests.cli.running import optframe

MINE = """
import attrs
from optframe import guarantees as g
from optframe.paths import RayDirection

@attrs.frozen
class Heavy(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(0.5 * state.path.d - point.g, point)

    def guarantees(self):
        yield g.Descent()

@attrs.frozen
class Climber(RayDirection):
    def propose(self, state, point, previous):
        return state.path.aim(point.g, point)

@attrs.frozen
class Declared(Climber):
    descends = False

uphill = g.Claim("[bold]f rises", lambda step: step.next.f >= step.point.f)
"""


def replayed(out):
    namespace = {}
    exec(textwrap.dedent("\n".join(line for line in out.splitlines() if line.startswith("    "))), namespace)
    return namespace["report"]


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_method_passes():
    code, out, _ = optframe("verify", "cg(beta=hz)", "--examples", 10, "--seed", 3)
    assert code == 0
    assert "10 examples, seed 3" in out
    assert any(line.startswith("passed") and "c = 7/8" in line for line in out.splitlines())


def test_a_conjecture_is_refuted_or_passes():
    code, out, _ = optframe("verify", "cg(beta=hz) + armijo", "--claim", "SufficientDescent(1.01)")
    assert code == 1
    assert not replayed(out).ok
    claims = "--claim", "SufficientDescent(7/8, given=[Convex(), Meets(Backtracks)])", "--claim", "Descent"
    assert optframe("verify", "cg(beta=hz) + armijo", *claims, "--examples", 10).code == 0


def test_a_class_in_a_file_is_refuted_with_code_that_replays_it(mine):
    code, out, _ = optframe("verify", f"{mine}:Heavy", "--examples", 20)
    assert code == 1
    assert [found.statement for found in replayed(out).failures] == ["gᵀd < 0"]


def test_an_uphill_direction_fails_unless_it_declares_itself(mine):
    code, out, _ = optframe("verify", f"{mine}:Climber", "--examples", 10)
    assert code == 1
    assert [found.statement for found in replayed(out).failures] == ["every path goes downhill"]
    code, out, _ = optframe("verify", f"{mine}:Declared", "--examples", 10)
    assert code == 0
    assert "declares descends = False" in out


def test_a_conjecture_in_a_file_is_printed_as_text_and_replays(mine):
    code, out, _ = optframe("verify", "steepest", "--claim", f"{mine}:uphill")
    assert code == 1
    assert "[bold]f rises" in out
    assert not replayed(out).ok


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["wly"], "did you mean 'wyl'"),
        (["strict"], "is a recovery policy"),
        (["missing.py:Class"], "there is no file"),
        (["cg", "--examples", 0], "examples must be"),
        (["cg", "--claim", "Decsent()"], "did you mean 'Descent'"),
        (["cg", "--claim", "SufficientDescent('a')"], "c must be a finite number"),
        (["cg", "--claim", "Convex()"], "takes a guarantee"),
        (["cg", "--claim", "Descent("], "takes a call"),
        (["cg", "--claim", "Descent().check(1)"], "takes a call"),
    ],
)
def test_bad_input_is_an_error(arguments, message):
    code, _, err = optframe("verify", *arguments)
    assert code == 2
    assert message in err
