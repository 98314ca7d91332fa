"""What the curb model has beyond the paper: reach, borrowing, fixed spaces and the cost of bays."""

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate import DataError
from curbwise.aggregate.curb import CurbModel, allocate, from_trips
from curbwise.aggregate.curb.records import USES


def ring(steps=12, **fields):
    """Half a kilometre is driven in a step, and nobody leaves a space."""
    entries = pd.DataFrame(0.0, range(steps), ["through", *USES])
    entries.loc[0, list(USES)] = [fields.pop(use, 0) for use in USES]
    usual = {"length_km": 0.5, "spaces": 10, "stays": dict.fromkeys(USES, (np.inf,))}
    return CurbModel(entries=entries, **usual | fields)


def test_reach_shortens_the_curb_that_is_scanned():
    model = ring(loading=1, length_km=5, reach={"loading": 0.4}, patience_min=1)
    assert model.simulate((7, 0, 3)).uses.served["loading"] == pytest.approx(1 - 0.96**3)


def test_short_stops_borrow_what_parking_leaves_and_give_it_back():
    stays = {"parking": [np.inf], "pickup": [4], "loading": [np.inf]}
    model = ring(parking=6, pickup=5, stays=stays, borrowing={"pickup": 1}, patience_min=1)
    series = model.simulate((8, 1, 1)).series
    busiest, last = series.iloc[3], series.iloc[-1]
    assert (busiest.parked_parking, busiest.parked_pickup, busiest.borrowed_pickup) == (6, 3, 2)
    assert (last.gave_up_pickup, last.parked_pickup, last.borrowed_pickup) == (2, 0, 0)


def test_a_borrowed_space_is_lost_to_parking():
    entries = pd.DataFrame(0.0, range(12), ["through", *USES])
    entries.loc[0, "loading"], entries.loc[4, "parking"] = 4, 10
    stays = dict.fromkeys(USES, (np.inf,))
    model = CurbModel(
        length_km=0.5, spaces=10, entries=entries, stays=stays, borrowing={"loading": 1}
    )
    assert model.simulate((9, 1, 0)).uses.served.tolist() == [5, 0, 4]


def test_the_stranded_search_in_vain_until_their_patience_ends():
    model = ring(loading=4, stranded_share={"loading": 0.25}, patience_min=3)
    totals = model.simulate((0, 0, 10)).uses.loc["loading"]
    assert (totals.served, totals.gave_up, totals.search_min) == (3, 1, 3 * 1 + 1 * 3)


def test_fixed_spaces_serve_while_they_are_open():
    fixed = pd.DataFrame(0, range(12), USES)
    fixed.loc[6:, "parking"] = 3
    series = ring(parking=12, fixed_spaces=fixed).simulate((8, 1, 1)).series
    assert series.parked_parking[[5, 12]].tolist() == [8, 11]


@pytest.mark.parametrize(("bay_cost_per_min", "bays"), [(0.01, 3), (1.0, 0)])
def test_a_bay_that_does_not_earn_its_cost_stays_parking(bay_cost_per_min, bays):
    # Each of three bays saves 10 minutes, over a horizon of 12.
    prices = {
        "give_up_delay_min": 10,
        "delay_cost_per_min": 1,
        "bay_cost_per_min": bay_cost_per_min,
    }
    run = allocate(ring(loading=3, patience_min=1, **prices))
    assert run.plan.to_numpy().tolist() == [[10 - bays, 0, bays]]
    assert run.profit == pytest.approx(-run.delay_min - 12 * bays * bay_cost_per_min)


def test_a_weight_counts_as_that_many_trips():
    rows = [("parking", -60, 400, 2), ("parking", 30, 120, 1), ("parking", 40, 600, 3)]
    trips = pd.DataFrame(rows, columns=["use", "enter_s", "stay_s", "weight"])
    repeated = trips.loc[trips.index.repeat(trips.weight)].drop(columns="weight")
    weighted, plain = (
        from_trips(table, horizon_min=20, length_km=1, spaces=5).simulate((5, 0, 0)).series
        for table in (trips, repeated)
    )
    pd.testing.assert_frame_equal(weighted, plain)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"stranded_share": {"pickup": 0.5}}, "needs patience_min"),
        ({"stranded_share": {"pickup": 2}, "patience_min": 1}, "at most 1"),
        ({"borrowing": {"parking": 1}}, "the keys are pickup, loading"),
        ({"reach": {"pickup": -1}}, "reach for pickup must be"),
        ({"fixed_spaces": pd.DataFrame(0, range(3), USES)}, "3 rows, but entries has 12"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(DataError, match=message):
        ring(**fields)
