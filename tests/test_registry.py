import importlib
import sys
import warnings

import attrs
import pytest

import optframe as of
from optframe import registry
from optframe.cli import main
from optframe.registry import BETAS, DIRECTIONS, MEMORIES, PRESETS, SEARCHES, PluginError, PluginWarning
from tests.sandbox import packages

SOURCE = '''
import attrs
import optframe as of
from optframe.contracts import Memory
from optframe.paths import RayDirection

@attrs.frozen
class Half(RayDirection):
    """Half the gradient."""

    def propose(self, state, point, previous):
        return state.path.aim(-0.5 * point.g, point)

@attrs.frozen
class Latest(Memory):
    def update(self, state, point):
        return point.f

def zero(products):
    return 0.0

PRESET = of.Solver(Half(), of.searches.Armijo())
'''


@pytest.fixture
def install(tmp_path):
    with packages(tmp_path) as install:
        yield install


def solves(method):
    return of.minimize(lambda x: (x @ x, 2 * x), [1.0, 2.0], jac=True, method=method).success


def test_each_kind_is_found_through_its_entry_point_group(install):
    install(
        "acme",
        SOURCE,
        directions={"Acme_Half": "Half"},
        memories={"latest": "Latest"},
        betas={"zero": "zero"},
        presets={"acme": "PRESET"},
    )
    for method in ("acme-half + latest", "cg(beta=zero)", "ACME", "acme + wolfe"):
        solver = of.get_solver(method)
        assert solves(solver)
        assert of.get_solver(solver.spec) == solver
    assert (DIRECTIONS.source("acme-half"), DIRECTIONS.source("cg")) == ("acme", "optframe")


def test_a_plugin_is_imported_only_when_it_is_used(install):
    install("acme", SOURCE, directions={"half": "Half"})
    assert "half" in DIRECTIONS.names()
    assert solves("cg + wolfe")
    with pytest.raises(ValueError, match="did you mean 'half'"):
        of.get_solver("hallf")
    assert "acme" not in sys.modules
    DIRECTIONS.find("half")
    assert "acme" in sys.modules


def test_built_in_names_never_start_a_search_of_the_packages(install, monkeypatch):
    monkeypatch.setattr(registry, "_entry_points", pytest.fail)
    for method in ("lbfgs", "L-BFGS-B", "spectral + armijo + window(3)", "cg(beta=fr) + iterations(99)"):
        assert solves(method)
        assert of.get_solver(method).spec


def test_a_class_imported_straight_from_a_plugin_is_written_by_its_name(install):
    install("acme", SOURCE, directions={"half": "Half"})
    assert of.Solver(importlib.import_module("acme").Half()).spec.startswith("half + ")


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("import no_such_module", "Half", "ModuleNotFoundError"),
        ("def broken(:", "Half", "SyntaxError"),
        ("raise SystemExit(3)", "Half", "SystemExit"),
        (SOURCE, "Missing", "AttributeError"),
        (SOURCE, "Latest", "must be a subclass of Direction"),
        (SOURCE + "of.registry.DIRECTIONS.register('cg')(Half)", "Half", "optframe has that name"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_broken_plugin_is_named_and_the_rest_works(install, capsys, source, target, cause):
    install("acme-bad", source, directions={"bad": target})
    install("acme-good", SOURCE, directions={"good": "Half"})
    with pytest.raises(PluginError, match=f"'bad' from the package acme-bad is broken.*{cause}"):
        of.get_solver("bad + wolfe")
    assert solves("good")
    assert solves("cg")
    with pytest.raises(SystemExit, match="0"):
        main(["list", "directions"])
    rows = {line.split()[1]: line for line in capsys.readouterr().out.splitlines()}
    assert "unusable" in rows["bad"]
    assert rows["good"].split()[2:] == ["acme-good", "Half", "the", "gradient."]


def test_damaged_metadata_hides_no_other_package(install):
    (install("acme-bad", SOURCE) / "entry_points.txt").write_text("[optframe.directions]\nno equals sign")
    install("acme-good", SOURCE, directions={"good": "Half"})
    with pytest.warns(PluginWarning, match="acme-bad"):
        assert solves("good")


@pytest.mark.parametrize(
    ("kind", "name", "target"),
    [
        (DIRECTIONS, "CG", "Half"),
        (DIRECTIONS, "gbb", "Half"),
        (PRESETS, "spectral", "PRESET"),
        (PRESETS, "auto", "PRESET"),
        (PRESETS, "L-BFGS-B", "PRESET"),
        (BETAS, "fr", "zero"),
    ],
    ids=lambda value: getattr(value, "kind", value),
)
def test_a_plugin_cannot_take_a_built_in_name_of_any_kind(install, kind, name, target):
    spec = f"cg(beta={name})" if kind is BETAS else f"{name} + armijo"
    before = of.get_solver(spec)
    install("acme", SOURCE, **{kind.group.removeprefix("optframe."): {name: target}})
    with pytest.warns(PluginWarning, match=f"{name!r} from the package acme: optframe has that name"):
        kind.names()
    assert of.get_solver(spec) == before
    assert "acme" not in sys.modules


@pytest.mark.parametrize("second", [{"directions": {"half": "Half"}}, {"presets": {"half": "PRESET"}}])
def test_two_packages_with_one_name_are_both_named_and_neither_wins(install, second):
    install("acme-a", SOURCE, directions={"half": "Half", "other": "Half"})
    install("acme-b", SOURCE, **second)
    with pytest.raises(PluginError, match=r"acme-. and acme-."):
        of.get_solver("half")
    assert solves("other")


def test_a_plugin_may_also_register_itself_in_code(install):
    install("acme", SOURCE + "of.registry.DIRECTIONS.register('half')(Half)", directions={"half": "Half"})
    half = importlib.import_module("acme").Half
    with warnings.catch_warnings(action="error"):
        assert DIRECTIONS.names().count("half") == 1
    assert DIRECTIONS.find("half") is half


def test_a_definition_may_be_run_again_but_its_name_is_not_given_away(install):
    for _ in range(2):

        @MEMORIES.register("mine")
        @attrs.frozen
        class Mine(of.criteria.Monotone):
            pass

        assert MEMORIES.find("mine") is Mine
    with pytest.raises(ValueError, match="test_registry has that name"):
        MEMORIES.register("MINE")(of.criteria.Window)


@pytest.mark.parametrize(
    ("name", "item", "error", "cause"),
    [
        ("wolfe", of.searches.Armijo, ValueError, "optframe has that name"),
        ("window", of.searches.Armijo, ValueError, "optframe has that name"),
        ("my search", of.searches.Armijo, ValueError, "letters, digits"),
        ("1e5", of.searches.Armijo, ValueError, "not a number"),
        ("mine", of.searches.Armijo(), TypeError, "subclass of Search"),
        (of.searches.Armijo, None, TypeError, "takes a name"),
    ],
)
def test_a_bad_registration_is_refused(install, name, item, error, cause):
    with pytest.raises(error, match=cause):
        SEARCHES.register(name)(item)


@pytest.mark.parametrize("name", sorted(registry.YIELDING))
def test_a_young_built_in_name_yields_to_a_plugin_of_another_kind(install, name):
    install("acme", SOURCE, memories={name: "Latest"})
    with warnings.catch_warnings(action="error"):
        solver = of.get_solver(f"steepest + armijo + {name}")
    assert type(solver.memory).__name__ == "Latest"
    assert (solver.recovery, of.get_solver(solver.spec)) == (of.Rescue(), solver)


@pytest.mark.parametrize("find", [SEARCHES.find, lambda name: type(of.Solver("steepest", name).search)])
def test_a_young_built_in_name_yields_to_a_plugin_of_its_own_kind(install, find):
    install("acme", "import optframe as of\nclass Mine(of.searches.Armijo): pass", searches={"fixed": "Mine"})
    assert find("fixed").__name__ == "Mine"


@pytest.mark.parametrize(("group", "base"), [("memories", "criteria.Window"), ("searches", "searches.Armijo")])
def test_a_part_that_has_yielded_its_name_is_not_written_under_it(install, group, base):
    source = f"import optframe as of\nclass Mine(of.{base}): pass"
    install("acme", source, **{group: {"fixed": "Mine", "strict": "Mine"}})
    solver = of.Solver("steepest", of.searches.Fixed(0.5), recovery=of.Strict())
    assert solver.spec == "steepest + <Fixed>(step=0.5) + monotone + <Strict>"
    assert solves(solver)
