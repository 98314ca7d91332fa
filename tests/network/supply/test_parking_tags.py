"""Terms, counts and entrances, as the OpenStreetMap wiki defines their tags."""

import pytest
from citychecks import assert_sound
from osmfiles import NO_PARKING, Map, served_from, tags_of

from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.parkingtags import TagReader

BY_DAY = "Mo-Fr 09:00-17:00"
LINE = [(0, 0), (104, 0)]
LANE = "parking:right=lane & parking:left=no"
PUBLIC, CLOSED = ("parking", "public"), ("closed", "public")


def prefixed(prefix, text):
    return {f"{prefix}:{key}".rstrip(":"): value for key, value in tags_of(text).items()}


def night_and_noon(parking):
    hours = [parking.terms.day[hour] for hour in (3, 12)]
    return [CLOSED if parking.present is False else (hour.use, hour.access) for hour in hours]


@pytest.mark.parametrize(
    ("text", "night", "noon"),
    [
        ("vehicle=private", ("parking", "private"), ("parking", "private")),
        ("access=private & motorcar=yes", PUBLIC, PUBLIC),
        ("access=private;customers", ("parking", "customers"), ("parking", "customers")),
        ("access=private & private=residents", ("parking", "permit"), ("parking", "permit")),
        (
            "restriction=no_parking & restriction:conditional=none @ residents",
            *[("parking", "permit")] * 2,
        ),
        (
            f"restriction:conditional=no_parking @ ({BY_DAY}); none @ residents",
            PUBLIC,
            ("parking", "permit"),
        ),
        (
            f"access=no & access:conditional=yes @ (delivery AND {BY_DAY})",
            CLOSED,
            ("loading", "public"),
        ),
        (
            "restriction=no_stopping & restriction:conditional=none @ disabled",
            *[("disabled", "public")] * 2,
        ),
        (f"restriction:motorcar:conditional=no_parking @ ({BY_DAY})", PUBLIC, CLOSED),
        ("restriction:hgv=no_parking", PUBLIC, PUBLIC),
        (f"taxi:conditional=designated @ ({BY_DAY})", PUBLIC, CLOSED),
        ("bus=designated & motorcar=designated", PUBLIC, PUBLIC),
        (f"conditional=no @ ({BY_DAY})", PUBLIC, CLOSED),
        (f"=no & conditional=lane @ ({BY_DAY})", CLOSED, PUBLIC),
        (f"=no & restriction:conditional=loading_only @ ({BY_DAY})", CLOSED, ("loading", "public")),
        (f"=no & restriction:conditional=no_stopping @ ({BY_DAY})", CLOSED, CLOSED),
    ],
)
def test_who_may_park(text, night, noon):
    reader = TagReader("Tu", Diagnostics())
    parking = reader.side({"parking:both": "lane"} | prefixed("parking:both", text), "right", 3.0)
    assert night_and_noon(parking) == [night, noon]
    assert not reader.diagnostics.all_notes()


@pytest.mark.parametrize(
    ("lane", "text", "night", "noon"),
    [
        (
            "parallel",
            f"=ticket & time_interval={BY_DAY} & default=residents",
            ("parking", "permit"),
            PUBLIC,
        ),
        (
            "parallel",
            f"=free & time_interval={BY_DAY} & default=disabled",
            ("disabled", "public"),
            PUBLIC,
        ),
        (
            "parallel",
            f"=residents & time_interval={BY_DAY} & default=no_parking",
            CLOSED,
            ("parking", "permit"),
        ),
        (
            "parallel",
            f"=residents & conditional=ticket @ ({BY_DAY}; Sa)",
            ("parking", "permit"),
            PUBLIC,
        ),
        (
            "parallel",
            "=free & conditional=loading @ 11:00-13:00; no_parking @ 02:00-04:00",
            CLOSED,
            ("loading", "public"),
        ),
        ("no_parking", f"time_interval={BY_DAY} & default=free", PUBLIC, CLOSED),
        ("no_stopping", f"=loading & time_interval={BY_DAY}", CLOSED, ("loading", "public")),
        ("no_stopping", "=no_stopping", CLOSED, CLOSED),
    ],
)
def test_in_the_old_scheme_a_timed_condition_replaces_the_default(lane, text, night, noon):
    reader = TagReader("Tu", Diagnostics())
    tags = {"parking:lane:both": lane} | prefixed("parking:condition:both", text)
    assert night_and_noon(reader.side(tags, "right", 3.0)) == [night, noon]
    assert not reader.diagnostics.all_notes()


@pytest.mark.parametrize(
    "text",
    [
        f"parking:condition:both:maxstay:conditional=30 minutes @ ({BY_DAY})",
        "parking:condition:2:right:maxstay=30 min & parking:condition:2:right:time_interval=9-17",
        f"parking:right:maxstay:motorcar:conditional=30 minutes @ ({BY_DAY})",
        f"parking:right:maxstay:conditional=a while @ Su; 30 minutes @ ({BY_DAY})",
    ],
)
def test_a_timed_longest_stay(text):
    tags = {"parking:lane:both": "parallel"} | tags_of(text)
    columns = TagReader("Tu", Diagnostics()).side(tags, "right", 3.0).terms.columns()
    assert (columns["max_stay_min"], columns["max_stay_hours"]) == (30, "09:00-17:00")


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("fee=Yes", "assumed"),
        ("fee=sometimes", "unstated"),
        ("fee=no & fee:conditional=yes @ (market days)", "unstated"),
        ("fee=no & fee:conditional=yes @ Sa", "tagged"),
    ],
)
def test_a_fee_that_cannot_be_read_is_not_taken_for_none(text, source):
    assert TagReader("Tu", Diagnostics()).feature(tags_of(text), 3.0).terms.fee_source == source


def test_the_old_scheme_on_a_lot():
    tags = prefixed("parking:condition:area", f"=ticket & time_interval={BY_DAY} & default=free")
    columns = TagReader("Tu", Diagnostics()).feature(tags | {"fee": "yes"}, 3.0).terms.columns()
    assert (columns["fee_per_h"], columns["fee_hours"]) == (3, "09:00-17:00")


def test_every_tag_that_is_not_applied_is_named(tmp_path):
    drawn = Map()
    odd = ("fee", "charge", "maxstay", "access", "restriction", "capacity", "orientation")
    tags = tags_of(f"{LANE} & parking:right:fee:times=9-19 & parking:right:surface=sett")
    drawn.street(LINE, tags | {f"parking:right:{key}": "?" for key in odd})
    lot = "amenity=parking & capacity=9 & capacity:charging=2 & fee:conditional=no @ customers"
    drawn.node((50, 30), tags_of(f"{lot} & restriction:conditional=no_parking @ (stay > 2 hours)"))
    notes = " ".join(drawn.city(tmp_path).notes)
    named = ("parking:right:fee:times", "capacity:charging", "fee:conditional @ customers")
    assert all(key in notes for key in (*odd, *named, "restriction:conditional"))
    assert "surface" not in notes


def test_a_lot_is_closed_on_the_days_that_its_hours_say(tmp_path):
    drawn = Map()
    drawn.street(LINE, NO_PARKING)
    drawn.node((50, 30), tags_of("amenity=parking & opening_hours=Mo-Fr off; Sa,Su 08:00-20:00"))
    tuesday = drawn.city(tmp_path)
    assert tuesday.facilities.empty
    assert "Parking left out as closed on this weekday: opening_hours (1)." in tuesday.notes
    assert (drawn.city(tmp_path, weekday="Sa").timetable.use[0] > 0).sum() == 12


def test_staggered_parking_fills_one_side_at_a_time(tmp_path):
    drawn = Map()
    drawn.street([(0, 0), (110, 0)], tags_of("parking:both=lane & parking:both:staggered=yes"))
    assert drawn.city(tmp_path).facilities["capacity"].tolist() == [11, 10]


def test_bays_hold_whole_cars(tmp_path):
    bays = {
        (6.5, 3, ""): 1,
        (16, 2.5, ""): 3,
        (25, 5, ""): 10,
        (2.5, 5, "perpendicular"): 1,
        (5, 5, "perpendicular"): 2,
        (31, 4.5, "diagonal"): 10,
    }
    drawn = Map()
    drawn.street([(0, 0), (300, 0)], NO_PARKING)
    for row, (length_m, depth_m, way) in enumerate(bays):
        tags = {"amenity": "parking", "parking": "street_side", "orientation": way}
        drawn.area(50 * row, 4, length_m, depth_m, tags)
    assert drawn.city(tmp_path).facilities["capacity"].tolist() == list(bays.values())


@pytest.mark.parametrize(
    ("street", "bay", "expected"),
    [
        (LANE, "amenity=parking & parking=lane & access=no & taxi=designated", {"parking": 15}),
        (LANE, "amenity=parking_space & parking_space=charging", {"parking": 15}),
        (LANE, "amenity=motorcycle_parking & parking=lane", {"parking": 15}),
        (LANE, "amenity=bicycle_parking & bicycle_parking:position=lane", {"parking": 15}),
        (LANE, "leisure=parklet", {"parking": 15}),
        (LANE, "amenity=bicycle_parking", {"parking": 20}),
        (
            LANE,
            "amenity=parking_space & parking_space=disabled & capacity=4",
            {"parking": 15, "disabled": 4},
        ),
        (
            f"{LANE} & parking:right:capacity=18",
            "amenity=parking & parking=lane & capacity=4",
            {"parking": 18},
        ),
        (
            f"{LANE} & parking:right:capacity=18 & parking:right:capacity:disabled=4",
            "amenity=parking_space & parking_space=disabled & capacity=4",
            {"parking": 14, "disabled": 4},
        ),
        # The estimate is 52% of the 15 cars that still fit.
        (
            "parking:left=no",
            "amenity=parking_space & parking_space=disabled",
            {"parking": 8, "disabled": 1},
        ),
    ],
)
def test_a_bay_takes_its_room_from_the_parking_lane(tmp_path, street, bay, expected):
    drawn = Map()
    drawn.street(LINE, tags_of(street))
    drawn.area(26, -5, 26, 2, tags_of(bay))
    assert drawn.city(tmp_path).facilities.groupby("use")["capacity"].sum().to_dict() == expected


def test_floors_above_and_below_ground(tmp_path):
    above, below = "parking=multi-storey", "parking=underground"
    garages = {
        f"{above} & building:levels=3": (3, 28.2),
        f"{above} & building:levels=3 & building:levels:underground=2": (5, 28.2),
        f"{above} & building:levels=0 & building:levels:underground=2": (2, 28.2),
        f"{above} & building:levels=5 & building:min_level=2": (3, 28.2),
        f"{above} & building:levels=8 & parking:levels=2": (2, 28.2),
        f"{above} & building=office & building:levels=20": (4, 28.2),
        f"{above} & level=-1;0;1": (3, 28.2),
        "building=parking & building:levels=2.5": (2.5, 28.2),
        f"{below} & building:levels=9 & building:levels:underground=2": (2, 31.3),
        f"{below} & building:levels=9": (1, 31.3),
        f"{below} & level=-3--1": (3, 31.3),
        f"{below} & parking:levels=-2": (2, 31.3),
        "location=underground & level=-1;-2": (2, 31.3),
        "parking=rooftop & building:levels=4": (1, 21.7),
    }
    drawn = Map()
    drawn.street([(0, 0), (1500, 0)], NO_PARKING)
    for row, text in enumerate(garages):
        drawn.area(100 * row, 20, 40, 25, {"amenity": "parking"} | tags_of(text))
    expected = [1000 * floors / space_m2 for floors, space_m2 in garages.values()]
    assert drawn.city(tmp_path).facilities["capacity"].tolist() == pytest.approx(expected, abs=1)


def two_levels(upper):
    """A street along y = 0, and one along y = 100 whose middle has these tags."""
    drawn = Map()
    drawn.street([(0, 0), (0, 100), (-50, 100)], NO_PARKING)
    drawn.street([(400, 0), (400, 100), (450, 100)], NO_PARKING)
    drawn.street([(-50, 0), (0, 0), (400, 0), (450, 0)], NO_PARKING)
    for points, tags in (((0, 20), {}), ((20, 200, 380), upper), ((380, 400), {})):
        drawn.street([(x, 100) for x in points], NO_PARKING | tags_of(tags or "lit=yes"))
    return drawn


def heights(city, way):
    return {min(start[1], end[1]) for start, end in served_from(city, f"way/{way}")}


@pytest.mark.parametrize(
    ("upper", "lot", "y_m"),
    [
        ("lit=yes", "parking=surface", 100),
        ("bridge=viaduct & layer=1", "parking=surface", 0),
        ("bridge=yes", "parking=street_side", 0),
        ("bridge=yes & layer=1", "parking=surface & layer=1", 100),
        ("bridge=yes & layer=1", "parking=multi-storey & layer=1", 0),
        ("tunnel=yes & layer=-1", "parking=surface", 0),
    ],
)
def test_a_lot_is_entered_from_a_street_at_its_own_level(tmp_path, upper, lot, y_m):
    drawn = two_levels(upper)
    way = drawn.area(180, 92, 40, 5, {"amenity": "parking"} | tags_of(lot))
    assert heights(drawn.city(tmp_path), way) == {y_m}


@pytest.mark.parametrize("upper", ["tunnel=yes", "bridge=yes"])
def test_a_driveway_leads_to_its_street_at_any_level(tmp_path, upper):
    drawn = two_levels(upper)
    way = drawn.area(180, 10, 40, 30, tags_of("amenity=parking & parking=underground"))
    drawn.way([(200, 100), (200, 35)], {"highway": "service"})
    city = drawn.city(tmp_path)
    assert_sound(city)
    assert heights(city, way) == {100}


def test_no_car_enters_by_an_exit_or_past_a_bollard(tmp_path):
    drawn = two_levels("lit=yes")
    garage = drawn.area(60, 10, 40, 80, tags_of("amenity=parking & parking=multi-storey"))
    drawn.node((80, 10), {"amenity": "parking_entrance"})
    drawn.node((80, 90), {"amenity": "parking_entrance", "entrance": "exit"})
    lot = drawn.area(180, 10, 40, 30, {"amenity": "parking"})
    drawn.way([(200, 100), (200, 70), (200, 35)], {"highway": "service"})
    drawn.node((200, 70), {"barrier": "bollard"})
    city = drawn.city(tmp_path)
    assert heights(city, garage) == heights(city, lot) == {0}
