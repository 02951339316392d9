import collections
import json
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import attrs
import numpy as np
import pytest

import optframe as of
from optframe.contracts import Memory, State, Stop
from optframe.criteria import Iterations, Stationary
from optframe.paths import Ray, RayDirection
from optframe.registry import DIRECTIONS, MEMORIES
from tests.users import BUILT_IN, Counted, outcome, rosen, rosen_both, rosen_gradient

START = [-1.2, 1.0, 0.5, -0.3, 2.0]
SAMPLES = Path(__file__).parent / "format-1"

pytestmark = pytest.mark.filterwarnings("error")


def interrupted(path, method, steps=7, fun=rosen, x0=START, **keywords):
    """A run that has been saved after some steps."""
    run = of.get_solver(method).iterate(fun, x0, **{"jac": rosen_gradient, "maxiter": 25, **keywords})
    for _ in range(steps):
        next(run)
    run.save(path)
    return run


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["checkpoint.json"])
    change(header)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in {**members, "checkpoint.json": json.dumps(header)}.items():
            archive.writestr(name, data)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


RESUME_ALL = """
import json, pathlib, sys
import optframe as of
from tests.users import outcome, rosen, rosen_gradient
paths = pathlib.Path(sys.argv[1]).iterdir()
runs = {path.name: of.resume(path, rosen, jac=rosen_gradient, hess="2-point") for path in paths}
print(json.dumps({name: outcome(run.solve()) for name, run in runs.items()}))
"""


def test_another_process_gives_the_same_iterates_for_every_preset(tmp_path):
    methods = [*BUILT_IN, "exact-gradient-path", "adaptive-spectral + goldstein + average"]
    if "three-term" in DIRECTIONS and "adaptive-window" in MEMORIES:  # The example plugins are installed.
        methods.append("three-term + armijo + adaptive-window")
    expected = {name: outcome(interrupted(tmp_path / name, name, hess="2-point").solve()) for name in methods}
    command = [sys.executable, "-c", RESUME_ALL, str(tmp_path)]
    printed = subprocess.run(command, capture_output=True, check=True, cwd=Path(__file__).parents[2]).stdout
    assert {name: tuple(values) for name, values in json.loads(printed).items()} == expected


@pytest.mark.parametrize("jac", [None, "cs", True], ids=str)
def test_a_run_may_be_saved_at_every_step(path, jac):
    def fun(x):
        return rosen_both(x) if jac is True else 1e6 + 100.0 * (x[1] - x[0] ** 2) ** 2 + (1.0 - x[0]) ** 2

    run = interrupted(path, "lbfgs", 0, fun, [0.7, 0.3], jac=jac, maxiter=100, trace="x")
    while next(run := of.resume(path, fun, jac=jac), None):
        run.save(path)
    whole = of.minimize(fun, [0.7, 0.3], method="lbfgs", jac=jac, maxiter=100, trace="x")
    assert outcome(run.result()) == outcome(whole)
    assert run.result().trace.x.tolist() == whole.trace.x.tolist()


def test_options_shape_and_args_survive(path):
    def fun(x, scale):
        return scale * rosen(x.ravel())

    options = {"maxcor": 3, "c2": 0.5, "eps": 1e-7, "ftol": 1e-3, "return_all": True}
    run = interrupted(path, "lbfgs", 3, fun, np.zeros((2, 2)), jac=None, args=2.0, options=options)
    resumed, expected = of.resume(path, fun, args=2.0).solve(), run.solve()
    assert outcome(resumed) == outcome(expected)
    assert (resumed.x.shape, resumed.method, resumed.spec) == ((2, 2), "lbfgs", expected.spec)
    assert len(resumed.allvecs) == resumed.nit + 1


@pytest.mark.parametrize("x0", [START, [1.0, 1.0], [1e60, 1.0]], ids=["converged", "at-once", "not-finite"])
def test_a_run_that_has_ended_stays_so(path, x0):
    run = of.get_solver("bfgs").iterate(rosen, x0, jac=rosen_gradient)
    expected = run.solve()
    run.save(path)
    result = of.resume(path, rosen, jac=rosen_gradient).solve()
    assert (outcome(result), result.message) == (outcome(expected), expected.message)


@attrs.frozen
class Jittered(RayDirection):
    """A researcher's part, in free Python."""

    jitter: float = 0.1

    def start(self, n):
        history = collections.deque(maxlen=3)
        return State(path=Ray(np.zeros(n)), history=history, last=None, random=np.random.default_rng(1), seen={})

    def propose(self, state, point, previous):
        state.history.append((point.g.copy(), point.f))
        state.seen[len(state.seen)] = [point.f]
        state.made_late = getattr(state, "made_late", 0.0) + 1.0
        weights = 1.0 + self.jitter * state.random.random(point.x.size) / (state.made_late + len(state.seen))
        d = -weights * point.g - 0.01 * sum(g for g, _ in state.history) + (0 if state.last is None else state.last)
        state.last = 0.1 * d
        return Ray(np.zeros(d.size)).aim(d, point)


class Lagging(Memory):
    def start(self):
        return []

    def update(self, state, point):
        state.append(point.f)
        return max(state[-4:])


class Deep(Stop):
    def holds(self, progress):
        return progress.nit >= 20


def test_unregistered_parts_are_passed_again(path):
    solver = of.Solver(Jittered(), "armijo", Lagging(), Stationary() | Deep())
    expected = interrupted(path, solver).solve()
    assert outcome(of.resume(path, rosen, jac=rosen_gradient, method=solver).solve()) == outcome(expected)
    with pytest.raises(of.CheckpointError, match=r"Jittered.*method="):
        of.resume(path, rosen, jac=rosen_gradient)
    with pytest.raises(of.CheckpointError, match=r"another method.*jitter=0.1.*jitter=0.2"):
        of.resume(path, rosen, jac=rosen_gradient, method=solver.replace(direction=Jittered(0.2)))


def test_a_preconditioner_is_passed_again(path):
    solver = of.Solver(of.directions.LBFGS(preconditioner=np.arange(1.0, 6.0)))
    expected = interrupted(path, solver).solve()
    assert outcome(of.resume(path, rosen, jac=rosen_gradient, method=solver).solve()) == outcome(expected)
    with pytest.raises(of.CheckpointError, match="method="):
        of.resume(path, rosen, jac=rosen_gradient)


def test_every_parameter_is_written_out(path):
    interrupted(path, of.Solver("cg", "wolfe", "average", Stationary() & Iterations(3)), 1)
    parts = json.loads(zipfile.Path(path, "checkpoint.json").read_text())["parts"]
    assert parts["memory"] == "average(decay=0.85)"
    assert parts["search"].startswith("wolfe(sufficient_decrease=0.0001, curvature=0.9, first_trial=")
    assert parts["stop"] == [
        "(stationary(tolerance=1e-6, euclidean=false) & iterations(limit=3))",
        "iterations(limit=25)",
    ]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"fun": lambda x: 1.000001 * rosen(x)}, "another objective: f is"),
        ({"jac": lambda x: -rosen_gradient(x)}, "another objective: its gradient"),
        ({"fun": lambda x: rosen(x - np.ones(3))}, r"shape \(5,\)"),
        ({"jac": lambda x: np.ones(3)}, r"shape \(5,\)"),
        ({"jac": None}, "came from a function, but jac= now asks for differences"),
        ({"method": "cg"}, "another method"),
    ],
)
def test_a_mismatch_is_refused(path, keywords, words):
    interrupted(path, "lbfgs")
    with pytest.raises(of.CheckpointError, match=words):
        of.resume(path, **{"fun": rosen, "jac": rosen_gradient, **keywords})


def test_without_verify_nothing_is_evaluated(path):
    interrupted(path, "lbfgs")
    fun = Counted(rosen)
    assert of.resume(path, fun, jac=rosen_gradient, verify=False).result().nit == 7
    assert fun.calls == 0


def test_damage_is_refused_or_harmless(path):
    expected = outcome(interrupted(path, "cg", maxiter=9).solve())
    whole, refusals = path.read_bytes(), 0
    places = [*range(0, len(whole), 97), *range(len(whole) - 70, len(whole))]
    flipped = (whole[:i] + bytes([whole[i] ^ 0x55]) + whole[i + 1 :] for i in places)
    for data in (*flipped, *(whole[:i] for i in places[::10]), whole.replace(b"\n", b"\r\n")):
        path.write_bytes(data)
        try:
            assert outcome(of.resume(path, rosen, jac=rosen_gradient).solve()) == expected
        except of.CheckpointError:
            refusals += 1
    assert refusals > len(places) / 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda header: header.update(version=5), "version 5.*upgrade"),
        (lambda header: header.update(format="other"), "not an optframe checkpoint"),
        (lambda header: header.update(shape=[10**12]), "damaged"),
        (lambda header: header.pop("objects"), "damaged.*lacks 'objects'"),
        (lambda header: header["objects"]["point"]["fields"].update(f="text"), "damaged.*point.f"),
    ],
)
def test_a_bad_header_is_refused(path, change, words):
    interrupted(path, "cg")
    rewritten(path, change)
    with pytest.raises(of.CheckpointError, match=words):
        of.resume(path, rosen, jac=rosen_gradient)


def test_a_pickle_is_never_loaded(path):
    interrupted(path, "cg")
    with zipfile.ZipFile(path, "a") as archive, archive.open("more.npy", "w") as member:
        np.save(member, np.array([{}], object))
    with pytest.raises(of.CheckpointError, match="Object arrays cannot be loaded"):
        of.resume(path, rosen, jac=rosen_gradient)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    run = interrupted(path, "lbfgs")
    before = path.read_bytes()
    next(run)

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        run.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_state_that_cannot_be_saved_is_named(path):
    class Odd(Lagging):
        def start(self):
            return State(source=iter(range(3)))

        def update(self, state, point):
            return point.f

    with pytest.raises(TypeError, match=r"cannot save memory\.source"):
        interrupted(path, of.Solver("lbfgs", memory=Odd()))
    assert not path.exists()


@pytest.mark.parametrize("part", ["direction", "memory"])
def test_a_part_whose_state_has_gained_a_field_starts_afresh(path, part):
    interrupted(path, "lbfgs + window(3)", maxiter=500)
    rewritten(path, lambda header: header["objects"][part]["fields"].popitem())
    with pytest.warns(of.CheckpointWarning, match=f"the {part} starts afresh"):
        run = of.resume(path, rosen, jac=rosen_gradient)
    assert run.result().nit == 7
    assert run.solve().success


@pytest.mark.parametrize(("name", "jac"), [("lbfgs", rosen_gradient), ("bfgs", None), ("wyl", rosen_gradient)])
def test_version_1_still_opens_and_runs(name, jac):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", of.CheckpointWarning)
        run = of.resume(SAMPLES / f"{name}.ckpt", rosen, jac=jac)
    assert run.result().nit == 7
    result = run.solve()
    assert result.success
    assert result.x == pytest.approx([1.0, 1.0], abs=1e-5)
    assert result.trace.fun[0] == pytest.approx(24.2)


@pytest.mark.parametrize("name", ["bfgs", "trust-exact", "scaled-lbfgs-float32"])
def test_version_3_still_opens_and_keeps_its_bounds(name):
    hess = "2-point" if name == "trust-exact" else None
    run = of.resume(SAMPLES.with_name("format-3") / f"{name}.ckpt", rosen, jac=rosen_gradient, hess=hess)
    assert run.result().nit == 7
    result = run.solve(maxiter=100)
    assert result.success
    assert result.x == pytest.approx([0.7, 0.49])


@pytest.mark.parametrize("name", ["lbfgs", "bfgs", "wyl"])
def test_version_2_still_opens_and_runs(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", of.CheckpointWarning)
        run = of.resume(SAMPLES.with_name("format-2") / f"{name}.ckpt", rosen, jac=rosen_gradient)
    assert run.result().nit == 7
    saved = run.result().fun
    result = run.solve()
    assert result.nit == 25
    assert result.fun < saved < rosen(np.array(START))


@pytest.mark.parametrize("version", [3, 4])
def test_a_run_that_was_saved_before_its_step_off_a_saddle_takes_it(version):
    fun, jac = lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])
    run = of.resume(SAMPLES.with_name(f"format-{version}") / "at-a-saddle.ckpt", fun, jac=jac)
    assert run.result().fun == pytest.approx(1)
    result = run.solve()
    assert (result.success, result.events["negative_curvature"]) == (True, 1)
    assert np.abs(result.x) == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize(("version", "flat"), [(3, None), (4, 1)])
def test_a_run_that_had_ended_keeps_its_verdict(version, flat):
    folder = SAMPLES.with_name(f"format-{version}")
    fun, jac = lambda x: 1 + (x.sum() - 2) ** 2, lambda x: np.full(2, 2 * (x.sum() - 2))
    result = of.resume(folder / "in-a-valley.ckpt", fun, jac=jac).solve()
    assert (result.success, result.flat) == (True, flat)
    assert "leaves x[0] and x[1] undetermined" in result.message
    result = of.resume(folder / "wrong-gradient.ckpt", lambda x: x @ x, jac=lambda x: 2 * x * [1, -1]).solve()
    assert result.status is of.Status.WRONG_GRADIENT
    assert "it is wrong for x[1]" in result.message


def test_what_the_recovery_policy_keeps_is_no_part_of_the_format(path):
    interrupted(path, "bfgs", maxiter=500)
    rewritten(path, lambda header: header["objects"]["recovery"].update(fields={"unheard_of": 3, "idle": "text"}))
    assert of.resume(path, rosen, jac=rosen_gradient).solve().success
