"""The hours of an ordinary day in which a time span of CurbLR or CDS holds."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from ...osm.hours import ORDINARY_MONDAY, WEEKDAYS
from ..charges import DAY_MIN
from .reading import Reading, Word

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTH, DAY_OF_MONTH = ORDINARY_MONDAY.month, 15
"""The time of year that is simulated."""
LASTING_DAYS = 180
"""A rule that is made for fewer days than this is no part of an ordinary day."""
_WORKING_DAYS = {"school", "school day", "school days", "weekdays", "business days", "working days"}
_CLOCK = re.compile(r"(\d{1,2}):?(\d\d)(?::\d\d)?")


def _minutes(value: Any) -> int:
    match = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if not match or int(match[2]) > 59 or (minutes := 60 * int(match[1]) + int(match[2])) > DAY_MIN:
        raise ValueError("Write a time from 00:00 to 24:00")
    return int(DAY_MIN) if minutes == DAY_MIN - 1 else minutes


def _weekday(word: str) -> str:
    for weekday, name in zip(WEEKDAYS, DAY_NAMES, strict=True):
        if len(word) > 1 and name.startswith(word):
            return weekday
    raise ValueError("Write a day of the week in English")


Minutes = Annotated[int, BeforeValidator(_minutes)]
"""After midnight. 23:59 is the end of the day."""
DayOfWeek = Annotated[Word, AfterValidator(_weekday)]


def hours_of(
    days: Collection[str], times: Iterable[tuple[int, int]], reading: Reading
) -> frozenset[int]:
    """The hours whose middle lies in one of the times. No days means every day.

    A time that passes midnight belongs to the day on which it starts.
    """
    weekday = reading.settings.weekday
    starts = {0: weekday, -DAY_MIN: WEEKDAYS[WEEKDAYS.index(weekday) - 1]}
    hours: set[int] = set()
    for start, end in times:
        end += DAY_MIN * (end <= start)
        for shift, day in starts.items():
            if (not days or day in days) and end + shift > 0:
                hours.update(h for h in range(24) if start <= 60 * h + 30 - shift < end)
                if (start % 60 and not shift) or end % 60:
                    clock = "-".join(f"{m // 60 % 24:02.0f}:{m % 60:02.0f}" for m in (start, end))
                    reading.count("times that are rounded to whole hours", clock)
    return frozenset(hours)


def on_most_days(share: float, field: str, reading: Reading) -> bool:
    """Whether a span that covers this share of a month holds on an ordinary day."""
    if share < 1:
        taken = "always" if share > 0.5 else "never"
        reading.count(
            f"time spans for a part of each month, which are taken to hold {taken}", field
        )
    return share > 0.5


def in_period(name: str, excepted: bool, reading: Reading) -> bool:
    """Whether a span for a designated period, or for all times outside it, holds."""
    during = name in _WORKING_DAYS and reading.settings.weekday in WEEKDAYS[:5]
    if during == excepted:
        reading.count("time spans that are left out because of their designated period", name)
    return during != excepted


def in_force(first: date | None, last: date | None, reading: Reading) -> bool:
    """Whether a span between two dates holds on the feed's own date, and is not just temporary."""
    if first and last and (last - first).days < LASTING_DAYS:
        return False
    return (first or date.min) <= reading.today <= (last or date.max)


def count_out_of_date(field: str, reading: Reading) -> None:
    """Count a span that `in_force` has turned down."""
    what = f"time spans that are left out as temporary, or as not in force on {reading.today}"
    reading.count(what, field)


def count_out_of_season(field: str, reading: Reading) -> None:
    """Count a span for other months of the year."""
    reading.count("time spans that are left out because they do not hold in mid-October", field)
