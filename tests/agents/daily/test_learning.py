"""Learning and the evolution of plans, on a small busy grid."""

import numpy as np
import pandas as pd
import pytest

from curbwise.agents import ParkingModel
from curbwise.network import grid_city

K = 5
SETTINGS = {
    "demand": {"drivers": 2400},
    "learning": {"days": 70, "explore_every": K, "regret_every": 23, "regret_sample": 0.15},
    "plans": {"start_day": 20, "innovation": 0.2},
}


def advance(model, days):
    for _ in range(days):
        model.step()
    return model


@pytest.fixture(scope="module")
def city():
    return grid_city(4, garages=2, garage_capacity=120, curb_fee_per_h=2.0, spaces_per_face=4)


@pytest.fixture(scope="module")
def learner(city):
    """Strategies alone, and the choices of each day."""
    learning = SETTINGS["learning"] | {"measured_days": 0}
    model, days = (
        ParkingModel(city, SETTINGS | {"learning": learning, "plans": {"innovation": 0}}),
        [],
    )
    for day in range(70):
        model.step()
        trips = model.last_day.trips.query("parks and purpose == 'work'")
        days.append(trips[["driver", "strategy"]].assign(day=day))
    return model, pd.concat(days)


@pytest.fixture(scope="module")
def day_twenty(city):
    return advance(ParkingModel(city, SETTINGS), 20)


@pytest.fixture(scope="module")
def base(day_twenty):
    return advance(day_twenty.copy(), 50)


def test_few_change_on_any_one_day(learner):
    assert learner[0].days()["switched_share"].tail(10).mean() <= 2.5 / K


def test_most_run_their_best_whenever_the_run_stops(learner):
    assert learner[0].days()["best_share"].iloc[1:].to_numpy() == pytest.approx(1 - 1 / K, abs=0.06)


def test_each_strategy_runs_within_any_k_times_n_car_days(learner):
    model, choices = learner
    checked = 0
    for driver, ran in choices.groupby("driver")["strategy"]:
        options, ran = (
            set(model.agents[driver].scores().query("purpose == 'work'")["strategy"]),
            list(ran),
        )
        window = K * len(options)
        for start in range(len(ran) - window + 1):
            assert set(ran[start : start + window]) == options
            checked += 1
    assert checked > 1000


def test_regret_falls_and_levels_off(learner):
    days = learner[0].days()
    first, *_, before_last, last = days["regret"].dropna()
    assert last < 0.6 * first
    assert abs(last - before_last) < 0.25 * (first - last)
    assert learner[0].convergence()["converged"]


def test_a_run_too_short_to_try_everything_warns(city):
    assert "too short" in advance(ParkingModel(city, SETTINGS), 2).warnings()[0]


def test_plans_are_few_and_of_every_kind(base):
    plans = base.model_state.learned.plans
    assert plans.held.sum(axis=1).max() == 4
    everyone = np.arange(len(base.population))
    for feature in ("mode", "variant", "shift_s", "other"):
        assert 0.01 < (plans.now(feature, everyone) != 0).mean() < 0.9


def test_the_base_case_keeps_the_stated_mode_shares(base):
    last = base.days().tail(5).mean()
    assert last[["mode_car", "mode_transit"]].tolist() == pytest.approx([0.7, 0.2], abs=0.04)


def test_dearer_parking_moves_people_to_other_modes(city, day_twenty, base):
    dear = day_twenty.copy()
    dear.set_city(city.with_facilities(city.facilities.eval("fee_per_h = 3 * fee_per_h")))
    car_share = advance(dear, 50).days()["mode_car"].tail(5).mean()
    assert car_share < base.days()["mode_car"].tail(5).mean() - 0.1


def test_a_policy_from_day_one_keeps_the_bases_people_and_mode_constants(city, day_twenty):
    model = ParkingModel(city, SETTINGS)
    model.set_city(city.with_facilities(city.facilities.eval("capacity = capacity // 2")))
    assert model.settings == day_twenty.settings
    assert model.settings.plans.car_constants


def test_aimed_mode_changes_fall_on_those_who_park_worst(city):
    blind = SETTINGS | {"plans": SETTINGS["plans"] | {"foresight": False}}
    day_twenty = advance(ParkingModel(city, blind), 20)

    def share_from_the_worst(aim):
        model = day_twenty.copy()
        plans = model.settings.plans.model_copy(update={"aim_mode_changes": aim, "innovation": 1})
        model.set_settings(model.settings.model_copy(update={"plans": plans}))
        free = ~model.population.people["car_only"] & (
            model.model_state.learned.plans.mode[:, 0] == 0
        )
        parking = model.model_state.learned.plans.parking.copy()
        changed = free & (advance(model, 1).model_state.learned.plans.mode[:, 1] > 0)
        return (parking[changed] <= np.quantile(parking[free], 0.25)).mean()

    assert share_from_the_worst(False) == pytest.approx(0.25, abs=0.08)
    assert share_from_the_worst(True) > 0.5
