import math

import pytest
from citychecks import assert_sound
from osmfiles import NO_PARKING, Map, served_from

from curbwise.network.arrays import Access, Use
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.parkingtags import TagReader
from curbwise.network.supply.estimate import SHARES

LINE = [(0, 0), (104, 0)]
EAST, WEST = tuple(LINE), tuple(LINE[::-1])
RIGHT = {"parking:right": "lane", "parking:left": "no"}


def street(folder, tags, **settings):
    drawn = Map()
    drawn.street(LINE, tags)
    return drawn.city(folder, **settings)


def terms(tags, side="right"):
    diagnostics = Diagnostics()
    parking = TagReader("Tu", diagnostics).side(tags, side, 3.0)
    assert not diagnostics.unread
    return parking.terms.columns() if parking.present else None


@pytest.mark.parametrize(
    ("way", "spaces"), [("parallel", 20), ("diagonal", 33), ("perpendicular", 41)]
)
def test_both_schemes_give_the_same_capacity(tmp_path, way, spaces):
    new = street(tmp_path, RIGHT | {"parking:right:orientation": way}).facilities
    old = street(
        tmp_path, {"parking:lane:right": way, "parking:lane:left": "no_stopping"}
    ).facilities
    assert new["capacity"].tolist() == old["capacity"].tolist() == [spaces]
    assert new["source"].tolist() == ["measured"]


@pytest.mark.parametrize(
    ("tags", "left_hand", "link", "side"),
    [
        ({"oneway": "-1"}, False, WEST, "right"),
        ({"oneway": "yes"}, False, EAST, "left"),
        ({}, False, WEST, "right"),
        ({}, True, EAST, "left"),
    ],
)
def test_parking_on_the_ways_left(tmp_path, tags, left_hand, link, side):
    city = street(
        tmp_path, tags | {"parking:left": "lane", "parking:right": "no"}, left_hand=left_hand
    )
    (face,) = city.facilities.itertuples()
    assert (served_from(city, face.facility), face.side) == ({link}, side)
    assert face.geometry.centroid.y > city.links().geometry[0].centroid.y


def test_merged_ways_add_their_capacities_and_spread_none(tmp_path):
    drawn = Map()
    drawn.street([(0, 0), (50, 0)], RIGHT | {"parking:right:capacity": "5"})
    mirrored = {"parking:left": "lane", "parking:left:capacity": "5", "parking:right": "no"}
    drawn.street([(100, 0), (50, 0)], mirrored)
    drawn.street([(100, 0), (150, 0)], NO_PARKING)
    city = drawn.city(tmp_path)
    assert len(city.streets.tail) == 2
    assert city.facilities[["capacity", "source"]].to_numpy().tolist() == [[10, "tagged"]]
    assert city.stops.end_m.tolist() == pytest.approx([100], abs=0.05)


def test_a_capacity_is_shared_between_blocks_and_includes_disabled_bays(tmp_path):
    drawn = Map()
    tags = RIGHT | {"parking:right:capacity": "11", "parking:right:capacity:disabled": "1"}
    drawn.street([(0, 0), (100, 0), (200, 0), (300, 0)], tags)
    for x in (100, 200):
        drawn.street([(x, 0), (x, 50)], NO_PARKING)
    spaces = drawn.city(tmp_path).facilities.groupby("use")["capacity"].sum()
    assert spaces.to_dict() == {"parking": 10, "disabled": 1}


def test_set_backs(tmp_path):
    drawn = Map()
    drawn.street([(0, 0), (50, 0), (100, 0), (200, 0)], {"parking:both": "lane"})
    drawn.street([(0, -50), (0, 0), (0, 50)], {"highway": "secondary", "name": "B"} | NO_PARKING)
    drawn.way([(50, 0), (50, -20)], {"highway": "service"})
    drawn.node((100, 0), {"highway": "crossing", "crossing": "zebra"})
    drawn.node((150, 6), {"highway": "bus_stop"})
    city = drawn.city(tmp_path)
    south = [(12.5, 48), (52, 95.5), (104.5, 200)]
    north = [(12.5, 95.5), (104.5, 135), (165, 200)]
    expected = [sum(int((b - a + 0.8) / 5.2) for a, b in side) for side in (south, north)]
    assert city.facilities["capacity"].tolist() == expected


def test_an_untagged_side_is_estimated_and_says_so(tmp_path):
    city = street(tmp_path, {"parking:right": "no"})
    spaces = round(20 * SHARES["minor"])
    assert city.facilities[["capacity", "source"]].to_numpy().tolist() == [[spaces, "assumed"]]
    assert f"{spaces} of {spaces} curb spaces" in city.assumptions["Untagged streets"]
    assert street(tmp_path, {}, untagged_share=0).facilities.empty


def test_a_drawn_bay_takes_the_place_of_the_estimate_on_its_side(tmp_path):
    drawn = Map()
    drawn.street(LINE, {"parking:right": "no"})
    tags = {"amenity": "parking", "parking": "street_side", "orientation": "perpendicular"}
    bay = drawn.area(20, 4, 26, 5, tags)
    city = drawn.city(tmp_path)
    assert city.facilities[["kind", "capacity"]].to_numpy().tolist() == [["curb", 10]]
    assert served_from(city, f"way/{bay}") == {WEST}


def test_each_lot_counts_once_however_it_is_drawn(tmp_path):
    drawn, lot = Map().grid(), {"amenity": "parking", "capacity": "40"}
    node = drawn.node((50, -30), lot)
    way = drawn.area(10, 10, 30, 30, lot)
    drawn.node((20, 20), lot)
    drawn.area(12, 12, 2, 5, {"amenity": "parking_space"})
    halves = [(110, 10), (150, 10), (150, 50)], [(150, 50), (110, 50), (110, 10)]
    members = [("way", drawn.way(half), "outer") for half in halves]
    members.append(("way", drawn.area(120, 20, 10, 10), "inner"))
    relation = drawn.relation(members, lot | {"type": "multipolygon"})
    garage = drawn.area(20, 120, 60, 60, lot | {"parking": "multi-storey"})
    for door in ((50, 120), (50, 180)):
        drawn.node(door, {"amenity": "parking_entrance"})
    city = drawn.city(tmp_path)

    assert_sound(city)
    table = city.facilities.set_index("facility")
    assert table["kind"].to_dict() == {
        f"node/{node}": "lot",
        f"way/{way}": "lot",
        f"relation/{relation}": "lot",
        f"way/{garage}": "garage",
    }
    assert set(table["capacity"]) == {40}
    assert {y for link in served_from(city, f"way/{garage}") for _, y in link} == {100, 200}


def test_a_garage_known_only_by_its_entrances(tmp_path):
    drawn = Map().grid()
    doors = [drawn.node(xy, {"amenity": "parking_entrance"}) for xy in ((50, 8), (150, 192))]
    site = {"type": "site", "site": "parking", "capacity": "40", "fee": "yes"}
    drawn.relation([("node", door, "entrance") for door in doors], site)
    city = drawn.city(tmp_path)
    assert city.facilities[["kind", "capacity"]].to_numpy().tolist() == [["garage", 40]]
    assert len(city.stops.link) == 4


def test_points_of_one_name_are_one_garage_but_not_those_of_one_operator(tmp_path):
    drawn = Map().grid()
    for xy, name in {
        (10, 10): "Kluuvi",
        (190, 110): "P-Kluuvi",
        (90, 90): "NCP",
        (10, 190): "NCP",
    }.items():
        drawn.node(xy, {"amenity": "parking", "name": name, "operator": "NCP"})
    table = drawn.city(tmp_path, garage_capacity=100).facilities
    assert table[["kind", "capacity"]].to_numpy().tolist() == [["garage", 100]] * 3


def test_a_lot_is_measured_and_entered_by_its_driveway(tmp_path):
    drawn = Map()
    drawn.street([(0, 0), (100, 0), (100, 100)], NO_PARKING)
    drawn.street([(100, 100), (50, 100), (0, 100)], NO_PARKING | {"oneway": "yes"})
    lot = drawn.area(30, 8, 43.4, 20, {"amenity": "parking"})
    drawn.way([(50, 100), (50, 20)], {"highway": "service"})
    city = drawn.city(tmp_path)
    assert city.facilities["capacity"].tolist() == [40]
    assert served_from(city, f"way/{lot}") == {((100, 100), (0, 100))}


def test_terms_reach_the_timetable(tmp_path):
    tags = {
        "fee:conditional": "yes @ (Mo-Fr 09:00-19:00; Sa 09:00-16:00)",
        "charge": "0,50 EUR/15 min",
        "maxstay:conditional": "2 hours @ (Mo-Sa 08:00-21:00); no @ residents",
        "restriction:conditional": "loading_only @ (Mo-Fr 07:00-09:00); no_parking @ (We)",
        "access:conditional": "private @ (22:00-06:00)",
        "zone": "A",
    }
    city = street(tmp_path, RIGHT | {f"parking:right:{key}": text for key, text in tags.items()})
    day = city.timetable
    assert day.fee_per_h[0].tolist() == [0] * 9 + [2] * 10 + [0] * 5
    assert day.max_stay_s[0].tolist() == [math.inf] * 8 + [7200] * 13 + [math.inf] * 3
    assert day.use[0].tolist() == [Use.PARKING] * 7 + [Use.LOADING] * 2 + [Use.PARKING] * 15
    assert (
        day.access[0].tolist() == [Access.PERMIT] * 6 + [Access.PUBLIC] * 16 + [Access.PERMIT] * 2
    )
    assert city.facilities.loc[0, ["zone", "fee_source"]].tolist() == ["A", "tagged"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            {"": "ticket", ":time_interval": "Mo-Fr 09:00-21:00", ":default": "free"},
            {"fee": "no", "fee:conditional": "yes @ (Mo-Fr 09:00-21:00)"},
            {"fee_per_h": 3.0, "fee_hours": "09:00-21:00", "fee_source": "assumed"},
        ),
        (
            {"": "residents", ":residents": "B"},
            {"access": "private", "zone": "B"},
            {"access": "permit", "zone": "B"},
        ),
        ({"": "disabled"}, {"access": "no", "disabled": "designated"}, {"use": "disabled"}),
        ({"": "loading"}, {"restriction": "loading_only"}, {"use": "loading"}),
        (
            {":maxstay": "4h", ":2": "no_stopping", ":2:time_interval": "Mo-Fr 15-18"},
            {"maxstay": "4 hours", "restriction:conditional": "no_stopping @ (Mo-Fr 15:00-18:00)"},
            {"max_stay_min": 240, "exceptions": "closed 15:00-18:00"},
        ),
    ],
)
def test_both_schemes_give_the_same_terms(old, new, expected):
    old = {"parking:lane:both": "parallel"} | {
        f"parking:condition:both{k}": v for k, v in old.items()
    }
    new = {"parking:both": "lane"} | {f"parking:both:{k}": v for k, v in new.items()}
    assert expected.items() <= terms(old).items()
    assert expected.items() <= terms(new).items()


def test_bays_for_others_are_no_parking_and_a_named_side_wins():
    tags = {
        "parking:both": "lane",
        "parking:right:access": "no",
        "parking:right:taxi": "designated",
    }
    assert terms(tags) is None
    assert terms(tags, "left")["use"] == "parking"


def test_unreadable_tags_are_counted_and_shown(tmp_path):
    tags = {"parking:both": "lane", "parking:both:maxstay": "a while", "parking:left:capacity": "?"}
    city = street(tmp_path, tags)
    assert city.facilities["capacity"].tolist() == [20, 20]
    assert city.notes == [
        "Tags that could not be read: 3. Commonest: maxstay=a while (2), capacity=? (1)."
    ]
