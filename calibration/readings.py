"""What tables of observations share: their settings, columns, positions and rules."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..network import InputError
from ..network.core.settings import Section
from ..network.diagnostics import first_few
from ..network.geometry import LONLAT
from ..network.io import cells
from ..network.io.headers import MissingColumn, describe_columns
from ..network.io.layers import is_layer, read_layer
from ..network.io.points import (
    Extent,
    centres,
    holds_positions,
    project,
    refuse_swapped,
    shapes_in,
    transformed,
)
from ..network.io.tables import Kind, check_rows, plain_name, read_table
from ..network.io.zones import LocalZone, checked_zone
from ..network.osm.hours import WEEKDAYS
from .names import NAMES, UPDATES

Table = str | Path | pd.DataFrame
Unit = Literal["share", "percent", "occupied", "free"]

UNREAD = "-"
"""In place of a heading, it keeps a column from being read."""
WEEKEND = 5.5
"""The weekday of a reading that is of Saturday or Sunday."""


class ReadingSettings(Section):
    """How to read tables of observations."""

    columns: dict[str, str] = {}  # noqa: RUF012
    """The tables' own name for each column, as in `{facility = "BLOCK"}`. With `-` for a name,
    that column is not read."""
    unit: Unit | None = None
    """What the occupancy is in. By default, judged from the column's name and values."""
    crs: str | None = None
    """The CRS of coordinates that are not longitude and latitude."""
    timezone: str | None = None
    """The city's, such as `Europe/Helsinki`, to which time stamps that name a zone are converted.
    By default, the zone in which the map lies."""
    source_timezone: str | None = None
    """The zone of time stamps that name none, such as `UTC`. By default they are local."""


@dataclass
class Tally:
    """How many readings each rule touched, and what else a reader should know."""

    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, table: pd.DataFrame, wrong: Any, rule: str) -> pd.DataFrame:
        """The table without the wrong rows, which are counted."""
        wrong = np.asarray(wrong, bool)
        self.counts[rule] += int(wrong.sum())
        return table[~wrong]

    def note(self, note: str) -> None:
        """Add a note, once."""
        if note not in self.notes:
            self.notes.append(note)

    def warn(self, warning: str) -> None:
        """Add a warning, once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def rules(self) -> str:
        """The rules that touched some reading, each with its count."""
        return "; ".join(
            f"{rule[0].lower()}{rule[1:]} ({n:,})" for rule, n in self.counts.items() if n
        )


@dataclass(frozen=True)
class Source:
    """A table of observations, or a map layer as a table with `lon` and `lat`."""

    content: Path | pd.DataFrame
    label: str
    settings: ReadingSettings
    crs: str | None
    extent: Extent
    tally: Tally = field(default_factory=Tally)
    shapes: np.ndarray | None = None
    """A layer's own geometries, in longitude and latitude."""

    @classmethod
    def of(cls, table: Table, settings: ReadingSettings, extent: Extent) -> "Source":
        if (key := min(settings.columns.keys() - NAMES.keys(), default=None)) is not None:
            raise InputError(f"There is no column {key!r} to map. There are: {', '.join(NAMES)}.")
        zones = {
            key: checked_zone(name, "--" + key.replace("_", "-"))
            for key in ("timezone", "source_timezone")
            if (name := getattr(settings, key)) is not None
        }
        settings = settings.model_copy(update=zones)
        label = "The table of observations" if isinstance(table, pd.DataFrame) else str(table)
        if isinstance(table, gpd.GeoDataFrame) and table.active_geometry_name and table.crs:
            layer = table.to_crs(LONLAT)
        elif isinstance(table, pd.DataFrame):
            return cls(table, label, settings, settings.crs, extent)
        elif is_layer(Path(table)):
            layer = read_layer(Path(table), settings.crs)
        else:
            return cls(Path(table), label, settings, settings.crs, extent)
        points = _points_on(layer.geometry.to_numpy())
        frame = pd.DataFrame(layer.drop(columns=layer.geometry.name))
        frame = frame.assign(lon=points[:, 0], lat=points[:, 1])
        return cls(frame, label, settings, None, extent, shapes=layer.geometry.to_numpy())

    @property
    def zone(self) -> LocalZone:
        """The city's."""
        named = self.settings.timezone
        return LocalZone(named) if named else self.extent.zone

    def read(self, *columns: str, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
        """Known columns, and others by their `headings`. All but positions are text.

        A position, from two columns or from one, is added as `x_m` and `y_m`. If some positions
        are lines, those are added as `shape`.
        """
        mapped = {c: name for c, name in self.settings.columns.items() if c in columns}
        taken = set(map(plain_name, mapped.values()))
        names = {c: [name for name in NAMES[c] if plain_name(name) not in taken] for c in columns}
        names |= {c: [name, *names[c]] if name != UNREAD else [] for c, name in mapped.items()}
        names |= {c: [name] for c, name in (headings or {}).items()}
        # A key that is no heading keeps the reader from also trying a column's own name.
        keys = {f"wanted {column}": column for column in names}
        kinds: dict[str, Kind] = {
            key: "number" if column in ("lon", "lat", "time_s") else "text"
            for key, column in keys.items()
        }
        aliases = {key: names[column] for key, column in keys.items()}
        try:
            table = read_table(self.content, kinds, names=aliases, label=self.label)
        except MissingColumn as error:
            mend = f"Name yours as in --column {columns[0]}=HEADING."
            raise InputError(f"{str(error).replace('wanted ', '')} {mend}") from None
        found = {keys[key]: name for key, name in table.attrs["headings"].items()}
        table = table.rename(columns=keys)
        table.attrs["headings"] = found
        for column, name in mapped.items():
            if plain_name(found.get(column, "")) != plain_name(name):
                self.tally.warn(f"{self.label} has no column {name!r}, which --column names.")
        for warning in table.attrs["warnings"]:
            self.tally.warn(warning)
        if plain_name(found.get("time", "")) in map(plain_name, UPDATES.split()):
            stamped = "date" in table and table["date"].head(1000).str.contains("[1-9].?:").any()
            if "time" not in mapped and (stamped or "hour" in table or "time_s" in table):
                del table["time"], table.attrs["headings"]["time"]
        return self._located(table)

    def _located(self, table: pd.DataFrame) -> pd.DataFrame:
        headings, chosen = table.attrs["headings"], "position" in self.settings.columns
        if "position" in table and not chosen and not holds_positions(table["position"]):
            if "facility" in table or "lon" in table or "link" in table:
                del table["position"], headings["position"]
            else:
                table["facility"], headings["facility"] = (
                    table.pop("position"),
                    headings.pop("position"),
                )
        paired = "lon" in table or "lat" in table
        projected = "lon" in table and not self.crs and (table["lon"].abs() > 180).any()
        if "position" in table and (chosen or projected or not paired):
            shapes, notes = shapes_in(table, "position", self.crs, self.extent, "--crs")
            xy, lines = _points_on(shapes), _lines_only(shapes)
            table[["lon", "lat"]] = transformed(xy, self.extent.crs, LONLAT).round(7)
            for note in notes:
                self.tally.note(note)
        elif paired:
            xy = project(table, "lon", "lat", self.crs, self.extent.crs, "--crs")
            mend = "Exchange them with --column lon=HEADING --column lat=HEADING"
            refuse_swapped(table, "lon", "lat", self.crs, self.extent, mend)
            own = np.array([]) if self.shapes is None else self.shapes[table.index - 1]
            crs = self.extent.crs
            lines = shapely.transform(_lines_only(own), lambda at: transformed(at, LONLAT, crs))
        else:
            if self.crs:
                self.tally.warn(f"--crs was not used for {self.label}, which has no coordinates.")
            return table
        table[["x_m", "y_m"]] = xy
        if shapely.is_geometry(lines).any():
            table["shape"] = lines
        return table

    def account_for(self, table: pd.DataFrame, used: Collection[str]) -> None:
        """Note what the columns in `used` were read as, and name the table's others."""
        headings = {c: name for c, name in table.attrs["headings"].items() if c in used}
        renamed = {name: c for c, name in reversed(headings.items())}
        read = [n if plain_name(n) == plain_name(c) else f"{n} as {c}" for n, c in renamed.items()]
        known = {"", *renamed, *table.attrs.get("across", ())}
        others = [name for name in table.attrs["columns"] if name not in known]
        self.tally.note(
            f"Columns read from {self.label}: {', '.join(read)}."
            + (f" Not used: {first_few(others, 30)}." if others else "")
        )

    def lacks(self, table: pd.DataFrame, what: str, example: str) -> InputError:
        return InputError(
            f"{self.label} has no {what}. Name yours as in --column {example}=HEADING. "
            + describe_columns(table.attrs["columns"])
        )


def _points_on(shapes: np.ndarray) -> np.ndarray:
    """An x and a y on each shape. A line's is its middle, since streets share their ends."""
    middles = shapely.line_interpolate_point(_lines_only(shapes), 0.5, normalized=True)
    return centres(np.where(shapely.is_geometry(middles), middles, shapes))


def _lines_only(shapes: np.ndarray) -> np.ndarray:
    lines = np.array(shapes, object)
    lines[(shapely.get_dimensions(lines) != 1) | (shapely.length(lines) == 0)] = None
    return lines


def each(table: pd.DataFrame, column: str, read: Any) -> Any:
    """Read each distinct cell once. The table's index may repeat."""
    first = table[~table[column].duplicated()]
    try:
        values = read(pd.Series(first[column].to_numpy(), dtype=str))
    except cells.BadCell as error:
        row = first.iloc[[error.row]]
        if "heading" in row:
            row.attrs = table.attrs | {"headings": {column: row["heading"].iloc[0]}}
        check_rows(row, pd.Series(True, row.index), column, str(error))
        raise
    return values.iloc[pd.Index(first[column]).get_indexer(table[column])].set_axis(table.index)


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column of text as numbers, less any per cent signs."""
    return each(table, column, lambda text: cells.numbers(text.str.rstrip("% "), set()))


def on_simulated_days(table: pd.DataFrame, weekday: str, tally: Tally) -> pd.DataFrame:
    """Monday to Friday stand for each other. Saturday and Sunday stand only for themselves."""
    number = WEEKDAYS.index(weekday.capitalize())
    alike = range(5) if number < 5 else [number, WEEKEND]
    other = table["weekday"].notna() & ~table["weekday"].isin(alike)
    return tally.drop(table, other, "On another kind of day than the scenario's: left out")


def cleaned(table: pd.DataFrame, weekday: str, tally: Tally) -> pd.DataFrame:
    """Without the readings that are void, blank, negative or of another kind of day."""
    tally.counts["Readings"] += len(table)
    if "void" in table:
        tally.counts.update(table.loc[table["void"] != "", "void"].value_counts().to_dict())
        table = table[table["void"] == ""]
    table = tally.drop(table, table["value"].isna() | table["time_s"].isna(), "Blank: left out")
    table = on_simulated_days(table, weekday, tally)
    return tally.drop(table, table["value"] < 0, "Negative: left out")


def without_repeats(table: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """One reading for each site and moment. With no days named, a repeat is another day's."""
    keys = ["site", "day", "time_s"]
    if (table["day"] == "").all():
        return table
    table = tally.drop(table, table.duplicated([*keys, "value"]), "Repeated exactly: used once")
    table = table.assign(value=table.groupby(keys)["value"].transform("mean").to_numpy())
    return tally.drop(table, table.duplicated(keys), "Repeated with another value: averaged")
