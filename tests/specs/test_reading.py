import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optframe as of
from optframe import registry
from optframe.criteria import Evaluations, GradientNorm, Iterations, Time, Window
from optframe.directions import LBFGS, ConjugateGradient, Spectral, betas, restarts
from optframe.searches import Armijo, PathStep, Wolfe
from optframe.specs import read_part
from tests.sandbox import fresh_registries


@pytest.mark.parametrize(
    ("spec", "solver"),
    [
        ("spectral", of.Solver(Spectral())),
        (" Spectral+WINDOW( 3 )\n", of.Solver(Spectral(), memory=Window(3))),
        ("armijo + lbfgs", of.Solver(LBFGS(), Armijo())),
        ("spectral + armijo(.4, First-Trial='path')", of.Solver(Spectral(), Armijo(0.4, first_trial=PathStep()))),
        (
            "cg(beta=prp_plus, restart_rule=powell(0.3)) + wolfe(curvature=0.2) + window(10)",
            of.Solver(ConjugateGradient(betas.prp_plus, restarts.Powell(0.3)), Wolfe(curvature=0.2), Window(10)),
        ),
        (
            "spectral + gradient_norm(1e-8, relative=True) | time(5) & (iterations(1e3) | evaluations(9))",
            of.Solver(
                Spectral(), stop=GradientNorm(1e-8, relative=True) | Time(5) & (Iterations(1000) | Evaluations(9))
            ),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_spec_builds_what_python_would(spec, solver):
    assert of.get_solver(spec) == solver


def test_a_preset_keeps_all_that_the_spec_does_not_mention():
    preset = of.get_solver("wyl-published")
    assert of.get_solver("wyl-published + armijo") == of.Solver(preset.direction, Armijo(), preset.memory, preset.stop)
    assert of.get_solver("wyl-published(beta=fr, size=7)") == of.Solver(
        preset.direction.replace(beta="fr"), preset.search, Window(7), preset.stop
    )
    assert of.get_solver("gbb + lbfgs") == of.get_solver("gbb").replace(direction=LBFGS())


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("", "lbgfs + wolfe", "unknown method 'lbgfs'; did you mean 'lbfgs'"),
        ("cg + ", "wolf", "did you mean 'wolfe'"),
        ("cg(beta=", "frr)", "unknown beta 'frr'; did you mean 'fr'"),
        ("cg + wolfe(", "curvatur=0.2)", "did you mean 'curvature'"),
        ("cg + wolfe(curvature=", "2)", r"curvature must be a number in \(0, 1\), not 2"),
        ("cg + ", "wolfe(0.5, 0.2)", "must be below curvature"),
        ("cg + window(", "2.5)", "must be an integer"),
        ("cg + window(", "true)", "must be an integer"),
        ("cg + iterations(", "9" * 400 + ")", "too large"),
        ("cg + window(1, ", "2)", "needs a name"),
        ("cg + window(1, ", "size=2)", "given twice"),
        ("cg + armijo(shrink=0.5, ", "0.1)", "needs a name"),
        ("cg + monotone(", "1)", "takes no arguments"),
        ("cg(beta=fr(", "1))", "takes no arguments"),
        ("cg + armijo + ", "wolfe", "only one search"),
        ("cg + time(1) + ", "iterations(5)", r"join criteria with \|"),
        ("cg + time(1) | ", "armijo", "is a search, not a stop criterion"),
        ("cg + ", "gbb", "must come first"),
        ("", "fr + wolfe", "'fr' is a beta"),
        ("", "wolfe + window", "needs a direction"),
        ("gbb(", "size=3) + average", "unknown parameter 'size'"),
        ("cg + ", "{armijo, wolfe}", "grid"),
        ("", " ", "empty"),
    ],
    ids=lambda text: text[:24],
)
def test_an_error_gives_the_cause_and_the_place(before, after, cause):
    with pytest.raises(of.SpecError, match=cause) as caught:
        of.get_solver(before + after)
    assert caught.value.position == len(before)


def test_code_in_a_spec_is_never_run(tmp_path):
    witness = tmp_path / "ran"
    for spec in (f"open({str(witness)!r}, 'w')", f"cg(preconditioner=open({str(witness)!r}, 'w'))"):
        with pytest.raises(of.SpecError, match="unknown"):
            of.get_solver(spec)
    assert not witness.exists()


def test_a_single_part():
    assert read_part("cg") == ConjugateGradient()
    assert read_part("fr") is betas.fr
    assert of.Solver("cg(beta=fr)", "wolfe") == of.Solver(ConjugateGradient(betas.fr), Wolfe())
    with pytest.raises(of.SpecError, match="is a memory policy, not a search"):
        read_part("window", of.contracts.Search)
    with pytest.raises(of.SpecError, match="single part"):
        read_part("cg + wolfe")


NAMES = st.sampled_from([name for kind in (*registry.TERMS, *registry.ARGUMENTS) for name in kind.names()])
WORDS = NAMES | st.sampled_from(["0", "0.5", "-1", "3", "1e999", "9" * 400, "none", "true", "'a'", '"\\ud800"', "auto"])
KEYS = st.sampled_from(["", "beta=", "curvature=", "size=", "preconditioner=", "first_trial=", "euclidean="])
NEARLY_SPECS = st.recursive(
    WORDS,
    lambda inner: (
        st.builds("{}({}{})".format, NAMES, KEYS, inner)
        | st.builds("{}{}{}".format, inner, st.sampled_from("+++|&,"), inner)
        | st.builds(str.format, st.sampled_from(["({})", "[{}]", "{{{}}}"]), inner)
    ),
    max_leaves=6,
)
SOUP = st.lists(WORDS | KEYS | st.sampled_from("+|&(){}[],=<>'\" \n-.")).map("".join)


@pytest.mark.parametrize("texts", [st.text(), SOUP, NEARLY_SPECS], ids=["any text", "tokens", "nearly specs"])
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_text_gives_solvers_or_an_error_within_it(texts, data):
    text = data.draw(texts)
    for read in (of.expand, lambda text: [of.get_solver(text)]):
        try:
            solvers, position = read(text), 0
        except of.Incompatible:
            continue
        except of.SpecError as error:
            solvers, position = [], error.position
        assert 0 <= position <= len(text)
        assert all(of.get_solver(solver.spec) == solver for solver in solvers if "<" not in solver.spec)


def test_a_recovery_policy_is_a_term_and_the_default_one_is_not_written():
    strict = of.get_solver("cg(beta=prp) + strict + armijo")
    assert strict == of.get_solver("cg(beta=prp) + armijo").replace(recovery=of.Strict())
    assert (strict.spec.endswith(" + strict"), of.get_solver(strict.spec)) == (True, strict)
    assert of.get_solver("lbfgs + rescue").spec == of.get_solver("lbfgs").spec
    with pytest.raises(of.SpecError, match="only one recovery policy"):
        of.get_solver("lbfgs + strict + rescue")


@pytest.mark.parametrize(
    "name", [name for name in of.registry.DIRECTIONS.names() if of.registry.PRESETS.is_built_in(name)]
)
def test_a_complete_spec_owes_nothing_to_the_preset_of_its_direction(name):
    complete, partial = f"{name} + wolfe + monotone", f"{name} + wolfe"
    before = of.get_solver(complete)
    with fresh_registries():
        retuned = of.Solver("spectral", "armijo", "window(2)", "iterations(7)", recovery="strict")
        of.registry.PRESETS._items[name] = retuned
        assert of.get_solver(complete) == before
        assert of.get_solver(partial) == retuned.replace(search="wolfe")


def test_a_preset_that_is_no_direction_keeps_its_stop_in_a_spec_that_replaces_the_rest():
    published = of.get_solver("wyl-published")
    assert of.get_solver("wyl-published + wolfe + monotone") == published.replace(search="wolfe", memory="monotone")
