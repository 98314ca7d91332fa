"""The command in a process of its own, as users meet it."""

import signal
import subprocess
import sys

import pytest
from processes import started, wait_until

from curbwise.network import InputError
from curbwise.runs import load_run

SAVING_AT_ONCE = (
    "from curbwise.runs import cli; from curbwise.runs.storage import checkpoints; "
    "checkpoints.SAVE_EVERY_S = 0; cli.main()"
)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.usefixtures("finished")
def test_ctrl_c_keeps_the_last_saved_day_and_nothing_that_looks_finished(town, tmp_path):
    command = [
        sys.executable,
        "-c",
        SAVING_AT_ONCE,
        "run",
        town,
        "--days",
        "9999",
        "--out",
        tmp_path,
    ]
    with started(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: process.poll() or list(tmp_path.glob("unfinished/checkpoint/day-*")))
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 130, errors
    assert "Traceback" not in errors
    assert list(tmp_path.glob("unfinished/checkpoint/day-*"))
    with pytest.raises(InputError, match="not finished"):
        load_run(tmp_path)
