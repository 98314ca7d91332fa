"""Gathering patterns, their trips and what went wrong into the tables of `Lines`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..arrays import Control, Floats
from ..diagnostics import first_few
from ..geometry import as_points, dot, headings
from .graph import BusGraph
from .matching import SAMPLE_M, Path
from .tables import Lines, filled

SHORTEST_M = 100.0
"""A way across the map that is shorter than this is left out, unless it has two stops."""
SAME_STOP_M = 25.0
"""A feed's stop this near one of the map's is the same stop."""
BAY_REACH_M = 10.0
SLIVER_M = 0.01

BAYS = (
    "A stop has a bay where the map has a `bus_bay` tag, and on a service road, as in a terminal. "
    "At any other stop the bus stands in its lane."
)


class Call(NamedTuple):
    """A stop on a path."""

    along_m: float
    name: str
    x_m: float
    y_m: float


class Pattern(NamedTuple):
    """A path with its stops, from `start_m` to `end_m`."""

    edges: list[int]
    start_m: float
    end_m: float
    calls: list[Call]
    enters: bool
    leaves: bool

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m

    @property
    def is_too_short(self) -> bool:
        return self.length_m < (SHORTEST_M if len(self.calls) < 2 else SAMPLE_M)


def trimmed(graph: BusGraph, path: Path, calls: list[Call], enters: bool, leaves: bool) -> Pattern:
    """From the first call to the last, or from and to where the path meets the map's edge."""
    whole_m = float(graph.length_m[path.edges].sum())
    start_m = 0.0 if path.start_m <= 1.5 * SAMPLE_M else path.start_m
    end_m = whole_m if whole_m - path.end_m <= 1.5 * SAMPLE_M else path.end_m
    if calls:
        start_m = min(start_m, calls[0].along_m) if enters else calls[0].along_m
        end_m = max(end_m, calls[-1].along_m) if leaves else calls[-1].along_m
    return Pattern(path.edges, start_m, end_m, calls, enters, leaves)


@dataclass
class Collector:
    """Takes patterns one by one."""

    graph: BusGraph
    _numbers: dict[Any, int] = field(default_factory=dict)
    _patterns: list[tuple] = field(default_factory=list)
    _steps: list[tuple] = field(default_factory=list)
    _calls: list[dict[str, Any]] = field(default_factory=list)
    _trips: list[tuple] = field(default_factory=list)
    _unmatched: dict[tuple[str, str, str, str], None] = field(default_factory=dict)

    def miss(self, line: str, kind: str, name: str, reason: str) -> None:
        """List a `line`, `stop` or `stretch` that could not be laid on the streets."""
        self._unmatched[line, kind, name, reason] = None

    def add(self, line: str, towards: str, pattern: Pattern) -> int:
        """The pattern's number. Equal patterns share one."""
        steps, starts_m, ends_m = _steps(self.graph, pattern)
        key = (line, towards, tuple(steps), tuple(pattern.calls), pattern.enters, pattern.leaves)
        if key in self._numbers:
            return self._numbers[key]
        number = self._numbers[key] = len(self._patterns)
        self._patterns.append((line, towards, pattern.enters, pattern.leaves))
        for call in pattern.calls:
            # A stop right at a junction is served before it.
            step = min(int(np.searchsorted(ends_m, call.along_m - SLIVER_M)), len(steps) - 1)
            link, from_m, to_m = steps[step]
            offset_m = np.interp(call.along_m, (starts_m[step], ends_m[step]), (from_m, to_m))
            self._calls.append(
                {"pattern": number, "step": len(self._steps) + step, "offset_m": offset_m}
                | {"stop": call.name, "x_m": call.x_m, "y_m": call.y_m, "link": link}
            )
        self._steps += [(number, *step) for step in steps]
        return number

    def run(self, pattern: int, trips: list[str], depart_s: Floats, timetabled_s: Floats) -> None:
        """Add trips to a pattern."""
        columns = [pattern] * len(trips), trips, depart_s.tolist(), timetabled_s.tolist()
        self._trips += zip(*columns, strict=True)

    def lines(
        self,
        source: dict[str, Any],
        left_out: dict[str, int],
        notes: list[str],
        assumptions: dict[str, str],
    ) -> Lines:
        """The tables."""
        blank, graph = Lines(), self.graph
        steps = filled(blank.steps, self._steps)
        on_way = steps["link"] >= graph.link_count
        ways, rows = np.unique(steps["link"][on_way] - graph.link_count, return_inverse=True)
        steps.loc[on_way, "link"] = (graph.link_count + rows).astype(np.int32)
        calls = pd.DataFrame(self._calls, columns=[*blank.calls.columns, "link"])
        trips = filled(blank.trips, self._trips)
        trips = trips.sort_values(["pattern", "depart_s", "trip"], ignore_index=True)
        unmatched = filled(blank.unmatched, list(self._unmatched))
        return Lines(
            patterns=filled(blank.patterns, self._patterns),
            steps=steps,
            busways=filled(blank.busways, _busways(graph, ways), graph.roads.crs),
            calls=filled(blank.calls, calls.assign(bay=_has_bay(graph, calls))),
            trips=trips,
            usual_trips=trips[["pattern", "depart_s"]].copy(),
            unmatched=unmatched,
            source=source,
            left_out=left_out,
            notes=[*notes, *_summary(unmatched, left_out)],
            assumptions=assumptions | ({"Bus bays": BAYS} if len(calls) else {}),
        )


def _steps(graph: BusGraph, pattern: Pattern) -> tuple[list[tuple], list[float], list[float]]:
    """Each step's link, start and end; and where along the path each starts and ends."""
    steps, starts_m, ends_m, done_m = [], [], [], 0.0
    for edge in pattern.edges:
        span_m = done_m, done_m + graph.length_m[edge]
        done_m = span_m[1]
        if span_m[1] < pattern.start_m + SLIVER_M or span_m[0] > pattern.end_m - SLIVER_M:
            continue
        start_m, end_m = max(span_m[0], pattern.start_m), min(span_m[1], pattern.end_m)
        link, from_m, to_m = int(graph.link[edge]), graph.from_m[edge], graph.to_m[edge]
        if span_m[1] > span_m[0]:
            from_m, to_m = np.interp((start_m, end_m), span_m, (from_m, to_m))
        if steps and steps[-1][0] == link and steps[-1][2] == from_m:
            from_m, start_m, _ = steps.pop()[1], starts_m.pop(), ends_m.pop()
        elif to_m - from_m < 1e-6:
            continue  # The map has two nodes at one spot.
        steps.append((link, float(from_m), float(to_m)))
        starts_m.append(start_m)
        ends_m.append(end_m)
    return steps, starts_m, ends_m


def _busways(graph: BusGraph, rows: np.ndarray) -> pd.DataFrame:
    """A way that ends at a signal has the green of the approach that is most in line with it."""
    ways = graph.ways.iloc[rows]
    edges = np.searchsorted(graph.link, graph.link_count + rows)
    signalled = graph.by_edge(graph.streets.control == Control.SIGNAL, False) & graph.is_last
    heading = headings(graph.lines, 1.0, 20.0)
    signal_link = np.full(len(rows), -1)
    for row, edge in enumerate(edges):
        if len(rivals := np.flatnonzero(signalled & (graph.head == graph.head[edge]))):
            signal_link[row] = graph.link[rivals[np.abs(heading[rivals] @ heading[edge]).argmax()]]
    return ways.assign(length_m=graph.to_m[edges], signal_link=signal_link)


def _has_bay(graph: BusGraph, calls: pd.DataFrame) -> np.ndarray:
    bus_map, link = graph.bus_map, calls["link"].to_numpy(int)
    bay = np.append(np.zeros(graph.link_count, dtype=bool), graph.ways["off_street"])[link]
    stops = shapely.STRtree(as_points(bus_map.stops[["x_m", "y_m"]].to_numpy(float)))
    call, stop = stops.query_nearest(as_points(calls[["x_m", "y_m"]].to_numpy(float)), SAME_STOP_M)
    bay[call[bus_map.stops["bay"].to_numpy(bool)[stop]]] = True

    ways, bays = graph.ways["geometry"].to_numpy(), bus_map.bays.geometry.to_numpy()
    lines = np.append(graph.roads.geometry.to_numpy(), ways)[link]
    length_m = np.append(graph.streets.length_m, shapely.length(ways))[link]
    share = calls["offset_m"].to_numpy(float) / np.maximum(length_m, 1e-9)
    spots = shapely.line_interpolate_point(lines, share, normalized=True)
    call, near = shapely.STRtree(bays).query(spots, "dwithin", BAY_REACH_M)
    beside = shapely.line_locate_point(bays[near], spots[call], normalized=True)
    bay[call[dot(headings(lines[call], share[call]), headings(bays[near], beside)) > 0.7]] = True
    return bay


def _summary(unmatched: pd.DataFrame, left_out: dict[str, int]) -> list[str]:
    notes = []
    for kind, what in (("line", "lines"), ("stop", "stops"), ("stretch", "stretches of line")):
        if len(rows := unmatched[unmatched["kind"] == kind]):
            names = rows["name" if kind == "stop" else "line"].unique()
            count = len(rows) if kind == "stretch" else len(names)
            notes.append(
                f"Bus {what} that could not be laid on the streets: {count:,} "
                f"({'on ' * (kind == 'stretch')}{first_few(names, 5)})."
            )
    if left_out:
        modes = ", ".join(f"{mode} ({count:,})" for mode, count in left_out.items())
        notes.append(f"Lines of other modes, which are not simulated: {modes}.")
    return notes
