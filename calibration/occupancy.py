"""Reading observed occupancy, as cities publish it, into shares by facility, day and hour."""

import numpy as np
import pandas as pd

from ..network import City, InputError
from ..network.diagnostics import first_few
from ..network.io.tables import plain_name
from .matching import NOTHING, by_id, match_facilities, site_names
from .readings import (
    WHEN,
    Source,
    Tally,
    Unit,
    cleaned,
    numbers,
    time_in_heading,
    when,
    without_repeats,
)

_WHERE = ("facility", "lon", "lat", "capacity")
_VALUES = ("share", "percent", "occupancy", "occupied", "free")
_SILENT_DAY = 50
"""A day with this many readings and no car in any was not recorded."""


def read_occupancy(source: Source, city: City, weekday: str, tally: Tally) -> pd.DataFrame:
    """`site`, `facility` (a row, or `NOTHING`), `day`, `hour` and `value`, a share."""
    text, column = _long_table(source, city)
    if "capacity" in text:
        text["capacity"] = numbers(text, "capacity").where(lambda spaces: spaces > 0)
    site = site_names(text, "facility")
    table = when(text, source, tally).assign(site=site, value=numbers(text, "value"))
    if table["time_s"].isna().all():
        raise source.lacks(text, "time of day", "time")
    sites = text[~site.duplicated().to_numpy()]
    facility = match_facilities(sites, city, source)
    spaces = np.append(city.facilities["capacity"], 0)
    reached = np.isin(facility, city.stops.facility) & (spaces[facility] > 0)
    at = pd.Index(site.drop_duplicates()).get_indexer(site)
    table["facility"] = np.where(reached, facility, NOTHING)[at]
    table["own_spaces"] = text.get("capacity", np.nan)
    table = table.reset_index(drop=True)
    table["spaces"] = table["own_spaces"].fillna(pd.Series(spaces[table["facility"]]))

    names = table.drop_duplicates("site")[["site", "facility"]]
    table = cleaned(table, weekday, tally)
    table = tally.drop(table, table["facility"] == NOTHING, "At no facility of the city: left out")
    if len(lost := names.loc[names["facility"] == NOTHING, "site"]):
        tally.warnings.append(
            f"{len(lost):,} of the {len(names):,} places in {source.label} match no facility that "
            f"cars can use: {first_few(lost, 8)}."
        )
    table = without_repeats(table, tally)
    if table.empty:
        rules = "; ".join(f"{rule.lower()}: {n:,}" for rule, n in tally.counts.items() if n)
        raise InputError(
            f"{source.label} has no reading that can be used ({rules}). Give the ids that "
            "`curbwise supply` lists, or coordinates; and set city.weekday for a weekend."
        )
    unit = source.settings.unit or _unit(column, text, table, source)
    tally.notes.append(f"The values of {source.label} were read as: {unit}.")
    hourly = _hourly_shares(table, unit, tally)
    return pd.concat([hourly, names[~names["site"].isin(hourly["site"])]], ignore_index=True)


def _long_table(source: Source, city: City) -> tuple[pd.DataFrame, str]:
    """A row for each reading, as `value`; and the kind of column that it came from."""
    table = source.read(*_WHERE, *WHEN, *_VALUES)
    mapped = [column for column in _VALUES if column in source.settings.columns]
    for column in mapped:
        if column not in table:
            raise source.lacks(table, f"column {source.settings.columns[column]!r}", column)
    placed = "facility" in table or "lon" in table
    choices = (*mapped, source.settings.unit or "", *_VALUES)
    if placed and (column := next((name for name in choices if name in table), None)):
        table.attrs["headings"]["value"] = table.attrs["headings"][column]
        return table.rename(columns={column: "value"}), column

    others = [
        name for name in table.attrs["columns"] if name not in table.attrs["headings"].values()
    ]
    others = [name for name in others if plain_name(name)]
    if placed:
        across, meant = "time", {name: time for name in others if (time := time_in_heading(name))}
    else:
        known = by_id(pd.Series(others, dtype=str), city) != NOTHING
        across, meant = "facility", {name: name for name in others} if known.any() else {}
    if not meant and not placed:
        raise source.lacks(table, "column of ids, nor lon and lat", "facility")
    if not meant:
        raise source.lacks(table, "column share, percent, occupied or free", "occupied")
    keys = {f"column {number}": name for number, name in enumerate(meant)}
    wide = source.read(*_WHERE, *WHEN, headings=keys).drop(columns=across, errors="ignore")
    long = wide.melt([c for c in wide if c not in keys], list(keys), "heading", ignore_index=False)
    long["heading"] = long["heading"].map(keys)
    long[across] = long["heading"].map(meant)
    long.attrs = wide.attrs
    word = plain_name(next(iter(meant))).rstrip("0123456789")
    return long, word if word in ("occupied", "free") else "occupancy"


def _unit(column: str, text: pd.DataFrame, table: pd.DataFrame, source: Source) -> Unit:
    """What the column's name says, or else the only unit that its values fit."""
    heading = text.attrs["headings"].get("value", "")
    if "%" in heading or text["value"].head(1000).str.endswith("%").any():
        if column != "free":
            return "percent"
        raise InputError(f"{source.label} gives the percentage free. Give that occupied instead.")
    values, spaces = table["value"], table["spaces"]
    high = values.quantile(0.95)
    if column in ("share", "percent", "occupied", "free") and not (column == "share" and high > 2):
        return column
    if high <= 2 and (high <= 1 or (values % 1 != 0).any()):
        return "share"
    as_count = (values > 1.25 * spaces + 1).mean() < 0.1
    # Percentages that all happen to be below the capacities would not follow them.
    as_percent = high <= 150 and not (as_count and spaces.quantile(0.75) < 40)
    if as_count != as_percent:
        return "occupied" if as_count else "percent"
    raise InputError(
        f"{source.label}: cannot tell whether {heading or 'it'} holds cars or percentages. Say "
        "which with --unit occupied, --unit free or --unit percent."
    )


def _hourly_shares(table: pd.DataFrame, unit: Unit, tally: Tally) -> pd.DataFrame:
    """Readings are averaged within the hour, and sites within their facility."""
    share = table["value"] / {"share": 1, "percent": 100}.get(unit, table["spaces"])
    tally.counts["Over capacity: taken as the capacity"] += int((share > 1).sum())
    table = table.assign(value=share.clip(upper=1), hour=(table["time_s"] // 3600).astype(int))
    days = table.groupby("day")["value"]
    silent = (days.transform("max") == 0) & (days.transform("size") >= _SILENT_DAY)
    if unit != "free" and not silent.all():
        table = tally.drop(table, silent, "On a day with nothing but zeros: left out")
    keys = ["facility", "day", "hour"]
    sites = table.groupby([*keys, "site"])[["value", "own_spaces"]].mean().reset_index()
    # Counts with no capacity of their own are parts of the facility's, and so add up.
    adds = sites["own_spaces"].isna() & (unit in ("occupied", "free"))
    weight = sites["own_spaces"].fillna(1.0)
    sites["value"] *= (weight / weight.groupby([sites[k] for k in keys]).transform("sum")).mask(
        adds, 1
    )
    hourly = sites.groupby(keys).agg(value=("value", "sum")).clip(upper=1).reset_index()
    hourly["site"] = hourly["facility"].map(sites.groupby("facility")["site"].min())
    return hourly.assign(value=1 - hourly["value"]) if unit == "free" else hourly
