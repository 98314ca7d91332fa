"""Reading counts of parked cars, and searches for a space."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ....calibration.names import STATES
from ....calibration.states import out_of_service
from ....calibration.timing import time_in_heading
from ....network import InputError
from ....network.io.headers import plain_name
from . import moments
from .moments import MOMENT
from .shares import VALUES, parking_shares
from .sheet import Sheet

_IDS = ("facility", "name", "segment", "sensor")
_SILENT_DAY = 50
"""A day with this many readings and no car in any was not recorded."""


class Searches(NamedTuple):
    """Searches for a space, in distance or in time."""

    rows: pd.DataFrame
    """With `occupancy`, `search` and the columns of `read_times`."""
    noun: str
    unit: str


def read_blocks(sheet: Sheet) -> pd.DataFrame:
    """A row for each `site` and moment, with the `share` taken, and `spaces` if they are known."""
    tally, rows = sheet.tally, moments.read_times(sheet)
    moments.require_clock(rows, sheet, "nor a column search_m or search_s")
    if "time_s" in sheet.used and sheet.heading("time_s") != "time_s":
        sheet.assumed["Time of day"] = f"{sheet.heading('time_s')!r} was counted from midnight."
    rows["share"], spaces = parking_shares(sheet, str(sheet.first(*VALUES)))
    sites = moments.read_sites(sheet, *_IDS)
    if sites is None and rows.duplicated(MOMENT).any():
        sheet.assumed["Blocks"] = (
            "No column names the blocks, so the rows with one time were taken as different blocks. "
            "If there is such a column, name it with --column facility=HEADING."
        )
    rows["site"] = rows.groupby(MOMENT).cumcount() if sites is None else sites
    rows["void"] = out_of_service(sheet.text, sheet)
    sheet.used.update(STATES)
    values = ["share"]
    if spaces is not None:
        rows["spaces"], values = spaces, ["share", "spaces"]
        rows.loc[spaces.between(0, 0.5, "left"), "void"] = "With no spaces: left out"
    rows = _without_silent_days(moments.without_unusable(rows, values, tally), sheet)
    if rows.empty:
        raise InputError(f"{sheet.label} has no reading that can be used ({tally.rules()}).")
    rows = moments.in_step(rows, values, sheet, "block")
    return rows.assign(share=_at_most_full(rows["share"], sheet))


def _without_silent_days(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    days = rows.groupby("day")["share"]
    silent = (days.transform("max") == 0) & (days.transform("size") >= _SILENT_DAY)
    rule = "On a day with nothing but zeros: left out"
    return rows if silent.all() else sheet.tally.drop(rows, silent, rule)


def _at_most_full(share: pd.Series, sheet: Sheet) -> pd.Series:
    over = share > 1 + 1e-9
    sheet.tally.counts["Over capacity: taken as full"] += int(over.sum())
    if over.mean() > 0.02:
        sheet.tally.warn(
            f"{over.mean():.0%} of the readings have more cars than spaces, and were taken as "
            "full. That is usual in records of payments. Those also miss the cars that do not "
            "pay, so the streets may be fuller than these curves say."
        )
    return share.clip(upper=1)


def hours_across(sheet: Sheet) -> dict[str, str]:
    """The time that each column of a wide table stands for, by its heading."""
    times = {name: time for name in sheet.text.attrs["columns"] if (time := time_in_heading(name))}
    return times if len(times) > 1 else {}


def made_long(sheet: Sheet) -> Sheet:
    """A survey with a column for each hour, as one with a row for each block and hour."""
    times = hours_across(sheet)
    keys = {f"column {number}": heading for number, heading in enumerate(times)}
    wide = sheet.with_columns(keys)
    word = plain_name(next(iter(times))).rstrip("0123456789")
    column = word if word in ("occupied", "free") else "occupancy"
    beside = sheet.text.drop(columns=["time", "hour", "time_s", *VALUES], errors="ignore")
    headings = {c: sheet.heading(c) for c in beside}
    summed = plain_name(headings.get("capacity", "")) in ("total", "gesamt")
    if summed and "capacity" not in sheet.settings.columns:
        del beside["capacity"], headings["capacity"]
    parts = [
        beside.assign(time=times[heading], heading=heading, **{column: wide[key]})
        for key, heading in keys.items()
    ]
    long = pd.concat(parts)
    first, *_, last = times
    headings |= {column: f"{first} to {last}"}
    long.attrs = sheet.text.attrs | {"headings": headings, "across": list(times)}
    return replace(sheet, text=long)


def read_searches(sheet: Sheet) -> Searches:
    """Each search, or each mean of searches, with the occupancy at its time."""
    column = str(sheet.first("search_distance", "search_time"))
    if column == "search_time" and sheet.factor(column) is None:
        heading = sheet.heading(column)
        raise InputError(
            f"{sheet.label}, column {heading!r}: it could be seconds or minutes. Say which with "
            f'--column "search_s={heading}" or --column "search_min={heading}".'
        )
    if (value := sheet.first(*VALUES)) is None:
        raise sheet.missing("column with the occupancy during each search", "occupancy")
    share, _ = parking_shares(sheet, value)
    rows = moments.read_times(sheet).assign(occupancy=share, search=sheet.measured(column))
    rows = moments.without_unusable(rows, ["occupancy", "search"], sheet.tally)
    rows = rows.assign(occupancy=_at_most_full(rows["occupancy"], sheet))
    rows = rows.sort_values([*MOMENT, "occupancy", "search"])
    return Searches(rows, *(("distance", "m") if column == "search_distance" else ("time", "s")))
