"""The structural model on hand-made parking, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import poisson

from curbwise.aggregate.family import Feedback, Prices
from curbwise.aggregate.family.engine.records import table
from curbwise.aggregate.structural.demand import Demand, Through
from curbwise.aggregate.structural.engine import records as r
from curbwise.aggregate.structural.engine.stocks import chance_of_room
from curbwise.aggregate.structural.model import run_day
from curbwise.aggregate.structural.parking import UNLIMITED, Parking
from curbwise.aggregate.structural.schedules import best_changes
from curbwise.aggregate.structural.values import Behaviour, Streets

KMH = 20.0
STREETS = Streets(KMH, running_km=1.0, through_km=2.0, outgoing_km=1.0)
PLAIN = Behaviour(garage_constant=0.0, search_stay_power=0.0, retry_s=0.0)
NOON = 48
NO_THROUGH = Through(pd.Series([0.0]), 0.0)


def parking(stocks, per_h=100, fees=0.0, tastes=False, through=NO_THROUGH, **trip):
    """A steady flow of one-hour stays from 00:00 to 20:00. Each stock is 100 m beyond the last."""
    kinds, capacities = np.transpose(stocks)
    count, width = 4000, len(stocks)
    driver = {"per_money": 0.2, "per_walk_m": 0.004, "per_search_s": 0.001, "per_drive_s": 0.001}
    driver |= {
        "patience_s": 600,
        "car_share": 1.0,
        "mode_taste": 2.0,
        "stay_s": 3600,
        "billed_h": 1,
    }
    first = width * np.arange(count)
    trips = table(r.TRIP, count, first_offer=first, end_offer=first + width, **driver | trip)
    trips["cars"], trips["enter_s"] = 20 * per_h / count, np.linspace(0, 72_000, count, False)
    offers = table(r.OFFER, (count, width), stock=np.arange(width), fee=fees, paid=fees)
    offers["walk_m"], offers["parked_s"] = 100 * np.arange(width), 3600
    offers["counted_as"] = offers["surcharged"] = kinds != r.CURB
    offers["taste"] = np.random.default_rng(0).gumbel(size=offers.shape) * tastes
    zeros, at_curb = np.zeros(width, int), capacities[kinds == r.CURB].sum()
    stocks = table(r.STOCK, width, kind=kinds, capacity=capacities)
    spaces = np.full(96, at_curb), capacities.sum() - at_curb
    return Parking(stocks, trips, offers.ravel(), through, *spaces, np.arange(width), zeros, zeros)


@pytest.mark.parametrize("spaces", [1, 5, 20])
@pytest.mark.parametrize("occupancy", [0.5, 0.7, 0.9])
def test_the_chance_of_room_is_near_that_of_erlang(spaces, occupancy):
    def room(load):
        return 1 - poisson.pmf(spaces, load) / poisson.cdf(spaces, load)

    load = brentq(lambda load: load * room(load) - occupancy * spaces, 0.01, 300)
    assert chance_of_room.py_func(occupancy, spaces, 0.8) == approx(room(load), abs=0.05)


def test_with_ample_room_each_family_follows_littles_law():
    run = run_day(PLAIN, STREETS, parking([(r.GARAGE, 1e6)], fees=3.0))
    noon = {name: values[NOON] for name, values in run.quarters.items()}
    assert noon["garage"] == approx(100, rel=0.01)
    assert [noon["running"], noon["outgoing"]] == approx([100 / KMH] * 2, rel=0.02)
    assert run.totals.search_h == approx(2000 * PLAIN.garage_approach_km / KMH, rel=1e-3)
    assert (run.totals.parking_trips, run.totals.revenue) == approx((2000, 6000))


def test_a_curb_settles_at_the_mean_field_occupancy_and_the_rest_spill_over():
    """With a chance of room of 1 - n, an offered load of ρ a space gives n = ρ / (1 + ρ)."""
    behaviour = replace(PLAIN, curb_pooling=0.0, curb_approach_km=0.0, garage_approach_km=0.0)
    run = run_day(behaviour, STREETS, parking([(r.CURB, 50), (r.GARAGE, 1e6)]))
    assert run.quarters["on_street"][NOON] == approx(50 * 2 / 3, rel=0.01)
    assert run.quarters["garage"][NOON] == approx(100 - 50 * 2 / 3, rel=0.01)
    failing_per_h = 100 * 2 / 3
    searching = failing_per_h * behaviour.curb_try_km / KMH
    assert run.quarters["searching"][NOON] == approx(searching, rel=0.02)


def test_nobody_gives_up_while_a_space_is_free():
    assert run_day(PLAIN, STREETS, parking([(r.CURB, 105)])).day.totals["gave_up"][0] == approx(0)
    short = run_day(PLAIN, STREETS, parking([(r.CURB, 75)]))
    assert short.day.totals["gave_up"][0] == approx(20 * 25, rel=0.02)


def test_the_split_between_two_sure_places_is_a_logit_of_fee_and_walk():
    city = parking([(r.GARAGE, 1e6), (r.GARAGE, 1e6)], fees=[3.0, 0.5], tastes=True)
    near, far = run_day(PLAIN, STREETS, city).day.stock_cars[2:20].sum(axis=0)
    lead = 0.004 * 100 - 0.2 * 2.5
    assert near / (near + far) == approx(expit(lead / PLAIN.taste_scale), abs=0.02)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.sampled_from([r.CURB, r.LOT, r.GARAGE]), st.integers(0, 60)), min_size=1),
    st.integers(1, 400),
)
def test_no_stock_overflows_and_no_car_is_lost(stocks, per_h):
    run = run_day(Behaviour(), STREETS, parking(stocks[:6], per_h, fees=1.0, tastes=True))
    assert (run.day.stock_cars <= run.parking.stocks["capacity"] + 1e-9).all()
    # Each car that parks pays 1.
    assert run.totals.revenue + run.day.totals["gave_up"][0] == approx(20 * per_h)
    driven_km = run.day.moments["production"].sum() / 120
    assert driven_km == approx(2 * 20 * per_h + KMH * run.totals.search_h, rel=1e-3)
    assert run.day.stocks["occupied"] == approx(0, abs=1e-6)


def dearer(**trip):
    """The usual day at a fee of 2, and the day at a fee of 6."""
    before, after = (parking([(r.GARAGE, UNLIMITED)], fees=fee, **trip) for fee in (2.0, 6.0))
    usual = run_day(PLAIN, STREETS, before, responds=True)
    return usual.totals, run_day(PLAIN, STREETS, after, usual=usual).totals


def test_a_fee_shifts_modes_by_the_logit_and_costs_the_surplus_of_those_who_leave():
    usual, policy = dearer(car_share=0.7)
    share = expit(np.log(0.7 / 0.3) - 0.2 * 4 / 2.0)
    assert policy.parking_trips == approx(2000 * share / 0.7)
    surplus = 2000 / 0.7 * 2.0 / 0.2 * np.log(0.3 + 0.7 * np.exp(-0.4))
    gain = surplus + policy.revenue - usual.revenue
    assert policy.net_welfare - usual.net_welfare == approx(gain, rel=0.03)


def test_a_fee_shortens_a_stay_until_its_last_hour_is_worth_its_price():
    usual, policy = dearer(stay_worth_per_h=2.4)
    factor = (2.4 + 0.2 * 2) / (2.4 + 0.2 * 6)
    assert (policy.parking_trips, policy.revenue) == approx((2000, 2000 * 6 * factor))
    surplus = 2000 * (2.4 + 0.2 * 2) * np.log(factor) / 0.2
    assert policy.net_welfare - usual.net_welfare == approx(
        surplus + policy.revenue - usual.revenue
    )


def test_a_fee_is_only_a_transfer_if_nobody_can_respond():
    usual, policy = dearer()
    assert policy.revenue == approx(3 * usual.revenue)
    assert policy.net_welfare == approx(usual.net_welfare)


def test_the_gates_hold_back_what_the_streets_cannot_take():
    rush = Through(pd.Series([0.0, 4000.0, 0.0], [0.0, 8.0, 9.0]), 4000.0)
    city = replace(parking([(r.GARAGE, 1e6)], per_h=1, through=rush), most_cars=200.0)
    moments = run_day(PLAIN, STREETS, city).day.moments
    assert 200 <= moments["outgoing"].max() <= 200 + 4000 / 120
    assert moments["entering"].sum() == approx(4000 + 20)
    # 200 cars on trips of 2 km let 2,000 in an hour, so the last waits for most of an hour.
    assert moments["held_h"].max() == approx(0.9, abs=0.1)


def test_feedback_follows_the_published_rule_and_is_paid():
    law = Feedback(Prices(), 5.0, searching_target=1.0, moving_gain=0.01, highest=2.0)
    run = run_day(PLAIN, STREETS, parking([(r.GARAGE, 1e6)]), feedback=law)
    before = run.day.moments[30 * 10 - 1]
    moving = before["running"] + before["searching"] + before["outgoing"]
    after = law.next_rates(*run.surcharges[9], moving=moving, searching=before["searching"])
    assert tuple(run.surcharges[10]) == approx(after)
    assert run.totals.revenue == approx(25 * run.surcharges[:80, 1].sum(), rel=0.02)


def test_joined_curbs_keep_their_spaces_and_garages_stay_apart():
    city = parking([(r.CURB, 10), (r.CURB, 20), (r.CURB, 40), (r.GARAGE, 5), (r.GARAGE, 6)])
    city = replace(city, zone_of=np.array([0, 0, 1, 0, 0]))
    assert sorted(city.pooled(by_zone=True).stocks["capacity"]) == [5, 6, 30, 40]
    assert sorted(city.pooled(by_zone=False).stocks["capacity"]) == [5, 6, 70]


def test_samples_share_no_trip_and_keep_the_number_of_cars():
    draws = np.random.default_rng(1)
    trips = pd.DataFrame({"enter_s": draws.uniform(0, 86_400, 1200), "kind": np.arange(1200) % 3})
    trips = trips.assign(zone=0, stay_s=60.0, cars=0.25)
    nights = pd.DataFrame({"leave_s": [], "cars": []})
    samples = Demand(trips, nights, NO_THROUGH).samples(1.0, 6)
    assert [sample.taste_seed for sample in samples] == [0, 0, 0, 0, 1, 1]
    assert pd.concat(x.arrivals for x in samples[:4])["enter_s"].nunique() == 1200
    for sample in samples:
        assert sample.arrivals.groupby("kind")["cars"].sum().tolist() == [100] * 3
        assert sample.arrivals["enter_s"].is_monotonic_increasing


def test_the_search_for_prices_finds_a_known_best_within_its_bounds():
    best, least = np.array([[0.75, -5.0], [0.0, 1.0]]), np.array([[-2.0, -2.0], [-2.0, 0.0]])
    found = best_changes(
        lambda changes: (best**2).sum() - ((changes - best) ** 2).sum(),
        np.zeros((2, 2)),
        least,
        -least,
        coin=0.05,
        noise=1e-9,
    )
    assert found == approx(np.array([[0.75, -2.0], [0.0, 0.0]]), abs=0.26)
