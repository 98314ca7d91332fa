"""The columns of a city's own list of parking: their names, their words and their checks."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ..core.money import MAX_FEE
from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..io.tables import Kind, check_rows, plain_name, read_table
from ..osm.parkingtags import ORIENTATIONS
from ..settings import CitySettings
from . import price_columns
from .charges import MAX_FREE_MIN, parse_steps
from .feeds.curblr import STATUSES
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
LARGEST_FACE = 60
_CHOICES = CHOICES | {"orientation": ORIENTATIONS}
_MOST = {"capacity": MAX_CAPACITY, "max_stay_min": 1e9, "free_min": MAX_FREE_MIN}
_MOST |= dict.fromkeys(("fee_per_h", "flat_fee", "daily_max"), MAX_FEE)
_PARSERS = {"exceptions": parse_exceptions, "fee_steps": parse_steps}
_PARSERS |= dict.fromkeys(("fee_hours", "max_stay_hours", "tariff_hours"), parse_hours)
_FEED_WORDS = {"user_class": MEANINGS, "status": STATUSES}
"""The keys of `city.inventory_values` that are for CurbLR and CDS, with their choices."""
_TELLING = re.compile(
    r"fee(?!t)|rate|price|cost|tarif|charg|paid|pay|"
    r"(?<!speed)(?<!speed[ _])limit|stay|duration|hour|hrs|time|"
    r"(?:^|[^a-z])(?:start|end|from|to|until|days?|use|side|lon|lat|type|class|max)(?![a-z])|"
    r"permit|resident|restrict|regulat|rule|status|active|closed|access|categor|zone|"
    r"capac|space|stall|bays|angle|orient|disab|load|wkd|weekday"
)
"""In the name of a column that may bear on the result."""


def read_columns(
    source: Path | pd.DataFrame, path: Path, settings: CitySettings, optional: Collection[str]
) -> pd.DataFrame:
    """The columns that are mapped or have a usual name. The `optional` ones may be absent."""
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
                f"{column}. Its columns are: {', '.join(own_columns(table))}."
            )
    if not lacking:
        return table
    rest = {column: name for column, name in mapped.items() if column not in lacking}
    return read_columns(source, path, settings.model_copy(update={"inventory_columns": rest}), ())


def _kinds(columns: Iterable[str]) -> dict[str, Kind]:
    return {column: price_columns.kind_of(column) or COLUMNS[column] for column in columns}


def drop_unknown_kinds(
    table: pd.DataFrame, path: Path, settings: CitySettings, diagnostics: Diagnostics
) -> None:
    """A column that was only guessed to hold kinds is no reason to refuse the file."""
    heading = table.attrs["headings"].get("kind", "kind")
    if plain_name(heading) == "kind" or "kind" in settings.inventory_columns:
        return
    if len(unknown := table["kind"][~table["kind"].isin([*_CHOICES["kind"], ""])]):
        table.loc[unknown.index, "kind"] = str(settings.inventory_defaults.get("kind", ""))
        diagnostics.notes.append(
            f"Cells of {heading} in {path.name} that name no kind of parking, and count as blank: "
            f"{len(unknown):,} ({first_few(unknown.unique(), 5)}). city.inventory_values can "
            "translate the words."
        )


def assume_garages(table: pd.DataFrame, shapes: np.ndarray, diagnostics: Diagnostics) -> None:
    """Fill in the blank kinds of a list of off-street parking."""
    kind = table["kind"] if "kind" in table else pd.Series("", table.index)
    blank = (kind == "") & np.isin(shapely.get_dimensions(shapes), (0, 2))
    if blank.any():
        table["kind"] = kind.mask(blank, "garage")
        diagnostics.assumptions["Inventory kinds"] = (
            f"{blank.sum():,} rows with no kind are taken as garages, since the file has columns "
            "for opening hours and for prices by the length of stay."
        )


def note_large_curbs(
    table: pd.DataFrame, shapes: np.ndarray, path: Path, diagnostics: Diagnostics
) -> None:
    """A list of garages that does not say so would be laid along the curb."""
    rows = table.reindex(columns=["kind", "capacity"])
    large = (rows["capacity"].astype(float) > LARGEST_FACE) & (shapely.get_dimensions(shapes) == 0)
    if count := (large & (rows["kind"].isna() | rows["kind"].eq(""))).sum():
        diagnostics.notes.append(
            f"Points of {path.name} with over {LARGEST_FACE} spaces and no kind, which are taken "
            f"as curbs: {count:,}. If they are garages, set "
            'city.inventory_defaults = {kind = "garage"}.'
        )


def check_keys(settings: CitySettings) -> None:
    """Refuse settings for columns that do not exist."""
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


def own_columns(table: pd.DataFrame) -> list[str]:
    """The file's headings."""
    return [name for name in table.attrs["columns"] if name not in ("", "geometry")]


def fill(table: pd.DataFrame, settings: CitySettings) -> None:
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


def check_values(table: pd.DataFrame) -> None:
    """Refuse the first cell that no facility can have."""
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


def _ignored(table: pd.DataFrame) -> list[str]:
    return [name for name in own_columns(table) if name not in table.attrs["headings"].values()]


def note_unused(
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


def describe_columns(table: pd.DataFrame) -> str:
    """For the city's assumptions: which columns were read as what, and which were ignored."""
    headings = {c: name for c, name in table.attrs["headings"].items() if name != "geometry"}
    read = [name if name == column else f"{name} as {column}" for column, name in headings.items()]
    text, ignored = f"Read: {first_few(read, 30) or 'none'}.", _ignored(table)
    return f"{text} Ignored: {first_few(ignored, 30)}." if ignored else text
