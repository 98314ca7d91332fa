"""Pick-ups and deliveries on one street: bays by the hour, circling, double parking and fines."""

import math

import numpy as np
import pandas as pd
import pytest

from curbwise.agents import ParkingModel, Population
from curbwise.network import grid_city, sketch_city

HOUR = 3600
CORNERS = {"a": (0, 0), "b": (200, 0), "c": (200, 50), "d": (0, 50)}
DOOR_M = 100


def block(*facilities, lanes=1):
    """A one-way block, driven at 10 m/s, with one door half way along its first side."""
    links = [(*ends, {"speed_kmh": 36, "lanes": lanes}) for ends in ("ab", "bc", "cd", "da")]
    return sketch_city(CORNERS, links, facilities=facilities, places=[{"link": 0}])


def space(before_door_m=20, **terms):
    middle_m = DOOR_M - before_door_m
    return {"link": 0, "start_m": middle_m - 3, "end_m": middle_m + 3, "capacity": 1, **terms}


def drive(city, visits, rule="double_park", **settings):
    """The first trip of each visit: a purpose (None to pass through), a start and a stay."""
    table = pd.DataFrame(visits, columns=["purpose", "depart_s", "stay_s"])
    people = table[["depart_s"]].assign(exit_link=3)
    plans = table.dropna()[["purpose", "stay_s"]].assign(place=0).reset_index(names="driver")
    sets = dict.fromkeys(("pickup", "delivery", "shop"), (rule,))
    population = Population.from_tables(people, plans)
    model = ParkingModel(city, {"learning": {"sets": sets}} | settings, population=population)
    return model.probe(luck=1).trips.drop_duplicates("driver").set_index("driver")


def test_a_bay_changes_its_use_by_the_hour():
    city = block(space(exceptions="loading 07:00-10:00; pickup 16:00-19:00"))
    purposes, hours = ("shop", "delivery", "pickup"), (6, 7, 9, 10, 16, 18, 19)
    visits = [
        (purpose, hour * HOUR + 900 * turn, 300)
        for hour in hours
        for turn, purpose in enumerate(purposes)
    ]
    parked = (drive(city, visits).outcome == "parked").to_numpy().reshape(len(hours), -1)
    allowed = {
        hour: {purpose for purpose, took in zip(purposes, row, strict=True) if took}
        for hour, row in zip(hours, parked, strict=True)
    }
    assert allowed == {
        **{hour: {*purposes} for hour in (6, 10, 19)},
        **{hour: {"delivery"} for hour in (7, 9)},
        **{hour: {"pickup"} for hour in (16, 18)},
    }


def test_a_car_may_not_stay_into_the_hours_of_a_bay_but_a_van_may():
    city = block(space(exceptions="loading 07:00-10:00"))
    visits = [("shop", 6.5 * HOUR, HOUR), ("delivery", 6.75 * HOUR, HOUR)]
    assert drive(city, visits).outcome.tolist() == ["illegal", "parked"]


@pytest.mark.parametrize(("before_door_m", "outcome"), [(45, "parked"), (55, "illegal")])
def test_a_bay_beyond_a_short_walk_is_passed(before_door_m, outcome):
    trip = drive(block(space(before_door_m, use="loading")), [("delivery", 0, 600)]).iloc[0]
    assert trip.outcome == outcome
    assert trip.walk_m == pytest.approx(before_door_m if outcome == "parked" else 0, abs=0.1)


@pytest.mark.parametrize(
    ("rule", "first_stay_s", "outcome", "laps"),
    [("double_park", 60, "illegal", 0), ("circle", 60, "parked", 1), ("circle", 900, "illegal", 2)],
)
def test_with_the_bay_taken_a_van_circles_or_double_parks(rule, first_stay_s, outcome, laps):
    visits = [("delivery", 0, first_stay_s), ("delivery", 30, 600)]
    slow = {"search": {"speed_kmh": 18}}
    second = drive(block(space(use="loading")), visits, rule, **slow).loc[1]
    assert second.outcome == outcome
    assert second.cruise_m == pytest.approx(500 * laps - 20 * (outcome == "parked"), abs=1)


@pytest.mark.parametrize(("lanes", "lost_s"), [(1, 6), (2, 3)])
def test_a_double_parked_van_slows_the_lane_until_it_leaves(lanes, lost_s):
    visits = [(None, 0, 0), ("delivery", 600, 600), (None, 900, 0), (None, 1500, 0)]
    before, _, during, after = drive(block(lanes=lanes), visits).drive_s
    assert (during - before, after - before) == pytest.approx((lost_s, 0), abs=0.01)
    before, _, during, _ = drive(block(space(use="loading"), lanes=lanes), visits).drive_s
    assert during == pytest.approx(before)


@pytest.mark.parametrize("stay_s", [180, 1800])
def test_the_risk_of_a_fine_is_that_of_a_random_patrol(stay_s):
    vans = [("delivery", 60 * van, stay_s) for van in range(1200)]
    trips = drive(block(), vans, enforcement={"fine": 80, "patrols_per_h": 2})
    chance = 1 - math.exp(-2 * stay_s / HOUR)
    fined = trips.fee > 0
    assert set(trips.fee) == {0, 80}
    assert fined.mean() == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 1200))
    assert trips.utility[fined].max() < trips.utility[~fined].min()


def test_the_default_demand_has_both_uses_with_gamma_stays():
    plain = {"daily_cv": 0, "second_stop": 0, "share": 0.5}
    settings = {"demand": {"drivers": 6000, "pickup": plain, "delivery": plain}}
    stays = ParkingModel(grid_city(3), settings).population.tables()[1]
    for purpose, mean_min in (("pickup", 3), ("delivery", 18)):
        stay_min = stays.stay_s[stays.purpose == purpose] / 60
        assert stay_min.mean() == pytest.approx(mean_min, rel=0.05)
        assert stay_min.std() / stay_min.mean() == pytest.approx(0.6, rel=0.08)
        # A log-normal of this spread would have a skew of 2.0.
        assert stay_min.skew() == pytest.approx(2 * 0.6, abs=0.35)
    usual = ParkingModel(grid_city(3), {"demand": {"drivers": 300}}).probe(luck=1).trips
    assert np.isin(["pickup", "delivery"], usual.purpose).all()
