"""A whole MFD, traced on a small grid, and the figures on its forced moves."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.agents import ParkingModel
from curbwise.network import grid_city
from curbwise.runs.coupling.forced_moves import ForcedMoves
from curbwise.runs.coupling.loading import _timing, trace_mfd
from curbwise.runs.report.page import Page


@pytest.fixture(scope="module")
def model():
    return ParkingModel(grid_city(3), {"demand": {"drivers": 2000}})


@pytest.fixture(scope="module")
def traced(model):
    return trace_mfd(model, [model.probe(luck=0).traffic])


def test_the_traced_peak_lies_where_the_streets_allow(model, traced):
    streets, fit = model.city.streets, traced.fit
    lane_km = streets.lanes @ streets.length_m / 1000
    assert fit.capacity.value < 1800 * lane_km
    assert fit.capacity.value / (3.6 * streets.speed_mps.max()) < fit.critical.value < 150 * lane_km
    peaks = [day["production"].max() for day in traced.loaded]
    assert fit.capacity.value == approx(np.mean(peaks), rel=0.1)
    assert all(day["production"].iloc[-1] < day["production"].max() / 2 for day in traced.loaded)


def test_a_day_without_forced_moves_is_the_same_until_the_first(traced):
    pairs = zip(traced.loaded, traced.forced.unforced, strict=True)
    forced = [(day, twin) for day, twin in pairs if day["forced_moves"].any()]
    assert forced
    for day, twin in forced:
        first = day["forced_moves"].gt(0).argmax()
        assert day["accumulation"][:first].equals(twin["accumulation"][:first])
        assert not twin["forced_moves"].any()


def test_the_summary_and_the_report_mark_the_ordinary_day(traced, tmp_path):
    summary = json.loads(json.dumps(traced.summary(), allow_nan=False))
    assert summary.keys() > traced.fit.summary().keys()
    fullest = np.convolve(traced.usual[0]["accumulation"], np.ones(3) / 3, "valid").max()
    assert summary["ordinary_peak"]["accumulation"] == approx(fullest)
    assert summary["ordinary_peak"]["minutes_over_critical"] == 0
    page = Page("A grid")
    traced.add_to(page)
    page.save(tmp_path)
    assert {file.stem for file in tmp_path.glob("figures/*")} == {"mfd", "forced_moves"}


def test_no_cars_are_added_before_the_peak_of_a_day_that_jams_by_itself():
    time_s = 300.0 * np.arange(288)
    cars = 1000 - np.abs(time_s - 16 * 3600) / 60
    day = pd.DataFrame({"time_s": time_s, "accumulation": cars})
    assert _timing([day.assign(production=20 * cars)]) == (14.5 * 3600, 0)
    # Production peaks at 700 cars, which the day reaches at 11:00.
    jamming = day.assign(production=np.minimum(20 * cars, 28_000 - 20 * cars))
    assert _timing([jamming]) == (9.5 * 3600, 18)


def test_a_city_without_traffic_has_no_mfd():
    groups = ("resident", "commuter", "shopper", "evening", "through", "pickup", "delivery")
    demand = {"drivers": 20} | {name: {"share": 1, "attendance": 0} for name in groups}
    model = ParkingModel(grid_city(2), {"demand": demand})
    traced = trace_mfd(model, [model.probe(luck=0).traffic])
    assert traced.fit is None and not traced.summary()["congested_branch"]


@pytest.mark.parametrize(("kept", "words"), [(0.99, "hardly shape"), (0.6, "strongly shape")])
def test_forced_moves_are_judged_by_the_production_that_is_lost_without_them(kept, words):
    day = pd.DataFrame(
        {"accumulation": [50, 100, 200, 300], "production": [1000, 2000, 1500, 1000]}
        | {"forced_moves": [0, 0, 10, 30], "moves": [1000, 2000, 1200, 800]}
    )
    twins = [day.assign(production=day["production"] * (kept + d)) for d in (-0.005, 0, 0.005)]
    forced = ForcedMoves([day] * 3, twins, 100.0, pd.Series())
    assert (forced.share_of_moves, forced.first_at) == (40 / 2000, 200)
    assert forced.branch_change["mean"] == approx(kept - 1)
    assert words in forced.verdict()
