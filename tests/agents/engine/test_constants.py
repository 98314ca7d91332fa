"""A facility's constant draws drivers or turns them away, and a price can undo either."""

import pytest
from drives import cars, drive, model_of, parking, road

from curbwise.agents import ParkingModel
from curbwise.agents.daily.diagnostics import about_day
from curbwise.agents.simulation.world import constants_of
from curbwise.network import grid_city

PER_WALK_M = 2 * 0.141 / 60 / 1.25
PER_MONEY = 0.2


def options(constants):
    utility = {"identical": True, "taste_scale": 0.0, "constants": constants}
    return {"utility": utility, "search": {"price_knowledge_share": 1.0}}


def two_faces(links=(2, 4), near_fee_per_h=0.0, far_fee_per_h=0.0):
    """A space at the door, and one that is 200 m from it."""
    facilities = [
        {"link": links[1], "capacity": 1, "fee_per_h": near_fee_per_h, "facility": "near"},
        {"link": links[0], "capacity": 1, "fee_per_h": far_fee_per_h, "facility": "far"},
    ]
    return road([100] * 6, facilities=facilities, places=[{"link": links[1]}])


def visit(city, strategy, constants, depart_s=0):
    visitor = cars(depart_s, place=0, exit_link=5)
    return parking(drive(city, visitor, strategy=strategy, **options(constants))).iloc[0]


@pytest.mark.parametrize("strategy", ["best_value", "street", "street_then_garage", "memory"])
@pytest.mark.parametrize("links", [(2, 4), (4, 2)], ids=["before the door", "beyond it"])
def test_a_price_overcomes_a_constant_and_neither_adds_search(strategy, links):
    liked = 400 * PER_WALK_M
    cases = [
        ({}, {}, "near"),
        ({"far": liked}, {}, "far"),
        ({"near": -liked}, {}, "far"),
        ({"far": liked}, {"far_fee_per_h": liked / PER_MONEY}, "near"),
        ({"near": -liked}, {"far_fee_per_h": liked / PER_MONEY}, "near"),
    ]
    for constants, fees, chosen in cases:
        trip = visit(two_faces(links, **fees), strategy, constants)
        assert (trip["facility"], trip["search_s"]) == (chosen, 0)


def test_a_rule_that_ignores_fees_minds_them_only_as_far_as_they_undo_a_constant():
    city = two_faces(near_fee_per_h=100.0)
    assert visit(city, "street", {"near": 0.1})["facility"] == "near"


def test_the_constant_of_the_hour_of_arrival_is_in_the_utility_of_the_trip():
    by_hour = {"near": [0.0] * 12 + [0.5] * 12}
    for depart_s, gain in ((3600, 0.0), (13 * 3600, 0.5)):
        plain, liked = (visit(two_faces(), "street", given, depart_s) for given in ({}, by_hour))
        assert liked["utility"] - plain["utility"] == pytest.approx(gain)


def test_drivers_foresee_a_constant():
    def expected(constants):
        model = model_of(two_faces(), cars(0, place=0, exit_link=5), **options(constants))
        inputs, experience = model.model_state.inputs, model.model_state.learned.experience
        fees = inputs.city.timetable.fee_per_h
        estimate = inputs.simulator.estimator(experience.availability(), fees)
        return estimate(inputs.trips[:1])["best"][0]

    assert expected({"near": 0.5}) - expected({}) == pytest.approx(0.5)


def test_one_constant_for_all_facilities_changes_nobodys_choice():
    city = grid_city(3, spaces_per_face=4, garages=1, curb_fee_per_h=2)
    trips = []
    for constants in ({}, dict.fromkeys(city.facilities["facility"], -2.0)):
        model = ParkingModel(
            city, {"demand": {"drivers": 600}, "utility": {"constants": constants}}
        )
        model.step()
        trips.append(model.last_day.trips.query("outcome == 'parked'"))
    assert trips[0]["facility"].tolist() == trips[1]["facility"].tolist()
    lost = 2.0 * ~trips[0]["purpose"].isin(["pickup", "delivery"]).to_numpy()
    assert (trips[0]["utility"] - trips[1]["utility"]).to_numpy() == pytest.approx(lost, abs=1e-5)


def test_a_part_that_a_policy_cuts_from_a_face_keeps_its_constant():
    names = ["a", "a#2", "a#2#bay0", "a#3", "b"]
    city = road(
        [100] * 5,
        facilities=[{"link": n, "facility": x, "capacity": 1} for n, x in enumerate(names)],
    )
    found = dict(
        zip(
            city.facilities["facility"],
            constants_of(city, {"a": 1.0, "a#3": 2.0})[:, 0],
            strict=True,
        )
    )
    assert [found[name] for name in names] == [1, 1, 1, 2, 0]


def test_the_id_of_a_centre_line_gives_its_constant_to_both_faces():
    city = two_faces()
    city = city.with_facilities(city.facilities.assign(inventory_id="Pine Street"))
    assert constants_of(city, {"Pine Street": 0.5})[:, 0].tolist() == [0.5, 0.5]
    assert sorted(constants_of(city, {"Pine Street": 0.5, "far": 2.0})[:, 0]) == [0.5, 2.0]


def test_a_constant_for_an_unknown_facility_is_named():
    day = drive(two_faces(), cars(0, place=0, exit_link=5), **options({"far": 1.0, "fra": 1.0}))
    assert [text for text in about_day(day) if "constants" in text] == [
        "utility.constants has no effect on ids that the city lacks: fra."
    ]
