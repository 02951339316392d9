"""The names, signatures and specs of each release mean what they meant."""

import pytest

import optframe as of
from optframe.contracts import Search
from optframe.registry import PRESETS, SEARCHES, STOPS
from tests.released.samples import RELEASES, START, facts, gradient, lookup, parameters, signature, value
from tests.sandbox import fresh_registries

SPECS = {name: spec for name, spec in facts("specs").items() if "<" not in spec}
HANDED_OUT = {"optframe:Run", "optframe.guarantees:Iteration"}  # Only optframe calls their constructors.
POLICIES = "optframe:Rescue.", "optframe:Strict."  # Their methods took the engine, and were declared private with it.


def parsed(text):
    return {name: (kind, required == "True") for name, kind, required in map(str.split, filter(None, text.split(", ")))}


def breaks(old, new):
    """The parameters on which a call that fitted the old signature could fail under the new one."""
    old_order, new_order = ([name for name, (kind, _) in each.items() if "POSITIONAL" in kind] for each in (old, new))
    moved = [name for i, name in enumerate(old_order) if new_order[i : i + 1] != [name]]
    lost = [name for name, (kind, _) in old.items() if new.get(name, [None])[0] not in (kind, "POSITIONAL_OR_KEYWORD")]
    required = [name for name, (kind, needed) in new.items() if needed and not kind.startswith("VAR")]
    return moved + lost + [name for name in required if not old.get(name, (None, False))[1]]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, c=2: 0, False),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b: 0, True),
        (lambda a: 0, True),
    ],
    ids=["added", "moved", "by name only", "required", "removed"],
)
def test_the_comparison_of_signatures_notices_a_break(new, broken):
    assert bool(breaks(parsed(signature(lambda a, b=1: 0)), parsed(signature(new)))) == broken


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_takes_the_calls_that_it_took(release):
    faults = {}
    for name, old in facts("api", release).items():
        if name.startswith(POLICIES):
            continue
        try:
            new = signature(lookup(name))
        except (ImportError, AttributeError):
            faults[name] = "is gone"
        else:
            if old is not None and name not in HANDED_OUT and (broken := breaks(parsed(old), parsed(new))):
                faults[name] = broken
    assert faults == {}


def meant(name):
    """The released parameters. A spec that names no stop criterion asks for the default, whatever that becomes."""
    names_a_stop = len(SPECS[name].split(" + ")) > 3
    return {key: text for key, text in facts("parameters")[name].items() if names_a_stop or not key.startswith(".stop")}


@pytest.mark.parametrize("name", SPECS)
def test_a_spec_reads_as_the_parts_that_it_meant(name):
    assert parameters(of.get_solver(SPECS[name])).items() >= meant(name).items()


def test_it_still_does_when_every_preset_is_retuned():
    with fresh_registries():
        other = of.Solver("lbfgs(pairs=3)", "wolfe(curvature=0.3)", "window(2)", "iterations(7)", recovery="strict")
        PRESETS._items = dict.fromkeys(PRESETS._items, other)
        assert of.get_solver("bfgs") is other
        for name, spec in SPECS.items():
            solver = of.get_solver(spec)
            assert parameters(solver).items() >= meant(name).items(), name
            assert solver.recovery == of.Rescue()


class Tiny(Search):
    def run(self, state, line):
        return line.probe(1e-4)


class Second(of.contracts.Stop):
    def holds(self, progress):
        return progress.nit >= 2


@pytest.mark.parametrize("name", ["fixed", "strict", "rescue"])
@pytest.mark.parametrize(("registry", "kind"), [(SEARCHES, Tiny), (STOPS, Second)], ids=["search", "stop"])
def test_a_program_keeps_a_name_of_its_own_that_is_now_built_in(name, registry, kind, tmp_path):
    with fresh_registries():
        registry.register(name)(kind)
        solver = of.get_solver(f"steepest + {name}")
        assert isinstance(solver.search if registry is SEARCHES else solver.stop, kind)
        assert solver.recovery == of.Rescue()
        run = solver.iterate(value, START, jac=gradient, maxiter=2)
        next(run)
        run.save(tmp_path / "run.ckpt")
        result = run.solve()
        assert (result.nit, f"+ {name}" in result.spec) == (2, True)
        assert of.resume(tmp_path / "run.ckpt", value, jac=gradient).solve().fun == result.fun


def test_a_program_keeps_a_preset_of_such_a_name():
    with fresh_registries():
        mine = PRESETS.register("strict")(of.Solver("lbfgs", "strong-wolfe(curvature=0.01)"))
        assert of.get_solver("strict") is mine
        assert of.get_solver("strict + window(3)") == mine.replace(memory="window(3)")
