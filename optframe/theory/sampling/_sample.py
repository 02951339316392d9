"""Claims checked on generated examples."""

from collections.abc import Iterator
from typing import Any

from hypothesis.strategies import SearchStrategy

from optframe.contracts import Part
from optframe.guarantees import Guarantee
from optframe.parameters import Interval, parameters_of
from optframe.solver import Solver
from optframe.theory.runs._contracts import CONTRACT
from optframe.theory.runs._families import Family
from optframe.theory.runs._histories import History
from optframe.theory.runs._ledger import conjectured, parts_of
from optframe.theory.runs._report import Outcome, Report, Verdict
from optframe.theory.runs._trial import STEPS, Trial, title
from optframe.theory.sampling._hunt import Hunt
from optframe.theory.sampling._subjects import Setting, resolve, variants

EXAMPLES = 500
_LONG = 48  # the steps of a long run, unless the subject asks for more
_LARGEST_STORE = 200  # A larger count is more likely a limit on iterations, and would make runs too dear.
_FEW = 0.05  # A lemma's usual premises, such as convexity with a Wolfe search, hold in a larger share of the examples.
_COUNT, _SEED = Interval(1, 10**7, "[]", whole=True), Interval(0, 2**63, "[]", whole=True)


def sample(
    subject: Any,
    *conjectures: Guarantee,
    examples: int = EXAMPLES,
    seed: int = 0,
    steps: int | None = None,
    problems: SearchStrategy[Family] | None = None,
) -> Report:
    """The part of `verify` that runs examples."""
    subject = resolve(subject)
    variants(subject)  # These two refuse bad input at once.
    conjectured(conjectures)
    if not (problems is None or isinstance(problems, SearchStrategy)):
        raise TypeError(f"problems must be a strategy such as generators.quadratics(), not {problems!r:.60}")
    examples, seed = _COUNT.convert(examples, "examples"), _SEED.convert(seed, "seed")
    lengths = (STEPS, _long_run(subject)) if steps is None else (_COUNT.convert(steps, "steps"),) * 2
    hunt = Hunt(Setting(subject, conjectures, problems, *lengths), seed)
    outcomes = hunt.run(examples)
    return Report(
        f"{title(subject)}: {hunt.runs} examples, seed {seed}",
        outcomes,
        notes=(_coverage(hunt), *_thin(outcomes, hunt.runs)),
    )


def _long_run(subject: Any) -> int:
    """Enough steps to fill a window or a store of pairs twice, if the subject's counts are those of such things."""
    parts = parts_of(subject) if isinstance(subject, Part | Solver) else ()
    values = [getattr(part, field.name) for part in parts for field in parameters_of(type(part))]
    return max([_LONG, *(2 * (count + 2) for count in values if isinstance(count, int) and count <= _LARGEST_STORE)])


def _thin(outcomes: tuple[Outcome, ...], runs: int) -> Iterator[str]:
    """A warning for each claim that passed on next to no evidence."""
    for found in outcomes:
        if found.verdict is Verdict.PASSED and found.source != CONTRACT and found.examples < max(_FEW * runs, 2):
            yield f"weak evidence: only {found.examples} of {runs} examples met the premises of {found.claim}"


def _coverage(hunt: Hunt) -> str:
    sizes = ", ".join(map(str, sorted(hunt.longest)))
    boxes = f"; {hunt.boxes} examples had bounds" * bool(hunt.boxes)
    attacks = f"; {hunt.attacks} more runs were at the edges" * bool(hunt.attacks)
    return f"covered n = {sizes} and up to {max(hunt.longest.values())} steps{boxes}{attacks}"


def replay(subject: Any, example: Family | History, *conjectures: Guarantee, steps: int = STEPS) -> Report:
    """Check one example: a solver on a function; or a solver, a direction or a memory policy on a history."""
    return Trial(resolve(subject), example, _COUNT.convert(steps, "steps")).report(conjectures)
