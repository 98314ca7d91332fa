"""Facilities for lots, garages and separately drawn bays, and the ways into them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..geometry import Shapes, as_points
from ..osm import values
from ..osm.blocks import Layout
from ..osm.extract import Extract
from ..osm.parkingtags import Parking, TagReader
from ..osm.roadtags import directions
from ..settings import CitySettings
from .curbs import with_disabled_bays
from .setbacks import cars_in
from .sites import Site
from .snapping import ENTRANCE_REACH_M, Frontage, long_axes
from .table import MAX_CAPACITY

SPACE_M2 = {"multi-storey": 28.2, "underground": 31.3, "garage_boxes": 16.8, "carports": 14.9}
"""Floor area for each space, as the Berlin OpenStreetMap parking project measured it."""
LOT_SPACE_M2, SMALL_LOT_SPACE_M2, BAY_SPACE_M2 = 21.7, 14.5, 12.0
SMALL_LOT = 8
STOREYS = 4
POINT_LOT, POINT_BAY, PRIVATE_GARAGE = 20, 2, 50
BAY_REACH_M = 12.0
"""Single spaces this near a street's centre line are at its curb."""
LONGEST_DRIVEWAY_M = 1500.0
MOST_ENTRANCES = 4


def site_rows(
    sites: list[Site], frontage: Frontage, reader: TagReader, settings: CitySettings
) -> Iterator[dict[str, Any]]:
    """The facility columns, with `site` (an index) and a `geometry` in metres."""
    shapes = np.array([site.shape for site in sites], dtype=object)
    at_curb = set(frontage.nearest(shapes, BAY_REACH_M)["row"])
    by_street = set(frontage.curbs(shapes)["row"])
    for index, site in enumerate(sites):
        tags, main = dict(site.tags), site.parts[0]
        bay = index in by_street and (site.is_bay or (site.spaces_only and index in at_curb))
        kind = "curb" if bay else "garage" if site.is_garage else "lot"
        bare = tags.keys().isdisjoint({"access", "fee", "name", "capacity", "operator"})
        if bare and (
            tags.get("amenity") == "parking_entrance"
            or tags.get("parking") in ("garage_boxes", "carports")
        ):
            tags["access"] = "private"
        fee_per_h = settings.garage_fee_per_h if kind == "garage" else settings.curb_fee_per_h
        parking = reader.feature(tags, fee_per_h)
        if parking.terms.ever_open:
            capacity, source = _capacity(site, parking, reader, settings)
            row = {
                "facility": f"{main.type}/{main.id}",
                "kind": kind,
                "name": tags.get("name", ""),
                "osm_id": main.id,
                "source": source,
                "site": index,
                "geometry": shapes[index],
            }
            capacity = min(capacity, MAX_CAPACITY)
            yield from with_disabled_bays(row, parking.terms, capacity, parking.disabled)


def _capacity(
    site: Site, parking: Parking, reader: TagReader, settings: CitySettings
) -> tuple[int, str]:
    """The number of spaces, and its source."""
    drawn = sum(reader.read(space.tags, "capacity", values.count) or 1 for space in site.spaces)
    if site.spaces_only:
        return drawn, "tagged"
    if parking.capacity is not None:
        return parking.capacity, "tagged"
    capacity, source = _from_size(site, parking, settings)
    # A few drawn spaces are the special ones; most of them are the whole lot.
    return (drawn, "tagged") if drawn >= 0.6 * capacity > 0 else (capacity, source)


def _from_size(site: Site, parking: Parking, settings: CitySettings) -> tuple[int, str]:
    tags, area_m2 = site.tags, site.shape.area
    if site.is_bay and site.shape.length and (parking.orientation or not area_m2):
        # Half the outline, less the depth, is the length of a strip however it bends.
        half_m = site.shape.length / 2
        strip_m = (half_m + max(half_m**2 - 4 * area_m2, 0) ** 0.5) / 2
        length_m = strip_m if area_m2 else long_axes(np.array([site.shape]))[0].length
        return max(cars_in([(0, length_m)], parking.orientation), 1), "measured"
    if not area_m2:
        public = parking.terms.day[12].access in ("public", "customers")
        garage = settings.garage_capacity if public else PRIVATE_GARAGE
        return garage if site.is_garage else POINT_BAY if site.is_bay else POINT_LOT, "assumed"
    if site.is_bay:
        return max(round(area_m2 / BAY_SPACE_M2), 1), "measured"
    sort = tags.get("parking") or ("multi-storey" if site.is_garage else "")
    if sort not in SPACE_M2:
        small = min(area_m2 / SMALL_LOT_SPACE_M2, SMALL_LOT)
        return max(round(max(area_m2 / LOT_SPACE_M2, small)), 1), "measured"
    floors_key = "building:levels" if sort == "multi-storey" else "building:levels:underground"
    stated = re.fullmatch(r"[1-9]\d?", tags.get("parking:levels") or tags.get(floors_key, ""))
    floors = int(stated[0]) if stated else STOREYS if sort == "multi-storey" else 1
    source = "assumed" if site.is_garage and not stated else "measured"
    return max(round(area_m2 * floors / SPACE_M2[sort]), 1), source


def entrances(
    sites: list[Site], extract: Extract, layout: Layout, frontage: Frontage
) -> pd.DataFrame:
    """Stops, by `row` of the sites, where each one's driveways meet the street.

    Without a mapped driveway, the street nearest to its entrances or to the site itself serves.
    """
    service_xy, mouth_xy, drive_m = _driveway_mouths(extract, layout)
    doors = [(row, shape) for row, site in enumerate(sites) for shape in site.doors]
    owner = np.array([row for row, _ in doors], dtype=int)
    shapes: Shapes = np.array([shape for _, shape in doors], dtype=object)
    door, node = shapely.STRtree(as_points(service_xy)).query(shapes, "dwithin", 3.0)
    order = np.argsort(drive_m[node], kind="stable")
    unserved = ~np.isin(owner, owner[door])
    found = []
    for rows, targets in (
        (owner[door[order]], as_points(mouth_xy[node[order]])),
        (owner[unserved], shapes[unserved]),
    ):
        spots = frontage.nearest(targets, ENTRANCE_REACH_M)
        found.append(spots.assign(row=rows[spots["row"]]))
    spots = pd.concat(found).drop_duplicates(["row", "link"]).groupby("row").head(MOST_ENTRANCES)
    return frontage.entrances(spots)


def _driveway_mouths(extract: Extract, layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each node of a service road that a car can reach: it, where the car leaves the street,
    and how far that is."""
    ways = [way for way in extract.ways if way.tags["highway"] == "service"]
    way, first, second = extract.segments(ways)
    open_ = np.array([directions(way.tags) for way in ways], dtype=bool).reshape(-1, 2)[way]
    usable = (open_ & ((first >= 0) & (second >= 0))[:, None]).T.ravel()
    tail, head = np.append(first, second)[usable], np.append(second, first)[usable]
    size = len(extract.node_id)
    graph = csr_array((extract.distance_m(tail, head) + 1e-6, (tail, head)), shape=(size, size))
    mouths = np.intersect1d(tail, [node for block in layout.blocks for node in block.nodes])
    if not len(mouths):
        return np.empty((0, 2)), np.empty((0, 2)), np.empty(0)
    drive_m, _, mouth = dijkstra(
        graph, indices=mouths, min_only=True, return_predecessors=True, limit=LONGEST_DRIVEWAY_M
    )
    reached = np.flatnonzero(mouth >= 0)
    return extract.xy[reached], extract.xy[mouth[reached]], drive_m[reached]
