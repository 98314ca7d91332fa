"""Every way of writing one moment gives that moment."""

import pandas as pd
import pytest

from curbwise.network.io.cells import BadCell
from curbwise.network.io.stamps import stamps
from curbwise.network.io.zones import LocalZone, names_utc

BERLIN = LocalZone("Europe/Berlin")


def local(texts, zone=BERLIN):
    parts = stamps(pd.Series(texts, dtype=str), zone)
    local_s = zone.local_s(86400 * parts["day"] + parts["clock_s"], parts["offset_s"])
    return pd.to_datetime(local_s.round(), unit="s").astype(str).tolist()


def test_one_moment_as_portals_and_databases_write_it():
    # 13:10 UTC on 23 April 2024 is 19,836 days and 47,400 seconds after 1970.
    texts = [
        *(f"2024-04-23T13:10:00{mark}" for mark in ("Z", ".000Z", "+00", " UTC", "+0000", "z")),
        *(f"2024-04-23 15:10{mark}" for mark in ("", "+02", " CEST", " MESZ", " GMT+2")),
        "2024-04-23 14:10:00+01",
        "2024-04-23 09:10:00 EDT",
        "2024-04-23 18:40:00.0000000 +05:30",
        "2024-04-23 15:10:00 +0200 CEST",
        "2024-04-23T15:10+02:00[Europe/Berlin]",
        "2024-04-23 14:10:00 Europe/London",
        "23-APR-24 03.10.00.000000000 PM",
        "23-APR-24 08.10.00.000000 AM -05:00",
        "23-APR-24 03.10.00 PM EUROPE/BERLIN",
        "2024-04-23-15.10.00.000000",
        "Apr 23 2024  3:10PM",
        "Apr 23 2024 3:10:00:000PM",
        "2024 Apr 23 03:10:00 PM",
        "23APR2024:15:10:00",
        "Tue, 23 Apr 2024 13:10:00 GMT",
        "Tue Apr 23 15:10:00 CEST 2024",
        "Tue Apr 23 2024 15:10:00 GMT+0200 (Central European Summer Time)",
        "23.04.2024, 15:10 Uhr",
        "23.4.2024 klo 15.10",
        "mardi 23 avril 2024 15h10",
        "2024/04/23 13:10:00+00",
        "20240423T131000Z",
        "20240423T081000-05:00",
        "202404231510",
        *("1713877800" + zeros for zeros in ("", ".0", "000", "000000", "000000000")),
        "/Date(1713877800000)/",
        "/Date(1713877800000-0500)/",
        "45405.631944444",
    ]
    assert dict(zip(texts, local(texts), strict=True)) == dict.fromkeys(
        texts, "2024-04-23 15:10:00"
    )


def test_a_change_of_the_clocks_and_an_abbreviation_of_the_citys_own():
    assert local(["2024-10-27T00:30Z", "2024-10-27T01:30Z", "2024-10-27T02:30Z"]) == [
        f"2024-10-27 0{hour}:30:00" for hour in (2, 2, 3)
    ]
    for zone in ("America/Chicago", "Asia/Shanghai"):
        assert local(["2024-01-09 08:15 CST"], LocalZone(zone)) == ["2024-01-09 08:15:00"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2024-01-09 08:15 CST", "could be several"),
        ("2024-01-09 08:15+25", "no time zone"),
        ("2024-02-30 08:15", "not a date"),
        ("2024-01-09 13:15 PM", "not a date"),
        ("1.71388E+12", "not a date"),
        ("04/02/2024 9:10 AM", "day or the month first"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(BadCell, match=message):
        local([text])


def test_headings_that_say_utc():
    assert all(map(names_utc, ["time_utc", "EventTime_UTC", "Time (GMT)", "utctime", "UTC_DATE"]))
    assert not any(map(names_utc, ["time", "outcome_time", "Time (UTC+2)"]))
