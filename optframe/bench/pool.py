"""Worker processes on this machine.

The standard pools will not do: they cannot end one run that hangs, and one dead worker fails all runs.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from optframe._support.limits import cores
from optframe.bench.runs import Outcome, Run
from optframe.bench.tasks import Task
from optframe.bench.worker import kill_tree

_LOADING_LIMIT = 600.0  # seconds for imports and compilation, which do not count against a run
_GRACE = 1.0  # lets the judge end a slow run itself, which keeps its counts
# One thread a run: the cores are taken, and counts then do not depend on the machine's size.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Worker:
    """One process, which serves until a run kills it or has to be killed."""

    def __init__(self) -> None:
        environment = dict.fromkeys(_THREAD_LIMITS, "1") | dict(os.environ)
        environment |= {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PYTHONUNBUFFERED": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from optframe.bench.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._overdue = False

    @property
    def alive(self) -> bool:
        return not self._overdue and self._process.poll() is None

    def run(self, task: Task) -> Run:
        assert self._process.stdin is not None
        limit = _LOADING_LIMIT
        try:
            self._process.stdin.write(pickle.dumps(task))
            self._process.stdin.flush()
            reply = self._receive(limit)
            limit = task.rules.time_limit
            return reply or self._receive(limit + _GRACE)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
        if self._overdue:
            return task.record(Outcome.TIMEOUT, f"hung past the limit of {limit:g} s, and was killed")
        code = self._process.returncode
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return task.record(Outcome.CRASHED, f"the worker died with {cause}")

    def kill(self) -> None:
        if self._process.returncode is None:
            kill_tree(self._process.pid)

    def close(self) -> None:
        self.kill()
        with contextlib.suppress(OSError), self._process:  # closes the pipes, and waits
            pass
        self._process.wait()

    def _receive(self, seconds: float) -> Run:
        assert self._process.stdout is not None
        timer = threading.Timer(seconds, self._expire)
        timer.daemon = True
        timer.start()
        try:
            return pickle.load(self._process.stdout)  # type: ignore[no-any-return]
        finally:
            timer.cancel()

    def _expire(self) -> None:
        self._overdue = True
        self.kill()


class Crew:
    """As many workers as there are threads that call `run`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._aborted = False

    def run(self, task: Task) -> Run:
        with self._lock:
            if self._aborted:
                raise InterruptedError
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else Worker()
            self._busy.add(worker)
        try:
            return worker.run(task)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)

    def abort(self) -> None:
        """Kill the runs in progress, and start no more."""
        with self._lock:
            self._aborted = True
            for worker in self._busy:
                worker.kill()

    def dismiss(self) -> None:
        """End the workers that have nothing to do."""
        with self._lock:
            while self._idle:
                self._idle.pop().close()


def run_locally(tasks: Sequence[Task], workers: int | None) -> Generator[Run, None, None]:
    """Each task's run, as it finishes."""
    crew, threads = Crew(), ThreadPoolExecutor(workers or cores())
    try:
        for future in as_completed([threads.submit(crew.run, task) for task in tasks]):
            yield future.result()
    finally:
        crew.abort()
        threads.shutdown(cancel_futures=True)
        crew.dismiss()
