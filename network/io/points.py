"""Coordinates in users' tables."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj.exceptions import CRSError

from ..errors import InputError
from ..geometry import LONLAT
from .tables import check_rows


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
    try:
        crs = pyproj.CRS(source or LONLAT)
    except CRSError:
        raise InputError(f"{setting}: {source!r} is unknown. Write it as EPSG:2926.") from None
    xy = table.reindex(columns=[lon, lat]).to_numpy(float)
    if crs.is_geographic:
        mend = (
            f"is not in degrees. Check that x and y are not swapped, or name the CRS in {setting}"
        )
        for column, values, most in zip((lon, lat), xy.T, (180, 90), strict=True):
            check_rows(table, pd.Series(np.abs(values) > most, table.index), column, mend)
    moved = np.column_stack(
        pyproj.Transformer.from_crs(crs, target, always_xy=True).transform(*xy.T)
    )
    lost = np.isfinite(xy).all(axis=1) & ~np.isfinite(moved).all(axis=1)
    check_rows(table, pd.Series(lost, table.index), lon, "is nowhere near the city")
    return np.where(np.isfinite(moved), moved, np.nan)
