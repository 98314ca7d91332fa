"""Tasks on processes of this machine."""

import contextlib
import os
import re
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import Pipe
from typing import Any

import cloudpickle
import loky

from .remote import Outcome, WorkerDiedError, call, opened

_THREADS = "NUMBA_NUM_THREADS"


class Processes:
    """Freshly started local processes. Each has its own pool, so a crash costs only its task."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Any], tuple[int, loky.ProcessPoolExecutor]] = {}
        self._lifeline, self._held_end = Pipe(duplex=False)

    def outcomes(self, function: bytes, tasks: list[Any]) -> Generator[Outcome[Any]]:
        waiting = deque(enumerate(tasks))
        try:
            while waiting or self._busy:
                while waiting and len(self._busy) < self._count:
                    self._submit(function, *waiting.popleft())
                for future in wait(self._busy, return_when=FIRST_COMPLETED).done:
                    yield self._collect(future)
        finally:
            self._stop_busy()

    def begin(self, calls: list[Callable[[], object]]) -> list[Future[Any]]:
        """Have one process make these calls in turn, without waiting for them."""
        self._idle.append(pool := self._start())
        return [pool.submit(one) for one in calls]

    def _submit(self, function: bytes, index: int, task: Any) -> None:
        packed = cloudpickle.dumps(task)
        pool = self._idle.pop() if self._idle else self._start()
        try:
            self._busy[pool.submit(call, function, packed)] = index, pool
        except BrokenExecutor:  # It died while idle, which is no fault of this task.
            self._submit(function, index, task)

    def _start(self) -> loky.ProcessPoolExecutor:
        return one_process(self._count, follow_parent, self._lifeline)

    def _collect(self, future: Future[Any]) -> Outcome[Any]:
        index, pool = self._busy.pop(future)
        error = future.exception()
        if isinstance(error, BrokenExecutor):
            pool.shutdown(kill_workers=True)
            return Outcome(index, error=WorkerDiedError(cause_of_death(error)))
        self._idle.append(pool)
        return Outcome(index, error=error) if error else opened(index, future.result())

    def _stop_busy(self) -> None:
        while self._busy:
            _, (_, pool) = self._busy.popitem()
            pool.shutdown(kill_workers=True)

    def close(self) -> None:
        self._stop_busy()
        while self._idle:
            self._idle.pop().shutdown(kill_workers=True)
        self._held_end.close()
        self._lifeline.close()


def one_process(
    among: int, initializer: Callable[..., None], *arguments: Any
) -> loky.ProcessPoolExecutor:
    """A pool of one process, which shares the cores with others."""
    cores = int(os.environ.get(_THREADS) or loky.cpu_count())
    share = {_THREADS: str(max(cores // among, 1))}
    # Loky takes a worker that has loaded a larger city for one that leaks, and replaces it. Only
    # its later versions can be told not to.
    share["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
    return loky.ProcessPoolExecutor(1, initializer=initializer, initargs=arguments, env=share)


def cause_of_death(report: BaseException) -> str:
    """Loky's report names the signal or the status. Memory is to blame only for a kill."""
    found = re.search(r"\{(\w+)\((-?\d+)\)", str(report))
    if not found or found[1] == "SIGKILL":
        return "A worker process died, perhaps for lack of memory."
    how = (
        f"was ended by {found[1]}"
        if found[1].startswith("SIG")
        else f"exited with status {found[2]}"
    )
    return f"A worker process {how} in the middle of its task."


def follow_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
