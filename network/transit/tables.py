"""What a city holds on buses: what its map says, and the lines that run on it."""

# ruff: noqa: RUF009 - `_blank` gives a `field`, so no table is shared.

import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import pandas as pd

ALL_DAY = (1 << 24) - 1
"""A bit for each hour."""


def _blank(**columns: Any) -> Any:
    """A field whose default is a table with these columns and no rows."""

    def make() -> pd.DataFrame:
        kinds = {name: kind for name, kind in columns.items() if name != "geometry"}
        table = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})
        return gpd.GeoDataFrame(table, geometry=[]) if "geometry" in columns else table

    return field(default_factory=make)


def filled(blank: pd.DataFrame, rows: Any, crs: Any = None) -> Any:
    """A table with the columns and types of a blank one, from rows or columns."""
    kinds = {name: kind for name, kind in blank.dtypes.items() if name != "geometry"}
    table = pd.DataFrame(rows, columns=blank.columns).astype(kinds).reset_index(drop=True)
    if "geometry" not in blank:
        return table
    return gpd.GeoDataFrame(table[list(kinds)], geometry=list(table["geometry"]), crs=crs)


@dataclass(frozen=True, eq=False, repr=False)
class _Tables:
    """Tables and plain facts, which are saved as Parquet and JSON."""

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        facts = {}
        for part in fields(self):
            if isinstance(value := getattr(self, part.name), pd.DataFrame):
                value.to_parquet(folder / f"{part.name}.parquet", index=False)
            else:
                facts[part.name] = value
        (folder / "facts.json").write_text(json.dumps(facts, indent=1), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> Self:
        """A city that was saved without buses has no such folder."""
        blank = cls()
        if not folder.is_dir():
            return blank
        parts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))
        for name, value in vars(blank).items():
            if isinstance(value, pd.DataFrame):
                read = gpd.read_parquet if isinstance(value, gpd.GeoDataFrame) else pd.read_parquet
                parts[name] = read(folder / f"{name}.parquet")
        return cls(**parts)


@dataclass(frozen=True, eq=False, repr=False)
class BusMap(_Tables):
    """What the map says about buses. Geometry is in the city's `crs`."""

    lanes: pd.DataFrame = _blank(link="int32", hours="int32", taken_hours="int32")
    """A row for each link that has a bus lane, with a bit for each of the `hours` in which it is
    one. In the `taken_hours` it is one of the link's own lanes, which cars then lose."""
    ways: gpd.GeoDataFrame = _blank(
        name="str", speed_mps=float, for_buses=bool, off_street=bool, geometry=None
    )
    """Where a bus could drive and no link does, in one direction and from junction to junction. A
    way is `for_buses` if its tags or a route say so. Service roads are `off_street`."""
    bays: gpd.GeoDataFrame = _blank(geometry=None)
    """The streets that are tagged with a bus bay, drawn in the direction that it serves."""
    stops: pd.DataFrame = _blank(name="str", x_m=float, y_m=float, bay=bool)
    """The map's bus stops."""
    routes: gpd.GeoDataFrame = _blank(
        relation="int64",
        run="int32",
        line="str",
        origin="str",
        towards="str",
        headway_min=float,
        enters=bool,
        leaves=bool,
        geometry=None,
    )
    """Each unbroken part of a bus route, in one direction. One bus drives the parts of a
    relation that share a `run`. `headway_min` is blank if it is not tagged."""
    route_stops: pd.DataFrame = _blank(relation="int64", name="str", x_m=float, y_m=float)
    """The stops on the map that each relation lists, in its order."""
    night_lines: list[str] = field(default_factory=list)
    """Those that are not among the `routes`, since they do not run by day."""
    other_modes: dict[str, int] = field(default_factory=dict)
    """The number of lines of each other mode that reach the map."""


@dataclass(frozen=True, eq=False, repr=False)
class Lines(_Tables):
    """Bus lines, laid on the streets.

    A pattern is one unbroken way across the map, in one direction and with one list of stops. It
    is known by its row of `patterns`. A trip that leaves the map and comes back has two.
    """

    patterns: pd.DataFrame = _blank(line="str", towards="str", enters=bool, leaves=bool)
    """The `line` as riders know it, and where it runs `towards`. It `enters` if it comes from
    beyond the map, and `leaves` if it goes on beyond it."""
    steps: pd.DataFrame = _blank(pattern="int32", link="int32", from_m=float, to_m=float)
    """The stretches of links that each pattern drives, by pattern and in order. Links beyond the
    city's last are the rows of `busways`, which are always driven to their end unless the pattern
    ends on them. No step is an outside link or a copy."""
    busways: gpd.GeoDataFrame = _blank(
        name="str", length_m=float, speed_mps=float, signal_link="int32", geometry=None
    )
    """Streets, or directions of streets, that cars may not use. Each ends at the signal of the
    city's `signal_link`, with that link's green, or has -1 there."""
    calls: pd.DataFrame = _blank(
        pattern="int32", step="int32", offset_m=float, stop="str", bay=bool, x_m=float, y_m=float
    )
    """Each pattern's stops on the map, by pattern and in order. `step` is a row of `steps`, and
    `offset_m` lies between its `from_m` and `to_m`. A `bay` takes the bus out of the lane. Unless a
    pattern `enters`, it begins exactly at its first call, and likewise at its other end."""
    trips: pd.DataFrame = _blank(pattern="int32", trip="str", depart_s=float, timetabled_s=float)
    """The day's trips, by pattern and time. `depart_s` is at the start of the pattern, and may be
    after midnight. `timetabled_s` is from the pattern's first call to its last, or blank."""
    usual_trips: pd.DataFrame = _blank(pattern="int32", depart_s=float)
    """The trips before any policy. Riders' demand follows these."""
    unmatched: pd.DataFrame = _blank(line="str", kind="str", name="str", reason="str")
    """Each `line`, `stop` or `stretch` that could not be laid on the streets."""
    source: dict[str, Any] = field(default_factory=dict)
    """Its `kind` is `gtfs`, `map` or `drawn`. The rest says from what the lines were made."""
    left_out: dict[str, int] = field(default_factory=dict)
    """The number of lines of each other mode, such as `tram`, that reach the map."""
    notes: list[str] = field(default_factory=list)
    assumptions: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        """The number of trips."""
        return len(self.trips)
