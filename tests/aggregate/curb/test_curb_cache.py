"""Compiled code is kept on disk, and a read-only install still runs."""

import importlib.util
import shutil
import sys

import pytest

from curbwise.aggregate.curb import kernel


def served_by_a_read_only_copy(folder, home, monkeypatch):
    # A file where a folder should be stops even an administrator from writing there.
    (folder / "__pycache__").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(home))
    spec = importlib.util.spec_from_file_location(
        f"{kernel.__name__}_copy", shutil.copy(kernel.__file__, folder)
    )
    copy = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(copy)
    return copy.access(10.0, 5.0, 0.5)


@pytest.mark.skipif(sys.platform == "win32", reason="the environment does not move its cache")
def test_a_read_only_install_uses_the_users_cache(tmp_path, monkeypatch):
    assert served_by_a_read_only_copy(tmp_path, tmp_path / "home", monkeypatch) == 5
    assert list((tmp_path / "home").rglob("access-*.code"))


def test_it_runs_with_nowhere_to_write(tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    assert served_by_a_read_only_copy(tmp_path, tmp_path / "home", monkeypatch) == 5
