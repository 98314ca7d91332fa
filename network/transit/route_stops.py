"""The stops of one of the map's routes, and where it begins and ends."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..geometry import as_points
from .graph import MARGIN_M, BusGraph
from .matching import STOP_REACH_M, Path
from .patterns import Call
from .polylines import Polyline

CURB_M = 15.0
"""A stop that no relation lists is on a route if it is this near, on the curb side."""
ONE_STOP_M = 40.0
"""Stops this near each other along a route are one, such as a platform and its stop position."""
TERMINUS_M = 150.0
"""A route that ends on the map has its last stop this near the end, or is given one."""


def calls_along(graph: BusGraph, line: Polyline, listed: pd.DataFrame) -> list[Call]:
    """The listed stops along a path, or those on its curb side if none are listed."""
    stops = graph.bus_map.stops if listed.empty else listed
    xy, names = np.column_stack([stops["x_m"], stops["y_m"]]), stops["name"].to_numpy()
    boxed = ((xy >= line.xy.min(0) - STOP_REACH_M) & (xy <= line.xy.max(0) + STOP_REACH_M)).all(1)
    xy, names = xy[boxed], names[boxed]
    along_m, away_m, across = line.nearest(xy, graph.left_hand)
    if listed.empty:
        near = (away_m <= CURB_M) & ~across
    else:
        near = away_m <= STOP_REACH_M
        # Only their order can place stops on a route that passes one spot twice.
        ordered_m, ordered_away_m = line.in_order(xy, graph.left_hand, STOP_REACH_M)
        if (ordered_away_m[near] <= away_m[near] + CURB_M).all():
            along_m = ordered_m
    calls: list[Call] = []
    for stop in sorted(np.flatnonzero(near), key=lambda stop: along_m[stop]):
        call = Call(float(along_m[stop]), names[stop], *xy[stop].tolist())
        if not calls or call.along_m - calls[-1].along_m > ONE_STOP_M:
            calls.append(call)
        elif not calls[-1].name:
            calls[-1] = call
    return [call._replace(name=call.name or "Unnamed stop") for call in calls]


def runs_out(graph: BusGraph, line: Polyline, path: Path, calls: list[Call]) -> list[bool]:
    """Whether each end is at the map's edge with no stop. Some extracts cut relations short."""
    ends_m = np.array([path.start_m, path.end_m])
    at_edge = shapely.dwithin(graph.area.boundary, as_points(line.at(ends_m)), 2 * MARGIN_M)
    at_edge |= [path.edges[-leaving] in graph.gates[leaving] for leaving in (0, 1)]
    return [
        bool(outer) and all(abs(call.along_m - end_m) > TERMINUS_M for call in calls)
        for outer, end_m in zip(at_edge, ends_m, strict=True)
    ]


def with_termini(
    line: Polyline, path: Path, calls: list[Call], part: Any, enters: bool, leaves: bool
) -> list[Call]:
    """The calls, with one at each end of the route that is on the map."""
    start, end = line.at(np.array([path.start_m, path.end_m])).tolist()
    if not enters and not (calls and calls[0].along_m - path.start_m <= TERMINUS_M):
        calls = [Call(path.start_m, part.origin or "Terminus", *start), *calls]
    own = calls if enters else calls[1:]
    if not leaves and not (own and path.end_m - own[-1].along_m <= TERMINUS_M):
        end_m = max([path.end_m, *(call.along_m for call in calls)])
        calls = [*calls, Call(end_m, part.towards or "Terminus", *end)]
    return calls
