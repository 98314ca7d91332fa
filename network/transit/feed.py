"""One service day of a GTFS feed, as tables in the city's metres."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from ..arrays import Floats
from ..errors import InputError
from ..geometry import LONLAT
from ..io.tables import check_rows
from .feed_days import DAY_NAMES, Calendar
from .feed_files import unpacked
from .feed_tables import read, rows_of, times_s, unique_by

MAX_RUNS = 2_000_000
"""Of all the rows of `frequencies.txt` together."""
BUS = "bus"
_MODES = (
    (BUS, (3, 11, *range(200, 300), *range(700, 801))),
    ("tram", (0, 5, *range(900, 1000))),
    ("metro", (1, *range(400, 405), *range(500, 700))),
    ("rail", (2, *range(100, 200), *range(300, 400))),
    ("ferry", (4, *range(1000, 1100), *range(1200, 1300))),
    ("cable car", (6, *range(1300, 1400))),
    ("funicular", (7, *range(1400, 1500))),
    ("monorail", (12, 405)),
    ("taxi", range(1500, 1600)),
)
_MODE_OF = {route_type: mode for mode, route_types in _MODES for route_type in route_types}


@dataclass(frozen=True)
class FeedDay:
    """The trips of every mode on one date."""

    date: datetime.date
    trips: pd.DataFrame
    """`trip_id`, `line`, `mode`, `trip_headsign`, `shape_id`, and the number of `runs`."""
    starts_s: dict[str, Floats]
    """When each run of a trip with a frequency leaves."""
    stop_times: pd.DataFrame
    """By `trip` and in order, with `stop`, `arrive_s`, `depart_s` and whether it is `served`.
    `trip` and `stop` are rows of the other tables."""
    stop_names: np.ndarray
    stop_xy: Floats
    shapes: dict[str, Floats]
    notes: list[str]

    @property
    def bus_trips(self) -> int:
        return int(self.trips["runs"][self.trips["mode"] == BUS].sum())


def read_day(feed: Path, date: datetime.date | None, weekday: str, crs: Any) -> FeedDay:
    """Read a given date, or an ordinary one of a weekday such as `Tu`."""
    to_metres = pyproj.Transformer.from_crs(LONLAT, crs, always_xy=True)
    with unpacked(feed) as files:
        calendar, starts_s = Calendar(feed, files), _starts_s(files)
        trips, notes = _trips(files, starts_s), []
        if undated := int((~trips["service_id"].isin(calendar.known)).sum()):
            notes.append(
                f"Trips of the feed whose service has no dates in its calendar: {undated:,}."
            )
        date = _date(calendar, trips[trips["mode"] == BUS], date, weekday)
        trips = trips[trips["service_id"].isin(calendar.services(date))].reset_index(drop=True)
        stops = read(files["stops"], ("stop_id", "stop_lat", "stop_lon"), ("stop_name",))
        stops = unique_by(stops, "stop_id")
        stop_times = _stop_times(files, trips, stops, notes)
        used = np.bincount(stop_times["stop"], minlength=len(stops)) > 0
        stop_xy = np.full((len(stops), 2), np.nan)
        stop_xy[used] = _metres(stops[used], "stop", to_metres)
        shapes = _shapes(files, set(trips["shape_id"]) - {""}, to_metres)
    names = np.where(stops["stop_name"] == "", stops["stop_id"], stops["stop_name"])
    return FeedDay(date, trips, starts_s, stop_times, names, stop_xy, shapes, notes)


def _date(
    calendar: Calendar, buses: pd.DataFrame, date: datetime.date | None, weekday: str
) -> datetime.date:
    if buses.empty:
        raise InputError(f"{calendar.feed} has no bus trips. Check `route_type` in routes.txt.")
    trips = buses.groupby("service_id")["runs"].sum()
    if date is None:
        return calendar.ordinary_date(trips, [name[:2] for name in DAY_NAMES].index(weekday))
    if calendar.services(date).isdisjoint(trips.index):
        raise InputError(
            f"{calendar.feed} has no bus trips on {date}. {calendar.covered(trips)} Change "
            "transit.date, or leave it out to get an ordinary day."
        )
    return date


def _trips(files: dict[str, Path], starts_s: dict[str, Floats]) -> pd.DataFrame:
    routes = read(
        files["routes"], ("route_id", "route_type"), ("route_short_name", "route_long_name")
    )
    routes = unique_by(routes, "route_id")
    check_rows(routes, routes["route_type"].isna(), "route_type", "must be a number, 3 for a bus")
    names = routes[["route_short_name", "route_long_name", "route_id"]].to_numpy(object)
    lines = np.array([next(filter(None, row), "") for row in names], dtype=object)
    modes = np.array([_MODE_OF.get(kind, "other") for kind in routes["route_type"]], dtype=object)
    trips = read(
        files["trips"], ("route_id", "service_id", "trip_id"), ("trip_headsign", "shape_id")
    )
    trips = unique_by(trips, "trip_id")
    route = rows_of(trips, "route_id", routes["route_id"], "routes.txt")
    runs = [len(starts_s[trip]) if trip in starts_s else 1 for trip in trips["trip_id"].tolist()]
    return trips.astype(object).assign(line=lines[route], mode=modes[route], runs=runs)


def _starts_s(files: dict[str, Path]) -> dict[str, Floats]:
    """Runs leave from `start_time` until before `end_time`, whatever `exact_times` says."""
    table = read(files.get("frequencies"), ("trip_id", "start_time", "end_time", "headway_secs"))
    start_s, end_s = times_s(table, "start_time"), times_s(table, "end_time")
    headway_s = table["headway_secs"].to_numpy(float)
    for wrong, column, mend in (
        (~(headway_s >= 5) | (headway_s % 1 != 0), "headway_secs", "must be 5 or more, and whole"),
        (table["start_time"] == "", "start_time", "must be a time"),
        (~(end_s >= start_s), "end_time", "must be after start_time. Write 01:00 as 25:00:00"),
    ):
        check_rows(table, pd.Series(wrong, table.index), column, mend)
    if ((end_s - start_s) / headway_s).sum() > MAX_RUNS:
        raise InputError(
            f"{files['frequencies']} makes over {MAX_RUNS:,} trips, which is the limit. Check that "
            "headway_secs is in seconds."
        )
    spans: dict[str, list[Floats]] = {}
    for trip, first_s, last_s, every_s in zip(
        table["trip_id"], start_s, end_s, headway_s, strict=True
    ):
        spans.setdefault(trip, []).append(np.arange(first_s, max(last_s, first_s + 1), every_s))
    return {trip: np.unique(np.concatenate(runs).round()) for trip, runs in spans.items()}


def _stop_times(
    files: dict[str, Path], trips: pd.DataFrame, stops: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    table = read(
        files["stop_times"],
        ("trip_id", "stop_id", "arrival_time", "departure_time", "stop_sequence"),
        ("pickup_type", "drop_off_type"),
        only=("trip_id", set(trips["trip_id"])),
    )
    if table.empty:
        raise InputError(f"{files['stop_times']} has no row for any trip of the date in trips.txt.")
    if (zoned := table["stop_id"] == "").any():
        notes.append(f"Stop times left out for having no stop, as on demand: {zoned.sum():,}.")
        table = table[~zoned]
    check_rows(table, table["stop_sequence"].isna(), "stop_sequence", "must be a number")
    arrive_s, depart_s = times_s(table, "arrival_time"), times_s(table, "departure_time")
    times = pd.DataFrame(
        {
            "trip": rows_of(table, "trip_id", trips["trip_id"], "trips.txt").astype(np.int32),
            "stop": rows_of(table, "stop_id", stops["stop_id"], "stops.txt").astype(np.int32),
            "arrive_s": np.where(np.isnan(arrive_s), depart_s, arrive_s),
            "depart_s": np.where(np.isnan(depart_s), arrive_s, depart_s),
            "served": (table["pickup_type"] != 1) | (table["drop_off_type"] != 1),
        },
        index=table.index,
    )
    order = np.lexsort((table["stop_sequence"], times["trip"]))
    times, sequence = times.iloc[order], table["stop_sequence"].to_numpy()[order]
    trip, stop = times["trip"].to_numpy(), times["stop"].to_numpy()
    again = np.append(False, (np.diff(trip) == 0) & (np.diff(sequence) == 0))[: len(trip)]
    clash = pd.Series(again & (stop != np.roll(stop, 1)), times.index)
    check_rows(table, clash, "stop_sequence", "is used twice in one trip")
    return times[~again]


def _metres(table: pd.DataFrame, prefix: str, to_metres: pyproj.Transformer) -> Floats:
    for column, most in ((f"{prefix}_lat", 90), (f"{prefix}_lon", 180)):
        mend = f"must be in degrees, from -{most} to {most}"
        check_rows(table, ~(table[column].abs() <= most), column, mend)
    lon, lat = (table[f"{prefix}_{axis}"].to_numpy(float) for axis in ("lon", "lat"))
    # The far side of the world has no place in the city's projection.
    return np.column_stack(to_metres.transform(lon, lat)).clip(-1e8, 1e8)


def _shapes(
    files: dict[str, Path], wanted: set[str], to_metres: pyproj.Transformer
) -> dict[str, Floats]:
    table = read(
        files.get("shapes") if wanted else None,
        ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"),
        only=("shape_id", wanted),
    )
    check_rows(table, table["shape_pt_sequence"].isna(), "shape_pt_sequence", "must be a number")
    codes, ids = pd.factorize(table["shape_id"])
    order = np.lexsort((table["shape_pt_sequence"].to_numpy(float), codes))
    xy = _metres(table, "shape_pt", to_metres)[order]
    return dict(zip(ids.tolist(), np.split(xy, np.cumsum(np.bincount(codes))[:-1]), strict=False))
