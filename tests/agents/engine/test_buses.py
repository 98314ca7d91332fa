"""Buses on tiny roads, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from drives import cars, drive, red_until_noon, road
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents import ParkingModel
from curbwise.network import add_bus_line, grid_city
from curbwise.network.policy.buses import changed_buses
from curbwise.network.policy.settings import Policy
from curbwise.network.transit.tables import ALL_DAY

TEN = 36_000.0
EMPTY = {"departure_spread_s": 0, "mean_load": 0}
ONE_CAR_AT_NIGHT = cars(100)


def with_bus_lane(city, *links, hours=ALL_DAY):
    lanes = pd.DataFrame({"link": links, "hours": hours, "taken_hours": 0})
    return replace(city, bus_map=replace(city.bus_map, lanes=lanes))


def left_s(day):
    return np.sort(day.trips["end_s"].to_numpy())


@pytest.mark.parametrize("load", [0, 11, 55])
def test_a_bus_dwells_by_the_number_who_board(load):
    """Of ten parts from beyond the map and one from the stop, one in eleven boards there."""
    city = add_bus_line(road([400, 200]), "1", [0, 1], [TEN], stops=[(0, 200)])
    transit = EMPTY | {"mean_load": load, "stop_s": 9.0, "boarding_s": 3.0}
    trip = drive(city, ONE_CAR_AT_NIGHT, transit=transit).bus_trips.iloc[0]
    assert trip["dwell_s"] == pytest.approx(9 + 3 * load / 11)
    assert trip["time_s"] == pytest.approx(60 + trip["dwell_s"])
    assert trip["passenger_s"] == pytest.approx(load * trip["time_s"])


def test_a_slow_bus_holds_up_a_single_lane():
    city = add_bus_line(road([400]), "1", [0], [TEN])
    day = drive(city, cars(TEN + 10), transit=EMPTY | {"top_speed_kmh": 18})
    assert day.bus_trips["time_s"][0] == pytest.approx(80)
    assert day.trips["drive_s"][0] == pytest.approx(80 + 4 - 10, abs=0.01)


def test_alighting_decides_the_dwell_if_it_takes_longer():
    city = add_bus_line(road([400]), "1", [0], [TEN], stops=[(0, 200)])
    transit = EMPTY | {"mean_load": 22, "stop_s": 0, "boarding_s": 1.0, "alighting_s": 4.0}
    assert drive(city, ONE_CAR_AT_NIGHT, transit=transit).bus_trips["dwell_s"][0] == pytest.approx(
        8
    )


def test_a_bus_that_is_held_up_finds_more_riders_and_the_next_one_fewer():
    """The second bus waits at a red light for 90 s of its headway of 300 s."""
    signal = {"green_s": 86_300.0, "cycle_s": 86_400.0, "green_start_s": TEN + 400}
    city = road([100, 400], {0: signal})
    city = add_bus_line(city, "1", [0, 1], TEN + 300 * np.arange(3), stops=[(1, 200)])
    transit = EMPTY | {"mean_load": 110, "stop_s": 0, "boarding_s": 1.0, "alighting_s": 0}
    trips = drive(city, ONE_CAR_AT_NIGHT, transit=transit).bus_trips
    assert trips["dwell_s"].tolist() == pytest.approx([10, 13, 7], abs=1e-3)
    # Riders come evenly, so the mean wait is the sum of squared gaps over twice their sum.
    at_the_stop_s = trips["waiting_s"].sum() - 3 * 110 * 150
    assert at_the_stop_s == pytest.approx((300**2 + 390**2 + 210**2) / 2 / 30, rel=1e-4)


@pytest.mark.parametrize("pcu", [1, 2, 3])
def test_a_bus_takes_the_capacity_of_its_car_units(pcu):
    """Forty cars and ten buses leave a red light at two seconds for each car unit."""
    city = add_bus_line(road([2000], {0: red_until_noon()}), "1", [0], TEN + 5 + 40 * np.arange(10))
    day = drive(city, cars(TEN + 10 * np.arange(41)), transit=EMPTY | {"bus_pcu": pcu})
    assert left_s(day)[-1] - 43_200 == pytest.approx(2 * (40 + 10 * pcu), abs=0.01)


def test_buses_take_the_room_of_their_car_units():
    """A link of 100 m holds 15 cars, or three buses of three units and six cars."""
    city = add_bus_line(road([100], {0: red_until_noon()}), "1", [0], TEN + np.arange(3))
    day = drive(city, cars(TEN + 60 + 10 * np.arange(20)), transit=EMPTY | {"bus_pcu": 3})
    assert (day.trips["enter_s"] < 43_200).sum() == 6


@pytest.mark.parametrize(
    ("lanes", "bays", "car_s"),
    [(1, False, 20 + 30 + 20 + 4 - 25), (1, True, 40), (2, False, 40 + 6 / 2), (2, True, 40)],
)
def test_a_stop_with_no_bay_holds_up_the_lane(lanes, bays, car_s):
    """The car sets off 25 s after a bus that stands for 30 s half way along."""
    city = road([400], {0: {"lanes": lanes}})
    city = add_bus_line(city, "1", [0], [TEN], stops=[(0, 200)], bays=bays)
    day = drive(city, cars(TEN + 25), transit=EMPTY | {"stop_s": 30})
    assert day.trips["drive_s"][0] == pytest.approx(car_s, abs=0.01)
    assert day.bus_trips["time_s"][0] == pytest.approx(70, abs=0.01)


def test_a_stop_at_the_stop_line_costs_its_dwell_in_capacity():
    """The queue keeps the bus from its stop, so it dwells on green with cars behind it."""
    street = road([1000], {0: red_until_noon()})
    last_s = {}
    for stops in ((), ((0, 1000),)):
        city = add_bus_line(street, "1", [0], [TEN + 205], stops=stops)
        day = drive(city, cars(TEN + 10 * np.arange(40)), transit=EMPTY | {"stop_s": 30})
        last_s[stops] = left_s(day)[-1]
    plain, stopping = last_s.values()
    assert plain - 43_200 == pytest.approx(2 * 39 + 4, abs=0.01)
    # It draws up to the second berth while the last two cars ahead of it leave.
    assert 30 - 6 <= stopping - plain <= 30


def test_a_bus_lane_is_free_of_the_queue_beside_it_and_obeys_the_same_signal():
    street = add_bus_line(road([1000, 100], {0: red_until_noon()}), "1", [0, 1], [TEN + 1000])
    queue = cars(TEN + 10 * np.arange(60))
    mixed, apart = (drive(c, queue, transit=EMPTY) for c in (street, with_bus_lane(street, 0, 1)))
    to_green_s = 43_200 - TEN - 1000
    assert mixed.bus_trips["time_s"][0] == pytest.approx(to_green_s + 2 * 60 + 10, abs=0.01)
    assert apart.bus_trips["time_s"][0] == pytest.approx(to_green_s + 10, abs=0.01)
    assert apart.bus_trips["bus_lane_m"][0] == 1100
    assert np.array_equal(left_s(apart), left_s(drive(street, queue, transit={"buses": False})))


def test_in_a_bus_lane_one_bus_passes_another_at_its_stop():
    street = add_bus_line(road([400]), "stopping", [0], [TEN], stops=[(0, 200)])
    street = add_bus_line(street, "express", [0], [TEN + 25])
    for city, express_s in ((street, 70 + 4 - 25), (with_bus_lane(street, 0), 40)):
        trips = drive(city, ONE_CAR_AT_NIGHT, transit=EMPTY | {"stop_s": 30}).bus_trips
        assert trips["time_s"].tolist() == pytest.approx([70, express_s], abs=0.01)


def test_a_bus_lane_holds_in_its_hours_only():
    street = add_bus_line(road([400]), "1", [0], [TEN - 1800, TEN + 1800, TEN + 5400])
    trips = drive(with_bus_lane(street, 0, hours=1 << 10), ONE_CAR_AT_NIGHT).bus_trips
    assert trips["bus_lane_m"].tolist() == [0, 400, 0]


def test_a_lane_given_to_buses_halves_the_flow_and_the_room_of_cars_in_its_hours():
    street = add_bus_line(road([200], {0: red_until_noon(lanes=2)}), "1", [0], [70_000])

    def queue_under(hours):
        city = changed_buses(street, Policy(bus_lane="lane", hours=hours))
        day = drive(city, cars(TEN + 10 * np.arange(100)))
        return (day.trips["enter_s"] < 43_200).sum(), np.diff(left_s(day))[:20].mean()

    assert queue_under("07:00-09:00") == (60, pytest.approx(1))
    assert queue_under("09:00-13:00") == (30, pytest.approx(2))
    # The cars that are there when the lane is taken stay, and those shut out enter when it is not.
    assert queue_under("11:00-13:00") == (60, pytest.approx(2))
    assert queue_under("09:00-11:00") == (60, pytest.approx(1))


def test_a_bus_stays_behind_a_searcher_unless_it_has_a_lane():
    """The searcher misses its goal at 100 m, and creeps over the next 500 m at 15 km/h."""
    street = road(
        [600, 200], facilities=[{"link": 1, "capacity": 5}], places=[{"link": 0, "offset_m": 100}]
    )
    street = add_bus_line(street, "1", [0], [TEN + 15])
    searcher = cars(TEN, place=0)
    behind = drive(street, searcher, transit=EMPTY, search={"known_curbs": 0})
    apart = drive(with_bus_lane(street, 0), searcher, transit=EMPTY, search={"known_curbs": 0})
    assert behind.bus_trips["time_s"][0] == pytest.approx(10 + 120 + 2 - 15, abs=0.01)
    assert apart.bus_trips["time_s"][0] == pytest.approx(60, abs=0.01)


def test_a_bus_is_held_up_by_double_parking():
    street = add_bus_line(road([400], places=[{"link": 0}]), "1", [0], [TEN + 100, TEN + 2000])
    van = cars(TEN, place=0, stay_s=600, purpose="delivery", group="delivery")
    day = drive(street, van, strategy="double_park", transit=EMPTY, search={"no_parking_share": 0})
    assert day.trips["in_lane"].any()
    assert day.bus_trips["time_s"].tolist() == pytest.approx([46, 40], abs=0.01)


def test_a_bus_turns_off_in_mid_block_to_a_street_of_its_own():
    street = add_bus_line(road([400, 400], {0: red_until_noon()}), "1", [0, 1], [TEN])
    steps = pd.DataFrame({"link": [0, len(street.roads), 1], "from_m": [0, 0, 300.0]})
    steps = steps.assign(pattern=0, to_m=[100, 500, 400.0])
    busway = street.roads[:1].assign(name="", length_m=500.0, speed_mps=5.0, signal_link=-1)
    city = replace(street, lines=replace(street.lines, steps=steps, busways=busway))
    trip = drive(city, cars(TEN - 10 * np.arange(1, 20)), transit=EMPTY).bus_trips.iloc[0]
    assert (trip["length_m"], trip["bus_lane_m"]) == (700, 500)
    assert trip["time_s"] == pytest.approx(10 + 100 + 3 + 10, abs=0.01)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    lanes=st.integers(1, 2),
    bays=st.booleans(),
    offset_m=st.floats(0, 60),
    pcu=st.integers(1, 4),
    drivers=st.sampled_from([300, 6000]),
)
def test_every_bus_and_car_gets_through_a_jam(lanes, bays, offset_m, pcu, drivers):
    city = grid_city(3, block_m=60, lanes=lanes, signals=True)
    row = np.flatnonzero(city.streets.name == "Street 2")
    way = row[city.streets.head[row] > city.streets.tail[row]]
    stops = [(link, offset_m) for link in way]
    city = add_bus_line(city, "1", way, np.arange(25_000, 70_000, 120), stops=stops, bays=bays)
    if lanes > 1:
        city = changed_buses(city, Policy(bus_lane="lane", hours="08:00-09:00, 16:00-17:00"))
    options = {"demand": {"drivers": drivers}, "transit": {"bus_pcu": pcu}}
    model = ParkingModel(city, options | {"learning": {"regret_every": 0}})
    model.step()
    day = model.last_day
    trips, legs = day.bus_trips, day.bus_legs
    assert (trips["length_m"] == 120).all()
    assert (trips["time_s"] >= 120 / (40 / 3.6) + 2 * 12 - 1e-6).all()
    assert (legs["arrive_s"] >= legs["start_s"] - 1e-6).all()
    assert day.trips.query("mode == 'car'")["end_s"].notna().all()
    assert 300 * day.bus_traffic["buses"].sum() == pytest.approx(trips["time_s"].sum())
