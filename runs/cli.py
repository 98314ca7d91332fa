"""The `curbwise` command: its subcommands, its exit statuses and Ctrl-C."""

import atexit
import dataclasses
import errno
import gc
import inspect
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NoReturn

import typer

from .commands import (
    allocate,
    calibrate,
    compare,
    explore,
    export,
    fit,
    init,
    price,
    reproduce,
    run,
    supply,
    sweep,
    tournament,
    trace,
    validate,
)

COMMANDS = (
    run,
    init,
    supply,
    validate,
    fit,
    tournament,
    trace,
    compare,
    explore,
    price,
    allocate,
    calibrate,
    sweep,
    export,
    reproduce,
)
BAD_INPUT = 2
INTERRUPTED = 130
_GRACE_S = 1.2


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and turn bad input into one message with no traceback."""
    if arguments is None:
        _stop_soon_after_ctrl_c()
        # Python would look for garbage so often that it slows the loading of the libraries.
        gc.set_threshold(50_000)
    try:
        make_app()(arguments, prog_name="curbwise")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError as error:
        _fail(f"{str(error).rstrip('.') or 'Memory ran out'}. Use fewer --workers or --drivers.", 1)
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
    for module in COMMANDS:
        app.command(module.__name__.rpartition(".")[2])(_with_flat_flags(module.command))
    return app


def _with_flat_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each flag in a command's dataclass parameters, and hand those over filled in."""
    flat, groups = [], {}
    for parameter in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flat.append(parameter)

    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(*(values.pop(field.name) for field in dataclasses.fields(group)))
        command(**values)

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])
    call.__signature__, call.__doc__ = signature, command.__doc__  # pyright: ignore[reportFunctionMemberAccess]
    return call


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
