"""Feeds as portals publish them: their wrappers, time zones, positions and states."""

import gzip
import json

import pytest
import shapely
from inland import NORTH_M, city_of, lonlat
from osmfiles import CRS, EAST_M, Map

from curbwise.calibration import ReadingSettings, read_observations
from curbwise.network import InputError

LON, LAT = lonlat(50, 50)
X, Y = EAST_M + 50, NORTH_M + 50


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """In Finland, three hours ahead of UTC in summer, with one lot of 10 spaces."""
    drawn = Map().grid(2)
    drawn.area(10, 10, 80, 80, {"amenity": "parking", "name": "Tori", "capacity": "10"})
    return city_of(drawn, tmp_path_factory.mktemp("map"))


@pytest.fixture
def read(city, tmp_path):
    def shares(content, **settings):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / "feed").write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_observations(city, tmp_path / "feed", settings=ReadingSettings(**settings))
        shares.tally = found.tallies["occupancy"]
        shares.warned = " ".join(shares.tally.warnings)
        return found.occupancy.groupby("hour")["value"].mean().round(4).to_dict()

    return shares


def test_unmarked_times_are_local_unless_said_to_be_utc(read):
    text = "name,time,occupied\nTori,2024-03-28 07:10,4\nTori,2024-04-02 06:10,6\n"
    assert read(text, timezone="Europe/Helsinki") == {7: 0.4, 6: 0.6}
    assert "was not used" in read.warned and "--source-timezone UTC" in read.warned
    assert read(text, timezone="Europe/Helsinki", source_timezone="utc") == {9: 0.5}
    assert not read.warned
    assert read(text, source_timezone="Europe/Berlin") == {8: 0.4, 7: 0.6}
    assert read(text.replace("time", "last_updated_utc")) == {9: 0.5}
    assert "converted to Europe/Helsinki" in read.warned


def test_each_offset_is_applied_on_its_own(read):
    text = "name,time,occupied\nTori,2024-03-28 09:10+00,4\nTori,2024-04-02 09:10+01,6\n"
    assert read(text, timezone="Europe/London") == {9: 0.5}
    assert read(text, timezone="Europe/Helsinki") == {11: 0.5}
    assert read(text) == {11: 0.5}
    assert "converted to Europe/Helsinki" in read.warned


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("date_utc,time_utc", "2024-03-31,22:10"),  # Still Sunday in UTC.
        ("date,time", "2024-03-31,22:10:00+00"),
        ("date,time", "2024-04-01 00:00:00,1899-12-30 01:10:00"),
        ("date,time", "45383,0.0486111"),
        ("date,time", "20240401,0110"),
        ("datum,zeit", "01.04.2024,01.10"),
        ("date,hour,updated_at", "01-APR-24,1,2024-06-02 17:00"),
        ("day,time", "Montag,1 AM"),
    ],
)
def test_date_and_time_apart(read, names, cells):
    assert read(f"name,{names},occupied\nTori,{cells},4\n") == {1: 0.4}


def test_a_position_in_one_cell(read):
    point = shapely.Point(LON, LAT)
    cells = [
        f"{LAT}, {LON}",
        f"Main Street\n({LAT}, {LON})",
        f"POINT ({LON} {LAT})",
        f"SRID=32635;POINT({X} {Y})",
        shapely.to_wkb(shapely.set_srid(shapely.Point(X, Y), 32635), True, include_srid=True),
        "\\x" + point.wkb_hex.lower(),
        shapely.to_geojson(point.buffer(1e-5, 1)),
        f"{{'lat': {LAT}, 'lon': {LON}}}",
        json.dumps({"x": X, "y": Y, "spatialReference": {"wkid": 32635}}),
        f"{LAT}° N, {LON}° E",
    ]
    rows = ['"{}",{},4'.format(cell.replace('"', '""'), n) for n, cell in enumerate(cells)]
    assert read("\n".join(["location,hour,occupied", *rows])) == dict.fromkeys(range(10), 0.4)
    for cell in (f"[{LON}, {LAT}]", f"POINT({LAT} {LON})", f"{LAT}; {LON}".replace(".", ",")):
        assert read(f'geom|hour|occupied\n"{cell}"|9|4\n') == {9: 0.4}
    assert read(f"coordinates,hour,occupied\n{Y} {X},9,4\n", crs=CRS) == {9: 0.4}
    assert read("location,hour,occupied\nTori,9,4\n") == {9: 0.4}


_ROW = {"name": "Tori", "timestamp": "2024-04-02T06:10:00Z", "free": 6}
_SEEN = {"type": "Property", "value": 6, "observedAt": _ROW["timestamp"]}
PORTALS = {
    "lines": f"{json.dumps(_ROW)}\n\n{json.dumps(_ROW)}\n",
    "gzip": gzip.compress(json.dumps([_ROW]).encode()),
    "socrata": {
        "meta": {"view": {"columns": [{"id": -1, "name": "id"}, *({"name": n} for n in _ROW)]}},
        "data": [["row-1", *_ROW.values()]],
    },
    "ckan": {"result": {"fields": [{"id": n} for n in _ROW], "records": [_ROW], "total": 7}},
    "opendatasoft": {"nhits": 1, "records": [{"recordid": "a1", "fields": _ROW}]},
    "arcgis": {
        "spatialReference": {"wkid": 32635},
        "features": [
            {"attributes": {"UPDATED": 1712038200000, "FREE": 6}, "geometry": {"x": X, "y": Y}}
        ],
    },
    "parkapi": {
        "last_updated": "2024-04-02T06:10:00",
        "lots": [{"id": "x", "coords": {"lat": LAT, "lng": LON}, "total": 20, "free": 12}],
    },
    "ngsi": [{"id": "urn:1", "name": {"value": "Tori"}, "availableSpotNumber": _SEEN}],
    "columns": {name: {"0": value, "1": value} for name, value in _ROW.items()},
    "history": [{"name": "Tori", "readings": [{"time": _ROW["timestamp"], "free": 6}]}],
    "psql": " name | hour | free\n------+------+-----\n Tori |    9 |    6\n(1 row)\n",
}


@pytest.mark.parametrize("portal", PORTALS)
def test_each_portals_wrapper(read, portal):
    assert read(PORTALS[portal]) == {9: 0.4}


def test_closed_and_faulty_rows_are_left_out_and_counted(read):
    rows = ["0,10,closed", "0,10,Fermé", "0,10,NO_DATA", "offline,10,", "-1,10,open", "0,0,"]
    rows += ["9999,10,ok", "6,10,geöffnet", "FULL,10,besetzt", "5,10,amber"]
    text = "\n".join(f"Tori,{hour},{row},x" for hour, row in enumerate(rows))
    assert read("name,hour,free,total,state,operator\n" + text) == {7: 0.4, 8: 1, 9: 0.5}
    assert read.tally.counts["With state 'Fermé': left out"] == 1
    assert sum(n for rule, n in read.tally.counts.items() if "left out" in rule) == 7
    assert "'amber'" in read.warned
    assert "Not used: operator." in read.tally.notes[0]
    assert read("name,hour,free,state\nTori,9,6,unknown\n", columns={"status": "-"}) == {9: 0.4}
    assert read("name,hour,free,is_open\nTori,3,0,false\nTori,9,6,true\n") == {9: 0.4}


def bays(rows, heading="status"):
    lines = (row.split() for row in rows)
    lines = (f"{bay},{LON},{LAT},2024-04-02 {time},{state}" for bay, time, state in lines)
    return "\n".join([f"bay_id,lon,lat,time,{heading}", *lines])


@pytest.mark.parametrize(
    ("heading", "taken", "free"),
    [
        ("status", "Present", "Unoccupied"),
        ("zustand", "belegt", "frei"),
        ("occupied", "true", "false"),
        ("is_free", "0", "1"),
    ],
)
def test_snapshots_of_single_spaces(read, heading, taken, free):
    rows = [f"a 09:10 {taken}", f"b 09:10 {taken}", f"c 09:10 {free}", "d 09:10 unknown"]
    rows += [f"a 14:10 {free}", f"b 14:10 {free}", f"c 14:10 {taken}", "d 14:10 -1"]
    assert read(bays(rows, heading)) == {9: 0.2, 14: 0.1}
    assert "only 3 of 10 spaces" in read.warned


def test_events_and_stays_last_until_the_next_change(read):
    # Bay a is taken for 45, 60 and 30 minutes of the three hours, and bay b for 6, 0 and 15.
    truth = {9: 0.085, 10: 0.1, 11: 0.075}
    rows = ["a 09:15 occupied", "a 11:30 vacant", "b 09:06 vacant", "b 11:45 occupied"]
    assert read(bays(rows)) == truth
    assert "log of 4 changes" in " ".join(read.tally.notes)
    stays = [("a", "09:15", "11:30"), ("b", "09:00", "09:06"), ("b", "11:45", "11:59:59.9")]
    rows = [f"{bay},Tori,2024-04-02 {a},2024-04-02 {b}" for bay, a, b in stays]
    assert read("\n".join(["DeviceId,lot,ArrivalTime,DepartureTime", *rows])) == truth
    assert "begin before" not in read.warned
    read("\n".join(["DeviceId,lot,ArrivalTime,DepartureTime", rows[0], rows[0]]))
    assert "1 stays" in read.warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Tori,10,4,2024-04-02 09:10\nTori,10,6,2024-04-02 10:10\n", "header seems to be missing"),
        (bays(["a 09:10 1", "b 09:10 0"]), "--column occupied=status or --column free=status"),
        (bays(["a 09:10 free", "b 09:10 amber"]), "line 3, column 'status': 'amber'"),
        ("name,hour,status\nTori,9,occupied\n", "whole facility.*--column sensor="),
        ("name,time_utc,free\nTori,09:10,4\n", "needs a date"),
        (f"lon,lat,hour,free\n{LAT},{LON},9,4\n", "swapped"),
        (f"coords,hour,free\n{X} {Y},9,4\n", "either order.*--crs"),
        ('{"name": "Tori"}\n{"name": ', "line 2: not valid JSON"),
        (gzip.compress(b"name,hour,free\nTori,9,4\n")[:-9], "cut short"),
    ],
    ids=range(9),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
