"""Loaded days, on a road whose traffic can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.agents import ParkingModel, Population
from curbwise.agents.daily.loading import Load
from curbwise.network import sketch_city


@pytest.fixture
def road():
    """One car drives in along 500 m of a single lane, parks, and drives out along another 500 m."""
    city = sketch_city(
        {0: (0, 0), 1: (500, 0), 2: (1000, 0)},
        [(0, 1), (1, 2)],
        facilities=[{"link": 0, "capacity": 1}],
        places=[{"link": 0}],
    )
    people = pd.DataFrame({"depart_s": [0.0], "entry_link": 0, "exit_link": 1})
    visits = pd.DataFrame({"driver": [0], "place": 0, "stay_s": 60.0})
    return ParkingModel(city, population=Population.from_tables(people, visits))


def steady(per_h, is_enough=lambda *_: False):
    return Load(7200.0, np.full(24, per_h), is_enough)


def test_added_cars_drive_the_days_journeys_and_take_no_space(road):
    day = road.probe_loaded(0, steady(600.0))
    assert day["time_s"].tolist() == list(range(7200, 14_400, 300))
    assert not day[["on_street", "searching"]].any(axis=None)
    # Half of them drive the first link, and half both.
    assert day["production"][1:].mean() == approx(600 * 0.75, rel=0.03)
    assert day["moves"].sum() == approx(day["production"].sum() / 12 / 0.5, rel=0.01)


def test_a_load_beyond_the_lanes_capacity_waits_outside(road):
    day = road.probe_loaded(0, steady(4000.0))
    assert day["production"][2:].mean() == approx(1800 * 0.75, rel=0.03)


def test_a_loaded_day_stops_when_told_and_calls_the_controller_on_time(road):
    times_s = []

    def control(live):
        times_s.append(live.time_s)

    control.interval_s = 1000.0
    road.controller = control
    assert len(road.probe_loaded(0, steady(600.0, lambda cars, _: len(cars) == 4))) == 4
    # The four intervals, and half an hour in which their distances come in.
    assert times_s == list(range(0, 7200 + 1200 + 1800, 1000))
