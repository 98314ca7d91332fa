"""The facility table: its columns, its checks, and the stops that it implies."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ..arrays import Stops, Streets
from ..core.money import MAX_FEE
from ..errors import InputError
from ..geometry import LONLAT
from .charges import MAX_FREE_MIN
from .snapping import ENTRANCE_REACH_M, Frontage
from .terms import ACCESSES, USES

KINDS = ("curb", "lot", "garage")
SOURCES = ("tagged", "measured", "assumed", "inventory")
UNREACHABLE = "none"
"""In the `stops` column, for a facility that no street serves."""
MAX_CAPACITY = 100_000

CAR_M = {"parallel": 5.2, "diagonal": 3.1, "perpendicular": 2.5, "": 5.2}
"""The curb that one car takes."""


DEFAULTS = {
    "facility": "",
    "kind": "curb",
    "capacity": np.nan,
    "use": "parking",
    "access": "public",
    "zone": "",
    "fee_per_h": 0.0,
    "fee_hours": "",
    "max_stay_min": np.nan,
    "max_stay_hours": "",
    "exceptions": "",
    "name": "",
    "street": "",
    "side": "",
    "osm_id": np.nan,
    "source": "inventory",
    "fee_source": "inventory",
    "stops": "",
    "free_min": 0.0,
    "flat_fee": 0.0,
    "fee_steps": "",
    "daily_max": np.nan,
    "tariff_hours": "",
    "inventory_id": "",
}
"""The columns, in order, and what a blank in each stands for."""
CHOICES = {"kind": KINDS, "use": USES, "access": ACCESSES}


def tidy(facilities: gpd.GeoDataFrame, frontage: Frontage) -> gpd.GeoDataFrame:
    """The table with every column, checked, and with blank `stops` found from the geometry."""
    table = facilities.to_crs(LONLAT) if facilities.crs else facilities.set_crs(LONLAT)
    table = table.reset_index(drop=True)
    for column, default in DEFAULTS.items():
        values = table[column] if column in table else pd.Series(default, table.index)
        if isinstance(default, str):
            text = values.astype(object).where(values.notna(), "").astype(str)
            table[column] = text.where(text != "", default)
        else:
            table[column] = pd.to_numeric(values).astype(float).fillna(default)
    _check(table)
    table = table.astype({"capacity": np.int64, "osm_id": "Int64"})
    place(table, frontage)
    return table[[*DEFAULTS, *(column for column in table if column not in DEFAULTS)]]


def _check(table: pd.DataFrame) -> None:
    capacity = table["capacity"]
    faults = {
        "facility": (table["facility"].duplicated() | (table["facility"] == ""), "a unique id"),
        "capacity": (
            ~capacity.between(0, MAX_CAPACITY) | (capacity % 1 != 0),
            f"a whole number from 0 to {MAX_CAPACITY:,}",
        ),
        "fee_per_h": (~table["fee_per_h"].between(0, MAX_FEE), "zero or more"),
        "flat_fee": (~table["flat_fee"].between(0, MAX_FEE), "zero or more"),
        "free_min": (~table["free_min"].between(0, MAX_FREE_MIN), f"from 0 to {MAX_FREE_MIN:,}"),
        "daily_max": (
            ~table["daily_max"].fillna(0).between(0, MAX_FEE),
            "positive, or blank for no maximum",
        ),
        "max_stay_min": (table["max_stay_min"] < 0, "positive, or blank for no limit"),
    }
    for column, choices in CHOICES.items():
        faults[column] = ~table[column].isin(choices), "one of " + ", ".join(choices)
    for column, (wrong, mend) in faults.items():
        if wrong.any():
            row = table[wrong].iloc[0]
            raise InputError(
                f"Facility {row['facility']!r}: {column} is '{row[column]}' but must be {mend}."
            )


def place(table: gpd.GeoDataFrame, frontage: Frontage) -> None:
    """Fill in `stops`, `side` and `street` from the geometry wherever `stops` is blank."""
    loose = table[table["stops"] == ""]
    if loose.empty:
        return
    table.loc[loose.index, "stops"] = UNREACHABLE
    loose = loose[loose.geometry.notna() & ~loose.geometry.is_empty].to_crs(frontage.roads.crs)
    curbs, lots = loose[loose["kind"] == "curb"], loose[loose["kind"] != "curb"]
    faces = frontage.curbs(curbs.geometry.to_numpy())
    faces = with_room(faces, curbs["capacity"].to_numpy()[faces["row"]], frontage.streets)
    doors = frontage.entrances(frontage.nearest(lots.geometry.to_numpy(), ENTRANCE_REACH_M))
    table.loc[curbs.index[faces["row"]], "side"] = faces["side"].to_numpy()
    for rows, found in ((curbs.index, faces), (lots.index, doors)):
        located = describe_stops(found, frontage.streets)
        located.index = rows[located.index]
        table.loc[located.index, "stops"] = located["stops"]
        unnamed = located.index[table.loc[located.index, "street"] == ""]
        table.loc[unnamed, "street"] = located.loc[unnamed, "street"]


def with_room(faces: pd.DataFrame, capacity: np.ndarray, streets: Streets) -> pd.DataFrame:
    """Stretch faces that were given as a point to the length that their cars take."""
    half_m = np.where(faces["end_m"] - faces["start_m"] < 1, capacity * CAR_M["parallel"] / 2, 0)
    return faces.assign(
        start_m=np.maximum(faces["start_m"] - half_m, 0),
        end_m=np.minimum(faces["end_m"] + half_m, streets.length_m[faces["link"]]),
    )


def describe_stops(stops: pd.DataFrame, streets: Streets) -> pd.DataFrame:
    """The `stops` and `street` columns by `row`, from `link`, `start_m` and `end_m`."""
    texts: dict[int, list[str]] = {}
    names: dict[int, str] = {}
    for row, link, start_m, end_m in stops[["row", "link", "start_m", "end_m"]].itertuples(False):
        span = f"{start_m:.2f}" if start_m == end_m else f"{start_m:.2f}..{end_m:.2f}"
        texts.setdefault(row, []).append(f"{streets.link_id[link]}@{span}")
        names.setdefault(row, str(streets.name[link]))
    joined = {row: "; ".join(parts) for row, parts in texts.items()}
    index = pd.Index(sorted(names), dtype=np.int64)
    return pd.DataFrame({"stops": joined, "street": names}, index=index, dtype=str)


def read_stops(texts: pd.Series, streets: Streets) -> pd.DataFrame:
    """The inverse of `describe_stops`. `link` is -1 for a stop that is not on these streets."""
    parts = texts[texts != UNREACHABLE].astype(object).str.split(";").explode().astype(str)
    number = r"(\d+(?:\.\d+)?)"
    found = parts.str.extract(rf"^\s*(.+)@{number}(?:\.\.{number})?\s*$")
    link = pd.Index(streets.link_id).get_indexer(found[0])
    start_m = found[1].astype(float)
    end_m = found[2].astype(float).fillna(start_m)
    length_m = streets.length_m[link]
    return pd.DataFrame(
        {
            "link": np.where((start_m <= end_m) & (end_m <= length_m + 0.01), link, -1),
            "start_m": np.minimum(start_m, length_m),
            "end_m": np.minimum(end_m, length_m),
        }
    )


def make_stops(facilities: pd.DataFrame, streets: Streets) -> Stops:
    """The stops that a tidy table's `stops` column names."""
    stops = read_stops(facilities["stops"], streets)
    if len(unknown := stops.index[stops["link"] < 0]):
        row = facilities.loc[unknown[0]]
        raise InputError(
            f"Facility {row['facility']!r}: the stops {row['stops']!r} are not on this map. "
            "Leave them blank to have them found from the geometry."
        )
    stops = stops.sort_values(["link", "start_m"], kind="stable")
    return Stops(
        facility=np.array(stops.index, np.int32),
        link=np.array(stops["link"], np.int32),
        start_m=np.array(stops["start_m"], float),
        end_m=np.array(stops["end_m"], float),
    )
