"""A process that holds a large object, so that calls on it begin at once and can be followed."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from multiprocessing import Pipe
from typing import Any, TypeVar

import cloudpickle

from .processes import cause_of_death, follow_parent, one_process
from .remote import WorkerDiedError, call, opened

Result = TypeVar("Result")
Step = Callable[[], None]

_LOWER_PRIORITY = 5
_LOOK_EVERY_S = 0.02
_held: dict[str, Any] = {}
"""In the process: its object, and its end of the channel."""


class StoppedError(Exception):
    """The caller had no more use for the result."""


class Resident:
    """One process, which runs below its parent's priority and ends when that does.

    Args:
        packed: The object, as `cloudpickle.dumps` gives it.
        among: How many such processes share the cores.
    """

    def __init__(self, packed: bytes, among: int) -> None:
        self._lifeline, self._held_end = Pipe(duplex=False)
        self._channel, self._far_end = Pipe()
        self._start = lambda: one_process(among, _move_in, self._lifeline, self._far_end, packed)
        self._pool = self._start()

    def call(self, function: Callable[[Any, Step], Result], goes_on: Callable[[], bool]) -> Result:
        """Run `function(held, step)` there. At each `step()`, `goes_on` is asked here.

        Raises:
            StoppedError: If `goes_on` said no.
            WorkerDiedError: If the process died. The next call starts another.
        """
        try:
            future = self._pool.submit(
                call, cloudpickle.dumps(_on_held), cloudpickle.dumps(function)
            )
            while not future.done():
                if self._channel.poll(_LOOK_EVERY_S):
                    self._channel.recv()
                    self._channel.send(goes_on())
            outcome = opened(0, future.result())
        except BrokenExecutor as error:
            self._channel, self._far_end = Pipe()
            self._pool = self._start()
            raise WorkerDiedError(cause_of_death(error)) from None
        if outcome.error is not None:
            raise outcome.error
        return outcome.value  # pyright: ignore[reportReturnType]

    def close(self) -> None:
        """End the process, even in the middle of a call."""
        self._pool.shutdown(kill_workers=True)
        self._held_end.close()


def _move_in(lifeline: Any, channel: Any, packed: bytes) -> None:
    follow_parent(lifeline)
    with contextlib.suppress(AttributeError, OSError):  # Windows has no `nice`.
        os.nice(_LOWER_PRIORITY)
    _held.update(channel=channel, value=cloudpickle.loads(packed))


def _on_held(function: Callable[[Any, Step], Result]) -> Result:
    def step() -> None:
        _held["channel"].send(None)
        if not _held["channel"].recv():
            raise StoppedError

    return function(_held["value"], step)
