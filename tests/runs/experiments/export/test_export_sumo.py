"""`curbwise export --to sumo`, with SUMO itself as the judge."""

import shutil
import subprocess
import xml.etree.ElementTree as ET
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from browser import MARKUP
from osmfiles import Map

from curbwise.network import InputError
from curbwise.runs import export, load_run
from curbwise.runs.experiments.export import sumo_streets
from curbwise.runs.experiments.export.source import Exported
from curbwise.runs.experiments.export.sumo import write_sumo

FIXTURES = Path(__file__).parents[3] / "fixtures"


@pytest.fixture
def simulate():
    pytest.importorskip("sumo", reason="needs the peers extra")

    def in_sumo(folder):
        outputs = ["--statistic-output", "totals.xml", "--stop-output", "stops.xml"]
        command = [sumo_streets.program("sumo"), "-c", "run.sumocfg", "--no-step-log", *outputs]
        subprocess.run([*command, "--stop-output.write-unfinished"], cwd=folder, check=True)
        return ET.parse(folder / "totals.xml"), ET.parse(folder / "stops.xml").getroot()

    return in_sumo


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_sumo_drives_every_car_and_makes_every_stay(simulate, name, tmp_path):
    run = load_run(FIXTURES / name / "run")
    folder = export(run, tmp_path / "out", to="sumo", quiet=True)
    totals, stops = simulate(shutil.move(folder, tmp_path / "moved"))
    cars = run.trips["from_gate"].sum() + run.stays["overnight"].sum()
    assert int(totals.find("vehicles").get("inserted")) == cars
    assert totals.find("teleports").get("total") == "0"
    parked = [stop for stop in stops if stop.get("parkingArea")]
    drivers = Counter(int(stop.get("id").partition(".")[0]) for stop in parked)
    assert drivers == Counter(run.stays["driver"])
    assert len(stops) - len(parked) == (run.trips["outcome"] == "illegal").sum()
    times_s = [(float(stop.get("started")), float(stop.get("ended"))) for stop in parked]
    ended = run.stays.dropna(subset="leave_s")
    stays_s = sum(end - start for start, end in times_s if 0 < end <= ended["leave_s"].max() + 600)
    assert stays_s == pytest.approx((ended["leave_s"] - ended["park_s"]).sum(), rel=0.01)


def test_a_car_goes_round_the_block_to_a_stop_on_the_same_link(simulate, tmp_path):
    run = load_run(FIXTURES / "format-2" / "run")
    first = run.trips.query("outcome == 'parked' and kind == 'curb' and from_gate").iloc[[0] * 4]
    run.trips = first.assign(
        from_gate=[True, False, False, False],
        outcome=["parked", "illegal", "parked", "parked"],
        depart_s=[0, 200, 400, 600],
        end_s=[100, 300, 500, 700],
        leave_s=[200, 400, 600, 800],
    )
    run.stays = run.stays.iloc[:0]
    write_sumo(Exported(run.city, "Tu", 0, run), tmp_path)
    stops = simulate(tmp_path)[1]
    assert [bool(stop.get("parkingArea")) for stop in stops] == [True, False, True, True]


@pytest.mark.parametrize("left_hand", [False, True])
def test_streets_keep_their_lanes_speeds_turns_and_names(simulate, tmp_path, left_hand):
    drawn = Map().grid(2, tags={"lanes": "4", "maxspeed": "36", "name": MARKUP})
    drawn.node((50, 20), {"amenity": "parking", "capacity": "300"})
    drawn.node((0, 0), {"highway": "traffic_signals"})
    city = drawn.city(tmp_path, left_hand=left_hand)
    city = replace(city, facilities=city.facilities.assign(facility=lambda t: t.facility + "\x07<"))
    assert len(write_sumo(Exported(city, "Tu", 0, None), tmp_path)["warnings"]) == 1
    simulate(tmp_path)
    net, streets = ET.parse(tmp_path / "streets.net.xml").getroot(), city.streets
    assert (net.get("lefthand") == "true") == left_hand
    edges = [edge for edge in net.iter("edge") if edge.get("name") == MARKUP]
    assert len(edges) == (~streets.outside).sum()
    assert {tuple(lane.get("speed") for lane in e.iter("lane")) for e in edges} == {("10.00",) * 2}
    turns = {(way.get("from"), way.get("to")) for way in net.iter("connection")}
    assert sum(not start.startswith(":") for start, _ in turns) == len(streets.turn_link)
    areas = ET.parse(tmp_path / "parking.add.xml").findall("parkingArea")
    assert [int(a.get("roadsideCapacity")) for a in areas] == city.facilities["capacity"].tolist()


def test_without_sumo_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sumo_streets, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SUMO_HOME", raising=False)
    with pytest.raises(InputError, match=r"netconvert.*pip install eclipse-sumo"):
        export(FIXTURES / "format-2" / "run", tmp_path / "out", to="sumo", quiet=True)
    assert not (tmp_path / "out").exists()
