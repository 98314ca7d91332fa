"""Reading daily and peak-hour totals, as cities publish them."""

import numpy as np
import pandas as pd

from ...network import InputError
from ...network.io import cells
from ...network.io.tables import plain_name
from ..readings import UNREAD, Source, each
from ..timing import when
from .headings import ANY_DAY, ONE_DAY, WEEKDAY, Total, candidates, described
from .periods import TOTALS

MOST_DAILY = 600_000
"""More than any road carries. Such a value is a code for no data."""
_PEAK_SHARES = (0.01, 0.5)
"""The least and the most of a day's traffic that its morning or evening peak hour can have."""


def total_columns(headings: list[str], source: Source, weekday: str) -> dict[str, list[Total]]:
    """The columns of each period that the table has, with the latest year first."""
    found = {}
    for period in TOTALS:
        named = source.settings.columns.get(period)
        own = [
            heading for heading in headings if named and plain_name(heading) == plain_name(named)
        ]
        if named and named != UNREAD and not own:
            raise InputError(
                f"{source.label} has no column {named!r}, which --column {period} names. Its "
                f"columns are: {', '.join(headings[:30])[:600]}."
            )
        weekend = weekday.capitalize() in ("Sa", "Su")
        totals = list(map(described, own)) if named else candidates(headings, period, weekend)
        if len(totals) > 1 and totals[0].year == totals[1].year:
            raise InputError(
                f"{source.label} has both {totals[0].heading!r} and {totals[1].heading!r}. Name "
                f"the one to read, as in --column {period}={totals[0].heading}."
            )
        if totals:
            found[period] = totals
    return found


def read_totals(
    text: pd.DataFrame, columns: dict[str, list[Total]], source: Source
) -> pd.DataFrame:
    """A row for each row of `text` and period, with `hour`, `value`, `daily`, `day` and `weekday`.

    `text` has each column of totals under the name `total HEADING`.
    """
    tally = source.tally
    values = pd.DataFrame({p: _latest(text, totals, source) for p, totals in columns.items()})
    days = columns["daily"][0].days if "daily" in columns else ONE_DAY
    if days == ONE_DAY:
        dates = when(text, source)[["day", "weekday"]]
    else:
        dates = pd.DataFrame({"day": "", "weekday": 0 if days == WEEKDAY else np.nan}, text.index)
    if days == ANY_DAY:
        tally.note(
            f"{columns['daily'][0].heading} in {source.label} is {ANY_DAY}, and was taken for the "
            "simulated day with no factor for the day of the week."
        )
    daily = values.get("daily", pd.Series(np.nan, text.index))
    daily = daily.where((daily > 0) & (daily <= MOST_DAILY))
    parts = []
    for period, value in values.items():
        void = pd.Series("", text.index)
        if period != "daily":
            unlikely = (value > 0) & ~(value / daily).between(*_PEAK_SHARES) & daily.notna()
            void[unlikely] = "A peak hour that does not fit the daily total: left out"
        void[value > MOST_DAILY] = "More than any road carries: left out"
        void[value == 0] = "A total of zero, which stands for no count: left out"
        parts.append(dates.assign(hour=TOTALS[str(period)], value=value, daily=daily, void=void))
    return pd.concat(parts)


def _latest(text: pd.DataFrame, totals: list[Total], source: Source) -> pd.Series:
    """Each row's value in the latest year that has one."""
    first, *earlier = (_vehicles(text, f"total {total.heading}") for total in totals)
    for values in earlier:
        missing = ~(first > 0) & (values > 0)
        source.tally.counts["Taken from an earlier year's column"] += int(missing.sum())
        first = first.mask(missing, values)
    return first


def _vehicles(text: pd.DataFrame, column: str) -> pd.Series:
    """No street has 12.345 cars a day, so a mark before three last digits is for thousands."""

    def read(cell: pd.Series) -> pd.Series:
        given = cells.filled(cell)
        grouped = given.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}")
        if (grouped | given.str.fullmatch(r"-?\d{1,3}")).all():
            cell = cell.str.replace("[.,]", "", regex=True)
        return cells.numbers(cell, set())

    return each(text, column, read)
