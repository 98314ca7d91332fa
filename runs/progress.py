"""What the terminal shows: progress on standard error, findings on standard output."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_LOG_EVERY_S = 30.0


@contextmanager
def progress(label: str, total: int | None, *, quiet: bool = False) -> Iterator[Callable[[], None]]:
    """Show how far some work has come: a bar on a terminal, and a line now and then in a log.

    Args:
        label: What is being done.
        total: How many steps it takes, or None if that is not known.
        quiet: Show nothing.

    Yields:
        A function to call after each step.
    """
    if quiet:
        yield lambda: None
    elif sys.stderr.isatty():
        columns = [TextColumn("{task.description}", markup=False), BarColumn()]
        if total is not None:
            columns += [MofNCompleteColumn(), TimeRemainingColumn()]
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=total)
            yield lambda: bar.advance(task)
    else:
        yield _log_lines(label, total)


def _log_lines(label: str, total: int | None) -> Callable[[], None]:
    note(f"{label}...")
    done, last_s = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last_s
        done += 1
        if time.monotonic() - last_s > _LOG_EVERY_S:
            last_s = time.monotonic()
            note(f"{label}: {done}" + (f" of {total}" if total else ""))

    return advance


def note(text: str, *, quiet: bool = False) -> None:
    """Say something in passing, on standard error."""
    if not quiet:
        print(text, file=sys.stderr, flush=True)


def conclude(
    findings: Iterable[str], folder: Path, *, warnings: Iterable[str] = (), quiet: bool = False
) -> None:
    """Print a command's short summary, and where its report is."""
    if quiet:
        return
    width = min(shutil.get_terminal_size().columns, 100)
    lines = [*findings, *(f"Warning: {warning}" for warning in warnings)]
    wrapped = [
        textwrap.fill(line, width, initial_indent="- ", subsequent_indent="  ") for line in lines
    ]
    say(*wrapped, f"Report: {folder / 'report.html'}")


def say(*lines: str) -> None:
    """Print results, on standard output."""
    text = "\n".join(lines)
    # A legacy console cannot show every street name, and that must not fail finished work.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
