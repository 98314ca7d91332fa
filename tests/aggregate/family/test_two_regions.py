"""The two-region model against worked numbers, conservation and an independent prototype."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from curbwise.aggregate import DataError
from curbwise.aggregate.family import Feedback, Prices, TwoRegions
from curbwise.aggregate.family.engine import formulas
from curbwise.aggregate.family.studies import BASE, CONSTANT

CITY = TwoRegions()


def test_single_formulas():
    @numba.njit
    def worked(cars):
        kmh = formulas.exponential_speed(cars / (0.85 * 139.2), 57.6, 1000 / 22.76, 150.0)
        parking = formulas.cars_that_park(50.0, 10.0, 20 / 240 / (0.02 * 1000))
        curb_h, garage_h = 0.05 + 0.4 / 16, 1.6 / 16 + 0.04
        nest_h = formulas.nest_cost(curb_h, garage_h, 74.0)
        bus_share = 0.1 + 0.9 * formulas.logistic(11.6 * (0.1 + nest_h - 0.25))
        extremes = (
            formulas.logistic(-1e6),
            formulas.logistic(1e6),
            formulas.nest_cost(1e6, 2.0, 74.0),
        )
        return (
            kmh,
            (parking, formulas.logistic(74 * (garage_h - curb_h)), nest_h, bus_share),
            extremes,
        )

    assert [worked(n)[0] for n in (2600, 5200, 9000)] == approx([34.93, 21.18, 8.532], rel=1e-3)
    assert worked(0)[1] == approx((1.676, 0.9919, 0.07489, 0.3655), rel=1e-3)
    assert worked(0)[2] == (0, 1, 2)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    trips=st.floats(0, 90_000),
    curb=st.floats(100, 30_000),
    garage=st.sampled_from([0.0, 500.0, 4800.0, np.inf]),
    step_s=st.sampled_from([15, 60, 180]),
    lag_h=st.sampled_from([0, 0.1]),
    prices=st.sampled_from([BASE, CONSTANT, Feedback(), Prices(10, 0)]),
)
def test_nothing_is_lost_at_any_step(trips, curb, garage, step_s, lag_h, prices):
    city = TwoRegions(
        centre_trips_per_h=trips, curb_spaces=curb, garage_spaces=garage, step_s=step_s, lag_h=lag_h
    )
    run = city.run(prices)
    regions, legs, zones = run._history
    zone = zones[:, 0]
    generated = (legs["new_cars"] + legs["new_riders"]).sum(1).cumsum()
    parked = zone["to_curb"] + zone["to_garage"]
    done = parked + legs["cars_out"][:, 3] + legs["riders_out"][:, [0, 3]].sum(1)
    moving = (legs["cars"] + legs["riders"]).sum(1) + zone["searching"]
    slack = 1e-9 * generated[-1]
    np.testing.assert_allclose(done.cumsum() + moving, generated, rtol=1e-9)
    np.testing.assert_allclose(regions["buses"].sum(1), 200)
    gap = (zone["started"] - zone["to_curb"]).cumsum()
    np.testing.assert_allclose(gap, zone["searching"], atol=slack)
    stocks = [legs["cars"], legs["riders"], zone["searching"], zone["on_street"], zone["garage"]]
    assert min(stock.min() for stock in stocks) >= 0
    assert zone["on_street"].max() <= curb + slack
    assert zone["garage"].max() <= garage + slack
    # With a fixed stay, the ledger at each step holds just the cars that parked within it.
    stay, due = round(3600 / step_s), run._after.ledger[0].cumsum(1)
    for stock, leaving in zip((zone["on_street"], zone["garage"]), due, strict=True):
        remaining = [leaving[n + 1 : n + 1 + stay].sum() for n in range(len(zone))]
        np.testing.assert_allclose(stock, remaining, atol=slack)


@pytest.mark.parametrize(
    ("prices", "person_h", "toll_h", "cruising_min"),
    [(BASE, 44_945, 4661, 3.60), (CONSTANT, 43_827, 2626, 1.84), (Feedback(), 39_196, 5717, 1.34)],
)
def test_totals_match_the_prototype(prices, person_h, toll_h, cruising_min):
    measures = CITY.run(prices).measures
    assert measures.person_h == approx(person_h, rel=0.005)
    assert (measures.toll_h, measures.cruising_min) == approx((toll_h, cruising_min), rel=0.02)
    assert measures.trips == approx(166_389, abs=1)
    assert not measures.gridlock


def test_fifteen_seconds_is_fine_enough_and_three_minutes_is_not():
    person_h = [replace(CITY, step_s=s).run(BASE).measures.person_h for s in (1, 180)]
    assert person_h == approx([44_752, 47_368], abs=1)


def test_a_fixed_stay_echoes_as_two_spikes_of_cruising():
    slow = CITY.run(BASE).series(15)["cruising_s"] > 1800
    assert (slow.astype(int).diff() == 1).sum() == 2


def test_constant_prices_remove_neither_congestion_nor_cruising():
    run = CITY.run(CONSTANT)
    assert run.measures.peak_cars > 8000
    assert run.measures.cruising_min > 1.5
    series = run.series(15)
    before_full = (series["curb_occupancy"] > 0.95).cumsum() == 0
    assert series["curb_share"][before_full].min() > 0.95
    share = series["bus_trips_per_h"] / (series["bus_trips_per_h"] + series["car_trips_per_h"])
    assert share[360:600].mean() > share[:240].mean() + 0.15


def test_without_a_curb_everyone_takes_a_garage_and_cruising_is_undefined():
    measures = replace(CITY, curb_spaces=0).run(CONSTANT).measures
    assert measures.garage_share == 1
    assert np.isnan(measures.cruising_min)


def test_the_controller_gives_the_same_rates_outside_the_model():
    run = CITY.run(Feedback())
    rates, ends = run.prices.by_period(16), run.series(15)[59::60]
    for before, after, end in zip(rates, rates[1:], ends.itertuples(), strict=False):
        found = Feedback().next_rates(*before, moving=end.accumulation, searching=end.searching)
        assert found == approx(after)
    assert rates.max() > 5


def test_gridlock_is_flagged():
    assert replace(CITY, centre_lane_km=20, captive_share=0, mode_scale=0).run().measures.gridlock


def test_those_who_expect_the_arrival_price_react_before_it_rises():
    rise = Prices(np.repeat([0, 9], 8), np.repeat([1, 10], 8))

    def riders_just_before(city, prices):
        return city.run(prices).series(60)["bus_trips_per_h"][119]

    expecting = replace(CITY, expects_arrival_price=True)
    unwarned = riders_just_before(CITY, Prices(0, 1))
    assert riders_just_before(CITY, rise) == unwarned
    assert riders_just_before(expecting, Prices(0, 1)) == unwarned
    assert riders_just_before(expecting, rise) > 1.2 * unwarned


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"curb_spaces": -1}, "curb_spaces is -1"),
        ({"captive_share": 1.5}, "share from 0 to 1"),
        ({"spacing_km": 0}, "above zero"),
        ({"stay_h": float("nan")}, "stay_h is nan"),
        ({"step_s": 7}, "whole number of steps"),
        ({"facility_scale": 5}, "nested logit"),
        ({"curb_spaces": 0, "garage_spaces": 10}, "infinite"),
        ({"buses": "many"}, "must be a number"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    with pytest.raises(DataError, match=message):
        TwoRegions(**change)


def test_a_schedule_needs_a_rate_for_each_period():
    with pytest.raises(DataError, match="16"):
        CITY.run(Prices([1, 2, 3], 4))
