"""Claims checked on generated examples, and on those that Z3 constructs."""

from importlib.util import find_spec
from typing import Any

import attrs
from hypothesis.strategies import SearchStrategy

from optframe.guarantees import Guarantee
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._prover import Prover
from optframe.theory.proof._subjects import variants_of
from optframe.theory.proof._translation import SymbolicTranslation
from optframe.theory.runs._families import Family
from optframe.theory.runs._ledger import conjectured
from optframe.theory.runs._report import Report, Verdict
from optframe.theory.sampling._sample import EXAMPLES, sample
from optframe.theory.sampling._subjects import resolve

_SECONDS = 30.0  # of processor time that Z3 may spend on one conjecture


def verify(
    subject: Any,
    *conjectures: Guarantee,
    examples: int = EXAMPLES,
    seed: int = 0,
    steps: int | None = None,
    problems: SearchStrategy[Family] | None = None,
) -> Report:
    """Look for counterexamples to the subject's guarantees and contracts, or to the conjectures if any.

    The subject is a solver, a part, a beta, a name, a spec, or `file.py:name`. A part is run with generated
    partners, and a direction or a memory policy also on raw histories. A class gets generated parameters.
    Each example is a run of at most `steps` steps; by default most have 12, and a few are larger and longer.
    Some have bounds, and check the lemmas of the projected path.
    If some claim is still untested after `examples` runs, a few more are made for its sake. Then come steps at
    the edge of the search's conditions, and variations of the examples that came closest to breaking a claim.
    `problems` replaces the default functions, and leaves out boxes, histories and variations.

    If Z3 is installed, it then looks for a counterexample to each conjecture that is left, as samples can miss one
    that fails only in its fourth digit. Giving `problems`, `steps` or fewer `examples` leaves that out.
    """
    subject = resolve(subject)
    report = sample(subject, *conjectures, examples=examples, seed=seed, steps=steps, problems=problems)
    if not conjectures or examples < EXAMPLES or steps is not None or problems is not None:
        return report
    if find_spec("z3") is None:
        return attrs.evolve(report, notes=(*report.notes, "samples only: the `prove` extra finds finer faults"))
    prover, translate = Prover(_SECONDS), SymbolicTranslation()
    claims = {entry.key: entry.guarantee for entry in conjectured(conjectures)}
    for found in report.outcomes:
        claim = claims.get((found.owner, found.statement, found.premises, found.source))
        if claim and found.verdict is Verdict.PASSED:
            lemmas = [Lemma(variant, claim, translate) for variant in variants_of(subject, {})]
            if example := prover.challenge(lemmas):
                found.verdict, found.counterexample = Verdict.REFUTED, example
                found.margin = min(outcome.margin for outcome in example.replay().outcomes)
    return report
