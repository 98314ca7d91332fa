from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from citychecks import assert_same_city, assert_sound
from drives import cars, drive
from hypothesis import given, settings
from hypothesis import strategies as st
from osmfiles import Map, ends, link_between, tags_of

from curbwise.network import City
from curbwise.network.manoeuvres import forbid

CORNERS = [(x, y) for x in range(0, 400, 100) for y in range(0, 400, 100)]


class Grid(Map):
    """Four streets by four, with a way for each block."""

    def __init__(self):
        super().__init__()
        self.blocks = {}
        for x, y in CORNERS:
            for end in ((x + 100, y), (x, y + 100), (x - 100, y), (x, y - 100)):
                if frozenset([(x, y), end]) not in self.blocks:
                    self.blocks[frozenset([(x, y), end])] = self.street([(x, y), end])

    def restrict(self, points, text):
        first, *middle, last = (self.blocks[frozenset(pair)] for pair in pairwise(points))
        via = [("way", way, "via") for way in middle] or [("node", self.node(points[1]), "via")]
        members = [("way", first, "from"), *via, ("way", last, "to")]
        self.relation(members, {"type": "restriction"} | tags_of(text))
        return self


def can_drive(city, points):
    streets = city.streets
    links = [n for n in range(len(streets.tail)) if ends(city, n) == tuple(points[:2])]
    for point in points[2:]:
        onward = (streets.turn_link[slice(*streets.turn_start[n : n + 2])] for n in links)
        links = [link for turns in onward for link in turns if ends(city, link)[1] == point]
    return bool(links)


LEFT = [(0, 100), (100, 100), (100, 200)]
U_TURN = [(0, 100), (100, 100), (100, 200), (0, 200)]


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("restriction=no_left_turn", False),
        ("restriction=no_left_turn & except=psv", False),
        ("restriction=no_left_turn & except=psv; motorcar", True),
        ("type=restriction:hgv & restriction=no_left_turn", True),
        ("type=restriction:motorcar & restriction=no_left_turn", False),
        ("restriction:hgv=no_left_turn", True),
        ("restriction:vehicle=no_left_turn", False),
        ("restriction=no_left_turn_on_red", True),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00,16:00-18:00)", False),
        ("restriction:conditional=no_left_turn @ (22:00-06:00)", True),
        ("restriction=no_left_turn & restriction:conditional=none @ (06:00-20:00)", True),
        (
            "restriction=no_left_turn & day_on=Monday & day_off=Friday & hour_on=7 & hour_off=18",
            False,
        ),
        ("restriction=no_left_turn & day_on=Sa & day_off=Su", True),
    ],
)
def test_a_restriction_binds_only_the_vehicles_and_times_that_it_names(tmp_path, text, allowed):
    city = Grid().restrict(LEFT, text).city(tmp_path)
    assert can_drive(city, LEFT) == allowed
    assert any("Part-time" in note for note in city.notes) == ("@" in text or "hour_on" in text)


def test_a_ban_by_way_of_a_street_binds_only_those_who_come_from_its_first_way(tmp_path):
    plain = Grid().city(tmp_path)
    city = Grid().restrict(U_TURN, "restriction=no_u_turn").city(tmp_path)
    assert_sound(city)
    assert not can_drive(city, U_TURN)
    assert can_drive(city, [*U_TURN[:3], (200, 200)])
    assert can_drive(city, [(100, 0), *U_TURN[1:]])
    assert can_drive(city, U_TURN[::-1])
    assert not city.notes
    assert city.street_km == pytest.approx(plain.street_km)
    assert city.graph.number_of_edges() == plain.graph.number_of_edges()
    assert city.facilities["capacity"].sum() == plain.facilities["capacity"].sum()
    city.save(tmp_path / "saved")
    assert_same_city(city, City.load(tmp_path / "saved"))


def test_an_only_rule_by_way_of_two_streets_holds_all_along_them(tmp_path):
    route = [(0, 100), (100, 100), (200, 100), (200, 200), (300, 200)]
    city = Grid().restrict(route, "restriction=only_straight_on").city(tmp_path)
    assert_sound(city)
    assert can_drive(city, route)
    for length, astray in ((2, (100, 200)), (3, (300, 100)), (4, (200, 300))):
        assert not can_drive(city, [*route[:length], astray])
    assert can_drive(city, [(100, 0), (100, 100), (200, 100), (300, 100)])


def test_cars_go_round_a_forbidden_manoeuvre(tmp_path):
    def driven_m(drawn):
        city = drawn.city(tmp_path)
        number = {ends(city, link): link for link in range(len(city.streets.tail))[::-1]}
        gates = {"entry_link": number[(-100, 100), (0, 100)]}
        gates["exit_link"] = number[(0, 200), (-100, 200)]
        return drive(city, cars(0, **gates)).trips["drive_m"].iloc[0]

    drawn = Grid()
    del drawn.ways[drawn.blocks[frozenset([(0, 100), (0, 200)])]]
    assert driven_m(drawn) == pytest.approx(500, abs=1)
    assert driven_m(drawn.restrict(U_TURN, "restriction=no_u_turn")) == pytest.approx(700, abs=1)


def test_a_count_on_the_middle_street_includes_its_copy(tmp_path):
    city = Grid().restrict(
        [(0, 100), (100, 100), (200, 100), (200, 200)], "restriction=no_left_turn"
    )
    city = city.city(tmp_path)
    west, middle, east = (link_between(city, (x, 100), (x + 100, 100)) for x in (-100, 100, 300))
    day = drive(city, cars([0, 10, 20], entry_link=west, exit_link=east))
    assert day.link_counts[middle].sum() == 3


def test_a_broken_restriction_is_counted(tmp_path):
    drawn = Grid()
    ways = list(drawn.blocks.values())
    members = [("way", ways[0], "from"), ("node", drawn.node((200, 200)), "via")]
    drawn.relation(
        [*members, ("way", ways[-1], "to")], tags_of("type=restriction & restriction=no_entry")
    )
    assert "missing or do not join: 1." in drawn.city(tmp_path).notes[0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(0, 4), min_size=3, max_size=4, unique=True), max_size=4))
def test_overlapping_bans_forbid_exactly_the_routes_that_hold_one(runs):
    pairs = [(a, b) for a in range(5) for b in range(5) if a != b]
    links = pd.DataFrame({"opposite": [-1] * 5, "frontage": True})
    turns = pd.DataFrame(pairs, columns=["source", "target"]).assign(angle_deg=0.0)
    links, turns, refused = forbid(links, turns, np.ones(5, bool), runs)
    assert refused == 0
    original = links["copy_of"].where(links["copy_of"] >= 0, links.index.to_numpy()).tolist()
    onward = turns.groupby("source")["target"].agg(list)
    found, every = [(n,) for n in range(5)], [(n,) for n in range(5)]
    for _ in range(4):
        found = [(*route, link) for route in found for link in onward[route[-1]]]
        every = [(*route, link) for route in every for link in range(5) if link != route[-1]]
    lawful = {
        route
        for route in every
        if not any(list(route[at : at + len(run)]) == run for run in runs for at in range(3))
    }
    assert {tuple(original[link] for link in route) for route in found} == lawful
