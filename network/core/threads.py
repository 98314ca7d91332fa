"""Independent work on all cores of one process. Compiled code and NumPy let threads overlap."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_THREADS = 8
"""Python's own share of the work leaves no gain beyond this, and each thread may hold a day."""
_NAME = "curbwise-core"
_config: Any = numba.config


def thread_count() -> int:
    """The cores that this process may use, or the variable `NUMBA_NUM_THREADS` if it is set."""
    is_nested = threading.current_thread().name.startswith(_NAME)
    return 1 if is_nested else min(_config.NUMBA_NUM_THREADS, _MOST_THREADS)


def on_all_cores(
    function: Callable[[Task], Result], tasks: Iterable[Task], *, when: bool = True
) -> Iterator[Result]:
    """Like `map`, with the results in the order of the tasks. Without `when`, it is just `map`."""
    tasks = list(tasks)
    threads = min(thread_count(), len(tasks))
    if threads < 2 or not when:
        yield from map(function, tasks)
        return
    with ThreadPoolExecutor(threads, _NAME) as pool:
        yield from pool.map(function, tasks)
