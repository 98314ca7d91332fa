"""Reading observed occupancy, as cities publish it, into shares by facility, day and hour."""

import numpy as np
import pandas as pd

from ..network import City, InputError
from ..network.diagnostics import first_few
from ..network.io.tables import check_rows, plain_name
from . import sensors, states
from .matching import NOTHING, by_id, site_names
from .names import STATES, WHEN, WHERE
from .readings import UNREAD, Source, Tally, Unit, cleaned, numbers, without_repeats
from .sites import Sites, faces_of, match_sites
from .timing import time_in_heading, when

_SITE = ("facility", "name", "sensor", "segment", *WHERE, "capacity")
_STAY = ("arrival", "departure")
_VALUES = ("share", "percent", "occupancy", "occupied", "free")
_SILENT_DAY = 50
"""A day with this many readings and no car in any was not recorded."""
_FILLERS = (999, 9999, 99999, 32767, 65535)
"""What counters send in place of a count."""


def read_occupancy(source: Source, city: City, weekday: str) -> pd.DataFrame:
    """`site`, `faces`, `facility` (the first, or `NOTHING`), `day`, `hour` and `value`, a share."""
    tally = source.tally
    text, column = _long_table(source, city)
    table, single = _readings(text, column, source, city)
    names = table.drop_duplicates("site")[["site", "faces", "facility"]]
    if "leaves" in text:
        sensors.warn_of_overlaps(table.assign(leaves=text["leaves"].to_numpy()), source)
    if single and ("leaves" in text or sensors.is_log(table)):
        table = _from_log(table, source, whole="leaves" in text)
    table = cleaned(table, weekday, tally)
    table = tally.drop(table, table["facility"] == NOTHING, "At no facility of the city: left out")
    if len(lost := names.loc[names["facility"] == NOTHING, "site"]):
        tally.warnings.append(
            f"{len(lost):,} of the {len(names):,} places in {source.label} match no facility that "
            f"cars can use: {first_few(lost, 8)}."
        )
    table = without_repeats(table, tally)
    if table.empty:
        raise InputError(
            f"{source.label} has no reading that can be used ({tally.rules()}). Give the ids that "
            "`curbwise supply` lists, or coordinates; and set city.weekday for a weekend."
            + " To ignore the states, add --column status=-."
            * ("status" in text)
        )
    if single:
        sensors.warn_of_gaps(table, source)
    unit = "occupied" if single else source.settings.unit or judge_unit(column, text, table, source)
    read_as = "the states of single spaces" if single else unit
    tally.notes.append(f"The values of {source.label} were read as: {read_as}.")
    hourly = _hourly_shares(table, unit, tally, single)
    return pd.concat([hourly, names[~names["site"].isin(hourly["site"])]], ignore_index=True)


def _readings(
    text: pd.DataFrame, column: str, source: Source, city: City
) -> tuple[pd.DataFrame, bool]:
    """Each row's time, site, facility and value; and whether the sites are single spaces."""
    kind = source.settings.unit or column
    value, worded = states.values(text, kind)
    void = states.out_of_service(text, source)
    if "capacity" in text:
        spaces = numbers(text, "capacity")
        void[(void == "") & (spaces == 0) & (value == 0)] = "With a capacity of zero: left out"
        text["capacity"] = spaces.where(spaces > 0)
    binary = kind in ("occupied", "free") and (value.isin((0, 1)) | ~(value >= 0)).all()
    site = site_names(text, "facility")
    # Beside counts, a sensor is the counter of a whole site.
    if "sensor" in text and (worded or binary):
        within = site + " " if "facility" in text else ""
        site = (within + text["sensor"]).where(text["sensor"] != "", site)
    table = when(text, source).assign(site=site, value=value, void=void)
    if table["time_s"].isna().all():
        raise source.lacks(text, "time of day", "time")
    sites = text[~site.duplicated().to_numpy()]
    keys = pd.Series(match_sites(sites, city, worded or (binary and "sensor" in text)), dtype=str)
    spaces = Sites.of(keys, city).capacity
    at = pd.Index(site.drop_duplicates()).get_indexer(site)
    table["faces"] = keys.to_numpy()[at]
    table["facility"] = np.array([(*faces_of(key), NOTHING)[0] for key in keys], int)[at]
    if pooled := int(keys.drop_duplicates().str.contains(" ").sum()):
        source.tally.note(
            f"{pooled:,} of the places in {source.label} have several faces, which are fitted and "
            "scored together."
        )
    table["own_spaces"] = text.get("capacity", np.nan)
    table = table.reset_index(drop=True)
    table["spaces"] = table["own_spaces"].fillna(pd.Series(spaces[at]))
    filler = table["value"].isin(_FILLERS) & (table["value"] > 2 * table["spaces"].clip(lower=100))
    table.loc[filler, "void"] = "A filler such as 9999: left out"

    shared = keys[keys != ""].duplicated().any()
    larger = table["own_spaces"] > 1
    single = worded or bool(binary and ("sensor" in text or (shared and not larger.any())))
    if single:
        # Beside one space's state, a larger capacity is that of its facility.
        table["own_spaces"] = table["own_spaces"].mask(larger)
    if single and not worded and kind == "free":
        table["value"] = table["value"].mask(table["value"] >= 0, 1 - table["value"])
    if worded and "sensor" not in text and "facility" in text:
        whole = _is_known(sites["facility"], city)
        mend = (
            "is a whole facility, but the row has the state of one space. Name the column of "
            "sensors with --column sensor=HEADING, or that of counts with --column occupied=HEADING"
        )
        many = whole & (spaces > 1)
        check_rows(sites, pd.Series(many, sites.index), "facility", mend)
    return table, single


def _from_log(table: pd.DataFrame, source: Source, whole: bool) -> pd.DataFrame:
    unknown = (table["void"] != "") | ~(table["value"] >= 0)
    source.tally.note(
        f"{source.label} was read as a log of {len(table):,} changes of state, each of which lasts "
        f"until the sensor's next. {unknown.sum():,} are to a closed or unknown state, and "
        f"{table['time_s'].isna().sum():,} have no time. A reading is one sensor's hour."
    )
    return sensors.held(table.assign(value=table["value"].mask(unknown), void=""), source, whole)


def _long_table(source: Source, city: City) -> tuple[pd.DataFrame, str]:
    """A row for each reading, as `value`; and the kind of column that it came from."""
    table = source.read(*_SITE, *WHEN, *_STAY, *STATES, *_VALUES)
    headings = table.attrs["headings"]
    mapped = [column for column in _VALUES if source.settings.columns.get(column, UNREAD) != UNREAD]
    for column in mapped:
        if plain_name(headings.get(column, "")) != plain_name(source.settings.columns[column]):
            raise source.lacks(table, f"column {source.settings.columns[column]!r}", column)
    _name_the_site(table)
    placed = "facility" in table or "lon" in table
    stays = placed and all(name in table for name in _STAY) and "time" not in table
    across = [name for name in table.attrs["columns"] if time_in_heading(name)]
    choices = (*mapped, source.settings.unit or "", *_VALUES, *["status"] * (not across))
    column = next((name for name in choices if name in table), None)
    if not placed or not (column or stays):
        return _from_wide(table, source, city, placed)
    source.account_for(table, [*_SITE, *WHEN, *STATES, *_STAY * stays, column or ""])
    if column:
        headings["value"] = headings[column]
        table = table.rename(columns={column: "value"})
    if stays:
        table = _from_stays(table if column else table.assign(value="occupied"))
    return table, column or "occupied"


def _is_known(names: pd.Series, city: City) -> np.ndarray:
    """Whether each is the id or the name of some facilities, or of their street."""
    keys = match_sites(pd.DataFrame({"facility": names.to_numpy()}), city, False)
    return (np.array(keys, str) != "") | (by_id(names, city) != NOTHING)


def _name_the_site(table: pd.DataFrame) -> None:
    """With no id, a name, a segment or a sensor's id may be one of the supply's."""
    headings = table.attrs["headings"]
    for column in ("name", "sensor", "segment"):
        # Several points may lie on one segment, but a line is the segment.
        placed = "lon" in table and not (column == "segment" and "shape" in table)
        if column in table and "facility" not in table and not placed:
            table["facility"], headings["facility"] = table[column], headings[column]
    if "segment" in table:
        del table["segment"], headings["segment"]


def _from_stays(table: pd.DataFrame) -> pd.DataFrame:
    """Each stay as two changes. Departures come first, so that a stay can follow at once."""
    ends = table.assign(time=table["departure"], value="vacant", leaves=True)
    changes = pd.concat([ends, table.assign(time=table["arrival"], leaves=False)])
    changes.attrs = table.attrs
    changes.attrs["headings"]["time"] = " or ".join(table.attrs["headings"][c] for c in _STAY)
    return changes


def _from_wide(
    table: pd.DataFrame, source: Source, city: City, placed: bool
) -> tuple[pd.DataFrame, str]:
    headings = table.attrs["headings"]
    known = [headings[column] for column in (*_SITE, *WHEN, *_VALUES) if column in headings]
    others = [name for name in table.attrs["columns"] if name not in known and plain_name(name)]
    if placed:
        across, meant = "time", {name: time for name in others if (time := time_in_heading(name))}
    else:
        matched = _is_known(pd.Series(others, dtype=str), city)
        across, meant = "facility", {name: name for name in others} if matched.any() else {}
    if not meant and not placed:
        raise source.lacks(table, "column of ids, nor lon and lat", "facility")
    if not meant:
        raise source.lacks(table, "column share, percent, occupied or free", "occupied")
    keys = {f"column {number}": name for number, name in enumerate(meant)}
    wide = source.read(*_SITE, *WHEN, headings=keys).drop(columns=across, errors="ignore")
    _name_the_site(wide)
    named = "capacity" in source.settings.columns
    if plain_name(headings.get("capacity", "")) in ("total", "gesamt") and not named:
        del wide["capacity"]  # Here it is the sum of the row.
    wide.attrs["across"] = list(meant)
    source.account_for(wide, [column for column in wide if column not in keys])
    attrs, wide.attrs = wide.attrs, {}
    long = wide.melt([c for c in wide if c not in keys], list(keys), "heading", ignore_index=False)
    long["heading"] = long["heading"].map(keys)
    long[across] = long["heading"].map(meant)
    long.attrs = attrs
    word = plain_name(next(iter(meant))).rstrip("0123456789")
    return long, word if word in ("occupied", "free") else "occupancy"


def judge_unit(column: str, text: pd.DataFrame, table: pd.DataFrame, source: Source) -> Unit:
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


def _hourly_shares(table: pd.DataFrame, unit: Unit, tally: Tally, single: bool) -> pd.DataFrame:
    """Readings are averaged within the hour, and sites within their facility."""
    share = table["value"] / {"share": 1, "percent": 100}.get(unit, table["spaces"])
    tally.counts["Over capacity: taken as the capacity"] += int((share > 1).sum())
    table = table.assign(value=share.clip(upper=1), hour=(table["time_s"] // 3600).astype(int))
    days = table.groupby("day")["value"]
    silent = (days.transform("max") == 0) & (days.transform("size") >= _SILENT_DAY)
    if unit != "free" and not silent.all():
        table = tally.drop(table, silent, "On a day with nothing but zeros: left out")
    keys = ["facility", "faces", "day", "hour"]
    sites = table.groupby([*keys, "site"])[["value", "own_spaces"]].mean().reset_index()
    # Counts with no capacity of their own are parts of the facility's, and so add up.
    adds = sites["own_spaces"].isna() & (unit in ("occupied", "free"))
    weight = sites["own_spaces"].fillna(1.0)
    sites["value"] *= (weight / weight.groupby([sites[k] for k in keys]).transform("sum")).mask(
        adds, 1
    )
    if single:
        # A sensor that is silent for an hour is taken to be like the others of its facility.
        fitted = sites.groupby("faces")["site"].transform("nunique")
        heard = sites.groupby(keys)["site"].transform("size")
        sites["value"] *= (fitted / heard).where(adds, 1)
        gaps = ((fitted - heard) / heard)[adds].sum()
        tally.counts["Hours of a silent sensor: taken as like its neighbours"] += round(gaps)
    hourly = sites.groupby(keys).agg(value=("value", "sum")).clip(upper=1).reset_index()
    hourly["site"] = hourly["faces"].map(sites.groupby("faces")["site"].min())
    return hourly.assign(value=1 - hourly["value"]) if unit == "free" else hourly
