"""Laying one of a feed's lists of stops on the streets, with its shape if it has a useful one."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry import Flags, Ints
from . import gaps
from .graph import BusGraph
from .matching import SAMPLE_M, STOP_REACH_M, Path, match_shape, match_stops, samples_m
from .patterns import Call, Pattern, trimmed
from .polylines import Polyline, distances_along_m

SHAPE_STOP_M = 100.0
"""A stop may be this far from its shape."""
ON_SHAPE_SHARE = 0.7
"""A shape that passes fewer of a trip's stops in their order is not that trip's."""
COARSE_M = 150.0
"""A shape with little more than a point for each stop, and this far between them, says nothing."""


class Course(NamedTuple):
    """The stops of some trips, in order."""

    names: np.ndarray
    xy: Floats
    served: Flags
    """False where nobody may board or alight."""
    shape: str


class Crossing(NamedTuple):
    """One way of a course across the map."""

    pattern: Pattern
    stops: Ints
    """Those of the course that it calls at."""
    start_m: float
    """Where along the course it starts."""


class Laid(NamedTuple):
    crossings: list[Crossing]
    along_m: Floats
    """How far along the course each stop is."""
    missed: list[tuple[str, str, str]]
    """The kind, the name and the reason of what could not be laid."""
    by_shape: bool


@dataclass
class CourseLayer:
    """Matches each shape once."""

    graph: BusGraph
    shapes: dict[str, Floats]
    _paths: dict[bytes, list[Path]] = field(default_factory=dict)

    def lay(self, course: Course) -> Laid:
        """A course's ways across the map."""
        laid = self._along_shape(course) or self._by_stops(course)
        crossings, missed = [], list(laid.missed)
        for crossing in laid.crossings:
            if not (pattern := crossing.pattern).is_too_short:
                crossings.append(crossing)
            elif pattern.length_m >= SAMPLE_M:
                xy = np.array(self.graph.lines[pattern.edges[0]].coords[0])
                name = gaps.place_name(self.graph, xy, pattern.length_m)
                missed.append(("stretch", name, gaps.TOO_SHORT))
        lost = self.graph.covers(course.xy) & course.served
        for crossing in crossings:
            lost[crossing.stops] = False
        missed += [("stop", name, gaps.FAR_STOP) for name in course.names[lost]]
        return laid._replace(crossings=crossings, missed=missed)

    def _along_shape(self, course: Course) -> Laid | None:
        """None if there is no shape that says more than the stops do."""
        if len(xy := self.shapes.get(course.shape, np.zeros((0, 2)))) < 2:
            return None
        shape, graph = Polyline(xy), self.graph
        along_m, away_m = shape.in_order(course.xy, graph.left_hand, SHAPE_STOP_M)
        near = away_m <= SHAPE_STOP_M
        coarse = len(shape.xy) <= 1.2 * len(near) and shape.length_m > COARSE_M * (len(xy) - 1)
        if near.mean() < ON_SHAPE_SHARE or along_m[-1] <= along_m[0] or coarse:
            return None
        straight_m = distances_along_m(course.xy)
        along_m = np.interp(straight_m, straight_m[near], along_m[near])
        # A shape may be longer than the trip, as when it also serves a short working.
        shape, along_m = shape.between(along_m[0], along_m[-1]), along_m - along_m[0]
        if (key := shape.xy.tobytes()) not in self._paths:
            self._paths[key] = match_shape(graph, shape)
        paths, sample_m, crossings = self._paths[key], samples_m(shape), []
        for path in paths:
            drawn_m = sample_m[path.points]
            beside = np.abs(along_m - along_m.clip(drawn_m[0], drawn_m[-1])) <= STOP_REACH_M
            stops, line = np.flatnonzero(beside), path.polyline(graph)
            stops_m, away_m = line.in_order(course.xy[stops], graph.left_hand, STOP_REACH_M)
            near = away_m <= STOP_REACH_M
            pattern, stops = self._pattern(course, path, stops[near], stops_m[near])
            start_m = np.interp(pattern.start_m, path.points_m, drawn_m)
            crossings.append(Crossing(pattern, stops, start_m if pattern.enters else 0.0))
        missed = [("stretch", *gap) for gap in gaps.gaps(graph, shape, paths)]
        return Laid(crossings, along_m, missed, by_shape=True)

    def _by_stops(self, course: Course) -> Laid:
        along_m, crossings, missed = distances_along_m(course.xy), [], []
        paths, on_map = match_stops(self.graph, course.xy), self.graph.covers(course.xy)
        for path, before in zip(paths, [None, *paths], strict=False):
            pattern, stops = self._pattern(course, path, path.points, path.points_m)
            first = int(path.points[0])
            start_m = max(
                along_m[first] - (path.points_m[0] - pattern.start_m), along_m[max(first - 1, 0)]
            )
            crossings.append(Crossing(pattern, stops, start_m))
            if before and on_map[before.points[-1] : first].all():
                name = f"{course.names[before.points[-1]]} to {course.names[first]}"
                missed.append(("stretch", name, gaps.NO_WAY))
        return Laid(crossings, along_m, missed, by_shape=False)

    def _pattern(
        self, course: Course, path: Path, stops: Ints, stops_m: Floats
    ) -> tuple[Pattern, Ints]:
        """A trip's two ends are calls even where nobody may board or alight."""
        last = len(course.xy) - 1
        called = course.served[stops] | (stops == 0) | (stops == last)
        stops, stops_m = stops[called], stops_m[called]
        calls = [
            Call(at_m, str(course.names[stop]), *course.xy[stop].tolist())
            for stop, at_m in zip(stops, stops_m.tolist(), strict=True)
        ]
        return trimmed(self.graph, path, calls, 0 not in stops, last not in stops), stops
