"""Reading a city's own list of parking, or an edited export, into the facility table's columns."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..core.money import MAX_FEE
from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..geometry import LONLAT
from ..io.layers import in_degrees, is_json, is_layer, read_json, read_layer
from ..io.points import points_or_none
from ..io.tables import Kind, check_rows, plain_name, read_table
from ..osm.parkingtags import ORIENTATIONS
from ..settings import CitySettings
from . import price_columns
from .charges import MAX_FREE_MIN, format_steps, parse_steps
from .feeds.cds import read_cds
from .feeds.cds_files import find_cds
from .feeds.curblr import STATUSES, is_curblr, read_curblr
from .feeds.reading import Reading, read_features
from .feeds.userclasses import MEANINGS
from .table import CHOICES, DEFAULTS, MAX_CAPACITY, SOURCES
from .terms import parse_exceptions, parse_hours

COLUMNS: dict[str, Kind] = {
    **dict.fromkeys([*DEFAULTS, "geometry", "orientation"], "text"),
    **dict.fromkeys(("fee_per_h", "max_stay_min", "lon", "lat"), "number"),
    **dict.fromkeys(("free_min", "flat_fee", "daily_max"), "number"),
    **dict.fromkeys(("capacity", "osm_id"), "integer"),
}
_OTHER_NAMES = {
    "facility": "facility_id id element_key blockface_id objectid unitdesc",
    "kind": "fac_type",
    "capacity": "spaces num_spaces total_spaces parking_spaces stalls dea_stalls",
    "fee_per_h": "fee hourly_rate rate_per_hour price_per_hour",
    "free_min": "free_minutes free_mins free_time_min free_period_min",
    "flat_fee": "flat_rate flat_price fixed_fee entry_fee",
    "fee_steps": "price_steps rate_steps tariff_steps",
    "daily_max": "daily_maximum daily_cap max_daily max_daily_fee max_daily_rate day_max",
    "tariff_hours": "tariff_hou",
    "max_stay_min": "time_limit_min max_stay_m",
    "max_stay_hours": "max_stay_h",
    "street": "street_name",
    "side": "side_of_street",
    "geometry": "wkt the_geom geom",
    "lon": "longitude lng long x easting",
    "lat": "latitude y northing",
}
_SYNONYMS = {
    "kind": {
        **dict.fromkeys(("kerb", "street", "onstreet"), "curb"),
        **dict.fromkeys(("surface", "surfacelot", "offstreet", "carpark"), "lot"),
        **dict.fromkeys(("multistorey", "multistory", "underground", "structure"), "garage"),
    },
    "use": {"paid": "parking", "free": "parking", "noparking": "closed", "handicap": "disabled"},
    "access": {"yes": "public", "residents": "permit", "resident": "permit"},
    "orientation": {"angled": "diagonal", "angle": "diagonal"},
}
_CHOICES = CHOICES | {"orientation": ORIENTATIONS}
_MOST = {"capacity": MAX_CAPACITY, "max_stay_min": 1e9, "free_min": MAX_FREE_MIN}
_MOST |= dict.fromkeys(("fee_per_h", "flat_fee", "daily_max"), MAX_FEE)
_PARSERS = {"exceptions": parse_exceptions, "fee_steps": parse_steps}
_PARSERS |= dict.fromkeys(("fee_hours", "max_stay_hours", "tariff_hours"), parse_hours)
_MOVED_DEG = 5e-5
_FEED_WORDS = {"user_class": MEANINGS, "status": STATUSES}
"""The keys of `city.inventory_values` that are for CurbLR and CDS, with their choices."""
_OF_AN_EXPORT = ["stops", "source", "fee_source"]
_TELLING = re.compile(
    r"fee(?!t)|rate|price|cost|tarif|charg|paid|pay|"
    r"(?<!speed)(?<!speed[ _])limit|stay|duration|hour|hrs|time|"
    r"(?:^|[^a-z])(?:start|end|from|to|until|days?|use|side|lon|lat|type|class|max)(?![a-z])|"
    r"permit|resident|restrict|regulat|rule|status|active|closed|access|categor|zone|"
    r"capac|space|stall|bays|angle|orient|disab|load|wkd|weekday"
)
"""In the name of a column that may bear on the result."""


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
    _check_keys(settings)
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
    table = _read_columns(source, path, settings, optional)
    exported = "stops" in table and "source" in table
    if not exported:
        for column in table.columns.intersection(_OF_AN_EXPORT):
            del table[column], table.attrs["headings"][column]
    _fill(table, settings)
    _check_values(table)
    if "fee_steps" in table:
        table["fee_steps"] = [format_steps(parse_steps(text)) for text in table["fee_steps"]]
    shapes = _shapes(table, path, settings) if layer is None else layer.geometry.to_numpy()
    if price_columns.is_off_street(table):
        _assume_garages(table, shapes, diagnostics)
    price_columns.fold_prices(table, path.name, diagnostics)
    if not exported:
        diagnostics.assumptions["Inventory columns"] = _describe_columns(table)
    _note_unused(table, path, settings, diagnostics)
    dropped = ["geometry", "lon", "lat", *([] if exported else _OF_AN_EXPORT)]
    result = gpd.GeoDataFrame(
        table.drop(columns=dropped, errors="ignore"), geometry=shapes, crs=LONLAT
    )
    result.attrs = table.attrs
    return Inventory(path, result, exported)


def _read_columns(
    source: Path | pd.DataFrame, path: Path, settings: CitySettings, optional: Collection[str]
) -> pd.DataFrame:
    mapped = settings.inventory_columns
    names = {column: [column, *_OTHER_NAMES.get(column, "").split()] for column in COLUMNS}
    names |= price_columns.usual_names(settings.weekday, mapped)
    names |= {column: [name] for column, name in mapped.items()}
    table = read_table(source, _kinds(names), names=names, label=str(path))
    headings = table.attrs["headings"]
    lacking = [c for c in mapped if plain_name(headings.get(c, "")) != plain_name(mapped[c])]
    for column in lacking:
        if column not in optional:
            raise InputError(
                f"{path} has no column {mapped[column]!r}, which city.inventory_columns gives for "
                f"{column}. Its columns are: {', '.join(_own_columns(table))}."
            )
    if not lacking:
        return table
    rest = {column: name for column, name in mapped.items() if column not in lacking}
    return _read_columns(source, path, settings.model_copy(update={"inventory_columns": rest}), ())


def _kinds(columns: Iterable[str]) -> dict[str, Kind]:
    return {column: price_columns.kind_of(column) or COLUMNS[column] for column in columns}


def _assume_garages(table: pd.DataFrame, shapes: np.ndarray, diagnostics: Diagnostics) -> None:
    kind = table["kind"] if "kind" in table else pd.Series("", table.index)
    blank = (kind == "") & np.isin(shapely.get_dimensions(shapes), (0, 2))
    if blank.any():
        table["kind"] = kind.mask(blank, "garage")
        diagnostics.assumptions["Inventory kinds"] = (
            f"{blank.sum():,} rows with no kind are taken as garages, since the file has columns "
            "for opening hours and for prices by the length of stay."
        )


def _check_keys(settings: CitySettings) -> None:
    for name in ("inventory_columns", "inventory_values", "inventory_defaults"):
        known = [*COLUMNS, *(_FEED_WORDS if name == "inventory_values" else ())]
        for key in sorted(getattr(settings, name).keys() - known):
            if not price_columns.kind_of(key):
                may = ", ".join([*known, price_columns.KEYS])
                raise InputError(f"city.{name} has {key!r}. It may have: {may}.")
    price_columns.check_bands(settings.inventory_defaults | settings.inventory_columns)
    for key, choices in _FEED_WORDS.items():
        if wrong := set(settings.inventory_values.get(key, {}).values()) - set(choices):
            raise InputError(
                f"city.inventory_values.{key} has {min(wrong)!r}. It may have: "
                f"{', '.join(choices)}."
            )


def _own_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.attrs["columns"] if name not in ("", "geometry")]


def _fill(table: pd.DataFrame, settings: CitySettings) -> None:
    """Translate the inventory's own words, and put the user's defaults in its blanks."""
    if settings.inventory_defaults:
        given = pd.DataFrame([settings.inventory_defaults])
        defaults = read_table(given, _kinds(given), label="city.inventory_defaults").iloc[0]
        for column, value in defaults.items():
            own = table[column] if column in table else pd.Series(value, table.index)
            table[column] = own.mask(own.isna() | own.eq(""), value)
    for column in table.columns.intersection([*_CHOICES, *settings.inventory_values]):
        words = {choice: choice for choice in _CHOICES.get(column, ())} | _SYNONYMS.get(column, {})
        words |= {plain_name(k): v for k, v in settings.inventory_values.get(column, {}).items()}
        if _kinds([column])[column] == "text":
            table[column] = (
                table[column].map(plain_name).map(words).fillna(table[column]).astype(str)
            )


def _check_values(table: pd.DataFrame) -> None:
    for column, choices in (_CHOICES | dict.fromkeys(("source", "fee_source"), SOURCES)).items():
        if column in table and (column in _CHOICES or "stops" in table):
            mend = f"must be one of {', '.join(choices)}, or be given one in city.inventory_values"
            check_rows(table, ~table[column].isin([*choices, ""]), column, mend)
    for column, most in _MOST.items():
        if column in table:
            wrong = (table[column] < 0) | (table[column] > most)
            check_rows(table, wrong, column, f"must be from 0 to {most:,.0f}")
    for column in table.columns.intersection(list(_PARSERS)):
        for text in table[column].unique():
            try:
                _PARSERS[column](text)
            except InputError as error:
                mend = str(error).rpartition("Write")[2].rstrip(".")
                check_rows(table, table[column] == text, column, f"cannot be read. Write{mend}")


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
        f"Its columns are: {', '.join(_own_columns(table))}."
    )


def _ignored(table: pd.DataFrame) -> list[str]:
    return [name for name in _own_columns(table) if name not in table.attrs["headings"].values()]


def _note_unused(
    table: pd.DataFrame, path: Path, settings: CitySettings, diagnostics: Diagnostics
) -> None:
    """Name the columns and settings that look as if they should have had an effect."""
    spaced = {name: re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in _ignored(table)}
    telling = [name for name, words in spaced.items() if _TELLING.search(words)]
    if ("lon" in table) != ("lat" in table):
        telling.append(table.attrs["headings"].get("lon" if "lon" in table else "lat", ""))
    if telling:
        diagnostics.notes.append(
            f"Columns of {path.name} that may bear on the result but were not read: "
            f"{first_few(telling, 12)}. To read one, name it in city.inventory_columns."
        )
    words = [c for c, kind in _kinds({*table, *table.attrs["headings"]}).items() if kind == "text"]
    if idle := [column for column in settings.inventory_values if column not in words]:
        diagnostics.notes.append(
            f"city.inventory_values has no effect on {', '.join(idle)}, since {path.name} has no "
            "such column of words."
        )


def _describe_columns(table: pd.DataFrame) -> str:
    headings = {c: name for c, name in table.attrs["headings"].items() if name != "geometry"}
    read = [name if name == column else f"{name} as {column}" for column, name in headings.items()]
    text, ignored = f"Read: {first_few(read, 30) or 'none'}.", _ignored(table)
    return f"{text} Ignored: {first_few(ignored, 30)}." if ignored else text
