"""The program of a worker process: tasks come in on stdin, and runs go out on stdout."""

import contextlib
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO

from optframe.bench.tasks import Task, perform

_ORPHAN_GRACE = 10.0  # seconds past the time limit; a parent that is alive has killed the worker long before


def serve() -> None:
    # Users' code may print or read, so the pipes move to descriptors that it does not know.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, tasks), daemon=True).start()

    def send(message: object) -> None:
        pickle.dump(message, outbox)
        outbox.flush()

    def ready() -> None:
        # With the parent gone and the interpreter stuck in C, only this timer can end the process.
        faulthandler.dump_traceback_later(task.rules.time_limit + _ORPHAN_GRACE, exit=True)
        send(None)

    while task := tasks.get():
        run = perform(task, ready)
        faulthandler.cancel_dump_traceback_later()
        send(run)


def kill_tree(pid: int) -> None:
    """Kill a worker and, where there are process groups, whatever its objective started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _listen(inbox: IO[bytes], tasks: "queue.SimpleQueue[Task]") -> None:
    """The pipe closes when the parent ends, even by kill -9, and the worker then ends too."""
    try:
        while True:
            tasks.put(pickle.load(inbox))
    finally:
        kill_tree(os.getpid())
