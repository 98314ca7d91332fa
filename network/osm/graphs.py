"""Reading OSMnx graphs, in memory or as GraphML, simplified or not and in any CRS."""

import ast
import io
import itertools
import re
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyproj
import pyproj.exceptions
import shapely

from ..arrays import Floats
from ..errors import InputError
from ..geometry import LONLAT, Shape
from .extract import Extract, Tags, Way
from .files import read_bytes
from .hours import MAX_CHARACTERS
from .roadtags import KINDS

MAX_GRAPHML_MB = 200
_NOT_TAGS = {"geometry", "osmid", "length", "x", "y"}


def read_graphml(path: Path) -> nx.MultiDiGraph:
    """A GraphML file as a graph, with every value as it is written."""
    try:
        return nx.read_graphml(
            io.BytesIO(b"".join(read_bytes(path, MAX_GRAPHML_MB))), force_multigraph=True
        )
    except InputError:
        raise
    except (SyntaxError, nx.NetworkXError, ValueError, KeyError, OSError, EOFError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Export it again.") from None


def from_graph(graph: nx.MultiDiGraph, area: Shape | None) -> Extract:
    """The map that a graph stands for. The bends of its edges become nodes with new ids."""
    if not graph.number_of_edges():
        raise InputError("the graph has no edges.")
    whole = all(re.fullmatch(r"-?\d{1,18}", str(node)) for node in graph)
    ids = {node: int(node) if whole else row for row, node in enumerate(graph, 1)}
    xy = {ids[node]: _position(node, data) for node, data in graph.nodes(data=True)}
    new_ids = itertools.count(min(*xy, 0) - 1, -1)
    ways = []
    for row, (u, v, line, data, tags) in enumerate(_streets(graph), 1):
        bends = {next(new_ids): point for point in line[1:-1]}
        xy |= bends
        osm_id = re.search(r"\d{1,18}", str(data.get("osmid", "")))
        ways.append(Way(int(osm_id[0]) if osm_id else row, [ids[u], *bends, ids[v]], tags))

    node_id = np.array(sorted(xy), dtype=np.int64)
    return Extract(
        node_id=node_id,
        lonlat=_to_degrees(
            np.array([xy[node] for node in node_id.tolist()]), graph.graph.get("crs")
        ),
        node_tags={ids[node]: _tags(data) for node, data in graph.nodes(data=True)},
        ways=ways,
        area=area,
        cut={ids[node] for node in _cut_nodes(graph)},
    )


def _position(node: Hashable, data: Mapping[str, Any]) -> tuple[float, float]:
    try:
        return float(data["x"]), float(data["y"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"node {node} has no x and y. Save the graph with OSMnx.") from None


def _to_degrees(xy: Floats, crs: Any) -> Floats:
    # Early OSMnx wrote the CRS as a dictionary, or as `+init=epsg:4326`.
    if legacy := re.search(r"init\W+(epsg:\d+)", str(crs), re.IGNORECASE):
        crs = legacy[1]
    try:
        source = pyproj.CRS(_literal(crs) or LONLAT)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the graph's crs, {crs!r}, is unknown. Write it as EPSG:4326.") from None
    transformer = pyproj.Transformer.from_crs(source, LONLAT, always_xy=True)
    lonlat = np.column_stack(transformer.transform(*xy.T))
    if not (np.abs(lonlat) <= (180, 90)).all():
        raise InputError(f"the graph's x and y do not fit its crs, {source.name}. Correct the crs.")
    return lonlat


def _streets(graph: nx.MultiDiGraph) -> Iterator[tuple[Any, Any, list, Mapping[str, Any], Tags]]:
    """Each street once: its ends, its points, its attributes and its tags."""
    edges = [(u, v, _line(graph, u, v, data), data) for u, v, data in graph.edges(data=True)]
    # The copy that follows the way's own direction comes first, since left and right go by it.
    edges.sort(key=lambda edge: str(edge[3].get("reversed")) == "True")
    present = {(u, v, len(line)) for u, v, line, _ in edges}
    classed = any("highway" in data for *_, data in edges)
    seen = set()
    for u, v, line, data in edges:
        tags = _tags(data) if classed else {"highway": "road"} | _tags(data)
        both = not graph.is_directed() or (v, u, len(line)) in present
        oneway = tags.get("oneway", "no" if both else "yes") not in ("no", "0")
        shape = frozenset((round(x, 6), round(y, 6)) for x, y in line)
        if "highway" in tags and (oneway or shape not in seen):
            seen.add(None if oneway else shape)
            if "maxspeed" not in tags and "speed_kph" in tags:
                tags["maxspeed"] = tags["speed_kph"]
            yield u, v, line, data, tags | {"oneway": "yes" if oneway else "no"}


def _line(graph: nx.MultiDiGraph, u: Any, v: Any, data: Mapping[str, Any]) -> list:
    start, end = _position(u, graph.nodes[u]), _position(v, graph.nodes[v])
    shape = data.get("geometry")
    if isinstance(shape, str):
        shape = shapely.from_wkt(shape, on_invalid="ignore")
    if not isinstance(shape, shapely.LineString) or shape.is_empty:
        return [start, end]
    points = shapely.get_coordinates(shape)
    backward = np.hypot(*(points[0] - start)) > np.hypot(*(points[-1] - start))
    return [start, *points[:: -1 if backward else 1][1:-1].tolist(), end]


def _literal(value: Any) -> Any:
    """A list or dictionary that GraphML turned into text, as itself again."""
    if isinstance(value, str) and value.startswith(("[", "{")) and len(value) < 10_000:
        try:
            return ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            pass
    return value


def _tags(data: Mapping[str, Any]) -> Tags:
    tags = {}
    for key, given in data.items():
        value = None if key in _NOT_TAGS else _literal(given)
        if isinstance(value, list | set | tuple):
            # Of the values of merged ways, any steady choice will do, so long as it is a street.
            texts = sorted(map(str, value))
            value = min(
                texts, key=lambda text: text not in KINDS or text == "service", default=None
            )
        if value is not None and str(value) not in ("nan", "None", ""):
            text = {"True": "yes", "False": "no"}.get(str(value), str(value))
            # No map has so long a value. Marked like this, it is counted as unreadable.
            tags[str(key)] = text if len(text) <= MAX_CHARACTERS else f"…{text[:60]}"
    return tags


def _cut_nodes(graph: nx.MultiDiGraph) -> list[Hashable]:
    """Nodes where OSMnx counted more streets, before it cut the graph, than are left."""
    counts = _literal(graph.graph.get("streets_per_node"))
    if isinstance(counts, str):
        counts = dict(re.findall(r"(\d+): (\d+)", counts))
    counts = (
        {str(node): count for node, count in counts.items()} if isinstance(counts, dict) else {}
    )
    cut = []
    for node, data in graph.nodes(data=True):
        counted = str(data.get("street_count", counts.get(str(node), 0)))
        left = sum(
            max(graph.number_of_edges(node, other), graph.number_of_edges(other, node))
            + (other == node)
            for other in set(nx.all_neighbors(graph, node))
        )
        if counted.isdigit() and int(counted) > left:
            cut.append(node)
    return cut
