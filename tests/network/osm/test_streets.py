import numpy as np
import pytest
from citychecks import assert_sound, walk_m
from osmfiles import EAST_M, NO_PARKING, Map, ends, link_between

from curbwise.network import InputError
from curbwise.network.arrays import Control
from curbwise.network.osm.speeds import parse_speed_kmh

ONEWAY = {"oneway": "yes"}


def ways_on(city, tail, head):
    streets, link = city.streets, link_between(city, tail, head)
    turns = streets.turn_link[streets.turn_start[link] : streets.turn_start[link + 1]]
    return {ends(city, turn)[1] for turn in turns}


def divided_crossing(keep_left=False):
    """Two divided roads that cross in four nodes, with a signal 10 m before each way in."""
    drawn, side = Map(), -8 if keep_left else 8
    for name, turn in (("A", (1, 0)), ("A", (-1, 0)), ("B", (0, 1)), ("B", (0, -1))):
        east, north = turn
        line = [(s * east + side * north, s * north - side * east) for s in (-200, -18, -8, 8, 200)]
        drawn.street(line, {"highway": "primary", "name": name} | ONEWAY)
        drawn.node(line[1], {"highway": "traffic_signals"})
    return drawn


def test_a_crossing_of_divided_roads_is_one_signal(tmp_path):
    city = divided_crossing().city(tmp_path)
    assert_sound(city)
    streets = city.streets
    signalled = np.flatnonzero(streets.control == Control.SIGNAL)
    assert sorted(streets.length_m[signalled].round()) == [192] * 4
    assert (streets.control[streets.length_m < 20] == Control.PRIORITY).all()

    second = np.arange(90)[:, None]
    green = (second - streets.green_start_s[signalled]) % 90 < streets.green_s[signalled]
    on_a = streets.name[signalled] == "A"
    assert green.any(axis=0).all()
    assert not (green[:, on_a].any(axis=1) & green[:, ~on_a].any(axis=1)).any()


@pytest.mark.parametrize("keep_left", [False, True])
def test_divided_roads_show_the_driving_side_and_have_no_parking_by_the_median(tmp_path, keep_left):
    city = divided_crossing(keep_left).city(tmp_path)
    assert city.left_hand == keep_left
    assert set(city.facilities["side"]) == {"left" if keep_left else "right"}


def test_one_way_streets_restrictions_and_barriers(tmp_path):
    drawn = Map()
    west = drawn.street([(-100, 0), (0, 0)])
    drawn.street([(0, 0), (100, 0), (200, 0)])
    north = drawn.street([(0, 0), (0, 100)])
    south = drawn.street([(0, 0), (0, -100)])
    drawn.street([(100, 0), (100, 100), (0, 100)], {"oneway": "-1"})
    drawn.street([(0, -100), (50, -100), (100, -100), (100, 0)])
    drawn.street([(0, 100), (-100, 100), (-100, 0)], {"motor_vehicle": "no", "access": "yes"})
    drawn.node((50, -100), {"barrier": "bollard"})
    via = ("node", drawn.node((0, 0)), "via")
    for start, rule, end in ((west, "no_left_turn", north), (south, "only_straight_on", north)):
        members = [("way", start, "from"), via, ("way", end, "to")]
        drawn.relation(members, {"type": "restriction", "restriction": rule})
    city = drawn.city(tmp_path)

    assert_sound(city)
    assert ways_on(city, (-100, 0), (0, 0)) == {(100, 0), (50, -100)}
    assert ways_on(city, (50, -100), (0, 0)) == {(0, 100)}
    assert ways_on(city, (0, 0), (50, -100)) == {(0, 0)}
    assert link_between(city, (0, 100), (100, 0)) is not None
    assert link_between(city, (100, 0), (0, 100)) is None
    assert city.street_km == pytest.approx(0.9, abs=0.001)


def test_a_way_whose_last_node_is_absent_is_kept_with_a_note(tmp_path):
    drawn = Map().grid(2)
    drawn.street([(200, 0), (260, 0), 999_999], {"oneway": "yes"})
    city = drawn.city(tmp_path)
    assert_sound(city)
    assert link_between(city, (200, 0), (260, 0)) in city.streets.exit_link
    assert "nodes missing from the map, of which the rest was kept: 1." in city.notes[0]


def test_lanes_and_speeds_follow_their_direction(tmp_path):
    drawn = Map()
    tags = {"lanes": "3", "lanes:forward": "2", "maxspeed": "25 mph", "maxspeed:backward": "30"}
    drawn.street([(0, 0), (100, 0)], tags)
    drawn.street([(200, 0), (100, 0)], tags | {"lanes:forward": "1", "maxspeed": "fast"})
    city = drawn.city(tmp_path)
    east, west = link_between(city, (0, 0), (200, 0)), link_between(city, (200, 0), (0, 0))
    assert city.streets.lanes[[east, west]].tolist() == [2, 1]
    assert 3.6 * city.streets.speed_mps[east] == pytest.approx(2 / (1 / 40.234 + 1 / 30), 1e-3)
    assert city.notes == ["Tags that could not be read: 1. Commonest: maxspeed=fast (1)."]


@pytest.mark.parametrize(
    ("text", "kmh"),
    [("50", 50), ("10 knots", 18.52), ("DE:zone30", 30), ("DE:zone:30", 30), ("30;50", 30)],
)
def test_speed_limits(text, kmh):
    assert parse_speed_kmh(text) == pytest.approx(kmh)


@pytest.mark.parametrize(
    ("points", "tags"),
    [
        ([(0, 0), (100, 0)], ONEWAY),
        ([(0, 0), (100, 0), (100, 100), (0, 0)], ONEWAY),
        ([(0, 0), (100, 0), (100, 100), (0, 0)], NO_PARKING),
        ([(0, 0), (50, 0), (50, 0), (100, 0), (100, 100), (50, 0)], {}),
    ],
)
def test_a_single_way_makes_a_city(tmp_path, points, tags):
    drawn = Map()
    drawn.street(points, tags)
    assert_sound(drawn.city(tmp_path))


@pytest.mark.parametrize(
    ("highway", "cause"), [("footway", "no streets"), ("motorway", "motorways")]
)
def test_a_map_with_nowhere_to_park_is_refused(tmp_path, highway, cause):
    drawn = Map()
    drawn.way([(0, 0), (100, 0)], {"highway": highway})
    with pytest.raises(InputError, match=f"map.osm: .*{cause}"):
        drawn.city(tmp_path)


def test_one_way_streets_that_form_no_ring_are_all_kept(tmp_path):
    drawn = Map()
    for at in (0, 100, 200):
        drawn.street([(x, at) for x in range(-100, 400, 100)], ONEWAY)
        drawn.street([(at, y) for y in range(-100, 400, 100)], ONEWAY)
    city = drawn.city(tmp_path)
    assert_sound(city)
    assert city.street_km == pytest.approx(2.4, abs=0.001)


def test_walks_take_footways(tmp_path):
    drawn = Map().grid(2)
    by_street = drawn.city(tmp_path)
    drawn.way([(0, 0), (50, 50), (100, 100)], {"highway": "footway"})
    by_path = drawn.city(tmp_path)

    def across_m(city):
        stub = link_between(city, (-100, 0), (0, 0))
        place = city.places.index[city.places["link"].isin([stub, city.streets.opposite[stub]])][0]
        corners = (
            city.streets.head[link_between(city, *e)]
            for e in (((0, 100), (100, 100)), ((-100, 0), (0, 0)))
        )
        far, near = (walk_m(city, place, node) for node in corners)
        return far - near

    assert across_m(by_street) == pytest.approx(200, abs=0.1)
    assert across_m(by_path) == pytest.approx(141.4, abs=0.1)


def test_destinations_follow_buildings_and_shops(tmp_path):
    drawn = Map().grid(2)
    for x, y in ((-70, 8), (30, 8), (130, 8), (8, -70), (108, -70), (-70, 108)):
        drawn.area(x, y, 10, 10, {"building": "apartments", "building:levels": "3"})
    drawn.area(40, 108, 20, 10, {"building": "office", "building:levels": "5"})
    drawn.node((150, 105), {"shop": "books"})
    places = drawn.city(tmp_path, balance_destinations=False).places
    assert places["home"].sum() == pytest.approx(6 * 100 * 3, rel=0.01)
    assert places["work"].sum() == pytest.approx(200 * 5 + 80, rel=0.01)
    assert (places["shop"] > 0).sum() == 1
    assert not ((places["home"] > 0) & (places["work"] > 0)).any()


def test_trips_by_car_avoid_a_district_with_no_parking_whatever_the_supply_settings(tmp_path):
    drawn = Map()
    drawn.street([(0, 0), (1000, 0)])
    drawn.street([(1000, 0), (3000, 0)], NO_PARKING)

    def far_share(**settings):
        places = drawn.city(tmp_path, **settings).places
        return places["work"][places["x_m"] > EAST_M + 1500].sum() / places["work"].sum()

    assert far_share(balance_destinations=False) == pytest.approx(0.5)
    assert far_share(untagged_share=0.1) == far_share() < 0.25
