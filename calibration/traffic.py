"""Reading observed traffic counts and search times."""

import numpy as np
import pandas as pd

from ..network import City, InputError
from ..network.diagnostics import first_few
from .flows.periods import HOURS
from .flows.sites import match_sites, sites_of
from .flows.totals import read_totals, total_columns
from .names import STATES, WHEN, WHERE
from .readings import Source, cleaned, numbers, without_repeats
from .states import out_of_service
from .timing import when

ALL_DAY = 24
"""The hour of a search time that has none."""
_PLACE = ("link", *WHERE, "bearing", "street")
_MOST_NAMED = 20


def read_counts(source: Source, city: City, weekday: str) -> pd.DataFrame:
    """Traffic counts, with a row for each `site`, `day` and `hour`.

    `value` is in cars an hour, unless `hour` is one of `periods.TOTALS`. It is to be compared with
    the sum of the flows on `links`, each times its number in `weights`. The chief of them is
    `link`, and `other_link` is its opposite if that was counted too, or else -1.
    """
    tally = source.tally
    text = source.read(*_PLACE, *WHEN, *STATES, "flow", "count")
    if "link" not in text and "lon" not in text:
        raise source.lacks(text, "column link, nor lon and lat", "lon")
    asked = {"daily", "am_peak", "pm_peak", "peak"} & source.settings.columns.keys()
    counted = "flow" in text or "count" in text
    times = when(text, source) if counted and not asked else None
    if times is not None and times["time_s"].notna().any():
        table, sites = _by_hour(text, times, source, weekday)
    else:
        table, sites = _totals(text, source, weekday)
    sites = sites[sites["site"].isin(table["site"])].drop_duplicates("site")
    matched = match_sites(sites, city, whole_road=bool((table["hour"] >= HOURS).any()))
    if len(lost := sites.loc[~sites["site"].isin(matched.index), "site"]):
        tally.warnings.append(
            f"Counts in {source.label} that match no street, at {len(lost):,} of {len(sites):,} "
            f"sites: {first_few(lost, _MOST_NAMED)}."
        )
    if len(unsure := matched.index[matched["at_junction"]]):
        tally.warnings.append(
            f"Counts in {source.label} that lie at a junction, and may be of the other street: "
            f"{first_few(unsure, 8)}. Give their direction, or move them along their street."
        )
    off = ~table["site"].isin(matched.index)
    table = tally.drop(table, off, "On no street of the city: left out")
    if table.empty:
        raise InputError(
            f"{source.label} has no count on the map's streets and kind of day ({tally.rules()})."
        )
    means = without_repeats(table, tally).groupby(["site", "day", "hour"])["value"].mean()
    columns = ["site", "link", "other_link", "day", "hour", "value", "links", "weights"]
    return means.reset_index().join(matched, on="site")[columns]


def _by_hour(
    text: pd.DataFrame, times: pd.DataFrame, source: Source, weekday: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable counts of a table with times of day, and each row's site."""
    sites, column = sites_of(text, source), "flow" if "flow" in text else "count"
    table = times.assign(site=sites["site"], value=numbers(text, column))
    table["void"] = out_of_service(text, source)
    source.account_for(text, [*_PLACE, *WHEN, *STATES, column])
    steps_s = np.diff(np.unique(table["time_s"].dropna()))
    if column == "count" and (step_s := steps_s.min(initial=3600)) < 3600:
        table["value"] *= 3600 / step_s
        source.tally.notes.append(f"Each count in {source.label} is of {step_s / 60:g} minutes.")
    table = cleaned(table, weekday, source.tally)
    return table.assign(hour=(table["time_s"] // 3600).astype(int)), sites.assign(daily=np.nan)


def _totals(text: pd.DataFrame, source: Source, weekday: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same for a table of daily and peak-hour totals."""
    columns = total_columns(text.attrs["columns"], source, weekday)
    if not columns and ("flow" in text or "count" in text):
        heading = text.attrs["headings"]["flow" if "flow" in text else "count"]
        raise InputError(
            f"{source.label} has no time of day. Name its column as in --column time=HEADING. If "
            f"the counts are of whole days, add --column daily={heading}."
        )
    if not columns:
        raise source.lacks(text, "column count or flow, nor a daily total such as AADT", "daily")
    headings = {f"total {t.heading}": t.heading for totals in columns.values() for t in totals}
    text = source.read(*_PLACE, "date", "year", headings=headings)
    sites, table = sites_of(text, source), read_totals(text, columns, source)
    table["site"] = sites["site"]
    # One moment for each period, so that repeats are told apart as those of hourly counts are.
    table["time_s"] = 3600 * table["hour"]
    dated = ["date"] if (table["day"] != "").any() else []
    text.attrs["headings"] |= {period: totals[0].heading for period, totals in columns.items()}
    earlier = [f"total {t.heading}" for totals in columns.values() for t in totals[1:]]
    source.account_for(text, [*_PLACE, *dated, "year", *columns, *earlier])
    table = cleaned(table, weekday, source.tally)
    if "year" in text and not dated:
        year = pd.to_numeric(text["year"], errors="coerce")[table.index]
        latest = year.groupby([table["site"].to_numpy(), table["hour"].to_numpy()]).transform("max")
        table = source.tally.drop(table, year < latest, "Of an earlier year: left out")
    return table, sites.assign(daily=sites["site"].map(table.groupby("site")["daily"].mean()))


def read_searches(source: Source, weekday: str) -> pd.DataFrame:
    """`day`, `hour` (or `ALL_DAY`) and `value`, in seconds, of each search or mean of searches."""
    text = source.read(*WHEN, "search_s", "search_min")
    if "search_s" not in text and "search_min" not in text:
        raise source.lacks(text, "column search_s or search_min", "search_s")
    column, unit_s = ("search_s", 1) if "search_s" in text else ("search_min", 60)
    source.account_for(text, [*WHEN, column])
    table = when(text, source).assign(value=unit_s * numbers(text, column))
    if table["time_s"].isna().all():
        table["time_s"] = 3600 * ALL_DAY
    table = cleaned(table, weekday, source.tally)
    if table.empty:
        raise InputError(f"{source.label} has no search time on the scenario's kind of day.")
    return table.assign(hour=(table["time_s"] // 3600).astype(int))[["day", "hour", "value"]]
