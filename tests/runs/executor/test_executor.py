import os
import signal
import socket
import subprocess
import sys
import threading

import psutil
import pytest
from processes import alive, started, wait_until

from curbwise.network import InputError
from curbwise.runs.executor import Executor, WorkerDiedError, cluster


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_the_order_of_the_tasks(workers):
    with Executor(workers) as executor:
        assert executor.map(lambda number: number**2, range(7)) == [0, 1, 4, 9, 16, 25, 36]
        processes = set(executor.map(lambda _: os.getpid(), range(4)))
        assert executor.map(abs, []) == []
    assert len(processes) == workers
    assert (os.getpid() in processes) == (workers == 1)
    assert not any(map(psutil.pid_exists, processes - {os.getpid()}))


def test_an_error_or_a_crash_costs_only_its_own_task():
    def invert(number):
        return os._exit(1) if number == 1 else 1 / number

    with Executor(2) as executor:
        ends = sorted(executor.outcomes(invert, [0, 1, 2, 4, 5]), key=lambda end: end.index)
        assert [type(end.error) for end in ends[:2]] == [ZeroDivisionError, WorkerDiedError]
        assert "memory" not in str(ends[1].error) or sys.platform == "win32"
        assert [end.value for end in ends[2:]] == [0.5, 0.25, 0.2]
        with pytest.raises(ZeroDivisionError):
            executor.map(invert, [2, 0, 4])
        assert executor.map(invert, [5, 4]) == [0.2, 0.25]


def test_what_cannot_be_pickled_is_reported_as_it_was():
    class FullError(Exception):
        def __init__(self, lot, spaces):
            super().__init__(f"{lot} has {spaces} spaces")
            self.lot, self.lock = lot, threading.Lock()

    class RewordedError(Exception):
        def __init__(self, lot):
            super().__init__(f"{lot} is shut")

    class ObscureError(Exception):
        def __str__(self):
            return f"locked: {self.args[0].locked()}"

    def fail(how):
        errors = [
            FullError("A", 3),
            RewordedError("B"),
            ObscureError(threading.Lock()),
            SystemExit(4),
        ]
        if how < len(errors):
            raise errors[how]
        return threading.Lock()

    with Executor(2) as executor:
        ends = sorted(executor.outcomes(fail, range(5)), key=lambda end: end.index)
    full, reworded, obscure, left, result = (end.error for end in ends)
    assert (type(full), str(full), full.lot) == (FullError, "A has 3 spaces", "A")
    assert "in fail" in str(full.__cause__)
    assert (type(reworded), str(reworded)) == (RewordedError, "B is shut")
    assert str(obscure).endswith("ObscureError: locked: False")
    assert str(left) == "SystemExit: 4"
    assert "result cannot be sent back" in str(result)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_workers_end_with_their_parent(tmp_path, name):
    # The script has no `if __name__ == "__main__"`, as most users' scripts have none.
    (tmp_path / "script.py").write_text(
        "import pathlib, time\n"
        "from curbwise.runs.executor import Executor\n"
        "with Executor(2) as executor:\n"
        "    executor.map(lambda name: (pathlib.Path(name).touch(), time.sleep(600)), 'ab')\n"
    )
    with started([sys.executable, "script.py"], cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        wait_until(lambda: (tmp_path / "a").exists() and (tmp_path / "b").exists())
        family = psutil.Process(parent.pid).children(recursive=True)
        assert len(family) >= 2
        parent.send_signal(getattr(signal, name))
        parent.wait(30)
        wait_until(lambda: not alive(family), 30)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Executor(scheduler=address)
