"""Observations in every published form come to the same shares."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from curbwise.calibration import ReadingSettings, read_observations
from curbwise.calibration.scores import geh
from curbwise.network import InputError, grid_city

_GRID = grid_city(3, spaces_per_face=10, garages=1, garage_capacity=200)
CITY = _GRID.with_facilities(
    _GRID.facilities.assign(facility=[str(101 + n) for n in range(len(_GRID.facilities))])
)
GARAGE = CITY.facilities["facility"].iloc[-1]
_CENTRES = CITY.facilities.geometry.to_crs(CITY.crs).centroid.to_crs(4326)
A, B = (f"{point.x:.7f},{point.y:.7f}" for point in _CENTRES[[0, 5]])
TRUTH = {(0, 8): 0.3, (0, 14): 0.9, (5, 8): 0.0, (5, 14): 0.6}


@pytest.fixture
def read(tmp_path):
    def from_text(text, counts=None, searches=None, weekday="Tu", **settings):
        files = []
        for name, content in (("seen", text), ("counts", counts), ("searches", searches)):
            (tmp_path / f"{name}.csv").write_text(content or "", encoding="utf-8")
            files.append(content and tmp_path / f"{name}.csv")
        return read_observations(
            CITY, *files, weekday=weekday, settings=ReadingSettings(**settings)
        )

    return from_text


def shares(observations):
    grid = observations.means(len(CITY.facilities))
    return {(f, h): round(grid[f, h], 6) for f, h in zip(*np.nonzero(~np.isnan(grid)), strict=True)}


def long(header, values, places=("101", "106"), times=("08:00", "14:00"), separator=","):
    rows = zip([(p, t) for p in places for t in times], values, strict=True)
    return "\n".join([header, *(separator.join([p, t, str(v)]) for (p, t), v in rows)]) + "\n"


FORMS = {
    "shares": long("id,time,occupancy", [0.3, 0.9, 0, 0.6]),
    "percentages": long("id,time,occupancy", [30, 90, 0, 60]),
    "signs": long("id,time,occupancy", ["30%", "90 %", "0%", "60%"]),
    "cars": long("id,time,occupancy", [3, 9, 0, 6]),
    "occupied": long("Facility ID,Hour,Occupied", [3, 9, 0, 6], times=("8", "14")),
    "free": long("id,time,available", [7, 1, 10, 4], times=("8am", "2:00 PM")),
    "own capacity": long("id,time,occupied,spaces", ["6,20", "18,20", "0,5", "3,5"]),
    "seconds": long("facility,time_s,occupied", [3, 9, 0, 6], times=("29700", "50400")),
    "coordinates": long("lon,lat,time,share", [0.3, 0.9, 0, 0.6], places=(A, B)),
    "stamps": long(
        "id,time,pct", [30, 90, 0, 60], times=("2024-05-14T08:10+02:00", "14.5.2024 14:59")
    ),
    "date apart": long("id,date,hour,pct", [30, 90, 0, 60], times=("5/14/2024,8", "5/14/2024,14")),
    "german": long("ID;Time;Share", ["0,3", "0,9", "0", "0,6"], ("0101", "106.0"), separator=";"),
    "hours across": "Survey\n\nid,street,8:00-9:00,14:00-15:00\n101,Elm,3,9\n106,Oak,0,6\n",
    "named hours across": "id,free_08,free_14\n101,7,1\n106,10,4\n",
    "stamps across": "id,2024-05-14 08:00,2024-05-14 14:00\n101,0.3,0.9\n106,0,0.6\n",
    "places across": "timestamp,101,106\n2024-05-14 08:00,30,0\n2024-05-14 14:00,90,60\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_shares(read, form):
    assert shares(read(FORMS[form])) == TRUTH


def test_own_headings_units_and_time_zones(read):
    text = long("BLOCK,WHEN,N", [7, 1, 10, 4], times=("2024-05-14 05:00Z", "2024-05-14 11:00Z"))
    settings = {"columns": {"facility": "block", "time": "WHEN", "occupancy": "N"}, "unit": "free"}
    assert shares(read(text, timezone="Europe/Helsinki", **settings)) == TRUTH
    assert "marked as UTC" in read(text, **settings).tallies["occupancy"].warnings[0]


def test_a_map_layer_and_bays_that_add_up(tmp_path):
    face = CITY.facilities.geometry[0]
    bays = [face.interpolate(share, normalized=True) for share in (0.3, 0.5, 0.7)]
    layer = gpd.GeoDataFrame({"hour": 9, "occupied": [1, 0, 1]}, geometry=bays, crs=4326)
    layer.to_crs(CITY.crs).to_file(tmp_path / "bays.gpkg")
    assert shares(read_observations(CITY, tmp_path / "bays.gpkg")) == {(0, 9): 0.2}


def test_each_rule_is_applied_and_counted(read):
    rows = ["101,13,4", "101,13,4", "101,14,2", "101,14,6", "101,15,12", "101,16,", "101,17,-1"]
    rows += ["101,18,9", "999,13,5"]
    text = "\n".join("{},2024-05-{} 08:00,{}".format(*row.split(",")) for row in rows)
    found = read("id,time,occupied\n" + text)
    assert shares(found) == {(0, 8): 0.6}
    assert +found.tallies["occupancy"].counts == {
        "Readings": 9,
        "Blank: left out": 1,
        "On another kind of day than the scenario's: left out": 1,
        "At no facility of the city: left out": 1,
        "Negative: left out": 1,
        "Repeated exactly: used once": 1,
        "Repeated with another value: averaged": 1,
        "Over capacity: taken as the capacity": 1,
    }
    assert "999" in found.tallies["occupancy"].warnings[0]
    assert shares(read("id,time,occupied\n" + text, weekday="Sa")) == {(0, 8): 0.9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long("id,time,occupied", [3, "full", 0, 6]), "line 3, column 'occupied': 'full'"),
        ("id,8,14\n101,3,9\n106,0,x\n", "line 3, column '14': 'x'"),
        (long("id,time,occupied", [3, 9, 0, 6], times=("8:00", "noon")), "line 3.*time of day"),
        (long("id,time,n", [3, 9, 0, 6]), "no column share.*Its columns are: id, time, n"),
        (long("where,time,occupied", [3, 9, 0, 6]), "no column of ids"),
        ("id,date,occupied\n101,2024-05-14,3\n", "no time of day"),
        (long("id,time,occupied", [3, 9, 0, 6], places=("x", "y")), "no facility of the city"),
        (f"id,time,occupancy\n{GARAGE},8,40\n{GARAGE},9,80\n", "cars or percentages"),
        ("x,y,time,share\n385000,6672000,8,0.5\n", "--crs"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_counts_by_direction_and_interval_and_search_times(read):
    link = CITY.stops.link[CITY.stops.facility == 0][0]
    streets = CITY.streets
    east, north = (
        axis[streets.head[link]] - axis[streets.tail[link]]
        for axis in (streets.node_x_m, streets.node_y_m)
    )
    back = round(np.degrees(np.arctan2(-east, -north))) % 360
    counts = f"lon,lat,bearing,time,count\n{A},,8:00,10\n{A},,8:15,20\n{A},{back},8:00,5\n"
    found = read(FORMS["shares"], counts + "3,3,,8:00,1\n", "search_min\n1\n2\n-1\n")
    both, one = found.counts.itertuples()
    assert ({both.link, both.other_link}, both.value) == ({link, streets.opposite[link]}, 60)
    assert (one.link, one.other_link, one.value) == (streets.opposite[link], -1, 20)
    assert found.tallies["counts"].counts["On no street of the city: left out"] == 1
    assert found.mean_searches().tolist() == [90]


def test_geh_by_hand():
    assert geh(np.array([150, 0]), np.array([50, 0])).tolist() == [10, 0]


@pytest.mark.parametrize(("days", "held_out"), [(1, 0), (2, 1), (5, 1), (10, 5), (20, 5)])
def test_the_last_days_are_held_out_and_folds_go_by_rank(days, held_out):
    dates = pd.bdate_range("2024-05-06 08:00", periods=days, normalize=False)
    ids = ["99", *CITY.facilities["facility"][:9]]
    table = pd.merge(pd.DataFrame({"time": dates}), pd.DataFrame({"id": ids}), "cross")
    trained, kept = read_observations(CITY, table.assign(share=0.5)).split_days(None)
    assert trained.days + (kept.days if kept else []) == dates.strftime("%F").tolist()
    assert len(trained.days) == days - held_out
    assert set(range(9)) - set(trained.without_fold(0).occupancy["facility"]) == {4}
