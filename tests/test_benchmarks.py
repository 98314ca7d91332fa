"""The benchmarks give every simulator the same work. Nothing here judges a time."""

import importlib
import json
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

from curbwise.network import grid_city

pytest.importorskip("resource", reason="the benchmarks measure memory as Unix does")


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


@pytest.fixture
def peers(benchmark_module):
    if not all(map(importlib.util.find_spec, ("sumo", "uxsim"))):
        pytest.skip("needs the peers extra")
    return benchmark_module("peers")


def test_all_simulators_drive_the_shortest_distance(peers, tmp_path, monkeypatch):
    out, flags = tmp_path / "peers.json", ["--repeats", "1", "--other", sys.executable]
    monkeypatch.setattr(sys, "argv", ["peers.py", "--suites", "tiny", "--out", str(out), *flags])
    peers.main()
    rows = json.loads(out.read_text("utf-8"))["cases"]["tiny"]
    assert set(rows) == {"curbwise", "other_version", "sumo_micro", "sumo_meso", "uxsim"}
    # Two different junctions of a 4 x 4 grid are 8/3 blocks apart on average.
    km = 1000 * 8 / 3 * 0.125
    for (row,) in rows.values():
        assert row["trips_finished"] == 1000
        assert row["vehicle_km"] == pytest.approx(km, rel=0.1)
        assert row["mean_trip_s"] == pytest.approx(3.6 * km / 40, rel=0.2)
        assert row["process_cpu_s"] > 0
        assert row["peak_mb"] > 10


def test_sumo_gets_the_same_turns_signals_and_curbs(peers, benchmark_module, tmp_path):
    with_sumo = benchmark_module("comparison.with_sumo")
    city = grid_city(3, spaces_per_face=3, signals=True)
    workload = peers.curb_search(city, 300, hours=2, parking=0.6, occupancy=0.7)
    with_sumo.prepare(workload, tmp_path)

    streets = city.streets
    plans = {
        plan.get("id"): plan for plan in ET.parse(tmp_path / "signals.add.xml").iter("tlLogic")
    }
    turns = ET.parse(tmp_path / "streets.net.xml").findall("connection[@tl]")
    assert sorted(int(turn.get("to")) for turn in turns) == sorted(streets.turn_link)
    for turn in turns:
        link, phases = int(turn.get("from")), plans[turn.get("tl")]
        lights = [phase.get("state")[int(turn.get("linkIndex"))] in "Gg" for phase in phases]
        green = np.repeat(lights, [int(phase.get("duration")) for phase in phases])
        assert len(green) == streets.cycle_s[link]
        assert green.sum() == streets.green_s[link]
        assert np.roll(green, -int(streets.green_start_s[link]))[: green.sum()].all()

    ours = benchmark_module("comparison.with_curbwise").simulate(workload)
    theirs = with_sumo.simulate(workload, tmp_path)
    for row in (ours, theirs):
        assert row["trips_finished"] == 300
        assert row["curb_occupancy"] == pytest.approx(0.7, abs=0.1)
    assert ours["vehicle_km"] == pytest.approx(theirs["vehicle_km"], rel=0.2)


def test_contestants_take_turns_and_ratios_are_taken_within_a_round(benchmark_module):
    repeating, order = benchmark_module("comparison.repeating"), []
    times_s = {"ours": iter([1, 2, 10]), "peer": iter([30, 40, 100])}

    def contestant(name):
        return lambda: order.append(name) or {"s": next(times_s[name])}

    repeats = repeating.interleaved({name: contestant(name) for name in times_s}, 3)
    assert order == ["ours", "peer", "peer", "ours", "ours", "peer"]
    assert repeating.ratio(repeats, "peer", "ours", "s") == (20, 10, 30)
    assert repeating.spread_of(repeats, "ours", "s") == (2, 1, 10)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the counters of Linux")
def test_the_load_is_that_of_other_programs(benchmark_module, monkeypatch, tmp_path, capsys):
    repeating, reporting = map(benchmark_module, ("comparison.repeating", "comparison.reporting"))
    counters = tmp_path / "stat"
    counters.write_text("cpu 0 0 0 0 0 0 0 0 0 0\n")
    monkeypatch.setattr(repeating, "_STATISTICS", counters)
    for ticks, verdict in (
        ("0 0 0 9000 9000 0 0 0", "was idle"),
        ("0 0 0 0 0 0 0 9000", "NOT IDLE"),
    ):
        report = reporting.Report(None)
        run = {"one": lambda ticks=ticks: {"bytes": counters.write_text(f"cpu {ticks}\n")}}
        report.add("case", repeating.interleaved(run, 1), [])
        report.conclude()
        assert verdict in capsys.readouterr().out


def test_a_childs_memory_is_its_own(benchmark_module):
    meter = benchmark_module("comparison.metering").meter
    idle, busy = (meter([sys.executable, "-c", f"b'x' * {size}"]) for size in (0, 200_000_000))
    assert idle.peak_mb < 50
    assert busy.peak_mb == pytest.approx(200 + idle.peak_mb, abs=15)


def test_the_scale_case_has_everyone_drive(benchmark_module):
    figures = benchmark_module("scale").simulate(4, 2000)
    assert figures["first_cars"] == 2000
    assert figures["first_forced_moves"] == 0
    assert 0 < figures["second_engine_share"] < 1
