"""Occupancy and search against queueing theory, and against an independent simulation."""

import numpy as np
import pytest
from drives import cars, drive, parking, ring, road

from curbwise.strategies import AT_GOAL, AT_SPACE, DRIVE_ON, GIVE_UP, PARK, rule

UNHINDERED = {
    "traffic": {"saturation_per_h": 1e9, "jam_density_per_km": 5000},
    "search": {"manoeuvre_s": 0, "speed_kmh": 1e4, "max_search_s": 86_400, "takeover_m": 1e5},
    "utility": {"walk_speed_mps": 1e9},
}


@rule(compiled=True)
def first_free(view, gives_up=0.0):
    if view.moment == AT_SPACE:
        return PARK
    return GIVE_UP if gives_up and view.moment == AT_GOAL else DRIVE_ON


def erlang_b(spaces, load):
    blocked = 1.0
    for k in range(1, spaces + 1):
        blocked = load * blocked / (k + load * blocked)
    return blocked


@pytest.mark.parametrize("shape", [1.0, 1e6])
def test_one_block_is_full_as_often_as_erlang_b_says_whatever_the_stays(shape):
    assert erlang_b(10, 8) == pytest.approx(0.1217, abs=5e-5)
    rng, count, stay_s = np.random.default_rng(2), 40_000, 40.0
    arrivals_s = np.cumsum(rng.exponential(stay_s / 8, count))
    city = road(
        [60],
        {0: {"speed_kmh": 1e4, "lanes": 2}},
        facilities=[{"link": 0, "capacity": 10, "end_m": 55}],
        places=[{"link": 0, "offset_m": 58}],
    )
    day = drive(
        city,
        cars(arrivals_s, place=0, stay_s=rng.gamma(shape, stay_s / shape, count)),
        strategy="first_free",
        rules={"first_free": first_free},
        strategies={"first_free": {"parameters": {"gives_up": 1}}},
        **UNHINDERED,
    )
    # Three standard errors, allowing for blocked cars coming in runs.
    assert (parking(day)["outcome"] == "gave_up").mean() == pytest.approx(0.1217, abs=0.009)
    occupied = day.traffic["on_street"].sum() * 300 / arrivals_s[-1]
    assert occupied / 10 == pytest.approx(0.7027, abs=0.009)


@pytest.mark.parametrize(
    ("occupancy", "passed", "within"), [(0.5, 1.35, 0.06), (2 / 3, 3.14, 0.2), (0.8, 10.1, 2.0)]
)
def test_the_ring_of_arnott_and_williams(occupancy, passed, within):
    """A time unit is a tenth of a second here, so that 100,000 cars fit in the calendar."""
    rng, count, stay_s = np.random.default_rng(3), 100_000, 200.0
    city = ring(
        100,
        10,
        {"speed_kmh": 360.0, "lanes": 2},
        facilities=[{"link": n, "capacity": 1} for n in range(100)],
        places=[{"link": n, "offset_m": 1} for n in range(100)],
    )
    at = rng.integers(100, size=count)
    arrivals_s = np.cumsum(rng.exponential(stay_s / (100 * occupancy), count))
    stays_s = rng.exponential(stay_s, count)
    day = drive(
        city,
        cars(arrivals_s, entry_link=at, exit_link=(at + 30) % 100, place=at, stay_s=stays_s),
        strategy="first_free",
        rules={"first_free": first_free},
        **UNHINDERED,
    )
    assert parking(day)["spaces_passed"].iloc[3000:].mean() == pytest.approx(passed, abs=within)
