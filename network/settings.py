"""The `[city]` section of a scenario."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from .core.money import Assumed, Fee
from .core.settings import InFormat1, Section
from .landuse.uses import LandUse
from .signals import CYCLE_S
from .supply.terms import parse_hours
from .walks import WALK_RADIUS_M

FILES = ("map", "polygon", "land_use", "inventory")
"""The settings that name a file."""
MONEY_KEYS = frozenset({"currency", "units_per_euro"})
"""The settings that also apply to a city that is already built."""

Weekday = Literal["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"]
Mode = Literal["auto", "replace", "amend"]
MAX_INVENTORIES = 50


class InventoryFile(Section):
    """One of several inventories. Each key is laid over the `inventory_` key of the same name."""

    file: Path
    """The file, or a folder of CDS files."""
    mode: Mode | None = None
    """Here `replace` drops the map's curbs only if the file lists curbs, and its lots and garages
    only if the file lists those."""
    columns: dict[str, str] = Field(default_factory=dict)
    """This file's own name for each column."""
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """What this file's own words mean, by column."""
    defaults: dict[str, str | float] = Field(default_factory=dict)
    """Values for columns that this file lacks or leaves blank."""
    reach_m: float | None = Field(default=None, gt=0, le=200)
    """The farthest that one of its curbs can be from the street's centre line."""
    crs: str | None = None
    """Its CRS, if it does not state one."""
    layer: str | None = None
    """The layer to read, if it has several."""


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "[list]"
    return "[table]" if isinstance(value, Mapping | Section) else "[path]"


# With the form told first, a fault is reported for the form that the user wrote.
_File = Annotated[Path, Tag("[path]")]
_Listed = Annotated[_File | Annotated[InventoryFile, Tag("[table]")], Discriminator(_form)]
_Inventories = Annotated[
    _File | Annotated[tuple[_Listed, ...], Tag("[list]")], Discriminator(_form)
]


class CitySettings(Section):
    """Where the city comes from, and what to assume where its map is silent."""

    map: Path | None = None
    """An OpenStreetMap extract or OSMnx GraphML file. By default, central Helsinki."""
    name: str | None = None
    """For titles. By default, from the map's file name."""
    box: tuple[float, float, float, float] | None = None
    """Keep only this part of the map: west, south, east and north, in degrees."""
    polygon: Path | None = None
    """Keep only the part of the map inside the areas of this GeoJSON, GeoPackage or shapefile."""
    left_hand: bool | None = None
    """Whether traffic keeps left. By default, judged from the map."""
    weekday: Weekday = "Tu"
    """The day whose parking rules apply."""
    gates_at_road_ends: Annotated[bool, InFormat1(False)] = True
    """On a map with no stated edge, a main road that ends at a junction near the outline is taken
    to go on beyond it."""
    cycle_s: float = Field(default=CYCLE_S, ge=20, le=300)
    """The cycle of every signal."""
    walk_radius_m: float = Field(default=WALK_RADIUS_M, ge=50, le=3000)
    """The longest walk from a space to a destination."""

    currency: str | None = None
    """The ISO 4217 code of all amounts, such as `JPY`. By default, from the tags or the place."""
    units_per_euro: Annotated[float | None, InFormat1(1.0)] = Field(default=None, ge=1e-3, le=1e7)
    """The factor on default amounts, which were chosen in euros. By default, a rough rate of
    exchange. An amount that you state is never scaled."""

    land_use: Path | None = None
    """The city's own table or map layer of buildings, jobs or residents."""
    land_use_mode: Mode = "auto"
    """`amend` lets each row take the place of the map's building there, and `replace` uses the
    file alone for each purpose that it covers. `auto` amends with floor space, and replaces with
    counts of jobs or residents."""
    land_use_columns: dict[str, str] = Field(default_factory=dict)
    """The file's own name for each column, as in `{use = "CLASS", floor_sqft = "GFA"}`."""
    land_use_values: dict[str, LandUse] = Field(default_factory=dict)
    """What the file's own words for uses mean, as in `{R2 = "home"}`."""
    land_use_crs: str | None = None
    """The CRS of a land-use file that does not state one, such as `EPSG:2926`."""
    land_use_layer: str | None = None
    """The layer to read, if the land-use file has several."""
    centres_from_signals: Annotated[bool, InFormat1(False)] = True
    """On a map with no buildings, put more jobs and shops where more junctions have signals."""
    balance_destinations: bool = True
    """Move car trips away from districts where the map shows far too little parking for them."""

    inventory: _Inventories | None = None
    """The city's own list of parking, or an edited export of `curbwise supply`. For several, give
    a list of files, or a `[[city.inventory]]` table for each. Later ones amend earlier ones."""
    inventory_mode: Mode = "auto"
    """`replace` drops all the map's parking, and `amend` only that which the inventory covers.
    `auto` replaces with an export of `curbwise supply`, and amends with any other file."""
    inventory_columns: dict[str, str] = Field(default_factory=dict)
    """The inventory's own name for each column, as in `{capacity = "SPACES"}`."""
    inventory_values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """What the inventory's own words mean, by column, as in `{use = {LOAD = "loading"}}`."""
    inventory_defaults: dict[str, str | float] = Field(default_factory=dict)
    """Values for columns that the inventory lacks or leaves blank, as in `{capacity = 1}`."""
    inventory_reach_m: float = Field(default=20.0, gt=0, le=200)
    """The farthest that one of the inventory's curbs can be from its street's centre line."""
    inventory_crs: str | None = None
    """The CRS of an inventory that does not state one, such as `EPSG:2926`."""
    inventory_layer: str | None = None
    """The layer to read, if the inventory has several."""

    untagged_share: float | None = Field(default=None, ge=0, le=1)
    """The share of usable curb that is parking on untagged streets. By default, by road class."""
    untagged_fee: Literal["auto", "paid", "free"] = "auto"
    """Where tags do not say whether there is a fee. `auto` follows the neighbourhood."""
    curb_fee_per_h: Fee = Assumed(3.0)
    """For paid curbs and lots whose fee is not on the map."""
    garage_fee_per_h: Fee = Assumed(4.0)
    """For paid garages whose fee is not on the map."""
    fee_hours: str = "08:00-18:00"
    """When a fee that is not on the map at all is charged at the curb."""
    garage_capacity: int = Field(default=250, ge=0, le=100_000)
    """For a public garage that is mapped with neither a capacity nor an outline."""

    @field_validator("box")
    @classmethod
    def _check_box(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("write west, south, east, north in degrees, the lesser ones first")
        return box

    @field_validator("inventory", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        if _form(given) != "[list]":
            return [given] if _form(given) == "[table]" else given
        if len(given) > MAX_INVENTORIES:
            raise ValueError(f"name at most {MAX_INVENTORIES} files")
        if any(_form(item) == "[list]" for item in given):
            raise ValueError("write one list of files, with no list inside it")
        return given[0] if len(given) == 1 and _form(given[0]) == "[path]" else given or None

    @field_validator("currency")
    @classmethod
    def _check_currency(cls, code: str | None) -> str | None:
        if code is not None and not re.fullmatch("[A-Za-z]{3}", code.strip()):
            raise ValueError('write the three letters of its ISO 4217 code, such as "USD"')
        return code and code.strip().upper()

    @field_validator("fee_hours")
    @classmethod
    def _check_hours(cls, hours: str) -> str:
        parse_hours(hours)
        return hours

    def inventories(self) -> list[InventoryFile]:
        """Each inventory, however it was named."""
        given = self.inventory if isinstance(self.inventory, tuple) else [self.inventory]
        return [InventoryFile(file=one) if isinstance(one, Path) else one for one in given if one]

    def files(self) -> list[tuple[str, Path]]:
        """The files that are named, each with its setting."""
        named = [(key, getattr(self, key)) for key in FILES if key != "inventory"]
        named += [("inventory", one.file) for one in self.inventories()]
        return [(key, path) for key, path in named if path]
