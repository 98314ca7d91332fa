"""Coordinates in users' tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj.exceptions import ProjError

from ..errors import InputError
from ..geometry import LONLAT, Shape
from .cells import BLANKS
from .positions import position_in
from .tables import check_rows
from .zones import LocalZone

POSITION_NAMES = (
    "geometry the_geom geom wkt wkb_geometry geo_shape boundary geo_point_2d geo_point point "
    "coordinates coords lat_lon lat_lng lat_long lon_lat geolocation gps centroid location shape"
)
"""The usual headings of a column that has a whole position in each cell."""
_NEAR_M = 300_000.0
_MARGIN_M = 200.0


@dataclass(frozen=True)
class Extent:
    """Where a map lies."""

    crs: str
    box: Shape

    @classmethod
    def around(cls, crs: str, x_m: np.ndarray, y_m: np.ndarray) -> "Extent":
        return cls(crs, shapely.box(x_m.min(), y_m.min(), x_m.max(), y_m.max()))

    @cached_property
    def zone(self) -> LocalZone:
        """The time zone at its centre."""
        centre = shapely.get_coordinates(self.box).mean(axis=0)
        return LocalZone.at(*transformed(centre[None], self.crs, LONLAT)[0])

    def away_m(self, xy: np.ndarray) -> float:
        """How far off the nearest of some points is."""
        xy = xy[(np.abs(xy) < 1e9).all(axis=1)]
        return float(shapely.distance(self.box, shapely.points(xy)).min(initial=np.inf))


def checked_crs(name: str | None, setting: str) -> pyproj.CRS:
    """The CRS of a name that the user gave in `setting`. With none, degrees."""
    try:
        crs = pyproj.CRS(name or LONLAT)
        pyproj.Transformer.from_crs(crs, LONLAT)
    except (ProjError, ValueError):
        raise InputError(f"{setting}: {name!r} is unknown. Write it as EPSG:2926.") from None
    return crs


def transformed(xy: np.ndarray, source: pyproj.CRS | str, target: str) -> np.ndarray:
    """Rows of x and y in another CRS, and NaN for those that have no place in it."""
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    moved = np.column_stack(transformer.transform(*xy.T.tolist())).reshape(-1, 2)
    return np.where((np.abs(moved) < 1e9).all(axis=1, keepdims=True), moved, np.nan)


def points_or_none(xy: np.ndarray) -> np.ndarray:
    """A point for each row of x and y, and None where they are NaN."""
    points = np.array(shapely.points(xy), object)
    points[np.isnan(xy).any(axis=1)] = None
    return points


def project(
    table: pd.DataFrame, lon: str, lat: str, source: str | None, target: str, setting: str
) -> np.ndarray:
    """Two columns of a table from `read_table` as rows of x and y in `target`, NaN where blank.

    `source` is their CRS, by default degrees, and `setting` is where the user can name it.
    """
    for column, other in ((lon, lat), (lat, lon)):
        if other in table:
            blank = table[column].isna() if column in table else True
            check_rows(table, table[other].notna() & blank, other, f"has no {column} beside it")
    crs = checked_crs(source, setting)
    xy = table.reindex(columns=[lon, lat]).to_numpy(float)
    if crs.is_geographic:
        mend = (
            f"is not in degrees. Check that x and y are not swapped, or name the CRS in {setting}"
        )
        for column, values, most in zip((lon, lat), xy.T, (180, 90), strict=True):
            check_rows(table, pd.Series(np.abs(values) > most, table.index), column, mend)
    moved = transformed(xy, crs, target)
    lost = np.isfinite(xy).all(axis=1) & ~np.isfinite(moved).all(axis=1)
    check_rows(table, pd.Series(lost, table.index), lon, "is nowhere near the city")
    return moved


def refuse_swapped(
    table: pd.DataFrame, lon: str, lat: str, source: str | None, extent: Extent, mend: str
) -> None:
    """Refuse two columns that are far from the map as they are, and on it when exchanged."""
    xy = table.reindex(columns=[lon, lat]).dropna()
    away_m, swapped_m = (
        extent.away_m(transformed(pairs, source or LONLAT, extent.crs))
        for pairs in (xy.to_numpy(float), xy.to_numpy(float)[:, ::-1])
    )
    if away_m > _NEAR_M / 10 and swapped_m < _MARGIN_M:
        cause = f"is on the map only if longitude and latitude are swapped. {mend}"
        check_rows(table, pd.Series(True, xy.index), lon, cause)


def holds_positions(text: pd.Series) -> bool:
    """Whether a column with a name such as `location` has positions, and not names or addresses."""
    return any(map(position_in, text.drop_duplicates().head(200)))


def shapes_in(
    table: pd.DataFrame, column: str, source: str | None, extent: Extent, setting: str
) -> tuple[np.ndarray, list[str]]:
    """A column of whole positions as geometries in the map's CRS, None where blank; and notes.

    Which number of a pair is the latitude is settled by where the map is.
    """
    first = table[~table[column].duplicated() & ~table[column].str.lower().isin(BLANKS)]
    found = [position_in(cell) for cell in first[column]]
    mend = 'is not a position. Write it as "60.17, 24.94" or as POINT (24.94 60.17)'
    check_rows(first, pd.Series([each is None for each in found], first.index), column, mend)
    given = pd.DataFrame(found, columns=["shape", "crs", "ordered"])
    shapes, notes = np.full(len(given) + 1, None), []
    heading = table.attrs.get("headings", {}).get(column, column)
    for (stated, ordered), part in given.groupby(["crs", "ordered"]):
        rows, own = first.iloc[part.index], part["shape"].to_numpy()
        crs = checked_crs(stated or source, f"Column {heading!r}" if stated else setting)
        xy = shapely.get_coordinates(own)
        choices = [transformed(pairs, crs, extent.crs) for pairs in (xy, xy[:, ::-1])]
        kept_m, swapped_m = map(extent.away_m, choices)
        swap = swapped_m < _NEAR_M and 3 * swapped_m + _MARGIN_M < kept_m
        swap &= not ordered or kept_m > _NEAR_M / 10
        keep = kept_m < _NEAR_M and 3 * kept_m + _MARGIN_M < swapped_m
        if len(xy) and not (swap or keep or (ordered and kept_m < np.inf)):
            cause = (
                "could have the latitude first or last. Write it as POINT (lon lat)"
                if min(kept_m, swapped_m) < _NEAR_M
                else f"is far from the map in either order. If not in degrees, set {setting}"
            )
            check_rows(rows, pd.Series(True, rows.index), column, cause)
        if swap or not ordered:
            order = "latitude, then longitude" if swap else "longitude, then latitude"
            notes.append(f"Column {heading!r} was read as {order}, which fits the map.")
        moved = choices[swap]
        shapes[part.index] = shapely.set_coordinates(own.copy(), np.nan_to_num(moved, nan=1e9))
    shapes[shapely.is_empty(shapes)] = None
    return shapes[pd.Index(first[column]).get_indexer(table[column])], notes


def centres(shapes: np.ndarray) -> np.ndarray:
    """A point on each geometry, as rows of x and y. NaN where there is none."""
    points = shapely.point_on_surface(shapes)
    points[shapely.is_empty(points)] = None
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])
