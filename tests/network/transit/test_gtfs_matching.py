"""A feed's trips on the streets. The grid has streets at 0, 100, 200 and 300 m each way."""

from itertools import pairwise

import numpy as np
import pyproj
import pytest
from busfeeds import EASTWARD, Feed, corners
from hypothesis import given, settings
from hypothesis import strategies as st
from osmfiles import Map

from curbwise.network import grid_city


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return Map().grid(4).city(tmp_path_factory.mktemp("map"))


def timed(*stops):
    return [(xy, f"08:{2 * rank:02}:00") for rank, xy in enumerate(stops)]


@st.composite
def tours(draw):
    """The junctions of a drive with no U-turn. It may cross or repeat itself."""
    nodes = [(100, 100)]
    for _ in range(draw(st.integers(3, 10))):
        x, y = nodes[-1]
        ahead = [(x + 100, y), (x, y + 100), (x - 100, y), (x, y - 100)]
        ways = [xy for xy in ahead if min(xy) >= 0 and max(xy) <= 300 and xy not in nodes[-2:]]
        nodes.append(draw(st.sampled_from(ways)))
    return np.array(nodes)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(tours(), st.booleans(), st.integers(0, 99))
def test_any_tour_is_recovered(city, tmp_path_factory, nodes, has_shape, seed):
    """From a noisy shape and its two ends, or from a stop on each block."""
    step = np.diff(nodes, axis=0) // 100
    middles = nodes[:-1] + 50 * step
    stops = [tuple(xy) for xy in (middles + 6 * step[:, ::-1] * (1, -1)).tolist()]
    drawn = np.vstack([middles[:1], nodes[1:-1], middles[-1:]])
    drawn = np.vstack([np.linspace(one, two, 3)[:-1] for one, two in pairwise(drawn)] + [drawn[-1]])
    drawn += np.random.default_rng(seed).uniform(-5, 5, drawn.shape)
    feed = Feed().trip("a", timed(*stops), shape=drawn.tolist() if has_shape else ())
    lines = feed.lines(city, tmp_path_factory.mktemp("feed"))
    turns = nodes[1:-1][np.diff(step, axis=0).any(axis=1)]
    assert corners(city, lines) == [tuple(xy) for xy in (middles[0], *turns, middles[-1])]
    assert len(lines.calls) == len(stops)
    assert lines.unmatched.empty


def test_a_shape_is_followed_though_it_is_longer_than_the_trip_and_not_direct(city, tmp_path):
    shape = [(-90, 0), (100, 0), (100, 200), (200, 200), (200, 0), (390, 0)]
    lines = Feed().trip("a", timed((20, -5), (280, -5)), shape=shape).lines(city, tmp_path)
    assert corners(city, lines) == [(20, 0), *shape[1:-1], (280, 0)]


@pytest.mark.parametrize("shape", [(), [(-2000, 100), (-900, 100), (900, 100), (3000, 100)]])
def test_a_line_that_lies_mostly_off_the_map(city, tmp_path, shape):
    stops = {(-2000, 95): "08:00:00", (50, 95): "08:20:30", (250, 95): "", (3000, 95): "08:50:00"}
    feed = Feed().trip("a", stops, shape=shape).trip("far", timed((9000, 0), (9900, 0)), line="2")
    lines = feed.lines(city, tmp_path)
    assert corners(city, lines) == [(-100, 100), (400, 100)]
    assert lines.patterns[["enters", "leaves"]].to_numpy().tolist() == [[True, True]]
    # The timetable runs at 100 m a minute.
    (trip,) = lines.trips.itertuples()
    assert (trip.depart_s, trip.timetabled_s) == pytest.approx((8 * 3600 + 19 * 60, 120), abs=1)
    assert (lines.source["feed_trips"], len(lines.unmatched)) == (2, 0)


def test_a_trip_that_leaves_and_comes_back_has_two_patterns(city, tmp_path):
    stops = timed((150, -5), (1500, -5), (1500, 305), (150, 305))
    lines = Feed().trip("a", stops).lines(city, tmp_path)
    assert [corners(city, lines, p) for p in (0, 1)] == [
        [(150, 0), (400, 0)],
        [(400, 300), (150, 300)],
    ]
    assert lines.trips["trip"].tolist() == ["a", "a"]


def test_an_express_crosses_without_a_stop(city, tmp_path):
    shape = [(-900, 200), (-300, 200), (600, 200), (900, 200)]
    lines = Feed().trip("a", timed((-900, 195), (900, 195)), shape=shape).lines(city, tmp_path)
    assert (corners(city, lines), len(lines.calls)) == ([(-100, 200), (400, 200)], 0)


def test_stops_beside_a_junction_stay_on_their_side_of_it(city, tmp_path):
    lines = Feed().trip("a", timed((20, -5), (97, -4), (203, -4), (280, -5))).lines(city, tmp_path)
    assert lines.calls["offset_m"].round().tolist() == [20, 97, 3, 80]


@pytest.mark.parametrize(("left_hand", "heads_for"), [(False, 400), (True, -100)])
def test_the_curb_side_tells_the_direction(tmp_path, left_hand, heads_for):
    city = Map().grid(4).city(tmp_path, left_hand=left_hand)
    lines = Feed().trip("a", timed((150, 94), (150, 5000))).lines(city, tmp_path)
    assert np.sign(corners(city, lines)[1][0] - 150) == np.sign(heads_for)


def test_without_a_shape_main_roads_and_bus_streets_are_preferred(tmp_path):
    drawn = Map()
    drawn.street([(-100, 0), (0, 0), (400, 0), (500, 0), (900, 0), (1000, 0)])
    drawn.street([(0, 0), (0, 40), (400, 40), (400, 0)], {"highway": "primary"})
    drawn.way([(500, 0), (500, 40), (900, 40), (900, 0)], {"highway": "busway", "name": "Busway"})
    city = drawn.city(tmp_path)
    lines = Feed().trip("a", timed((-50, -5), (950, -5))).lines(city, tmp_path)
    assert (lines.steps["to_m"] - lines.steps["from_m"]).round().tolist() == [50, 480, 100, 480, 50]
    assert lines.busways["name"].tolist() == ["Busway"]


@pytest.mark.parametrize(
    ("round_m", "driven_m", "reason"), [(50, 900, "round"), (400, 800, "against")]
)
def test_a_shape_against_a_one_way_street_is_listed(tmp_path, round_m, driven_m, reason):
    drawn = Map()
    drawn.street([(-400, 0), (0, 0)])
    drawn.street([(140, 0), (0, 0)], {"oneway": "yes"})
    drawn.street([(140, 0), (600, 0)])
    drawn.street([(0, 0), (0, round_m), (140, round_m), (140, 0)])
    shape = [(-330, 0), (0, 0), (140, 0), (470, 0)]
    feed = Feed().trip("a", timed((-330, -5), (470, -5)), shape=shape)
    lines = feed.lines(drawn.city(tmp_path), tmp_path)
    assert (lines.steps["to_m"] - lines.steps["from_m"]).sum() == pytest.approx(driven_m, abs=1)
    (missed,) = lines.unmatched.itertuples()
    assert missed.kind == "stretch"
    assert reason in missed.reason.rpartition(". ")[2]


def test_other_modes_are_counted_and_what_has_no_street_is_listed(city, tmp_path):
    feed = Feed().trip("a", timed((20, -5), (150, 50), (280, -5)), kind=704)
    feed.trip("t1", line="T1", kind=0).trip("t2", line="T2", kind=900).trip(
        "t3", line="T2", kind=900
    )
    feed.trip("far", timed((9000, 0), (9900, 0)), line="R", kind=2).trip("m", line="M", kind=1)
    lines = feed.trip("boat", timed((50, 50), (250, 250)), line="B").lines(city, tmp_path)
    assert lines.left_out == {"metro": 1, "tram": 2}
    assert lines.unmatched[["line", "kind", "name"]].to_numpy().tolist() == [
        ["1", "stop", "Café 150/50"],
        ["B", "stop", "Café 50/50"],
        ["B", "stop", "Café 250/250"],
        ["B", "line", "B"],
    ]
    assert (lines.trips["trip"].tolist(), lines.source["feed_trips"]) == (["a"], 2)
    assert "metro (1), tram (2)" in lines.notes[-1]


def test_a_grid_city_takes_a_feed_and_another_citys_gives_no_lines(tmp_path):
    city = grid_city(4, block_m=100)
    near_null_island = pyproj.Transformer.from_crs(city.crs, 4326, always_xy=True).transform
    lines = Feed(near_null_island).trip("a", EASTWARD).lines(city, tmp_path)
    assert corners(city, lines, origin=(0, 0)) == [(20, 0), (280, 0)]
    lines = Feed().trip("a").lines(city, tmp_path)
    assert len(lines) == 0
    assert "Check that it is this city's" in lines.notes[0]
