"""The model as Mesa users and planners meet it: seeds, saving, probes and people."""

import gc
import inspect
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from drives import parking
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents import Driver, ParkingModel
from curbwise.network import InputError, grid_city

SMALL = {
    "demand": {"drivers": 600},
    "learning": {"days": 8, "explore_every": 2, "regret_every": 3},
    "plans": {"start_day": 2},
}


@pytest.fixture(scope="module")
def city():
    return grid_city(3, garages=1, garage_capacity=60, curb_fee_per_h=2.0, spaces_per_face=3)


def run(city, days, rng=0, options=SMALL):
    model = ParkingModel(city, options, rng)
    for _ in range(days):
        model.step()
    return model


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.days(), second.days(), check_exact=True)
    for table in ("trips", "traffic", "occupancy"):
        tables = (getattr(model.last_day, table) for model in (first, second))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_one_seed_gives_one_result_and_so_do_the_resolved_settings(city):
    model = run(city, 5, 42)
    assert_same(model, run(city, 5, 42))
    assert_same(model, run(city, 5, 42, model.settings))
    assert not model.last_day.trips.equals(run(city, 5, 43).last_day.trips)


def test_days_differ_in_who_comes_when_and_for_how_long(city):
    first, second = (
        parking(run(city, days).last_day).query("purpose == 'work'") for days in (1, 2)
    )
    both = first.index.intersection(second.index)
    assert 0.5 * len(first) < len(both) < len(first)
    for column in ("depart_s", "stay_s"):
        assert (first.loc[both, column] != second.loc[both, column]).all()


def test_a_saved_copied_or_pickled_model_goes_on_as_if_it_had_not_stopped(city, tmp_path):
    model = run(city, 4)
    model.save(tmp_path)
    model.probe(luck=1, demand=2)
    loaded = ParkingModel.load(tmp_path, city, model.settings)
    whole = run(city, 7)
    for resumed in (loaded, model.copy(), pickle.loads(pickle.dumps(model)), model):
        for _ in range(3):
            resumed.step()
        assert_same(resumed, whole)


def test_fitted_mode_constants_are_learned_and_given_ones_replace_them(city):
    model = run(city, 1)
    as_made = model.settings
    assert as_made.plans.car_constants is None
    model.step()
    fitted = model.settings.plans.car_constants
    assert set(fitted) == {"resident", "commuter", "shopper", "evening"}
    model.set_settings(as_made)
    model.step()
    assert model.settings.plans.car_constants == model.copy().settings.plans.car_constants == fitted
    plans = as_made.plans.model_copy(update={"car_constants": {"shopper": -50.0}})
    model.set_settings(as_made.model_copy(update={"plans": plans}))
    model.step()
    assert model.settings.plans.car_constants == {"shopper": -50.0}
    assert "car" not in set(model.last_day.people.query("group == 'shopper'")["mode"])


def test_the_legs_of_a_day_are_its_car_trips_and_its_nights(city):
    day = run(city, 2).last_day
    legs, trips = day.legs, day.trips.query("mode == 'car'")
    driven = legs[legs["driven"]]
    for column in ("driver", "end_s", "fee", "utility"):
        assert driven[column].tolist() == trips[column].tolist()
    assert driven["outcome"].tolist() == trips["outcome"].replace("through", "left").tolist()
    nights = legs[legs["overnight"]]
    assert len(nights) == day.stays["overnight"].sum() + day.overnight_shortfall > 0


def test_a_damaged_save_is_refused(city, tmp_path):
    model = run(city, 1)
    model.save(tmp_path)
    (tmp_path / "learned.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="whole saved model"):
        ParkingModel.load(tmp_path, city, model.settings)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(seed=st.integers(0, 99), demand=st.floats(0.2, 5), through=st.floats(0, 5))
def test_no_car_is_lost_at_any_load(city, seed, demand, through):
    halves = np.arange(len(city.streets.tail)) % 2
    day = ParkingModel(city, SMALL, seed).probe(
        luck=0, demand=demand, through=through, regions=halves
    )
    trips = day.trips.query("mode == 'car'")
    assert trips["end_s"].notna().all()
    assert set(trips["outcome"]) <= {"parked", "left", "through", "gave_up", "illegal"}
    totals = day.traffic.drop(columns="time_s").groupby("region").sum()
    np.testing.assert_allclose(totals.loc["0"] + totals.loc["1"], totals.loc["all"])
    searched_s = (totals.loc["all", "searching"] + totals.loc["all", "garage_queue"]) * 300
    assert searched_s == pytest.approx((trips["search_s"] - trips["inside_search_s"]).sum())
    if "gave_up" not in set(trips["outcome"]):
        driven_km = (trips["drive_m"].sum() + trips["cruise_m"].sum()) / 1000
        assert totals.loc["all", "production"] / 12 == pytest.approx(driven_km, rel=1e-5)
    capacity = city.facilities.set_index("facility")["capacity"]
    assert (day.occupancy.groupby("facility")["occupied"].max() <= capacity.sort_index()).all()


def test_a_probe_scales_visitors_and_through_traffic_apart(city):
    model = ParkingModel(city, SMALL | {"demand": {"drivers": 3000}})
    counts = [
        model.probe(luck=0, **factors).people.query("mode == 'car'")["group"].value_counts()
        for factors in ({}, {"demand": 0.5, "through": 2})
    ]
    ratios = (counts[1] / counts[0])[["resident", "shopper", "through"]]
    assert ratios.tolist() == pytest.approx([1, 0.5, 2], rel=0.1)


def test_residents_begin_the_day_where_they_ended_the_last(city):
    model = run(city, 1)
    last = model.last_day.stays.query("leave_s != leave_s").set_index("driver")["facility"]
    model.step()
    first = model.last_day.stays.query("overnight").set_index("driver")["facility"]
    assert len(last) > 10
    assert (first[last.index] == last).all()


def test_the_population_is_sized_to_the_supply_and_holds_when_that_changes():
    city = grid_city(5, spaces_per_face=6, garages=2, garage_capacity=100)
    model = ParkingModel(city, {"learning": {"days": 1}})
    traffic = model.probe(luck=0).traffic
    assert (traffic["on_street"] + traffic["garage"]).max() / 680 == pytest.approx(0.75, abs=0.08)
    drivers = model.settings.demand.drivers
    model.set_city(city.with_facilities(city.facilities.iloc[::2]))
    assert len(model.population) == model.settings.demand.drivers == drivers
    assert model.city.facilities["facility"].tolist() == city.facilities["facility"].tolist()
    few = run(city, 1, options={"demand": {"drivers": drivers // 10}})
    assert "supply is not scaled" in " ".join(few.warnings())


def test_when_company_parking_ends_its_staff_get_a_choice(city):
    table = city.facilities.copy()
    table.loc[table["kind"] == "garage", "access"] = "private"
    model = run(city.with_facilities(table), 1)
    staff = parking(model.last_day).query("purpose == 'work' and kind == 'garage'")
    assert set(staff["strategy"]) == {"private"}
    assert set(staff["fee"]) == set(staff["search_s"]) == {0}
    model.set_city(city)
    scores = model.agents[staff.index[0]].scores().query("purpose == 'work'")
    assert len(scores) == 3


def test_drivers_are_mesa_agents_that_read_and_write_their_rows(city):
    model = run(city, 1)
    assert isinstance(model, mesa.Model)
    assert model.agent_types == [Driver]
    shoppers = model.agents.select(lambda driver: driver.group == "shopper")
    trips = model.last_day.trips.query("group == 'shopper' and mode == 'car'")
    assert np.nansum(shoppers.get("search_s")) == pytest.approx(
        (trips["search_s"] - trips["inside_search_s"]).sum()
    )
    shoppers.set("attendance", 0.0)
    model.step()
    assert "shopper" not in set(model.last_day.trips["group"])
    with pytest.raises(AttributeError, match="fixed"):
        next(iter(shoppers)).entry_link = 10**6


def test_batch_run_repeats_a_seed_and_tells_seeds_apart(city):
    parameters, seeds = {"city": [city], "settings": [SMALL]}, {"rng": [42, 42, 43]}
    if "rng" not in inspect.signature(mesa.batch_run).parameters:
        parameters, seeds = parameters | seeds, {}
    runs = mesa.batch_run(ParkingModel, parameters, display_progress=False, **seeds)
    results = pd.DataFrame(runs)
    first, again, other = results.groupby("RunId")["mean_utility"].last()
    assert first == again != other


def test_models_built_in_a_loop_are_freed(city):
    references = []
    for seed in range(20):
        model = ParkingModel(city, {"demand": {"drivers": 5}}, seed)
        assert len(model.agents) == 5
        references.append(weakref.ref(model))
    del model
    gc.collect()
    assert not any(reference() for reference in references)
