"""What can be verified, and the company that a part is given."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
from hypothesis import reject
from hypothesis import strategies as st

from optframe import criteria, directions, searches
from optframe._support.loading import load_object
from optframe._support.naming import canonical
from optframe.compat.names import METHODS as ALIASES
from optframe.contracts import Capability, Direction, Line, Memory, Part, Recovery, Search, State, Stop
from optframe.guarantees import Guarantee
from optframe.parameters import DOMAIN, parameters_of, real
from optframe.presets import get_solver
from optframe.registry import ARGUMENTS, AUTO, BETAS, PRESETS, SLOTS
from optframe.solver import Incompatible, Solver
from optframe.specs import read_part
from optframe.specs.syntax import Kind, parse
from optframe.theory.runs._descent import is_meant_to_descend
from optframe.theory.runs._families import Family
from optframe.theory.runs._ledger import Entry, Key, applies, declared_by
from optframe.theory.runs._trial import Trial, entries_of, keeps_bounds
from optframe.theory.sampling import generators

_REDRAWS = 12  # tries at parameters or partners that suit a claim, before the last drawn are run as they are
_LARGE_SIZES = (6, 8, 12, 20, 40)  # Beyond the usual five variables, and beyond the 30 of a dense eigensolver.
_PARTNERS: dict[str, st.SearchStrategy[Any]] = {
    "direction": st.sampled_from(
        [
            directions.SteepestDescent(),
            directions.ConjugateGradient(),
            directions.Spectral(),
            directions.LBFGS(),
            directions.GradientPath(),
            directions.MemoryGradient(),
        ]
    ),
    "search": st.one_of(
        generators.parts(searches.Armijo),
        st.integers(1, 19).map(lambda k: searches.StrongWolfe(curvature=k / 20)),
        generators.parts(searches.Wolfe),
        generators.parts(searches.LipschitzBounded),
    ),
    "memory": st.sampled_from([criteria.Monotone(), criteria.Window(3)]),
}


@attrs.frozen
class Refusing(Search):
    """Backtracking that hands each refused trial to the direction, as a trust region does."""

    sufficient_decrease: float = real(0.1, 0, 1)
    shrink: float = real(0.5, 0, 1)

    def run(self, state: State, line: Line) -> bool:
        t = min(line.first, line.end)
        while line.probe(t):
            if line.decreases(t, self.sufficient_decrease):
                return True
            radius = self.shrink * line.length()
            line.refuse()
            t = min(line.within(radius), line.shorten(t, self.shrink))
        return False


def _partners(part: Part) -> dict[str, st.SearchStrategy[Any]]:
    """The usual ones, and as often each search that alone brings out something that a direction does."""
    choices = [_PARTNERS["search"]]
    if isinstance(part, Direction):
        choices += [] if is_meant_to_descend(part) else [generators.parts(searches.Fixed)]
        choices += [] if type(part).refused is Direction.refused else [st.just(Refusing())]
    if len(choices) == 1:
        return _PARTNERS
    return _PARTNERS | {"search": st.sampled_from(choices).flatmap(lambda chosen: chosen)}


def resolve(subject: Any) -> Any:
    """The solver, part, class or function that a text stands for. A preset goes before a part of its name."""
    if not isinstance(subject, str):
        return subject
    if Path(subject.rpartition(":")[0] or subject).suffix == ".py":
        return load_object(subject)
    tree = parse(subject)
    name = canonical(tree.value) if tree.kind is Kind.TERM else ""
    is_part = any(name in registry for registry in (*SLOTS.values(), *ARGUMENTS))
    if is_part and not (name in PRESETS or name in ALIASES or name == AUTO):
        return read_part(subject)
    return get_solver(subject)


def variants(subject: Any) -> st.SearchStrategy[Part | Solver]:
    """The parts or the solver whose claims are at stake. What is only an argument of a part gets a host."""
    if isinstance(subject, Solver):
        return st.just(subject)
    kind = subject if isinstance(subject, type) else type(subject)
    if issubclass(kind, Recovery):
        raise TypeError(
            f"{kind.__name__} is a recovery policy, which has no lemmas of its own; "
            "verify a solver that uses it, such as 'lbfgs + strict'"
        )
    own = generators.parts(kind) if kind is subject else st.just(subject)
    if issubclass(kind, Direction | Search | Memory | Stop):
        return own
    if issubclass(kind, Part) or (callable(subject) and kind is not subject):
        return own.map(host_of)
    raise TypeError(f"expected a solver, a part, a part's class, a beta or a name, not {subject!r:.60}")


def host_of(argument: Any) -> Part:
    """The first built-in part that takes this argument. A function that has no name counts as a beta."""
    wanted = ARGUMENTS if isinstance(argument, Part) else [known for known in ARGUMENTS if known.name_of(argument)]
    for slot in SLOTS.values():
        for kind in (slot.find(name) for name in slot.names() if slot.is_built_in(name)):
            for field in parameters_of(kind):
                if field.metadata.get(DOMAIN) in (wanted or [BETAS]):
                    with suppress(TypeError):
                        host: Part = kind(**{str(field.alias): argument})
                        return host
    raise TypeError(f"no built-in part takes {argument!r:.60} as an argument")


@attrs.frozen
class Setting:
    """What is to be verified, and on what."""

    subject: Any
    conjectures: tuple[Guarantee, ...]
    problems: st.SearchStrategy[Family] | None
    steps: int
    long_steps: int  # in the few runs that are large and long
    large: bool = False  # whether the examples are those
    boxed: bool = False  # whether they have bounds, where the solver can keep them
    focus: Key | None = None  # a claim that the parameters and partners should suit
    large_sizes: tuple[int, ...] = _LARGE_SIZES

    def entries(self, variant: Part | Solver) -> list[Entry]:
        """The claims at stake. Where the parameters are generated, a claim is the same whatever its constants."""
        entries = entries_of(variant, self.conjectures)
        if isinstance(self.subject, type) and not self.conjectures:
            return [attrs.evolve(entry, symbolic=True) for entry in entries]
        return entries


@st.composite
def trials(draw: st.DrawFn, setting: Setting) -> tuple[Part | Solver, Trial]:
    """A variant of the subject, and an example for it. Histories are left out if problems are given."""
    for _ in range(_REDRAWS):
        variant = draw(variants(setting.subject))
        entries = setting.entries(variant)
        wanted = [entry.guarantee for entry in entries if entry.key == setting.focus]
        if wanted or setting.focus is None:
            break
    usual = setting.problems is None and not (setting.large or setting.boxed)
    if isinstance(variant, Direction | Memory) and usual and draw(st.integers(0, 2)) == 0:
        hessians = bool(variant.needs & {Capability.HESSIAN, Capability.HESSIAN_PRODUCTS})
        return variant, Trial(variant, draw(generators.histories(hessians=hessians)), setting.steps)
    solver = variant
    if not isinstance(solver, Solver):
        choosy = [entry.guarantee for entry in entries if not applies(entry.guarantee, (), (), ())]
        aims: list[Guarantee | None] = [*wanted] or [None, *choosy]
        solver = _accompanied(draw, solver, draw(st.sampled_from(aims)))
    n = draw(st.sampled_from(setting.large_sizes)) if setting.large else None
    generated = generators.boxes() if setting.boxed and keeps_bounds(solver) else generators.problems(n)
    example = draw(generated if setting.problems is None else setting.problems)
    return variant, Trial(solver, example, setting.steps)


def _accompanied(draw: st.DrawFn, part: Part, wanted: Guarantee | None) -> Solver:
    """A solver with this part. Its partners are redrawn a few times, to meet the premises of `wanted`."""
    own = next(slot for slot, registry in SLOTS.items() if registry.base and isinstance(part, registry.base))
    solver, partners = None, _partners(part)
    for _ in range(_REDRAWS):
        parts: dict[str, Any] = {slot: draw(strategy) for slot, strategy in partners.items() if slot != own}
        parts[own] = part
        with suppress(Incompatible):
            solver = Solver(**parts)
            if wanted is None or applies(wanted, *map(declared_by, (solver.direction, solver.search, solver.memory))):
                break
    return solver or reject()
