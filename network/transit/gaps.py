"""Where a drawn line and the streets that were found for it part company."""

from itertools import pairwise

import numpy as np
import pyproj
import shapely

from ..arrays import Floats
from ..geometry import LONLAT, as_points
from .graph import MARGIN_M, BusGraph
from .matching import Path, runs, samples_m
from .patterns import SHORTEST_M
from .polylines import Polyline

TOO_SHORT = f"It is on the map for less than {SHORTEST_M:g} m."
NO_STREET = "No street that a bus may drive this way runs there."
GOES_ROUND = f"{NO_STREET} The bus takes the nearest way round."
AGAINST = "The map has a one-way street there, and no short way round. The bus drives against it."
BREAKS = f"{NO_STREET} The bus leaves the streets, and comes back further on."
NO_WAY = "The streets give no reasonable way between these stops."
FAR_STOP = "The streets that were found for its line do not pass it."


def place_name(graph: BusGraph, xy: Floats, length_m: float) -> str:
    """Words by which a stretch can be found on a map."""
    to_degrees = pyproj.Transformer.from_crs(graph.roads.crs, LONLAT, always_xy=True)
    lon, lat = to_degrees.transform(*xy)
    return f"{round(length_m, -1):,.0f} m at latitude {lat:.4f}, longitude {lon:.4f}"


def gaps(graph: BusGraph, shape: Polyline, paths: list[Path]) -> list[tuple[str, str]]:
    """The name and the reason of each stretch on the map that no path follows."""
    along_m = samples_m(shape)
    xy = shape.at(along_m)
    on_map = graph.covers(xy)
    unfollowed, found = on_map.copy(), []
    for path in paths:
        unfollowed[path.points[0] : path.points[-1] + 1] = False
        drawn_m = np.diff(along_m[path.points])
        strays = (drawn_m > SHORTEST_M) | (np.diff(path.points_m) - drawn_m > SHORTEST_M)
        length_m = graph.length_m[path.edges]
        middles_m = (np.cumsum(length_m) - length_m / 2)[graph.is_wrong_way[path.edges]]
        against = np.searchsorted(path.points_m, middles_m) - 1
        for hop in np.union1d(np.flatnonzero(strays), against):
            found.append((*path.points[hop : hop + 2], AGAINST if hop in against else GOES_ROUND))
    for one, two in pairwise(paths):
        if on_map[(last := one.points[-1]) : two.points[0]].all():
            unfollowed[last : two.points[0]] = False
            found.append((last, two.points[0], BREAKS))
    # A line that only skirts the map has no street there, and should have none.
    rim = shapely.dwithin(graph.area.boundary, as_points(xy[unfollowed]), 2 * MARGIN_M)
    unfollowed[unfollowed] = ~rim
    found += [
        (start, end - 1, NO_STREET)
        for start, end in runs(unfollowed)
        if along_m[end - 1] - along_m[start] >= SHORTEST_M
    ]
    return [
        (place_name(graph, xy[(start + end) // 2], float(along_m[end] - along_m[start])), reason)
        for start, end, reason in sorted(found)
    ]
