"""What the structural model is told of a city, against what its agents met there."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.agents import ParkingModel
from curbwise.agents.relearning import relearned
from curbwise.aggregate.validation.days import demand_of
from curbwise.network import grid_city
from curbwise.network.policy.settings import Policy
from curbwise.runs.coupling.probes import observe
from curbwise.runs.coupling.supply import CitySupply
from curbwise.runs.coupling.zones import Zoning
from curbwise.runs.policy.enacting import in_force

TERMS = [
    Policy(where={"kind": "curb"}, fee_per_h=tuple(np.arange(24) / 8), free_min=15),
    Policy(where={"kind": "garage"}, fee_per_h=3.0, daily_max=12.0),
]


@pytest.fixture(scope="module")
def model():
    model = ParkingModel(grid_city(3, garages=1), {"demand": {"drivers": 800}})
    model.set_city(in_force(TERMS, model.city, model.settings, 1)[0])
    for _ in range(2):
        model.step()
    return model


@pytest.fixture(scope="module")
def seen(model):
    zoning = Zoning.of(model.city)
    day = model.probe(luck=1, regions=zoning.of_link)
    return day.legs, demand_of([observe(day, zoning, 1.0)]), CitySupply.of(model, zoning)


def offers_of(supply, demand):
    parking = supply.lay_out(demand)
    trips = parking.trips
    trip = np.repeat(np.arange(len(trips)), trips["end_offer"] - trips["first_offer"])
    return pd.DataFrame(parking.offers).assign(trip=trip, stay_s=trips["stay_s"][trip])


def test_the_offers_hold_the_place_that_each_agent_took_at_the_fee_that_it_paid(seen):
    legs, demand, supply = seen
    rows = pd.concat([legs.query("overnight and facility >= 0"), legs.query("needs_parking")])
    parked = rows.assign(trip=np.arange(len(rows))).query("outcome == 'parked'")
    both = parked.merge(
        offers_of(supply, demand), left_on=["trip", "facility"], right_on=["trip", "stock"]
    )
    assert len(both) == len(parked) > 100
    for _, same in both.groupby("overnight"):
        assert same["paid_y"].sum() == approx(same["paid_x"].sum(), rel=0.03)
    assert both["paid_x"].sum() > 100


def test_a_policy_reaches_the_offers_without_a_day_being_driven(model, seen):
    _, demand, supply = seen
    policies = [
        Policy(where={"kind": "curb"}, max_stay_min=60),
        Policy(new={"facility": "New", "capacity": 9, "street": model.city.streets.name[0]}),
    ]
    changed = supply.under(*in_force(policies, model.city, model.settings, 1))
    before, after = (offers_of(x, demand).query("fee > 0") for x in (supply, changed))
    is_curb = np.append(changed.terms.city.is_curb, False)
    assert before["stay_s"][is_curb[before["stock"]]].max() > 7200
    assert after["stay_s"][is_curb[after["stock"]]].max() <= 3600
    assert changed.lay_out(demand).stocks["capacity"][-2] == 9


@pytest.mark.parametrize("demand", [0.5, 1.6])
def test_drivers_relearn_at_the_given_demand_and_the_model_stays_as_it_was(model, demand):
    before = model.days()
    adapted = relearned(model, 6, demand=demand)
    cars = adapted.days().set_index("day")["cars"]
    residents = (model.population.people["home"] >= 0).sum()
    visitors = cars.loc[3:].mean() - residents
    assert visitors == approx(demand * (before["cars"].mean() - residents), rel=0.1)
    assert adapted.day == 8
    pd.testing.assert_frame_equal(model.days(), before)
