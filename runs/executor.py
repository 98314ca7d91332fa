"""Many independent tasks, on local processes or a Dask cluster, with the same results.

Workers import this module before they can ignore Ctrl-C, so it imports nothing heavy at the top.
"""

import contextlib
import os
import signal
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass
from importlib.metadata import version
from multiprocessing import Pipe
from typing import Any, Generic, Self, TypeVar

import cloudpickle
import loky

from .progress import progress

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 120


class WorkerDiedError(MemoryError):
    """A task's process ended without an answer, as when the system kills it to free memory."""


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """How one task ended: with a `value`, or with an `error`."""

    index: int
    """The task's place among those given."""
    value: Result | None = None
    error: BaseException | None = None


class Executor:
    """Runs a function on many tasks. Use it in a `with` block, whose end stops its processes.

    The function, the tasks and the results are pickled, so workers need no shared disk. Bind what
    all tasks share to the function with `functools.partial`: it is packed only once.

    Args:
        workers: Local processes; by default one for each core. With 1, tasks run in this process.
        scheduler: The address of a Dask scheduler, whose workers are used instead.

    Raises:
        InputError: If both are given, `workers` is below 1, or the scheduler does not answer.

    Example:
        >>> from curbwise.runs import Executor
        >>> with Executor(workers=1) as executor:
        ...     executor.map(abs, [-2, 3])
        [2, 3]
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and scheduler is not None:
            raise _bad_input("Give --workers or --scheduler, not both: a cluster has its own.")
        if workers is not None and workers < 1:
            raise _bad_input(f"--workers must be 1 or more, not {workers}.")
        self._workers = workers or loky.cpu_count()
        self._pool = _Cluster(scheduler) if scheduler else _Processes(self._workers)
        self._local = not scheduler

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def outcomes(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Outcome[Result]]:
        """Yield each task's outcome as it ends. One that fails does not end the rest."""
        tasks = list(tasks)
        if self._local and min(self._workers, len(tasks)) <= 1:
            for index, task in enumerate(tasks):
                yield _outcome(index, lambda task=task: function(task))
        else:
            yield from self._pool.outcomes(cloudpickle.dumps(function), tasks)

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        *,
        label: str = "",
        quiet: bool = False,
    ) -> list[Result]:
        """Call a function on each task, and wait for them all.

        Args:
            function: What to call. It takes one task.
            tasks: The argument of each call.
            label: The title of a progress bar. With none, no progress is shown.
            quiet: Show no progress.

        Returns:
            The results, in the order of the tasks.

        Raises:
            Exception: Whatever the first task to fail raised. The other tasks are then stopped.
        """
        tasks = list(tasks)
        results: list[Any] = [None] * len(tasks)
        with (
            progress(label, len(tasks), quiet=quiet or not label) as advance,
            contextlib.closing(self.outcomes(function, tasks)) as outcomes,
        ):
            for outcome in outcomes:
                if outcome.error is not None:
                    raise outcome.error
                results[outcome.index] = outcome.value
                advance()
        return results


class _Processes:
    """Freshly started local processes. Each has its own pool, so a crash costs only its task."""

    def __init__(self, count: int) -> None:
        self._count = count
        # Loky takes a worker that has loaded a larger city for one that leaks, and replaces it.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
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

    def _submit(self, function: bytes, index: int, task: Any) -> None:
        packed = cloudpickle.dumps(task)
        pool = self._idle.pop() if self._idle else self._start()
        try:
            self._busy[pool.submit(_call, function, packed)] = index, pool
        except BrokenExecutor:  # It died while idle, which is no fault of this task.
            self._submit(function, index, task)

    def _start(self) -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(self._lifeline,))

    def _collect(self, future: Future[Any]) -> Outcome[Any]:
        index, pool = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            pool.shutdown(kill_workers=True)
            died = WorkerDiedError("A worker process died, perhaps for lack of memory.")
            return Outcome(index, error=died)
        self._idle.append(pool)
        return _outcome(index, future.result)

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


class _Cluster:
    """A Dask cluster. Its scheduler gives a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise _bad_input(
                "--scheduler needs Dask. In the clone: pip install '.[cluster]'."
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError):
            raise _bad_input(
                f"No Dask scheduler answers at {address}. Give the address that "
                "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None

    def outcomes(self, function: bytes, tasks: list[Any]) -> Generator[Outcome[Any]]:
        from distributed import as_completed

        self._check_workers()
        # A task, unlike scattered data, can be made again when the worker holding it is lost.
        name = f"curbwise-{uuid.uuid4().hex}"
        shared = self._client.submit(bytes, function, key=f"{name}-function")
        places = {
            self._client.submit(_call, shared, cloudpickle.dumps(task), key=(name, index)): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in as_completed(places, loop=self._client.loop):
                outcome = _outcome(places.pop(future), future.result)
                if isinstance(outcome.error, CancelledError):
                    raise ConnectionError(f"The Dask scheduler at {self._address} has gone.")
                future.release()
                yield outcome
        finally:
            for future in [*places, shared]:
                future.release()

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError:
            raise _bad_input(
                f"The Dask scheduler has no workers. Start some: dask worker {self._address}"
            ) from None
        wanted = version("curbwise")
        installed: Any = self._client.run(version, "curbwise", on_error="return")
        for worker, found in installed.items():
            if found != wanted:
                raise _bad_input(f"Install curbwise {wanted} on the Dask worker {worker}.")

    def close(self) -> None:
        self._client.close()


def _call(function: bytes, task: bytes) -> Any:
    return cloudpickle.loads(function)(cloudpickle.loads(task))


def _outcome(index: int, result: Callable[[], Result]) -> Outcome[Result]:
    try:
        return Outcome(index, result())
    except Exception as error:
        return Outcome(index, error=error)


def _follow_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()


def _bad_input(message: str) -> ValueError:
    from ..network.errors import InputError

    return InputError(message)
