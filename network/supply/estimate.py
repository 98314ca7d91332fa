"""An estimate of the parking along streets whose tags say nothing about it."""

from ..osm.extract import Tags
from ..osm.roadtags import BY_LEAVE, Road

SHARES = {"minor": 0.52, "main": 0.44}
"""Real spaces for each car that would fit, from `benchmarks/untagged_estimate.py`."""
FASTEST_KMH = 65
SHORTEST_M = 30.0
"""A shorter block is part of a junction."""


def street_group(road: Road, tags: Tags, side: str, block_m: float, by_median: bool) -> str | None:
    """The key of `SHARES` for one side of a way, or None if such a curb seldom has parking."""
    hostile = (
        by_median
        or block_m < SHORTEST_M
        or road.roundabout
        or not road.frontage
        or road.highway.endswith("_link")
        or road.highway in ("trunk", "service", *BY_LEAVE)
        or max(road.speed_kmh) > FASTEST_KMH
        or road.level > 0
        or side in road.bus_lanes
        or tags.get("bus_bay") in (side, "both")
    )
    if hostile:
        return None
    return "main" if road.kind.road_class >= 3 else "minor"
