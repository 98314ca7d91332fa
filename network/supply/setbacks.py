"""The stretches of curb that must be kept clear, and the cars that fit between them.

The distances are those of the Berlin OpenStreetMap parking project.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import shapely

from ..geometry import as_points, dot, headings, points_along, rightward
from ..osm.blocks import Layout
from ..osm.extract import Extract, Tags
from .table import CAR_M

Span = tuple[float, float]
Side = tuple[int, bool]
"""A block's index, and whether it is the right side as the block runs."""

LAST_GAP_M = 0.8
"""The last car of a parallel row needs no room to pull out."""
CORNER_M = 5.0
DRIVEWAY_M = 2.0
BUS_STOP_M = 15.0
BUS_STOP_REACH_M = 15.0
NARROWING_M = 4.5
_NARROWINGS = ("choker", "chicane", "choked_table", "kerb_extension")
_TURNING_M = {"turning_circle": 10.0, "turning_loop": 15.0}


def cars_in(spans: Iterable[Span], orientation: str) -> int:
    """How many cars fit, each unbroken stretch holding a whole number."""
    gap_m = LAST_GAP_M if orientation in ("parallel", "") else 0.0
    return sum(int((end - start + gap_m) / CAR_M[orientation] + 1e-6) for start, end in spans)


def free_spans(start_m: float, end_m: float, blocked: Iterable[Span]) -> list[Span]:
    """What is left of a stretch."""
    free = []
    for first, last in [*sorted(blocked), (end_m, end_m)]:
        if min(first, end_m) > start_m:
            free.append((start_m, min(first, end_m)))
        start_m = max(start_m, last)
    return free


def set_backs(extract: Extract, layout: Layout, left_hand: bool) -> dict[Side, list[Span]]:
    """Where junctions, crossings, driveways and bus stops forbid parking."""
    blocked: dict[Side, list[Span]] = defaultdict(list)
    driveways = _driveways(extract, layout)
    for index, block in enumerate(layout.blocks):
        last = len(block.nodes) - 1
        for rank, (node, at_m) in enumerate(zip(block.nodes, block.at_m.tolist(), strict=True)):
            reach_m = _radius_m(extract.node_tags.get(extract.node_id[node], {}))
            if rank in (0, last):
                reach_m = max(reach_m, _corner_m(layout, index, node))
            for right in (True, False) if reach_m else ():
                blocked[index, right].append((at_m - reach_m, at_m + reach_m))
            for other in driveways.get(node, ()):
                before, after = block.nodes[max(rank - 1, 0)], block.nodes[min(rank + 1, last)]
                ahead, out = extract.xy[[after, other]] - extract.xy[[before, node]]
                right = bool(ahead[1] * out[0] > ahead[0] * out[1])
                blocked[index, right].append((at_m - DRIVEWAY_M, at_m + DRIVEWAY_M))
    for side, at_m in _bus_stops(extract, layout, left_hand):
        blocked[side].append((at_m - BUS_STOP_M, at_m + BUS_STOP_M))
    return blocked


def _corner_m(layout: Layout, index: int, node: int) -> float:
    """The set-back from a junction's node: half the cross street's width, and then a corner."""
    others = [layout.road(layout.blocks[i]) for i in layout.meeting[node] if i != index]
    if len(others) < 2:
        return 0.0
    name = layout.road(layout.blocks[index]).name
    crossing = [road for road in others if road.name != name] or others
    return CORNER_M + max(road.kind.width_m for road in crossing) / 2


def _radius_m(tags: Tags) -> float:
    if tags.get("traffic_calming") in _NARROWINGS:
        return NARROWING_M
    if tags.get("highway") != "crossing" and "crossing" not in tags:
        return _TURNING_M.get(tags.get("highway", ""), 0.0)
    kinds = {tags.get(key) for key in ("crossing", "crossing_ref", "crossing:markings")}
    if kinds & {"zebra", "traffic_signals"}:
        return 4.5
    if tags.get("crossing:kerb_extension", "no") != "no":
        return 3.0
    return 2.0 if kinds & {"marked", "uncontrolled", "yes", "lines", "dashes", "ladder"} else 0.0


def _driveways(extract: Extract, layout: Layout) -> dict[int, list[int]]:
    """For each node on a service road, its neighbours along that road."""
    streets = {way.id for way in layout.ways}
    ways = [w for w in extract.ways if w.tags["highway"] == "service" and w.id not in streets]
    neighbours = defaultdict(list)
    for first, second in np.column_stack(extract.segments(ways)[1:]).tolist():
        if min(first, second) >= 0:
            neighbours[first].append(second)
            neighbours[second].append(first)
    return neighbours


def _bus_stops(extract: Extract, layout: Layout, left_hand: bool) -> list[tuple[Side, float]]:
    ids = [node for node, tags in extract.node_tags.items() if tags.get("highway") == "bus_stop"]
    xy = extract.xy[extract.rows(ids)]
    stop, block = shapely.STRtree(layout.lines).query_nearest(
        as_points(xy), max_distance=BUS_STOP_REACH_M, all_matches=False
    )
    lines = layout.lines[block]
    at_m = shapely.line_locate_point(lines, as_points(xy[stop]))
    share = at_m / np.maximum(shapely.length(lines), 1e-6)
    across_m = dot(rightward(headings(lines, share)), xy[stop] - points_along(lines, share))
    right = np.where(np.abs(across_m) < 0.5, not left_hand, across_m > 0)
    return list(zip(zip(block.tolist(), right.tolist(), strict=True), at_m.tolist(), strict=True))
