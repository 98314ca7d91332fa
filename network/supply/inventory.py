"""Reading a city's own list of parking, or an edited export, into the facility table's columns."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..diagnostics import Diagnostics
from ..errors import InputError
from ..geometry import LONLAT
from ..io.layers import in_degrees, is_json, is_layer, read_json, read_layer
from ..io.points import points_or_none
from ..io.tables import check_rows
from ..settings import CitySettings
from . import inventory_columns as columns
from . import price_columns
from .charges import format_steps, parse_steps
from .feeds.cds import read_cds
from .feeds.cds_files import find_cds
from .feeds.curblr import is_curblr, read_curblr
from .feeds.reading import Reading, read_features

_MOVED_DEG = 5e-5
_OF_AN_EXPORT = ["stops", "source", "fee_source"]


@dataclass(frozen=True)
class Inventory:
    """An inventory's rows, in longitude and latitude, with only the columns that it has."""

    path: Path
    table: gpd.GeoDataFrame
    """Indexed by line, for `check_rows`."""
    exported: bool
    """Whether curbwise wrote it."""
    is_feed: bool = False
    """Whether it is CurbLR or CDS, which have no place for lots and garages."""


def read_inventory(
    path: Path, settings: CitySettings, diagnostics: Diagnostics, optional: Collection[str] = ()
) -> Inventory:
    """Read and check an inventory of any format. It may lack the `optional` mapped columns."""
    columns.check_keys(settings)
    content = _whole_json(path)
    reading = Reading(path, settings)
    if is_curblr(content):
        table = read_curblr(content, reading, diagnostics)
    elif not _is_mapped_layer(content, settings) and (found := find_cds(path, content)):
        table = read_cds(found, reading, diagnostics)
    else:
        return _read_list(path, content, settings, diagnostics, optional)
    table = table.astype(dict.fromkeys(("fee_per_h", "max_stay_min", "daily_max"), float))
    return Inventory(path, table, exported="stops" in table, is_feed=True)


def _whole_json(path: Path) -> Any:
    """None for any other file. JSON with a record on each line is left to the reader of tables."""
    if path.is_dir() or not is_json(path):
        return None
    try:
        return read_json(path)
    except InputError as error:
        if "Extra data" in str(error):
            return None
        raise


def _is_mapped_layer(content: Any, settings: CitySettings) -> bool:
    """A layer whose columns the user has named is read by those, even if it has ids of CDS."""
    return bool(settings.inventory_columns) and isinstance(content, dict) and "features" in content


def _is_export(content: Any) -> bool:
    try:
        return {"stops", "source"} <= content["features"][0]["properties"].keys()
    except (KeyError, IndexError, TypeError, AttributeError):
        return False


def _read_list(
    path: Path,
    content: Any,
    settings: CitySettings,
    diagnostics: Diagnostics,
    optional: Collection[str],
) -> Inventory:
    """A table or a map layer with a row for each facility."""
    if isinstance(content, dict) and ("type" in content or is_layer(path)):
        # An export is in degrees and names no CRS, whatever the CRS of the list behind it.
        layer = read_features(
            content, path, None if _is_export(content) else settings.inventory_crs
        )
    elif content is None and is_layer(path):
        layer = read_layer(path, settings.inventory_crs, settings.inventory_layer)
    else:
        layer = None

    source = path
    if layer is not None:
        # A layer may have no attributes at all, and its geometry is taken as it is.
        source = pd.DataFrame(layer.drop(columns=layer.geometry.name)).assign(geometry="")
    table = columns.read_columns(source, path, settings, optional)
    exported = "stops" in table and "source" in table
    if not exported:
        for column in table.columns.intersection(_OF_AN_EXPORT):
            del table[column], table.attrs["headings"][column]
    columns.fill(table, settings)
    columns.drop_unknown_kinds(table, path, settings, diagnostics)
    columns.check_values(table)
    if "fee_steps" in table:
        table["fee_steps"] = [format_steps(parse_steps(text)) for text in table["fee_steps"]]
    shapes = _shapes(table, path, settings) if layer is None else layer.geometry.to_numpy()
    if price_columns.is_off_street(table):
        columns.assume_garages(table, shapes, diagnostics)
    columns.note_large_curbs(table, shapes, path, diagnostics)
    price_columns.fold_prices(table, path.name, diagnostics)
    if not exported:
        diagnostics.assumptions["Inventory columns"] = columns.describe_columns(table)
    columns.note_unused(table, path, settings, diagnostics)
    dropped = ["geometry", "lon", "lat", *([] if exported else _OF_AN_EXPORT)]
    result = gpd.GeoDataFrame(
        table.drop(columns=dropped, errors="ignore"), geometry=shapes, crs=LONLAT
    )
    result.attrs = table.attrs
    return Inventory(path, result, exported)


def _shapes(table: pd.DataFrame, path: Path, settings: CitySettings) -> np.ndarray:
    """From well-known text, or else from coordinates. Edited coordinates move an exported row."""
    shapes = np.full(len(table), None)
    if "geometry" in table:
        shapes = shapely.from_wkt(table["geometry"].to_numpy(object), on_invalid="ignore")
        wrong = (table["geometry"] != "") & shapely.is_missing(shapes)
        check_rows(table, wrong, "geometry", "is not well-known text, such as POINT (24.94 60.17)")
    if "lon" in table and "lat" in table:
        points = points_or_none(table[["lon", "lat"]].to_numpy(float))
        moved = ("stops" in table) & (shapely.distance(shapes, points) > _MOVED_DEG)
        shapes = np.where(shapely.is_missing(shapes) | moved, points, shapes)
    elif "geometry" not in table and "facility" not in table:
        raise InputError(no_position(path, table))
    crs = None if "stops" in table else settings.inventory_crs
    return in_degrees(gpd.GeoDataFrame(geometry=shapes), path, crs).geometry.to_numpy()


def no_position(path: Path, table: pd.DataFrame) -> str:
    """The message for an inventory that does not say where its parking is."""
    return (
        f"{path} gives no positions. It needs columns lon and lat, or a geometry; name yours as in "
        'city.inventory_columns = {lon = "X_COORD", lat = "Y_COORD"}. '
        f"Its columns are: {', '.join(columns.own_columns(table))}."
    )
