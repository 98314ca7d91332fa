"""Readings of single spaces: snapshots of their states, or a log of the changes."""

import numpy as np
import pandas as pd

from ..network import InputError
from ..network.arrays import DAY_S
from .readings import Source

MAX_SENSOR_HOURS = 20_000_000
_CHANGING = 2 / 3
"""Snapshots of a space differ from the one before at most half the time, and events always do."""
_COVERED = 0.8


def is_log(table: pd.DataFrame) -> bool:
    """Whether sensors report each change when it happens, and not all at set times."""
    rows = table.dropna(subset="time_s").drop_duplicates(["site", "day", "time_s"])
    rows = rows.sort_values(["site", "day", "time_s"])
    state = rows["value"].fillna(-1)
    changed = (state != state.shift())[rows["site"].duplicated()]
    sensors, moments = rows["site"].nunique(), len(rows[["day", "time_s"]].drop_duplicates())
    in_step = sensors > 1 and sensors * moments <= 1.1 * len(rows)
    return len(changed) > 0 and changed.mean() >= _CHANGING and not in_step


def held(table: pd.DataFrame, source: Source, whole: bool) -> pd.DataFrame:
    """A log as a row for each sensor and hour, with the share of it that the space was taken.

    A state lasts until the sensor's next row, and a blank one is unknown. Unless the log is
    `whole`, a sensor's first row is a change too, so the space was the other way earlier that day.
    """
    table = table.dropna(subset="time_s")
    number, days = pd.factorize(table["day"], sort=True)
    table = table.assign(at_s=number * DAY_S + table["time_s"]).sort_values("at_s", kind="stable")
    last_s = table["at_s"].max()
    hours = np.arange(table["at_s"].min() // 3600, last_s // 3600 + 1).astype(int)
    if len(hours) * table["site"].nunique() > MAX_SENSOR_HOURS:
        raise InputError(
            f"{source.label} spans over {MAX_SENSOR_HOURS:,} hours of sensors, which is the limit. "
            "Keep a few weeks, and the sensors on the map."
        )
    edges_s = 3600.0 * np.append(hours, hours[-1] + 1)
    at_s, state = table["at_s"].to_numpy(), table["value"].to_numpy()
    rows, shares = [], []
    for own in table.groupby("site").indices.values():
        since_s = max(edges_s[0], at_s[own[0]] // DAY_S * DAY_S)
        spans_s = np.concatenate([[since_s], at_s[own], edges_s[-1:]])
        states = np.append(0.0 if whole else 1 - state[own[0]], state[own])
        taken_s, known_s = (
            np.diff(np.interp(edges_s, spans_s, np.append(0, np.cumsum(np.diff(spans_s) * rate))))
            for rate in (states == 1, ~np.isnan(states))
        )
        rows.append(own[0])
        shares.append(taken_s / np.where(known_s > 0.5, known_s, np.nan))
    hourly = table.iloc[np.repeat(rows, len(hours))].drop(columns="at_s").reset_index(drop=True)
    day, hour = np.divmod(np.tile(hours, len(rows)), 24)
    weekdays = table.groupby("day")["weekday"].first()[days].to_numpy()
    hourly = hourly.assign(
        day=days[day], weekday=weekdays[day], time_s=3600.0 * hour, value=np.concatenate(shares)
    )
    return hourly.dropna(subset="value")


def warn_of_gaps(table: pd.DataFrame, source: Source) -> None:
    """Spaces with no sensor count as empty, unless the table states each row's capacity."""
    loose = table[table["own_spaces"].isna()].groupby("facility")
    sensors, spaces = loose["site"].nunique(), loose["spaces"].first()
    if (thin := sensors < _COVERED * spaces).any():
        source.tally.warn(
            f"At {thin.sum():,} of the facilities, {source.label} has sensors in only "
            f"{sensors[thin].sum():,} of {spaces[thin].sum():,.0f} spaces, and the others were "
            "taken as empty. If the sensors are a sample, add a column capacity with 1 in each row."
        )


def warn_of_overlaps(changes: pd.DataFrame, source: Source) -> None:
    """One space holds one car, so stays that overlap are of several spaces with one name."""
    changes = changes.dropna(subset="time_s").sort_values(["day", "time_s"], kind="stable")
    cars = (1 - 2 * changes["leaves"].astype(int)).groupby(changes["site"]).cumsum()
    if overlaps := int(((cars > 1) & ~changes["leaves"]).sum()):
        source.tally.warn(
            f"{overlaps:,} stays in {source.label} begin before the last one in the same space has "
            "ended, and add no car. Name the column of spaces with --column sensor=HEADING."
        )
