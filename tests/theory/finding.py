"""Ways to look into a report."""

import numpy as np

from optframe.theory import Verdict
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._prover import Prover
from optframe.theory.proof._subjects import variants_of
from optframe.theory.proof._translation import SymbolicTranslation
from optframe.theory.sampling._subjects import resolve


def why_not(subject, claim, **options):
    """The reason why there is no proof, or None. This spares `prove`'s search for a counterexample."""
    (variant,) = variants_of(resolve(subject), {})
    failure = Prover(20.0).try_to_prove(Lemma(variant, claim, SymbolicTranslation(), **options))
    return failure and failure.reason


def outcome(report, words):
    """The one claim whose statement or source holds these words."""
    (found,) = [found for found in report.outcomes if words in found.statement or words in found.source]
    return found


def refuted(report, words):
    """The counterexample to that claim, once its code has been run and has broken the claim again."""
    found = outcome(report, words)
    assert not report.ok
    assert found.verdict is Verdict.REFUTED, report
    assert found.margin < 0
    namespace = {}
    exec(found.counterexample.code, namespace)
    again = outcome(namespace["report"], words)
    assert again.verdict is Verdict.REFUTED
    assert again.counterexample.detail == found.counterexample.detail
    return found.counterexample


def first_prp_ascent(solver, fun, start):
    """The first of a solver's iterates at which the textbook's PRP direction does not descend."""
    old = fun(np.array(start))[1]
    direction = -old
    for step in solver.iterate(fun, start, jac=True, gtol=0):
        direction = -step.jac + step.jac @ (step.jac - old) / (old @ old) * direction
        old = step.jac
        if step.jac @ direction >= 0:
            return step.nit
    return None
