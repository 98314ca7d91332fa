"""Scoring the curb model on days made by a few lines of queueing, whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from curb_street import all_day, day_of, street

from curbwise.aggregate import DataError
from curbwise.aggregate.curb.days import SERIES
from curbwise.aggregate.curb.fitting import fit_curb
from curbwise.aggregate.curb.naive import best_naive
from curbwise.aggregate.curb.records import LOADING, PARKING, USES
from curbwise.aggregate.curb.scoring import score_curb
from curbwise.aggregate.curb.zoned.records import Search
from curbwise.aggregate.curb.zoned.sizing import Sizing

# Each of two doors has 500 spaces, which never fill. All 500 have the weight of one.
STREET = street(np.kron(np.eye(2), np.full(500, 1 / 500)), zones=np.repeat([0, 1], 500))


def roomy_day(seed, level, bays=(250, 0), reach=2.0):
    """Cars find a space after a minute's drive. A van does if it sees one of its door's bays."""
    rng, count = np.random.default_rng(seed), round(4000 * level)
    use, door = rng.choice(["parking", "loading"], count), rng.integers(2, size=count)
    enter_s, stay_s = 3600 * rng.uniform(6, 20, count), rng.gamma(4, 150, count)
    served = (use == "parking") | (rng.poisson(reach * np.array(bays)[door] / 500) > 0)
    trips = pd.DataFrame({"use": use, "door": door, "enter_s": enter_s, "stay_s": stay_s})
    outcome = {"served": served, "search_s": 0.0, "end_s": enter_s + 60}
    uses = np.where(np.arange(500) < np.array(bays)[:, None], LOADING, PARKING).ravel()
    trips = trips.assign(leave_s=enter_s + 60 + stay_s, **outcome)
    return day_of(trips, all_day(uses), curb=str(bays), level=level)


@pytest.fixture(scope="module")
def fitted():
    training = [roomy_day(seed, 0.8) for seed in (1, 2)]
    return fit_curb(training, STREET), training


def test_a_days_series_are_hourly_means():
    trips = pd.DataFrame(
        [(True, 900, 3600 + 900, 3 * 3600 + 1800), (False, 1800, 3600 + 900, np.nan)],
        columns=["served", "search_s", "end_s", "leave_s"],
    ).assign(use="loading", enter_s=0, stay_s=0)
    series = day_of(trips, all_day([LOADING])).series["loading"][:5]
    assert series.parked.tolist() == [0, 0.75, 1, 0.5, 0]
    assert series.searching.tolist() == [0.25, 0.5, 0, 0, 0]
    assert series.unserved.tolist() == [0, 1, 0, 0, 0]


def test_the_fit_finds_the_reach_and_predicts_a_new_curb_on_a_busier_day(fitted):
    days = [roomy_day(seed, 1.3, bays) for seed in (3, 4, 5) for bays in [(250, 0), (200, 400)]]
    score = score_curb(*fitted, days)
    assert score.summary()["fitted"]["reach"]["loading"] == pytest.approx(2, rel=0.1)
    assert [score.verdict(use) for use in USES] == ["agrees", "undecided", "agrees"]
    errors = {m: score.held_out(m, "new").nrmse["loading", "parked"] for m in ("fitted", "naive")}
    assert errors["fitted"] < 0.1 < 0.5 < errors["naive"]
    assert "no pick-ups" in score.findings()[1]
    assert "2 of 2 series for deliveries" in score.findings()[-1]


def test_it_disagrees_with_days_that_follow_another_law_and_has_not_peeked(fitted):
    usual, other = ([roomy_day(seed, 1.0, reach=reach) for seed in (3, 4)] for reach in (2, 0.5))
    pd.testing.assert_frame_equal(fitted[0].series(usual), fitted[0].series(other))
    assert score_curb(*fitted, other).verdict("loading") == "disagrees"


def test_bays_are_added_for_as_long_as_one_saves_its_cost(fitted):
    fit, days = fitted
    vans = np.mean(
        [(day.trips.use + day.trips.door.astype(str) == "loading0").sum() for day in days]
    )
    # With n bays, a share exp(-rate * n) of the vans at their door find none.
    search = Search(
        np.where(fit.zoned.habits.kinds == "loading", 2.0, 100.0), np.zeros(3), 0.0, 0.0
    )
    model, rate = replace(fit.zoned, search=search), 2 / 500
    bay_cost_min = 10 * vans * rate * np.exp(-rate * 300) / 24
    sizing = Sizing(model, days, {"parking": 0, "pickup": 0, "loading": 10}, bay_cost_min)
    totals = sizing.best_totals([np.arange(0), np.arange(450)], [range(24)])
    assert totals[0] == pytest.approx([0, 300], abs=15)


def test_the_naive_forecast_is_exact_where_levels_and_bays_act_in_straight_lines():
    def day(level, bays):
        failures = round(10 * level * (5 - bays) + 20)
        trips = pd.DataFrame({"use": "loading", "served": np.arange(100) >= failures})
        trips = trips.assign(
            **dict.fromkeys(["enter_s", "stay_s", "search_s", "end_s", "leave_s"], 0)
        )
        uses = all_day([LOADING] * bays + [PARKING] * (5 - bays))
        return day_of(trips, uses, curb=str(bays), level=level)

    training = [day(level, bays) for level in (0.8, 1.2) for bays in (0, 2)]
    found = best_naive(training, [[day(0.9, 1)], [day(1.1, 4)], [day(1.1, 2)]])
    assert found[:, 0, SERIES.index(("loading", "unserved"))] == pytest.approx([56, 31, 53])


def test_too_few_trips_to_fit():
    day = roomy_day(0, 1.0)
    with pytest.raises(DataError, match="at least 50 trips"):
        fit_curb([replace(day, trips=day.trips[:20])], STREET)
