"""A real Dask cluster on loopback, which is mismatched and then lost piece by piece."""

import os
import platform
import signal
import sys
import threading
import time

import psutil
import pytest
from distributed import Client
from processes import dask_cluster

from curbwise.network import InputError
from curbwise.runs.executor import Executor, cluster, remote


def pretend(python=None, release=None):
    """Run on a worker, this makes it look like another installation."""
    import platform

    from curbwise.runs.executor import remote

    if not hasattr(platform, "real"):
        platform.real = platform.python_version, remote.release
    real = platform.real
    platform.python_version = (lambda: python) if python else real[0]
    remote.release = (lambda: release) if release else real[1]
    if release == "absent":
        del remote.release


def test_a_task_refuses_a_worker_that_joined_unchecked():
    with pytest.raises(RuntimeError, match=f"on Python {remote.minor_version(sys.version)}, not"):
        remote.call(b"not even unpickled", b"", "curbwise 0.0 on Python 3.2")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_a_mismatched_or_lost_cluster_ends_in_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT_S", 0.2)
    monkeypatch.setattr(cluster, "LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(pretend, "__module__", "__main__")  # So that it travels by value.

    def run(function=abs, tasks=(-1, 2)):
        with Executor(scheduler=address) as executor:
            return executor.map(function, tasks)

    with dask_cluster(tmp_path / "cluster") as (address, workers):
        with Client(address, set_as_default=False) as client:
            odd = min(client.nthreads())
            for looks, message in [
                ({"python": "3.2.1"}, "runs Python 3.2, and this is 3"),
                ({"release": "0.0.1"}, "has curbwise 0.0.1, and this is"),
                ({"release": "absent"}, "has no curbwise"),
            ]:
                client.run(pretend, workers=[odd], **looks)
                with pytest.raises(InputError, match=f"{odd} {message}"):
                    run()
            client.run(pretend)
            assert client.run(platform.python_version)[odd] == platform.python_version()
            scheduler = psutil.Process(client.run_on_scheduler(os.getpid))
        assert run() == [1, 2]
        with pytest.raises(ZeroDivisionError):
            run(lambda number: 1 / number, [1, 0])

        threading.Timer(0.5, lambda: [worker.kill() for worker in workers]).start()
        with pytest.raises(ConnectionError, match="lost its last worker"):
            run(time.sleep, [600] * 3)
        with pytest.raises(InputError, match="has no workers"):
            run()

        monkeypatch.setattr(cluster, "WORKER_TIMEOUT_S", 600)
        with Executor(scheduler=address) as executor:
            with monkeypatch.context() as patch, pytest.raises(ConnectionError, match="has gone"):
                patch.setattr(cluster, "ANSWER_TIMEOUT_S", 0.2)
                scheduler.send_signal(signal.SIGSTOP)
                executor.map(abs, [1])
            scheduler.send_signal(signal.SIGCONT)
            threading.Timer(0.3, scheduler.kill).start()
            with pytest.raises(ConnectionError, match="has gone"):
                executor.map(abs, [1])
