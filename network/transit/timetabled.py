"""Lines from one day of a GTFS feed."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..arrays import DAY_S, Floats
from ..geometry import Flags, Ints
from .courses import Course, CourseLayer, Laid
from .feed import BUS, FeedDay
from .feed_days import DAY_NAMES
from .graph import BusGraph
from .patterns import Collector
from .tables import Lines

NO_TIMES = "Trips of the feed left out for want of two stops, or of times at their ends"
NOT_LAID = "Bus trips that reach the map, and could not be laid on its streets"
BACKWARDS = "Trips of the feed whose times run backwards, and were put in order"
EMPTY = "Trips on the map that take no riders, and run all the same"


def timetabled_lines(graph: BusGraph, day: FeedDay, source: dict[str, Any]) -> Lines:
    """The day's bus trips that reach the map."""
    found, layer, faults = Collector(graph), CourseLayer(graph, day.shapes), Counter[str]()
    trips, times = day.trips, day.stop_times
    starts = np.searchsorted(times["trip"], np.arange(len(trips) + 1))
    is_bus, reaches = (trips["mode"] == BUS).to_numpy(), _reaches(graph, day)
    whole = _is_whole(times, starts)
    faults[NO_TIMES] = int(trips["runs"][is_bus & ~whole].sum())
    laid_lines, guessed, on_map = set(), 0, 0
    for rows, stop_rows in _alike(day, np.flatnonzero(is_bus & reaches & whole), starts):
        first = trips.iloc[rows[0]]
        stops, served = (times[column].to_numpy()[stop_rows[0]] for column in ("stop", "served"))
        course = Course(day.stop_names[stops], day.stop_xy[stops], served, first["shape_id"])
        laid = layer.lay(course)
        for missed in laid.missed:
            found.miss(first["line"], *missed)
        runs = int(trips["runs"].iloc[rows].sum())
        if not laid.crossings:
            faults[NOT_LAID] += runs
        else:
            laid_lines.add(first["line"])
            on_map += runs
            guessed += runs * (not laid.by_shape)
            faults[EMPTY] += runs * (not served.any())
            towards = first["trip_headsign"] or course.names[-1]
            numbers = [found.add(first["line"], towards, one.pattern) for one in laid.crossings]
            faults[BACKWARDS] += _run(found, day, laid, numbers, rows, stop_rows)
    for line in sorted(set(trips["line"][is_bus & reaches]) - laid_lines):
        found.miss(line, "line", line, "It reaches the map, but follows none of its streets.")

    others = trips[~is_bus & reaches].drop_duplicates(["mode", "line"])
    notes = [*day.notes, *(f"{what}: {count:,}." for what, count in faults.items() if count)]
    if not on_map:
        notes.append(f"No bus of {source['file']} runs on the map. Check that it is this city's.")
    source = source | {"date": day.date.isoformat(), "feed_trips": day.bus_trips}
    left_out = dict(sorted(Counter(others["mode"]).items()))
    return found.lines(source, left_out, notes, _assumptions(day, source, on_map, guessed))


def _reaches(graph: BusGraph, day: FeedDay) -> Flags:
    """Which trips have a stop on the map, or a shape that crosses it."""
    times = day.stop_times
    stopping = times["trip"].to_numpy()[graph.covers(day.stop_xy)[times["stop"]]]
    crossing = [
        name
        for name, xy in day.shapes.items()
        if len(xy) > 1 and graph.area.intersects(shapely.linestrings(xy))
    ]
    stops_here = np.bincount(stopping, minlength=len(day.trips)) > 0
    return stops_here | day.trips["shape_id"].isin(crossing).to_numpy()


def _is_whole(times: pd.DataFrame, starts: Ints) -> Flags:
    timed = np.append(times["depart_s"].notna(), False)
    return (np.diff(starts) > 1) & timed[starts[:-1]] & timed[starts[1:] - 1]


def _alike(day: FeedDay, chosen: Ints, starts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Groups of trips that differ only in their times, and each trip's rows of `stop_times`."""
    calls = 2 * day.stop_times["stop"].to_numpy(np.int64) + day.stop_times["served"].to_numpy()
    labels = day.trips[["line", "trip_headsign", "shape_id"]].to_numpy(object)
    groups: dict[tuple, list[int]] = {}
    for row in chosen.tolist():
        key = (*labels[row], calls[starts[row] : starts[row + 1]].tobytes())
        groups.setdefault(key, []).append(row)
    ids = day.trips["trip_id"].to_numpy(object)
    for _, rows in sorted(groups.items(), key=lambda group: (group[0][:2], min(ids[group[1]]))):
        count = starts[rows[0] + 1] - starts[rows[0]]
        yield np.array(rows), starts[rows][:, None] + np.arange(count)


def _run(
    found: Collector, day: FeedDay, laid: Laid, numbers: list[int], rows: Ints, stop_rows: Ints
) -> int:
    """Add some trips to the patterns of their course, and count those with disordered times."""
    given_s = np.stack(
        [day.stop_times[c].to_numpy()[stop_rows] for c in ("arrive_s", "depart_s")], 2
    )
    along_m, backwards = np.repeat(laid.along_m, 2), 0
    for trip, own_s in zip(day.trips["trip_id"].iloc[rows], given_s, strict=True):
        times_s, disordered = _filled_s(own_s.ravel(), along_m)
        backwards += disordered
        names, later_s = [trip], np.zeros(1)
        if trip in day.starts_s:
            names = [f"{trip}@{_clock(int(start_s))}" for start_s in day.starts_s[trip]]
            later_s = day.starts_s[trip] - times_s[1]
        for number, (pattern, stops, start_m) in zip(numbers, laid.crossings, strict=True):
            depart_s = np.interp(start_m, along_m, times_s) if pattern.enters else times_s[1]
            timetabled_s = np.nan
            if len(stops):
                depart_s = min(depart_s, times_s[2 * stops[0] + (not pattern.enters)])
            if len(stops) > 1:
                timetabled_s = times_s[2 * stops[-1]] - times_s[2 * stops[0] + 1]
            found.run(number, names, depart_s + later_s, np.full(len(names), timetabled_s))
    return backwards


def _filled_s(times_s: Floats, along_m: Floats) -> tuple[Floats, bool]:
    """A trip's times with blanks filled in by distance, and whether they had to be put in order."""
    known = ~np.isnan(times_s)
    given_s = times_s[known]
    # Some feeds start again from 00:00 in the middle of a trip.
    given_s += DAY_S * np.cumsum(np.diff(given_s, prepend=given_s[0]) < -DAY_S / 2)
    ordered_s = np.maximum.accumulate(given_s)
    filled_s = np.interp(along_m, along_m[known], ordered_s)
    filled_s[known] = ordered_s
    return np.minimum.accumulate(filled_s[::-1])[::-1], bool((ordered_s != given_s).any())


def _clock(time_s: int) -> str:
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def _assumptions(day: FeedDay, source: dict[str, Any], on_map: int, guessed: int) -> dict[str, str]:
    weekday = DAY_NAMES[day.date.weekday()]
    why = "as the scenario says" if source["asked_date"] else f"an ordinary {weekday} in it"
    said = {
        "Bus lines": f"From the GTFS feed {source['file']}, for {weekday} {day.date}, {why}. Of "
        f"its {day.bus_trips:,} bus trips on that day, {on_map:,} run on the map."
    }
    if guessed:
        said["Bus routes"] = (
            f"{guessed:,} trips have no usable shape in the feed. They are assumed to take the "
            "shortest way from stop to stop, preferring main roads and the map's own bus routes."
        )
    return said
