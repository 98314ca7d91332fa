"""The `curbwise` command. Each public module of `commands` is one subcommand."""

import atexit
import errno
import gc
import importlib
import os
import pkgutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from . import commands

BAD_INPUT = 2
INTERRUPTED = 130
_GRACE_S = 1.2


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and turn bad input into one message with no traceback."""
    if arguments is None:
        _stop_soon_after_ctrl_c()
    try:
        make_app()(arguments, prog_name="curbwise")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:
        _fail(*_explain(error))
    except ValueError as error:
        if not _is_bad_input(error):
            raise
        _fail(str(error), BAD_INPUT)


def make_app() -> typer.Typer:
    """Gather the subcommands."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{commands.__name__}.{module.name}").command
            app.command(module.name)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"curbwise {version('curbwise')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate drivers who search for parking in a real downtown. Start with `curbwise run`."""


def _is_bad_input(error: ValueError) -> bool:
    # Imported late, because these packages take seconds to load and `--help` must not.
    from ..aggregate.errors import DataError
    from ..network.errors import InputError

    return isinstance(error, InputError | DataError)


def _explain(error: OSError) -> tuple[str, int]:
    where = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{where}there is no room on the disk. Free some and repeat the command.", 1
    return f"{where}{error.strerror or error}", BAD_INPUT if error.filename else 1


def _fail(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)


def _stop_soon_after_ctrl_c() -> None:
    """Exit shortly after Ctrl-C, even from a compiler or solver that never returns to Python.

    Results are written so that a sudden exit loses nothing, and workers end with their parent.
    """
    heard, tell = socket.socketpair()
    tell.setblocking(False)
    signal.set_wakeup_fd(tell.detach())

    interrupted = threading.Event()

    def leave() -> None:
        """Runs after all other clean-up, and spares the slow unloading of the libraries."""
        if interrupted.is_set():
            os._exit(INTERRUPTED)
        gc.freeze()

    def watch() -> None:
        while heard.recv(1) != bytes([signal.SIGINT]):
            pass
        interrupted.set()
        time.sleep(_GRACE_S)
        os._exit(INTERRUPTED)

    atexit.register(leave)
    threading.Thread(target=watch, name="ctrl-c", daemon=True).start()
