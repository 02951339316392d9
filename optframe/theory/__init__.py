"""Checks of the lemmas that parts declare: on generated examples, or during a real solve.

A pass is evidence, not proof. The vocabulary for stating lemmas is in `optframe.guarantees`.
"""

from optframe.theory import generators
from optframe.theory._audit import Audit, audit
from optframe.theory._descent import PathCount
from optframe.theory._families import Family, LogSumExp, Quadratic, Ripples
from optframe.theory._histories import History, Visit
from optframe.theory._report import Counterexample, Outcome, Report, Verdict
from optframe.theory._verify import replay, verify

__all__ = [
    "Audit",
    "Counterexample",
    "Family",
    "History",
    "LogSumExp",
    "Outcome",
    "PathCount",
    "Quadratic",
    "Report",
    "Ripples",
    "Verdict",
    "Visit",
    "audit",
    "generators",
    "replay",
    "verify",
]
