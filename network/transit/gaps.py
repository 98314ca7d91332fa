"""Where a drawn line and the streets that were found for it part company."""

import numpy as np
import pyproj
import shapely

from ..arrays import Floats
from ..geometry import LONLAT
from .graph import MARGIN_M, BusGraph
from .matching import SAMPLE_M, Path, runs, samples_m
from .patterns import SHORTEST_M
from .polylines import Polyline

TOO_SHORT = f"It is on the map for less than {SHORTEST_M:g} m."
NO_STREET = "No street that a bus may drive this way runs there."
GOES_ROUND = f"{NO_STREET} The bus takes the nearest way round."
NO_WAY = "The streets give no reasonable way between these stops."
FAR_STOP = "It is too far from the streets of its line."


def place_name(graph: BusGraph, xy: Floats, length_m: float) -> str:
    """Words by which a stretch can be found on a map."""
    to_degrees = pyproj.Transformer.from_crs(graph.roads.crs, LONLAT, always_xy=True)
    lon, lat = to_degrees.transform(*xy)
    return f"{round(length_m, -1):,.0f} m at latitude {lat:.4f}, longitude {lon:.4f}"


def gaps(graph: BusGraph, shape: Polyline, paths: list[Path]) -> list[tuple[str, str]]:
    """The name and the reason of each stretch on the map that no path follows."""
    along_m = samples_m(shape)
    xy = shape.at(along_m)
    missed = graph.covers(xy)
    bridged = np.zeros(len(xy), dtype=bool)
    for path in paths:
        missed[path.points] = False
        bridged[path.points[0] : path.points[-1]] = True
    # A line that only skirts the map has no street there, and should have none.
    rim = shapely.dwithin(graph.area.boundary, shapely.points(xy[missed]), 2 * MARGIN_M)
    missed[missed] = ~rim | bridged[missed]
    return [
        (
            place_name(graph, xy[(start + end) // 2], length_m),
            GOES_ROUND if bridged[start] else NO_STREET,
        )
        for start, end in runs(missed)
        if (length_m := (end - start) * SAMPLE_M) >= SHORTEST_M
    ]
