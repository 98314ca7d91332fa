"""What lies under every map of a city: its ground, parks, water, buildings and named streets."""

from typing import Any

import numpy as np
import shapely

from ...network import City
from ...network.drawing import BASEMAP_COLOURS
from .maps import shapes

MAX_CORNERS = 150_000
"""About 1 MB of a page. Beyond it, the smallest areas are left out."""
_UNIT_DEG = 5e-6


def background(city: City) -> dict[str, Any]:
    """The data that `basemap.js` draws."""
    drawn = drawn_links(city)
    return {
        "streets": shapes(city.roads.iloc[drawn]),
        "names": city.streets.name[drawn].tolist(),
        "unit": _UNIT_DEG,
        "areas": _areas(city) if len(city.basemap) else [],
    }


def drawn_links(city: City) -> np.ndarray:
    """One link for each street: the first of its two directions."""
    streets = city.streets
    first = (streets.opposite < 0) | (streets.opposite > np.arange(len(streets.opposite)))
    return np.flatnonzero(first & ~streets.outside)


def _areas(city: City) -> list[dict[str, Any]]:
    """By kind, the rings as steps in longitude and latitude, which take far less room."""
    table = city.basemap.iloc[np.argsort(-city.basemap.area.to_numpy(), kind="stable")]
    table = table[table.count_coordinates().cumsum() <= MAX_CORNERS].to_crs(4326)
    found = []
    for kind, colour in BASEMAP_COLOURS.items():
        # Holes run the other way round, so that overlapping areas do not cancel each other.
        polygons = shapely.orient_polygons(table.geometry[table["kind"] == kind].to_numpy())
        rings = shapely.get_rings(polygons)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        is_last = np.diff(ring, append=-1) != 0
        steps = np.diff((corners[~is_last] / _UNIT_DEG).round().astype(int), axis=0, prepend=0)
        sizes = (shapely.get_num_coordinates(rings) - 1).tolist()
        found.append({"colour": colour, "sizes": sizes, "steps": steps.ravel().tolist()})
    return found
