"""The zoned model's equations against closed forms and conservation."""

import numpy as np
import pytest
from curb_street import all_day, street

from curbwise.aggregate.curb.records import LOADING, OTHER, PARKING, PICKUP
from curbwise.aggregate.curb.zoned.district import PERMIT, weights_by_distance
from curbwise.aggregate.curb.zoned.model import simulate
from curbwise.aggregate.curb.zoned.records import ARRIVAL, PARKED, SEARCHING, UNSERVED, Search

SURE = 100.0


def served(district, uses, *cars, reach=SURE, borrowing=0.0, spill_over=0.0):
    """By stock and hour. A car comes at 08:00 for two hours, unless its dict says otherwise."""
    table = np.zeros(len(cars), ARRIVAL)
    for row, car in zip(table, cars, strict=True):
        use = car.get("use", PARKING)
        usual = {"time_s": 8 * 3600, "stay_s": 7200, "vehicles": 1, "quits_per_min": 0.25}
        for name, value in (usual | {"rights": use, "short_stop": use != PARKING} | car).items():
            row[name] = value
    search = Search(np.array([reach]), np.full(3, borrowing), spill_over, 0.0)
    return simulate(table, district.pools(uses), search).sum(axis=0)


def test_one_car_finds_and_quits_at_competing_rates():
    district = street([[1, 1, 0]], around=[[1, 1, 1]])
    day = served(district, all_day([PARKING] * 3), {}, reach=0.5, spill_over=0.5)
    # It misses the first look with the chance 1/e, then finds 0.75 a minute and quits 0.25.
    assert day[UNSERVED].sum() == pytest.approx(0.25 / np.e)
    assert 60 * day[SEARCHING].sum() == pytest.approx(1 / np.e)
    assert day[PARKED].sum() == pytest.approx(2 * (1 - 0.25 / np.e))


def test_every_car_is_served_or_not_and_no_space_holds_two():
    cars = [{"time_s": 8 * 3600 + 60 * n, "stay_s": 3 * 3600} for n in range(30)]
    day = served(street([[1] * 4]), all_day([PARKING] * 4), *cars, {"time_s": 13 * 3600})
    assert day[PARKED, [9, 10, 12, 14]] == pytest.approx([4, 4, 0, 1])
    assert day[UNSERVED].sum() == pytest.approx(30 - 4)


def test_a_full_zone_spills_over_and_leaves_less_for_the_next():
    district = street(np.eye(2), around=[[1, 1], [0, 1]], zones=[0, 1])
    cars, uses = [{}, {}, {"door": 1}], all_day([PARKING] * 2)
    apart, spilling = (served(district, uses, *cars[:2], spill_over=s) for s in (0.0, 1e6))
    assert (apart[PARKED, 9], spilling[PARKED, 9]) == pytest.approx((1, 2), abs=1e-3)
    assert served(district, uses, *cars, spill_over=1e6)[UNSERVED].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("uses", "borrowing", "share"),
    [
        ([LOADING, PARKING], 0.0, 1 - np.exp(-2)),
        ([PARKING, LOADING], 0.0, 0.0),
        ([PICKUP, LOADING], 0.5, 0.0),
        ([PARKING, LOADING], 0.5, 1 - np.exp(-0.5)),
    ],
)
def test_a_van_takes_only_its_own_bay_or_parking_and_only_in_reach(uses, borrowing, share):
    van = {"use": LOADING}
    day = served(street([[1, 0]]), all_day(uses), van, reach=2.0, borrowing=borrowing)
    assert day[PARKED, 9] == pytest.approx(share)


def test_the_longest_stay_follows_limits_closing_hours_and_permits():
    hours = np.arange(24)
    limit_s = np.where((hours >= 9) & (hours < 18), 7200.0, np.inf)
    district = street([[1]], limit_s=limit_s, permit_only=hours == 23)
    uses = np.select([hours == 5, hours == 6], [OTHER, LOADING], PARKING)[None]
    longest_h = district.pools(uses).longest_s[:, ::4, 0] / 3600
    assert longest_h[PARKING, [3, 6, 7, 12, 17]] == pytest.approx([2, 0, 4, 2, 6])
    assert longest_h[[PICKUP, LOADING], 6] == pytest.approx([0, 5])
    assert longest_h[PERMIT, 7] == 22


def test_a_car_of_the_night_keeps_out_of_a_space_that_becomes_a_bay():
    uses = all_day([PARKING] * 2)
    uses[0, 7:11] = LOADING
    night = {"time_s": -1, "stay_s": 12 * 3600, "rights": PERMIT}
    day = served(street([[1, 0]]), uses, night, {"use": LOADING})
    assert day[PARKED, [0, 9]] == pytest.approx([1, 2])


def test_weights_fade_with_distance():
    weights = weights_by_distance(np.zeros((1, 2)), np.array([[0, 0], [30, 40], [0, 251]]), 50)
    assert weights.toarray()[0] == pytest.approx([1, 1 / np.e, 0])
