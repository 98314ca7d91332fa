"""Threads change no result, and starting loads no more than it needs."""

import subprocess
import sys
import threading

import pandas as pd
import pytest
from processes import CURBWISE

from curbwise.agents import ParkingModel
from curbwise.agents.relearning import probes_at_once
from curbwise.network import build_city, grid_city
from curbwise.network.core.threads import meanwhile, on_all_cores
from curbwise.runs import load_run, load_scenario, run
from curbwise.strategies import rules

GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=40, curb_fee_per_h=2.0)
SMALL = {"demand.drivers": 900, "learning.days": 4, "plans.start_day": 2}


def use_cores(patch, count):
    patch.setattr("numba.core.config.NUMBA_NUM_THREADS", count)


def test_tasks_overlap_and_keep_their_order(monkeypatch):
    use_cores(monkeypatch, 3)
    all_three = threading.Barrier(3, timeout=30)

    def task(number):
        all_three.wait()
        inner = set(on_all_cores(lambda _: threading.get_ident(), range(4)))
        return number, inner == {threading.get_ident()}

    assert list(on_all_cores(task, range(3))) == [(0, True), (1, True), (2, True)]


@pytest.mark.parametrize("cores", [1, 2])
def test_an_error_in_a_thread_reaches_the_caller(monkeypatch, cores):
    use_cores(monkeypatch, cores)
    with pytest.raises(ZeroDivisionError):
        list(on_all_cores(lambda number: 1 / number, [1, 0, 2]))
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0) as result:
        result()


def test_users_code_is_never_run_in_two_threads():
    def mine(view):
        return rules.street(view)

    settings = {"demand": {"drivers": 100}}
    plain, priced = ParkingModel(GRID, settings), ParkingModel(GRID, settings)
    priced.controller = lambda live: None
    adopted = settings | {"learning": {"adopt": {"mine": 0.5}}}
    assert probes_at_once(plain) > 1
    assert probes_at_once(priced) == 1
    assert probes_at_once(ParkingModel(GRID, adopted, rules={"mine": mine})) == 1


@pytest.mark.slow
def test_a_run_is_the_same_on_one_core_and_on_four(tmp_path, monkeypatch, hasty_fits):
    monkeypatch.setattr("curbwise.agents.daily.foresight._BATCH_TRIPS", 50)
    runs = []
    for cores in (1, 4):
        use_cores(monkeypatch, cores)
        runs.append(run(load_scenario(None, SMALL), tmp_path / str(cores), city=GRID, quiet=True))
    one, four = runs
    assert one.days["regret"].notna().any()
    assert "nrmse" in one.summary["validation"]
    for table in ("days", "trips", "traffic"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(four, table), check_exact=True)
    for key in ("findings", "mfd", "validation"):
        assert one.summary[key] == four.summary[key]
    assert (one.folder / "report.html").read_bytes() == (four.folder / "report.html").read_bytes()


def test_a_step_on_a_cached_city_loads_neither_osmnx_nor_matplotlib():
    build_city()
    script = (
        "import sys\n"
        "from curbwise.runs import Case, load_scenario\n"
        "Case.of(load_scenario(None, {'demand.drivers': 200})).start().step()\n"
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert {"osmnx", "matplotlib", "mesa"} & set(done.stdout.split()) == {"mesa"}


@pytest.mark.slow
def test_the_first_compile_is_shared_and_gives_the_same_run(tmp_path, monkeypatch):
    GRID.save(tmp_path / "grid")
    words = [*CURBWISE, "run", tmp_path / "grid", "--days", "2", "--drivers", "300", "--out"]
    subprocess.run([*words, tmp_path / "warm"], check=True, capture_output=True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    first = subprocess.run([*words, tmp_path / "first"], check=True, capture_output=True, text=True)
    assert first.stderr.index("Building the city") < first.stderr.index("Compiling the engine")
    pd.testing.assert_frame_equal(*(load_run(tmp_path / name).trips for name in ("warm", "first")))
