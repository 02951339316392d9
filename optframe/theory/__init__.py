"""Checks of the lemmas that parts declare: on generated examples, during a real solve, or by proof.

A pass from `verify` is evidence, not proof. The vocabulary for stating lemmas is in `optframe.guarantees`.
"""

from optframe._support.legible import make_legible as _make_legible
from optframe.theory import generators
from optframe.theory._audit import Audit, audit
from optframe.theory._descent import PathCount
from optframe.theory._families import Boxed, Family, LogSumExp, Quadratic, Ripples
from optframe.theory._histories import History, Visit
from optframe.theory._report import Counterexample, Outcome, Report, Verdict
from optframe.theory._sampling import replay
from optframe.theory._verify import verify
from optframe.theory.proof._prove import prove
from optframe.theory.proof._report import Proof, ProofReport
from optframe.theory.proof._sharpest import Sharpest, sharpest

__all__ = [
    "Audit",
    "Boxed",
    "Counterexample",
    "Family",
    "History",
    "LogSumExp",
    "Outcome",
    "PathCount",
    "Proof",
    "ProofReport",
    "Quadratic",
    "Report",
    "Ripples",
    "Sharpest",
    "Verdict",
    "Visit",
    "audit",
    "generators",
    "prove",
    "replay",
    "sharpest",
    "verify",
]

_make_legible(__name__)
