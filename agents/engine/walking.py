"""Walking distances from a place to points on the street."""

import math

from ...network.core.jit import kernel
from .layout import Link, Place
from .records import World

_DETOUR = 1.3
"""Of a walk over the straight line, beyond the walking table's radius."""


@kernel
def crow_m(x_m: float, y_m: float, other_x_m: float, other_y_m: float) -> float:
    return math.sqrt((x_m - other_x_m) ** 2 + (y_m - other_y_m) ** 2)


@kernel
def walk_to_node(world: World, place: Place, node: int) -> float:
    at, left = place.first_walk, place.end_walk - place.first_walk
    # Bisection without a branch, which the processor would guess wrong half of the time.
    while left > 1:
        half = left >> 1
        at += half * (world.walk_node[at + half] <= node)
        left -= half
    if left and world.walk_node[at] == node:
        return world.walk_m[at]
    straight_m = crow_m(place.x_m, place.y_m, world.nodes[node].x_m, world.nodes[node].y_m)
    return max(world.parameters[0].walk_radius_m, _DETOUR * straight_m)


@kernel
def walk_along(
    place: Place, link_id: int, link: Link, offset_m: float, tail_m: float, head_m: float
) -> float:
    """The walk to a point of a link, given those to its two ends."""
    walk_m = min(tail_m + offset_m, head_m + link.length_m - offset_m)
    if link_id == place.link:
        return min(walk_m, abs(offset_m - place.offset_m))
    if link.opposite == place.link:
        return min(walk_m, abs(link.length_m - offset_m - place.offset_m))
    return walk_m


@kernel
def walk_to_point(world: World, place: Place, link_id: int, offset_m: float) -> float:
    link = world.links[link_id]
    tail_m, head_m = walk_to_node(world, place, link.tail), walk_to_node(world, place, link.head)
    return walk_along(place, link_id, link, offset_m, tail_m, head_m)


@kernel
def walk_to_facility(world: World, place: Place, facility_id: int) -> float:
    """To a garage's nearest door, or the middle of a curb face."""
    facility, least_m = world.facilities[facility_id], math.inf
    for at in range(facility.first_approach, facility.end_approach):
        approach = world.approaches[at]
        link_id = world.spots[approach.spot].link
        least_m = min(least_m, walk_to_point(world, place, link_id, approach.middle_m))
    return least_m


@kernel
def walk_to_free_spot(world: World, place: Place, facility_id: int) -> float:
    """To a garage's nearest door, or the nearest free space of a curb face."""
    facility, least_m = world.facilities[facility_id], math.inf
    for at in range(facility.first_approach, facility.end_approach):
        link_id = world.spots[world.approaches[at].spot].link
        link = world.links[link_id]
        tail_m, head_m = (
            walk_to_node(world, place, link.tail),
            walk_to_node(world, place, link.head),
        )
        for spot_id in range(link.first_spot, link.end_spot):
            spot = world.spots[spot_id]
            if spot.facility == facility_id and not world.spots[spot.space].taken:
                walk_m = walk_along(place, link_id, link, spot.offset_m, tail_m, head_m)
                least_m = min(least_m, walk_m)
    return least_m
