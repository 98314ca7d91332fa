"""Plane geometry on whole arrays of lines at once."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from .arrays import Floats

Shape = BaseGeometry
Shapes = NDArray[Any]
"""An object array of Shapely geometries."""
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

LONLAT = "EPSG:4326"
CURB_OFFSET_M = 4.0
"""How far from the centre line a curb face is drawn."""


def as_points(xy: NDArray[Any]) -> Shapes:
    """A point for each row."""
    return np.asarray(shapely.points(xy))


def as_lines(xy: Floats, indices: Ints | None = None) -> Shapes:
    """A line for each stack of rows, or for each run of rows with one index."""
    return np.asarray(shapely.linestrings(xy, indices=indices))


def spread(counts: ArrayLike) -> tuple[Ints, Ints]:
    """For groups of the given sizes, each member's group and its rank within that group."""
    sizes = np.asarray(counts, dtype=np.int64)
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def points_along(lines: Shapes, share: ArrayLike) -> Floats:
    """The coordinates at a share of the way along each line."""
    points = shapely.line_interpolate_point(lines, np.clip(share, 0, 1), normalized=True)
    return shapely.get_coordinates(points)


def headings(lines: Shapes, share: ArrayLike, reach_m: float = 2.0) -> Floats:
    """Unit vectors along each line, taken over `reach_m` either side of a share of its length."""
    reach = reach_m / np.maximum(shapely.length(lines), 1e-6)
    middle = np.asarray(share, dtype=float)
    step = points_along(lines, middle + reach) - points_along(lines, middle - reach)
    return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]


def rightward(heading: Floats) -> Floats:
    """Each vector turned a quarter clockwise."""
    return np.column_stack([heading[:, 1], -heading[:, 0]])


def dot(first: Floats, second: Floats) -> Floats:
    """The dot product, row by row."""
    return (first * second).sum(axis=1)


def curb_lines(lines: Shapes, start: Floats, end: Floats, on_right: Flags) -> Shapes:
    """The part of each line between two shares of its length, moved to one side of it."""
    if not len(lines):
        return np.empty(0, dtype=object)
    steps = np.ceil((end - start) * shapely.length(lines) / 10).astype(int).clip(min=1)
    row, rank = spread(steps + 1)
    share = start[row] + (end - start)[row] * rank / steps[row]
    offset_m = np.where(on_right, CURB_OFFSET_M, -CURB_OFFSET_M)[row, None]
    xy = points_along(lines[row], share) + offset_m * rightward(headings(lines[row], share))
    return shapely.simplify(as_lines(xy, row), 0.3)


def utm_zone(lon: float, lat: float) -> str:
    """The metric CRS that suits a point."""
    return f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}"
