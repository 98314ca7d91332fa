"""Tariffs that a city spreads over several columns: rates in time bands, and prices by stay."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.money import MAX_FEE, digits, rounded
from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..io import cells
from ..io.tables import Kind, check_rows, plain_name
from .charges import MAX_STEPS, format_steps
from .hour_cells import day_spans, hours_between, times_of_day_h
from .terms import ALL_DAY, Hour, format_hours, terms_of

MAX_BANDS = 24
KEYS = (
    "rate_1, start_1, end_1, rate_2, ..., fee_30min, fee_1h, ..., fee_day, time_limit, open_hours"
)
_BAND = re.compile(r"(rate|start|end)_([1-9]|1\d|2[0-4])")
_STAY = re.compile(r"fee_([1-9]\d{0,3})(h|min)")
_PARTS = {"rate": "rate fee price", "start": "start from begin", "end": "end to until"}
_DAYS = {"Sa": ("sat", "saturday"), "Su": ("sun", "sunday")}
_WORKDAYS = ("wkd", "weekday", "monfri", "mf")
_PRICE = ("fee", "rate", "rte", "price")
_LIMIT = re.compile(r"(\d{1,6}(?:[.,]\d\d?)?) ?(?:(h|hrs?|hours?)|(m|mins?|minutes?))?\.?")
_LONGEST_IN_HOURS = 12


def kind_of(key: str) -> Kind | None:
    """How to read one of these columns, or None if the key is not one of them."""
    if band := _BAND.fullmatch(key):
        return "number" if band[1] == "rate" else "text"
    loose = key in ("fee_day", "open_hours", "time_limit") or 0 < _stay_min(key) <= 1440
    return "text" if loose else None


def _stay_min(key: str) -> int:
    stay = _STAY.fullmatch(key)
    return int(stay[1]) * (60 if stay[2] == "h" else 1) if stay else 0


def usual_names(weekday: str, mapped: Mapping[str, str]) -> dict[str, list[str]]:
    """The headings that are known for each column. What the user has mapped is left to them."""
    days, names = (*_DAYS.get(weekday, _WORKDAYS), ""), {}
    if "fee_per_h" not in mapped and not any(map(_BAND.fullmatch, mapped)):
        for n in range(1, MAX_BANDS + 1):
            for part, words in _PARTS.items():
                forms = [form for w in words.split() for form in (f"{w}{n}", f"{w}time{n}")]
                names[f"{part}_{n}"] = [day + form for day in days for form in forms]
    if "fee_per_h" not in mapped and "fee_steps" not in mapped:
        for n in range(1, 25):
            units = ("h", "hr", "hrs", "hour", "hours")
            names[f"fee_{n}h"] = [f"{word}{n}{unit}" for word in _PRICE for unit in units]
        for n in (15, 20, 30, 45, 90):
            names[f"fee_{n}min"] = [f"{word}{n}min" for word in _PRICE]
    if "daily_max" not in mapped:
        names["fee_day"] = [f"{word}allday" for word in _PRICE]
    if "max_stay_min" not in mapped:
        names["time_limit"] = ["parking_time_limit"]
    names["open_hours"] = [*(f"{w}{day}" for day in days[:-1] for w in ("hrs", "hours"))]
    taken = {plain_name(name) for name in mapped.values()}
    return {
        key: others
        for key, others in names.items()
        if taken.isdisjoint(map(plain_name, [key, *others]))
    }


def is_off_street(table: pd.DataFrame) -> bool:
    """Whether a table has both opening hours and prices by stay, as only lists of garages do."""
    by_stay = any(_stay_min(column) or column in ("fee_day", "daily_max") for column in table)
    return "open_hours" in table and by_stay


def fold_prices(table: pd.DataFrame, name: str, diagnostics: Diagnostics) -> None:
    """Turn these columns into those of the facility table. A cell that says nothing is NaN."""

    def read(column: str, parse: Callable[[str], Any]) -> pd.Series:
        """Such columns hold remarks as well as figures, so a remark is noted and not refused."""
        texts = cells.filled(table[column])
        values = texts.astype(object).map({text: parse(text) for text in texts.unique()})
        if len(unread := texts[values.isna()]):
            diagnostics.notes.append(
                f"Cells of {table.attrs['headings'].get(column, column)} in {name} that could not "
                f"be read, and count as blank: {len(unread):,} "
                f"({first_few((text[:40] for text in unread.unique()), 5)})."
            )
        return values.reindex(table.index)

    _fold_bands(table, name, diagnostics)
    stays = {_stay_min(c): read(c, _amount) for c in table.columns if _stay_min(c)}
    if stays:
        _fold_stays(table, pd.DataFrame(stays).astype(float).sort_index(axis=1), name, diagnostics)
    if "fee_day" in table:
        _fill(table, "daily_max", read("fee_day", _amount).astype(float))
    if "time_limit" in table:
        bare = pd.to_numeric(table["time_limit"].astype(str).str.replace(",", "."), errors="coerce")
        unit_min = 60 if bare.max() <= _LONGEST_IN_HOURS else 1
        if bare.notna().any():
            unit = "hours" if unit_min > 1 else "minutes"
            diagnostics.assumptions["Inventory time limits"] = f"Bare numbers are read as {unit}."
        limits = read("time_limit", lambda text: _limit_min(text, unit_min))
        _fill(table, "max_stay_min", limits.astype(float))
    if "open_hours" in table:
        shut = read("open_hours", day_spans).dropna().map(lambda on: format_hours(ALL_DAY - on))
        _add_exceptions(table, "closed " + shut[shut != ""].astype(object))
    for column in list(filter(kind_of, table.columns)):
        del table[column]


def _fill(table: pd.DataFrame, column: str, values: pd.Series) -> None:
    own = table[column] if column in table else pd.Series(np.nan, table.index, values.dtype)
    table[column] = own.mask(own.isna() | own.eq(""), values.reindex(table.index).fillna(own))


def _add_exceptions(table: pd.DataFrame, texts: pd.Series) -> None:
    """The row's own exceptions come last, so that they prevail."""
    if len(texts):
        _fill(table, "exceptions", pd.Series(dtype=object))
        own = table.loc[texts.index, "exceptions"].fillna("")
        table.loc[texts.index, "exceptions"] = (texts + "; " + own).str.strip("; ")


def _amount(text: str) -> float | None:
    if text.lower() == "free":
        return 0.0
    try:
        amount = cells.numbers(pd.Series([text], dtype=str), set()).iloc[0]
    except cells.BadCell:
        return None
    return amount if 0 <= amount <= MAX_FEE else None


def _limit_min(text: str, unit_min: int) -> float | None:
    limit = _LIMIT.fullmatch(text.lower())
    return limit and float(limit[1].replace(",", ".")) * (
        60 if limit[2] else 1 if limit[3] else unit_min
    )


def _fold_bands(table: pd.DataFrame, name: str, diagnostics: Diagnostics) -> None:
    bands = _whole_bands(table)
    if not bands:
        return
    rates = table[[f"rate_{n}" for n in bands]]
    times, unit = times_of_day_h(table, [f"{end}_{n}" for n in bands for end in ("start", "end")])
    for n in bands:
        rate = table[f"rate_{n}"]
        check_rows(table, (rate < 0) | (rate > MAX_FEE), f"rate_{n}", "must be zero or more")
        for column in (f"start_{n}", f"end_{n}"):
            check_rows(table, (rate > 0) & times[column].isna(), column, "must be a time of day")
    cube = np.dstack([rates, times.iloc[:, ::2], times.iloc[:, 1::2]])
    by_row = {
        line: tuple(map(tuple, given.tolist()))
        for line, row in zip(table.index, cube, strict=True)
        # Some cities fill the bands that they do not use with zeros.
        if len(given := row[~np.isnan(row).any(axis=1) & row.any(axis=1)])
    }
    diagnostics.assumptions["Inventory rates"] = (
        f"{len(by_row):,} rows have rates in time bands, whose times are read as {unit}. Their "
        "time limits apply in the same hours, unless the file gives others."
    )
    # A rate of zero needs no hours.
    _fill(table, "fee_per_h", pd.Series(0.0, table.index[rates.max(axis=1) == 0]))
    if not by_row:
        return
    terms = pd.DataFrame(map(_band_terms, by_row.values()), list(by_row))
    what = f"Rows of {name} whose time bands overlap, where the later band holds"
    diagnostics.note_count(terms["overlap"].sum(), what)
    based = table.loc[terms.index, "fee_per_h"] > 0
    alone = terms[~based]
    for column in ("fee_hours", "max_stay_hours"):
        _fill(table, column, alone[column].astype(object))
    table.loc[alone.index, ["fee_per_h", "fee_hours"]] = alone[["fee_per_h", "fee_hours"]]
    _add_exceptions(table, terms["exceptions"].mask(based, terms["as_exceptions"]))


def _whole_bands(table: pd.DataFrame) -> list[int]:
    """The bands with all three columns. The one rate of a file with no times is its hourly fee."""
    parts: dict[int, list[str]] = {}
    for band in filter(None, map(_BAND.fullmatch, table.columns)):
        parts.setdefault(int(band[2]), []).append(band[0])
    if list(parts.values()) == [["rate_1"]] and "fee_per_h" not in table:
        table["fee_per_h"] = table["rate_1"]
        table.attrs["headings"]["fee_per_h"] = table.attrs["headings"].pop("rate_1", "rate_1")
        return []
    for column in (column for some in parts.values() if len(some) < 3 for column in some):
        table.attrs["headings"].pop(column, None)
    return sorted(n for n, some in parts.items() if len(some) == 3)


def check_bands(keys: Mapping[str, Any]) -> None:
    """Refuse a band that the user has named only in part."""
    for band in filter(None, map(_BAND.fullmatch, keys)):
        if lacking := [key for part in _PARTS if (key := f"{part}_{band[2]}") not in keys]:
            raise InputError(
                f"city.inventory_columns has {band[0]} but not {lacking[0]}. Name the rate, the "
                "start and the end of each band. For one rate with no hours, name fee_per_h."
            )


@lru_cache(maxsize=4096)
def _band_terms(bands: tuple[tuple[float, ...], ...]) -> dict[str, Any]:
    spans = [(rate, hours_between(start_h, end_h)) for rate, start_h, end_h in bands]
    rate_at = {hour: rate for rate, hours in spans for hour in hours}
    terms = terms_of([Hour(fee_per_h=rate_at.get(hour, 0.0)) for hour in range(24)])
    each = [f"fee {digits(rate)} {format_hours(hours)}" for rate, hours in spans if hours]
    return terms | {
        "max_stay_hours": format_hours(rate_at),
        "as_exceptions": "; ".join(each),
        "overlap": len(rate_at) < sum(len(hours) for _, hours in spans),
    }


def _fold_stays(
    table: pd.DataFrame, totals: pd.DataFrame, name: str, diagnostics: Diagnostics
) -> None:
    """Steps, and after the last of them the hourly rate at which the price last rose."""
    steps, rates, falling = {}, {}, 0
    for line, row in totals.dropna(how="all").iterrows():
        # A price below that of a shorter stay is a special offer, or a zero for "none".
        rising = row[row >= row.cummax()].iloc[:MAX_STEPS]
        falling += len(rising) < row.count()
        pairs = [(0.0, 0.0), *zip(map(float, rising.index), rising, strict=True)]
        (before_min, before), (last_min, last) = pairs[-2:]
        steps[line] = format_steps(tuple(pairs[1:])) if last else ""
        rates[line] = rounded(60 * (last - before) / (last_min - before_min))
    what = f"Rows of {name} with a price below that of a shorter stay, which was left out"
    diagnostics.note_count(falling, what)
    _fill(table, "fee_steps", pd.Series(steps, dtype=object))
    _fill(table, "fee_per_h", pd.Series(rates, dtype=float))
