"""Small GTFS feeds on the maps of `osmfiles`, and checks that hold for any lines."""

import csv
import io
import zipfile

import numpy as np
import shapely
from osmfiles import EAST_M, NORTH_M, lonlat

from curbwise.network.transit.lines import with_lines
from curbwise.network.transit.settings import TransitSettings

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
HEADERS = {
    "stops": "stop_id stop_name stop_lon stop_lat",
    "routes": "route_id route_short_name route_type",
    "trips": "route_id service_id trip_id shape_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
    "calendar": f"service_id {' '.join(DAYS)} start_date end_date",
    "calendar_dates": "service_id date exception_type",
    "frequencies": "trip_id start_time end_time headway_secs",
    "shapes": "shape_id shape_pt_lon shape_pt_lat shape_pt_sequence",
}
EASTWARD = {(20, -5): "8:00:00", (150, -5): "08:02:00", (280, -5): "08:05:00"}
"""Stops on the right of the street along y = 0."""


class Feed:
    """A stop is named by where it is. The service `all` runs daily in January 2026."""

    def __init__(self, to_degrees=lonlat):
        self.tables = {name: [] for name in HEADERS}
        self.to_degrees = to_degrees
        self.service("all", "1111111", 20260101, 20260131)

    def add(self, table, *row):
        if row not in self.tables[table]:
            self.tables[table].append(row)
        return self

    def service(self, name, days, start, end):
        return self.add("calendar", name, *days, start, end)

    def trip(self, name, stops=EASTWARD, *, line="1", kind=3, service="all", shape=()):
        self.add("routes", line, line, kind).add(
            "trips", line, service, name, name if shape else ""
        )
        for rank, ((x, y), time) in enumerate(stops.items() if isinstance(stops, dict) else stops):
            self.add("stops", f"{x}/{y}", f"Café {x}/{y}", *self.to_degrees(x, y))
            self.add("stop_times", name, time, time, f"{x}/{y}", 5 * rank + 5)
        for rank, xy in enumerate(shape):
            self.add("shapes", name, *self.to_degrees(*xy), rank)
        return self

    def texts(self, **dialect):
        texts = {}
        for name, rows in self.tables.items():
            if rows:
                csv.writer(text := io.StringIO(), **dialect).writerows(
                    [HEADERS[name].split(), *rows]
                )
                texts[f"{name}.txt"] = text.getvalue()
        return texts

    def lines(self, city, folder, weekday="Tu", **settings):
        return lines_from(city, zipped(folder, self.texts()), weekday, **settings)


def zipped(folder, texts, encoding="utf-8"):
    with zipfile.ZipFile(folder / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text.encode(encoding))
    return folder / "feed.zip"


def lines_from(city, path, weekday="Tu", **settings):
    city = with_lines(city, TransitSettings(gtfs=path, **settings), weekday)
    assert_sound(city)
    return city.lines


def _at(city, lines, link, offset_m):
    shapes = np.append(city.roads.geometry.to_numpy(), lines.busways.geometry.to_numpy())
    length_m = np.append(city.streets.length_m, lines.busways["length_m"])
    share = offset_m.to_numpy() / length_m[link]
    assert ((share >= 0) & (share <= 1)).all()
    points = shapely.line_interpolate_point(shapes[link], share, normalized=True)
    return shapely.get_coordinates(points)


def corners(city, lines, pattern=0, origin=(EAST_M, NORTH_M)):
    """Where a pattern starts, turns and ends, in the metres that the map was drawn in."""
    steps = lines.steps[lines.steps["pattern"] == pattern]
    starts, ends = (_at(city, lines, steps["link"], steps[end]) for end in ("from_m", "to_m"))
    xy = np.round(np.vstack([starts[:1], ends]) - origin)
    heading = np.sign(np.diff(xy, axis=0))
    turns = np.concatenate([[True], np.diff(heading, axis=0).any(axis=1), [True]])
    return [tuple(map(int, point)) for point in xy[turns]]


def assert_sound(city):
    """All that the docstrings of `Lines` promise."""
    lines = city.lines
    steps, calls, patterns = lines.steps, lines.calls, lines.patterns
    starts, ends = (_at(city, lines, steps["link"], steps[end]) for end in ("from_m", "to_m"))
    goes_on = np.diff(steps["pattern"]) == 0
    assert np.allclose(ends[:-1][goes_on], starts[1:][goes_on], rtol=0, atol=0.02)
    assert (steps["to_m"] > steps["from_m"]).all()
    assert steps["pattern"].unique().tolist() == list(range(len(patterns)))
    links = steps["link"][steps["link"] < len(city.roads)]
    assert not (city.streets.outside | (city.roads["copy_of"] >= 0).to_numpy())[links].any()

    on = steps.iloc[calls["step"]].reset_index(drop=True)
    assert (on["pattern"] == calls["pattern"]).all()
    assert calls["offset_m"].between(on["from_m"], on["to_m"]).all()
    order = list(zip(calls["step"], calls["offset_m"], strict=True))
    assert order == sorted(order)
    for pattern, row in patterns.iterrows():
        own, way = calls[calls["pattern"] == pattern], steps[steps["pattern"] == pattern]
        for is_open, end, column in ((row["enters"], 0, "from_m"), (row["leaves"], -1, "to_m")):
            if not is_open:
                assert own["step"].iloc[end] == way.index[end]
                assert own["offset_m"].iloc[end] == way[column].iloc[end]
    times = list(zip(lines.trips["pattern"], lines.trips["depart_s"], strict=True))
    assert times == sorted(times)
    assert lines.usual_trips.equals(lines.trips[["pattern", "depart_s"]])
