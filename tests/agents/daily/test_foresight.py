"""Stays, places and modes chosen from the posted terms, and scores after a change of terms."""

import numpy as np
import pandas as pd
import pytest
from drives import ring

from curbwise.agents import ParkingModel, Population
from curbwise.network import grid_city

PLAIN = {"identical": True, "taste_scale": 0.0}


def one_shopper(plans=None, **terms):
    """The third day of someone who would stay for two hours, with a space at the door."""
    city = ring(3, 200, facilities=[{"link": 0, "capacity": 3} | terms], places=[{"link": 0}])
    people = pd.DataFrame({"depart_s": [36_000], "exit_link": 2, "car_only": False})
    visit = pd.DataFrame({"driver": [0], "place": 0, "stay_s": 7200})
    by_car = {"start_day": 1, "transit": {"share": 0}, "active": {"share": 0}, "time": 0}
    settings = {"utility": PLAIN, "plans": by_car | (plans or {})}
    model = ParkingModel(city, settings, population=Population.from_tables(people, visit))
    for _ in range(3):
        model.step()
    return model.last_day


def stay_h(day):
    return day.planned_stay_s[0] / 3600


@pytest.mark.parametrize("fee_per_h", [0.0, 2.4, 7.0, 17.0])
def test_the_stay_is_where_its_last_minute_is_worth_the_fee(fee_per_h):
    worth_per_h = 0.04 * 60
    best_h = 1.2 * 2 * worth_per_h / (worth_per_h + 0.2 * fee_per_h)
    assert stay_h(one_shopper(fee_per_h=fee_per_h)) == pytest.approx(best_h, rel=0.03)


def test_a_visitor_cuts_a_stay_short_to_keep_within_a_limit_or_free_minutes():
    assert 1.25 < stay_h(one_shopper(max_stay_min=90)) <= 1.5
    day = one_shopper(flat_fee=20.0, free_min=90)
    assert 1.25 < stay_h(day) <= 1.5
    assert day.trips["fee"].sum() == 0


def test_the_worth_of_the_lost_time_counts_in_welfare():
    free, dear = one_shopper(), one_shopper(fee_per_h=7.0)
    share = stay_h(dear) / stay_h(free)
    lost = 0.04 * 60 * 2.4 * (share - 1 - np.log(share))
    change = dear.people["utility"][0] - free.people["utility"][0]
    assert change == pytest.approx(-0.2 * dear.people["paid"][0] - lost, abs=1e-3)


def test_stays_can_be_held_fixed():
    assert stay_h(one_shopper({"stay_per_min": None}, fee_per_h=17.0)) == pytest.approx(2)


@pytest.fixture(scope="module")
def learned():
    city = grid_city(3, garages=1, curb_fee_per_h=2.0)
    settings = {
        "demand": {"drivers": 900},
        "learning": {"regret_every": 0},
        "plans": {"start_day": 5},
    }
    model = ParkingModel(city, settings)
    for _ in range(12):
        model.step()
    return model


def next_day(model, fee_factor=None, **learning):
    model = model.copy()
    changed = model.settings.learning.model_copy(update=learning)
    model.set_settings(model.settings.model_copy(update={"learning": changed}))
    if fee_factor is not None:
        table = model.city.facilities
        model.set_city(
            model.city.with_facilities(table.assign(fee_per_h=table["fee_per_h"] * fee_factor))
        )
    model.step()
    return model


def test_a_change_that_changes_nothing_leaves_every_trip_as_it_was(learned):
    pd.testing.assert_frame_equal(
        next_day(learned, 1.0).last_day.trips, next_day(learned).last_day.trips
    )


@pytest.mark.parametrize(("fee_factor", "sign"), [(3.0, -1), (0.0, 1)])
def test_drivers_answer_a_new_price_on_its_first_day(learned, fee_factor, sign):
    usual, repriced, stale = (
        model.days()["mode_car"].iloc[-1]
        for model in (
            next_day(learned),
            next_day(learned, fee_factor),
            next_day(learned, fee_factor, reprice=False),
        )
    )
    assert sign * (repriced - usual) > max(0.05, 3 * abs(stale - usual))
