"""Dates, times and files of a feed."""

import csv
import datetime
import io
import zipfile
from collections import Counter

import pandas as pd
import pytest
from busfeeds import DAYS, EASTWARD, Feed, lines_from, zipped
from hypothesis import given, settings
from hypothesis import strategies as st
from osmfiles import Map

from curbwise.network import City, InputError, build_city
from curbwise.network.transit import feed_files
from curbwise.network.transit.feed_days import Calendar
from curbwise.network.transit.feed_files import unpacked
from curbwise.network.transit.lines import with_lines
from curbwise.network.transit.settings import TransitSettings


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return Map().grid(4).city(tmp_path_factory.mktemp("map"))


def test_an_ordinary_date_is_no_holiday_no_event_and_not_in_the_thin_tail(city, tmp_path):
    feed = Feed().service("term", "1111100", 20260105, 20260210)
    feed.service("tail", "1111111", 20251201, 20261231).trip("owl", service="tail")
    for trip in "abcd":
        feed.trip(trip, service="term")
    feed.add("calendar_dates", "term", 20260106, 2)
    feed.add("calendar_dates", "match", 20260113, 1).trip("extra", service="match")
    lines = feed.lines(city, tmp_path)
    assert (lines.source["date"], lines.source["feed_trips"]) == ("2026-01-20", 5)
    assert "Tuesday 2026-01-20" in lines.assumptions["Bus lines"]
    assert set(feed.lines(city, tmp_path, date="2026-01-13").trips["trip"]) >= {"extra", "a"}
    assert feed.lines(city, tmp_path, "Su").trips["trip"].tolist() == ["owl"]
    with pytest.raises(InputError, match=r"on 2027-01-05.* from 2025-12-01 to 2026-12-31"):
        feed.lines(city, tmp_path, date="2027-01-05")


START = datetime.date(2026, 1, 1)
DATES = st.integers(0, 30).map(lambda days: START + datetime.timedelta(days))


@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.text("01", min_size=7, max_size=7), DATES, DATES), max_size=3),
    st.dictionaries(st.tuples(st.integers(0, 3), DATES), st.sampled_from([1, 2]), max_size=12),
)
def test_trips_by_date_equal_a_count_day_by_day(tmp_path_factory, weekly, exceptions):
    feed, truth = Feed().trip("a"), Counter()
    for service, (days, first, last) in enumerate(weekly):
        feed.service(service, days, f"{first:%Y%m%d}", f"{last:%Y%m%d}")
    for (service, date), kind in exceptions.items():
        feed.add("calendar_dates", service, f"{date:%Y%m%d}", kind)
    for date in pd.date_range(START, periods=31).date:
        for service in range(4):
            days, first, last = weekly[service] if service < len(weekly) else ("0" * 7, date, date)
            usual = days[date.weekday()] == "1" and first <= date <= last
            if exceptions.get((service, date), 2 - usual) == 1:
                truth[date.toordinal()] += 2**service
    path = zipped(tmp_path_factory.mktemp("feed"), feed.texts())
    with unpacked(path) as files:
        calendar = Calendar(path, files)
    trips = pd.Series({str(service): 2**service for service in range(4)})
    assert pd.concat([calendar.trips_by_day(trips, day) for day in range(7)]).to_dict() == truth


def test_frequencies_and_times_past_midnight(city, tmp_path):
    feed = Feed().trip("often").add("frequencies", "often", "06:00:00", "06:30:00", 600)
    feed.add("frequencies", "often", "23:50:00", "24:20:00", 900)
    feed.trip("late", dict(zip(EASTWARD, ("25:10:00", "", "25:14:00"), strict=True)))
    feed.trip("wraps", dict(zip(EASTWARD, ("23:59:00", "00:01:00", "00:02:00"), strict=True)))
    feed.trip("untimed", dict(zip(EASTWARD, ("", "09:00:00", "09:01:00"), strict=True)))
    feed.tables["calendar"].clear()
    lines = feed.add("calendar_dates", "all", 20260303, 1).lines(city, tmp_path)
    assert lines.trips.drop(columns="pattern").to_numpy().tolist() == [
        ["often@06:00:00", 21_600, 300],
        ["often@06:10:00", 22_200, 300],
        ["often@06:20:00", 22_800, 300],
        ["often@23:50:00", 85_800, 300],
        ["wraps", 86_340, 180],
        ["often@24:05:00", 86_700, 300],
        ["late", 90_600, 240],
    ]
    assert lines.source["feed_trips"] == 8
    assert "or of times at their ends: 1." in lines.notes[0]


def backwards(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1], "", ""])


def each(texts, change):
    return {name: change(text) for name, text in texts.items()}


EMPTY = {"calendar_dates.txt": "service_id,date,exception_type\n", "shapes.txt": ""}
SAVED = {
    "in a folder, with a byte-order mark and empty tables": lambda feed: (
        {f"gtfs/{name}": text for name, text in (feed.texts() | EMPTY).items()},
        "utf-8-sig",
    ),
    "by a spreadsheet": lambda feed: (feed.texts(delimiter=";"), "cp1252"),
    "padded and in any order": lambda feed: (
        each(feed.texts(), lambda text: backwards(text).replace(",", " , ")),
        "utf-8",
    ),
    "quoted and padded": lambda feed: (
        each(feed.texts(quoting=csv.QUOTE_ALL), lambda text: text.replace(",", ", ")),
        "utf-8",
    ),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_feed_as_people_save_it(city, tmp_path, saved):
    lines = lines_from(city, zipped(tmp_path, *SAVED[saved](Feed().trip("né", line="007"))))
    assert lines.trips.to_numpy().tolist() == [[0, "né", 8 * 3600, 300]]
    assert lines.calls["stop"].tolist() == ["Café 20/-5", "Café 150/-5", "Café 280/-5"]
    assert lines.patterns["line"].tolist() == ["007"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stop_times", "08:02:00,150", "8.02,150", r"feed.zip.stop_times.txt, line 3.*not a time"),
        ("stop_times", "150/-5", "lost", "'lost' is not in stops.txt"),
        ("stop_times", ",10", ",5", "is used twice in one trip"),
        ("stop_times", ",10", ',"10', "quotation mark"),
        ("stop_times", "stop_sequence", "rank", "has no column 'stop_sequence'"),
        ("stops", ",60.", ",6000.", "must be in degrees"),
        ("calendar", "20260131", "01/02/2026", "is not a date"),
        ("routes", ",3", ",0", "has no bus trips"),
        ("trips", "all", "other", "none on any date"),
    ],
)
def test_a_fault_is_named(city, tmp_path, file, old, new, message):
    texts = Feed().trip("a").texts()
    texts[f"{file}.txt"] = texts[f"{file}.txt"].replace(old, new)
    with pytest.raises(InputError, match=message):
        lines_from(city, zipped(tmp_path, texts))


def test_what_is_no_feed_is_refused(city, tmp_path, monkeypatch):
    monkeypatch.setattr(feed_files, "_LARGE_MB", 0.1)
    texts = Feed().trip("a").texts()
    for files, message in (
        ({"stops.txt": "", "bus.zip": ""}, "lacks routes.txt, trips.txt, stop_times.txt.*bus.zip"),
        ({f"{d}/{n}": text for d in "ab" for n, text in texts.items()}, "several feeds"),
        (texts | {"shapes.txt": "0" * 1_000_000}, "over 200 times its size"),
    ):
        with pytest.raises(InputError, match=message):
            lines_from(city, zipped(tmp_path, files))
    path = zipped(tmp_path, texts)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be unpacked"):
        lines_from(city, path)


def test_a_city_keeps_its_lines_until_the_feed_or_the_date_changes(city, tmp_path):
    path = zipped(tmp_path, Feed().trip("a").texts())
    asked = TransitSettings(gtfs=path)
    with_lines(city, asked).save(tmp_path / "city")
    saved = City.load(tmp_path / "city")
    assert with_lines(saved, asked) is saved
    assert with_lines(saved, TransitSettings()) is saved
    zipped(tmp_path, Feed().trip("b").texts())
    assert with_lines(saved, asked).lines.trips["trip"].tolist() == ["b"]
    path.unlink()
    assert with_lines(saved, asked) is saved
    with pytest.raises(InputError, match="there is no file"):
        with_lines(saved, TransitSettings(gtfs=path, date="2026-01-20"))
    with pytest.raises(InputError, match="there is no file"):
        with_lines(saved, asked, "We")


def test_monacos_trips_equal_a_plain_count(sample_data):
    path = sample_data / "monaco" / "gtfs.zip"
    lines = lines_from(build_city(sample_data / "monaco" / "monaco.osm.pbf"), path)
    date = datetime.date.fromisoformat(lines.source["date"])

    def rows(name):
        with zipfile.ZipFile(path) as archive:
            return list(
                csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode("utf-8-sig")))
            )

    day = f"{date:%Y%m%d}"
    runs = {
        row["service_id"]: row[DAYS[1]] == "1" and row["start_date"] <= day <= row["end_date"]
        for row in rows("calendar")
    }
    odd = [row for row in rows("calendar_dates") if row["date"] == day]
    runs |= {row["service_id"]: row["exception_type"] == "1" for row in odd}
    trips = [row for row in rows("trips") if runs.get(row["service_id"])]
    (boat,) = (row["route_id"] for row in rows("routes") if row["route_short_name"] == "BB")
    assert (date.weekday(), lines.source["feed_trips"]) == (1, len(trips))
    assert set(lines.trips["trip"]) == {row["trip_id"] for row in trips if row["route_id"] != boat}
    assert lines.unmatched.query("kind == 'line'")["line"].tolist() == ["BB"]
