"""From a run to its page, until Ctrl-C."""

import errno
import logging
import socket
import threading
import webbrowser
from pathlib import Path

import loky
from waitress.server import create_server

from ....network import InputError
from ...compiling import ensure_compiled
from ...config.scenario import Scenario, Source, load_scenario
from ...intervals import seeds_from
from ...paired.precision import MOST_SEEDS
from ...paired.trial import SEEDS
from ...progress import note, say
from ...results import Run, load_run
from ...storage.folder import SUMMARY
from ..run.study import run as simulate
from .guard import MAX_REQUEST_BYTES
from .routes import make_app
from .saved import usable_folder
from .workbench import Workbench

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
_THREADS = 6


def explore(
    run: Run | Source = None,
    out: str | Path | None = None,
    *,
    port: int | None = None,
    browser: bool = True,
    seeds: int = SEEDS,
    workers: int | None = None,
    quiet: bool = False,
) -> None:
    """Serve a page on which to change a run's parking by pointing, until Ctrl-C.

    The page can be opened only on this computer. Each change gets the aggregate model's estimate,
    and then the answer that `compare` gives.

    Args:
        run: The run, or its folder. A `Scenario`, its file or a map file is run first, and so is
            central Helsinki for None.
        out: The folder for saved policies and finished comparisons. By default, `results/explore`.
        port: By default 8750, or any free port if that is taken. 0 is any free port.
        browser: Open the page in the default browser.
        seeds: How many each comparison has, counting up from the run's.
        workers: Local processes. By default one for each core, but no more than there are seeds.
        quiet: Print only the page's address.

    Raises:
        InputError: If `run` is unusable, the port is taken, an argument is out of range, or `out`
            cannot be written.
    """
    if not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds must be from 1 to {MOST_SEEDS}, not {seeds}.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}.")
    workers = min(workers or min(loky.cpu_count(), seeds), 2 * seeds)
    with _bound(port) as listener:
        found = _run_or_scenario(run)
        folder = usable_folder(out)
        finished = found if isinstance(found, Run) else simulate(found, quiet=quiet)
        ensure_compiled(quiet=quiet)
        numbers = seeds_from(finished.scenario.seed, seeds)
        with Workbench(finished, folder, numbers, workers, quiet=quiet) as workbench:
            _serve(workbench, listener, browser, quiet)


def _run_or_scenario(run: Run | Source) -> Run | Scenario:
    if isinstance(run, str | Path):
        path = Path(run).expanduser()
        if path.is_dir() or path.with_name(SUMMARY).is_file():
            return load_run(path)
    return run if isinstance(run, Run) else load_scenario(run)


def _bound(port: int | None) -> socket.socket:
    """Taken before the long work, so that a port in use is refused at once."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return socket.create_server((LOOPBACK, 0))
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        problem = "is in use" if taken else "cannot be used"
        raise InputError(
            f"Port {port} {problem}. Choose another --port, or leave it out."
        ) from None


def _serve(workbench: Workbench, listener: socket.socket, browser: bool, quiet: bool) -> None:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        make_app(workbench),
        sockets=[listener],
        threads=_THREADS,
        max_request_body_size=MAX_REQUEST_BYTES,
        ident="curbwise",
    )
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
    say(f"Explore {workbench.changes.today.city.name} at {address}")
    note(f"Saved work goes to {workbench.saved.folder}. Press Ctrl-C to stop.", quiet=quiet)
    if browser:
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        server.run()
    finally:
        server.close()
