"""The data of the map with a time slider: parking, queues, buses and a sample of moving cars."""

from typing import Any

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...aggregate import style
from ...network import City
from ...network.arrays import DAY_S, Use
from .. import measures
from .bus_map import BUS, LANE, bus_layers
from .drives import drives
from .maps import ramp, shapes
from .tariffs import tariff_in_words
from .words import SOURCES

MAX_TRACKED = 5000
MAX_TRACK_POINTS = 400_000

_OCCUPANCY = {"under 30%": 0.0, "30–60%": 0.3, "60–85%": 0.6, "85–99%": 0.85, "full": 0.995}
_QUEUES = {"10–30%": (0.1, "#E9A6CC"), "over 30%": (0.3, "#B5286F")}
_QUEUED_CAR_M = 7.0
_SHORTEST_BLOCK_M = 40.0
"""One car at a red light fills a shorter link, which is not congestion."""
_CLOSED = "#B9BEC5"


def day_map(model: ParkingModel) -> tuple[dict[str, Any], str]:
    """What `Page.day_map` draws for the model's last day, and its caption."""
    city, day = model.city, measures.last_day(model)
    cars = measures.cars_by_facility(day.occupancy, city)
    times_s = [int(time_s) for time_s in cars.columns] or [0]
    drivers = day.trips["driver"][day.trips["outcome"] != "other_mode"].unique()
    count = min(len(drivers), MAX_TRACKED, int(MAX_TRACK_POINTS / _points_per_driver(model)))
    sample = np.sort(np.random.default_rng(0).choice(drivers, count, replace=False))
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
        "cars": drives(day.tracks(sample), city) | {"colours": [style.INK, style.RED]},
        "totals": _totals(day.traffic),
        "legends": [
            ["Spaces taken", [*zip(_OCCUPANCY, colours, strict=True), ("no parking now", _CLOSED)]],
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


def _points_per_driver(model: ParkingModel) -> float:
    traversals = model.link_traversals / model.day
    return max(2.5 * traversals / max(measures.last_day(model).trips["driver"].nunique(), 1), 1.0)


def _parking(city: City, cars: pd.DataFrame) -> dict[str, Any]:
    table = city.facilities.to_crs(city.crs)
    is_line = table.geom_type.isin(["LineString", "MultiLineString"]) & (table["kind"] == "curb")
    table = table.set_geometry(table.geometry.where(is_line, table.representative_point()))
    drawn = ((table["capacity"] > 0) & table.geometry.notna() & ~table.is_empty).to_numpy()
    # Squares come last, and the smaller after the larger, so that none is hidden.
    order = np.lexsort((-table["capacity"], ~is_line))
    order = order[drawn[order]]
    table = table.iloc[order]
    closed = (city.timetable.use[order] == Use.CLOSED) @ (1 << np.arange(24))
    return {
        "shapes": shapes(table),
        "capacity": table["capacity"].tolist(),
        "occupied": cars.to_numpy()[order].tolist(),
        "closed": closed.tolist(),
        "closed_colour": _CLOSED,
        "breaks": list(_OCCUPANCY.values()),
        "fields": ["Street", "Kind", "Spaces", "Price", "Longest stay", "Source", "Id"],
        "details": [_describe(facility, city.currency) for facility in table.itertuples()],
    }


def _describe(facility: Any, currency: str) -> list[str]:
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


def _drawn_links(city: City) -> np.ndarray:
    """One link for each street: the first of its two directions."""
    streets = city.streets
    first = (streets.opposite < 0) | (streets.opposite > np.arange(len(streets.opposite)))
    return np.flatnonzero(first & ~streets.outside)


def _links(city: City) -> dict[str, Any]:
    drawn, streets = _drawn_links(city), city.streets
    names = streets.name[drawn].tolist()
    limits = [f"{3.6 * speed:.0f} km/h" for speed in streets.speed_mps[drawn]]
    return {
        "shapes": shapes(city.roads.iloc[drawn]),
        "names": names,
        "fields": ["Street", "Speed limit", "Spaces"],
        "details": [
            [n or "unnamed", kmh, "none here"] for n, kmh in zip(names, limits, strict=True)
        ],
    }


def _queues(city: City, link_speeds: pd.DataFrame) -> dict[str, Any]:
    """For each hour, the streets whose delayed cars fill a good part of the worse direction."""
    streets, drawn = city.streets, _drawn_links(city)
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
