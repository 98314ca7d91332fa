"""Occupancy curves against Erlang's formula and independent spaces."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.aggregate import DataError, fit_occupancy, fit_search
from curbwise.aggregate.occupancy import erlang_full


def test_erlang_matches_worked_numbers():
    assert erlang_full(10, 0.7027) == approx(0.1217, abs=1e-4)
    assert erlang_full([5, 10, 20, 40], 0.85) == approx([0.514, 0.327, 0.173, 0.074], abs=1e-3)
    assert erlang_full(1, [0.3, 0.995]) == approx([0.3, 0.995], abs=1e-4)
    assert erlang_full(300, 0.1) < 1e-6


@pytest.fixture(scope="module")
def independent():
    """Blocks of 2 to 9 spaces, each taken by the toss of a coin."""
    rng = np.random.default_rng(0)
    hour, capacity = (a.ravel() for a in np.meshgrid(np.arange(24), np.tile(np.arange(2, 10), 60)))
    occupied = rng.binomial(capacity, 0.95 - 0.04 * np.abs(hour - 13))
    return pd.DataFrame({"time_s": 3600 * hour, "capacity": capacity, "occupied": occupied})


def test_independent_spaces_are_recognised(independent):
    fit = fit_occupancy(independent)
    assert (fit.scale, fit.power) == approx((1, 1), abs=0.07)
    assert fit.summary()["peak_occupancy"] == approx(0.95, abs=0.01)
    assert "around 13:00" in fit.describe()
    bands = fit.by_occupancy
    assert bands["observed"].tolist() == approx(bands["independent"].tolist(), abs=0.05)


def test_dates_and_shares_give_the_same_fit(independent):
    time = pd.Timestamp("2016-05-09") + pd.to_timedelta(independent["time_s"], "s")
    table = independent.assign(time=time.astype(str), share=independent.eval("occupied / capacity"))
    fit = fit_occupancy(table, time="time", occupied="share", as_share=True)
    pd.testing.assert_frame_equal(fit.by_hour, fit_occupancy(independent).by_hour)
    with pytest.raises(DataError, match="per cent"):
        fit_occupancy(table.assign(share=100 * table["share"]), occupied="share", as_share=True)
    with pytest.raises(DataError, match="2016-05-09"):
        fit_occupancy(table.assign(time="9/5/16 8:00"), time="time")


def test_geometric_searches_give_the_published_law():
    rng = np.random.default_rng(0)
    occupancy = rng.uniform(0.2, 0.95, 20_000)
    table = pd.DataFrame({"occupancy": occupancy, "cruise_m": 7 * rng.geometric(1 - occupancy)})
    fit = fit_search(table, spacing_m=7)
    assert (fit.scale_m, fit.power) == approx((7, 1), rel=0.03)
    assert fit.distance_m(0.9) == approx(70, rel=0.03)


def test_belltown_has_more_full_blocks_than_equal_blocks_would(sample_data):
    table = pd.read_csv(sample_data / "belltown/occupancy.csv")
    fit = fit_occupancy(table, time="time", occupied="occupancy", capacity="spaces", as_share=True)
    assert fit.over_capacity == ((table["occupancy"] > 1) & (table["spaces"] > 0)).sum()
    assert fit.by_hour["share_full"].mean() > fit.by_hour["erlang_share_full"].mean()
