"""A grid with a GTFS feed, through `run`, `compare` and `validate --regions 2`."""

import json
import re
import shutil
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from browser import MARKUP, opened
from busfeeds import Feed, zipped
from drives import cars, model_of

from curbwise.network import InputError, add_bus_line, grid_city, sketch_city
from curbwise.runs import Case, compare, load_run, load_scenario, run
from curbwise.runs.bus_measures import by_line
from curbwise.runs.cli import main
from curbwise.runs.coupling.regions import measure, split
from curbwise.runs.experiments.allocate import sampling
from curbwise.runs.experiments.allocate.costs import BUS_RIDERS, time_cost
from curbwise.runs.experiments.allocate.placing import place
from curbwise.runs.paired.outcomes import OTHER_RIDERS

ROOT = Path(__file__).parents[3]
DEGREES = pyproj.Transformer.from_crs(3857, 4326, always_xy=True).transform
LANE = {"bus_lane": "parking", "where": {"streets": "Street 2"}, "hours": "07:00-19:00"}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """Every five minutes along Street 2 on weekdays, and once on Saturdays."""
    folder = tmp_path_factory.mktemp("buses")
    grid_city(4, spaces_per_face=3, garages=1, garage_capacity=60).save(folder / "grid")
    feed = Feed(DEGREES).service("week", "1111100", 20260101, 20260131)
    feed.service("saturday", "0000010", 20260101, 20260131)
    stops = {(20, 115): "06:00:00", (180, 115): "06:01:00", (340, 115): "06:02:30"}
    feed.trip("a", stops, line=MARKUP, service="week").add(
        "frequencies", "a", "06:00:00", "25:00:00", 300
    )
    feed.trip("b", stops, line="2", service="saturday")
    zipped(folder, feed.texts())
    (folder / "town.toml").write_text(
        "city.map = 'grid'\ntransit.gtfs = 'feed.zip'\ndemand.drivers = 1500\n"
        "learning.days = 6\nlearning.regret_every = 0\nplans.start_day = 2\n"
    )
    return folder / "town.toml"


@pytest.fixture(scope="module")
def result(scenario):
    from curbwise.runs.coupling.assess import Assessment
    from curbwise.runs.coupling.traced import TracedMfd

    with pytest.MonkeyPatch.context() as patch:
        nothing = Assessment(TracedMfd(None), None, None, None, "Left out.", [])
        patch.setattr("curbwise.runs.coupling.assess.judge", lambda *_, **__: nothing)
        patch.setattr("curbwise.runs.coupling.assess.probes", lambda *_, **__: [])
        return run(scenario, scenario.parent / "run", quiet=True)


def test_the_summary_and_the_manual_agree_with_the_tables_and_the_feed(result):
    transit, trips = result.summary["transit"], result.bus_trips
    assert transit["trips"] == len(trips) == 19 * 12
    assert (transit["timetabled_s"], transit["source"]["date"]) == (150, "2026-01-06")
    assert transit["running_s"] == pytest.approx(trips["time_s"].mean(), abs=1)
    speed_kmh = 3.6 * 320 * len(trips) / trips["time_s"].sum()
    assert result.days["bus_speed_kmh"].iloc[-1] == pytest.approx(speed_kmh, rel=0.01)
    assert result.summary["mfd"]["bimodal"]["bus_car_units_range"]
    text = (ROOT / "docs/run-folder.md").read_text("utf-8")
    for name in ("bus_trips", "bus_traffic"):
        section = text.split(f"## `{name}.parquet`")[1].split("\n## ")[0]
        listed = re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\|([^|]+)", section, re.M)))
        assert set(listed) == set(getattr(result, name))


def test_the_map_shows_each_bus_where_it_is(result):
    trip = result.bus_trips.iloc[50]
    with opened(result.folder / "report.html") as tab:
        for minutes, buses in ((1, 1), (4, 0)):
            tab.locator("[type=range]").fill(str(int(trip["depart_s"] + 60 * minutes)))
            assert tab.locator("path.bus").count() == buses
        assert MARKUP in tab.inner_text("body")
        assert "One bus slows the cars" in tab.inner_text("#findings")


def test_a_run_goes_on_without_its_feed_and_repeats_its_buses(scenario, result, tmp_path):
    again = result.case().simulate().last_day.bus_trips
    pd.testing.assert_frame_equal(again, result.bus_trips, check_dtype=False)
    shutil.copytree(result.folder, tmp_path / "run", ignore=shutil.ignore_patterns("inputs"))
    toml = tmp_path / "run" / "scenario.toml"
    toml.write_text(toml.read_text().replace(scenario.parent.as_posix(), "/gone"))
    assert len(load_run(tmp_path / "run").model().probe(luck=1).bus_trips) == len(again)


def test_the_scenario_picks_the_date_and_whether_there_are_buses(scenario):
    def trips(changes):
        return len(Case.of(scenario).changed(changes).start().probe(luck=1).bus_trips)

    assert trips({"transit.date": "2026-01-10"}) == 1
    assert trips({"transit.gtfs": "none"}) == trips({"transit.buses": False}) == 0
    saturday = Case.of(load_scenario(scenario, {"city.weekday": "Sa"}), grid_city(4))
    assert len(saturday.start().city.lines) == 1
    with pytest.raises(InputError, match=r"transit\.buses = true"):
        Case.of(scenario).changed({"transit.buses": False, "policy": [LANE]}).start()


def test_a_run_warns_if_its_buses_are_far_from_the_timetable(scenario):
    def warned(top_speed_kmh):
        case = Case.of(scenario).changed({"transit.top_speed_kmh": top_speed_kmh})
        return [text for text in case.simulate_until(1, None).warnings() if "timetable" in text]

    # The timetable has 320 m in 150 s. At 10 km/h that takes 115 s, and a stop adds 12 s or more.
    assert not warned(10)
    assert "less time than their timetable" in warned(40)[0]
    assert "more time than their timetable" in warned(5)[0]


def test_the_feed_is_among_the_inputs_that_a_study_records(scenario):
    feed = scenario.parent / "feed.zip"
    assert Case.of(scenario).checksums[feed.as_posix()] == sha256(feed.read_bytes()).hexdigest()


def test_a_file_of_format_1_has_no_buses(tmp_path):
    (tmp_path / "old.toml").write_text("format = 1")
    assert not load_scenario(tmp_path / "old.toml").transit.buses


def test_a_comparison_counts_the_riders_time(scenario, tmp_path):
    policy = load_scenario(scenario, {"policy": [LANE, {"frequency_factor": 2}]})
    found = compare(scenario, policy, tmp_path, seeds=2, workers=1, quiet=True)
    assert found.row("bus_speed_kmh")["low"] > 0
    assert found.row("passenger_h", f"line: {MARKUP}")["difference"] < 0
    waits = found.row("waiting_h")
    assert waits["policy"] == pytest.approx(waits["base"] / 2, rel=0.1)
    # An hour is worth 20.10, and these riders are all but a few of those on the buses.
    saved_h = -(waits["difference"] + found.row("passenger_h")["difference"])
    assert found.row("welfare", OTHER_RIDERS)["difference"] == pytest.approx(
        20.1 * saved_h, rel=0.15
    )
    groups = found.differences.query("measure == 'welfare'").set_index("group")["difference"]
    people = groups[groups.index.str.startswith("income")].sum()
    assert groups["all"] == pytest.approx(people + groups[OTHER_RIDERS])
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert "That makes 360 m of new bus lane (Street 2 360 m)." in summary["changes"]
    assert "The mean speed of buses rises" in " ".join(summary["findings"][:2])


def test_the_buffer_time_is_from_the_median_trip_to_the_ninth_in_ten():
    times_s = np.append(100 + 10 * np.arange(11), [500] * 11)
    trips = pd.DataFrame({"line": "1", "pattern": np.arange(22) // 11, "time_s": times_s})
    others = ["length_m", "passenger_s", "waiting_s", "planned_waiting_s", "boardings"]
    assert by_line(trips.assign(**dict.fromkeys(others, 1.0)))["bus_buffer_s"]["1"] == 20


def test_allocate_counts_the_riders_and_puts_a_bay_where_they_pass():
    """A van double-parks on each of two blocks, and there is one bay. One block has buses."""
    links = [("a", "b", {"speed_kmh": 36}), ("b", "c", {"speed_kmh": 36})]
    faces = [{"link": link, "capacity": 5, "use": "pickup"} for link in (0, 1)]
    doors = [{"link": link, "offset_m": 120} for link in (0, 1)]
    nodes = {"a": (0, 0), "b": (200, 0), "c": (400, 0)}
    street = sketch_city(nodes, links, facilities=faces, places=doors)
    vans = cars([36_000, 36_000], place=[0, 1], stay_s=600, purpose="delivery", group="delivery")

    def bays_and_riding_s(bus_link, stay_s):
        city = add_bus_line(street, "1", [bus_link], [36_300])
        options = {"transit": {"departure_spread_s": 0}, "search": {"no_parking_share": 0}}
        model = model_of(city, vans.assign(stay_s=stay_s), strategy="double_park", **options)
        sample = sampling.take_sample(model, 50)
        uses = place(sample, pd.DataFrame({"pickup": [0], "loading": [1]}), [range(24)]).uses
        hours = time_cost({}, 2.0, sample.days[0])
        assert hours["time_cost_h", "all"] == hours["time_cost_h", BUS_RIDERS]
        return (uses[:, 10].nonzero()[0] // 5).tolist(), 3600 * hours["time_cost_h", "all"]

    assert bays_and_riding_s(1, 600) == ([1], pytest.approx(15 * (20 + 6)))
    assert bays_and_riding_s(0, 60) == ([0], pytest.approx(15 * 20))


def test_the_distances_of_the_two_regions_add_up_to_the_production(result):
    model = result.model()
    regions = split(model, None)
    lane_m = model.city.streets.length_m
    assert lane_m[regions == 0].sum() / lane_m.sum() == pytest.approx(1 / 3, abs=0.1)
    measured = measure(model, regions)
    assert sum(measured.bus_km) == pytest.approx(0.32, rel=0.07)
    through = model.probe(luck=1).trips.query("outcome == 'through'")["drive_m"].mean() / 1000
    assert measured.journey_km.loc["through"].sum() == pytest.approx(through, rel=0.1)


@pytest.mark.slow
def test_validate_scores_two_regions_split_by_a_polygon(result, tmp_path, monkeypatch):
    monkeypatch.setattr("curbwise.runs.experiments.validate_regions.study.RELEARNING_DAYS", 5)
    corners = [DEGREES(*xy) for xy in ((50, 50), (310, 50), (310, 250), (50, 250), (50, 50))]
    (tmp_path / "centre.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [corners]})
    )
    flags = ["--regions", "2", "--centre", str(tmp_path / "centre.geojson"), "--seeds", "2"]
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "validate",
                str(result.folder),
                *flags,
                "--workers",
                "1",
                "--out",
                str(tmp_path / "out"),
            ]
        )
    assert stop.value.code == 0
    errors = pd.read_csv(tmp_path / "out/errors.csv")
    assert set(errors["model"]) == {"fitted", "published", "naive"}
    fitted = errors.query("model == 'fitted' and sample == 'out'").set_index("series")["nrmse"]
    assert fitted["centre_bus_speed_kmh"] < 0.1
    effects = pd.read_csv(tmp_path / "out/effects.csv").query("series == 'bus_share'")
    assert (effects.iloc[-1][["agents", "fitted"]] > 0).all()
    assert (pd.read_csv(tmp_path / "out/regions.csv")["region"] == "centre").sum() == 20
    with opened(tmp_path / "out/report.html") as page:
        assert "The two-region model and the agents" in page.inner_text("#findings")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--regions", "2"], "has no buses"),
        (["--regions", "3"], "must be 1 or 2"),
        (["--regions", "2", "--curb"], "takes none of"),
        (["--centre", "x.geojson"], "goes with --regions 2"),
    ],
)
def test_two_regions_are_refused_where_they_make_no_sense(
    finished, tmp_path, capsys, flags, message
):
    with pytest.raises(SystemExit) as stop:
        main(["validate", str(finished.folder), *flags, "--out", str(tmp_path / "out")])
    assert stop.value.code != 0
    assert message in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out").exists()
