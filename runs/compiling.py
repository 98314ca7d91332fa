"""The first compile, shared between two processes and begun while the city is still being built."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self

from ..agents.compiling import compile_around_event_loop, compile_event_loop, is_compiled
from ..network.core.threads import thread_count
from .executor.processes import Processes
from .progress import note, progress


class Compilation:
    """Use it in a `with` block, whose start begins the work and whose end stops the other process.

    That process hands its code over through the cache on disk. If it fails, or the cache cannot be
    written, this one compiles the same code itself.

    Args:
        later: Run in the other process once the engine is done, to compile what is needed later.
        needed: False if the engine will run only on other machines.
        quiet: Show no progress.
    """

    def __init__(
        self, later: Callable[[], object] | None = None, *, needed: bool = True, quiet: bool = False
    ) -> None:
        self._later, self._quiet = later, quiet
        self._is_due = needed and not is_compiled()
        self._other: Processes | None = None
        self._event_loop: list[Future[Any]] = []

    def __enter__(self) -> Self:
        if self._is_due and thread_count() > 1:
            self._other = Processes(1)
            tasks = [compile_event_loop, *filter(None, [self._later])]
            self._event_loop = self._other.begin(tasks)[:1]
        return self

    def __exit__(self, *_: object) -> None:
        if self._other:
            self._other.close()

    def finish(self) -> None:
        """Wait until the engine is ready, and say so if that takes time."""
        if not self._is_due:
            return
        note("Compiling the engine. This happens once, and takes about 20 s.", quiet=self._quiet)
        with progress("Compiling", None, quiet=self._quiet):
            compile_around_event_loop()
            wait(self._event_loop)
            compile_event_loop()
        self._is_due = False


def ensure_compiled(*, quiet: bool = False) -> None:
    """Compile the engine if need be, and say so. Call it before starting workers."""
    with Compilation(quiet=quiet) as compilation:
        compilation.finish()
