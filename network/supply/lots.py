"""Facilities for lots, garages and separately drawn bays, and the ways into them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..geometry import Flags, Ints, Shapes, as_points
from ..osm.access import flows, is_fixed
from ..osm.blocks import Layout
from ..osm.extract import Extract
from ..osm.parkingtags import TagReader
from ..osm.streetmap import StreetMap
from ..settings import CitySettings
from .bays import REACH_M
from .curbs import with_disabled_bays
from .sites import Site
from .sizes import capacity_of
from .snapping import ENTRANCE_REACH_M, Frontage
from .table import MAX_CAPACITY

LONGEST_DRIVEWAY_M = 1500.0
MOST_ENTRANCES = 4


def site_rows(
    sites: list[Site], frontage: Frontage, reader: TagReader, settings: CitySettings
) -> Iterator[dict[str, Any]]:
    """The facility columns, with `site` (an index) and a `geometry` in metres.

    A bay that no car may use has a row too, which is not `open`, since it takes room at the curb.
    """
    shapes = np.array([site.shape for site in sites], dtype=object)
    at_curb = set(frontage.nearest(shapes, REACH_M)["row"])
    by_street = set(frontage.curbs(shapes, on_ground=on_ground(sites))["row"])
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
        if parking.terms.ever_open or bay:
            capacity, source = capacity_of(site, parking, reader, settings)
            row = {
                "facility": f"{main.type}/{main.id}",
                "kind": kind,
                "name": tags.get("name", ""),
                "osm_id": main.id,
                "source": source,
                "site": index,
                "open": parking.terms.ever_open,
                "geometry": shapes[index],
            }
            capacity = min(capacity, MAX_CAPACITY)
            yield from with_disabled_bays(row, parking.terms, capacity, parking.disabled)


def on_ground(sites: list[Site]) -> Flags:
    """Which sites cannot be on a bridge."""
    return np.array([not site.is_raised for site in sites], dtype=bool)


def entrances(sites: list[Site], streets: StreetMap) -> pd.DataFrame:
    """Stops, by `row` of the sites, where each one's driveways meet the street.

    Without a mapped driveway, the street at its own level that is nearest to its entrances, or to
    the site itself, serves.
    """
    extract, frontage = streets.extract, streets.frontage
    service, mouth, drive_m = _driveway_mouths(extract, streets.layout)
    doors = [(row, shape) for row, site in enumerate(sites) for shape in site.doors]
    owner = np.array([row for row, _ in doors], dtype=int)
    shapes: Shapes = np.array([shape for _, shape in doors], dtype=object)
    door, node = shapely.STRtree(as_points(extract.xy[service])).query(shapes, "dwithin", 3.0)
    order = np.argsort(drive_m[node], kind="stable")
    spots = _at_mouths(mouth[node[order]], streets)
    found = [spots.assign(row=owner[door[order]][spots["row"]])]
    for level in (True, False):
        rows = np.flatnonzero(~np.isin(owner, owner[door]) & (on_ground(sites)[owner] == level))
        spots = frontage.nearest(shapes[rows], ENTRANCE_REACH_M, on_ground=level)
        found.append(spots.assign(row=owner[rows][spots["row"]]))
    spots = pd.concat(found).drop_duplicates(["row", "link"]).groupby("row").head(MOST_ENTRANCES)
    return frontage.entrances(spots)


def _at_mouths(mouths: Ints, streets: StreetMap) -> pd.DataFrame:
    """As `Frontage.nearest` for nodes of the streets. A driveway may join one in a tunnel."""
    layout, points = streets.layout, as_points(streets.extract.xy[mouths])
    spots = streets.frontage.nearest(points, ENTRANCE_REACH_M, on_ground=False).set_index("row")
    in_tunnel = {
        node: (link, at_m)
        for block, link in zip(layout.blocks, streets.along.tolist(), strict=True)
        if link >= 0 and layout.road(block).level < 0 and layout.road(block).kind.road_class < 5
        for node, at_m in zip(block.nodes[1:-1], block.at_m[1:-1].tolist(), strict=True)
    }
    below = {row: in_tunnel[node] for row, node in enumerate(mouths.tolist()) if node in in_tunnel}
    if below:
        spots = pd.DataFrame.from_dict(below, "index", columns=spots.columns).combine_first(spots)
    return spots.astype({"link": int}).rename_axis("row").reset_index()


def _driveway_mouths(extract: Extract, layout: Layout) -> tuple[Ints, Ints, np.ndarray]:
    """For each node of a service road that a car can reach: its row, that of the node where the
    car leaves the street, and how far that is."""
    ways = [way for way in extract.ways if way.tags["highway"] == "service"]
    way, first, second = extract.segments(ways)
    open_ = np.array([flows(way.tags, set()) for way in ways], dtype=bool).reshape(-1, 2)[way]
    walls = extract.rows([node for node, tags in extract.node_tags.items() if is_fixed(tags)])
    whole = (first >= 0) & (second >= 0) & ~np.isin(first, walls) & ~np.isin(second, walls)
    usable = (open_ & whole[:, None]).T.ravel()
    tail, head = np.append(first, second)[usable], np.append(second, first)[usable]
    size = len(extract.node_id)
    graph = csr_array((extract.distance_m(tail, head) + 1e-6, (tail, head)), shape=(size, size))
    mouths = np.intersect1d(tail, [node for block in layout.blocks for node in block.nodes])
    if not len(mouths):
        return np.empty(0, int), np.empty(0, int), np.empty(0)
    drive_m, _, mouth = dijkstra(
        graph, indices=mouths, min_only=True, return_predecessors=True, limit=LONGEST_DRIVEWAY_M
    )
    reached = np.flatnonzero(mouth >= 0)
    return reached, mouth[reached], drive_m[reached]
