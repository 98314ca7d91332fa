"""Whatever a tag holds, it gives a value or a note, and soon."""

import contextlib
import json
import math

import pytest
from citychecks import assert_sound
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from osmfiles import Map

from curbwise.network import InputError, build_city
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.hours import WEEKDAYS, hours_on
from curbwise.network.osm.parkingtags import TagReader
from curbwise.network.osm.roadtags import RoadReader
from curbwise.network.supply.charges import parse_steps
from curbwise.network.supply.terms import (
    ACCESSES,
    TERMS,
    USES,
    day_of,
    parse_exceptions,
    parse_hours,
)

WORDS = (
    "yes no none -1 private designated lane parallel ticket residents no_parking loading_only @ ; "
    '( ) | - : . / [ ] + < > = " AND Mo Tu Su PH Oct Feb week easter sunset off 24/7 24h 0 1 2 31 '
    "99 2026 1e9 99999999999999999999 08:00 25:00 48:00 stay weight hours min day EUR $ mph "
    "RU:urban ² ٣ fee max_stay closed"
).split()
WHOLE = [
    "yes @ (Mo-Fr 08:00-18:00)",
    "no @ (stay < 2 hours)",
    "2 EUR/hour; 12 EUR/day",
    "1 EUR @ (stay < 1 hour); 4 EUR/hour @ (stay > 1 hour AND 08:00-12:00)",
    "none @ residents",
    "60: 2; 120: 5",
    "Tu[1] +1 day 08:00-10:00/00:30",
]
pieces = st.lists(st.sampled_from([*WORDS, *WHOLE]), min_size=1, max_size=7)
texts = st.one_of(
    st.sampled_from([*WORDS[:12], *WHOLE]), pieces.map(" ".join), pieces.map("".join), st.text()
)


def keys(stems, prefixes=("",), suffixes=("", ":conditional")):
    return st.sampled_from([a + b + c for a in prefixes for b in stems.split() for c in suffixes])


road_keys = keys(
    "lanes lanes:psv lanes:bus bus:lanes access:lanes bicycle:lanes turn:lanes oneway oneway:bus "
    "motorcar access maxspeed maxheight busway opening_hours hov barrier locked highway junction",
    suffixes=("", ":forward", ":backward", ":conditional"),
)
TERM_KEYS = "fee charge maxstay access restriction capacity opening_hours taxi zone fee:motorcar"
side_keys = keys(TERM_KEYS, ("parking:both:",)) | keys(
    "condition:both condition:both:2 condition:both:default condition:both:time_interval both "
    "condition:both:maxstay lane:both",
    ("parking:",),
)
lot_keys = keys(TERM_KEYS) | keys("parking level building:levels parking:levels layer orientation")
quickly = settings(max_examples=200, derandomize=True, deadline=5000)


def assert_terms(terms):
    columns = terms.columns()
    for hour in day_of(*(columns[name] for name in TERMS)):
        assert hour.use in USES and hour.access in ACCESSES
        assert 0 <= hour.fee_per_h < math.inf and hour.max_stay_min > 0


@quickly
@given(texts, st.sampled_from(WEEKDAYS))
def test_times(text, weekday):
    assert hours_on(text, weekday).hours <= set(range(24))


@quickly
@given(st.dictionaries(road_keys, texts, max_size=5), st.booleans())
def test_road_tags(tags, left_hand):
    reader = RoadReader("Tu", left_hand, Diagnostics())
    assert reader.blocks_cars(tags) in (True, False)
    if road := reader.road(tags | {"highway": "primary"}):
        assert any(road.open) and min(road.speed_kmh) >= 3
        assert all(0 <= lanes <= 8 for lanes in road.lanes)


@quickly
@given(st.dictionaries(side_keys, texts, max_size=5), st.dictionaries(lot_keys, texts, max_size=4))
def test_parking_tags(side, lot):
    reader = TagReader("Tu", Diagnostics())
    assert_terms(reader.side({"parking:both": "lane"} | side, "right", 3.0).terms)
    assert_terms(reader.feature(lot, 3.0).terms)


@quickly
@given(st.sampled_from(["fee", "charge", "maxstay", "access", "opening_hours"]), texts)
def test_nonsense_after_a_value_is_counted(key, text):
    reader = TagReader("Tu", Diagnostics())
    reader.feature({key: "qqq" + text.replace(";", "").replace('"', "")}, 3.0)
    assert reader.diagnostics.unread


@quickly
@given(texts, st.sampled_from([parse_hours, parse_steps, parse_exceptions]))
def test_the_cells_of_a_tariff(text, parse):
    with contextlib.suppress(InputError):
        assert len(parse(text)) <= max(24, len(text))


@pytest.mark.parametrize("word", ["1", "1 ", "(", ";", "a @ ", "stay>1h;stay>2h AND ", "1,", "Mo-"])
def test_the_longest_values_that_a_file_can_hold_are_counted(word):
    reader, text = TagReader("Tu", Diagnostics()), (word * 1000)[:1000]
    for key in ("charge", "fee:conditional", "maxstay", "opening_hours", "capacity"):
        reader.feature({key: text}, 3.0)
    reader.side({"parking:condition:both:conditional": text}, "right", 3.0)
    assert reader.diagnostics.unread.total() >= 6


def test_a_condition_with_millions_of_alternatives_is_counted():
    terms = (f"width<3;{hour + 1}-{hour}" for hour in range(24))
    reader = TagReader("Tu", Diagnostics())
    reader.feature({"fee:conditional": f"yes @ ({' AND '.join(terms)})"}, 3.0)
    assert reader.diagnostics.unread.total() == 1


in_a_folder = settings(quickly, suppress_health_check=[HealthCheck.function_scoped_fixture])
printable = texts.filter(str.isprintable)


@settings(in_a_folder, max_examples=8, deadline=None)
@given(
    st.dictionaries(road_keys | side_keys, printable, max_size=6),
    st.dictionaries(lot_keys, printable, max_size=5),
)
@example({"parking:both:charge:conditional": "2 @ (stay > 1 hour AND 08:00-12:00)"}, {})
def test_a_whole_map(tmp_path, street, lot):
    drawn = Map().grid(2)
    drawn.street([(0, 0), (100, 100)], street)
    drawn.area(10, 40, 20, 20, {"amenity": "parking", "parking": "multi-storey"} | lot)
    assert_sound(drawn.city(tmp_path))


@settings(in_a_folder, max_examples=25, deadline=None)
@given(st.data())
def test_a_damaged_reply_from_overpass(tmp_path, data):
    elements = Map().grid(1).elements()
    element = data.draw(st.sampled_from(elements))
    odd = st.sampled_from([None, -1, 1e99, 2**70, "x", "\ud800", [], [None], {}, {"a": None}])
    element[data.draw(st.sampled_from([*element, "geometry", "members"]))] = data.draw(odd)
    (tmp_path / "map.json").write_text(json.dumps({"elements": elements}))
    with contextlib.suppress(InputError):
        assert_sound(build_city(tmp_path / "map.json", cache=False))
