import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.network import City, InputError, grid_city
from curbwise.network.supply.billing import fill_fees, tariff_table
from curbwise.network.supply.charges import CHARGES, format_steps, parse_steps

TOWN = grid_city(2)
TOWN = TOWN.with_facilities(TOWN.facilities[:1].assign(facility="a"))


def town(**terms):
    return TOWN.with_facilities(TOWN.facilities.assign(**terms))


@pytest.mark.parametrize(
    ("terms", "arrive_h", "prices"),
    [
        ({"fee_per_h": 2, "free_min": 30}, 9, {0: 0, 30: 0, 90: 2, 1500: 49}),
        ({"fee_per_h": 2, "daily_max": 12}, 9, {60: 2, 600: 12, 1440: 12, 1500: 14, 4320: 36}),
        ({"flat_fee": 5}, 23.5, {0: 0, 1: 5, 1440: 5, 1441: 10}),
        ({"flat_fee": 5, "fee_hours": "08:00-18:00"}, 19, {780: 0, 781: 5}),
        ({"fee_steps": "60: 2; 120: 5", "fee_per_h": 4}, 9.1234, {1: 2, 60: 2, 61: 5, 150: 7}),
        (
            {"fee_steps": "60: 2; 180: 5", "tariff_hours": "08:00-18:00", "fee_per_h": 1},
            17,
            {60: 2, 180: 4},
        ),
    ],
)
def test_worked_prices(terms, arrive_h, prices):
    fees = town(**terms).stay_fees("a", 3600 * arrive_h, 60 * np.array(list(prices)))
    assert fees == pytest.approx(list(prices.values()))


def by_the_minute(arrive, stay, rate, rate_hours, free, flat, steps, lump_hours, cap):
    total = 0.0
    for first in range(0, stay, 1440):
        fee, metered, due = 0.0, 0, False
        for minute in range(first, min(first + 1440, stay)):
            hour = (arrive + minute) // 60 % 24
            metered += hour in lump_hours
            in_a_step = hour in lump_hours and steps and metered <= steps[-1][0]
            if minute >= free:
                due |= hour in lump_hours
                fee += rate / 60 if hour in rate_hours and not in_a_step else 0
        if due:
            reached = [price for until, price in steps if metered <= until]
            fee += flat + (reached[0] if reached else steps[-1][1] if steps else 0)
        total += min(fee, cap or fee)
    return total


AMOUNTS = st.integers(0, 40).map(lambda quarters: quarters / 4)
SPANS = st.tuples(st.integers(0, 23), st.integers(1, 24))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    stays=st.lists(st.integers(0, 4500), min_size=3, max_size=6).map(sorted),
    arrive=st.integers(0, 2000),
    amounts=st.tuples(AMOUNTS, AMOUNTS, AMOUNTS),
    free=st.sampled_from([0, 20, 120, 1500]),
    steps=st.dictionaries(st.integers(1, 1440), AMOUNTS, max_size=4),
    spans=st.tuples(SPANS, SPANS),
    posted=st.none() | AMOUNTS,
)
def test_a_stay_costs_the_sum_of_its_minutes(stays, arrive, amounts, free, steps, spans, posted):
    rate, flat, cap = amounts
    steps = tuple(zip(sorted(steps), sorted(steps.values()), strict=True))
    texts = [f"{start}:00-{start + length}:00" for start, length in spans]
    rate_hours, lump_hours = ({(start + h) % 24 for h in range(n)} for start, n in spans)
    terms = {"fee_per_h": rate, "fee_hours": texts[0], "tariff_hours": texts[1]}
    terms |= dict(zip(CHARGES, (free, flat, format_steps(steps), 3 * cap), strict=True))
    tariffs, fees = tariff_table(town(**terms)), np.zeros(len(stays))
    if posted is not None:
        tariffs["rate_per_h"], rate, rate_hours = posted, posted, range(24)
    rows = np.zeros(len(stays), np.intp)
    fill_fees(tariffs, rows, rows + 60.0 * arrive, 60.0 * np.array(stays), fees)
    tariff = (rate, rate_hours, free, flat, steps, lump_hours, 3 * cap)
    assert fees == pytest.approx([by_the_minute(arrive, stay, *tariff) for stay in stays])
    assert (np.diff(fees) >= -1e-12).all()


def test_steps_are_written_so_that_they_read_back():
    steps = ((7.5, 0.00001), (60.0, 1.125), (1440.0, 12_345_678.0))
    assert parse_steps(format_steps(steps)) == steps


@pytest.mark.parametrize(
    "arguments", [("b", 0, 1), ("a", -1, 1), ("a", 0, np.nan), ("a", [0, 1], [1, 2, 3])]
)
def test_impossible_stays_are_refused(arguments):
    with pytest.raises(InputError):
        TOWN.stay_fees(*arguments)


def test_an_old_pickle_gains_the_new_columns():
    state = {k: v for k, v in vars(TOWN).items() if k not in ("currency", "units_per_euro")}
    state["facilities"] = TOWN.facilities.drop(columns=[*CHARGES, "tariff_hours"])
    old = City.__new__(City)
    vars(old).update(state | {"facilities": state["facilities"].assign(fee_per_h=2.0)})
    city = pickle.loads(pickle.dumps(old))
    assert (city.currency, city.units_per_euro, city.stay_fees("a", 0, 3600)) == ("", 1, 2)
