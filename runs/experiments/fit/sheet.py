"""A user's table as text: which columns it has, and their numbers in known units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import shapely

from ....calibration.readings import UNREAD, ReadingSettings, Source, each
from ....network import InputError, read_table
from ....network.geometry import LONLAT
from ....network.io import cells
from ....network.io.headers import MissingColumn, describe_columns, plain_name
from ....network.io.points import Extent
from ....network.io.tables import Kind
from ....network.io.zones import LocalZone, checked_zone
from ...report.words import listed
from .names import COLUMN_OF, NAMES, UNITS, unit_of
from .size import check_size

_FILLERS = (255, 999, 9999, 99999, 32767, 65535)
"""What counters send in place of a reading."""
_ENOUGH_CELLS = 5000


@dataclass(frozen=True)
class Sheet(Source):
    """A table of observations that belongs to no map. `text` has the columns that were found."""

    text: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumed: dict[str, str] = field(default_factory=dict)
    """What the table does not say, and what was taken in its place."""
    used: set[str] = field(default_factory=set)

    @property
    def zone(self) -> LocalZone:
        return LocalZone(self.settings.timezone)

    def has(self, column: str) -> bool:
        """Whether the column is there, with something in it."""
        return column in self.text and not self.text[column].str.lower().isin(cells.BLANKS).all()

    def first(self, *columns: str) -> str | None:
        """The first of these that it has. One that `--column` names comes before the others."""
        named = [COLUMN_OF[name] for name in self.settings.columns]
        there = [column for column in columns if self.has(column)]
        return next((column for column in there if column in named), there[0] if there else None)

    def heading(self, column: str) -> str:
        return self.text.attrs["headings"][column]

    def labels(self, column: str) -> pd.Series:
        """A column of names, whatever their case."""
        self.used.add(column)
        return each(self.text, column, lambda names: names.str.casefold())

    def numbers(self, column: str) -> pd.Series:
        """A column's numbers as they are written, less any per cent signs."""
        self.used.add(column)
        return each(
            self.text, column, lambda text: cells.numbers(text.str.rstrip("% "), self._marks(text))
        )

    def _marks(self, own: pd.Series) -> set[str]:
        """What settles the likes of `1,234`: the other columns, or else the separator."""
        numeric = self.text.columns.intersection([*UNITS, "accumulation", "occupancy", "percent"])
        first = self.text.head(_ENOUGH_CELLS)
        shown = set().union(*(cells.decimal_marks(first[column]) for column in numeric))
        return shown or set("" if own.str.contains(",").any() else self.text.attrs["mark"])

    def readings(self, column: str) -> pd.Series:
        """The same, without fillers."""
        return self.without_fillers(self.numbers(column))

    def without_fillers(self, values: pd.Series) -> pd.Series:
        """With a blank for the likes of 9999, where that is far above all other values."""
        filler = values.isin(_FILLERS)
        filler &= values > 2 * values[~filler].max()
        self.tally.counts["A filler such as 9999: taken as blank"] += int(filler.sum())
        return values.mask(filler)

    def factor(self, column: str) -> float | None:
        """What turns the column into its first unit, if its own unit is known."""
        named = next((name for name in self.settings.columns if COLUMN_OF[name] == column), "")
        unit = unit_of(column, self.heading(column), named)
        if unit and unit.factor != 1:
            self.tally.note(f"The values of {self.heading(column)!r} are in {unit.words}.")
        return unit.factor if unit else None

    def measured(self, column: str) -> pd.Series:
        """A column's readings in its first unit, which is assumed if the heading names none."""
        factor, heading = self.factor(column), self.heading(column)
        if factor is None:
            usual, *others = UNITS[column]
            names = [unit.name for unit in others] + ["count"] * (column == "flow")
            self.assumed[f"Unit of {column.replace('_', ' ')}"] = (
                f"The values of {heading!r} were taken to be in {usual.words}. If they are not, "
                f"name the column with --column as {listed(names, 'or')}."
            )
        return self.readings(column) * (factor or 1)

    def named_in_vain(self) -> list[str]:
        """The headings that `--column` gave, but that were not used."""
        named = self.settings.columns.items()
        return [h for name, h in named if h != UNREAD and COLUMN_OF[name] not in self.used]

    def missing(self, what: str, example: str) -> InputError:
        """The refusal of a table that lacks a column, or has nothing in it."""
        headings = self.text.attrs["headings"]
        empty = [repr(headings[c]) for c in headings if c in self.text and not self.has(c)]
        blank = f" Every cell of {listed(empty)} is blank." if empty else ""
        return InputError(f"{self.lacks(self.text, what, example)}{blank}")

    def with_columns(self, headings: Mapping[str, str]) -> pd.DataFrame:
        """The text of other columns, by their headings."""
        return _read(self.content, {key: [name] for key, name in headings.items()}, self.label)


def open_sheet(content: Path | pd.DataFrame, label: str, settings: ReadingSettings) -> Sheet:
    """Read every column that some fit could use."""
    _check_settings(settings)
    if isinstance(content, Path):
        check_size(content)
    zones = {
        key: checked_zone(name, "--" + key.replace("_", "-"))
        for key in ("timezone", "source_timezone")
        if (name := getattr(settings, key)) is not None
    }
    mapped = {COLUMN_OF[name]: heading for name, heading in settings.columns.items()}
    taken = set(map(plain_name, mapped.values()))
    names = {c: [name for name in NAMES[c] if plain_name(name) not in taken] for c in NAMES}
    names |= {c: [] if heading == UNREAD else [heading] for c, heading in mapped.items()}
    try:
        text = _read(content, names, label)
    except MissingColumn:
        raise nothing_to_fit(content, label) from None
    for column, heading in mapped.items():
        if heading != UNREAD and column not in text:
            has = describe_columns(text.attrs["columns"])
            raise InputError(f"{label} has no column {heading!r}, which --column names. {has}")
    nowhere = Extent(LONLAT, shapely.Point())
    sheet = Sheet(content, label, settings.model_copy(update=zones), None, nowhere, text=text)
    sheet.tally.warnings.extend(text.attrs["warnings"])
    return sheet


def nothing_to_fit(content: Path | pd.DataFrame, label: str) -> InputError:
    """The refusal of a table whose columns allow no fit."""
    has = ""
    try:
        # Asked for nothing, the reader does not take a cell such as "Parking" for a heading.
        _read(content, {"nothing": []}, label)
    except MissingColumn as error:
        has = str(error).partition("wanted nothing. ")[2]
    return InputError(
        f"{label} has no columns that can be fitted. {has} An MFD needs accumulation with "
        "production or speed, or else flow with occupancy, density or speed. Occupancy curves need "
        "time, occupied and capacity. A search curve needs occupancy with search_m or search_s. "
        "Name your columns as in --column flow=HEADING."
    )


def _check_settings(settings: ReadingSettings) -> None:
    if settings.crs:
        raise InputError("A fit reads no coordinates. Leave out `crs`.")
    seen: dict[str, str] = {}
    for name in settings.columns:
        if name not in COLUMN_OF:
            known = ", ".join(sorted(COLUMN_OF))
            raise InputError(f"--column {name}: there is no such column. There are: {known}.")
        if (other := seen.setdefault(COLUMN_OF[name], name)) != name:
            raise InputError(f"--column names both {other} and {name}. Keep one of them.")
    headings = [plain_name(heading) for heading in settings.columns.values() if heading != UNREAD]
    if len(set(headings)) < len(headings):
        raise InputError("--column gives one heading two names. Keep one of them.")


def _read(content: Path | pd.DataFrame, names: Mapping[str, list[str]], label: str) -> pd.DataFrame:
    # A key that is no heading keeps the reader from also trying a column's own name.
    keys = {f"wanted {column}": column for column in names}
    kinds: dict[str, Kind] = dict.fromkeys(keys, "text")
    text = read_table(content, kinds, names={k: names[c] for k, c in keys.items()}, label=label)
    headings = {keys[key]: heading for key, heading in text.attrs["headings"].items()}
    text = text.rename(columns=keys)
    text.attrs["headings"] = headings
    return text
