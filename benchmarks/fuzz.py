"""Put random parts and claims to `prove`, and compare each verdict with runs on numbers.

Run it from the repository's root: python -m benchmarks.fuzz --programs 2000
"""

import argparse
from collections import Counter

from tests.theory.fuzzing import judged, program


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first program")
    parser.add_argument("--reasons", action="store_true", help="print the reason for each verdict that is unknown")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(options.first, options.first + options.programs):
        case = program(seed)
        found, wrong = judged(case)
        counts[found.verdict.value] += 1
        counts["wrong"] += wrong
        if wrong:
            print(f"WRONG: program {seed} is {found.verdict}\n{case.source}", flush=True)
        elif options.reasons:
            print(f"{seed:6} {found.seconds:5.2f} s  {found.verdict:8} {found.reason}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())))
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
