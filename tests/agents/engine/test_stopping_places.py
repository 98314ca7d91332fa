"""A van's choice among a bay, a legal space, forbidden curb and the lane."""

import pytest
from drives import cars, drive, parking, road


def stop_on(facilities=(), share=0.0, **enforcement):
    """A van stops for ten minutes half way along a street, and a car follows a minute later."""
    city = road([400, 200, 200], facilities=facilities, places=[{"link": 1}])
    van = cars(0, place=0, stay_s=600, purpose="delivery", group="delivery", exit_link=2)
    day = drive(
        city,
        van,
        cars(120, group="through", exit_link=2),
        strategy="short_stop",
        search={"no_parking_share": share},
        enforcement=enforcement,
    )
    return parking(day).loc[0], day.trips.query("driver == 1")["drive_s"].item()


def test_with_nowhere_else_a_van_stops_in_the_lane_and_delays_traffic():
    van, passing_s = stop_on()
    assert (van["outcome"], van["in_lane"], van["walk_m"]) == ("illegal", True, 0)
    assert passing_s == pytest.approx(80 + 6, abs=0.01)


def test_a_van_at_forbidden_curb_risks_a_fine_but_delays_nobody():
    van, passing_s = stop_on(share=1.0)
    assert (van["outcome"], van["in_lane"], van["walk_m"]) == ("illegal", False, 5)
    assert passing_s == pytest.approx(80, abs=0.01)


def test_a_van_prefers_a_bay_to_forbidden_curb_beside_it():
    bay = {"link": 1, "capacity": 1, "use": "loading", "start_m": 100, "end_m": 110}
    van, _ = stop_on([bay], share=1.0)
    assert (van["outcome"], van["walk_m"]) == ("parked", 5)


@pytest.mark.parametrize(("fine", "outcome"), [(0, "illegal"), (800, "parked")])
def test_a_certain_heavy_fine_makes_a_van_park_and_walk(fine, outcome):
    far = {"link": 2, "capacity": 1}
    van, _ = stop_on([far], share=1.0, fine=fine, patrols_per_h=600)
    assert (van["outcome"], van["walk_m"]) == (outcome, 200 if fine else 5)


def test_a_stretch_of_forbidden_curb_holds_one_vehicle():
    city = road([400, 200, 200], places=[{"link": 1}])
    vans = cars([0, 20, 40], place=0, stay_s=600, purpose="delivery", group="delivery", exit_link=2)
    day = drive(city, vans, strategy="short_stop", search={"no_parking_share": 1.0})
    assert parking(day)["walk_m"].tolist() == [5, 5, 15]


@pytest.mark.parametrize("length_m", [57.528402, 83.3, 123.456, 161.7])
def test_of_two_stretches_as_far_from_the_door_the_first_is_taken(length_m):
    middle_m = length_m / int(length_m / 10) * 2
    city = road([400, length_m, 200], places=[{"link": 1, "offset_m": middle_m}])
    van = cars(0, place=0, stay_s=600, purpose="delivery", group="delivery", exit_link=2)
    day = drive(city, van, strategy="short_stop", search={"no_parking_share": 1.0})
    assert parking(day).loc[0, ["outcome", "search_s"]].tolist() == ["illegal", 0]
