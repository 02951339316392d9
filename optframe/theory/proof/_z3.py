"""Z3's nonlinear solver, in a process of its own: it can crash or ignore an interruption, and a session must not."""

import atexit
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

Model = dict[str, Fraction]


def load() -> Any:
    """The module `z3`."""
    try:
        import z3
    except ImportError:
        raise ImportError(
            'prove needs Z3: run `pip install z3-solver`, or `pip install ".[prove]"` in the checkout'
        ) from None
    return z3


class _Worker:
    """It starts at the first query, and again after one that it did not survive."""

    def __init__(self) -> None:
        self.seconds = 0.0  # of processor time, on all queries
        self._process: Any = None
        self._owner = os.getpid()
        self._lock = threading.Lock()
        atexit.register(self.stop)

    def check(self, text: str, seconds: float, ordering: int, wants_model: bool) -> tuple[bool | None, Model]:
        """Whether the assertions can be met, or None if that was not decided in so much processor time."""
        with self._lock:
            if self._process is None or self._owner != os.getpid():
                self._start()
            line = ""
            try:
                with suppress(OSError):
                    print(json.dumps([text, seconds, ordering, wants_model]), file=self._process.stdin, flush=True)
                    line = self._process.stdout.readline()
            finally:
                if not line.endswith("\n"):  # After Ctrl-C too, or this answer would be taken for the next one's.
                    self.stop()
            verdict, model, spent = json.loads(line) if line.endswith("\n") else ("unknown", {}, seconds)
            self.seconds += spent
        return {"sat": True, "unsat": False}.get(verdict), {name: Fraction(value) for name, value in model.items()}

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None and self._owner == os.getpid():
            process.kill()
            with suppress(OSError):
                process.communicate()

    def _start(self) -> None:
        program, packages = Path(__file__).with_name("_worker.py"), Path(load().__file__).parents[1]
        command = [sys.executable, "-P", str(program), str(packages)]
        pipe, self._owner = subprocess.PIPE, os.getpid()
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)


WORKER = _Worker()


def clock() -> float:
    """Processor time, that of Z3 included."""
    return time.process_time() + WORKER.seconds
