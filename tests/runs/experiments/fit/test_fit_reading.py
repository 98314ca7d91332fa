"""What `curbwise fit` makes of a table, against sums that are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from curbwise.calibration import ReadingSettings
from curbwise.network import InputError
from curbwise.runs.experiments.fit import parking, traffic
from curbwise.runs.experiments.fit.choosing import fit_sheet
from curbwise.runs.experiments.fit.sheet import open_sheet


@pytest.fixture
def sheet(tmp_path):
    def opened(text, encoding="utf-8", **columns):
        file = tmp_path / "table.csv"
        file.write_text(text.replace(" / ", "\n"), encoding)
        return open_sheet(file, str(file), ReadingSettings(columns=columns))

    return opened


def points(found):
    return found.points[["x", "y"]].to_numpy()


TWO_STREETS = (
    "id,time,{} / a,8:00,100,10,500 / a,8:15,200,30,500 / b,8:00,400,20,1500 / b,8:15,0,0,1500"
)


@pytest.mark.parametrize(
    ("headings", "expected", "column", "assumed"),
    [
        ("flow_veh_h,density_veh_km,length_m", [[35, 650], [15, 100]], "accumulation", "network"),
        ("flow_veh_h,density_veh_km,length", [[17.5, 325], [7.5, 50]], "density_veh_km", "length"),
        ("flow,density,notes", [[15, 250], [15, 100]], "density_veh_km", "Length of street"),
        ("count,Occupancy (%),notes", [[15, 1000], [15, 400]], "occupancy_pct", "counts"),
        ("vph,Speed (m/s),notes", [[25 / 6, 250], [25 / 27, 100]], "density_veh_km", "Density"),
    ],
)
def test_detectors_are_averaged_in_the_units_that_the_table_allows(
    sheet, headings, expected, column, assumed
):
    table = sheet(TWO_STREETS.format(headings))
    found = traffic.read_detectors(table)
    assert points(found) == approx(np.array(expected))
    assert found.x.column == column
    assert assumed in " ".join(table.assumed)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.sets(st.integers(0, 35), max_size=5), st.permutations(range(36)))
def test_the_mean_of_detectors_that_move_together_ignores_gaps_and_order(silent, order):
    level, factor = np.repeat([1, 2, 3, 4, 5, 15], 6), np.tile([1, 2, 3, 5, 4, 2], 6)
    rows = pd.DataFrame({"loop": level, "hour": np.tile(range(6), 6), "flow": 10 * level * factor})
    rows = rows.assign(density=level * factor).iloc[[row for row in order if row not in silent]]
    if rows["loop"].value_counts().min() > 2:
        found = traffic.read_detectors(open_sheet(rows, "rows", ReadingSettings())).points
        assert found["y"].to_numpy() == approx(50 * factor[(found["time_s"] // 3600).astype(int)])


def test_faulty_readings_are_left_out_and_counted(sheet):
    table = sheet(
        "detid,time,flow,occ,error / a,8:00:02,100,0.1, / b,7:59:58,300,0.3, / c,8:00:05,0,0, / "
        "a,8:05:01,200,0.2, / b,8:05:03,600,0.6, / c,8:05:00,0,0, / b,8:05:03,600,0.6, / "
        "a,8:10:00,9999,0.2, / b,8:10:00,5,0.9,1 / a,8:15:00,-1,0.2,"
    )
    assert points(traffic.read_detectors(table)) == approx(np.array([[20, 200], [40, 400]]))
    assert sorted((+table.tally.counts).values()) == [1, 1, 1, 1, 1, 2, 10]
    assert "stood still: c." in table.tally.warnings[0]
    assert "5.0 min" in table.assumed["Intervals"]


def test_counts_by_hour_and_minute_become_hourly_flows_without_a_dead_day(sheet):
    table = sheet(
        "day,hour,minute,volume,density / 1,7,0,0,0 / 1,20,0,0,0 / 2,7,0,10,1 / 2,7,15,30,2"
    )
    assert points(traffic.read_detectors(table)).tolist() == [[1, 40], [2, 120]]


def test_a_simulators_seconds_are_not_taken_for_the_dates_of_a_spreadsheet(sheet):
    table = sheet("seed,time,N,V / 10,45000,30,10 / 2,45300,20,20 / 2,45000,10,30", **NAMED)
    found = traffic.read_network(table)
    assert points(found) / [1, 1.609344] == approx(np.array([[10, 300], [20, 400], [30, 300]]))
    assert not found.points["clocked"].any()


NAMED = {"accumulation": "n", "speed_mph": "v"}
SURVEY = (
    "block,time,occupied,capacity / é,2024-03-13 09:00,1.5,4 / é,2024-03-13 10:00,4,4 / "
    "b,2024-03-13 09:00,5,10 / b,2024-03-13 10:00,12,10"
)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SURVEY, "utf-16"),
        (
            "Zählung /  / BLOCK;Datum;Uhrzeit;Belegt;Kapazität / É;13.03.2024;9:00;1,5;4 / ;;;; / "
            "é;13.03.2024;10:00;4;4 / B;13.03.2024;9:00;5;10 / b;13.03.2024;10:00;12;10",
            "cp1252",
        ),
        ("name,hour,free,spaces / é,9,2.500,4 / é,10,full,4 / b,9,5.0,10 / b,10,0,10", "utf-8"),
        ("id,hour,occ,spaces / é,9,37.5%,4 / é,10,100%,4 / b,9,50%,10 / b,10,120%,10", "utf-8"),
        ("block,spaces,occupied 9am,occupied 10am / é,4,1.5,4 / b,10,5,12", "utf-8"),
    ],
)
def test_a_survey_reads_the_same_however_it_was_written(sheet, text, encoding):
    table = sheet(text, encoding)
    blocks = parking.read_blocks(parking.made_long(table) if "9am" in text else table)
    expected = [[32400, 0.5, 10], [32400, 0.375, 4], [36000, 1, 10], [36000, 1, 4]]
    assert blocks[["time_s", "share", "spaces"]].to_numpy().tolist() == expected


def test_the_rounds_of_a_walked_survey_stay_apart(sheet):
    table = sheet(
        "block,time,percent / a,9:05,10 / b,9:40,20 / a,12:02,30 / b,12:31,40 / a,15:00,50 / "
        "b,15:44,60"
    )
    means = parking.read_blocks(table).groupby("time_s")["share"].mean()
    assert means.to_dict() == approx({9 * 3600: 0.15, 12 * 3600: 0.35, 15 * 3600: 0.55})


def test_too_many_rows_are_refused_and_empty_ones_do_not_count(sheet, monkeypatch):
    monkeypatch.setattr("curbwise.network.io.tables.MAX_ROWS", 100)
    assert len(sheet("flow,speed" + " /  / 1,2" * 100).text) == 100
    with pytest.raises(InputError, match=r"over 100 rows.*Keep a few weeks"):
        sheet("flow,speed" + " / 1,2" * 110)


def test_the_separator_settles_three_decimals(sheet):
    assert points(traffic.read_network(sheet("accumulation,production / 1.250,30"))).sum() == 31.25
    with pytest.raises(InputError, match=r"line 2, column 'accumulation'.*thousands or a decimal"):
        traffic.read_network(sheet("accumulation;production / 1.250;30"))


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("a,b / 1,Parking / 2,Shop", {}, "no columns that can be fitted. Its columns are: a, b."),
        ("flow,occ / 1,", {}, "no column of occupancy, density or speed.*'occ' is blank"),
        ("flow,speed / 1,2", {"flow": "Q"}, "no column 'Q', which --column names"),
        ("flow,speed / 1,2 / 3,fast", {}, "line 3, column 'speed': 'fast' is not a number"),
        ("flow,speed / 1,2 / 3,4", {}, "2 intervals with moving traffic, and an MFD needs 20"),
        ("x,time,flow,occ / a,8:00,1,2 / b,8:00,3,4", {}, "line 3.*--column detector="),
        ("region,accumulation,speed / n,1,2 / s,3,4", {}, "line 3.*second region"),
        ("time,occupied,spaces / 480,1,2 / 540,2,2", {}, "line 3.*seconds, minutes or hours"),
        ("time,occupied,spaces / 3/4/2024 9:00,1,2", {}, "line 2.*day or the month first"),
        ("time,occupied / 9:00,1", {}, "--column capacity="),
        ("time,occupancy,spaces / 9:00,50,200", {}, "cars or percentages"),
        ("occupancy,search_time / 0.5,3", {}, "seconds or minutes"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(sheet, text, columns, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        fit_sheet(sheet(text, **columns))
