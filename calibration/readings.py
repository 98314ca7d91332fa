"""What tables of observations share: their columns, values, days and hours."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..network import InputError
from ..network.arrays import DAY_S
from ..network.core.settings import Section
from ..network.io import cells
from ..network.io.layers import is_layer, read_layer
from ..network.io.tables import Kind, check_rows, plain_name, read_table
from ..network.osm.hours import WEEKDAYS

Table = str | Path | pd.DataFrame
Unit = Literal["share", "percent", "occupied", "free"]

NAMES = {
    "facility": "facility_id element_key sourceelementkey blockface blockface_id block_id "
    "garage_id lot_id systemcodenumber site_id site garage lot id name",
    "link": "link_id",
    "lon": "longitude lng long x",
    "lat": "latitude y",
    "bearing": "heading direction",
    "time": "timestamp datetime date_time occupancydatetime lastupdated time_of_day",
    "time_s": "",
    "hour": "hour_of_day hr",
    "date": "day weekday day_of_week",
    "share": "fraction",
    "percent": "pct occupancy_pct occupancy_percent percent_occupied pct_occupied",
    "occupied": "occupied_spaces paidoccupancy cars parked vehicles count",
    "free": "free_spaces available available_spaces vacant vacancies",
    "occupancy": "occupancy_rate occ utilisation utilization",
    "capacity": "spaces total_spaces parkingspacecount stalls",
    "flow": "flow_veh_h veh_h vph",
    "count": "volume vehicles cars",
    "search_s": "search_time_s",
    "search_min": "search_time_min",
}
"""Each column's other names."""
WHEN = ("time", "time_s", "hour", "date")
_HOUR = r"(?i)^(\d\d?)(?:[.,]0+|h)? ?([ap]\.?m\.?)?$"
_UTC = r"\d ?(?:Z|UTC|\+00:?00)$"


class ReadingSettings(Section):
    """How to read tables of observations."""

    columns: dict[str, str] = {}  # noqa: RUF012
    """The tables' own name for each column, as in `{facility = "BLOCK"}`."""
    unit: Unit | None = None
    """What the occupancy is in. By default, judged from the column's name and values."""
    crs: str | None = None
    """The CRS of coordinates that are not longitude and latitude."""
    timezone: str | None = None
    """The city's, such as `Europe/Helsinki`, for time stamps in UTC."""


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


@dataclass(frozen=True)
class Source:
    """A table of observations, or a map layer as a table with `lon` and `lat`."""

    content: Path | pd.DataFrame
    label: str
    settings: ReadingSettings
    crs: str | None

    @classmethod
    def of(cls, table: Table, settings: ReadingSettings) -> "Source":
        if (key := min(settings.columns.keys() - NAMES.keys(), default=None)) is not None:
            raise InputError(f"There is no column {key!r} to map. There are: {', '.join(NAMES)}.")
        if isinstance(table, pd.DataFrame):
            return cls(table, "The table of observations", settings, settings.crs)
        if not is_layer(Path(table)):
            return cls(Path(table), str(table), settings, settings.crs)
        layer = read_layer(Path(table), settings.crs)
        points = layer.geometry.representative_point()
        frame = pd.DataFrame(layer.drop(columns=layer.geometry.name))
        return cls(frame.assign(lon=points.x, lat=points.y), str(table), settings, None)

    def read(self, *columns: str, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
        """Known columns, and others by their `headings`. All but positions are text."""
        mapped = {c: name for c, name in self.settings.columns.items() if c in columns}
        taken = set(map(plain_name, mapped.values()))
        names = {
            c: [name for name in (c, *NAMES[c].split()) if plain_name(name) not in taken]
            for c in columns
        }
        names |= {c: [name] for c, name in (mapped | dict(headings or {})).items()}
        # A key that is no heading keeps the reader from also trying a column's own name.
        keys = {f"wanted {column}": column for column in names}
        kinds: dict[str, Kind] = {
            key: "number" if column in ("lon", "lat", "time_s") else "text"
            for key, column in keys.items()
        }
        aliases = {key: names[column] for key, column in keys.items()}
        try:
            table = read_table(self.content, kinds, names=aliases, label=self.label)
        except InputError as error:
            raise InputError(str(error).replace("wanted ", "")) from None
        table.attrs["headings"] = {keys[k]: name for k, name in table.attrs["headings"].items()}
        return table.rename(columns=keys)

    def lacks(self, table: pd.DataFrame, what: str, example: str) -> InputError:
        has = ", ".join(filter(None, table.attrs["columns"][:30]))
        return InputError(
            f"{self.label} has no {what}. Name yours as in --column {example}=HEADING. "
            f"Its columns are: {has}."
        )


def _each(table: pd.DataFrame, column: str, read: Any) -> pd.Series:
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
    return _each(table, column, lambda text: cells.numbers(text.str.rstrip("% "), set()))


def _clock_s(text: pd.Series) -> pd.Series:
    """Also from a bare hour, and from the start of a span such as `8:00-9:00`."""
    start = text.str.replace(r"^(\d\d?(?::\d\d)?) ?[-–] ?\d\d?(?::\d\d)?$", r"\1", regex=True)
    return cells.clock_s(start.str.replace(_HOUR, r"\1:00 \2", regex=True).str.strip())


def _is_dated(text: pd.Series) -> bool:
    return bool(text.head(1000).str.contains(r"\d{4}|\d[./-]\d\d?[./-]\d").any())


def _moments(table: pd.DataFrame, column: str, source: Source, tally: Tally) -> pd.Series:
    moments = _each(table, column, cells.moments)
    if not table[column].head(1000).str.contains(_UTC).any():
        return moments
    if (zone := source.settings.timezone) is None:
        tally.warnings.append(
            f"The times in {source.label} are marked as UTC, and were taken as local. If the city "
            "is not on UTC, name its zone with --timezone."
        )
        return moments
    try:
        return moments.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    except (KeyError, ValueError):
        raise InputError(f"There is no time zone {zone!r}. Write it as Europe/Helsinki.") from None


def when(table: pd.DataFrame, source: Source, tally: Tally) -> pd.DataFrame:
    """Each row's `day` as a label, its `weekday` from 0 if known, and its `time_s`."""
    found = pd.DataFrame({"day": "", "weekday": np.nan, "time_s": np.nan}, table.index)
    for column in [name for name in ("date", "time", "hour") if name in table]:
        if _is_dated(table[column]):
            moments = _moments(table, column, source, tally)
            days = moments.dt.normalize()
            found["day"] = days.to_numpy().astype("datetime64[D]").astype(str)
            found["weekday"] = moments.dt.day_of_week
            if (moments > days).any():
                found["time_s"] = (moments - days).dt.total_seconds()
        elif column == "date":
            found["day"] = table[column]
            named = table[column].str.lower().str.extract(r"^([a-z]{2})[a-z]*\.?$")[0]
            found["weekday"] = named.map({name: n for n, name in enumerate(WEEKDAYS)})
        elif found["time_s"].isna().all():
            found["time_s"] = _each(table, column, _clock_s)
    if "time_s" in table and found["time_s"].isna().all():
        found["time_s"] = table["time_s"]
    return found.assign(time_s=found["time_s"] % DAY_S)


def on_simulated_days(table: pd.DataFrame, weekday: str, tally: Tally) -> pd.DataFrame:
    """Monday to Friday stand for each other. Saturday and Sunday stand only for themselves."""
    number = WEEKDAYS.index(weekday.lower())
    alike = range(5) if number < 5 else [number]
    other = table["weekday"].notna() & ~table["weekday"].isin(alike)
    return tally.drop(table, other, "On another kind of day than the scenario's: left out")


def cleaned(table: pd.DataFrame, weekday: str, tally: Tally) -> pd.DataFrame:
    """Without the readings that are blank, negative or of another kind of day."""
    tally.counts["Readings"] += len(table)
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


def time_in_heading(heading: str) -> str | None:
    """The time that a wide table's column is for, as in `8`, `occ_08`, `8am` or a time stamp."""
    clock = r"\d\d?(?:[:h]\d\d){0,2}h? ?(?:[ap]\.?m\.?)?"
    if re.search(r"\d[./-]\d\d?[./-]\d.*\d:\d\d", heading):
        return heading
    found = re.fullmatch(
        rf"(?i)(?:h|hr|hour|t|occ|occupancy|occupied|free)?[ _]?({clock})(?: ?[-–] ?{clock})?",
        heading,
    )
    return found[1] if found and int(re.split(r"\D", found[1])[0]) <= 24 else None
