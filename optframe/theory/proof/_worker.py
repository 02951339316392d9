"""The program that runs Z3's nonlinear solver: one query in, and one answer out, on each line. See `_z3`."""

import json
import os
import sys
import threading
import time
from typing import Any

_DIGITS = 20  # to which an irrational value of a model is approximated
_POLL = 0.005  # seconds between two looks at the clock
_GRACE = 1.0  # Z3 gets so many more seconds to heed an interruption, which it cannot do inside a long factorisation.
_LEAST_GRACE = 0.1  # A short query gets less, down to what a new process costs.


def answer(z3: Any, text: str, seconds: float, ordering: int, wants_model: bool) -> tuple[str, dict[str, str]]:
    """Z3's own timeout is on the wall clock, by which a busy machine would change the verdicts."""
    solver = z3.With("qfnra-nlsat", variable_ordering_strategy=ordering).solver()
    solver.from_string(text)
    deadline, done = time.process_time() + seconds, threading.Event()

    def watch() -> None:
        while not done.wait(_POLL):
            if time.process_time() > deadline + min(max(seconds, _LEAST_GRACE), _GRACE):
                os._exit(1)
            if time.process_time() > deadline:
                solver.interrupt()

    watcher = threading.Thread(target=watch)
    watcher.start()
    verdict = str(solver.check())
    done.set()
    watcher.join()
    model = solver.model() if verdict == "sat" and wants_model else ()
    values = {name.name(): model[name] for name in model}
    exact = {name: value.approx(_DIGITS) if z3.is_algebraic_value(value) else value for name, value in values.items()}
    return verdict, {name: str(value.as_fraction()) for name, value in exact.items()}


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    import z3

    for line in sys.stdin:
        began = time.process_time()
        print(json.dumps([*answer(z3, *json.loads(line)), time.process_time() - began]), flush=True)
