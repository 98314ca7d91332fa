"""Through traffic, distance decay and bottlenecks, on streets drawn by hand."""

import numpy as np
import pytest

from curbwise.agents import ModelSettings, ParkingModel
from curbwise.agents.demand.gravity import WALKED_M, Gravity
from curbwise.agents.demand.sizing import resolve_demand
from curbwise.agents.demand.through import through_matrix
from curbwise.agents.settings.kinds import GROUPS
from curbwise.network import InputError, grid_city, sketch_city
from curbwise.network.core.settings import format_1_values

NOBODY = {name: {"share": 0} for name in GROUPS}


def both_ways(*streets):
    return [link for a, b, options in streets for link in ((a, b, options), (b, a, options))]


def crossroads(lanes=2):
    """A primary road from west to east, and a tertiary one from south to north."""
    nodes = {"w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300), "x": (0, 0)}
    main, minor = {"road_class": 4, "lanes": lanes}, {"road_class": 2}
    links = both_ways(("w", "x", main), ("x", "e", main), ("s", "x", minor), ("x", "n", minor))
    curbs = [{"link": link, "capacity": 10} for link in range(len(links))]
    return sketch_city(nodes, links, facilities=curbs, entries=list("wesn"), exits=list("wesn"))


def by_gates(city, matrix):
    ids = city.streets.link_id
    entries, exits = ids[city.streets.entry_link], ids[city.streets.exit_link]
    return {a[0] + b[-1]: matrix[i, j] for i, a in enumerate(entries) for j, b in enumerate(exits)}


@pytest.mark.parametrize("lanes", [1, 3])
def test_a_gate_brings_what_its_class_and_lanes_carry(lanes):
    city = crossroads(lanes)
    trips = by_gates(city, through_matrix(city, ModelSettings()))
    not_ended = np.exp(-600 / 6000)
    assert trips["we"] + trips["wn"] + trips["ws"] == pytest.approx(
        5500 * lanes * not_ended, rel=0.01
    )
    assert trips["sn"] + trips["sw"] + trips["se"] == pytest.approx(2000 * not_ended, rel=0.01)
    assert trips["ww"] == 0
    assert trips["we"] > 4 * trips["wn"]


def test_through_traffic_is_thinned_where_it_would_need_a_side_street():
    nodes = {"w": (0, 0), "a": (200, 0), "b": (400, 0), "e": (600, 0)}
    main = {"road_class": 4, "lanes": 2}
    links = both_ways(("w", "a", main), ("a", "b", {"road_class": 1}), ("b", "e", main))
    city = sketch_city(nodes, links, entries=list("we"), exits=list("we"))
    assert by_gates(city, through_matrix(city, ModelSettings()))["we"] == pytest.approx(1.5 * 400)


def test_through_traffic_comes_on_top_of_those_who_park_and_is_driven():
    city = crossroads()
    alone = resolve_demand(city, ModelSettings(demand={"through": {"share": 0}}))
    model = ParkingModel(city, {"learning": {"regret_every": 0}})
    demand = model.settings.demand
    assert demand.drivers * (1 - demand.through.share) == pytest.approx(alone.drivers, abs=10)
    model.step()
    passed = (model.last_day.trips["outcome"] == "through").sum()
    assert passed == pytest.approx(through_matrix(city, ModelSettings()).sum(), rel=0.02)


def test_a_given_matrix_is_the_whole_of_the_through_traffic():
    city, pairs = crossroads(), {"w>x": {"x>n": 300, "x>e": 100}}
    through = {"gate_pairs": pairs, "attendance": 1}
    people = ParkingModel(city, {"demand": {"through": through}}).population.tables()[0]
    people = people[people["group"] == "through"]
    assert set(city.streets.link_id[people["entry_link"]]) == {"w>x"}
    exits = city.streets.link_id[people["exit_link"]]
    assert [(exits == name).sum() for name in ("x>n", "x>e")] == pytest.approx([300, 100], abs=30)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"through": {"gate_pairs": {"nowhere": {"x>n": 1}}}}, "no link 'nowhere'"),
        ({"through": {"gate_pairs": {"w>x": {"e>x": 1}}}}, "'e>x' is not an exit"),
        ({"through": {"gate_pairs": {"w>x": {"x>e": 0}}}}, "has no trips"),
        ({"gate_weights": dict.fromkeys(["w>x", "e>x", "s>x", "n>x"], 0)}, "at least one entry"),
    ],
)
def test_gates_that_cannot_be_used_are_refused(demand, message):
    with pytest.raises(InputError, match=message):
        ParkingModel(crossroads(), {"demand": demand})


def test_a_gate_with_no_weight_brings_no_visitors():
    city = crossroads()
    demand = {"drivers": 500, **NOBODY, "shopper": {"share": 1}, "gate_weights": {"w>x": 0}}
    entries = ParkingModel(city, {"demand": demand}).population.people["entry_link"]
    assert set(city.streets.link_id[entries]) == {"e>x", "s>x", "n>x"}


@pytest.fixture(scope="module")
def district():
    return grid_city(21, block_m=200, spaces_per_face=0, walk_radius_m=50)


def test_in_an_even_city_trips_have_the_stated_lengths(district):
    """Their lengths then follow a gamma distribution of shape 2, less the walked ones."""
    gravity, even = Gravity(district, trip_km=1.0), np.ones(len(district.places))
    middle = np.hypot(*(gravity.xy - 2000).T).argmin()

    def longer_than(length_m):
        return (1 + length_m / 500) * np.exp(-length_m / 500)

    on_map = longer_than(WALKED_M) - longer_than(2300)
    # Cells of 200 m blur the edge of walking, where 7% of the trips end in each 100 m.
    assert gravity.inside_share(even)[middle] == pytest.approx(on_map, abs=0.07)
    draw = (np.arange(2000) + 0.5) / 2000
    homes = gravity.pick_places(np.full(2000, middle), even, draw, errand=False)
    far = np.hypot(*(gravity.xy[homes] - gravity.xy[middle]).T) > 1200
    assert far.mean() == pytest.approx((longer_than(1200) - longer_than(2300)) / on_map, abs=0.05)


@pytest.mark.parametrize("trip_km", [3.0, None])
def test_trips_begin_inside_and_use_near_gates_only_if_distance_counts(district, trip_km):
    demand = {"drivers": 2000, "trip_km": trip_km, **NOBODY}
    demand |= {"resident": {"share": 1}, "commuter": {"share": 1}}
    people, activities = ParkingModel(district, {"demand": demand}).population.tables()
    streets, jobs = district.streets, activities[activities["purpose"] == "work"]
    workers = people.loc[jobs["driver"]]
    by_gate = workers["entry_link"].isin(streets.entry_link).to_numpy()
    visitor = (workers["group"] == "commuter").to_numpy()
    gate_x_m = streets.node_x_m[streets.tail[workers["entry_link"]]]
    job_x_m = district.places["x_m"].to_numpy()[jobs["place"]]
    likeness = np.corrcoef(gate_x_m[visitor & by_gate], job_x_m[visitor & by_gate])[0, 1]
    if trip_km:
        assert (~visitor).sum() > 100
        assert (visitor & ~by_gate).sum() > 100
        assert likeness > 0.3
    else:
        assert visitor.all()
        assert by_gate.all()
        assert abs(likeness) < 0.1


def test_only_format_1_caps_the_population():
    city = grid_city(12, block_m=300, spaces_per_face=50, lanes=4, walk_radius_m=50)
    earlier = ModelSettings(demand=format_1_values(ModelSettings)["demand"])
    assert resolve_demand(city, earlier).drivers == 60_000
    assert resolve_demand(city, ModelSettings()).drivers > 90_000


def test_people_move_to_another_gate_if_a_narrow_street_cannot_take_them():
    nodes = {"w": (-400, 0), "a": (-200, 0), "x": (0, 0), "e": (400, 0)}
    wide, narrow = {"lanes": 3}, {"green_s": 10}
    links = both_ways(("w", "a", wide), ("a", "x", narrow), ("x", "e", wide))
    gates = {"entries": ["w", "e"], "exits": ["w", "e"]}
    city = sketch_city(nodes, links, places=[{"link": 5}], u_turns=True, **gates)

    def from_the_west(drivers):
        demand = {"drivers": drivers, **NOBODY, "commuter": {"share": 1}}
        return (ParkingModel(city, {"demand": demand}).population.people["entry_link"] == 0).mean()

    assert from_the_west(600) == pytest.approx(0.48, abs=0.06)
    assert from_the_west(4000) < 0.25


@pytest.mark.parametrize(("capacity", "whole_map"), [(100, False), (1000, True)])
def test_a_lone_small_garage_draws_only_the_drivers_near_it(capacity, whole_map):
    city = grid_city(6, block_m=200, spaces_per_face=25, garages=1, garage_capacity=capacity)
    demand = {"drivers": 150, **NOBODY, "commuter": {"share": 1}}
    learning = {"sets": {"work": ["garage"]}, "regret_every": 0}
    model = ParkingModel(city, {"demand": demand, "learning": learning})
    model.step()
    walks_m = model.last_day.trips.query("facility == 'garage:1'")["walk_m"]
    assert len(walks_m)
    assert (walks_m.max() > 300) == whole_map
