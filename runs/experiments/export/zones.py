"""Polygons for curb faces. The zones of CDS must not overlap, though faces may."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from ....network import City
from ....network.geometry import LONLAT, Shape
from ....network.supply.snapping import Frontage
from ....network.supply.table import CAR_M, read_stops

DECIMALS = 7
_HALF_WIDTHS_M = (1.0, 2.0, 3.0, 4.0, 6.0, 8.0)
"""A face that lies under others is widened until some of it is free."""
_GAP_M = 0.03
"""Between zones, so that rounding their corners cannot make them meet."""
_SLIVER_M2 = 0.5


class Outline(NamedTuple):
    """Where one face is."""

    polygons: list[shapely.Polygon]
    """In longitude and latitude. There are several if another zone cuts it in two."""
    spaces: list[int]
    half_width_m: float


def outlines(city: City, faces: gpd.GeoDataFrame) -> list[Outline]:
    """For each face. A small one, such as a bay, keeps its place, and the larger ones give way."""
    shapes = shapely.make_valid(faces.geometry.to_crs(city.crs).to_numpy())
    widest = shapely.buffer(shapes, _HALF_WIDTHS_M[-1] + 1)
    tree, taken = shapely.STRtree(widest), np.full(len(faces), shapely.Polygon())
    parts: dict[int, tuple[list[Shape], list[int], float]] = {}
    for row in np.argsort(shapely.area(widest), kind="stable"):
        others = shapely.union_all(taken[tree.query(widest[row])])
        free, half_width_m = _free_area(shapes[row], others)
        share = np.cumsum(shapely.area(free)) / shapely.area(free).sum()
        spaces = np.diff(np.round(share * faces["capacity"].iloc[row]), prepend=0).astype(int)
        parts[row] = list(free[spaces > 0]), spaces[spaces > 0].tolist(), half_width_m
        taken[row] = shapely.union_all(shapely.buffer(free[spaces > 0], _GAP_M, join_style="mitre"))
    in_order = [parts[row] for row in range(len(faces))]
    metric = gpd.GeoSeries([part for own, _, _ in in_order for part in own], crs=city.crs)
    rounded = shapely.set_precision(metric.to_crs(LONLAT).to_numpy(), 10**-DECIMALS)
    polygons = iter(shapely.orient_polygons([_largest(shape) for shape in rounded]))
    return [Outline([next(polygons) for _ in own], spaces, m) for own, spaces, m in in_order]


def _free_area(shape: Shape, others: Shape) -> tuple[np.ndarray, float]:
    """The polygons of a face that are not another zone's, and how far they reach from it."""
    choices = [(shape, 0.0)] if shape.area > _SLIVER_M2 else []
    ends = "flat" if shape.length > 1 else "square"
    choices += [(shape.buffer(m, 2, cap_style=ends), m) for m in _HALF_WIDTHS_M]
    for area, half_width_m in choices:
        parts = shapely.get_parts(area.difference(others))
        parts = parts[shapely.area(parts) > _SLIVER_M2]
        if len(parts):
            return parts, half_width_m
    return np.array([_largest(choices[-1][0])]), choices[-1][1]


def _largest(shape: Shape) -> Shape:
    return max(shapely.get_parts(shape), key=lambda part: part.area, default=shape)


def drawn(city: City, faces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The faces, with a line beside the street for those that have no shape."""
    blank = faces[faces.geometry.isna() | faces.is_empty]
    stops = read_stops(blank["stops"], city.streets).groupby(level=0).first()
    stops["end_m"] = np.maximum(stops["end_m"], stops["start_m"] + CAR_M["parallel"])
    lines = Frontage(city.streets, city.roads, city.left_hand).draw(stops.join(blank["side"]))
    shapes = gpd.GeoSeries(lines, stops.index, crs=city.crs).to_crs(LONLAT)
    faces = faces.copy()
    faces.loc[stops.index, "geometry"] = shapes
    return faces[~(faces.geometry.isna() | faces.is_empty)]
