"""Tasks on a Dask cluster. Dask waits for ever on a cluster that is lost, so this keeps watch."""

import contextlib
import platform
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle

from ...network.core.deadline import within
from . import remote
from .remote import Outcome, WorkerDiedError, bad_input

CONNECT_TIMEOUT_S = 10
ANSWER_TIMEOUT_S = 120
WORKER_TIMEOUT_S = 120
"""How long a cluster may have no workers, which gives lost ones the time to start again."""
LOOK_EVERY_S = 1.0
_MEND = "Install the same commit there (in its clone: pip install '.[cluster]'), and restart it."


class Cluster:
    """A Dask cluster. Its scheduler gives a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise bad_input(
                "--scheduler needs Dask. In the clone: pip install '.[cluster]'."
            ) from None
        self._address = address
        self._checked: set[str] = set()
        try:
            self._client: Any = within(
                3 * CONNECT_TIMEOUT_S,
                lambda: Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False),
            )
        except (OSError, ValueError):
            raise bad_input(
                f"No Dask scheduler answers at {address}. Give the address that "
                "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None

    def outcomes(self, function: bytes, tasks: list[Any]) -> Generator[Outcome[Any]]:
        """Yield each task's outcome as it ends, for as long as the cluster lasts."""
        self._check_scheduler()
        if not self._wait_for_workers():
            raise bad_input(
                f"The Dask scheduler has no workers. Start some: dask worker {self._address}"
            )
        # A task, unlike scattered data, can be made again when the worker holding it is lost.
        name, wanted = f"curbwise-{uuid.uuid4().hex}", remote.installation()
        shared = self._client.submit(bytes, function, key=f"{name}-function")
        places = {
            self._client.submit(remote.call, shared, packed, wanted, key=(name, index)): index
            for index, packed in enumerate(map(cloudpickle.dumps, tasks))
        }
        ended: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._gather, args=(places, ended), daemon=True).start()
        try:
            for _ in tasks:
                yield self._outcome(*self._next(ended))
        finally:
            for future in [*places, shared]:
                future.release()

    def _gather(self, places: dict[Any, int], ended: queue.SimpleQueue[tuple[int, Any]]) -> None:
        """In a thread, because even a finished task's result may be lost with its worker."""
        from distributed import as_completed

        for future in as_completed(places, loop=self._client.loop):
            try:
                ended.put((places[future], future.result()))
            except Exception as error:
                ended.put((places[future], error))
            future.release()

    def _next(self, ended: queue.SimpleQueue[tuple[int, Any]]) -> tuple[int, Any]:
        while True:
            with contextlib.suppress(queue.Empty):
                return ended.get(timeout=LOOK_EVERY_S)
            if not self._wait_for_workers() and ended.empty():
                raise ConnectionError(
                    f"The Dask cluster lost its last worker, and none came within "
                    f"{WORKER_TIMEOUT_S:g} s. Start some (dask worker {self._address}), and repeat "
                    "the command."
                )

    def _outcome(self, index: int, answer: Any) -> Outcome[Any]:
        from distributed import KilledWorker

        if not isinstance(answer, Exception):
            return remote.opened(index, answer)
        if isinstance(answer, CancelledError):
            raise self._gone()
        # A task's own errors are inside its answer, so this one is the cluster's.
        self._checked_workers()
        if isinstance(answer, KilledWorker):
            answer = WorkerDiedError(
                "Each worker that took the task died, perhaps for lack of memory."
            )
        return Outcome(index, error=answer)

    def _wait_for_workers(self) -> bool:
        deadline_s = time.monotonic() + WORKER_TIMEOUT_S
        while not self._checked_workers():
            if time.monotonic() > deadline_s:
                return False
            time.sleep(LOOK_EVERY_S / 5)
        return True

    def _checked_workers(self) -> set[str]:
        """The workers that are there now. Any that is new must match this installation."""
        workers = set(self._ask(self._client.nthreads))
        if new := sorted(workers - self._checked):

            def on_each(function: Callable[[], str]) -> dict[str, Any]:
                return self._ask(
                    lambda: self._client.run(function, workers=new, on_error="return"),
                    silent=f"The Dask worker {' or '.join(new[:3])} does not answer. Stop it",
                )

            pythons, releases = on_each(platform.python_version), on_each(remote.release)
            for worker in new:
                found = pythons.get(worker), releases.get(worker)
                if not any(isinstance(answer, OSError) for answer in found):  # Or it has just left.
                    _require_match(f"worker {worker}", *found)
                    self._checked.add(worker)
        return workers

    def _check_scheduler(self) -> None:
        """The scheduler unpickles each task, and so must be able to import this package."""

        def on_scheduler() -> Any:
            try:
                return self._client.run_on_scheduler(remote.release)
            except (ImportError, AttributeError) as error:
                return error

        if isinstance(self._ask(on_scheduler), Exception):
            raise bad_input(
                f"The Dask scheduler at {self._address} has no curbwise, or an earlier one. {_MEND}"
            )

    def _ask(self, question: Callable[[], Any], silent: str | None = None) -> Any:
        if self._client.status != "running":
            raise self._gone()
        try:
            return within(ANSWER_TIMEOUT_S, question)
        except TimeoutError:
            raise self._gone(silent) from None
        except (OSError, CancelledError):
            raise self._gone() from None
        except Exception:
            if self._client.status != "running":
                raise self._gone() from None
            raise

    def _gone(self, what: str | None = None) -> ConnectionError:
        what = what or f"The Dask scheduler at {self._address} has gone. Start it again"
        return ConnectionError(f"{what}, and repeat the command.")

    def close(self) -> None:
        """Leave the cluster, without waiting long for a scheduler that is lost."""
        with contextlib.suppress(OSError, CancelledError):
            within(CONNECT_TIMEOUT_S, self._client.close)


def _require_match(who: str, python: Any, release: Any) -> None:
    here = remote.minor_version(platform.python_version())
    if isinstance(python, str) and remote.minor_version(python) != here:
        raise bad_input(
            f"The Dask {who} runs Python {remote.minor_version(python)}, and this is {here}. "
            f"Start it from an environment with Python {here}."
        )
    if release != remote.release():
        has = (
            f"curbwise {release}" if isinstance(release, str) else "no curbwise, or an earlier one"
        )
        raise bad_input(f"The Dask {who} has {has}, and this is {remote.release()}. {_MEND}")
