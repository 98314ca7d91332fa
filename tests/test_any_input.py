"""Whatever a file holds, its reader gives a value or an `InputError`, and does so quickly."""

import contextlib
import gzip
import json
import os
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from curbwise.agents.demand.imported import import_population
from curbwise.agents.settings import ModelSettings
from curbwise.calibration import ReadingSettings, read_observations
from curbwise.network import InputError, grid_city, read_table
from curbwise.network.io.positions import position_in
from curbwise.network.io.stamps import stamps
from curbwise.network.io.zones import LocalZone

CITY = grid_city(3, spaces_per_face=10)
FACE = CITY.facilities["facility"][0]
KINDS = ("text", "number", "integer", "flag", "clock", "datetime")
EFFORT = int(os.environ.get("CURBWISE_FUZZ", "1"))
"""Set it to 100 for a long search."""


def seeded(examples):
    quiet = list(HealthCheck)
    return settings(
        max_examples=examples * EFFORT, deadline=None, derandomize=True, suppress_health_check=quiet
    )


PIECES = (
    "|0|1|-1|9|24|0.5|1,5|1e99|9999|nan|inf|٣|²|08:30|25:00|47:59|99:00:00| PM|T|Z|+02| CET|-|.|/|"
    ":|2024-04-02|2024-03-31 02:30|2199-12-31|13/4/24|APR|1712038200|45383|/Date(9)/|Monday|true|"
    'closed|free|home|car|walk|outside|POINT(0 0)|POINT EMPTY|0.001, 0.002|{"x":1}|[|"|\0|\n|,|;'
)
CELLS = st.one_of(
    st.sampled_from(PIECES.split("|")),
    st.lists(st.sampled_from(PIECES.split("|")), max_size=4).map("".join),
    st.text(max_size=8),
)


@st.composite
def spoilt(draw, samples, separator):
    """A good file with some cells replaced, or a stretch of it lost."""
    parts = draw(st.sampled_from(samples)).replace("\n", f"{separator}\n{separator}")
    parts = parts.split(separator)
    for _ in range(draw(st.integers(1, 3))):
        parts[draw(st.integers(0, len(parts) - 1))] = draw(CELLS | st.sampled_from(parts))
    text = separator.join(parts).replace(f"{separator}\n{separator}", "\n")
    start = draw(st.integers(0, 4 * len(text)))
    return text[:start] + text[start + draw(st.integers(0, 40)) :]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file"


@seeded(40)
@given(st.lists(CELLS, min_size=1, max_size=3), st.sampled_from(KINDS))
def test_any_cells(cells, kind):
    assert all(position_in(cell) is None or position_in(cell).shape is not None for cell in cells)
    with contextlib.suppress(InputError):
        assert len(read_table(pd.DataFrame({"a": cells}, dtype=object), {"a": kind})) == len(cells)


@seeded(25)
@given(
    st.datetimes(datetime(2002, 1, 1), datetime(2032, 1, 1), timezones=st.just(UTC)),
    st.integers(-48, 56),
    st.sampled_from(["Europe/London", "America/St_Johns", "Australia/Lord_Howe"]),
)
def test_a_moment_at_any_offset_is_the_same_on_the_citys_clocks(moment, quarters, name):
    moment = moment.replace(microsecond=0)
    shown = moment.astimezone(timezone(timedelta(minutes=15 * quarters)))
    texts = [shown.isoformat(), f"{shown:%d %b %Y %I:%M:%S %p %z}", f"{moment.timestamp():.0f}000"]
    zone = LocalZone(name)
    parts = stamps(pd.Series(texts), zone)
    truth = moment.astimezone(ZoneInfo(name)).replace(tzinfo=UTC).timestamp()
    assert set(zone.local_s(86400 * parts["day"] + parts["clock_s"], parts["offset_s"])) == {truth}


_JSON = st.recursive(
    CELLS | st.floats() | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "b", "value", "fields", "records", ""]), inner)
    ),
    max_leaves=8,
)
_OPENINGS = [
    b"",
    b"a,b\n",
    b"\xff\xfe",
    b"PK\x03\x04",
    b"PAR1",
    b"\x1f\x8b",
    b"(\xb5/\xfd",
    b'{"a":',
]


@seeded(40)
@given(
    st.tuples(st.sampled_from(_OPENINGS), st.binary(max_size=40)).map(b"".join)
    | _JSON.map(lambda value: json.dumps(value).encode()),
    st.sampled_from([bytes, gzip.compress]),
)
def test_any_bytes(file, content, pack):
    file.write_bytes(pack(content))
    with contextlib.suppress(InputError):
        assert len(read_table(file, {"a": "text", "b": "number"}))


OBSERVED = [
    f"id,time,free,total,state\n{FACE},2024-04-02T09:10Z,4,10,open\n{FACE},1712038200,0,10,closed",
    f"id,date,hour,occupancy\n{FACE},2024-04-02,9,0.4\n{FACE},2024-04-03,10,0.5",
    "bay,geom,time,status\na,POINT(0.0005 0),2024-04-02 09:10,free\n"
    "a,POINT(0.0005 0),2024-04-02 11:00,occupied",
    "bay,lon,lat,arrival,departure\na,0.0005,0,09:10,10:00\nb,0.0006,0,09:30,11:00",
    f"id,day,8,9\n{FACE},Mon,3,4\n{FACE},Tue,5,6",
    f"time_s,{FACE}\n30000,0.5\n40000,0.7",
]


@seeded(20)
@given(spoilt(OBSERVED, ","), st.sampled_from([None, "Europe/Berlin"]))
def test_any_observations(file, text, zone):
    file.write_text(text, "utf-8")
    with contextlib.suppress(InputError):
        found = read_observations(CITY, file, settings=ReadingSettings(timezone=zone)).occupancy
        assert found["value"].between(0, 1).all() and found["hour"].between(0, 23).all()


def check_demand(file, text, key, **more):
    file.write_text(text, "utf-8")
    with contextlib.suppress(InputError):
        found = import_population(CITY, ModelSettings(demand={key: file, **more}), 0)
        assert len(found) and np.isfinite(found.people["depart_s"]).all()
        assert np.isfinite(found.activities["stay_s"]).all()


DEMAND = {
    "trips": "person,dep_time,trav_time,mode,end_activity_type,from_x,from_y,to_x,to_y,sex\n"
    "1,08:00,00:20,car,work,0.1,0,0.001,0.001,f\n1,17:00,00:20,car,home,0.001,0.001,0.1,0,f",
    "activities": "person,purpose,location,start,end,weight\n"
    "1,home,POINT(0.001 0),,2024-04-02 08:00Z,2\n"
    "1,work,POINT(0.002 0.001),08:30,2024-04-02 17:00Z,2",
    "od": "origin,destination,trips,hour,purpose\n2,1,3,8,work\n1,2,2,9,shop",
    "zones": "zone,lon,lat\n1,0.001,0.001\n2,0.1,0",
}


@seeded(15)
@given(st.data(), st.sampled_from(list(DEMAND)))
def test_any_demand(file, data, key):
    samples = [DEMAND[key], *[",1,2\n1,0,2\n2,3,0"] * (key == "od")]
    other = {"od": "zones", "zones": "od"}.get(key)
    file.with_name("other").write_text(DEMAND.get(other, ""), "utf-8")
    more = {other: file.with_name("other")} if other else {}
    check_demand(file, data.draw(spoilt(samples, ",")), key, **more)


PLANS = (
    '<population><person id="1" age="40"><attributes><attribute name="income">9</attribute>'
    '</attributes><plan selected="yes"><activity type="home" x="0.1" y="0" end_time="08:00"/>'
    '<leg mode="car" trav_time="00:20"/><activity type="car interaction" x="0.001" y="0"/>'
    '<leg mode="pt"/><activity type="work" x="0.001" y="0.001" max_dur="03:00"/><leg mode="car"/>'
    '<activity type="shop" x="0.002" y="0" max_dur="600"/><leg mode="car" dep_time="12:00"/>'
    '<activity type="home" x="0.1" y="0"/></plan></person></population>'
)


@seeded(25)
@given(spoilt([PLANS], '"') | spoilt([PLANS], "<"))
def test_any_plans(file, text):
    check_demand(file, text, "trips")


@pytest.mark.parametrize("piece", ["1", "0", "1,", "1.", " ", "1:", "(", "[", "POINT(", "a "])
def test_long_repeats_make_no_pattern_backtrack(piece):
    """A pattern that is quadratic would take minutes over each of these."""
    cell = "1" + piece * 200_000 + "x"
    assert position_in(cell) is None and position_in(cell[1:]) is None
    for kind in KINDS[1:]:
        with pytest.raises(InputError):
            read_table(pd.DataFrame({"a": [cell]}), {"a": kind})
