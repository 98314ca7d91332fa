"""Policies: what they pick, what they change, and when."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents import ModelSettings
from curbwise.network import InputError, build_city, grid_city, sketch_city
from curbwise.network.arrays import Access, Use
from curbwise.network.policy.settings import Policy, Where
from curbwise.runs import Case, load_scenario
from curbwise.runs.config.scenario import base_of, located
from curbwise.runs.policy import words
from curbwise.runs.policy.enacting import in_force

GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=20, curb_fee_per_h=2.0)
ON_STREET_1 = (GRID.facilities["street"] == "Street 1").to_numpy()
SMALL = {"demand.drivers": 300, "learning.days": 4, "learning.regret_every": 0}


def after(*policies, city=GRID):
    return in_force([Policy(**policy) for policy in policies], city, ModelSettings(), 1)[0]


def case(*policies, city=GRID, **changes):
    return Case.of(load_scenario(None, SMALL | {"policy": list(policies)} | changes), city)


def test_a_price_holds_on_its_streets_in_its_hours_only():
    city = after({"where": {"streets": " street  1"}, "hours": "22:00-02:00", "fee_per_h": 5})
    expected = GRID.timetable.fee_per_h.copy()
    expected[np.ix_(ON_STREET_1, [22, 23, 0, 1])] = 5
    assert ON_STREET_1.sum() == 4
    np.testing.assert_array_equal(city.timetable.fee_per_h, expected)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.integers(-400, 900), min_size=24, max_size=24),
    st.lists(st.sampled_from([use.name.lower() for use in Use]), min_size=24, max_size=24),
)
def test_any_hourly_schedule_comes_through(cents, uses):
    added = np.array(cents) / 100
    terms = after({"fee_added_per_h": added.tolist(), "use": uses}).timetable
    np.testing.assert_allclose(terms.fee_per_h[0], np.maximum(2 + added, 0), atol=1e-9)
    assert [Use(code).name.lower() for code in terms.use[0]] == uses


def test_limits_and_permits_are_set_and_lifted():
    limited = {"max_stay_min": 60, "access": "permit", "hours": "08:00-18:00", "zone": "A"}
    terms = after(limited, {"where": {"zone": "a"}, "max_stay_min": 0, "hours": "8-9"}).timetable
    assert terms.max_stay_s[0, [7, 8, 9, 18]].tolist() == [np.inf, np.inf, 3600, np.inf]
    assert terms.access[0, [7, 8]].tolist() == [Access.PUBLIC, Access.PERMIT]


def test_a_polygon_picks_the_same_inline_and_from_a_file(tmp_path):
    # The southern row of the grid lies on the equator, and the next 120 m to the north.
    corners = [(-0.001, -0.0002), (0.01, -0.0002), (0.01, 0.0002), (-0.001, 0.0002)]
    file = tmp_path / "area.geojson"
    file.write_text(json.dumps(shapely.Polygon(corners).__geo_interface__))
    for polygon in (corners, file):
        city = after({"where": {"polygon": polygon}, "capacity": 0})
        assert ((city.facilities["capacity"] == 0) == ON_STREET_1).all()


def test_a_tenth_of_many_small_curbs_is_not_nothing():
    city = after({"where": {"kind": "curb"}, "capacity_factor": 0.1})
    assert city.facilities.groupby("kind")["capacity"].sum().to_dict() == {"curb": 7, "garage": 20}


def test_spaces_set_apart_take_the_end_of_the_face():
    city = after({"where": {"facilities": "curb:0"}, "spaces": 1, "use": "loading"})
    rows = [0, len(GRID.facilities)]
    assert city.facilities["capacity"][rows].tolist() == [2, 1]
    assert city.facilities["use"][rows].tolist() == ["parking", "loading"]
    stops = np.isin(city.stops.facility, rows)
    assert city.stops.start_m[stops].tolist() == [0, 80]
    assert city.stops.end_m[stops].tolist() == [80, 120]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "where.streets = ['Stret 1']\ncapacity = 0",
            'no street "Stret 1". Did you mean "Street 1"',
        ),
        ("where.facilities = 'garage1'\ncapacity = 0", 'Did you mean "garage:1"'),
        (
            "where.kind = 'lot'\ncapacity = 0",
            'matches no facility. Did you mean "curb" or "garage"',
        ),
        ("where.polygon = [[5, 5], [6, 5], [6, 6]]\ncapacity = 0", "write the longitude first"),
        ("new = {facility = 'G', capacity = 9, at = [60, 24]}", "no street is near enough"),
        ("new = {facility = 'garage:1', capacity = 9, street = 'Street 1'}", "exists already"),
        ("where.kind = 'curb'", "line 1: policy.1.: it changes nothing"),
        ("fee_per_h = [1, 2]", "line 2: .* 24 hours, not 2"),
        ("fee = 2", "line 2: there is no key .* Did you mean policy.1..fee_per_h"),
        ("capacity = 0\nhours = '8-10'", 'use = "closed"'),
        ("fee_per_h = 1\nhours = '08:00-08:15'", "line 3: .* on the hour"),
        ("where.kind = 'curb'\nfine = 100", "whole city"),
    ],
)
def test_a_faulty_policy_is_refused_before_day_one(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(f"[[policy]]\n{text}\nfrom_day = 50\n")
    with pytest.raises(InputError, match=message):
        Case.of(tmp_path / "p.toml", GRID).start()


def test_an_overlay_adds_to_its_base_once(tmp_path):
    base, overlay = tmp_path / "base.toml", tmp_path / "overlay.toml"
    base.write_text("[[policy]]\nfee_factor = 2\n")
    overlay.write_text("base = 'base.toml'\n[[policy]]\nwhere.kind = 'Curb'\ncapacity = 1\n")
    scenario = load_scenario(overlay)
    assert [policy.fee_factor for policy in scenario.policy] == [2, None]
    scenario.save(tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml", base=base) == scenario
    assert base_of(overlay) == base
    assert base_of(base) == load_scenario()


def test_a_policy_acts_from_its_day_on_the_base_population(tmp_path):
    new = {"facility": "New", "capacity": 50, "street": "Avenue 2"}
    policies = (
        {"where": {"kind": "curb"}, "capacity": 0, "from_day": 3},
        {"new": new, "from_day": 3, "fine": 7, "guidance_share": 0.5},
    )
    unsized = {"demand.drivers": None, "plans.start_day": 3}
    planned, trips = case(*policies, **unsized), []
    model = planned.simulate(after_day=lambda model: trips.append(model.last_day.trips))
    base = case(**unsized).simulate()
    assert [(day["kind"] == "curb").any() for day in trips] == [True, True, False, False]
    assert (trips[-1]["facility"] == "New").any()
    assert model.days()["mean_utility"][:2].equals(base.days()["mean_utility"][:2])
    assert model.settings.demand == base.settings.demand
    assert model.settings.plans.car_constants == base.settings.plans.car_constants
    assert (model.settings.enforcement.fine, model.settings.search.guidance_share) == (7, 0.5)

    planned.save(model, tmp_path / "state")
    restored = planned.restore(tmp_path / "state")
    for one in (model, restored):
        one.step()
    pd.testing.assert_frame_equal(model.last_day.trips, restored.last_day.trips)


def test_staff_go_from_one_strategy_to_three_when_company_parking_ends():
    nodes = {"a": (0, 0), "b": (200, 0), "c": (200, 200), "d": (0, 200)}
    links = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
    supply = [{"link": link, "capacity": 20} for link in range(4)]
    supply.append({"link": 1, "kind": "lot", "capacity": 400, "access": "private"})
    city = sketch_city(nodes, links, facilities=supply, places=[{"link": 1}])
    (ended,) = load_scenario("company-parking-ended").policy
    used = []

    def after_day(model):
        used.append(set(model.last_day.trips.query("purpose == 'work' and parks")["strategy"]))

    policy = ended.model_copy(update={"from_day": 2})
    case(policy, city=city, **{"learning.days": 2}).simulate(after_day=after_day)
    assert used == [{"private"}, {"best_value", "garage", "street_then_garage"}]


def test_every_ready_scenario_changes_helsinki():
    city, defaults = build_city(), ModelSettings()
    files = sorted(located(Path("helsinki")).parent.glob("*.toml"))
    assert len(files) >= 6
    for file in files:
        scenario = load_scenario(file.stem)
        changed, its_settings = in_force(scenario.policy, city, defaults, 1)
        same = changed.facilities.equals(city.facilities) and its_settings == defaults
        same &= changed.lines is city.lines
        same &= scenario.model_copy(update={"policy": ()}) == load_scenario()
        assert same == (file.stem == "helsinki")


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (
            {"name": "Dearer", "where": {"kind": "curb", "paid": True}, "fee_factor": 1.5},
            "Dearer: at each paid curb, the fee is multiplied by 1.5.",
        ),
        (
            {"from_day": 9, "where": {"streets": ["A", "B"]}, "spaces": 2, "use": "loading"}
            | {"hours": "07:00-11:00", "fine": 50},
            "From day 9, at 2 spaces of each facility on A or B, the use is loading during "
            "07:00-11:00; the fine is 50.",
        ),
        (
            {"new": {"facility": "G", "capacity": 9, "street": "A"}, "fee_per_h": [1, 2] * 12},
            "A garage of 9 spaces is built on A, where the fee for an hour is 1 to 2, by the hour.",
        ),
        (
            {"bus_lane": "parking", "where": {"streets": "A"}, "hours": "07:00-10:00"},
            "Wherever buses drive on A, the curb parking becomes a bus lane during 07:00-10:00.",
        ),
        ({"frequency_factor": 2, "lines": ["1", "6"]}, "Lines 1 and 6 run 2 times as often."),
    ],
)
def test_a_policy_is_put_in_words(keys, text):
    assert words.describe(Policy(**keys)) == text


def test_every_key_of_a_policy_has_words():
    placed = {"name", "from_day", "where", "new", "bays", "spaces", "hours"}
    for_buses = {"bus_lane", "frequency_factor", "lines"}
    assert placed | for_buses | {*words._CHANGES, *words._CITYWIDE} == set(Policy.model_fields)
    assert {"kind", "paid", "polygon", *words._PICKED} == set(Where.model_fields)
