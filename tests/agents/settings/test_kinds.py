"""Each trait of a kind of vehicle has its effect, and the order of the kinds has none."""

from dataclasses import replace

import numpy as np
import pytest
from drives import cars, drive, parking, red_until_noon, ring, road
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from curbwise.agents import ParkingModel
from curbwise.agents.settings import kinds
from curbwise.agents.settings.groups import DemandSettings, GroupSettings
from curbwise.network import grid_city
from curbwise.network.arrays import Use
from curbwise.strategies.settings import StrategySets


@pytest.fixture
def change(monkeypatch):
    """Give one kind other traits."""

    def change(name, **traits):
        rows = (replace(kind, **traits) if kind.name == name else kind for kind in kinds.KINDS)
        monkeypatch.setattr(kinds, "KINDS", tuple(rows))

    return change


def test_every_kind_has_a_section_of_demand_and_every_purpose_a_strategy_set():
    sections = {name for name, value in DemandSettings() if isinstance(value, GroupSettings)}
    assert sections == set(kinds.GROUPS)
    assert {kinds.PURPOSES[purpose] for purpose in kinds.USUAL_KINDS} <= set(
        StrategySets.model_fields
    )


@pytest.mark.parametrize("pcu", [2, 3])
def test_a_saturated_signal_discharges_the_same_passenger_car_units(change, pcu):
    change("through", pcu=pcu)
    city = road([300, 100], {0: {"green_s": 45.0, "cycle_s": 90.0}})
    ends_s = drive(city, cars(np.zeros(1000), exit_link=1)).trips["end_s"]
    assert ends_s.between(900, 4500, inclusive="left").sum() == pytest.approx(900 / pcu, abs=1)


@pytest.mark.parametrize(("pcu", "stored"), [(2, 15), (4, 7), (40, 1)])
def test_a_blocked_link_of_thirty_places_holds_fewer_large_vehicles(change, pcu, stored):
    change("through", pcu=pcu)
    day = drive(road([200, 50], {0: red_until_noon()}), cars(np.zeros(40), exit_link=1))
    assert (day.trips["enter_s"] < 43_200).sum() == stored
    assert (day.trips["outcome"] == "through").all()


@settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(pcu=st.integers(2, 6), every=st.integers(1, 4))
def test_a_ring_that_locks_with_mixed_vehicles_still_empties(change, pcu, every):
    change("commuter", pcu=pcu)
    city = ring(4, 30, facilities=[{"link": n, "capacity": 1} for n in range(4)])
    group = np.where(np.arange(40) % every, "shopper", "commuter")
    day = drive(city, cars(np.arange(40), place=0, stay_s=80_000, exit_link=3, group=group))
    assert parking(day)["outcome"].value_counts().to_dict() == {"gave_up": 36, "parked": 4}
    assert day.traffic["accumulation"].iloc[-1] < 1


def takes(use, group, purpose, **columns):
    city = ring(4, 100, facilities=[{"link": 1, "capacity": 1, "use": use}], places=[{"link": 1}])
    visit = cars(0, place=0, stay_s=300, exit_link=3, group=group, purpose=purpose, **columns)
    return parking(drive(city, visit)).loc[0, "outcome"] == "parked"


def test_a_kind_takes_the_curb_uses_of_its_row(change):
    uses = ("parking", "pickup", "loading")
    assert [takes(use, "delivery", "delivery") for use in uses] == [True, False, True]
    change("delivery", curb_uses=(Use.PICKUP,))
    assert [takes(use, "delivery", "delivery") for use in uses] == [False, True, False]


def test_on_another_errand_a_vehicle_has_the_rights_of_that_errand():
    assert takes("pickup", "commuter", "pickup")
    assert not takes("loading", "delivery", "shop")


def test_a_disabled_bay_needs_a_badge():
    assert takes("disabled", "shopper", "shop", disabled=True)
    assert not takes("disabled", "shopper", "shop", disabled=False)


def test_whether_a_kind_chooses_a_mode_is_its_own_trait(change):
    change("delivery", chooses_mode=True)
    change("commuter", chooses_mode=False)
    people, _ = ParkingModel(grid_city(3), {"demand": {"drivers": 2000}}).population.tables()
    assert set(people.loc[people["car_only"], "group"]) == {"commuter", "through", "pickup"}
