"""The curb model set up from a table of trips."""

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate.curb import Gamma, from_trips
from curbwise.aggregate.curb.records import USES
from curbwise.aggregate.errors import DataError

HOUR = 3600


def table(*rows):
    return pd.DataFrame(rows, columns=["use", "enter_s", "stay_s"])


def test_trips_become_entries_and_vehicles_parked_at_the_start():
    trips = table(
        ("through", 0, None),
        ("through", -5, None),
        ("pickup", 59, 120),
        ("pickup", 60, None),
        ("pickup", 600, 120),
        ("parking", -600, 900),
        ("parking", -600, 300),
        ("parking", -1, np.inf),
    )
    model = from_trips(trips, horizon_min=10, length_km=1, spaces=4)
    assert model.entries.sum().to_dict() == {"through": 1, "parking": 0, "pickup": 2, "loading": 0}
    assert model.entries.pickup[:3].tolist() == [1, 1, 0]
    assert model.simulate((2, 2, 0)).series.parked_parking[[0, 4, 5, 10]].tolist() == [2, 2, 1, 1]


def test_with_room_for_all_a_day_has_the_occupancy_of_its_trips():
    rng = np.random.default_rng(0)
    groups = [("parking", 8, 8), ("parking", 18, 1), ("pickup", 20, 0.1), ("loading", 10, 0.4)]
    trips = pd.concat(
        pd.DataFrame(
            {
                "use": use,
                "enter_s": HOUR * rng.normal(peak_h, 1, 3000),
                "stay_s": HOUR * rng.gamma(4, stay_h / 4, 3000),
            }
        )
        for use, peak_h, stay_h in groups
    ).astype({"use": "category"})
    series = from_trips(trips, length_km=20, spaces=9000).simulate((5000, 2000, 2000)).series
    # Each vehicle drives for a step and searches for a step before it counts as parked.
    times_s = 60 * (series.time_min.to_numpy()[::10, None] - 2)
    for use in USES:
        own = trips[trips.use == use]
        since_s = times_s - own.enter_s.to_numpy()
        counted = ((since_s > 0) & (since_s <= own.stay_s.to_numpy())).sum(axis=1)
        error = series[f"parked_{use}"].to_numpy()[::10] - counted
        assert np.abs(error).max() < 0.1 * counted.max()
        assert series[f"parked_{use}"].sum() == pytest.approx(10 * counted.sum(), rel=0.03)


def test_given_stays_replace_measured_ones():
    trips = table(("loading", 0, None))
    model = from_trips(trips, length_km=0.5, spaces=1, stays={"loading": Gamma(20)})
    assert model.simulate((0, 0, 1)).uses.served.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (table(("parking", 0, 60)).drop(columns="stay_s"), "It has use, enter_s"),
        (table(("parking", 0, 60), ("taxi", 0, 60)), "'taxi' in row 1"),
        (table(("parking", 0, 60), ("parking", None, 60)), "row 1 of trips, enter_s"),
        (table(("parking", 0, -60)), "row 0 of trips, stay_s"),
        (table(("parking", "08:00", 60)), "enter_s in trips must hold plain numbers"),
        (table(("parking", 0, pd.Timedelta("1h"))), "stay_s in trips must hold plain numbers"),
        (table(("parking", -1, None)), "before the start needs a stay_s"),
        (table(("pickup", 0, None)), "No pickup trip has a stay_s"),
    ],
)
def test_bad_trips(trips, message):
    with pytest.raises(DataError, match=message):
        from_trips(trips, length_km=1, spaces=4)
