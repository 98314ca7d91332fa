"""What residents pay for a car that stands at home."""

import numpy as np
import pandas as pd
import pytest
from drives import ring

from curbwise.agents import ParkingModel, Population

PLAIN = {"identical": True, "taste_scale": 0.0}


def days_of(attendance, permit=0, **terms):
    """Three days of one resident, who is away from 08:00 for nine hours if they travel."""
    curb = {"link": 0, "capacity": 1, "fee_per_h": 2.0} | terms
    city = ring(3, 200, facilities=[curb], places=[{"link": 0}])
    person = {"group": "resident", "home": 0, "depart_s": 8 * 3600, "exit_link": 2}
    people = pd.DataFrame([person | {"attendance": attendance, "permit": permit}])
    away = pd.DataFrame({"driver": [0], "purpose": "away", "stay_s": 9 * 3600})
    model = ParkingModel(city, {"utility": PLAIN}, population=Population.from_tables(people, away))
    days = []
    for _ in range(3):
        model.step()
        days.append(model.last_day)
    return days


def paid(days):
    return [day.stays["fee"].sum() for day in days]


def test_a_car_that_stands_all_day_pays_for_all_of_it():
    days = days_of(attendance=0)
    assert paid(days) == pytest.approx([48, 48, 48])
    assert days[-1].people.empty
    assert days[-1].payers["utility"].tolist() == pytest.approx([-0.2 * 48])


def test_a_permit_makes_it_free():
    assert paid(days_of(attendance=0, permit=1)) == [0, 0, 0]


def test_a_driver_pays_for_the_morning_and_the_evening_but_weighs_the_whole_night():
    day = days_of(attendance=1)[-1]
    assert day.stays["fee"].tolist() == pytest.approx([2 * 8, 2 * 7], abs=0.1)
    assert day.trips["fee"].sum() == pytest.approx(2 * 15, abs=0.1)
    assert day.people["paid"].sum() == pytest.approx(day.stays["fee"].sum())


@pytest.mark.parametrize(
    ("terms", "a_night"),
    [({"daily_max": 12.0}, 12), ({"fee_per_h": 0.0, "flat_fee": 5.0}, 5), ({"free_min": 60}, 28)],
)
def test_midnight_does_not_split_a_night_into_two_stays(terms, a_night):
    assert paid(days_of(attendance=1, **terms))[1:] == pytest.approx(np.full(2, a_night), abs=0.1)


def test_a_daily_maximum_holds_for_each_day_of_a_long_stay():
    assert paid(days_of(attendance=0, daily_max=12.0, free_min=60)) == pytest.approx([12, 12, 12])
