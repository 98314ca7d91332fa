"""Compiled code is kept on disk, and a read-only install still runs."""

import os
import shutil
import subprocess
import sys

import pytest

from curbwise.aggregate.curb import kernel


def served_by_a_read_only_copy(folder, home):
    # A file where a folder should be stops even an administrator from writing there.
    shutil.copy(kernel.__file__, folder)
    (folder / "__pycache__").touch()
    environment = {name: text for name, text in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    script = "import kernel; print(kernel.access(10.0, 5.0, 0.5))"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment)
    return float(output)


@pytest.mark.skipif(sys.platform == "win32", reason="the environment does not move its cache")
def test_a_read_only_install_uses_the_users_cache(tmp_path):
    assert served_by_a_read_only_copy(tmp_path, tmp_path / "home") == 5
    assert list((tmp_path / "home").rglob("kernel.access*.nbi"))


def test_it_runs_with_nowhere_to_write(tmp_path):
    (tmp_path / "home").touch()
    assert served_by_a_read_only_copy(tmp_path, tmp_path / "home") == 5
