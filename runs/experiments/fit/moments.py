"""When and where each row was measured, and which rows belong to one interval."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....calibration.readings import Tally
from ....calibration.timing import when
from ....network.arrays import DAY_S
from ....network.diagnostics import first_few
from ....network.io import cells
from ....network.io.tables import check_rows
from ...report.words import duration
from .sheet import Sheet

MOMENT = ["day", "time_s"]
_ROUND_STEPS_S = np.array([10, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600])
_LEAST_STAMP = 1e9
"""Unix time and stamps such as 2024013108 are larger."""
_EXCEL_DAYS = (30_000, 60_000)


def read_times(sheet: Sheet) -> pd.DataFrame:
    """Each row's `day` as a number, its `weekday` if known, and its `time_s` within the day.

    `clocked` is false where `time_s` is in an unknown unit, and only puts the rows in order. It is
    blank if the table has no time at all.
    """
    counter = _counter(sheet)
    stamped = [c for c in ("time", "hour", "date") if sheet.has(c)]
    stamped = [c for c in stamped if c == "date" or not counter]
    sheet.used.update(stamped)
    # The notes of `when` speak of a scenario, and only its warnings hold here.
    aside = replace(sheet, tally=Tally(warnings=sheet.tally.warnings))
    times = when(sheet.text[stamped], aside)
    if "hour" in stamped and (times["time_s"].dropna() % 3600 == 0).all():
        times["time_s"] += _past_the_hour_s(sheet)
    dates = times["day"][times["day"].str.fullmatch(r"\d{4}-\d\d-\d\d")]
    if len(dates):
        sheet.tally.note(f"The readings are from {dates.min()} to {dates.max()}.")
    undated = (times["day"] == "") & (times["day"] != "").any()
    day, clocked = _ranks(times["day"]), counter != "time"
    if counter:
        elapsed = _elapsed_s(sheet) if clocked else sheet.numbers(counter)
        whole_days = (elapsed // DAY_S).fillna(0) * clocked
        times["time_s"] = elapsed - DAY_S * whole_days
        day = _pairs(day, whole_days)
    if sheet.has("run"):
        day = _pairs(_ranks(sheet.labels("run")), day)
    times["time_s"] = times["time_s"].mask(undated | (times["day"] == "NaT"))
    return times.assign(day=day, clocked=clocked, dated=times["day"] != "")


def _past_the_hour_s(sheet: Sheet) -> pd.Series | float:
    # The same minutes in every row are the length of the interval.
    if not sheet.has("minute") or sheet.text["minute"].nunique() == 1:
        return 0.0
    minute = sheet.numbers("minute")
    mend = "is not a minute of the hour. To leave the column out, add --column minute=-"
    check_rows(sheet.text, (minute < 0) | (minute >= 60), "minute", mend)
    return 60 * minute


def _elapsed_s(sheet: Sheet) -> pd.Series:
    elapsed = sheet.numbers("time_s")
    mend = "is not a time since midnight. For Unix time, add --column time=HEADING"
    check_rows(sheet.text, elapsed >= _LEAST_STAMP, "time_s", mend)
    return elapsed * (sheet.factor("time_s") or 1)


def _counter(sheet: Sheet) -> str | None:
    """The column, if any, that counts time from a start, as simulators do."""
    column = sheet.first("time", "hour", "time_s")
    if column != "time":
        return column if column == "time_s" else None
    written = cells.filled(sheet.text["time"].drop_duplicates())
    if not written.str.fullmatch(r"(?:0|[1-9]\d*)(?:[.,]\d+)?").all():
        return None
    values = written.str.replace(",", ".").astype(float)
    whole = (values % 1 == 0).all()
    hours, parts_of_day = whole and values.max() <= 24, values.max() < 1
    serial = values.between(*_EXCEL_DAYS).all() and not whole and values.diff().abs().min() < 0.5
    if hours or parts_of_day or serial or values.min() >= _LEAST_STAMP:
        return None
    return "time_s" if sheet.has("time_s") else "time"


def _ranks(labels: pd.Series) -> pd.Series:
    """Labels as numbers from 0, in their order, which is that of numbers if they all are."""
    distinct = labels.drop_duplicates()
    numbers = pd.to_numeric(distinct, errors="coerce")
    order = np.argsort((distinct if numbers.isna().any() else numbers).to_numpy())
    return pd.Series(pd.Index(distinct.iloc[order]).get_indexer(labels), labels.index)


def _pairs(outer: pd.Series, inner: pd.Series) -> pd.Series:
    return outer.groupby([outer.to_numpy(), inner.to_numpy()]).ngroup()


def require_clock(times: pd.DataFrame, sheet: Sheet, why: str) -> None:
    """Refuse a table whose times are missing, or in an unknown unit."""
    if times["time_s"].isna().all():
        raise sheet.missing(f"time of day, {why}", "time")
    if not times["clocked"].all():
        mend = (
            "could be seconds, minutes or hours. Say which with --column time_s=HEADING, time_min "
            "or time_h, or write it as 08:30"
        )
        last = times["time_s"] == times["time_s"].max()
        check_rows(sheet.text, last, "time", mend)


def read_sites(sheet: Sheet, *ids: str) -> pd.Series | None:
    """What each row's detector or block is called, with its lane or side if the table has one."""
    if (column := sheet.first(*ids)) is None:
        return None
    sites = sheet.labels(column)
    blank = sites == ""
    for part in filter(sheet.has, ("lane", "side")):
        sites = sites + " " + sheet.labels(part)
    return sites.mask(blank, "")


def without_unusable(rows: pd.DataFrame, values: list[str], tally: Tally) -> pd.DataFrame:
    """Without the readings that are void, blank or negative."""
    tally.counts["Readings"] += len(rows)
    if "void" in rows:
        tally.counts.update(rows.loc[rows["void"] != "", "void"].value_counts().to_dict())
        rows = rows[rows["void"] == ""].drop(columns="void")
    blank = rows[values].isna().any(axis=1)
    if rows["time_s"].notna().any():
        blank |= rows["time_s"].isna()
    if "site" in rows:
        blank |= rows["site"] == ""
    rows = tally.drop(rows, blank, "Blank: left out")
    return tally.drop(rows, (rows[values] < 0).any(axis=1), "Negative: left out")


def steps_s(rows: pd.DataFrame) -> pd.Series:
    """By site: the usual time from one reading to the next."""
    ordered = rows[["site", *MOMENT]].dropna().drop_duplicates().sort_values(MOMENT)
    gaps_s = ordered.groupby(["site", "day"])["time_s"].diff()
    return gaps_s.groupby(ordered["site"]).quantile(0.25, interpolation="lower")


def in_step(rows: pd.DataFrame, values: list[str], sheet: Sheet, noun: str) -> pd.DataFrame:
    """One row for each site and interval, in the intervals at which enough sites were read."""
    tally, keys = sheet.tally, ["site", *MOMENT]
    rows = rows.assign(site=pd.factorize(rows["site"], sort=True)[0])
    if not rows["dated"].any() and (again := rows.groupby(keys).cumcount()).mean() > 0.25:
        tally.warn(
            f"{sheet.label} has no dates, and has the same {noun} and time more than once. Each "
            "repeat was taken as another day's. If that is wrong, name the column that tells the "
            "rows apart, with --column as date, side or lane."
        )
        rows = rows.assign(day=_pairs(again, rows["day"]))
    rows = tally.drop(rows, rows.duplicated([*keys, *values]), "Repeated exactly: used once")
    if (repeats := rows.duplicated(keys).mean()) > 0.1:
        tally.warn(
            f"In {sheet.label}, {repeats:.0%} of the rows repeat a {noun} and time with another "
            "value, and were averaged. If they are of different places, name the column that "
            "tells them apart, with --column as facility, detector, side or lane."
        )
    rows = _on_one_clock(rows, sheet)
    if (repeated := rows.duplicated(keys)).any():
        rows = rows.assign(**rows.groupby(keys)[values].transform("mean"))
        rows = tally.drop(rows, repeated, "In the same interval as another: averaged")
    heard = rows.groupby(MOMENT)["site"].transform("size")
    rule = f"At a time with under half the usual number of {noun}s: left out"
    return tally.drop(rows, heard < heard.median() / 2, rule).sort_values([*MOMENT, "site"])


def _on_one_clock(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Feeds and walked surveys stamp each site at a moment of its own."""
    steps = steps_s(rows).dropna()
    if steps.empty or not rows["clocked"].all():
        return rows
    usual_s = steps.quantile(0.9, interpolation="higher")
    step_s = int(_ROUND_STEPS_S[np.abs(np.log(_ROUND_STEPS_S / usual_s)).argmin()])
    # A stamp that is a few seconds early belongs to the interval that is about to begin.
    rounded = rows.assign(time_s=(rows["time_s"] + min(step_s / 20, 30)) // step_s * step_s)
    if _sites_at_a_time(rounded) < 1.2 * _sites_at_a_time(rows):
        return rows
    sheet.assumed["Intervals"] = (
        f"The places were not read at the same moments, so the readings within each "
        f"{duration(step_s)} were taken as simultaneous."
    )
    return rounded


def _sites_at_a_time(rows: pd.DataFrame) -> float:
    return rows.groupby(MOMENT)["site"].nunique().mean()


def name_sites(sites: pd.Series) -> str:
    """A few of them, for a warning."""
    return first_few((site[:40] for site in sorted(sites.unique())), 8)
