"""One region against its closed forms, and zones and prices against conservation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from curbwise.aggregate import DataError
from curbwise.aggregate.family import (
    Downtown,
    PriceResponse,
    Prices,
    SearchLaw,
    Stays,
    Zone,
    optimise_prices,
)
from curbwise.aggregate.family.stays import stay_tables

LINEAR = pd.DataFrame({"accumulation": [0, 1000], "speed_kmh": [30, 0]})
ZONE = Zone(
    arrivals_per_h=1200,
    curb_spaces=1000,
    spacing_km=0.02,
    curb_stays=Stays.fixed(1),
    garage_share=0.25,
)


def downtown(mfd=20.0, hours=48, through=0, **zone):
    zones = [replace(ZONE, **zone)]
    return Downtown(
        mfd=mfd, zones=zones, running_km=1.5, outgoing_km=1.5, through_per_h=through, hours=hours
    )


def last(model, *columns):
    return model.run().series(15).iloc[-1][list(columns)].tolist()


@pytest.mark.parametrize("stays", [Stays.fixed(1), Stays.exponential(1)])
def test_steady_state_on_a_linear_mfd(stays):
    expected = {"production": 4680, "accumulation": 193.41, "speed_kmh": 24.198, "running": 74.39}
    expected |= {"searching": 7.439, "outgoing": 111.58, "on_street": 900, "garage": 300}
    expected |= {"cruising_s": 29.75}
    model = downtown(LINEAR, through=600, curb_stays=stays)
    assert last(model, *expected) == approx(list(expected.values()), rel=1e-3)


def test_a_production_table_gives_the_same_state():
    cars = np.arange(0, 1001.0, 5)
    mfd = pd.DataFrame({"accumulation": cars, "production": 30 * cars * (1 - cars / 1000)})
    assert last(downtown(mfd, through=600), "accumulation") == approx([193.41], rel=1e-3)


def test_steady_state_when_nearly_full():
    found = last(downtown(hours=200, arrivals_per_h=1320), "on_street", "searching", "cruising_s")
    assert found == approx([990, 99, 360], rel=1e-3)


def test_a_full_garage_sends_cars_to_the_curb():
    model = downtown(hours=200, arrivals_per_h=1100, garage_spaces=200)
    assert last(model, "garage", "on_street", "searching") == approx([200, 900, 11], rel=1e-3)


def test_overload_piles_up_searchers():
    series = downtown(arrivals_per_h=1600).run().series(15)
    assert 999 < series["on_street"].max() < 1000
    assert (series["searching"][4800] - series["searching"][2400]) / 10 == approx(200, rel=0.01)


def test_running_cars_rise_geometrically():
    running = downtown(hours=1).run().series(15)["running"]
    np.testing.assert_allclose(running, 90 * (1 - (1 - 20 / 240 / 1.5) ** np.arange(1, 241)))
    assert running[11] == approx(44.67, rel=1e-3)


def test_a_search_law_has_its_closed_form():
    # 900 seekers an hour each drive 1 km at 20 km/h, and a third of them end in a garage.
    law = SearchLaw(factor=lambda vacancy: 25 * vacancy, factor_by_hour=2, fail_share=1 / 3)
    found = last(downtown(search=law), "searching", "on_street", "garage")
    assert found == approx([900 / 20, 600, 600], rel=1e-3)


def test_slow_searchers_hold_up_the_others():
    model = replace(downtown(), search_kmh=5, hindrance=2)
    state = model.run().series(15).iloc[-1]
    assert state["searching"] == approx(900 * 0.02 / (0.1 * 5), rel=1e-3)
    assert state["speed_kmh"] == approx(20 * np.exp(-2 * 36 / state["accumulation"]), rel=1e-3)
    assert state["production"] == approx(1200 * 3 + 900 * 0.02 / 0.1, rel=1e-3)


def test_inflow_is_integrated_exactly():
    burst = pd.Series({0: 0, 0.501: 3600.0, 0.502: 0.0, 0.9: 10.0, 5: 99.0})
    assert downtown(hours=1, arrivals_per_h=burst).run().measures.trips == approx(3.6 + 1)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    arrivals=st.floats(0, 3000),
    garage=st.sampled_from([50.0, np.inf]),
    fail=st.floats(0, 1),
    quit_share=st.floats(0, 0.5),
    stays=st.lists(st.floats(0, 5), min_size=1, max_size=9),
)
def test_connected_zones_lose_no_car(arrivals, garage, fail, quit_share, stays):
    def zone(neighbour, arrivals):
        return replace(
            ZONE,
            arrivals_per_h=pd.Series({0: arrivals, 2: arrivals / 3}),
            curb_stays={0: Stays.from_sample(stays), 1: Stays.fixed(0.5)},
            garage_spaces=garage,
            search=SearchLaw(fail_share=fail, quit_share=quit_share, neighbours={neighbour: 0.4}),
            at_curb=300,
            in_garage=pd.Series({0.5: 10, 30: 5}),
        )

    run = replace(downtown(LINEAR, 4, 300), zones=[zone(1, arrivals), zone(0, 100)]).run()
    _, legs, zones = run._history
    entered = 2 * 315 + legs["new_cars"].sum(1).cumsum()
    gone = legs["cars_out"][:, :2].sum(1).cumsum()
    stocks = np.hstack([legs["cars"], zones["searching"], zones["on_street"], zones["garage"]])
    np.testing.assert_allclose(gone + stocks.sum(1), entered, rtol=1e-9)
    assert stocks.min() >= 0
    assert zones["on_street"].max() <= 1000
    assert zones["garage"].max() <= garage + 1e-9
    booked = run._after.ledger.cumsum(2)[:, :, len(legs) :].sum(2)
    parked = np.column_stack([zones["on_street"][-1], zones["garage"][-1]])
    np.testing.assert_allclose(booked, parked, atol=1e-9 * entered[-1])


def test_two_equal_zones_are_one_region():
    half = replace(ZONE, arrivals_per_h=600, curb_spaces=500)
    whole = downtown(LINEAR, 6)
    halves = replace(whole, zones=[half, half]).run()
    pd.testing.assert_frame_equal(halves.series(), whole.run().series())
    assert halves.zones().groupby("zone")["on_street"].last().tolist() == approx(
        [450] * 2, rel=0.01
    )


def test_a_sample_of_stays_keeps_its_mean():
    sample = np.random.default_rng(0).lognormal(0, 1, 500)
    stays, _ = stay_tables([Stays.from_sample(sample)], 1 / 240)
    assert stays["mean_h"][0] == approx(sample.mean(), rel=1e-3)


USUAL = Prices(1, 2)
RESPONSE = PriceResponse(facility_scale=10, demand_sensitivity=1.5, usual=USUAL)


def test_the_usual_prices_change_nothing_and_others_follow_the_logit():
    plain = downtown(hours=12, arrivals_per_h=400)
    priced = replace(plain, response=RESPONSE)
    pd.testing.assert_frame_equal(priced.run(USUAL).series(), plain.run(USUAL).series())

    both_dearer = priced.run(Prices(5, 6)).series().iloc[-1]
    assert both_dearer["car_trips_per_h"] == approx(400 * np.exp(-1.5 * 4 / 16), rel=1e-3)
    curb_dearer = priced.run(Prices(2.6, 2)).series().iloc[-1]
    odds = 3 * np.exp(-10 * 1.6 / 16)
    assert curb_dearer["curb_share"] == approx(odds / (1 + odds), rel=1e-3)


def test_the_best_price_is_the_cost_that_a_parker_puts_on_others():
    model = replace(downtown(hours=48, arrivals_per_h=1300), step_s=120, response=RESPONSE)
    run = optimise_prices(model, "social_cost_h", constant=True, starts=1, curb_below_garage=False)
    # Searchers are x s / (v (1 - x / A)), so one more parker delays the others by this much.
    occupancy = run.series(3600)["curb_occupancy"].iloc[-1]
    delay_h = occupancy * 0.02 / (20 * (1 - occupancy) ** 2)
    assert run.prices.curb[0] == approx(16 * delay_h, rel=0.1)
    assert run.prices.garage[0] == approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: downtown(garage_share=1.2), "garage_share"),
        (lambda: downtown(garage_share=None), "response"),
        (lambda: downtown(at_curb=2000), "More cars"),
        (lambda: downtown(LINEAR.head(1)), "two rows"),
        (lambda: downtown(LINEAR[["speed_kmh"]]), "no column 'accumulation'"),
        (lambda: downtown(search=SearchLaw(neighbours={3: 0.5})), "Neighbours"),
        (lambda: optimise_prices(downtown(hours=1), "social_cost_h"), "PriceResponse"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(DataError, match=message):
        make()
