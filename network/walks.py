"""Walking distances, along streets and paths and against one-way rules."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .arrays import Floats, Streets, Walks
from .geometry import Ints

WALK_RADIUS_M = 800.0
TILE_M = 400.0
"""Places are searched from a tile at a time, so that the work grows linearly with the map."""


def undirected(first: Ints, second: Ints, length_m: Floats, count: int) -> csr_array:
    """A symmetric matrix of the shortest of the given edges between each pair of nodes."""
    rows, columns = np.append(first, second), np.append(second, first)
    # SciPy sums repeated entries, and takes a zero for no edge.
    weights = np.tile(np.maximum(length_m, 1e-6), 2)
    order = np.argsort(weights, kind="stable")
    once = order[np.unique((rows.astype(np.int64) * count + columns)[order], return_index=True)[1]]
    ends = rows[once].astype(np.int32), columns[once].astype(np.int32)
    return csr_array((weights[once], ends), shape=(count, count))


def walking_table(
    streets: Streets,
    places: pd.DataFrame,
    radius_m: float = WALK_RADIUS_M,
    paths: pd.DataFrame | None = None,
) -> Walks:
    """The distance from each place to the street nodes near it, and to both ends of its own link.

    Args:
        streets: Walked in both directions.
        places: `x_m`, `y_m`, `link` and `offset_m`.
        radius_m: The longest walk that is tabled.
        paths: More edges, as `first`, `second` and `length_m`. Street nodes are numbered first,
            then places, and then any other points.
    """
    nodes = len(streets.node_x_m)
    link, offset_m = places["link"].to_numpy(), places["offset_m"].to_numpy()
    origin, inside = nodes + np.arange(len(places)), ~streets.outside
    own_street = [
        (origin, streets.tail[link], offset_m),
        (origin, streets.head[link], streets.length_m[link] - offset_m),
    ]
    edges = [*own_street, (streets.tail[inside], streets.head[inside], streets.length_m[inside])]
    if paths is not None:
        edges.append(tuple(paths[column].to_numpy() for column in ("first", "second", "length_m")))
    first, second, length_m = map(np.concatenate, zip(*edges, strict=True))
    graph = undirected(first, second, length_m, int(max(first.max(), second.max())) + 1)

    tiles = places.groupby([places["x_m"] // TILE_M, places["y_m"] // TILE_M]).indices.values()
    found = [_search(graph, origin[rows], nodes, radius_m) for rows in tiles]
    start, node, walk_m = map(np.concatenate, zip(*found, *own_street, strict=True))
    # The first of a pair wins, so a searched distance stands before that along the place's link.
    once = np.unique(start.astype(np.int64) * nodes + node, return_index=True)[1]
    return Walks(
        radius_m=float(radius_m),
        start=np.searchsorted(start[once], np.append(origin, nodes + len(places))).astype(np.int64),
        node=node[once].astype(np.int32),
        walk_m=walk_m[once].astype(np.float32),
    )


def _search(
    graph: csr_array, origins: Ints, nodes: int, radius_m: float
) -> tuple[Ints, Ints, Floats]:
    """Origin, street node and distance for each pair within the radius."""
    near = np.flatnonzero(dijkstra(graph, indices=origins, limit=radius_m, min_only=True) < np.inf)
    local = dijkstra(graph[near][:, near], indices=np.searchsorted(near, origins), limit=radius_m)
    row, column = np.nonzero(local[:, : np.searchsorted(near, nodes)] < np.inf)
    return origins[row], near[column], local[row, column]
