"""The data of the map with a time slider: parking, queues, buses and a sample of moving cars."""

from typing import Any

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...aggregate import style
from ...network import City
from ...network.arrays import DAY_S, Use
from ...network.drawing import NO_VALUE
from .. import measures
from .background import drawn_links
from .bus_map import BUS, LANE, bus_layers
from .drives import count_points, drives
from .maps import as_lines_and_points, ramp, shapes
from .tariffs import tariff_in_words
from .words import SOURCES

MAX_TRACKED = 5000
MAX_TRACK_POINTS = 400_000
TERMS = ("Street", "Kind", "Spaces", "Price", "Longest stay", "Source", "Id")

_OCCUPANCY = {"under 30%": 0.0, "30–60%": 0.3, "60–85%": 0.6, "85–99%": 0.85, "full": 0.995}
_QUEUES = {"10–30%": (0.1, "#E9A6CC"), "over 30%": (0.3, "#8C2D04")}
_QUEUED_CAR_M = 7.0
_SHORTEST_BLOCK_M = 40.0
"""One car at a red light fills a shorter link, which is not congestion."""


def day_map(model: ParkingModel) -> tuple[dict[str, Any], str]:
    """What `Page.day_map` draws for the model's last day, and its caption."""
    city, day = model.city, measures.last_day(model)
    cars = measures.cars_by_facility(day.occupancy, city)
    times_s = [int(time_s) for time_s in cars.columns] or [0]
    drivers = day.trips["driver"][day.trips["outcome"] != "other_mode"].unique()
    tracks, count = _sample_tracks(model, drivers)
    colours = ramp(f"{style.SEQUENTIAL}_r", len(_OCCUPANCY), 0.04)
    area = measures.whole_area(day.traffic)
    data = {
        "start_s": times_s[0],
        "end_s": DAY_S,
        "first_s": int(area["searching"].rolling(6, 1, center=True).mean().idxmax()),
        "times_s": times_s,
        "parking": _parking(city, cars) | {"colours": colours},
        "links": _links(city),
        "queues": _queues(city, day.link_speeds),
        "cars": drives(tracks, city) | {"colours": [style.INK, style.RED]},
        "totals": _totals(day.traffic),
        "legends": [
            ["Spaces taken", [*zip(_OCCUPANCY, colours, strict=True), ("closed now", NO_VALUE)]],
            ["Street filled by queues", [(name, look[1]) for name, look in _QUEUES.items()]],
            ["Cars", [("driving", style.INK), ("searching", style.RED)]],
        ],
    }
    caption = (
        "The last simulated day. Lines are curbs and squares are lots and garages, sized by their "
        "spaces. Click one for its terms and its day. Queues are means over the hour. The cars are "
        f"those of {count:,} of the day's {len(drivers):,} drivers, chosen at random."
    )
    if day.has_buses:
        data["buses"], about_buses = bus_layers(day)
        data["legends"].append(["Buses", [("bus", BUS), ("bus lane or bus street", LANE)]])
        caption += about_buses
    if model.controller:
        caption += " Prices on the map are the posted ones, before the pricing scheme."
    return data, caption


def _sample_tracks(model: ParkingModel, drivers: np.ndarray) -> tuple[pd.DataFrame, int]:
    """Those of as many random drivers as the page has room for, and the number of those drivers."""
    count = min(len(drivers), MAX_TRACKED, int(MAX_TRACK_POINTS / _points_per_driver(model)))
    sample = np.random.default_rng(0).choice(drivers, count, replace=False)
    tracks = measures.last_day(model).tracks(np.sort(sample))
    if (points := count_points(tracks, model.city)) > MAX_TRACK_POINTS:
        sample = sample[: count * MAX_TRACK_POINTS // points]
        tracks = tracks[tracks["driver"].isin(sample)]
    return tracks, len(sample)


def _points_per_driver(model: ParkingModel) -> float:
    """A first guess, which spares tracking drivers who will not be shown."""
    traversals = model.link_traversals / model.day
    return max(2.5 * traversals / max(measures.last_day(model).trips["driver"].nunique(), 1), 1.0)


def _parking(city: City, cars: pd.DataFrame) -> dict[str, Any]:
    table = as_lines_and_points(city.facilities.query("capacity > 0"))
    order = table.index.to_numpy()
    closed = (city.timetable.use[order] == Use.CLOSED) @ (1 << np.arange(24))
    return {
        "shapes": shapes(table),
        "capacity": table["capacity"].tolist(),
        "occupied": cars.to_numpy()[order].tolist(),
        "closed": closed.tolist(),
        "closed_colour": NO_VALUE,
        "breaks": list(_OCCUPANCY.values()),
        "fields": TERMS,
        "details": [terms_of(facility, city.currency) for facility in table.itertuples()],
    }


def terms_of(facility: Any, currency: str) -> list[str]:
    """The `TERMS` of a row of a city's facilities, in words."""
    price = tariff_in_words(facility, currency)
    limited = facility.max_stay_min > 0
    stay = f"{facility.max_stay_min:g} min {facility.max_stay_hours}" if limited else "no limit"
    kind = ", ".join([facility.kind, facility.access, facility.use]).removesuffix(", parking")
    return [
        facility.street or "unnamed",
        f"{kind}; {facility.exceptions}" if facility.exceptions else kind,
        f"{facility.capacity:,}",
        price + (" (assumed)" if facility.fee_source == "assumed" else ""),
        stay.strip(),
        SOURCES.get(facility.source) or str(facility.source),
        facility.facility,
    ]


def _links(city: City) -> dict[str, Any]:
    """What a click shows of each street of the background."""
    drawn, streets = drawn_links(city), city.streets
    names = streets.name[drawn].tolist()
    limits = [f"{3.6 * speed:.0f} km/h" for speed in streets.speed_mps[drawn]]
    return {
        "fields": ["Street", "Speed limit", "Spaces"],
        "details": [
            [n or "unnamed", kmh, "none here"] for n, kmh in zip(names, limits, strict=True)
        ],
    }


def _queues(city: City, link_speeds: pd.DataFrame) -> dict[str, Any]:
    """For each hour, the streets whose delayed cars fill a good part of the worse direction."""
    streets, drawn = city.streets, drawn_links(city)
    room_m = np.maximum(streets.length_m, _SHORTEST_BLOCK_M) * streets.lanes
    filled = measures.link_delay_s(link_speeds, city) / 3600 * _QUEUED_CAR_M / room_m
    back = np.where(streets.opposite[drawn] < 0, drawn, streets.opposite[drawn])
    worse = np.maximum(filled[:, drawn], filled[:, back])
    levels = np.digitize(worse, [least for least, _ in _QUEUES.values()]) - 1
    return {
        "by_hour": [np.c_[np.flatnonzero(hour >= 0), hour[hour >= 0]].tolist() for hour in levels],
        "colours": [colour for _, colour in _QUEUES.values()],
    }


def _totals(traffic: pd.DataFrame) -> dict[str, Any]:
    area = measures.whole_area(traffic).assign(taken=measures.curb_occupancy(traffic))
    lines = [
        (f"Curb {row.taken:.0%} taken · " if np.isfinite(row.taken) else "")
        + f"{row.garage:,.0f} cars off the street · {row.accumulation:,.0f} on the road, "
        + f"{row.searching:,.0f} of them searching"
        for row in area.itertuples()
    ]
    return {"times_s": area.index.astype(int).tolist(), "lines": lines}
