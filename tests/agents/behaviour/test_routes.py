"""Route choice and green times, on a few streets with known flows."""

import numpy as np
import pandas as pd
import pytest

from curbwise.agents import ParkingModel, Population
from curbwise.network import InputError, sketch_city

DIRECT, ROUND = 1, 2
PLAIN = {"route_spread": 0, "route_load": None}


def two_ways(direct, bulge_m=150):
    """From w to e by a direct street, or round by a main road with three lanes."""
    nodes = {"w": (-900, 0), "a": (0, 0), "m": (300, bulge_m), "b": (600, 0), "e": (800, 0)}
    main = {"road_class": 3, "lanes": 3}
    links = [("w", "a", main), ("a", "b", main | direct), ("a", "m", main), ("m", "b", main)]
    return sketch_city(nodes, [*links, ("b", "e", main)])


def passing(city, flows, traffic):
    """`flows` has rows of an entry, an exit, an hour and a number of cars."""
    people = pd.concat(
        pd.DataFrame({"depart_s": 3600 * (hour + np.arange(cars) / cars)}).assign(
            group="through", entry_link=entry, exit_link=leave
        )
        for entry, leave, hour, cars in flows
    )
    settings = {"traffic": traffic, "learning": {"regret_every": 0}}
    return ParkingModel(city, settings, population=Population.from_tables(people, None))


def counts_after(model, days):
    for _ in range(days):
        model.step()
    return model.last_day.link_counts


@pytest.mark.parametrize(
    ("traffic", "taken"),
    [
        ({}, ROUND),
        ({"side_street_factor": 1}, DIRECT),
        ({"route_factors": {"a>m": 4}}, DIRECT),
    ],
)
def test_drivers_keep_to_the_main_road_unless_it_seems_longer(traffic, taken):
    model = passing(two_ways({"road_class": 1}), [(0, 4, 8, 20)], PLAIN | traffic)
    assert counts_after(model, 1)[taken].sum() == 20


def test_a_factor_on_an_unknown_link_is_refused():
    with pytest.raises(InputError, match="route_factors: the city has no link 'a>z'"):
        passing(two_ways({}), [(0, 4, 8, 1)], {"route_factors": {"a>z": 2}}).step()


@pytest.mark.parametrize("peak_routes", [True, False])
def test_a_morning_jam_changes_only_the_mornings_routes(peak_routes):
    flows = [(0, 4, 7, 1500), (0, 4, 13, 90)]
    city = two_ways({"lanes": 1, "green_s": 45}, bulge_m=300)
    model = passing(city, flows, PLAIN | {"peak_routes": peak_routes})
    counts = counts_after(model, 2)
    assert counts[ROUND, 7] > 400
    assert (counts[ROUND, 13] == 0) == peak_routes


def test_a_known_bottleneck_is_avoided_from_the_first_day():
    def mean_trip_s(route_load):
        model = passing(two_ways({"lanes": 1}), [(0, 4, 7, 2600)], {"route_load": route_load})
        model.step()
        legs = model.last_day.legs
        return (legs["end_s"] - legs["depart_s"]).mean()

    # 800 cars too many in an hour wait 800 s on average. An empty way takes about 160 s.
    assert mean_trip_s(None) > 700
    assert mean_trip_s(0.7) < 200


def junction(**timing):
    nodes = {"w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300), "x": (0, 0)}
    links = [("w", "x", timing), ("x", "e"), ("s", "x"), ("x", "n")]
    return sketch_city(nodes, links, signals=["x"])


def greens_s(model):
    return model.last_day.record.schedule.engine_input.streets.green_s[[0, 2]]


@pytest.mark.parametrize(("side", "share"), [(400, 0.6), (900, 0.4), (10, 0.75)])
def test_green_is_shared_in_proportion_to_the_flows(side, share):
    model = passing(junction(), [(0, 1, 8, 600), (2, 3, 17, side)], {})
    model.step()
    assert greens_s(model) == pytest.approx([82 * share, 82 * (1 - share)])
    timed = model.last_day.record.schedule.engine_input.streets
    assert (timed.green_start_s[2] - timed.green_start_s[0]) % 90 == pytest.approx(82 * share + 4)


@pytest.mark.parametrize("retime", [True, False])
def test_green_that_follows_the_flows_carries_what_an_even_split_cannot(retime):
    flows = [(0, 1, 8, 1100), (2, 3, 8, 200)]
    model = passing(junction(), flows, {"retime_signals": retime, "route_load": None})
    counts_after(model, 2)
    legs = model.last_day.legs
    # An even split passes 820 cars an hour, so the last of 1,100 waits for 20 minutes.
    assert ((legs["end_s"] - legs["depart_s"]).max() < 200) == retime


def test_timings_that_were_drawn_by_hand_stay():
    model = passing(junction(green_s=30), [(0, 1, 8, 500), (2, 3, 8, 10)], {})
    model.step()
    assert greens_s(model).tolist() == [30, 41]
