import threading

import numpy as np
import pytest

from optframe.bench.cases import list_cases
from optframe.problems import Problem
from optframe.registry import PROBLEMS


def bowl(weights, x0=(1.0, 2.0)):
    return Problem("bowl", x0, lambda x: (weights @ x**2, 2 * weights * x))


def digest(problem):
    return list_cases([problem], None)[0].payload.digest


def test_sizes_apply_to_the_problems_that_scale_and_each_comes_once():
    cases = list_cases(["memory-gradient", "extended-rosenbrock", "MGH21", "beale"], [4, 6])
    assert [(case.name, case.n) for case in cases[4:]] == [
        ("mg5", 5),
        ("mgh21", 4),
        ("mgh21", 6),
        ("mgh05", 2),
    ]
    assert cases[6].build().fun([1.0] * 6) == 0


def test_the_digest_follows_a_problems_start_and_data():
    same = digest(bowl(np.ones(2)))
    assert digest(bowl(np.ones(2))) == same
    assert digest(bowl(np.array([1.0, 2.0]))) != same
    assert digest(bowl(np.ones(2), x0=(1.0, 3.0))) != same


def test_a_file_that_is_edited_in_mid_experiment_is_not_run(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("from optframe.problems import Problem\np = Problem('p', [1], lambda x: (x @ x, 2 * x))\n")
    (case,) = list_cases([file], None)
    assert case.build().fun([3]) == 9
    file.write_text(file.read_text().replace("2 *", "3 *"))
    with pytest.raises(ValueError, match="has changed since the experiment began"):
        case.build()


def test_a_problem_that_cannot_travel_is_refused_before_any_run():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to a worker"):
        list_cases([Problem("locked", [1.0], lambda x: (lock.locked(), x))], None)


@pytest.mark.parametrize(
    ("entries", "sizes", "message"),
    [
        ([], None, "no problems"),
        (["mhg"], None, "the sets are mgh"),
        (["extended-powell"], [10], "multiple of 4"),
        (["absent.py"], None, "absent.py"),
        ([bowl(np.ones(2)), bowl(np.zeros(2))], None, "two different problems are named 'bowl'"),
        ([7], None, "a problem must be"),
    ],
)
def test_refusals(entries, sizes, message):
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        list_cases(entries, sizes)


def test_a_registered_problem_travels_whole_since_a_worker_does_not_know_its_name(monkeypatch):
    with monkeypatch.context() as patch:
        for table in ("_items", "_sources"):
            patch.setattr(PROBLEMS, table, dict(getattr(PROBLEMS, table)))
        PROBLEMS.register("my-bowl")(lambda n: bowl(np.ones(n or 2), np.ones(n or 2)))
        (case,) = list_cases(["my-bowl"], [3])
    assert case.build().fun([1, 2, 3]) == 14
