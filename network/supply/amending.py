"""Completing an inventory's rows, and snapping them to the streets."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..geometry import CURB_OFFSET_M, LONLAT, Shape, Shapes
from ..io.tables import check_rows
from ..osm.parkingtags import UNSTATED
from ..settings import CitySettings
from ..streets import numbered
from .centre_lines import counts_both_sides, for_each_face, split_in_faces
from .charges import CHARGES, has_lump, is_paid
from .feeds.regulations import UNPRICED, assume_amounts
from .inventory import Inventory, no_position
from .inventory_sides import note_unknown_sides, toward_sides
from .overlap import is_listed
from .setbacks import cars_in
from .sizes import BAY_SPACE_M2, LOT_SPACE_M2
from .snapping import ENTRANCE_REACH_M, Frontage, single_lines
from .table import DEFAULTS, MAX_CAPACITY, describe_stops, read_stops, with_room

MOVED_M = 1.0
_FEE = ["fee_per_h", "fee_hours", *CHARGES, "tariff_hours"]


def without_unsnapped(
    table: gpd.GeoDataFrame, inventory: Inventory, settings: CitySettings, diagnostics: Diagnostics
) -> tuple[gpd.GeoDataFrame, list[dict[str, Any]]]:
    """The rows of a `snapped` table that have a street, and an account of the others."""
    lost = table["stops"] == ""
    _refuse_if_none_snapped(table, inventory)
    unsnapped = _unsnapped(table[lost], settings.inventory_reach_m)
    if unsnapped:
        diagnostics.notes.append(
            f"Rows of {inventory.path.name} that did not snap to a street and were left out: "
            f"{len(unsnapped):,} ({first_few((row['facility'] for row in unsnapped), 5)}). "
            "`curbwise supply` lists them all."
        )
    return table[~lost], unsnapped


def snapped(
    inventory: Inventory,
    mapped: gpd.GeoDataFrame,
    frontage: Frontage,
    settings: CitySettings,
    diagnostics: Diagnostics,
) -> gpd.GeoDataFrame:
    """All the inventory's rows with every column. `stops` is blank for those that did not snap."""
    table = inventory.table.to_crs(mapped.crs)
    table.attrs = inventory.table.attrs
    known = mapped.set_index("facility")
    if not inventory.exported and "facility" in table:
        table = for_each_face(table, known)
    table = _complete(
        _with_ids(table, known, inventory, diagnostics), known, inventory, settings, diagnostics
    )
    _mark_edits(table, known)
    if UNPRICED in table:
        assume_amounts(table, float(settings.curb_fee_per_h))
    if not inventory.exported:
        note_unknown_sides(table, inventory.path, diagnostics)
    reach_m, both = settings.inventory_reach_m, pd.Series(False, table.index)
    if not inventory.exported and not inventory.is_feed:
        both = counts_both_sides(table, frontage, reach_m)
    centre_lines = table[both]
    _snap(table, mapped, frontage, reach_m, inventory.exported)
    both &= table["stops"] != ""
    if not both.any():
        return table
    faces = split_in_faces(centre_lines[both[centre_lines.index]], mapped, frontage, reach_m)
    lopsided = faces["capacity"].gt(0).groupby(level=0).sum() == 1
    diagnostics.notes.append(
        f"Rows of {inventory.path.name} that count both sides of a street, by their side or as "
        f"centre lines: {both.sum():,}. Their {faces['capacity'].sum():,} spaces were split "
        "between the two sides, and the map adds none there."
        + f" In {lopsided.sum():,} of them, one side has all the spaces." * bool(lopsided.any())
        + " If a row is for one side only, give it a side."
    )
    table = pd.concat([table[~both], faces]).sort_index(kind="stable").reset_index(drop=True)
    return table.assign(facility=numbered(table["facility"]))


def _with_ids(
    table: gpd.GeoDataFrame, known: gpd.GeoDataFrame, inventory: Inventory, diagnostics: Diagnostics
) -> gpd.GeoDataFrame:
    by_line = "inventory/" + pd.Series(range(1, len(table) + 1), table.index).astype(str)
    ids = (
        table["facility"].mask(table["facility"] == "", by_line) if "facility" in table else by_line
    )
    if inventory.exported and not inventory.is_feed:
        check_rows(table, ids.duplicated(), "facility", "is also the id of an earlier row")
    if not inventory.exported:
        # Two layers that each count from 1 do not list the same things.
        listed = known["inventory_id"][is_listed(known)]
        taken = ids.isin([*listed, *listed.index]) & table.geometry.notna()
        prefix = f"{inventory.path.stem}/"
        ids = ids.mask(taken, prefix + ids)
        what = f"Ids in {inventory.path.name} that an earlier inventory has, and that now begin"
        diagnostics.note_count(int(taken.sum()), f"{what} with {prefix}")
        own = table.get("inventory_id", ids)
        table["inventory_id"] = own.mask(own == "", ids)
    what = f"Repeated ids in {inventory.path.name}, which were given an ending such as /2"
    diagnostics.note_count(int(ids.duplicated().sum()), what)
    table["facility"] = numbered(ids)
    return table


def _complete(
    given: gpd.GeoDataFrame,
    known: gpd.GeoDataFrame,
    inventory: Inventory,
    settings: CitySettings,
    diagnostics: Diagnostics,
) -> gpd.GeoDataFrame:
    """Every column. What a row does not say comes from the map's row of that id, or a default."""
    table = given.copy()
    same = known.reindex(table["facility"]).set_axis(table.index)
    table["geometry"] = table.geometry.mask(table.geometry.isna() | table.is_empty, same.geometry)
    if table.geometry.isna().all():
        raise InputError(no_position(inventory.path, given))
    table["new"] = same["capacity"].isna()
    if not inventory.exported:
        table["inventory_id"] = table["inventory_id"].mask(
            same["inventory_id"].fillna("") != "", same["inventory_id"]
        )
    for column in [*DEFAULTS, "orientation"]:
        if column not in table:
            table[column] = same.get(column, np.nan)
        elif column in ("fee_hours", "max_stay_hours", "exceptions"):
            table[column] = table[column].astype(object).fillna(same[column].astype(object))
    _drop_replaced_prices(table, given, same)
    if not inventory.exported or inventory.is_feed:
        _assume_terms(table, given, settings, diagnostics, inventory.is_feed)
    table["measured"] = blank = table["capacity"].isna()
    text = {column: blank for column, blank in DEFAULTS.items() if isinstance(blank, str)}
    for column, default in (text | {"orientation": ""}).items():
        values = table[column].astype(object).fillna("").astype(str)
        table[column] = values.mask(values == "", default)
    for column in ("fee_per_h", "free_min", "flat_fee", "daily_max", "osm_id"):
        table[column] = table[column].astype(float).fillna(DEFAULTS[column])

    measured = _measured(table[blank])
    if "capacity" in given and given["capacity"].notna().any():
        # A register of garages may lack the size of a few. Those are left out, with a note.
        measured = measured.mask(measured.isna() & (table["kind"][blank] != "curb"), 0)
    mend = (
        "must be a number of spaces. Name the column in city.inventory_columns, or give one "
        "figure in city.inventory_defaults"
    )
    check_rows(given, measured.isna() | inventory.exported, "capacity", mend)
    table["capacity"] = table["capacity"].astype(float).fillna(measured).astype(np.int64)
    diagnostics.note_count(
        (measured > 0).sum(), "Inventory rows with no capacity, measured from their size"
    )
    return table


def _drop_replaced_prices(table: pd.DataFrame, given: pd.DataFrame, same: pd.DataFrame) -> None:
    """An inventory's price replaces the map's price of another kind, and is not added to it."""
    prices = given.reindex(columns=["fee_per_h", "flat_fee", "fee_steps"])
    lump = has_lump(prices)
    for column in ("flat_fee", "fee_steps"):
        if column not in given:
            table[column] = table[column].mask(prices["fee_per_h"].notna() | lump)
    if "fee_per_h" not in given:
        table["fee_per_h"] = table["fee_per_h"].mask(lump & (same["fee_source"] == "assumed"), 0.0)


def _assume_terms(
    table: gpd.GeoDataFrame,
    given: gpd.GeoDataFrame,
    settings: CitySettings,
    diagnostics: Diagnostics,
    is_feed: bool,
) -> None:
    """A city's list seldom gives hours, and curbs that were paid all night would mislead."""
    new, curb = table["new"] | is_feed, ~table["kind"].isin(["lot", "garage"])
    unstated = new & table["fee_per_h"].isna() & ~has_lump(table)
    table["fee_source"] = table["fee_source"].astype(object).mask(unstated, UNSTATED)
    own_hours = has_lump(table) & table["tariff_hours"].notna() & (table["tariff_hours"] != "")
    paid = (table["fee_per_h"] > 0) | (is_paid(table) & ~own_hours)
    for applies, hours in ((paid, "fee_hours"), (table["max_stay_min"] > 0, "max_stay_hours")):
        unsaid = given[hours].isna() if hours in given else True
        if (rows := new & curb & applies & unsaid).any():
            table[hours] = table[hours].astype(object).mask(rows, settings.fee_hours)
            said = f"Its fees and time limits at the curb apply {settings.fee_hours}."
            diagnostics.assumptions["Inventory hours"] = said


def _measured(table: gpd.GeoDataFrame) -> pd.Series:
    """The cars that fit a line or an area. A point has no size."""

    def cars(shape: Shape | None, kind: str, orientation: str) -> float:
        if shape is None:
            return 0
        if kind == "curb" and shape.length and not shape.area:
            return cars_in([(0, shape.length)], orientation)
        space_m2 = BAY_SPACE_M2 if kind == "curb" else LOT_SPACE_M2
        return min(max(round(shape.area / space_m2), 1), MAX_CAPACITY) if shape.area else math.nan

    rows = table[["geometry", "kind", "orientation"]].itertuples(index=False)
    return pd.Series([cars(*row) for row in rows], table.index, dtype=float)


def _mark_edits(table: gpd.GeoDataFrame, known: gpd.GeoDataFrame) -> None:
    """Figures that differ from the map's now have the inventory as their source."""
    same = known.reindex(table["facility"]).set_axis(table.index)
    table.loc[table["capacity"] != same["capacity"], "source"] = "inventory"
    ours, theirs = (rows[_FEE].fillna({"daily_max": 0.0}) for rows in (table, same))
    changed = (ours != theirs).any(axis=1) & (table["fee_source"] != UNSTATED)
    table.loc[changed, "fee_source"] = "inventory"


def _snap(
    table: gpd.GeoDataFrame,
    mapped: gpd.GeoDataFrame,
    frontage: Frontage,
    reach_m: float,
    exported: bool,
) -> None:
    """Set `stops`, `side` and `street`. `stops` stays blank where no street is in reach."""
    shapes = pd.Series(table.geometry.to_numpy(), table.index)
    table.loc[_stale(table, mapped, frontage), "stops"] = ""
    loose = table[(table["stops"] == "") & shapes.notna()]
    curbs, lots = loose[loose["kind"] == "curb"], loose[loose["kind"] != "curb"]
    lines = single_lines(shapes[curbs.index].to_numpy())
    # An export's `side` is of the direction of travel, which a moved row may no longer have.
    toward = None if exported else toward_sides(lines, curbs["side"].where(curbs["new"], ""))
    faces = frontage.curbs(lines, toward, reach_m, curbs["street"].to_numpy())
    faces = with_room(faces, curbs["capacity"].to_numpy()[faces["row"]], frontage.streets)
    doors = frontage.entrances(frontage.nearest(shapes[lots.index].to_numpy(), ENTRANCE_REACH_M))
    table.loc[lots.index, "side"] = ""
    snapped = curbs.index[faces["row"]]
    table.loc[snapped, "side"] = faces["side"].to_numpy()
    for rows, found in ((curbs.index, faces), (lots.index, doors)):
        located = describe_stops(found, frontage.streets)
        table.loc[rows[located.index], ["stops", "street"]] = located.to_numpy()
    if toward is not None:
        # Lines that were drawn on the street's centre line move out to their side.
        drawn = lines[faces["row"]]
        off_m = shapely.distance(shapely.centroid(drawn), frontage.lines[faces["link"]])
        central = (off_m < 2.5) & (shapely.get_type_id(drawn) == shapely.GeometryType.LINESTRING)
        table.loc[snapped[central], "geometry"] = _beside(
            drawn[central], toward[faces["row"]][central]
        )


def _beside(lines: Shapes, toward: Floats) -> Shapes:
    xy, row = shapely.get_coordinates(lines, return_index=True)
    return shapely.set_coordinates(lines.copy(), xy + CURB_OFFSET_M * toward[row])


def _stale(table: gpd.GeoDataFrame, mapped: gpd.GeoDataFrame, frontage: Frontage) -> pd.Series:
    """Rows whose stops are off this map, do not suit their kind, or were left behind by a move."""
    stops = read_stops(table["stops"], frontage.streets)
    count = stops.groupby(level=0)["link"].agg(["min", "size"]).reindex(table.index)
    spans = table["stops"].str.contains("..", regex=False)
    doors = (count["size"] > 1) & ~spans
    stale = ~(count["min"] >= 0) | np.where(table["kind"] == "curb", doors, spans)
    pairs = pd.DataFrame(table[["stops", "geometry"]]).rename_axis("line").reset_index()
    pairs = pairs.merge(pd.DataFrame(mapped[["stops", "geometry"]]), on="stops")
    apart_m = shapely.hausdorff_distance(
        pairs["geometry_x"].to_numpy(), pairs["geometry_y"].to_numpy()
    )
    moved_m = pd.Series(apart_m, pairs["line"]).groupby(level=0).min().reindex(table.index)
    return stale | (moved_m > MOVED_M)


def _refuse_if_none_snapped(table: gpd.GeoDataFrame, inventory: Inventory) -> None:
    if (table["stops"] == "").all():
        lon, lat = np.median(shapely.get_coordinates(table.to_crs(LONLAT).geometry), axis=0)
        raise InputError(
            f"{inventory.path}: none of its rows is near a street of the map. They lie around "
            f"longitude {lon:.4f}, latitude {lat:.4f}. Check the map, city.inventory_crs, and that "
            "longitude and latitude are not swapped."
        )


def _unsnapped(lost: gpd.GeoDataFrame, reach_m: float) -> list[dict[str, Any]]:
    rows = []
    for row, point in zip(lost.itertuples(), lost.centroid.to_crs(LONLAT), strict=True):
        within_m = reach_m if row.kind == "curb" else ENTRANCE_REACH_M
        placed = point is not None and not point.is_empty and math.isfinite(point.x)
        rows.append(
            {
                "facility": row.facility,
                "capacity": int(row.capacity),
                "lon": round(shapely.get_x(point), 7) if placed else None,
                "lat": round(shapely.get_y(point), 7) if placed else None,
                "reason": f"no street within {within_m:g} m" if placed else "no position",
            }
        )
    return rows
