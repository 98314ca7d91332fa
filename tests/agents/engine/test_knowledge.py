"""What drivers know and see of nearby parking, on roads that can be worked by hand."""

import pytest
from drives import TEN_MPS, cars, drive, model_of, parking, ring, road

from curbwise.network import sketch_city
from curbwise.strategies import AT_START, rules

PLAIN = {"identical": True, "taste_scale": 0.0}
KNOWN = {"price_knowledge_share": 1.0}
PER_WALK_M = 2 * 0.141 / 60 / 1.25


def near_and_far(near_fee_per_h):
    """A paid space at the door, and a free one that is 200 m before it."""
    facilities = [
        {"link": 4, "capacity": 1, "fee_per_h": near_fee_per_h, "facility": "near"},
        {"link": 2, "capacity": 1, "facility": "far"},
    ]
    return road([100] * 6, facilities=facilities, places=[{"link": 4}])


@pytest.mark.parametrize(("margin", "chosen"), [(0.9, "near"), (1.1, "far")])
def test_a_driver_walks_when_the_fee_is_worth_more_than_the_walk(margin, chosen):
    drive_on = 0.067 / 60 * 200 / 4
    break_even_per_h = (200 * PER_WALK_M - drive_on) / 0.2
    city = near_and_far(margin * break_even_per_h)
    visitor = cars(0, place=0, exit_link=5)
    day = drive(city, visitor, strategy="best_value", utility=PLAIN, search=KNOWN)
    assert parking(day).loc[0, ["facility", "search_s"]].tolist() == [chosen, 0]


@pytest.mark.parametrize(("share", "fees"), [(1.0, [0, 10]), (0.0, [10, 10])])
def test_a_visitor_who_does_not_know_the_prices_takes_them_to_be_the_nearest(share, fees):
    seen = []

    def spy(view):
        if view.moment == AT_START:
            seen.extend(view.curbs[index].fee for index in range(view.curb_count))
        return rules.street(view)

    options = {"rules": {"spy": spy}, "search": {"price_knowledge_share": share}}
    drive(near_and_far(10.0), cars(0, place=0, exit_link=5), strategy="spy", **options)
    assert sorted(seen) == pytest.approx(fees)


def test_drivers_learn_that_a_curb_is_always_full_and_stop_trying_it():
    early = cars(0, place=0, stay_s=80_000, exit_link=5)
    late = cars(36_000, place=0, exit_link=5)
    model = model_of(near_and_far(0.0), early, late, strategy="best_value", utility=PLAIN)
    searched_s = []
    for _ in range(2):
        model.step()
        trips = parking(model.last_day)
        assert trips["facility"].tolist() == ["near", "far"]
        searched_s.append(trips["search_s"][1])
    assert searched_s[0] > 30
    assert searched_s[1] == 0


@pytest.mark.parametrize(("known_curbs", "walk_m"), [(12, 135), (0, 360)])
def test_a_driver_bound_for_a_remembered_curb_takes_a_better_space_on_the_way(known_curbs, walk_m):
    facilities = [
        {"link": 4, "capacity": 1, "start_m": 10, "end_m": 20},
        {"link": 9, "capacity": 5},
    ]
    city = road([100] * 10, facilities=facilities, places=[{"link": 5}])
    visitor, search = cars(36_000, place=0, exit_link=9), {"known_curbs": known_curbs}
    on_the_first_day = cars(30_000, place=0, stay_s=20_000, exit_link=9)
    model = model_of(city, visitor, on_the_first_day, strategy="memory", search=search)
    walks_m = []
    for _ in range(3):
        model.step()
        model.agents[1].attendance = 0.0
        walks_m.append(parking(model.last_day)["walk_m"][0])
    assert walks_m == [360, walk_m, walk_m]


def two_way(**options):
    """A street from west to east whose only space is on the side for those who drive west."""
    nodes, options = {n: (200.0 * n, 0.0) for n in range(4)}, TEN_MPS | options
    links = [(a, b, options) for n in range(3) for a, b in ((n, n + 1), (n + 1, n))]
    return sketch_city(nodes, links, facilities=[{"link": 3, "capacity": 1}], places=[{"link": 2}])


@pytest.mark.parametrize("strategy", ["street", "best_value"])
def test_a_space_across_a_quiet_street_is_seen_and_left_in_its_own_direction(strategy):
    day = drive(two_way(), cars([0, 100], place=0, exit_link=1), strategy=strategy)
    first, second = parking(day).itertuples()
    assert (first.search_s, first.walk_m, first.end_link) == (0, 0, 3)
    assert first.park_s == pytest.approx(30, abs=0.01)
    assert second.outcome == "gave_up"
    leaving = day.trips.query("driver == 0 and outcome == 'left'")
    assert leaving["drive_m"].tolist() == pytest.approx([300])


@pytest.mark.parametrize(
    ("street", "search"), [({"lanes": 2}, {}), ({"road_class": 3}, {}), ({}, {"far_side": False})]
)
def test_a_space_across_a_main_road_is_reached_only_from_its_own_side(street, search):
    trip = parking(drive(two_way(**street), cars(0, place=0, exit_link=1), search=search)).loc[0]
    assert trip["outcome"] == "parked"
    assert trip["cruise_m"] >= 200


def test_the_search_inside_a_garage_grows_as_it_fills():
    city = ring(
        3, 200, facilities=[{"link": 0, "capacity": 100, "kind": "garage"}], places=[{"link": 0}]
    )
    arrivals = cars(range(0, 1000, 10), place=0, exit_link=2)
    trips = parking(drive(city, arrivals, strategy="garage", utility=PLAIN))
    assert (trips["search_s"][:71] == 0).all()
    assert trips["search_s"][[85, 99]].tolist() == pytest.approx([45, 180 * (29 / 30) ** 2])
    lost = trips["utility"][0] - trips["utility"][85]
    assert lost == pytest.approx(45 * 0.067 / 60, abs=1e-4)
