"""Lanes, access, speeds and barriers, as the OpenStreetMap wiki defines their tags."""

import pytest
from citychecks import assert_sound
from osmfiles import Map, link_between, tags_of

from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.roadtags import RoadReader

BY_DAY = "Mo-Fr 07:00-19:00"


def read(text, left_hand=False, weekday="Tu"):
    reader = RoadReader(weekday, left_hand, Diagnostics())
    road = reader.road({"highway": "secondary"} | tags_of(text))
    return road, " ".join(reader.diagnostics.all_notes())


def lanes(text, **options):
    road, _ = read(text, **options)
    return road.lanes if road else (0, 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lanes=4 & lanes:psv:forward=1 & lanes:psv:backward=1", (1, 1)),
        ("lanes=4 & lanes:bus=2", (1, 1)),
        ("lanes=3 & lanes:psv=1", (1, 1)),
        ("lanes=5 & lanes:forward=3 & lanes:psv=1", (2, 2)),
        ("lanes=3 & oneway=yes & lanes:psv=1 & lanes:bus=1", (2, 0)),
        ("lanes=3 & oneway=-1 & lanes:bus=1", (0, 2)),
        ("lanes=4 & oneway=yes & lanes:bus=1 & lanes:hov=1", (2, 0)),
        ("lanes=3 & oneway=yes & bus:lanes=||designated", (2, 0)),
        ("lanes=3 & oneway=yes & bus:lanes=||designated & lanes:bus=1 & busway:right=lane", (2, 0)),
        ("lanes=3 & oneway=yes & bus:lanes=yes|yes|yes", (3, 0)),
        ("lanes=3 & oneway=yes & access:lanes=yes|no|no & bus:lanes=yes|yes|yes", (1, 0)),
        ("lanes=2 & oneway=yes & access:lanes=yes|no & motorcar:lanes=|yes", (2, 0)),
        ("lanes=2 & oneway=yes & bus:lanes=|designated & motor_vehicle:lanes=yes|yes", (2, 0)),
        ("oneway=yes & psv:lanes=|||designated", (3, 0)),
        # Lists hold cycle lanes, which `lanes` does not count.
        ("lanes=2 & oneway=yes & vehicle:lanes=yes|no|yes & bicycle:lanes=|designated|", (2, 0)),
        ("lanes=2 & oneway=yes & bicycle:lanes=|designated| & bus:lanes=||designated", (1, 0)),
        ("lanes=4 & bus:lanes:forward=|designated", (1, 2)),
        ("lanes=4 & bus:lanes=designated|||", (2, 1)),
        ("lanes=4 & busway=lane", (1, 1)),
        ("lanes=4 & busway:right=lane", (1, 2)),
        ("lanes=2 & busway=lane", (1, 1)),
        ("lanes=3 & oneway=yes & cycleway:right=share_busway", (2, 0)),
        # A contraflow lane for buses is in the count too.
        ("lanes=3 & oneway=yes & oneway:bus=no", (2, 0)),
        ("lanes=3 & oneway=yes & busway:left=opposite_lane", (2, 0)),
        ("lanes=3 & oneway=yes & oneway:psv=no & lanes:psv=1", (2, 0)),
        ("lanes=3 & oneway=yes & oneway:bicycle=no", (3, 0)),
        ("lanes=3 & lanes:forward=2 & lanes:backward=1 & lanes:psv:backward=1", (2, 0)),
        ("lanes=2 & motor_vehicle:lanes:backward=no", (1, 0)),
        ("lanes=5 & lanes:both_ways=1", (2, 2)),
        ("lanes=3 & turn:lanes:backward=left|through", (1, 2)),
        (f"lanes=4 & lanes:bus:forward:conditional=1 @ ({BY_DAY})", (1, 2)),
        ("lanes=4 & lanes:bus:forward:conditional=1 @ (Sa 07:00-19:00)", (2, 2)),
        (f"lanes=2 & oneway=yes & bus:lanes:conditional=|designated @ ({BY_DAY})", (1, 0)),
    ],
)
def test_cars_get_only_the_lanes_that_they_may_use(text, expected):
    assert lanes(text) == expected


def test_the_side_of_a_bus_lane_follows_the_driving_side():
    assert lanes("lanes=4 & busway:left=lane", left_hand=True) == (1, 2)
    assert read("lanes=4 & lanes:bus:forward=1", left_hand=True)[0].bus_lanes == {"left"}
    assert read("lanes=3 & oneway=yes & bus:lanes=designated||")[0].bus_lanes == set()


@pytest.mark.parametrize(
    ("text", "along", "against"),
    [
        ("oneway:motorcar=yes", 1, 0),
        ("oneway=yes & oneway:motorcar=no", 1, 1),
        ("oneway:vehicle=-1", 0, 1),
        ("oneway=alternating", 1, 1),
        ("motor_vehicle:backward=no", 1, 0),
        ("vehicle:forward=no & motorcar=yes", 1, 1),
        ("access=no & motor_vehicle:backward=yes", 0, 1),
        ("motor_vehicle=delivery;destination", 1, 1),
        ("hov=designated", 0, 0),
        ("maxwidth=1.5", 0, 0),
        ("maxheight=6'6\" & maxweight=3500 kg", 1, 1),
        ("highway=pedestrian", 0, 0),
        ("highway=pedestrian & motor_vehicle=yes", 1, 1),
        ("motor_vehicle:conditional=no @ (weight > 7.5)", 1, 1),
        ("motor_vehicle:conditional=no @ (Sa,Su)", 1, 1),
        ("motor_vehicle:conditional=no @ (Nov-Mar)", 1, 1),
    ],
)
def test_who_may_drive_which_way(text, along, against):
    assert lanes(text) == (along, against)


@pytest.mark.parametrize(
    ("text", "expected", "named"),
    [
        (f"motor_vehicle:conditional=no @ ({BY_DAY})", (0, 0), "motor_vehicle:conditional"),
        (f"access:conditional=delivery;private @ ({BY_DAY})", (0, 0), "access:conditional"),
        ("vehicle:conditional=no @ (08:00-09:00)", (1, 1), "vehicle:conditional"),
        ("vehicle=no & vehicle:conditional=yes @ (19:00-07:00)", (0, 0), "vehicle:conditional"),
        (f"access=no & motorcar:conditional=yes @ ({BY_DAY})", (1, 1), "motorcar:conditional"),
        ("vehicle:backward:conditional=no @ (7-9,16-18)", (1, 0), "vehicle:backward:conditional"),
        (f"oneway:conditional=yes @ ({BY_DAY})", (1, 0), "oneway:conditional"),
        ("oneway=reversible", (0, 0), "oneway=reversible"),
        ("oneway=reversible & oneway:conditional=-1 @ 5-14; yes @ 14-5", (0, 0), "reversible"),
        ("opening_hours=Sa-Su 08:00-20:00", (0, 0), "opening_hours"),
        ("lanes=1 & oneway=yes & lanes:psv=1", (0, 0), "lanes:psv"),
        ("access:conditional=no @ (school days)", (1, 1), "access:conditional=no @ (school days)"),
        ("motorcar=sometimes", (1, 1), "motorcar=sometimes"),
        ("lanes=2 & lanes:bus=1", (1, 1), "lanes:bus=1"),
        ("oneway=perhaps", (1, 1), "oneway=perhaps"),
        ("toll=yes", (1, 1), "toll"),
        ("hour_on=7", (1, 1), "hour_on"),
        ("access=destination", (1, 1), "access=destination"),
    ],
)
def test_what_does_not_hold_as_tagged_is_named(text, expected, named):
    assert lanes(text) == expected
    assert named in read(text)[1]


def test_rules_for_other_days_and_other_vehicles_need_no_note():
    assert read(f"access:conditional=no @ ({BY_DAY})", weekday="Su")[1] == ""
    assert read("maxspeed:hgv=30 & oneway:bicycle=no & hgv:conditional=no @ (22-06)")[1] == ""


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("maxspeed=RU:urban", 60),
        ("maxspeed=BE-BRU:urban", 30),
        ("maxspeed:type=ru:living_street", 20),
        ("source:maxspeed=AT:rural", 100),
        ("maxspeed:type=GB:nsl_single", 96.6),
        ("maxspeed=XX:rural", 80),
        ("zone:maxspeed=DE:30", 30),
        ("zone:maxspeed=GB:20", 32.2),
        ("maxspeed=signals & zone:traffic=RU:urban", 60),
        ("maxspeed=40 & maxspeed:motorcar=60", 60),
        ("maxspeed=50 & maxspeed:conditional=30 @ (Mo-Fr 07:00-18:00)", 30),
        ("maxspeed=50 & maxspeed:conditional=30 @ (22:00-06:00); 20 @ wet", 50),
    ],
)
def test_speed_limits_by_zone_and_by_time(text, kmh):
    assert read(text)[0].speed_kmh == pytest.approx((kmh, kmh), abs=0.7)


@pytest.mark.parametrize(
    ("text", "blocks"),
    [
        ("barrier=gate", False),
        ("barrier=gate & locked=yes", True),
        ("barrier=swing_gate & locked=yes & access=yes", True),
        ("barrier=lift_gate & access=private", True),
        ("barrier=lift_gate & access=private & motorcar=yes", False),
        (f"barrier=gate & access:conditional=no @ ({BY_DAY})", True),
        (f"barrier=gate & locked:conditional=yes @ ({BY_DAY})", True),
        ("barrier=gate & opening_hours=06:00-22:00", False),
        ("barrier=gate & opening_hours=Sa 06:00-22:00", True),
        ("barrier=bollard & bicycle=yes", True),
        ("barrier=bollard & motor_vehicle=destination", False),
        ("barrier=kissing_gate", True),
        ("barrier=fence", True),
        ("barrier=sump_buster", True),
        ("barrier=kerb & kerb=raised", True),
        ("barrier=kerb & kerb=raised & highway=crossing", False),
        ("barrier=toll_booth", False),
        ("barrier=height_restrictor & maxheight=2.1", False),
        ("barrier=height_restrictor & maxheight=1.4", True),
    ],
)
def test_barriers(text, blocks):
    assert RoadReader("Tu", False, Diagnostics()).blocks_cars(tags_of(text)) == blocks


def test_the_city_has_the_lanes_closures_and_notes(tmp_path):
    drawn = Map().grid(2)
    drawn.street([(0, 0), (50, 50), (100, 100)], tags_of("lanes=4 & lanes:psv:forward=1"))
    drawn.street([(100, 0), (200, 100)], {"motor_vehicle:conditional": f"no @ ({BY_DAY})"})
    drawn.node((50, 50), {"barrier": "lift_gate"})
    city = drawn.city(tmp_path)
    assert_sound(city)
    there, back = (link_between(city, *e) for e in (((0, 0), (100, 100)), ((100, 100), (0, 0))))
    assert city.streets.lanes[[there, back]].tolist() == [1, 2]
    assert link_between(city, (100, 0), (200, 100)) is None
    assert "Ways left out as closed to cars by day: motor_vehicle:conditional (1)." in city.notes
    assert "Barriers with no access tags, taken to be open: barrier=lift_gate (1)." in city.notes
    assert "at least 4 hours" in city.assumptions["Part-time rules"]
    assert drawn.city(tmp_path, weekday="Su").street_km == pytest.approx(
        city.street_km + 0.141, 0.01
    )
