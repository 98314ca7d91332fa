"""What the demand tables share: other names for columns, times and further columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ....network import InputError
from ....network.arrays import DAY_S
from ....network.diagnostics import Diagnostics, first_few
from ....network.io import cells
from ....network.io.grids import Selection
from ....network.io.headers import MissingColumn
from ....network.io.points import POSITION_NAMES, Extent, holds_positions
from ....network.io.stamps import stamps, without_date
from ....network.io.tables import Kind, check_rows, plain_name, read_rows
from ....network.io.zones import names_utc
from ...settings.groups import DemandSettings
from ..population import ACTIVITIES, PEOPLE
from .words import female

TRAITS: dict[str, Kind] = {
    **dict.fromkeys(("income", "age", "attendance", "spread_min", "weight"), "number"),
    **dict.fromkeys(("female", "disabled", "permit", "informed", "car_only"), "flag"),
}
MOST = {"income": 1e12, "age": 150, "attendance": 1, "spread_min": 720, "weight": 1e9}
_OTHER_NAMES = {
    "person": "person_id driver driver_id agent agent_id pid vehicle vehicle_id",
    "purpose": "activity activity_type trip_purpose type end_activity_type following_purpose "
    "destination_purpose d_purpose dpurp",
    "mode": "main_mode trip_mode longest_distance_mode",
    "weight": "expansion expansion_factor",
    "order": "sequence seq activity_index",
    "start": "start_time arrive arrival arrival_time",
    "end": "end_time depart departure departure_time",
    "depart": "departure depart_time departure_time start start_time time dep_time",
    "arrive": "arrival arrive_time arrival_time end end_time arr_time",
    "travel": "trav_time",
    "stay_min": "duration_min dwell_min",
    "origin": "origin_zone from from_zone o orig orig_taz origin_taz otaz o_zone_id o_zone "
    "origin_zone_id origin_id from_zone_id from_taz from_no",
    "destination": "destination_zone dest to to_zone d dest_taz destination_taz dtaz d_zone_id "
    "d_zone destination_zone_id destination_id to_zone_id to_taz to_no",
    "trips": "count flow volume cars vehicles total demand value",
    "zone": "zone_id taz",
    "share": "weight percent pct trips factor",
}
_PREFIXES = {
    "": [""],
    "home_": ["home_"],
    "origin_": ["origin_", "from_", "o_", "start_", "orig_"],
    "destination_": ["destination_", "dest_", "to_", "d_", "end_"],
}
_POSITIONS = {
    "lon": "lon longitude lng x x_coord long",
    "lat": "lat latitude y y_coord",
    "position": f"position {POSITION_NAMES}",
    "zone": "zone zone_id taz",
    "place": "place",
}
_TIMES = ("start", "end", "depart", "arrive")
_TAKEN = {*PEOPLE, *ACTIVITIES, "fee", "utility", "kind", "facility", "outcome", "strategy"}
_TAKEN |= {"person", "origin", "destination", "extra", "spread_min", "weight"}
_MOST_FURTHER = 2000
_ONE_DAY = "is on a third date, and the table must hold one day. Keep the rows of one"
LAST_HOUR = 47


def position_columns(prefix: str) -> dict[str, Kind]:
    return {prefix + name: "number" if name in ("lon", "lat") else "text" for name in _POSITIONS}


def time_columns(*names: str) -> dict[str, Kind]:
    kinds: dict[str, Kind] = dict.fromkeys(names, "text")
    for name in names:
        kinds[f"{name}_s"] = "number"
    return kinds


def names_for(columns: Collection[str], demand: DemandSettings) -> dict[str, list[str]]:
    """The headings under which each column is looked for, the user's own first."""
    others = {name: text.split() for name, text in _OTHER_NAMES.items()}
    for prefix, spellings in _PREFIXES.items():
        for name, text in _POSITIONS.items():
            others[prefix + name] = [start + end for start in spellings for end in text.split()]
    for end in ("origin", "destination"):
        others[f"{end}_zone"] += [end, *others[end]]
    for time in _TIMES:
        others[time] += [
            f"{name}_{zone}" for zone in ("local", "utc") for name in (time, *others[time])
        ]
    known = {*others, *TRAITS, *time_columns(*_TIMES), "hour"}
    if (key := min(demand.columns.keys() - known, default=None)) is not None:
        raise InputError(f"demand.columns has {key!r}. It may have: {', '.join(sorted(known))}.")
    own = {f"{end}_zone": demand.columns.get(end) for end in ("origin", "destination")}
    own |= demand.columns
    return {name: [own.get(name) or name, name, *others.get(name, ())] for name in columns}


def further_name(name: str) -> str:
    """The name under which a column that curbwise does not read is kept."""
    return f"{name}_given" if name in _TAKEN else name


def numbers_or_text(text: pd.Series) -> pd.Series:
    """A further column, as numbers if it all is."""
    codes, distinct = pd.factorize(text)
    try:
        # The first few cells show that a long column of ids is text.
        cells.numbers(pd.Series(distinct[:20], dtype=str), {"."})
        numbers = cells.numbers(pd.Series(distinct, dtype=str), set())
    except cells.BadCell:
        return text
    return pd.Series(numbers.to_numpy()[codes], text.index)


@dataclass(frozen=True)
class Reader:
    """Reads the tables that `[demand]` names, and keeps account of their columns."""

    demand: DemandSettings
    extent: Extent
    diagnostics: Diagnostics
    seen: set[str] = field(default_factory=set)
    """The plain names of all their columns."""

    def table(
        self,
        source: Path | pd.DataFrame,
        columns: Mapping[str, Kind],
        required: Collection[str] = (),
        names: Mapping[str, list[str]] | None = None,
        label: str = "The table",
        only: Selection | None = None,
    ) -> pd.DataFrame:
        """The known columns of a table. `names` are more headings to look for."""
        known = names_for(columns, self.demand)
        known = {column: [*known[column], *(names or {}).get(column, ())] for column in known}
        # Where the user has named a column of seconds, it must not also be read as a clock.
        seconds = [time for time in _TIMES if f"{time}_s" in self.demand.columns]
        columns = {name: kind for name, kind in columns.items() if name not in seconds}
        try:
            table = read_rows(source, columns, required, known, label, only)
        except MissingColumn as error:
            mend = f'Name yours as in demand.columns = {{{error.column} = "HEADING"}}.'
            raise MissingColumn(f"{error} {mend}", error.column) from None
        self.seen.update(map(plain_name, table.attrs["columns"]))
        self.diagnostics.warnings.extend(table.attrs["warnings"])
        for column in [name for name in table if name.endswith("position")]:
            paired = column.replace("position", "lon") in table
            if column not in self.demand.columns and (paired or not holds_positions(table[column])):
                del table[column], table.attrs["headings"][column]
        return table

    def read(
        self,
        path: Path,
        columns: Mapping[str, Kind],
        required: Collection[str] = (),
        names: Mapping[str, list[str]] | None = None,
        only: Selection | None = None,
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A table's known columns, checked; and its further ones, as numbers where they all are."""
        table = self.table(path, columns, required, names, only=only)
        for column, most in (MOST | {"stay_min": 7 * 1440, "trips": 1e9}).items():
            if column in table:
                wrong = (table[column] < 0) | (table[column] > most)
                check_rows(table, wrong, column, f"must be from 0 to {most:,.0f}")
        if "person" in table:
            check_rows(table, table["person"] == "", "person", "must name a person")
        used = {"", *table.attrs["headings"].values()}
        further = [name for name in table.attrs["columns"] if name not in used and plain_name(name)]
        if len(further) > _MOST_FURTHER:
            raise InputError(f"{path} has over {_MOST_FURTHER:,} columns. Leave out the unused.")
        extras = {}
        if further:
            # The known columns are asked for again so that the same line is taken for the header.
            text = read_rows(path, dict.fromkeys([*further, *used - {""}], "text"), only=only)
            extras = {further_name(n): numbers_or_text(text[n]) for n in further if n in text}
        return table, self.account_for(path, table, pd.DataFrame(extras, table.index))

    def account_for(self, path: Path, table: pd.DataFrame, extras: pd.DataFrame) -> pd.DataFrame:
        """Take `female` from a further column of sexes, and name the others in a note."""
        idle = list(extras)
        for name in [name for name in idle if plain_name(name) in ("sex", "gender")]:
            if "female" not in table and (flags := female(extras[name])).notna().any():
                table["female"] = flags
                idle.remove(name)
        if idle:
            self.diagnostics.notes.append(
                f"Kept from {path.name} for your own utility function, and otherwise not used: "
                f"{first_few(idle, 30)}. If one should be, name it in demand.columns."
            )
        return extras

    def warn_of_unused_names(self) -> None:
        """For a heading in `demand.columns` that no table has."""
        for column, name in self.demand.columns.items():
            if plain_name(name) not in self.seen:
                self.diagnostics.warnings.append(
                    f"demand.columns gives {name!r} for {column}, but no table has that column."
                )

    def times_s(self, table: pd.DataFrame, column: str, last_hour: int = LAST_HOUR) -> pd.Series:
        """A time of day, or else its column of seconds since midnight. Blank with neither."""
        if column not in table:
            seconds = table.get(f"{column}_s", pd.Series(np.nan, table.index))
            wrong = (seconds < 0) | (seconds >= 2 * DAY_S)
            check_rows(table, wrong, f"{column}_s", "must be seconds since midnight")
            return seconds
        text = cells.filled(table[column].drop_duplicates())
        heading = table.attrs["headings"][column]
        try:
            plain = [without_date(cell) for cell in text]
            if all(plain) and not names_utc(heading):
                dates, clocks = pd.DataFrame(plain, text.index, ["date", "clock"]).T.to_numpy()
                seconds = cells.clock_s(pd.Series(clocks, text.index, dtype=str), last_hour)
                dates = pd.Series(dates, text.index).replace("", None)
            else:
                dates, seconds = self._zoned_s(text, heading)
        except cells.BadCell as error:
            mend = str(error)
            if column in _TIMES and text[error.row].replace(".", "").isdecimal():
                mend = "is not a time of day. Write it as 08:30, or if it is in seconds set "
                mend += f'demand.columns = {{{column}_s = "{heading}"}}'
            check_rows(table, pd.Series(table.index == error.row, table.index), column, mend)
            raise
        late = dates.dropna().drop_duplicates().index[2:]
        check_rows(table, pd.Series(table.index.isin(late), table.index), column, _ONE_DAY)
        by_cell = pd.Series(seconds.to_numpy(), table.loc[text.index, column].to_numpy())
        return table[column].map(by_cell).astype(float)

    def _zoned_s(self, text: pd.Series, heading: str) -> tuple[pd.Series, pd.Series]:
        """The dates and times of day of stamps that may name a zone, on the city's clocks."""
        # Five digits are more likely seconds than one of Excel's days.
        cells.refuse(text.str.fullmatch(r"\d{1,8}(?:\.0*)?"), "is not a time of day")
        zone = self.extent.zone
        parts = stamps(text, zone)
        cells.refuse(parts["clock_s"].isna(), "is not a time of day. Write it as 08:30")
        offset_s = parts["offset_s"].fillna(0) if names_utc(heading) else parts["offset_s"]
        cells.refuse((offset_s == 0) & parts["day"].isna(), "is in UTC, and needs its date")
        wall_s = parts["day"] * DAY_S + parts["clock_s"]
        local_s = zone.local_s(wall_s, offset_s)
        if local_s is None and offset_s.notna().any():
            self.diagnostics.warnings.append(
                f"The times in column {heading!r} name a zone, but the map lies in none, so "
                "they were taken as they are written. Give local times if they are not."
            )
        elif local_s is not None and ((local_s - wall_s).abs() > 0.5).any():
            self.diagnostics.notes.append(
                f"The times in column {heading!r} were converted to {zone.name}."
            )
            return local_s // DAY_S, (local_s % DAY_S).fillna(parts["clock_s"])
        return parts["day"], parts["clock_s"]
