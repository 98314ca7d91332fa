"""Reading a table or a map layer of buildings, jobs or residents."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..io.layers import is_layer, read_layer
from ..io.points import (
    POSITION_NAMES,
    Extent,
    holds_positions,
    points_or_none,
    project,
    refuse_swapped,
    shapes_in,
)
from ..io.tables import Kind, check_rows, plain_name, read_table
from ..settings import CitySettings

AREAS = ("floor_m2", "floor_sqft", "floor_area", "footprint_m2", "footprint_sqft", "footprint")
COUNTS = ("jobs", "shop_jobs", "leisure_jobs", "residents", "dwellings")
_NAMES = {
    "use": "largest_property_use_type primary_property_type primary_use building_use land_use "
    "use_type property_type building_type usage function building sector category type",
    "floor_m2": "floor_area_m2 floor_area_sqm floor_sqm floorspace_m2 gfa_m2 gfa_sqm "
    "gross_floor_area_m2",
    "floor_sqft": "floor_area_sqft floor_area_ft2 floor_ft2 gfa_sqft gfa_ft2 gross_floor_area_sqft "
    "gross_floor_area_ft2 gross_sqft building_sqft bldg_sqft sqft square_feet",
    "floor_area": "property_gfa_buildings gross_floor_area gfa floorspace bldg_area "
    "property_gfa_total",
    "footprint_m2": "footprint_area_m2 footprint_sqm",
    "footprint_sqft": "footprint_area_sqft footprint_ft2",
    "footprint": "footprint_area",
    "storeys": "stories floors levels building_levels num_floors number_of_floors num_stories",
    "jobs": "employees employment total_jobs total_employment emp",
    "shop_jobs": "retail_jobs retail_employment",
    "leisure_jobs": "",
    "residents": "population pop total_population inhabitants",
    "dwellings": "households housing_units dwelling_units",
    "lon": "longitude lng long x easting",
    "lat": "latitude y northing",
    "geometry": POSITION_NAMES,
}
_KINDS: dict[str, Kind] = {c: "text" if c in ("use", "geometry") else "number" for c in _NAMES}
_MOST = dict.fromkeys(AREAS, 1e9) | dict.fromkeys(COUNTS, 1e7) | {"storeys": 200}
_TELLING = re.compile(
    "use|type|class|area|gfa|sqft|sqm|m2|floor|stor[ei]|level|height|job|emp|work|pop|resid|dwell"
)
_CRS_KEY = "city.land_use_crs"


def read_land_use(
    path: Path, settings: CitySettings, extent: Extent, diagnostics: Diagnostics
) -> gpd.GeoDataFrame:
    """The columns that the file has, and its shapes in the map's CRS."""
    mapped = settings.land_use_columns
    if unknown := mapped.keys() - _NAMES.keys():
        raise InputError(
            f"city.land_use_columns has {min(unknown)!r}. It may have: {', '.join(_NAMES)}."
        )
    layer = _layer(path, settings) if is_layer(path) else None
    source = path
    if layer is not None:
        source = pd.DataFrame(layer.drop(columns=layer.geometry.name)).assign(geometry="")
    taken = {plain_name(name) for name in mapped.values()}
    # What the user has named comes before any other measure of the same thing.
    rivals = {c for same in (AREAS[:3], AREAS[3:]) if mapped.keys() & same for c in same}
    names = {
        column: [name for name in (column, *others.split()) if plain_name(name) not in taken]
        for column, others in _NAMES.items()
        if plain_name(column) not in taken and column not in rivals
    } | {column: [name] for column, name in mapped.items()}
    table = read_table(source, {c: _KINDS[c] for c in names}, names=names, label=str(path))
    _check(table, path, mapped)
    if layer is None:
        shapes = _shapes(table, path, settings.land_use_crs, extent, diagnostics)
    else:
        shapes = layer.geometry.to_crs(extent.crs).to_numpy()
        table.attrs["headings"] = {
            c: name for c, name in table.attrs["headings"].items() if c != "geometry"
        }
    _describe(table, path, diagnostics)
    sound = np.abs(shapely.bounds(shapes)).max(axis=1) < 1e8
    result = gpd.GeoDataFrame(
        table.drop(columns=["lon", "lat", "geometry"], errors="ignore"),
        geometry=shapely.make_valid(np.where(sound, shapes, np.full(len(shapes), None))),
        crs=extent.crs,
    )
    result.attrs = table.attrs
    return result


def _layer(path: Path, settings: CitySettings) -> gpd.GeoDataFrame:
    try:
        return read_layer(path, settings.land_use_crs, settings.land_use_layer)
    except InputError as error:
        raise InputError(str(error).replace("city.inventory_", "city.land_use_")) from None


def own_columns(table: pd.DataFrame) -> list[str]:
    """The file's headings."""
    return [name for name in table.attrs["columns"] if name not in ("", "geometry")]


def _check(table: pd.DataFrame, path: Path, mapped: dict[str, str]) -> None:
    for column, name in mapped.items():
        if plain_name(table.attrs["headings"].get(column, "")) != plain_name(name):
            raise InputError(
                f"{path} has no column {name!r}, which city.land_use_columns gives for {column}. "
                f"Its columns are: {first_few(own_columns(table), 40)}."
            )
    for column in table.columns.intersection(list(_MOST)):
        wrong = (table[column] < 0) | (table[column] > _MOST[column])
        check_rows(table, wrong, column, f"must be from 0 to {_MOST[column]:,.0f}, or blank")


def _shapes(
    table: pd.DataFrame, path: Path, crs: str | None, extent: Extent, diagnostics: Diagnostics
) -> np.ndarray:
    """From a position in one cell, which may be an outline, or else from two columns."""
    in_one = "geometry" in table and holds_positions(table["geometry"])
    in_two = "lon" in table and "lat" in table
    if not (in_one or in_two):
        raise InputError(
            f"{path} gives no positions. It needs columns lon and lat, or a geometry; name yours "
            'as in city.land_use_columns = {lon = "X_COORD", lat = "Y_COORD"}. '
            f"Its columns are: {first_few(own_columns(table), 40)}."
        )
    shapes = np.full(len(table), None)
    if in_one:
        shapes, notes = shapes_in(table, "geometry", crs, extent, _CRS_KEY)
        diagnostics.notes += notes
    else:
        table.attrs["headings"].pop("geometry", None)
    if in_two and (blank := shapely.is_missing(shapes)).any():
        rows = table[blank]
        refuse_swapped(rows, "lon", "lat", crs, extent, "Exchange them in city.land_use_columns")
        shapes[blank] = points_or_none(project(rows, "lon", "lat", crs, extent.crs, _CRS_KEY))
    return shapes


def _describe(table: pd.DataFrame, path: Path, diagnostics: Diagnostics) -> None:
    headings = table.attrs["headings"]
    read = [name if name == column else f"{name} as {column}" for column, name in headings.items()]
    ignored = [name for name in own_columns(table) if name not in headings.values()]
    said = f"Read: {first_few(read, 30) or 'none'}."
    diagnostics.assumptions["Land use columns"] = (
        f"{said} Ignored: {first_few(ignored, 30)}." if ignored else said
    )
    if telling := [name for name in ignored if _TELLING.search(name.lower())]:
        diagnostics.notes.append(
            f"Columns of {path.name} that may bear on the result but were not read: "
            f"{first_few(telling, 12)}. To read one, name it in city.land_use_columns."
        )
