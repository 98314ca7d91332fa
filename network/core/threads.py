"""Independent work on all cores of one process. Compiled code and NumPy let threads overlap."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from numba.core import config

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_THREADS = 8
"""Python's own share of the work leaves no gain beyond this."""
_NAME = "curbwise-core"
_config: Any = config


def thread_count() -> int:
    """The cores that this process may use, or the variable `NUMBA_NUM_THREADS` if it is set."""
    is_nested = threading.current_thread().name.startswith(_NAME)
    return 1 if is_nested else min(_config.NUMBA_NUM_THREADS, MOST_THREADS)


def on_all_cores(
    function: Callable[[Task], Result], tasks: Iterable[Task], most_threads: int = MOST_THREADS
) -> Iterator[Result]:
    """Like `map`, with the results in the order of the tasks."""
    tasks = list(tasks)
    threads = min(thread_count(), most_threads, len(tasks))
    if threads < 2:
        yield from map(function, tasks)
        return
    with ThreadPoolExecutor(threads, _NAME) as pool:
        yield from pool.map(function, tasks)


@contextmanager
def meanwhile(
    function: Callable[[], Result], most_threads: int = MOST_THREADS
) -> Iterator[Callable[[], Result]]:
    """Do some work on another core during a block. What is yielded waits for its result, once."""
    if min(thread_count(), most_threads) < 2:
        yield function
        return
    with ThreadPoolExecutor(1, _NAME) as pool:
        yield pool.submit(function).result
