"""Who rides the buses, and what mode choice and welfare make of their time."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents import ParkingModel, Population
from curbwise.agents.demand.bus_service import BusService
from curbwise.network import InputError, add_bus_line, grid_city, sketch_city
from curbwise.network.policy.buses import changed_buses
from curbwise.network.policy.settings import Policy

ALL_DAY_S = np.arange(5 * 3600, 24 * 3600, 600)
QUIET = {"learning": {"regret_every": 0}}


@cache
def street(stop_m=500):
    """A kilometre at 10 m/s, with a line each way that stops beside the one destination."""
    links = [(a, b, {"speed_kmh": 36}) for a, b in ((0, 1), (1, 0))]
    city = sketch_city({0: (0, 0), 1: (1000, 0)}, links, places=[{"link": 0}])
    return add_bus_line(city, "1", [0], ALL_DAY_S, stops=[(0, stop_m)])


def riders(city, count=1, **transit):
    """People who can only go by public transport, after the first day."""
    people = pd.DataFrame({"depart_s": np.full(count, 36_000.0), "car_only": False})
    visits = pd.DataFrame({"driver": range(count), "place": 0, "stay_s": 3600})
    plans = {"car": {"share": 1e-9}, "active": {"share": 0}}
    transit = {"departure_spread_s": 0, "mean_load": 0, "usual_min": 0} | transit
    options = QUIET | {"plans": plans, "transit": transit, "utility": {"identical": True}}
    model = ParkingModel(city, options, population=Population.from_tables(people, visits))
    model.model_state.learned.plans.mode[:, 0] = 1
    model.step()
    return model


def test_a_visitor_rides_in_from_the_edge_and_out_again():
    trips = riders(street(), 3).last_day.bus_trips.set_index("depart_s")
    assert trips.query("boardings > 0")["boardings"].round(3).to_dict() == {36_000: 3, 39_600: 3}
    # In: 50 s, and 12 s with three alighting. Out: 50 s after the stop.
    assert trips["passenger_s"].sum() == pytest.approx(3 * (50 + 12 + 3) + 3 * 50)


def test_nobody_walks_farther_than_the_limit_to_a_bus():
    assert riders(street(100), walk_m=399).last_day.bus_trips["boardings"].sum() == 0
    assert riders(street(100), walk_m=401).last_day.bus_trips["boardings"].sum() == 2


def test_the_utility_of_transit_loses_the_wait_and_the_ride_with_its_crowding():
    def utility(city, **transit):
        model = riders(city, 40, stop_s=0, boarding_s=0, alighting_s=0, **transit)
        model.step()
        return model.last_day.people["utility"].mean()

    no_ride = utility(street(), buses=False)
    assert no_ride - utility(street(), crowding=0) == pytest.approx(0.067 * (2 * 300 + 100) / 60)
    # Forty on a bus for eighty feel a quarter of the crowding.
    crowded = utility(street(), crowding=2.0)
    assert no_ride - crowded == pytest.approx(0.067 * (2 * 300 + 100 * 1.5) / 60)
    doubled = changed_buses(street(), Policy(frequency_factor=2))
    assert utility(doubled, crowding=0) - utility(street(), crowding=0) == pytest.approx(0.335)


@cache
def network():
    return riders(street()).model_state.inputs.simulator.buses


@settings(max_examples=25, deadline=None, derandomize=True)
@given(factor=st.floats(0.1, 6), first=st.integers(0, 20), hours=st.integers(2, 24))
def test_another_frequency_carries_the_same_other_riders(factor, first, hours):
    policy = Policy(frequency_factor=factor, hours=f"{first}:00-{first + hours}:00")
    try:
        city = changed_buses(street(), policy)
    except InputError:
        return
    usual, changed = (BusService.of(network(), c.lines, 20) for c in (street(), city))
    assert changed.boarding.sum() == pytest.approx(usual.boarding.sum())
    assert usual.other_load @ usual.length_m / usual.length_m.sum() == pytest.approx(20)
    outside = ~np.isin(ALL_DAY_S // 3600, (first + np.arange(hours)) % 24)
    assert set(ALL_DAY_S[outside]) <= set(changed.depart_s)
    assert len(changed.depart_s) - outside.sum() == pytest.approx(factor * (~outside).sum(), abs=2)


@pytest.fixture(scope="module")
def town():
    city = grid_city(4, spaces_per_face=3, curb_fee_per_h=0.0, garages=1, garage_capacity=300)
    for name in ("Street 2", "Street 3"):
        links = np.flatnonzero(city.streets.name == name)
        for way in (1, -1):
            own = links[(city.streets.head - city.streets.tail)[links] == way][::way]
            city = add_bus_line(city, name, own, ALL_DAY_S, stops=[(link, 60) for link in own])
    return city


def learned(city, days=10, **options):
    plans = {"start_day": 4} | options.pop("plans", {})
    model = ParkingModel(city, QUIET | {"demand": {"drivers": 2500}, "plans": plans} | options)
    for _ in range(days):
        model.step()
    return model


def test_with_no_lines_nothing_of_the_buses_is_left(town):
    plain = replace(town, lines=type(town.lines)())
    without, off = learned(plain, 6), learned(town, 6, transit={"buses": False})
    pd.testing.assert_frame_equal(without.days(), off.days(), check_exact=True)
    pd.testing.assert_frame_equal(without.last_day.trips, off.last_day.trips, check_exact=True)
    assert without.assumptions() == off.assumptions()
    assert off.last_day.bus_trips.empty
    assert "bus_speed_kmh" not in off.days()


def test_the_base_keeps_its_stated_shares_and_slower_buses_lose_riders(town):
    model = learned(town)
    assert model.days()["mode_transit"][-4:].mean() == pytest.approx(0.2, abs=0.025)
    shares = {}
    for stop_s in (12, 120):
        twin = model.copy()
        transit = twin.settings.transit.model_copy(update={"stop_s": stop_s})
        twin.set_settings(twin.settings.model_copy(update={"transit": transit}))
        for _ in range(10):
            twin.step()
        shares[stop_s] = twin.days()["mode_transit"][-3:].mean()
    assert shares[120] < shares[12] - 0.02


def test_a_saved_model_goes_on_with_its_buses_as_if_it_had_never_stopped(town, tmp_path):
    model = learned(town, 6)
    model.save(tmp_path)
    town.save(tmp_path / "city")
    loaded = ParkingModel.load(tmp_path, type(town).load(tmp_path / "city"), model.settings)
    for one in (model, loaded):
        one.step()
    pd.testing.assert_frame_equal(model.last_day.bus_trips, loaded.last_day.bus_trips)
    pd.testing.assert_frame_equal(model.last_day.people, loaded.last_day.people)


def test_a_probe_with_more_buses_keeps_them_as_full(town):
    model = learned(town, 1, transit={"mean_load": 200})
    usual, more = (model.probe(luck=1, buses=factor).bus_trips for factor in (1, 2))
    assert len(more) == 2 * len(usual)
    assert more["boardings"].mean() == pytest.approx(usual["boardings"].mean(), rel=0.02)
