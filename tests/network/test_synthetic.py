"""Grids and sketches, whose every figure can be worked by hand."""

import geopandas as gpd
import numpy as np
import osmnx as ox
import pytest
from citychecks import assert_same_city, assert_sound, walk_m

from curbwise.network import City, InputError, grid_city, sketch_city
from curbwise.network.arrays import Control, Use

LINE = {"a": (0, 0), "b": (200, 0)}


@pytest.mark.parametrize(("size", "torus", "links"), [(2, False, 8), (4, False, 48), (3, True, 36)])
def test_grid_has_the_streets_and_spaces_of_its_size(size, torus, links):
    city = grid_city(size, torus=torus, garages=2, signals=True)
    assert_sound(city)
    assert city.street_km == pytest.approx(links / 2 * 0.12)
    spaces = city.facilities.groupby("kind")["capacity"].sum().to_dict()
    assert spaces == {"curb": 5 * links, "garage": 400}


def test_every_link_of_a_torus_turns_left_right_or_straight():
    streets = grid_city(4, torus=True).streets
    angles = np.sort(streets.turn_angle_deg.reshape(-1, 3), axis=1)
    assert np.allclose(angles, [-90, 0, 90])


def test_a_turn_from_east_to_south_is_to_the_right():
    streets = sketch_city(LINE | {"c": (200, -100)}, [("a", "b"), ("b", "c")]).streets
    assert streets.turn_angle_deg[streets.turn_start[0]] == pytest.approx(90)


def test_walks_on_a_grid_are_manhattan_distances_within_the_radius():
    city = grid_city(6, block_m=100, walk_radius_m=300)
    streets = city.streets
    for index, place in city.places.iterrows():
        truth = abs(streets.node_x_m - place.x_m) + abs(streets.node_y_m - place.y_m)
        tabled = [walk_m(city, index, node) for node in range(len(truth))]
        assert tabled == pytest.approx(np.where(truth <= 300, truth, np.inf), abs=0.01)


def test_a_lone_link_keeps_its_signal_and_gets_a_way_round():
    city = sketch_city(
        LINE,
        [("a", "b", {"green_s": 30, "cycle_s": 60})],
        facilities=[{"link": 0, "capacity": 3, "start_m": 20, "end_m": 50}],
        places=[{"link": 0, "offset_m": 30}],
    )
    assert_sound(city)
    streets = city.streets
    assert streets.outside.tolist() == [False, True]
    assert (streets.control[0], streets.green_s[0], streets.cycle_s[0]) == (Control.SIGNAL, 30, 60)
    assert (city.stops.start_m[0], city.stops.end_m[0]) == (20, 50)
    assert (walk_m(city, 0, 0), walk_m(city, 0, 1)) == (30, 170)


def test_a_sketch_with_an_island_is_refused():
    nodes = LINE | {"c": (0, 50), "d": (10, 50)}
    with pytest.raises(InputError, match="from c to d"):
        sketch_city(nodes, [("a", "b"), ("b", "a"), ("c", "d"), ("d", "c")])


def test_new_facilities_attach_to_the_direction_that_passes_them():
    city = sketch_city(LINE, [("a", "b"), ("b", "a")])
    new = gpd.GeoDataFrame(
        {"facility": ["north", "hall", "far"], "kind": ["curb", "garage", "lot"], "capacity": 2},
        geometry=gpd.points_from_xy([50, 150, 0], [5, -30, 5000]),
        crs=city.crs,
    )
    assert city.with_facilities(new).facilities["stops"].tolist() == [
        "b>a@144.80..155.20",
        "a>b@150.00; b>a@50.00",
        "none",
    ]


def test_edited_terms_reach_the_timetable():
    city = grid_city(2)
    edited = city.facilities.assign(
        fee_per_h=4, fee_hours="09:00-21:00", exceptions="loading 7-9; fee 1.5 18:00-21:00"
    )
    timetable = city.with_facilities(edited).timetable
    assert timetable.fee_per_h[0].tolist() == [0] * 9 + [4] * 9 + [1.5] * 3 + [0] * 3
    assert np.flatnonzero(timetable.use[0] == Use.LOADING).tolist() == [7, 8]


@pytest.mark.parametrize(
    "change", [{"capacity": -1}, {"use": "bus"}, {"fee_hours": "noon"}, {"stops": "x>y@1"}]
)
def test_a_bad_facility_is_named(change):
    city = grid_city(2)
    with pytest.raises(InputError, match="curb:0"):
        city.with_facilities(city.facilities.assign(**change))


def test_a_saved_city_loads_the_same(tmp_path):
    city = grid_city(3, garages=1, signals=True)
    city.save(tmp_path)
    assert_same_city(City.load(tmp_path), city)
    (tmp_path / "walks.npz").write_bytes(b"")
    with pytest.raises(InputError, match="whole saved city"):
        City.load(tmp_path)


def test_osmnx_accepts_the_graph():
    city = grid_city(3)
    edges = ox.graph_to_gdfs(city.graph, nodes=False)
    assert sorted(edges["link"]) == list(range(24))
    assert ox.stats.street_length_total(ox.convert.to_undirected(city.graph)) == pytest.approx(1440)
