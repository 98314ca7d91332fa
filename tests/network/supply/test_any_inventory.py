"""Whatever an inventory holds, it gives a table or an `InputError`, and soon."""

import contextlib
import csv
import json

import pytest
from feedfiles import MAY_2024_MS, curblr, feature, policy, regulation, response, saved, zone
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from osmfiles import Map, lonlat

from curbwise.network import InputError
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.settings import CitySettings
from curbwise.network.supply.inventories import read_inventories, with_inventories
from curbwise.network.supply.snapping import Frontage
from curbwise.network.supply.terms import TERMS, day_of

seeded = settings(
    derandomize=True,
    database=None,
    max_examples=40,
    deadline=5000,
    suppress_health_check=[HealthCheck.too_slow],
)

SPAN = {
    "effectiveDates": [{"from": "04-01", "to": "11-30"}],
    "daysOfWeek": {"days": ["tu"], "occurrencesInMonth": ["1st", "2nd", "3rd"]},
    "daysOfMonth": ["odd"],
    "timesOfDay": [{"from": "08:00", "to": "20:00"}],
    "designatedPeriods": [{"name": "holidays", "apply": "except during"}],
}
CURBLR = curblr(
    feature(
        regulation(
            rule={"maxStay": 120, "payment": True},
            timeSpans=[SPAN],
            userClasses=[{"classes": ["car"], "subclasses": ["A"], "maxHeight": 7}],
            payment={"rates": [{"fees": [1, 2], "durations": [30, 60], "timeSpans": [{}]}]},
        ),
        baysCount=8,
        baysAngle="diagonal",
    ),
    feature(regulation("loading", "first"), start_m=40),
    unitHeightLength="feet",
)
RATES = [
    {"rate": 2, "rate_unit": "minute", "end_duration": 60, "increment_duration": 15},
    {"rate": 300, "rate_unit": "hour", "start_duration": 1, "maximum_fee": 900},
]
FACE = {"facility": "f", "stops": "1>2@3..9", "shape": "LINESTRING (27 60, 27.1 60)", "osm_id": 1}
CDS = response(
    zones=[
        zone(length=5000, parking_angle="angled", street_side="N", start_date=MAY_2024_MS),
        zone("y", start_m=70, end_m=80, curbwise=FACE),
    ],
    policies=[
        policy(
            {"activity": "parking", "max_stay": 4, "max_stay_unit": "hour", "rate": RATES},
            {"activity": "loading", "user_classes": ["bus"]}
            | {"curbwise": {"use": "loading", "access": "permit", "fee_steps": "60: 1"}},
            time_spans=[{"days_of_week": ["tue"], "time_of_day_end": "18:00", "months": [10]}],
        )
    ],
)


def places(value, path=()):
    inside = value.items() if isinstance(value, dict) else ()
    for key, item in enumerate(value) if isinstance(value, list | tuple) else inside:
        yield (*path, key)
        yield from places(item, (*path, key))


KEYS = sorted({key for path in places([CURBLR, CDS]) for key in path if isinstance(key, str)})
WORDS = [
    "parking",
    "no parking",
    "permit",
    "24:00",
    "00:00",
    "second",
    "year",
    "Point",
    "2030-01-01",
]
NUMBERS = st.sampled_from([0, -1, 0.001, 1, 59, 1e9, 1e12, 10**400]) | st.floats()
LEAVES = st.none() | st.booleans() | NUMBERS | st.text(max_size=8) | st.sampled_from(WORDS)
ANY_JSON = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
    ),
    max_leaves=8,
)


@st.composite
def mutations(draw, feed):
    feed = json.loads(json.dumps(feed))
    for _ in range(draw(st.integers(1, 3))):
        *path, last = draw(st.sampled_from(list(places(feed)) or [("data",)]))
        holder = feed
        for key in path:
            holder = holder[key]
        holder[last] = draw(LEAVES | ANY_JSON)
        if draw(st.integers(0, 5)) == 5:
            del holder[last]
    return feed


@pytest.fixture(scope="module")
def attempt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("any")
    city = Map().grid(2, tags={}).city(folder)
    frontage = Frontage(city.streets, city.roads, city.left_hand)
    mapped, section = city.facilities.to_crs(city.crs), CitySettings()

    def read_and_snap(write, *, snap):
        with contextlib.suppress(InputError):
            named = section.model_copy(update={"inventory": write(folder)})
            listed = read_inventories(named, Diagnostics())
            if snap:
                table, _ = with_inventories(mapped, listed, frontage, Diagnostics())
                for terms in table[TERMS].itertuples(index=False):
                    assert all(0 <= hour.fee_per_h <= 1e9 for hour in day_of(*terms))

    return read_and_snap


@seeded
@given(ANY_JSON)
def test_any_json(attempt, content):
    attempt(lambda folder: saved(content, folder / "a.json"), snap=True)


@settings(seeded, max_examples=70)
@given(mutations(CURBLR) | mutations(CDS), st.integers(0, 7))
def test_any_change_to_a_feed(attempt, feed, turn):
    attempt(lambda folder: saved(feed, folder / "a.json"), snap=turn == 7)


PIECES = ["fee", "max_stay", "none", "loading", "08:00", "-", "18", ":", ";", ",", " ", "1.5", "h"]
CELLS = st.text(max_size=12) | st.lists(st.sampled_from([*PIECES, "9" * 400]), max_size=8).map(
    "".join
)
COLUMNS = st.sampled_from([column for column in TERMS if column not in ("use", "access")])


@seeded
@given(st.dictionaries(COLUMNS, CELLS, min_size=1, max_size=2), st.integers(0, 7))
def test_any_text_in_the_cells_of_a_tariff(attempt, cells, turn):
    def write(folder):
        with (folder / "a.csv").open("w", encoding="utf-8", newline="") as file:
            rows = [["lon", "lat", "spaces", *cells], [*lonlat(50, 4), 3, *cells.values()]]
            csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
        return folder / "a.csv"

    attempt(write, snap=turn == 7)
