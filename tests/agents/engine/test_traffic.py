"""Traffic theory, worked on tiny roads."""

import numpy as np
import pytest
from drives import cars, drive, parking, red_until_noon, ring, road

from curbwise.agents import ParkingModel
from curbwise.network import grid_city, sketch_city


def flow_per_h(times_s):
    times_s = np.sort(times_s)
    return 3600 * (len(times_s) - 1) / (times_s[-1] - times_s[0])


def test_free_flow_time_is_length_over_speed():
    trip = drive(road([300, 200]), cars(100, exit_link=1)).trips.iloc[0]
    assert trip["outcome"] == "through"
    assert (trip["drive_m"], trip["drive_s"]) == pytest.approx((500, 50))


@pytest.mark.parametrize(("lanes", "green_s"), [(1, 27.0), (1, 45.0), (2, 33.3)])
def test_a_saturated_signal_discharges_saturation_flow_times_green_share(lanes, green_s):
    options = {0: {"lanes": lanes, "green_s": green_s, "cycle_s": 90.0}, 1: {"lanes": lanes}}
    ends_s = drive(road([300, 100], options), cars(np.zeros(3000), exit_link=1)).trips["end_s"]
    in_an_hour = ends_s.between(900, 4500, inclusive="left").sum()
    assert in_an_hour == pytest.approx(1800 * lanes * green_s / 90, abs=1)


@pytest.mark.parametrize("lanes", [1, 3])
def test_a_blocked_link_holds_length_times_lanes_times_jam_density(lanes):
    day = drive(road([200, 50], {0: red_until_noon(lanes)}), cars(np.zeros(200), exit_link=1))
    assert (day.trips["enter_s"] < 43_200).sum() == 200 * lanes * 0.15


def test_freed_room_travels_back_at_the_wave_speed():
    day = drive(road([200, 50], {0: red_until_noon()}), cars(np.zeros(40), exit_link=1))
    first_let_in_s = np.sort(day.trips["enter_s"])[30]
    assert first_let_in_s - 43_200 == pytest.approx(200 / (20 / 3.6), abs=0.01)


def test_a_queue_spills_back_into_the_link_before():
    city = road([400, 100, 50], {1: red_until_noon()})
    day = drive(city, cars(np.arange(50) * 5, exit_link=2), traffic={"crowded_share": 1})
    tracks = day.tracks(range(50))
    at_eleven = tracks[tracks["time_s"] < 40_000].groupby("driver")["link"].last()
    assert at_eleven.value_counts().to_dict() == {0: 35, 1: 15}


def test_littles_law_and_edies_totals():
    departures_s = np.random.default_rng(1).uniform(0, 7200, 1200)
    day = drive(road([300, 300], {0: {"green_s": 40.0}}), cars(departures_s, exit_link=1))
    assert day.traffic["accumulation"].sum() * 300 == pytest.approx(day.trips["drive_s"].sum())
    assert day.traffic["production"].sum() / 12 == pytest.approx(1200 * 0.6)


def test_a_street_cut_into_short_links_is_the_same_street():
    days = [
        drive(road([200 / n] * n), cars([0, *np.full(500, 1000)], exit_link=n - 1)).trips
        for n in (1, 100)
    ]
    for trips in days:
        assert trips["drive_s"].iloc[0] == pytest.approx(20)
        assert flow_per_h(trips["end_s"].iloc[1:]) == pytest.approx(1800, rel=0.01)


def test_a_minor_approach_has_less_capacity():
    nodes = {"west": (0, 0), "south": (200, -200), "middle": (200, 0), "east": (400, 0)}
    main = {"road_class": 3}
    city = sketch_city(
        nodes, [("west", "middle", main), ("south", "middle"), ("middle", "east", main)]
    )
    trips = drive(city, cars(np.zeros(300), entry_link=1, exit_link=2)).trips
    assert flow_per_h(trips["end_s"]) == pytest.approx(900, rel=0.01)


@pytest.mark.parametrize(("lanes", "held_up"), [(1, True), (2, False)])
def test_a_searcher_holds_up_a_single_lane(lanes, held_up):
    city = road(
        [100, 500, 100],
        {1: {"lanes": lanes}},
        facilities=[{"link": 2, "capacity": 1}],
        places=[{"link": 0}],
    )
    trips = drive(city, cars(0, place=0, exit_link=2), cars(30, exit_link=2)).trips
    follower = trips[trips["outcome"] == "through"].iloc[0]
    # The searcher crawls the 550 m from its destination at 15 km/h.
    assert follower["end_s"] > 5 + 550 / (15 / 3.6) if held_up else follower["end_s"] < 101


def test_a_locked_ring_ends_the_day_and_reports_forced_moves():
    city = ring(4, 30, facilities=[{"link": n, "capacity": 1} for n in range(4)])
    day = drive(city, cars(np.arange(60), place=0, stay_s=80_000, exit_link=3))
    assert parking(day)["outcome"].value_counts().to_dict() == {"gave_up": 56, "parked": 4}
    assert day.forced_moves > 0
    assert day.traffic["forced_moves"].sum() == day.forced_moves
    assert day.traffic["accumulation"].iloc[-1] < 1


def test_a_parked_car_gets_out_onto_a_jammed_link_in_bounded_time():
    city = road(
        [200, 50],
        {0: red_until_noon()},
        facilities=[{"link": 0, "capacity": 1}],
        places=[{"link": 0}],
    )
    day = drive(city, cars(0, place=0, exit_link=1), cars(np.full(80, 100), exit_link=1))
    stay = day.stays.iloc[0]
    assert stay["leave_s"] - stay["planned_leave_s"] == pytest.approx(120, abs=0.01)


@pytest.fixture(scope="module")
def rush_hour():
    """About 2,100 through trips from 8 to 9, on a signalled torus."""
    city = grid_city(4, signals=True, torus=True, block_m=100, spaces_per_face=0)
    others = ("resident", "commuter", "shopper", "evening", "pickup", "delivery")
    demand = {group: {"share": 0} for group in others}
    demand |= {"drivers": 2500, "through": {"profile": [0] * 8 + [1] + [0] * 15, "spread_min": 0}}
    return ParkingModel(city, {"demand": demand})


@pytest.mark.parametrize("through", [1, 3])
def test_flow_stays_within_the_cuts_of_daganzo_and_geroliminis(rush_hour, through):
    city, traffic = rush_hour.city, rush_hour.probe(luck=0, through=through).traffic
    # Three bins of five minutes are ten whole signal cycles.
    means = traffic.groupby(traffic.index // 3).mean(numeric_only=True).query("forced_moves == 0")
    lane_km = city.streets.length_m.sum() / 1000
    density, flow = means["accumulation"] / lane_km, means["production"] / lane_km
    green = (city.streets.green_s / city.streets.cycle_s).mean()
    cuts = np.minimum(np.minimum(40 * density, 1800 * green), 20 * (150 - density))
    assert flow.max() > 100
    assert (flow <= 1.02 * cuts + 1).all()


def test_a_turn_across_the_traffic_waits_for_a_gap():
    nodes = {"west": (-200, 0), "middle": (0, 0), "east": (200, 0), "north": (0, 200)}
    links = [
        pair for end in ("west", "east", "north") for pair in ((end, "middle"), ("middle", end))
    ]
    city = sketch_city(nodes, links, signals=["middle"])
    oncoming = cars(np.zeros(1500), entry_link=2, exit_link=1)
    turning = cars(np.full(20, 300), entry_link=0, exit_link=5)
    # Against an unbroken stream, one car turns at the end of each green.
    ends_s = drive(city, turning, oncoming).trips["end_s"].iloc[:20]
    assert flow_per_h(ends_s) == pytest.approx(3600 / 90, rel=0.06)
    assert flow_per_h(drive(city, turning).trips["end_s"]) > 500


def test_an_overloaded_city_keeps_moving_and_the_excess_waits_outside(rush_hour):
    trips = rush_hour.probe(luck=0, through=6).trips
    assert (trips["enter_s"] - trips["depart_s"]).mean() > 1800
    assert trips["end_s"].max() < 24 * 3600


def test_a_car_that_others_shut_out_at_every_green_gets_in_after_half_an_hour():
    # One car a cycle leaves the shared street, and its room always opens in the main road's green.
    nodes = {"west": (-200, 0), "south": (0, -200), "middle": (0, 0)}
    nodes |= {"east": (50, 0), "end": (100, 0)}
    main = {"cycle_s": 90.0, "green_s": 40.0}
    side = {"cycle_s": 90.0, "green_s": 20.0, "green_start_s": 60.0}
    shared = {"cycle_s": 90.0, "green_s": 2.0}
    links = [("west", "middle", main), ("south", "middle", side), ("middle", "east", shared)]
    city = sketch_city(nodes, [*links, ("east", "end")])
    stream, shut_out = cars(np.zeros(200), exit_link=3), cars(900, entry_link=1, exit_link=3)
    day = drive(city, stream, shut_out, traffic={"crowded_share": 1})
    ends_s = day.trips["end_s"].to_numpy()
    assert ends_s[:-1].max() > 4 * 3600
    # It then queues behind the 7 cars that the shared street holds.
    assert ends_s[-1] - 900 == pytest.approx(1800 + 8 * 90, abs=180)
    assert day.forced_moves == 1
