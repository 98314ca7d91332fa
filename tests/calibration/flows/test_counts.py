"""Published traffic counts are read, and matched to the links that they were made on."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from osmfiles import NO_PARKING, Map, link_between, lonlat

from curbwise.calibration import ReadingSettings
from curbwise.calibration.flows.headings import candidates
from curbwise.calibration.flows.periods import TOTALS, simulated
from curbwise.calibration.readings import Source
from curbwise.calibration.traffic import read_counts
from curbwise.network import InputError
from curbwise.network.io.points import Extent

ONE_WAY = {"oneway": "yes"} | NO_PARKING


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """A grid, a motorway just above Street 200, and a divided road from the end of Avenue 0."""
    town = Map().grid()
    motorway = {"highway": "motorway", "oneway": "yes", "bridge": "yes", "name": "Skyway"}
    town.way([(-100, 200), (-60, 203), (260, 203), (300, 200)], motorway)
    divided = {"highway": "secondary", "name": "Park Boulevard"} | ONE_WAY
    town.way([(0, -100), (-12, -130), (-12, -370), (0, -400)], divided)
    town.way([(0, -400), (12, -370), (12, -130), (0, -100)], divided)
    town.street([(0, -400), (0, -500)], NO_PARKING)
    return town.city(tmp_path_factory.mktemp("city"))


@pytest.fixture
def read(city, tmp_path):
    def from_rows(*rows, weekday="Tu", **columns):
        """A row is a list of lines in metres and its properties, or all rows are a table's text."""
        file = tmp_path / ("counts.csv" if isinstance(rows[0], str) else "counts.geojson")
        if isinstance(rows[0], str):
            file.write_text(rows[0], encoding="utf-8")
        else:
            features = [{"geometry": geometry(*parts), "properties": own} for parts, own in rows]
            file.write_text(json.dumps({"features": features}), encoding="utf-8")
        return from_table(file, weekday, columns)

    def from_table(table, weekday="Tu", columns=None):
        extent = Extent.around(city.crs, city.streets.node_x_m, city.streets.node_y_m)
        source = Source.of(table, ReadingSettings(columns=columns or {}), extent)
        counts = read_counts(source, city, weekday)
        from_rows.tally = source.tally
        return counts

    from_rows.table = from_table
    return from_rows


def geometry(*parts):
    return {
        "type": "MultiLineString",
        "coordinates": [[lonlat(*p) for p in part] for part in parts],
    }


def streets_in(city, count):
    """By street, the sum of the weights of a count's links: 2 for both directions."""
    names = city.streets.name[list(count["links"])]
    return pd.Series(count["weights"]).groupby(names).sum().round(2).to_dict()


BLOCK = [[(0, 3), (100, 3)]]
POINT = "{},{}".format(*lonlat(50, 2))


def test_a_line_over_blocks_has_the_mean_of_both_directions_by_length(city, read):
    counts = read(([[(100, 2), (150, 2)], [(100, 2), (0, 2)]], {"AADT": 900}))
    cars = np.zeros((len(city.roads), 24))
    for tail, head, flow in ((0, 100, 200), (100, 0, 100), (100, 200, 500), (200, 100, 100)):
        cars[link_between(city, (tail, 0), (head, 0)), 7:9] = flow
    cars[link_between(city, (100, 0), (100, 100))] = 9999
    assert simulated(counts, cars) == pytest.approx([2 * (2 * 300 + 600) / 3], rel=0.03)


def test_a_short_line_across_a_junction_keeps_to_its_own_street(city, read):
    count = read(([[(94, 106), (106, 106)]], {"AADT": 900})).iloc[0]
    assert streets_in(city, count) == {"Street 100": 2}


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ({"AADT": 4000}, {"Street 200": 2}),
        ({"AADT": 70_000}, {"Skyway": 1}),
        ({"AADT": 30_000, "ROAD_NAME": "SKYWAY"}, {"Skyway": 1}),
    ],
)
def test_a_street_and_the_motorway_above_it_are_told_apart(city, read, properties, expected):
    assert streets_in(city, read(([[(0, 204), (200, 204)]], properties)).iloc[0]) == expected


def test_a_divided_road_counts_both_carriageways_unless_each_has_its_line(city, read):
    centre, west, east = (([[(x, -150), (x, -350)]], {"DTV": 9000}) for x in (0, -12, 12))
    for rows, ways in (([centre], [2]), ([west], [2]), ([west, east], [1, 1])):
        found = [streets_in(city, count) for _, count in read(*rows).iterrows()]
        assert found == [{"Park Boulevard": each} for each in ways]
    assert len(read("lon,lat,DTV\n{},{},9000".format(*lonlat(12, -200)))["links"][0]) == 2


def test_a_direction_picks_one_side_whichever_way_the_line_is_drawn(city, read):
    counts = read((BLOCK, {"ADT": 100, "Direction": "WB"}), (BLOCK, {"ADT": 200, "Direction": "E"}))
    east = link_between(city, (0, 0), (100, 0))
    found = dict(zip(counts["value"], counts["links"], strict=True))
    assert found == {200: (east,), 100: (city.streets.opposite[east],)}


def test_lines_off_the_map_are_named(read):
    across = [[(30, 30), (70, 70)]], {"AADT": 1, "street": "Lost Lane"}
    far = [[(9000, 0), (9100, 0)]], {"AADT": 1, "street": "Far Road"}
    assert len(read((BLOCK, {"AADT": 900}), across, far)) == 1
    assert "at 2 of 3 sites: Lost Lane #2, Far Road #3" in read.tally.warnings[0]


def test_a_point_at_a_junction_or_at_no_place_is_named(read):
    at = "{},{}".format(*lonlat(101, 100))
    named = read(f"lon,lat,road,AADT\n{at},,900\n{POINT},,500\n,,Nowhere,300")
    assert "at 1 of 3 sites: Nowhere #4" in read.tally.warnings[0]
    assert "at a junction" in read.tally.warnings[1]
    assert POINT.replace(",", " ") not in read.tally.warnings[1]
    assert len(named) == 2


def test_peaks_are_the_busiest_hours_and_codes_for_no_count_are_left_out(city, read):
    counts = read(
        (BLOCK, {"AWDT": 5000, "AMPK": 400, "PMPK": 500}),
        ([[(0, 100), (100, 100)]], {"AWDT": 6000, "AMPK": 0, "PMPK": 2}),
        ([[(0, 0), (0, 100)]], {"AWDT": 999_999, "AMPK": -1, "PMPK": None}),
    )
    assert counts["value"].tolist() == [5000, 400, 500, 6000]
    assert sum(n for rule, n in read.tally.counts.items() if "left out" in rule) == 5
    cars = np.zeros((len(city.roads), 24))
    cars[counts["link"][0], [7, 8, 17]] = 10, 30, 20
    assert simulated(counts, cars).tolist() == pytest.approx([60, 30, 20, 0])


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("id AADT_TRUCK AADT AADT_YEAR", "AADT"),
        ("ADT AWDT", "AWDT"),
        ("dtvw_lkw dtvw_kfz", "dtvw_kfz"),
        ("ratio_PL TMJA", "TMJA"),
        ("AADT2017 AADT_2021 FUTURE_AADT", "AADT_2021 AADT2017"),
        ("ÅDT_total ÅDT_andel_lange", "ÅDT_total"),
        ("BACK_PEAK_HOUR BACK_AADT", "BACK_AADT"),
        ("width DTV_SV roadtype", ""),
    ],
)
def test_the_daily_column_is_told_from_its_heading(headings, expected):
    found = candidates(headings.split(), "daily", weekend=False)
    assert [total.heading for total in found] == expected.split()


def test_each_site_has_its_latest_year(read):
    other = "{},{}".format(*lonlat(50, 100))
    wide = read(f"lon,lat,AADT_2019,AADT_2022\n{POINT},700,900\n{other},500,")
    long = read(
        f"lon,lat,year,all_motor_vehicles\n{POINT},2022,900\n{POINT},2019,700\n{other},2019,500"
    )
    assert sorted(wide["value"]) == sorted(long["value"]) == [500, 900]


def test_lines_in_a_table_and_marks_for_thousands(city, read):
    line = shapely.geometry.shape(geometry(*BLOCK))
    frame = gpd.GeoDataFrame({"DTV": [12_500]}, geometry=[line], crs=4326)
    text = f"wkt;DTV\n{line.wkt};12.500"
    for counts in (read(text), read.table(frame), read.table(frame.to_crs(3067))):
        assert (counts["value"][0], counts["hour"][0]) == (12_500, TOTALS["daily"])
        assert streets_in(city, counts.iloc[0]) == {"Street 0": 2}


def test_single_days_are_of_the_scenarios_kind(read):
    text = f"lon,lat,date,volume\n{POINT},2024-05-10,900\n{POINT},2024-05-11,400"
    assert read(text, daily="volume")["value"].tolist() == [900]
    assert read(text, daily="volume", weekday="Sa")["value"].tolist() == [400]


def test_a_whole_day_of_hourly_counts_keeps_its_hours_on_a_line(read):
    counts = read(*((BLOCK, {"hour": hour, "count": 10 * hour, "AADT": 5}) for hour in (7, 8)))
    assert counts[["hour", "value"]].to_numpy().tolist() == [[7, 70], [8, 80]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"lon,lat,volume\n{POINT},900", {}, "--column daily=volume"),
        (f"lon,lat,AHEAD_AADT,BACK_AADT\n{POINT},9,9", {}, "--column daily=AHEAD_AADT"),
        (f"lon,lat,AADT\n{POINT},9", {"daily": "Total"}, "no column 'Total'"),
        (f"lon,lat,AWDT\n{POINT},9", {"weekday": "Su"}, "another kind of day"),
        (f"lon,lat,AADT\n{POINT},many", {}, "line 2, column 'AADT': 'many' is not a number"),
        (f"lon,lat,AADT,direction\n{POINT},9,inbound", {}, "--column bearing=-"),
        (f"lon,lat,AADT,direction\n{POINT},9,3", {}, "looks like a code"),
        ('wkt,AADT\n"LINESTRING (27.1 60.1, 27.2 60.1)",9', {}, "no count on the map's streets"),
        ("lon,lat,AADT\n3,3,900", {}, "no count on the map's streets"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_mend(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
