"""What a map says about buses: their lanes, their own streets, their stops and their routes."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..transit.tables import BusMap, filled
from . import bustags, routes
from .extract import Extract, Way
from .streetmap import StreetMap

Row = dict[str, Any]
Step = tuple[int, int]
"""From one row of the extract's nodes to the next."""


def read_bus_map(streets: StreetMap, weekday: str) -> BusMap:
    """Nothing here changes the streets that cars drive."""
    extract, blank = streets.extract, BusMap()
    reaching = routes.reaching(extract)
    by_day = routes.day_routes(reaching)
    on_routes = {
        ref
        for route in filter(routes.is_bus, reaching)
        for kind, ref, role in route.members
        if kind == "w" and not role.startswith(("platform", "stop"))
    }
    rows = {
        "lanes": _lanes(streets, weekday),
        "ways": _ways(streets, on_routes),
        "bays": _bays(extract, streets.frontage.left_hand),
        "stops": _stops(extract),
        "routes": routes.route_rows(streets, by_day),
        "route_stops": routes.stop_rows(extract, by_day),
    }
    tables: dict[str, Any] = {
        name: filled(getattr(blank, name), found, extract.crs) for name, found in rows.items()
    }
    return BusMap(
        **tables, night_lines=routes.night_lines(reaching), other_modes=routes.other_modes(reaching)
    )


def _lanes(streets: StreetMap, weekday: str) -> list[Row]:
    """A link has a bus lane in the hours in which over half its length has one."""
    layout, frontage = streets.layout, streets.frontage
    tagged = [
        bustags.bus_lane_hours(way.tags, road.open, frontage.left_hand, weekday)
        for way, road in zip(layout.ways, layout.roads, strict=True)
    ]
    hours, bits = np.zeros(len(frontage.roads), dtype=int), 1 << np.arange(24)
    for block, along in zip(layout.blocks, streets.along, strict=True):
        if along < 0 or not any(any(tagged[piece.way]) for piece in block.pieces):
            continue
        for back, link in enumerate((along, frontage.streets.opposite[along])):
            lane_m = sum(
                (piece.end_m - piece.start_m)
                * (tagged[piece.way][piece.against != back] & bits > 0)
                for piece in block.pieces
            )
            if link >= 0:
                hours[link] = bits[lane_m > block.length_m / 2].sum()
    copy_of = frontage.roads["copy_of"].to_numpy()
    hours = np.where(copy_of >= 0, hours[copy_of], hours)
    return [{"link": link, "hours": hours[link], "taken_hours": 0} for link in hours.nonzero()[0]]


def _car_steps(streets: StreetMap) -> set[Step]:
    steps: set[Step] = set()
    for block, along in zip(streets.layout.blocks, streets.along, strict=True):
        if along >= 0:
            steps.update(pairwise(block.nodes))
            if streets.frontage.streets.opposite[along] >= 0:
                steps.update(pairwise(block.nodes[::-1]))
    return steps


def _steps_on_map(extract: Extract, ways: list[Way]) -> list[list[Step]]:
    way, first, second = extract.segments(ways)
    kept = extract.on_map(first, second)
    steps: list[list[Step]] = [[] for _ in ways]
    for index, one, two in np.column_stack([way, first, second])[kept].tolist():
        steps[index].append((one, two))
    return steps


def _ways(streets: StreetMap, on_routes: set[int]) -> list[Row]:
    """Every step that a bus could drive and a car cannot, joined up from junction to junction."""
    extract, taken = streets.extract, _car_steps(streets)
    ways = [way for way in extract.ways if way.id in on_routes or bustags.could_take_bus(way.tags)]
    steps = _steps_on_map(extract, ways)
    pairs = {frozenset(step) for step in taken.union(*steps)}
    degree = Counter(node for pair in pairs for node in pair)
    ends = {node for node, count in degree.items() if count != 2} | set(streets.layout.meeting)
    rows = []
    for way, along in zip(ways, steps, strict=True):
        against = [(two, one) for one, two in reversed(along)]
        for back, is_open in enumerate(bustags.bus_flows(way.tags)):
            own = [step for step in (against if back else along) if is_open and step not in taken]
            taken.update(own)
            rows += [
                {
                    "name": way.tags.get("name", ""),
                    "speed_mps": bustags.bus_speed_mps(way.tags, bool(back)),
                    "for_buses": way.id in on_routes or bustags.is_for_buses(way.tags),
                    "off_street": way.tags["highway"] == "service",
                    "geometry": shapely.LineString(extract.xy[nodes]),
                }
                for nodes in _runs(own, ends)
            ]
    return rows


def _runs(steps: list[Step], ends: set[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for one, two in steps:
        if runs and runs[-1][-1] == one and one not in ends:
            runs[-1].append(two)
        else:
            runs.append([one, two])
    return runs


def _bays(extract: Extract, left_hand: bool) -> list[Row]:
    ways = [way for way in extract.ways if "bus_bay" in way.tags]
    rows = []
    for way, steps in zip(ways, _steps_on_map(extract, ways), strict=True):
        along, against = bustags.bay_directions(way.tags, left_hand)
        for nodes in _runs(steps, set()):
            line = shapely.LineString(extract.xy[nodes])
            rows += [{"geometry": line}] * along + [{"geometry": line.reverse()}] * against
    return rows


def _stops(extract: Extract) -> list[Row]:
    rows = []
    for row, tags in zip(
        extract.rows(list(extract.stop_tags)), extract.stop_tags.values(), strict=True
    ):
        platform = tags.get("public_transport") == "platform" and tags.get("bus") == "yes"
        in_use = tags.get("disused") != "yes" and extract.inside[row]
        if in_use and (platform or tags.get("highway") == "bus_stop"):
            x_m, y_m = extract.xy[row]
            name, bay = tags.get("name") or tags.get("ref", ""), tags.get("bus_bay", "no") != "no"
            rows.append({"name": name, "x_m": x_m, "y_m": y_m, "bay": bay})
    return rows
