"""Times of day and opening hours, as cities write them in the cells of an inventory."""

import re

import numpy as np
import pandas as pd

from ..io.cells import filled
from ..io.tables import check_rows
from .terms import ALL_DAY

_CLOCK = re.compile(
    r"(?:\d{4}-\d\d-\d\d[ t])?(\d{1,2})(?:[:h.]?(\d\d)(?::\d\d(?:\.\d*)?)?)?"
    r" ?(?:([ap])\.?(?:m\.?)?|h)?"
)
_NUMBER = re.compile(r"\d{1,5}(?:[.,]\d+)?")
_NAMED_H = {"noon": 12.0, "midday": 12.0, "midnight": 0.0}
_ALWAYS = re.compile(r"(?:open )?(?:24 ?(?:/ ?7|h|hrs?\.?|hours?)?|all day|always)")
_ROUND_MINUTES = (0, 14, 15, 29, 30, 44, 45, 59)
"""A band ends on a quarter of an hour, or in the minute before one."""


def hours_between(start_h: float, end_h: float) -> frozenset[int]:
    """The hours whose middle is in a span, which may pass midnight. Equal times are all day."""
    length_h = (end_h - start_h) % 24 or 24
    return frozenset(hour for hour in range(24) if (hour + 0.5 - start_h) % 24 < length_h)


def _clock_h(text: str) -> float | None:
    text = text.strip().lower()
    if not (clock := _CLOCK.fullmatch(text)):
        return _NAMED_H.get(text)
    hour, minute = int(clock[1]), int(clock[2] or 0)
    if hour > (12 if clock[3] else 30) or minute > 59:
        return None
    return (hour % 12 + 12 * (clock[3] == "p") if clock[3] else hour) + minute / 60


def day_spans(text: str) -> frozenset[int] | None:
    """The hours in text such as `6am - 10:30pm` or `24 hours`, or None if it says no such thing."""
    text = text.lower()
    if text == "closed" or _ALWAYS.fullmatch(text):
        return frozenset() if text == "closed" else ALL_DAY
    hours: set[int] = set()
    for span in re.split("[,;&]", text):
        ends = [_clock_h(end) for end in re.split(r"[-–—]|to", span)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            return None
        hours |= hours_between(ends[0], ends[1])
    return frozenset(hours)


def times_of_day_h(table: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, str]:
    """Columns of times as hours after midnight, and what the file's bare numbers were taken for."""
    texts = {column: filled(table[column].astype(str)) for column in columns}
    distinct = {text for some in texts.values() for text in some.unique()}
    bare = sorted(filter(_NUMBER.fullmatch, distinct))
    numbers = np.array([float(text.replace(",", ".")) for text in bare])
    values_h, unit = _bare_h(numbers, padded=any(re.fullmatch(r"0\d{3}", text) for text in bare))
    known = {text: _clock_h(text) for text in distinct} | dict(zip(bare, values_h, strict=True))
    times = pd.DataFrame(index=table.index)
    for column, some in texts.items():
        hours = some.astype(object).map(known).astype(float)
        check_rows(table, ~(hours <= 30), column, "is not a time of day. Write it as 08:30")
        times[column] = hours
    return times, unit


def _bare_h(numbers: np.ndarray, padded: bool) -> tuple[np.ndarray, str]:
    """One unit holds for the whole file, so all its numbers are evidence."""
    if not len(numbers):
        return numbers, "clock times"
    if numbers.max() <= 1 and (numbers % 1).any():
        return 24 * numbers, "shares of the day, as a spreadsheet stores them"
    # A stray large number among hours is then refused, and does not change the unit of them all.
    if (numbers <= 30).mean() > 0.5 and not padded:
        return numbers, "hours"
    as_clock = np.isin(numbers % 100, _ROUND_MINUTES).mean()
    as_minutes = (np.isin(numbers % 60, _ROUND_MINUTES) & (numbers <= 1440)).mean()
    if padded or as_clock > as_minutes:
        minutes = np.where(numbers % 100 < 60, numbers % 100, np.nan)
        return numbers // 100 + minutes / 60, "hours and minutes, such as 1730"
    return numbers / 60, "minutes after midnight"
