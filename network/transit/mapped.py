"""Lines from the map's route relations, at an assumed headway."""

import zlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..arrays import DAY_S, Floats
from ..diagnostics import first_few
from ..supply.snapping import Frontage
from ..supply.terms import parse_hours
from . import gaps
from .graph import BusGraph
from .matching import Path, match_shape
from .patterns import Collector, Pattern, trimmed
from .polylines import Polyline
from .route_stops import ONE_STOP_M, calls_along, runs_out, with_termini
from .settings import TransitSettings
from .tables import BusMap, Lines

SAME_SHARE = 0.8
"""Relations of one line are the same service if they share so much of their way."""
RUNNING_MPS = 5.0
"""Sets the time between the parts of a route that leaves the map and comes back."""


def map_source(settings: TransitSettings) -> dict[str, Any]:
    """All that the map's lines depend on, beside the city."""
    return {"kind": "map", "headway_min": settings.headway_min, "hours": settings.hours}


def has_routes(bus_map: BusMap) -> bool:
    return bool(len(bus_map.routes) or bus_map.night_lines or bus_map.other_modes)


def mapped_lines(frontage: Frontage, bus_map: BusMap, settings: TransitSettings) -> Lines:
    """The map's routes, laid on the streets."""
    if not has_routes(bus_map):
        return Lines()
    layer = _Layer(Collector(BusGraph(frontage, bus_map)), settings)
    listed = dict(list(bus_map.route_stops.groupby("relation")))
    # Of two relations for one service, the one with more stops and tags is likely the later.
    routes = bus_map.routes.assign(
        stops=bus_map.routes["relation"].map(lambda r: len(listed.get(r, ())))
    )
    routes = routes.sort_values(
        ["line", "stops", "relation"], ascending=[True, False, False], kind="stable"
    )
    for relation, parts in routes.groupby("relation", sort=False):
        layer.lay(list(parts.itertuples()), listed.get(relation, bus_map.route_stops[:0]))
    return layer.finish()


def departures_s(headway_min: float, hours: str, name: str) -> Floats:
    """Even departures in the hours of service. The name sets their phase, so that routes differ."""
    headway_s = 60 * headway_min
    times_s = np.arange(np.floor(zlib.crc32(name.encode()) / 2**32 * headway_s), DAY_S, headway_s)
    return times_s[np.isin(times_s // 3600, list(parse_hours(hours)))]


@dataclass
class _Layer:
    """Lays one relation after another."""

    found: Collector
    settings: TransitSettings
    paths: dict[bytes, tuple[list[Path], list[tuple[str, str]]]] = field(default_factory=dict)
    """Lines share their streets in a downtown, so each drawn line is matched once."""
    driven: dict[str, list[set[int]]] = field(default_factory=dict)
    """The edges of each line's relations so far."""
    laid: int = 0
    tagged: int = 0
    guessed_stops: int = 0
    repeats: int = 0

    def lay(self, parts: list[Any], listed: pd.DataFrame) -> None:
        """Take one relation's rows of `routes` and of `route_stops`."""
        route = parts[0]
        patterns = [(part, pattern) for part in parts for pattern in self._patterns(part, listed)]
        earlier = self.driven.setdefault(route.line, [])
        new = [(part, one) for part, one in patterns if not self._is_repeat(one, earlier)]
        self.repeats += bool(patterns and not new)
        if not new:
            return
        earlier.append({edge for _, pattern in new for edge in pattern.edges})
        self.laid += 1
        self.tagged += (tagged := not np.isnan(route.headway_min))
        self.guessed_stops += listed.empty
        headway_min = route.headway_min if tagged else self.settings.headway_min
        later_s = Counter[int]()
        for part, pattern in new:
            name = f"{part.relation}.{part.run}" if part.run else str(part.relation)
            depart_s = departures_s(headway_min, self.settings.hours, name) + later_s[part.run]
            trips = [f"{name}-{count + 1}" for count in range(len(depart_s))]
            number = self.found.add(part.line, part.towards, pattern)
            self.found.run(number, trips, depart_s, np.full(len(trips), np.nan))
            later_s[part.run] += round(pattern.length_m / RUNNING_MPS)
        self._list_far_stops(route.line, [pattern for _, pattern in patterns], listed)

    def _is_repeat(self, pattern: Pattern, earlier: list[set[int]]) -> bool:
        length_m = self.found.graph.length_m
        own = set(pattern.edges)
        return any(
            length_m[list(own & other)].sum() >= SAME_SHARE * length_m[list(own)].sum()
            for other in earlier
        )

    def _patterns(self, part: Any, listed: pd.DataFrame) -> list[Pattern]:
        graph = self.found.graph
        if part.geometry.is_empty:
            return []
        shape = Polyline(shapely.get_coordinates(part.geometry))
        if (key := shape.xy.tobytes()) not in self.paths:
            paths = match_shape(graph, shape)
            self.paths[key] = paths, gaps.gaps(graph, shape, paths)
        paths, missed = self.paths[key]
        for name, reason in missed:
            self.found.miss(part.line, "stretch", name, reason)
        patterns = []
        for path in paths:
            line = path.polyline(graph)
            calls = calls_along(graph, line, listed)
            enters, leaves = runs_out(graph, line, path, [] if listed.empty else calls)
            enters |= part.enters or path is not paths[0]
            leaves |= part.leaves or path is not paths[-1]
            calls = with_termini(line, path, calls, part, enters, leaves)
            if (pattern := trimmed(graph, path, calls, enters, leaves)).is_too_short:
                name = gaps.place_name(graph, line.xy[0], pattern.length_m)
                self.found.miss(part.line, "stretch", name, gaps.TOO_SHORT)
            else:
                patterns.append(pattern)
        return patterns

    def _list_far_stops(self, line: str, patterns: list[Pattern], listed: pd.DataFrame) -> None:
        served = np.array([call[2:] for p in patterns for call in p.calls]).reshape(-1, 2)
        xy = listed[["x_m", "y_m"]].to_numpy()
        for name, at, on_map in zip(listed["name"], xy, self.found.graph.covers(xy), strict=True):
            if on_map and not (np.hypot(*(served - at).T) <= 2 * ONE_STOP_M).any():
                self.found.miss(line, "stop", name or "Unnamed stop", gaps.FAR_STOP)

    def finish(self) -> Lines:
        bus_map, settings = self.found.graph.bus_map, self.settings
        for line in (line for line, relations in self.driven.items() if not relations):
            self.found.miss(line, "line", line, "Too little of its route is on the map's streets.")
        notes, said = [], {}
        if night := bus_map.night_lines:
            notes.append(f"Night bus lines left out: {len(night):,} ({first_few(night, 5)}).")
        if self.repeats:
            notes.append(
                f"Bus routes left out as repeats of another of their line: {self.repeats}."
            )
        if self.laid:
            said["Bus lines"] = (
                f"From {self.laid:,} route relations of the map, since no GTFS feed was given. "
                f"They are assumed to run in the hours {settings.hours or '00:00-24:00'}, every "
                f"{settings.headway_min:g} minutes"
            ) + (f", except for {self.tagged:,} with a tagged interval." if self.tagged else ".")
        if self.guessed_stops:
            said["Bus stops"] = (
                f"{self.guessed_stops:,} of the routes list no stop on the map. They are assumed "
                "to serve every bus stop that they pass on the curb side."
            )
        return self.found.lines(map_source(settings), bus_map.other_modes, notes, said)
