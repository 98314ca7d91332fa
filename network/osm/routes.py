"""The map's route relations as tables."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from ..geometry import Shape, as_points
from .bustags import headway_min, is_night_line, line_name
from .extract import Extract, Relation
from .reading import ROUTE_MODES
from .route_parts import Part, route_parts
from .streetmap import StreetMap

GATE_M = 30.0
"""A route that ends this near the map's edge, and has ways that the map lacks, goes on."""

Row = dict[str, Any]


def reaching(extract: Extract) -> list[Relation]:
    """The routes of any mode that are in use, and have a stop or a way on the map."""
    ways = {
        way.id
        for way in extract.route_ways.values()
        if extract.inside[extract.rows(way.nodes)].any()
    }
    return [
        route
        for route in extract.routes
        if route.tags.get("disused") != "yes"
        and route.tags.get("state") != "proposed"
        and (
            any(kind == "w" and ref in ways for kind, ref, _ in route.members)
            or extract.inside[extract.rows([m[1] for m in route.members if m[0] == "n"])].any()
        )
    ]


def is_bus(route: Relation) -> bool:
    return ROUTE_MODES[route.tags["route"]] == "bus"


def name_of(route: Relation) -> str:
    return line_name(route.tags) or f"Route {route.id}"


def other_modes(routes: list[Relation]) -> dict[str, int]:
    """The number of lines of each mode but the bus. A line has a relation for each direction."""
    lines = {(ROUTE_MODES[r.tags["route"]], name_of(r)) for r in routes if not is_bus(r)}
    return dict(sorted(Counter(mode for mode, _ in lines).items()))


def night_lines(routes: list[Relation]) -> list[str]:
    return sorted({name_of(r) for r in routes if is_bus(r) and is_night_line(r.tags)})


def day_routes(routes: list[Relation]) -> list[Relation]:
    return [route for route in routes if is_bus(route) and not is_night_line(route.tags)]


def route_rows(streets: StreetMap, routes: list[Relation]) -> list[Row]:
    """The rows of `BusMap.routes`. A route with no street on the map has one with no geometry."""
    extract, gates, rows = streets.extract, _gates(streets), []
    relations = Counter(name_of(route) for route in extract.routes if is_bus(route))
    for route in routes:
        facts = {
            "relation": route.id,
            "line": name_of(route),
            "run": 0,
            "origin": route.tags.get("from", ""),
            "towards": route.tags.get("to", ""),
            "headway_min": headway_min(route.tags),
        }
        parts = route_parts(extract, route, only_one=relations[name_of(route)] == 1)
        for part in parts:
            enters, leaves = _open_ends(extract, route, part, gates)
            line = shapely.LineString(extract.xy[part.nodes])
            own = {"run": part.run, "enters": enters, "leaves": leaves, "geometry": line}
            if part.is_way_back:
                own |= {"origin": facts["towards"], "towards": facts["origin"]}
            rows.append(facts | own)
        if not parts:
            rows.append(facts | {"enters": True, "leaves": True, "geometry": shapely.LineString()})
    return rows


def _gates(streets: StreetMap) -> Shape:
    """Where streets go on beyond the map."""
    network = streets.frontage.streets
    nodes = np.concatenate(
        [
            network.tail[network.entry_link],
            network.head[network.exit_link],
            network.tail[network.outside],
            network.head[network.outside],
        ]
    )
    xy = np.column_stack([network.node_x_m, network.node_y_m])[nodes]
    extract = streets.extract
    _, first, second = extract.segments(list(extract.route_ways.values()))
    clipped = np.maximum(first, second)[(first < 0) != (second < 0)]
    edges = list(as_points(np.vstack([xy, extract.xy[[*streets.layout.cut, *clipped]]])))
    if extract.area is not None:
        edges += list(extract.projected(np.array([extract.area.boundary])))
    return shapely.GeometryCollection(edges)


def _open_ends(extract: Extract, route: Relation, part: Part, gates: Shape) -> tuple[bool, bool]:
    """Whether a part comes from beyond the map, and whether it goes on beyond it."""
    if part.enters is not None and part.leaves is not None:
        return part.enters, part.leaves
    ways = [extract.route_ways.get(ref) for kind, ref, _ in route.members if kind == "w"]
    if all(way and extract.inside[extract.rows(way.nodes)].all() for way in ways):
        return False, False
    enters, leaves = (
        not extract.inside[node] or gates.distance(shapely.Point(extract.xy[node])) <= GATE_M
        for node in (part.nodes[0], part.nodes[-1])
    )
    return enters, leaves


def stop_rows(extract: Extract, routes: list[Relation]) -> list[Row]:
    """The rows of `BusMap.route_stops`."""
    rows = []
    for route in routes:
        for kind, ref, role in route.members:
            if kind == "n" and ("stop" in role or "platform" in role or ref in extract.stop_tags):
                nodes, tags = [ref], extract.stop_tags.get(ref, {})
            elif kind == "w" and role.startswith("platform") and ref in extract.route_ways:
                _, nodes, tags = extract.route_ways[ref]
            else:
                continue
            found = extract.rows(nodes)
            if len(found := found[extract.inside[found]]):
                x_m, y_m = extract.xy[found].mean(axis=0)
                name = tags.get("name") or tags.get("ref", "")
                rows.append({"relation": route.id, "name": name, "x_m": x_m, "y_m": y_m})
    return rows
