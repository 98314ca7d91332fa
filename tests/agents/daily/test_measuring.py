"""The measurement days, and the test of whether learning has settled."""

import numpy as np
import pandas as pd
import pytest

from curbwise.agents import ModelSettings, ParkingModel
from curbwise.agents.daily import settling
from curbwise.network import grid_city

CITY = grid_city(3, garages=1, curb_fee_per_h=2.0)


def settings(learning=None, **plans):
    return ModelSettings.model_validate({"learning": learning or {}, "plans": plans})


def test_nobody_experiments_on_the_measurement_days_and_all_do_again_after_them():
    learning = {"days": 16, "explore_every": 3, "regret_every": 0}
    chosen = {"demand": {"drivers": 500}, "learning": learning, "plans": {"start_day": 3}}
    model, experiments = ParkingModel(CITY, chosen), []
    for _ in range(17):
        model.step()
        travellers = model.last_day.record.schedule.travellers
        experiments.append((travellers.exploring.any(), travellers.new_plan.any()))
    assert experiments[3:] == [(True, True)] * 7 + [(False, False)] * 6 + [(True, True)]
    assert model.days().query("measured")["day"].tolist() == [13, 14, 15, 16]


@pytest.mark.parametrize(
    ("chosen", "changed_after_day", "tested"),
    [
        (settings(), 0, range(50, 86)),
        (settings({"measured_days": 0}), 0, range(50, 86)),
        (settings(stop_day=60), 0, range(41, 61)),
        (settings(), 49, range(62, 86)),
        (settings(), 80, range(0)),
        (settings({"days": 50}), 0, range(0)),
        (settings(innovation=0), 0, range(30, 86)),
    ],
)
def test_drift_is_tested_only_while_plans_can_change(chosen, changed_after_day, tested):
    assert settling.tested_days(chosen, chosen.learning.days, changed_after_day) == tested


@pytest.mark.parametrize(("points_a_day", "said"), [(0.0, ""), (-0.07, "the car's share by -")])
def test_a_slow_trend_is_told_from_noise(points_a_day, said):
    random, day = np.random.default_rng(0), np.arange(36)
    days = pd.DataFrame(
        {
            "mean_utility_exploiting": -2 + random.normal(0, 0.05, 36),
            "mean_search_exploiting_s": 40 + random.normal(0, 8, 36),
            "mode_car": 0.7 + points_a_day / 100 * day + random.normal(0, 0.003, 36),
        }
    )
    assert settling.describe_drift(days)[: len(said) or None] == said
