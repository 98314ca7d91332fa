"""The buildings, water and parks that maps draw under the streets. No result depends on them."""

from functools import reduce

import geopandas as gpd
import numpy as np
import shapely

from ..geometry import Shape, Shapes, as_points, headings, points_along, rightward
from .covertags import COAST, is_in_sight
from .extract import Extract
from .streetmap import StreetMap

MARGIN_M = 80.0
"""How far beyond the outermost streets the ground is drawn, if the map reaches that far."""
_DETAIL_M = 0.4
_LEAST_M2 = 8.0
_LAND_MARK_EVERY_M = 30.0


def read_basemap(streets: StreetMap) -> gpd.GeoDataFrame:
    """A polygon in each row, with its `kind`. The first is the `ground`, which holds all others."""
    extract, frontage = streets.extract, streets.frontage
    lines = frontage.lines[~frontage.streets.outside]
    frame = _frame(extract, lines)
    found = [f.shape for f in extract.features if _is_building(f.tags) and f.shape.area]
    buildings = shapely.make_valid(extract.projected(np.array(found, object)))
    long = lines[shapely.length(lines) > 0]  # GEOS cannot divide a line with no length.
    along = shapely.get_coordinates(shapely.segmentize(long, _LAND_MARK_EVERY_M))
    land = np.vstack([shapely.get_coordinates(shapely.centroid(buildings)), along])
    areas: dict[str, list[Shape]] = {"ground": [frame], "park": [], "water": []}
    outlines = extract.projected(np.array([cover.outline for cover in extract.covers], object))
    is_coast = np.array([cover.kind == COAST for cover in extract.covers], bool)
    for row in np.flatnonzero(~is_coast):
        areas[extract.covers[row].kind].append(_enclosed(outlines[row], frame, land))
    if is_coast.any():
        areas["water"].append(_sea(shapely.get_parts(outlines[is_coast]), frame))
    return _table(areas | {"building": list(buildings)}, frame, extract.crs)


def _is_building(tags: dict[str, str]) -> bool:
    return tags.get("building", "no") != "no" and is_in_sight(tags)


def _frame(extract: Extract, lines: Shapes) -> Shape:
    """A rectangle along the meridians, so that it is upright on a screen."""
    around = shapely.MultiLineString(list(lines)).convex_hull.buffer(MARGIN_M)
    box = gpd.GeoSeries([around], crs=extract.crs).to_crs(4326).iloc[0].envelope
    if extract.area is not None and (within := box & extract.area.envelope).area:
        box = within
    return extract.projected(np.array([box]))[0]


def _enclosed(outline: Shape, frame: Shape, land: np.ndarray) -> Shape:
    """The area within an outline. If the map cuts it, that is the side with less built on it."""
    rings = shapely.get_parts(shapely.line_merge(outline))
    if shapely.is_closed(rings).all():
        return _odd_parts(rings)
    sides = _sides(rings, frame)
    return min(sides, key=lambda side: (shapely.contains_xy(side, *land.T).sum(), side.area))


def _sea(coasts: Shapes, frame: Shape) -> Shape:
    """OpenStreetMap draws a coast with the sea on its right."""
    pieces = shapely.get_parts(shapely.intersection(coasts, frame))
    pieces = pieces[shapely.length(pieces) > 0]
    if not len(pieces):
        return shapely.Polygon()
    at_sea = as_points(points_along(pieces, 0.5) + rightward(headings(pieces, 0.5, 0.1)))
    sides = _sides(coasts, frame)
    return max(sides, key=lambda side: shapely.length(pieces)[side.contains(at_sea)].sum())


def _sides(lines: Shapes, frame: Shape) -> tuple[Shape, Shape]:
    """The two parts into which some lines divide the frame. Each may be in many pieces."""
    within = shapely.get_parts(shapely.intersection(lines, frame))
    joined = shapely.line_merge(shapely.MultiLineString([x for x in within if x.length]))
    rings = [x if x.is_closed else _closed(x, frame) for x in shapely.get_parts(joined)]
    one = _odd_parts(np.array(rings, object)) & frame
    return one, frame - one


def _closed(line: shapely.LineString, frame: Shape) -> shapely.LineString:
    """Lead both ends to the nearest edge of the frame, and join them along it."""
    edge = shapely.LineString(shapely.get_coordinates(frame))
    start_m, end_m = (edge.project(shapely.get_point(line, end)) for end in (0, -1))
    corners_m = edge.project(shapely.points(edge.coords[:-1]))
    between_m = corners_m[(corners_m > min(start_m, end_m)) & (corners_m < max(start_m, end_m))]
    back_m = [end_m, *sorted(between_m, reverse=end_m > start_m), start_m]
    back = shapely.get_coordinates(edge.interpolate(back_m))
    return shapely.LineString([*line.coords, *back, line.coords[0]])


def _odd_parts(rings: Shapes) -> Shape:
    """What lies inside an odd number of the rings: a lake, but not its island."""
    areas = [_area(shapely.Polygon(ring.coords)) for ring in rings if len(ring.coords) > 3]
    return reduce(shapely.symmetric_difference, areas, shapely.Polygon())


def _area(shape: Shape) -> Shape:
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _table(areas: dict[str, list[Shape]], frame: Shape, crs: str) -> gpd.GeoDataFrame:
    kinds = np.repeat(list(areas), [len(shapes) for shapes in areas.values()])
    shapes = np.array([shape for shapes in areas.values() for shape in shapes], object)
    parts, row = shapely.get_parts(shapely.intersection(shapes, frame), return_index=True)
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & (
        shapely.area(parts) >= _LEAST_M2
    )
    simple = shapely.simplify(parts[kept], _DETAIL_M)
    return gpd.GeoDataFrame({"kind": kinds[row[kept]]}, geometry=simple, crs=crs)
