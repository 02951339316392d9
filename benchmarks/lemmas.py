"""Put the true lemmas, the near misses and the planted bugs of the tests to `prove` or to `verify`.

Run it from the repository's root: python -m benchmarks.lemmas prove
"""

import argparse
from collections import Counter

from optframe import theory
from optframe.theory.proof._z3 import clock
from tests.theory.literature import BUGS, LEMMAS

WRONG = {"true": {"refuted", "raised"}, "false": {"proved", "passed"}}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["prove", "verify"])
    parser.add_argument("--only", choices=list(WRONG), help="leave out the true or the false claims")
    parser.add_argument("--match", default="", help="only the lemmas whose names hold this text")
    options = parser.parse_args()
    cases = [(name, truth, case) for name, pair in LEMMAS.items() for truth, case in zip(WRONG, pair, strict=True)]
    cases += [(name, "false", case) for name, case in BUGS.items()]
    counts: Counter[tuple[str, str]] = Counter()
    for name, truth, case in cases:
        if options.only in (None, truth) and options.match in name:
            began = clock()
            outcome = getattr(theory, options.check)(*case).outcomes[0]
            counts[truth, outcome.verdict.value] += 1
            reason = outcome.reason if outcome.verdict == "unknown" else ""
            if agreement := getattr(outcome, "agreement", None):
                reason = f"{agreement.exercised} of {agreement.exercised + len(agreement.missed)} branches exercised"
            print(f"{clock() - began:6.2f} s  {truth:5}  {outcome.verdict:8} {name}  {reason}", flush=True)
    print(", ".join(f"{count} {truth} and {verdict}" for (truth, verdict), count in sorted(counts.items())))
    return int(any(verdict in WRONG[truth] for truth, verdict in counts))


if __name__ == "__main__":
    raise SystemExit(main())
