"""Real processes for tests: waiting on them, and a Dask cluster on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

CURBWISE = [sys.executable, "-c", "from curbwise.runs.cli import main; main()"]


def wait_until(condition, timeout_s=240):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


def alive(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if is_alive(process)]


@contextmanager
def started(command, **options):
    """A process that is killed at the end of the block, if it still runs."""
    if sys.platform != "win32":
        # A test run in a shell's background would otherwise pass on its deafness to Ctrl-C.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([str(part) for part in command], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def dask_cluster(folder):
    """Yield a scheduler's address and its two workers, which work in `folder`."""
    folder.mkdir()
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file = folder / "scheduler.json"
    scheduler = [*dask, "scheduler", *local, "--port", "0", "--scheduler-file", file]
    worker = [*dask, "worker", *local, "--nthreads", "1", "--no-nanny", "--scheduler-file", file]

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    with (
        started(scheduler, **options),
        started(worker, **options) as first,
        started(worker, **options) as second,
    ):
        from distributed import Client

        with Client(wait_until(address), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=240)
        yield address(), [first, second]
