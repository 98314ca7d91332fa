"""Scoring the curb model on days made by a few lines of queueing, whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate import DataError
from curbwise.aggregate.curb.days import CurbDay
from curbwise.aggregate.curb.fitting import fit_curb
from curbwise.aggregate.curb.records import USES
from curbwise.aggregate.curb.scoring import score_curb

SPACES = pd.DataFrame([[900, 50, 200]] * 24, columns=USES)


def day_of(trips, level=1.0):
    cars = np.linspace(1, 40, 48)
    traffic = pd.DataFrame({"time_s": 1800 * np.arange(48), "accumulation": cars})
    return CurbDay("roomy", level, SPACES, 0 * SPACES, trips, traffic.assign(production=30 * cars))


def roomy_day(seed, level, stranded=0.4):
    """All find a space after a minute's drive, but for some vans, which search for another."""
    rng, count = np.random.default_rng(seed), round(4000 * level)
    use = rng.choice(["parking", "loading"], count)
    enter_s, stay_s = 3600 * rng.uniform(6, 20, count), rng.gamma(4, 300, count)
    served = (use == "parking") | (rng.random(count) > stranded)
    end_s = enter_s + 60 + 60 * ~served
    trips = pd.DataFrame({"use": use, "kind": use, "enter_s": enter_s, "stay_s": stay_s})
    outcome = {"served": served, "search_s": 60.0 * ~served, "end_s": end_s}
    return day_of(
        trips.assign(seeks_curb=True, drive_m=500.0, leave_s=end_s + stay_s, **outcome), level
    )


@pytest.fixture(scope="module")
def fitted():
    training = [roomy_day(seed, 0.8) for seed in (1, 2)]
    return fit_curb(training, length_km=3), training


def test_a_days_series_are_hourly_means():
    trips = pd.DataFrame(
        [(True, 900, 3600 + 900, 3 * 3600 + 1800), (False, 1800, 3600 + 900, np.nan)],
        columns=["served", "search_s", "end_s", "leave_s"],
    ).assign(use="loading", kind=0, enter_s=0, stay_s=0, seeks_curb=True, drive_m=0)
    series = day_of(trips).series["loading"][:5]
    assert series.parked.tolist() == [0, 0.75, 1, 0.5, 0]
    assert series.searching.tolist() == [0.25, 0.5, 0, 0, 0]
    assert series.unserved.tolist() == [0, 1, 0, 0, 0]


def test_the_fit_finds_the_stranded_share_and_agrees_on_a_busier_day(fitted):
    score = score_curb(*fitted, [roomy_day(seed, 1.3) for seed in range(3, 7)])
    assert score.fit.fields["stranded_share"]["loading"] == pytest.approx(0.4, abs=0.03)
    assert [score.verdict(use) for use in USES] == ["agrees", "undecided", "agrees"]
    assert score.held_out("published").nrmse["loading", "parked"] > 0.6
    assert "no pick-ups" in score.findings()[1]


def test_it_disagrees_with_days_that_follow_another_law_and_has_not_peeked(fitted):
    usual, other = ([roomy_day(seed, 1.0, share) for seed in (3, 4)] for share in (0.4, 0.8))
    scores = [score_curb(*fitted, days) for days in (usual, other)]
    assert scores[1].verdict("loading") == "disagrees"
    for model in ("fitted", "naive"):
        pd.testing.assert_frame_equal(*(one.series.xs(model, level="model") for one in scores))


def test_too_few_trips_to_fit():
    day = roomy_day(0, 1.0)
    with pytest.raises(DataError, match="at least 50 trips"):
        fit_curb([replace(day, trips=day.trips[:20])], length_km=3)
