"""A damaged, stale or unwritable cache of compiled code costs only time."""

import errno
import importlib.util
import sys
from pathlib import Path

import numba
import pytest

from curbwise.aggregate import code_store as aggregate_copy
from curbwise.network.core import code_store
from curbwise.network.core.jit_cache import is_ready

SOURCE = """\
import numba
from curbwise.aggregate.caching import compile_cached
from curbwise.network.core.jit import entry_point
from curbwise.network.core.jit_cache import cached_by_source

@entry_point
def engine(x):
    return x + 1

@compile_cached
def aggregate(x):
    return x + 2

def rule(x):
    return x + 3

with cached_by_source(rule):
    rule = numba.cfunc("int64(int64)", cache=True)(rule)
"""


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports a module of compiled functions afresh, as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "sums.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("sums", tmp_path / "sums.py")
        monkeypatch.setitem(sys.modules, "sums", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module

    return load


def loaded_from_disk(sums):
    """Calls each function, and counts those that did not have to be compiled."""
    assert (sums.engine(1), sums.aggregate(1), sums.rule.ctypes(1)) == (2, 3, 4)
    return sums.rule.cache_hits + sum(
        len(f.stats.cache_hits) for f in (sums.engine, sums.aggregate)
    )


def test_damaged_code_is_noticed_and_compiled_again(imported, tmp_path):
    assert loaded_from_disk(imported()) == 0
    for damage in (lambda data: data[:-9], lambda data: data[:900] + bytes(99) + data[999:]):
        assert is_ready(imported().engine)
        for file in (tmp_path / "cache").rglob("*.code"):
            file.write_bytes(damage(file.read_bytes()))
        sums = imported()
        assert not is_ready(sums.engine)
        assert loaded_from_disk(sums) == 0
        assert loaded_from_disk(imported()) == 3
    assert imported().engine(0.5) == 1.5


def test_code_for_another_numba_or_processor_does_not_count(imported, monkeypatch):
    imported().engine(1)
    codegen = code_store.internal("core.registry", "cpu_target").target_context.codegen()
    for change in [(numba, "__version__", "9.9"), (codegen, "magic_tuple", lambda: ("z80",))]:
        engine = imported().engine
        assert is_ready(engine)
        with monkeypatch.context() as patch:
            patch.setattr(*change)
            assert not is_ready(engine)


@pytest.mark.parametrize("obstacle", ["a file in the way", "a full disk"])
def test_with_nowhere_to_write_it_runs_and_says_so(
    imported, tmp_path, monkeypatch, caplog, obstacle
):
    def fill_up(file, data):
        file.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    if obstacle == "a full disk":
        monkeypatch.setattr(Path, "write_bytes", fill_up)
    else:
        (tmp_path / "cache").touch()
    assert loaded_from_disk(imported()) == 0
    assert not is_ready(imported().engine)
    assert "Set NUMBA_CACHE_DIR" in caplog.text
    assert not list(tmp_path.rglob("*.draft"))


def test_other_users_of_numba_keep_its_own_cache(imported):
    imported()
    own = code_store.internal("core.caching", "FunctionCache")
    assert code_store.internal("core.dispatcher", "FunctionCache") is own


def test_a_numba_without_a_private_name_is_explained():
    with pytest.raises(ImportError, match=r"does not work with Numba.*constraints\.txt"):
        code_store.internal("core.caching", "Gone")


def test_the_two_copies_are_the_same():
    assert Path(aggregate_copy.__file__).read_bytes() == Path(code_store.__file__).read_bytes()
