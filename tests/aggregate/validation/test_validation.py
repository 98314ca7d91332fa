"""The validation, on days made by a queueing simulation whose laws are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.aggregate import DataError
from curbwise.aggregate.validation import ObservedDay, compare_days, words
from curbwise.aggregate.validation.baselines import BASELINES, baselines
from curbwise.aggregate.validation.days import mean_series
from curbwise.aggregate.validation.descent import least_squares_of_rough
from curbwise.aggregate.validation.scoring import LIMITS, relative_rmse

KMH, SPACES, TRIP_S = 20.0, 1000, 180.0
GRID_S = np.arange(0, 86_400, 60) + 30


def present(start_s, end_s):
    return np.searchsorted(np.sort(start_s), GRID_S) - np.searchsorted(np.sort(end_s), GRID_S)


def simulate(level, seed):
    """Trips of 1 km at 20 km/h. Two in three park at the curb, after a search of 20 s ÷ vacancy."""
    rng = np.random.default_rng(seed)
    enter_s = np.sort(rng.triangular(20_000, 45_000, 78_000, rng.poisson(6000 * level)))
    count, arrive_s = len(enter_s), enter_s + TRIP_S
    stay_s, curb = rng.exponential(5000, count), rng.random(count) < 2 / 3
    occupancy = np.interp(arrive_s, GRID_S, present(arrive_s[curb], (arrive_s + stay_s)[curb]))
    search_s = curb * rng.exponential(20 / (1 - occupancy / SPACES))
    park_s = arrive_s + search_s
    leave_s = park_s + stay_s
    stocks = pd.DataFrame(
        {
            "running": present(enter_s, arrive_s),
            "searching": present(arrive_s, park_s),
            "outgoing": present(leave_s, leave_s + TRIP_S),
            "on_street": present(park_s[curb], leave_s[curb]),
            "garage": present(park_s[~curb], leave_s[~curb]),
        }
    )
    traffic = stocks.groupby(GRID_S // 300 * 300).mean().rename_axis("time_s").reset_index()
    moving = traffic.eval("running + searching + outgoing")
    traffic = traffic.assign(
        region="all", accumulation=moving, production=KMH * moving, curb_spaces=SPACES
    )
    arrivals = pd.DataFrame({"enter_s": enter_s, "stay_s": stay_s, "arrive_s": arrive_s}).assign(
        **dict.fromkeys(("zone", "kind", "end_zone"), 0),
        search_s=search_s,
        cruise_m=search_s * KMH / 3.6,
        ending=np.where(curb, "curb", "garage"),
        parked_s=stay_s,
    )
    through = pd.DataFrame(columns=["enter_s", "drive_s"], dtype=float)
    overnight = pd.DataFrame(columns=["leave_s", "zone", "on_street"], dtype=float)
    return ObservedDay(level, traffic, arrivals, through, overnight, leave_s)


TRAINING = [simulate(level, seed) for seed, level in enumerate([0.8, 1.0, 1.2] * 2)]
SCORED = [simulate(level, seed) for seed, level in enumerate([1.1] * 6 + [0.5] * 2, 100)]


@pytest.fixture(scope="module")
def found():
    return compare_days(TRAINING, SCORED, [20.0])


@pytest.fixture
def fitted_once(found, monkeypatch):
    """A further comparison on the same training days takes the fit that is at hand."""

    def fit_families(days, *_, **__):
        assert days is TRAINING
        return found.fit

    monkeypatch.setattr("curbwise.aggregate.validation.comparison.fit_families", fit_families)


def test_the_error_is_rmse_over_the_mean():
    assert relative_rmse([1, 3], [2, 2]) == 0.5
    assert relative_rmse([1, 3, 100], [2, 2, 0], weights=[1, 1, 0]) == 0.5
    assert np.isnan(relative_rmse([0, 0], [1, 1]))


def test_the_known_laws_are_recovered(found):
    assert found.verdict == "agrees"
    assert found.fit.streets.running_km == approx(1, rel=0.02)
    assert found.fit.streets.outgoing_km == approx(1, rel=0.02)
    parked = found.series.query("model == 'fitted'")[["garage", "curb_occupancy"]].sum() * [
        1,
        SPACES,
    ]
    assert parked["garage"] / parked.sum() == approx(1 / 3, abs=0.01)
    assert found.scores.loc["fitted", "curb_occupancy"] < 0.03
    # The published search is 20 m ÷ vacancy, or 18% of the true one.
    assert found.scores.loc["published", "searching"] > 0.82
    assert set(found.errors["sample"]) == {"in", "out", "beyond"}
    assert found.by_demand.set_index("level")["trusted"][1.1]


def test_a_wrong_mfd_fails_and_takes_the_blame(found, fitted_once):
    slow = found.mfd.curve.assign(production=0.7 * found.mfd.curve["production"])
    wrong = compare_days(TRAINING, SCORED, [20.0], mfd=slow)
    assert wrong.verdict == "disagrees"
    assert wrong.causes["moving"]["mfd"] > 0.8 * wrong.scores.loc["fitted", "moving"]
    parts = wrong.causes[list(LIMITS)].sum()
    assert parts.tolist() == approx(wrong.scores.loc["fitted", list(LIMITS)].tolist())
    assert "comes from the MFD" in words.verdict(wrong)
    assert "every demand level" in words.trusted_range(wrong)


def test_the_model_knows_only_the_demand_of_scored_days(found, fitted_once):
    def scrambled(day):
        arrivals = day.arrivals.assign(ending="garage", search_s=999.0, parked_s=1.0, arrive_s=0.0)
        traffic = day.traffic.assign(searching=50.0, production=1.0, curb_spaces=7)
        return replace(day, arrivals=arrivals, traffic=traffic, departures_s=np.zeros(3))

    other = compare_days(TRAINING, [scrambled(day) for day in SCORED], [20.0])
    models = "model in ('published', 'fitted', 'scaled', 'interpolated', 'trend')"
    pd.testing.assert_frame_equal(other.series.query(models), found.series.query(models))
    assert other.verdict == "disagrees"


def test_the_baselines_follow_their_definitions():
    low, usual, high = (mean_series(TRAINING[first::3])["garage"] for first in range(3))
    trips = np.mean([len(day.arrivals) for day in TRAINING])
    guesses = {name: x["garage"] for name, x in baselines(TRAINING, 1.1, 2 * trips).items()}
    assert guesses["scaled"].tolist() == approx((2 * (low + usual + high) / 3).tolist())
    assert guesses["interpolated"].tolist() == approx(((usual + high) / 2).tolist())
    line = (low + usual + high) / 3 + 0.1 * (high - low) / 0.4
    assert guesses["trend"].tolist() == approx(line.clip(0).tolist())


def test_the_model_is_called_useful_only_where_it_beats_the_best_baseline(found):
    errors = found.errors.pivot(index=["sample", "series"], columns="model", values="nrmse")
    assert errors["naive"].tolist() == approx(errors[list(BASELINES)].min(axis=1).tolist())
    assert f"With {found.fitted_values} fitted values" in words.verdict(found)

    def with_perfect(model):
        series = found.series.copy()
        for name in LIMITS:
            agents = series.loc[series["model"] == "agents", name].to_numpy()
            series.loc[series["model"] == model, name] = agents
        return replace(found, series=series)

    assert with_perfect("fitted").useful == {"out": list(LIMITS), "beyond": list(LIMITS)}
    beaten = with_perfect("naive")
    assert (beaten.verdict, beaten.useful["out"]) == ("agrees", [])
    assert "adds nothing" in words.verdict(beaten)


def test_least_squares_sees_through_roughness():
    def residuals(point):
        return np.exp(point) - [3.0, 0.5, 7.6] + 0.01 * np.sin(1e4 * point)

    found = least_squares_of_rough(residuals, np.full(3, -2.0), np.full(3, 2.0))
    assert found == approx([np.log(3), np.log(0.5), 2.0], abs=0.1)


def test_missing_days_and_columns_are_refused():
    with pytest.raises(DataError, match="within their range"):
        compare_days(TRAINING, SCORED[-1:], [20.0])
    with pytest.raises(DataError, match="lacks the columns kind"):
        replace(SCORED[0], arrivals=SCORED[0].arrivals.drop(columns="kind"))
