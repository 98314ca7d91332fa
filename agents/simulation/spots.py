"""What cars pass along each link: spaces on both sides, doors, and forbidden curb."""

import numpy as np
from scipy.spatial import KDTree

from ...network import City
from ...network.core.jit import Table
from ...network.core.random import keys_of, uniform
from ...network.geometry import spread
from ...network.supply.spaces import spaces_by_stop
from ..engine.layout import Approach, Face, Spot
from ..engine.records import NOBODY
from ..settings import SearchSettings

EDGE_M = 0.01
"""Spots and places lie strictly inside their links, so that a car that enters has them ahead."""
_STOP_M = 10.0
"""The curb that a vehicle needs to pull in and out without reversing."""
_QUIET_CLASS, _EXPRESSWAY_CLASS = 1, 5


def inside(offset_m: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    return np.clip(offset_m, EDGE_M, np.maximum(length_m, 5 * EDGE_M) - EDGE_M)


def lay_out_spots(city: City, search: SearchSettings) -> tuple[Table, Table, np.ndarray]:
    """The spots in driving order; and the approaches by facility, with the facility of each."""
    stops, count = city.stops, spaces_by_stop(city)
    own = _spaces_and_doors(city, count)
    across = _seen_across(city, own) if search.far_side else own[:0]
    forbidden = _forbidden_curb(city, own, search.no_parking_share)
    forbidden["space"] = len(own) + np.arange(len(forbidden))
    spots = Spot.table(len(own) + len(forbidden) + len(across))
    spots[:] = np.concatenate([own, forbidden, across])
    order = np.lexsort((spots["offset_m"], spots["link"]))
    number = np.argsort(order)
    spots["space"] = number[spots["space"]]

    used = np.flatnonzero(count)
    used = used[np.argsort(stops.facility[used], kind="stable")]
    middle_m = (stops.start_m + stops.end_m)[used] / 2
    approaches = Approach.table(
        len(used), spot=number[np.cumsum(count)[used] - 1], middle_m=middle_m
    )
    return spots[order], approaches, stops.facility[used]


def lay_out_faces(spots: Table) -> tuple[Table, np.ndarray]:
    """The faces in the order of their links, with the link of each. Each spot is told its face."""
    at_curb = ~spots["is_door"]
    pairs = np.column_stack([spots["link"], spots["facility"]]).astype(np.int64)[at_curb]
    _, first, face = np.unique(pairs @ [1 << 32, 1], return_index=True, return_inverse=True)
    spots["face"] = NOBODY
    spots["face"][at_curb] = face
    return Face.table(len(first), facility=pairs[first, 1]), pairs[first, 0]


def _spaces_and_doors(city: City, count: np.ndarray) -> Table:
    stops, (stop, rank) = city.stops, spread(count)
    share = (rank + 0.5) / count[stop]
    link, facility = stops.link[stop], stops.facility[stop]
    offset_m = stops.start_m[stop] + share * (stops.end_m - stops.start_m)[stop]
    return Spot.table(
        len(stop),
        offset_m=inside(offset_m, city.streets.length_m[link]),
        link=link,
        facility=facility,
        space=np.arange(len(stop)),
        is_door=~city.is_curb[facility],
    )


def _seen_across(city: City, own: Table) -> Table:
    """The spaces of quiet two-way streets, as drivers in the other direction pass them."""
    streets = city.streets
    narrow = (streets.lanes == 1) & (streets.road_class <= _QUIET_CLASS)
    quiet = (streets.opposite >= 0) & narrow & narrow[streets.opposite]
    across = own[quiet[own["link"]] & ~own["is_door"]]
    across["link"] = streets.opposite[across["link"]]
    length_m = streets.length_m[across["link"]]
    across["offset_m"] = inside(length_m - across["offset_m"], length_m)
    return across


def _forbidden_curb(city: City, own: Table, share: float) -> Table:
    """No map says where a vehicle can pull out of the lane, so the stretches are drawn by lot."""
    streets = city.streets
    lined = city.roads["frontage"].to_numpy(bool) & (streets.road_class < _EXPRESSWAY_CLASS)
    count = (streets.length_m / _STOP_M).astype(np.int64) * (lined & ~streets.outside)
    link, rank = spread(count)
    offset_m = (rank + 0.5) * streets.length_m[link] / count[link]
    has_room = uniform(keys_of(streets.link_id)[link], rank.astype(np.uint64)) < share
    spaces = own[~own["is_door"]]
    taken = KDTree(np.column_stack([spaces["link"] * _STOP_M, spaces["offset_m"]]))
    has_room &= taken.query(np.column_stack([link * _STOP_M, offset_m]))[0] > _STOP_M / 2
    return Spot.table(
        int(has_room.sum()), offset_m=offset_m[has_room], link=link[has_room], facility=NOBODY
    )
