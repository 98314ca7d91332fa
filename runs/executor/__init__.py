"""Many independent tasks, on local processes or a Dask cluster, with the same results.

Workers import this package before they can ignore Ctrl-C, so it imports nothing heavy at the top.
"""

import contextlib
from collections.abc import Callable, Generator, Iterable
from typing import Any, Self, TypeVar

import cloudpickle
import loky

from ..progress import progress
from .cluster import Cluster
from .processes import Processes
from .remote import Outcome, bad_input
from .remote import WorkerDiedError as WorkerDiedError

Task = TypeVar("Task")
Result = TypeVar("Result")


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
            raise bad_input("Give --workers or --scheduler, not both: a cluster has its own.")
        if workers is not None and workers < 1:
            raise bad_input(f"--workers must be 1 or more, not {workers}.")
        self._workers = workers or loky.cpu_count()
        self._pool = Cluster(scheduler) if scheduler else Processes(self._workers)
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
            InputError: If a cluster has no workers, or one has another Python or curbwise.
            ConnectionError: If a cluster loses its scheduler or its last worker.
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


def _outcome(index: int, result: Callable[[], Result]) -> Outcome[Result]:
    try:
        return Outcome(index, result())
    except Exception as error:
        return Outcome(index, error=error)
