"""Reading a city's inventories, and laying them over the map's parking one after another."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..io.tables import plain_name
from ..settings import CitySettings, InventoryFile
from .amending import snapped, without_unsnapped
from .inventory import Inventory, read_inventory
from .overlap import is_listed, uncovered
from .snapping import Frontage


class Listed(NamedTuple):
    """One of a scenario's inventories."""

    inventory: Inventory
    settings: CitySettings
    """The section as it would be if this were its only file."""
    own_mode: bool
    key: str
    """How the names of its settings begin."""
    label: str
    """Follows the topics of its assumptions."""


def read_inventories(settings: CitySettings, diagnostics: Diagnostics) -> list[Listed]:
    """Read and check every inventory that the section names."""
    files, listed = settings.inventories(), []
    for number, file in enumerate(files, 1):
        alone = _alone(file, settings)
        has_table = file != InventoryFile(file=file.file)
        key = f"city.inventory[{number}]." if has_table else "city.inventory_"
        namesakes = sum(other.file.name == file.file.name for other in files) > 1
        label = f" ({file.file.name}{f', {number}' * namesakes})" if len(files) > 1 else ""
        shared = settings.inventory_columns.keys() - file.columns.keys() if label else set()
        with _told(diagnostics, key, label) as own:
            inventory = read_inventory(file.file, alone, own, optional=shared)
        listed.append(Listed(inventory, alone, file.mode is not None, key, label))
    read = {
        plain_name(heading)
        for one in listed
        for heading in one.inventory.table.attrs.get("columns", ())
    }
    for column, name in settings.inventory_columns.items() if len(files) > 1 else ():
        if plain_name(name) not in read:
            raise InputError(
                f"No inventory has the column {name!r}, which city.inventory_columns gives for "
                f"{column}. Correct the name, or remove it."
            )
    return listed


def _alone(file: InventoryFile, settings: CitySettings) -> CitySettings:
    changes: dict[str, Any] = {"inventory": file.file}
    for key, value in file:
        if key != "file" and value is not None:
            shared = getattr(settings, f"inventory_{key}")
            changes[f"inventory_{key}"] = shared | value if isinstance(value, dict) else value
    return settings.model_copy(update=changes)


@contextmanager
def _told(diagnostics: Diagnostics, key: str, label: str) -> Iterator[Diagnostics]:
    """Have what is said about one file name that file's own settings."""
    own = replace(diagnostics, notes=[], assumptions={})
    try:
        yield own
    except InputError as error:
        raise InputError(str(error).replace("city.inventory_", key)) from None
    diagnostics.notes += [note.replace("city.inventory_", key) for note in own.notes]
    diagnostics.assumptions |= {topic + label: text for topic, text in own.assumptions.items()}


def with_inventories(
    mapped: gpd.GeoDataFrame, listed: list[Listed], frontage: Frontage, diagnostics: Diagnostics
) -> tuple[gpd.GeoDataFrame, list[dict[str, Any]]]:
    """The facility table, in metres like `mapped`, and the rows that did not snap."""
    of_map, of_files, unsnapped = mapped, mapped.iloc[:0], []
    for one in listed:
        with _told(diagnostics, one.key, one.label) as own:
            known = _joined(mapped[~mapped["facility"].isin(of_files["facility"])], of_files)
            table = snapped(one.inventory, known, frontage, one.settings, own)
            table, lost = without_unsnapped(table, one.inventory, one.settings, own)
            dropped, what = _replaced(of_map, table, one)
            before = _joined(of_map[~dropped & (of_map["kind"] != "curb")], of_files)
            of_map, of_files = (uncovered(t, table, frontage) for t in (of_map[~dropped], of_files))
            left = [*of_map["facility"], *of_files["facility"], *table["facility"]]
            _note_twins(before[~before["facility"].isin(left)], one.inventory, own)
            table = _in_use(table, one.inventory, own)
            own.assumptions["Inventory"] = (
                f"{table['capacity'].sum():,} spaces in {len(table):,} facilities come from "
                f"{one.inventory.path.name}."
                + (f" It replaces the map's {what}." if what else "")
                + f" The map adds {of_map['capacity'].sum():,.0f} elsewhere."
                * (one is listed[-1] and (not what or len(listed) > 1))
            )
        of_files, unsnapped = _joined(of_files, table[mapped.columns]), unsnapped + lost
    both = _joined(of_map, of_files)
    if any(_is_curb_export(one) for one in listed):
        # In the map's order, so that an unedited export gives the same run.
        rows = pd.Index(mapped["facility"]).get_indexer(both["facility"])
        both = both.iloc[np.argsort(np.where(rows < 0, len(mapped), rows), kind="stable")]
    return both.reset_index(drop=True), unsnapped


def _joined(first: gpd.GeoDataFrame, second: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return pd.concat([part for part in (first, second) if len(part)] or [first], ignore_index=True)


def _is_curb_export(one: Listed) -> bool:
    """An export of the curb alone says nothing about the lots and garages."""
    inventory = one.inventory
    return one.settings.inventory_mode == "auto" and inventory.exported and inventory.is_feed


def _replaced(of_map: pd.DataFrame, table: pd.DataFrame, one: Listed) -> tuple[pd.Series, str]:
    """The map's rows that a file replaces wherever they lie, and their name."""
    mode = one.settings.inventory_mode
    curb, listed_curb = of_map["kind"] == "curb", table["kind"] == "curb"
    if mode == "amend" or (mode == "auto" and not one.inventory.exported):
        return curb & False, ""
    own_kinds = one.own_mode and mode == "replace"
    if _is_curb_export(one) or (own_kinds and listed_curb.all()):
        return curb, "curb parking"
    if own_kinds and not listed_curb.any():
        return ~curb, "lots and garages"
    return curb | True, "parking"


def _note_twins(gone: pd.DataFrame, inventory: Inventory, diagnostics: Diagnostics) -> None:
    listed = is_listed(gone)
    for rows, what in (
        (gone[~listed & (gone["kind"] != "curb")], "Lots and garages of the map"),
        (gone[listed], "Facilities of earlier inventories"),
    ):
        if len(rows):
            diagnostics.notes.append(
                f"{what} that rows of {inventory.path.name} stand for, and that were left out: "
                f"{len(rows):,}, with {rows['capacity'].sum():,.0f} spaces "
                f"({first_few(rows['facility'], 5)})."
            )


def _in_use(
    table: gpd.GeoDataFrame, inventory: Inventory, diagnostics: Diagnostics
) -> gpd.GeoDataFrame:
    """Less the rows that only say where there is no parking."""
    if inventory.exported:
        return table
    empty = table["inventory_id"][table.groupby("inventory_id")["capacity"].transform("sum") == 0]
    if len(empty := empty.unique()) and not inventory.is_feed:
        diagnostics.notes.append(
            f"Rows of {inventory.path.name} left out for having no spaces, or no figure: "
            f"{len(empty):,} ({first_few(empty, 5)})."
        )
    ever_open = (table["use"] != "closed") | (table["exceptions"] != "")
    return table[(table["capacity"] > 0) & ever_open]
