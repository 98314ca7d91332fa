"""Small cases that break parking simulators."""

import numpy as np
import pandas as pd
import pytest
from drives import cars, drive, model_of, parking, ring, road

from curbwise.network import grid_city, sketch_city
from curbwise.strategies import rules

ALL_DAY_S = 80_000.0


def test_a_searcher_with_memory_keeps_looking_until_a_space_frees():
    city = ring(3, 150, facilities=[{"link": n, "capacity": 1} for n in range(3)])
    early = cars([0, 1, 2], place=0, stay_s=[ALL_DAY_S, 1000, ALL_DAY_S], exit_link=2)
    model = model_of(city, early, cars(600, place=0, exit_link=2), strategy="memory")
    for _ in range(3):
        model.step()
        trips = parking(model.last_day)
        freed_s, searcher = trips["leave_s"].min(), trips.loc[3]
        assert searcher["outcome"] == "parked"
        assert freed_s < searcher["park_s"] < freed_s + 450 / (15 / 3.6)
        assert searcher["cruise_m"] > 4 * 450


def cul_de_sac():
    nodes = {0: (0, 0), 1: (150, 0), 2: (300, 0), 3: (450, 0), 4: (150, 120), 5: (150, 160)}
    streets = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5)]
    return sketch_city(
        nodes,
        [link for a, b in streets for link in ((a, b), (b, a))],
        facilities=[{"link": 8, "capacity": 1}, {"link": 4, "capacity": 5}],
        places=[{"link": 8, "offset_m": 35}],
    )


@pytest.mark.parametrize("name", rules.__all__)
def test_every_rule_gets_out_of_a_full_cul_de_sac(name):
    first = cars(0, place=0, stay_s=ALL_DAY_S, purpose="work", exit_link=1)
    model = model_of(
        cul_de_sac(),
        first,
        cars(600, place=0, exit_link=1),
        strategy=name,
        learning={"sets": {"work": ["street"]}},
    )
    model.step()
    trip = parking(model.last_day).loc[1]
    stops_in_lane = name in ("illegal", "double_park", "circle")
    assert trip["outcome"] == ("illegal" if stops_in_lane else "parked")
    assert stops_in_lane or trip["facility"] == "curb:1"
    links = model.last_day.tracks([1]).query("state == 'searching'")["link"]
    assert links[links.diff() != 0].value_counts().to_numpy().max(initial=0) <= 3


def test_a_driver_takes_a_long_one_way_street_when_there_is_no_other_way():
    city = road([100, 600, 100], facilities=[{"link": 2, "capacity": 1}], places=[{"link": 0}])
    car = cars(0, place=0, exit_link=2)
    assert parking(drive(city, car)).loc[0, ["outcome", "walk_m"]].tolist() == ["parked", 700]
    trip = parking(drive(city, car, strategy="parkagent")).loc[0]
    assert (trip["outcome"], trip["cruise_m"], trip["walk_m"]) == ("parked", 700, 700)
    assert trip["search_s"] == pytest.approx(700 / (15 / 3.6))


def test_a_space_that_frees_just_behind_the_car_costs_a_lap():
    city = ring(
        4,
        100,
        facilities=[{"link": 0, "capacity": 1, "start_m": 39, "end_m": 41}],
        places=[{"link": 0, "offset_m": 40.5}],
    )
    occupant = cars(0, place=0, stay_s=1000, exit_link=3)
    due_s = drive(city, occupant).stays["planned_leave_s"].iloc[0]
    # At 10 m/s to its destination and then 15 km/h, the searcher is 10 m past at that moment.
    searcher = cars(due_s - 4.05 - 9.5 / (15 / 3.6), place=0, exit_link=3)
    assert parking(drive(city, occupant, searcher)).loc[1, "cruise_m"] == pytest.approx(399.5)


def test_of_two_cars_at_the_last_space_either_may_win():
    nodes = {"north": (0, 100), "south": (0, -100), "meet": (100, 0), "a": (200, 0), "b": (400, 0)}
    city = sketch_city(
        nodes,
        [("north", "meet"), ("south", "meet"), ("meet", "a", {"lanes": 2}), ("a", "b")],
        facilities=[{"link": 2, "capacity": 1}, {"link": 3, "capacity": 1}],
        places=[{"link": 2}],
    )
    model = model_of(city, cars([0, 0], entry_link=[0, 1], exit_link=3, place=0))
    winners = []
    for luck in range(20):
        taken = parking(model.probe(luck=luck))["facility"]
        assert sorted(taken) == ["curb:0", "curb:1"]
        winners.append(taken.idxmin())
    assert 4 <= sum(winners) <= 16


def test_cars_are_conserved_and_failed_searches_count():
    city = ring(4, 200, facilities=[{"link": 1, "capacity": 4}, {"link": 2, "capacity": 1}])
    table = city.facilities.copy()
    table.loc[1, "stops"] = "none"
    visitors = cars(np.arange(20) * 60, place=0, stay_s=7200, exit_link=3)
    model = model_of(city.with_facilities(table), visitors)
    model.step()
    day, trips = model.last_day, parking(model.last_day)
    assert trips["outcome"].value_counts().to_dict() == {"gave_up": 16, "parked": 4}
    assert model.days()["mean_search_s"].iloc[0] == pytest.approx(trips["search_s"].mean())
    assert trips["search_s"].mean() > 0.8 * 1800
    assert trips.groupby("outcome")["utility"].max().idxmin() == "gave_up"
    assert "16 of 20 trips" in " ".join(model.warnings())

    # Each car is present from entering to leaving, and the families add up to those present.
    present = day.tracks(range(20)).groupby("driver")["time_s"].agg(["min", "max"]).to_numpy()
    starts_s = day.traffic["time_s"].to_numpy()[:, None]
    overlap_s = np.minimum(present[:, 1], starts_s + 300) - np.maximum(present[:, 0], starts_s)
    counted = day.traffic[["running", "searching", "outgoing", "on_street"]].sum(axis=1)
    np.testing.assert_allclose(counted, overlap_s.clip(min=0).sum(axis=1) / 300, atol=1e-6)


def test_too_few_spaces_at_dawn_are_counted_and_shown():
    city = ring(4, 200, facilities=[{"link": n, "capacity": 25} for n in range(4)])
    model = model_of(city, cars(np.zeros(120), home=0, attendance=0.0, group="resident"))
    model.step()
    assert model.last_day.overnight_shortfall == 20
    assert model.last_day.occupancy.query("time_s == 0")["occupied"].tolist() == [25] * 4
    assert "20 of 120 residents' cars had no space" in " ".join(model.warnings())


@pytest.mark.parametrize("name", ["street", "parkagent", "full_knowledge"])
def test_splitting_distant_faces_does_not_change_the_walk(name):
    def mean_walk_m(parts):
        distant = [
            {
                "link": link,
                "capacity": 10 // parts,
                "start_m": start_m,
                "end_m": start_m + 100 / parts,
            }
            for link in (0, 1, 5, 6)
            for start_m in np.arange(parts) * 100 / parts
        ]
        near = [{"link": link, "capacity": 10} for link in (2, 3, 4)]
        city = road([100] * 7, facilities=near + distant, places=[{"link": 3}])
        visitors = cars(np.arange(200) * 400, place=0, stay_s=60, exit_link=6)
        return parking(drive(city, visitors, strategy=name))["walk_m"].mean()

    assert mean_walk_m(10) == pytest.approx(mean_walk_m(1), rel=0.02)


def test_removing_a_space_that_nobody_used_changes_no_trip():
    city = grid_city(6, spaces_per_face=1, garages=1, signals=True)
    places = np.arange(90) % 6
    visitors = cars(np.arange(90) * 300, place=places, stay_s=2000)
    before = drive(city, visitors, strategy="street_then_garage")
    assert parking(before)["search_s"].max() > 0
    table = city.facilities
    driven = set(before.tracks(range(90))["link"])
    seen = set(
        city.stops.facility[
            np.isin(city.streets.tail[city.stops.link], city.streets.head[list(driven)])
        ]
    )
    unused = next(row for row in table.index if row not in seen)
    after = drive(city.with_facilities(table.drop(unused)), visitors, strategy="street_then_garage")
    pd.testing.assert_frame_equal(before.trips, after.trips)


def test_parking_on_the_way_or_straight_in_a_garage_is_no_search():
    facilities = [{"link": 1, "capacity": 1}, {"link": 2, "capacity": 60, "kind": "garage"}]
    city = road([400, 100, 200], facilities=facilities, places=[{"link": 1, "offset_m": 90}])
    for name, facility, walk_m in (("street", "curb:0", 40), ("garage", "garage:1", 110)):
        trip = parking(drive(city, cars(0, place=0, exit_link=2), strategy=name)).loc[0]
        assert (trip["facility"], trip["walk_m"]) == (facility, walk_m)
        assert (trip["search_s"], trip["cruise_m"]) == (0, 0)


def test_a_full_garage_queues_and_the_wait_is_search():
    facilities = [{"link": 0, "capacity": 100, "kind": "garage"}]
    city = ring(3, 200, facilities=facilities, places=[{"link": 0}])
    filling = cars(np.arange(100) * 3, place=0, stay_s=1000, exit_link=2)
    day = drive(city, filling, cars(1000, place=0, exit_link=2), strategy="garage")
    trips = parking(day)
    late = trips.loc[100]
    assert late["park_s"] == trips["leave_s"].min()
    assert (late["queue_s"], late["cruise_m"]) == pytest.approx(
        (late["park_s"] - 1010, 0), abs=0.01
    )
    assert late["search_s"] == pytest.approx(late["queue_s"] + late["inside_search_s"])
    assert day.traffic["garage_queue"].sum() * 300 == pytest.approx(late["queue_s"])
    assert day.traffic["garage"].max() <= 100


def test_the_next_trip_starts_where_the_car_stands_after_the_walk():
    city = road([400, 100], facilities=[{"link": 1, "capacity": 1}], places=[{"link": 0}])
    trips = drive(city, cars(0, place=0, stay_s=600, exit_link=1)).trips
    assert trips["depart_s"].iloc[1] - trips["park_s"].iloc[0] == pytest.approx(600 + 500 / 1.25)
    assert trips["drive_m"].iloc[1] == 50


@pytest.mark.parametrize(
    ("terms", "person", "fee"),
    [
        ({"fee_per_h": 4.0}, {}, 8.0),
        ({"fee_per_h": 4.0, "fee_hours": "09:00-11:00"}, {}, 4.0),
        ({"max_stay_min": 60}, {}, None),
        ({"max_stay_min": 60, "max_stay_hours": "08:00-11:00"}, {}, 0.0),
        ({"exceptions": "closed 11:00-13:00"}, {}, None),
        ({"access": "permit"}, {}, None),
        ({"access": "private"}, {}, None),
        ({"access": "customers"}, {}, 0.0),
        ({"access": "customers"}, {"purpose": "work"}, None),
        ({"use": "disabled"}, {}, None),
        ({"use": "disabled"}, {"disabled": True}, 0.0),
        ({"use": "loading"}, {}, None),
        ({"use": "loading"}, {"purpose": "delivery"}, 0.0),
        ({"access": "permit", "fee_per_h": 4.0}, {"purpose": "home", "permit": 1}, 0.0),
    ],
)
def test_terms_decide_who_may_park_from_ten_to_noon_and_the_fee(terms, person, fee):
    city = ring(3, 100, facilities=[{"link": 0, "capacity": 1} | terms], places=[{"link": 0}])
    trip = parking(drive(city, cars(36_000 - 4, place=0, stay_s=7190, exit_link=2, **person))).loc[
        0
    ]
    assert trip["outcome"] == ("gave_up" if fee is None else "parked")
    assert trip["fee"] == pytest.approx(fee or 0, abs=0.02)


def test_a_destination_exactly_beside_a_space_is_reached():
    city = ring(3, 100, facilities=[{"link": 0, "capacity": 1}], places=[{"link": 0}])
    trip = parking(drive(city, cars(0, place=0, exit_link=2), strategy="illegal")).loc[0]
    assert (trip["outcome"], trip["drive_m"]) == ("illegal", 50)


def test_a_garage_kilometres_away_is_not_thought_of():
    facilities = [{"link": 0, "capacity": 1}, {"link": 1, "capacity": 99, "kind": "garage"}]
    city = road([100, 6000], facilities=facilities, places=[{"link": 0}])
    trip = parking(drive(city, cars(0, place=0, exit_link=1), strategy="garage")).loc[0]
    assert trip["kind"] == "curb"
