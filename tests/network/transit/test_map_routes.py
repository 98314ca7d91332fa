"""Bus lanes, bus streets and lines from a map's tags and route relations."""

import json
import random
from itertools import pairwise

import numpy as np
import pytest
import shapely
from busfeeds import assert_sound, corners
from mapserver import serving
from osmfiles import Map, ends, link_between, lonlat, tags_of

from curbwise.network import City, build_city, grid_city
from curbwise.network.osm import bustags
from curbwise.network.osm.download import Servers, download_map
from curbwise.network.transit.lines import with_lines
from curbwise.network.transit.settings import TransitSettings
from curbwise.network.transit.tables import ALL_DAY

BEYOND = ("way", 9_000_000, "")
NEW_STYLE = {"public_transport:version": "2"}


class Town(Map):
    """Streets at 0, 100 and 200 m each way, with a way for each block."""

    def __init__(self):
        super().__init__()
        self.blocks = {}
        for at in (0, 100, 200):
            for one, two in pairwise(range(-100, 400, 100)):
                for block in (((one, at), (two, at)), ((at, one), (at, two))):
                    self.blocks[block] = self.street(block, {"parking:both": "no"})

    def tag(self, block, tags):
        self.ways[self.blocks[block]][1].update(tags)

    def along(self, *nodes, roles=("", "")):
        return [
            ("way", self.blocks.get(b) or self.blocks[b[::-1]], roles[b not in self.blocks])
            for b in pairwise(nodes)
        ]

    def stop(self, xy, name, role="platform", **tags):
        return ("node", self.node(xy, {"highway": "bus_stop", "name": name} | tags), role)

    def route(self, ref, members, tags=NEW_STYLE):
        return self.relation(members, {"type": "route", "route": "bus", "ref": ref} | tags)


EAST = [(x, 0) for x in range(-100, 400, 100)]


def built(town, folder, **settings):
    city = town.city(folder, **settings)
    assert_sound(city)
    return city, city.lines


@pytest.mark.parametrize(
    ("tags", "open_", "hours"),
    [
        ("lanes=3 & lanes:forward=2 & lanes:bus:forward=1", (True, True), (ALL_DAY, 0)),
        ("busway:left=lane", (True, True), (0, ALL_DAY)),
        ("oneway=yes & lanes=2 & psv:lanes=yes|designated", (True, False), (ALL_DAY, 0)),
        ("oneway=yes & lanes=2 & lanes:taxi=1 & bus=yes", (True, False), (0, 0)),
        ("oneway=yes & oneway:bus=no & lanes=2 & lanes:bus=1", (True, False), (0, 0)),
        ("oneway=yes & lanes=2 & lanes:bus:conditional=1 @ (07:00-09:00)", (True, False), (384, 0)),
    ],
)
def test_bus_lane_tags(tags, open_, hours):
    assert bustags.bus_lane_hours(tags_of(tags), open_, False, "Tu") == hours


@pytest.mark.parametrize(
    ("interval", "minutes"),
    [("15", 15), ("00:07:30", 7.5), ("1:10", 70), ("12 min", 12), ("0", np.nan), ("soon", np.nan)],
)
def test_interval_tags(interval, minutes):
    assert bustags.headway_min({"interval": interval}) == pytest.approx(minutes, nan_ok=True)


def test_a_link_has_a_bus_lane_if_most_of_it_has(tmp_path):
    lane = {"lanes": "3", "lanes:backward": "2", "lanes:bus:backward": "1"}
    drawn = Map()
    drawn.street([(0, 0), (120, 0)], lane)
    drawn.street([(120, 0), (200, 0), (320, 0)])
    drawn.street([(320, 0), (400, 0)], lane)
    drawn.street([(200, -100), (200, 0), (200, 100)])
    city = drawn.city(tmp_path)
    expected = [link_between(city, (200, 0), (0, 0)), ALL_DAY, 0]
    assert city.bus_map.lanes.to_numpy().tolist() == [expected]


def test_an_ordered_route_keeps_its_direction_its_stops_and_its_bays(tmp_path):
    town = Town()
    town.tag(((0, 100), (100, 100)), {"bus_bay": "left"})
    town.tag(((100, 100), (200, 100)), {"bus_bay": "right"})
    stops = [town.stop((250, 105), "A", bus_bay="yes"), town.stop((150, 105), "B")]
    stops += [("node", town.node((152, 100)), "stop"), town.stop((50, 105), "C")]
    town.stop((-5, 60), "Not listed")
    way = town.along((300, 100), (200, 100), (100, 100), (0, 100), (0, 0), (0, -100))
    town.route("5", [*stops, *way, BEYOND], NEW_STYLE | {"to": "Harbour", "interval": "10"})
    city, lines = built(town, tmp_path)
    assert corners(city, lines) == [(250, 100), (0, 100), (0, -100)]
    assert lines.patterns.to_numpy().tolist() == [["5", "Harbour", False, True]]
    assert lines.calls[["stop", "bay"]].to_numpy().tolist() == [["A", 1], ["B", 0], ["C", 1]]
    assert len(lines) == 17 * 6
    assert set(np.diff(lines.trips["depart_s"])) == {600}


def test_an_old_relation_in_any_order_gives_both_directions(tmp_path):
    town, roles = Town(), ("forward", "backward")
    members = town.along(*EAST[:2]) + town.along(*EAST[3:]) + town.along(*EAST[1:4], roles=roles)
    members += town.along((200, 0), (200, 100), (100, 100), (0, 100), (0, 0), roles=roles)
    random.Random(1).shuffle(members)
    town.route("7", [BEYOND, *members], {})
    for xy, name in (((50, -5), "Out"), ((50, 5), "Across"), ((50, 105), "Back")):
        town.stop(xy, name)
    city, lines = built(town, tmp_path)
    assert {
        tuple(corners(city, lines, row.pattern)): row.stop for row in lines.calls.itertuples()
    } == {
        ((-100, 0), (300, 0)): "Out",
        ((300, 0), (200, 0), (200, 100), (0, 100), (0, 0), (-100, 0)): "Back",
    }
    assert lines.trips["trip"].nunique() == 2 * 17 * 3
    assert "curb side" in lines.assumptions["Bus stops"]


def test_a_route_takes_its_own_arc_of_a_roundabout(tmp_path):
    drawn = Town()
    ring = [(300, 0), (330, -30), (360, 0), (330, 30), (300, 0)]
    ways = [drawn.street(ring, {"junction": "roundabout"}), drawn.street([(330, 200), (330, 30)])]
    drawn.route("1", [BEYOND, *drawn.along(*EAST), *(("way", way, "") for way in ways), BEYOND])
    steps = built(drawn, tmp_path)[1].steps
    length_m = 400 + 3 * np.hypot(30, 30) + 170
    assert (steps["to_m"] - steps["from_m"]).sum() == pytest.approx(length_m, abs=1)


@pytest.mark.parametrize(
    "tags",
    ["access=no & psv=yes", "highway=pedestrian", "oneway=-1 & oneway:bus=no"],
)
def test_a_bus_street_is_driven_and_has_the_green_of_the_approach_in_line(tmp_path, tags):
    town = Town()
    town.tag(((0, 0), (100, 0)), tags_of(tags))
    town.node((100, 0), {"highway": "traffic_signals"})
    town.route("1", [BEYOND, *town.along(*EAST), BEYOND])
    city, lines = built(town, tmp_path)
    assert link_between(city, (0, 0), (100, 0)) is None
    assert corners(city, lines) == [(-100, 0), (300, 0)]
    (busway,) = lines.busways.itertuples()
    assert (round(busway.length_m), ends(city, busway.signal_link)) == (100, ((200, 0), (100, 0)))


def test_a_terminal_joins_in_the_middle_of_a_link_and_cars_are_left_alone(tmp_path):
    town = Town()
    town.ways[town.blocks[(0, 0), (100, 0)]][0].insert(1, town.node((40, 0)))
    # Its gate is drawn as two nodes at one spot.
    yard = [(40, 60), (40, 20), (40, 20.0001), (40, 0)]
    ways = [town.way(ends, {"highway": "service", "access": "private"}) for ends in pairwise(yard)]
    stand = town.stop((36, 50), "Stand")
    without = town.city(tmp_path)
    town.route("1", [stand, *(("way", way, "") for way in ways), *town.along(*EAST[1:]), BEYOND])
    city, lines = built(town, tmp_path)
    assert corners(city, lines) == [(40, 50), (40, 0), (300, 0)]
    assert lines.calls["bay"].tolist() == [True]
    assert city.links().equals(without.links())
    assert city.facilities.equals(without.facilities)


def busy_town():
    town = Town()
    for ref in ("1", "1", "2", "N3", "4N"):
        town.route(ref, [BEYOND, town.stop((50, -5), "A"), *town.along(*EAST), BEYOND])
    for ref, mode in (("T", "tram"), ("T", "tram"), ("U", "tram"), ("R", "train")):
        track = town.way([(0, 50), (200, 50)], {"railway": "rail"})
        town.route(ref, [("way", track, "")], {"route": mode})
    town.route("Far", [BEYOND], {"route": "ferry"})
    town.route("8", [BEYOND, ("way", town.street([(300, 200), (340, 200)]), ""), BEYOND])
    return town


def test_what_is_left_out_is_said_and_the_headway_can_change(tmp_path):
    city, lines = built(busy_town(), tmp_path)
    assert lines.patterns["line"].tolist() == ["1", "2"]
    assert lines.trips["depart_s"].is_unique
    assert lines.left_out == {"rail": 1, "tram": 2}
    assert lines.unmatched[["line", "kind"]].to_numpy().tolist() == [
        ["8", "stretch"],
        ["8", "line"],
    ]
    assert "Night bus lines left out: 2 (4N, N3)." in lines.notes
    assert "assumed to run in the hours 06:00-23:00, every 20 min" in lines.assumptions["Bus lines"]

    city.save(tmp_path / "city")
    saved = City.load(tmp_path / "city")
    assert with_lines(saved, TransitSettings()) is saved
    trips = with_lines(saved, TransitSettings(headway_min=5, hours="07:00-09:00")).lines.trips
    assert len(trips) == 2 * 24
    assert trips["depart_s"].between(7 * 3600, 9 * 3600).all()


def test_a_city_with_no_routes_has_nothing_on_buses(tmp_path):
    for city in (Town().city(tmp_path), grid_city(2)):
        assert with_lines(city, TransitSettings(headway_min=5)) is city
        assert (len(city.lines), city.lines.notes, city.lines.assumptions) == (0, [], {})


def test_routes_come_through_a_download_and_through_overpass_json(tmp_path, monkeypatch):
    monkeypatch.setenv("CURBWISE_CACHE_DIR", str(tmp_path))
    town = busy_town()
    reply = {"elements": town.elements()}
    with serving(reply) as (url, asked):
        area = shapely.box(*lonlat(-150, -150), *lonlat(400, 400))
        download_map(area, tmp_path / "town.osm.pbf", Servers(overpass=url))
    recursed, _, after = asked[0].partition(">;")
    assert '"route"' not in recursed
    assert '"type"="route"' in after
    assert ">;" not in after
    (tmp_path / "town.json").write_text(json.dumps(reply))
    expected = town.city(tmp_path).lines
    for name in ("town.osm.pbf", "town.json"):
        lines = build_city(tmp_path / name, cache=False).lines
        assert lines.trips.equals(expected.trips)
        assert (lines.calls["stop"].tolist(), lines.left_out) == (["A", "A"], expected.left_out)


def test_helsinkis_lines_are_sound_and_end_at_its_terminals():
    city = build_city()
    assert_sound(city)
    lines = city.lines
    assert lines.patterns["line"].nunique() >= 0.95 * city.bus_map.routes["line"].nunique()
    starting = lines.patterns.index[~lines.patterns["enters"]]
    first = lines.calls.groupby("pattern")["stop"].first()[starting]
    assert first.str.contains("Rautatientori|Elielinaukio|Hakaniemi").mean() > 0.8
    assert lines.left_out.keys() == {"metro", "rail", "tram"}
