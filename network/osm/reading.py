"""Reading OpenStreetMap files: XML and JSON, compressed or not, and PBF.

Elements may come in any order and have negative ids, as in exports from Overpass and JOSM.
"""

import zlib
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import osmium.osm
import shapely

from ..diagnostics import Diagnostics
from ..errors import InputError
from ..geometry import Shape, as_points
from .covertags import COAST, cover_of
from .extract import Cover, Extract, Feature, Relation, Way
from .files import MapFile, open_map

MAX_NODES = 3_000_000
MARGIN_DEG = 0.004
"""Nodes this far outside the chosen area are read too, so that streets reach its edge."""
CUT_IT_DOWN = "Cut out the downtown with city.box or city.polygon, or with `osmium extract`."
FEATURE_KEYS = frozenset(
    {
        "amenity",
        "building",
        "shop",
        "office",
        "tourism",
        "leisure",
        "craft",
        "landuse",
        "obstacle:parking",
    }
)
_NODE_KEYS = FEATURE_KEYS | {"highway", "barrier", "crossing", "railway", "traffic_calming"}
ROUTE_MODES = {
    "bus": "bus",
    "trolleybus": "bus",
    "coach": "coach",
    "tram": "tram",
    "light_rail": "light rail",
    "subway": "metro",
    "train": "rail",
    "monorail": "monorail",
    "funicular": "funicular",
    "ferry": "ferry",
}
"""The plain word for each value of `route` that is public transport."""


def read_osm(path: Path, area: Shape | None, diagnostics: Diagnostics) -> Extract:
    """Read a file, or only the part of it in and around an area."""
    try:
        reader = _Reader(open_map(path), area)
        reader.read_nodes_and_relations()
        reader.read_ways()
    except InputError:
        raise
    except (
        RuntimeError,
        ValueError,
        OSError,
        EOFError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Export it again.") from None
    return reader.finish(diagnostics)


@dataclass
class _Reader:
    file: MapFile
    area: Shape | None
    ids: array = field(default_factory=lambda: array("q"))
    coordinates: array = field(default_factory=lambda: array("d"))
    node_tags: dict[int, dict[str, str]] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    routes: dict[int, Relation] = field(default_factory=dict)
    stop_tags: dict[int, dict[str, str]] = field(default_factory=dict)
    untagged_nodes: int = 0
    bounds: Shape | None = None

    def _elements(self, kinds: Any) -> Any:
        return osmium.FileProcessor(self.file.source(), kinds)

    def _gone(self, element: Any) -> bool:
        return element.deleted or (element.type_str(), element.id) in self.file.deleted

    def read_nodes_and_relations(self) -> None:
        world = (-180, -90, 180, 90)
        west, south, east, north = self.area.buffer(MARGIN_DEG).bounds if self.area else world
        elements = self._elements(osmium.osm.NODE | osmium.osm.RELATION)
        if self.file.boxes:
            self.bounds = shapely.union_all(self.file.boxes)
        elif (box := elements.header.box()).valid():
            corners = box.bottom_left, box.top_right
            self.bounds = shapely.box(*(x for corner in corners for x in (corner.lon, corner.lat)))
        for element in elements:
            if not element.is_node():
                self._add_relation(element)
            elif (at := element.location).valid():
                lon, lat = at.lon, at.lat
                if west <= lon <= east and south <= lat <= north:
                    self._add_node(element, lon, lat)

    def _add_node(self, node: Any, lon: float, lat: float) -> None:
        if self._gone(node):
            return
        if not node.tags:
            self.untagged_nodes += 1
        else:
            tags = dict(node.tags)
            if not _NODE_KEYS.isdisjoint(tags):
                self.node_tags[node.id] = tags
            if "public_transport" in tags or tags.get("highway") == "bus_stop":
                self.stop_tags[node.id] = tags
        self.ids.append(node.id)
        self.coordinates.extend((lon, lat))
        if len(self.ids) > MAX_NODES:
            raise InputError(
                f"{self.file.path} has over {MAX_NODES:,} nodes, the limit. {CUT_IT_DOWN}"
            )

    def _add_relation(self, relation: Any) -> None:
        kind = relation.tags.get("type", "")
        if kind.startswith(("restriction", "multipolygon", "site")) and not self._gone(relation):
            tags = dict(relation.tags)
            if kind != "multipolygon" or _is_wanted(tags):
                self.relations[relation.id] = Relation(relation.id, _members(relation), tags)
        runs = kind == "route" and relation.tags.get("route") in ROUTE_MODES
        if runs and not self._gone(relation):
            self.routes[relation.id] = Relation(
                relation.id, _members(relation), dict(relation.tags)
            )

    def read_ways(self) -> None:
        members = _member_ways(self.relations) | _member_ways(self.routes)
        near = set(self.ids) if self.area else None
        for way in self._elements(osmium.osm.WAY):
            nodes = [node.ref for node in way.nodes]
            if not nodes or (near is not None and near.isdisjoint(nodes)) or self._gone(way):
                continue
            tags = dict(way.tags)
            if "highway" in tags or way.id in members or _is_wanted(tags):
                self.ways[way.id] = Way(way.id, nodes, tags)

    def finish(self, diagnostics: Diagnostics) -> Extract:
        ids, first = np.unique(np.array(self.ids, dtype=np.int64), return_index=True)
        if not len(ids):
            where = " in the chosen area. A box is west, south, east, north" if self.area else ""
            raise InputError(
                f"{self.file.path} has no nodes{where or '. Export ways with their nodes'}."
            )
        relations = [self.relations[key] for key in sorted(self.relations)]
        extract = Extract(
            node_id=ids,
            lonlat=np.array(self.coordinates).reshape(-1, 2)[first],
            node_tags=dict(sorted(self.node_tags.items())),
            ways=[way for _, way in sorted(self.ways.items()) if "highway" in way.tags],
            restrictions=[r for r in relations if r.tags["type"].startswith("restriction")],
            sites=[
                r
                for r in relations
                if r.tags["type"] == "site"
                and "parking" in (r.tags.get("site"), r.tags.get("amenity"))
            ],
            routes=[self.routes[key] for key in sorted(self.routes)],
            route_ways={way: self.ways[way] for way in _member_ways(self.routes) & set(self.ways)},
            stop_tags=dict(sorted(self.stop_tags.items())),
        )
        self._refuse_bare_export(extract)
        extract.area = self._complete_area(extract)
        extract.features = self._features(extract, relations, diagnostics)
        extract.covers = self._covers(extract, relations)
        return extract

    def _refuse_bare_export(self, extract: Extract) -> None:
        rows = extract.rows(np.unique([node for way in extract.ways for node in way.nodes]))
        absent = int((rows < 0).sum())
        if not self.untagged_nodes and absent > 0.25 * len(rows):
            raise InputError(
                f"{self.file.path}: {absent:,} of the {len(rows):,} nodes that its streets name "
                "are missing, because the export left out all untagged nodes. Export it again with "
                "the ways' nodes (in Overpass, end the query with `(._;>;); out;` and not with "
                "`out geom;`), or download the area with `curbwise init`."
            )

    def _complete_area(self, extract: Extract) -> Shape | None:
        """The chosen area within the file's own bounds, if those fit what the file holds."""
        bounds = self.bounds
        if bounds is None or shapely.intersects_xy(bounds, *extract.lonlat.T).mean() < 0.5:
            return self.area
        if self.area is None:
            return bounds
        return overlap if (overlap := bounds & self.area).area else self.area

    def _features(
        self, extract: Extract, relations: list[Relation], diagnostics: Diagnostics
    ) -> list[Feature]:
        points = as_points(extract.lonlat[extract.rows(list(extract.node_tags))])
        found = [
            Feature("node", node, tags, point)
            for (node, tags), point in zip(extract.node_tags.items(), points, strict=True)
        ]
        for _, way in sorted(self.ways.items()):
            if not FEATURE_KEYS.isdisjoint(way.tags):
                found.append(Feature("way", way.id, way.tags, _way_shape(extract, way)))
        for relation in relations:
            is_area = relation.tags["type"] == "multipolygon"
            if is_area and not FEATURE_KEYS.isdisjoint(relation.tags):
                shape = _multipolygon(extract, self._ways_of(relation))
                found.append(Feature("relation", relation.id, relation.tags, shape))
        found = [feature for feature in found if not FEATURE_KEYS.isdisjoint(feature.tags)]
        if not self.area:
            lost = sum(f.shape.is_empty and f.tags.get("amenity") == "parking" for f in found)
            diagnostics.note_count(lost, "Lots left out because the map lacks all their nodes")
        return [feature for feature in found if not feature.shape.is_empty]

    def _covers(self, extract: Extract, relations: list[Relation]) -> list[Cover]:
        areas = [(r.tags, self._ways_of(r)) for r in relations if r.tags["type"] == "multipolygon"]
        areas += [
            (way.tags, [way])
            for _, way in sorted(self.ways.items())
            if way.nodes[0] == way.nodes[-1] or cover_of(way.tags) == COAST
        ]
        found = [Cover(kind, _outline(extract, w)) for tags, w in areas if (kind := cover_of(tags))]
        return [cover for cover in found if not cover.outline.is_empty]

    def _ways_of(self, relation: Relation) -> list[Way]:
        return [self.ways[m[1]] for m in relation.members if m[0] == "w" and m[1] in self.ways]


def _is_wanted(tags: dict[str, str]) -> bool:
    return not FEATURE_KEYS.isdisjoint(tags) or cover_of(tags) is not None


def _members(relation: Any) -> list[tuple[str, int, str]]:
    return [(member.type, member.ref, member.role) for member in relation.members]


def _member_ways(relations: dict[int, Relation]) -> set[int]:
    return {m[1] for relation in relations.values() for m in relation.members if m[0] == "w"}


def _positions(extract: Extract, way: Way) -> np.ndarray:
    rows = extract.rows(way.nodes)
    return extract.lonlat[rows[rows >= 0]]


def _way_shape(extract: Extract, way: Way) -> Shape:
    """An area, a line or a point, from those of the way's nodes that the map has."""
    lonlat = _positions(extract, way)
    if len(lonlat) >= 4 and way.nodes[0] == way.nodes[-1]:
        return shapely.Polygon(lonlat)
    return shapely.LineString(lonlat) if len(lonlat) > 1 else shapely.Point(*lonlat)


def _outline(extract: Extract, ways: list[Way]) -> Shape:
    """Each unbroken run of the ways' nodes, as a line."""
    lines = []
    for way in ways:
        rows = extract.rows(way.nodes)
        runs = (run[run >= 0] for run in np.split(rows, np.flatnonzero(rows < 0)))
        lines += [extract.lonlat[run] for run in runs if len(run) > 1]
    return shapely.MultiLineString(lines)


def _multipolygon(extract: Extract, ways: list[Way]) -> Shape:
    """The area that the ways enclose, or their hull if the rings do not close."""
    outlines = [_positions(extract, way) for way in ways]
    lines = shapely.MultiLineString([lonlat for lonlat in outlines if len(lonlat) > 1])
    area = shapely.build_area(shapely.node(lines))
    return lines.convex_hull if area.is_empty else area
