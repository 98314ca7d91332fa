"""Time stamps as portals and databases write them: a date, a time of day and a zone."""

import re
import unicodedata
from datetime import date

import numpy as np
import pandas as pd

from .cells import BadCell, filled, refuse
from .zones import LocalZone

_DAY_S = 86_400
_LONGEST = 100
_UNIX_DAY = date(1970, 1, 1).toordinal()
_EXCEL_DAYS = _UNIX_DAY - date(1899, 12, 30).toordinal()
_NOT_A_STAMP = "is not a date or a time of day. Write it as 2024-01-31 08:30, or as 08:30"

_EPOCH = re.compile(r"(1\d{9})((?:\d{3}){0,3})(?:[.,]\d+)?")
_DOT_NET = re.compile(r"\\?/Date\((\d{1,13})([+-]\d{4})?\)\\?/")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_CLOCK = re.compile(
    r"(?<![\d+])(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,:](\d+))?)?(?!\d) ?(?:([ap])\.? ?m\b\.?|uhr|h\b)?",
    re.IGNORECASE,
)
_OTHER_CLOCKS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
        (r"^(\d{8})[T _]?(\d\d)(\d\d)", r"\1 \2:\3"),
        (r"^(\d{8}|\d{4}-\d\d-\d\d(?=[T ]))[T _]?(\d\d)(?=$|[ Z+])", r"\1 \2:00"),
        (r"^(.*\d.*\d)(?:,? |-| klo )(\d\d?)\.(\d\d)\.(\d\d)(?!\d)", r"\1 \2:\3:\4"),
        (r"^(.*\d.*\d)(?:,? | klo )(\d\d?)\.(\d\d)(?![\d.])", r"\1 \2:\3"),
        (r"(^| )(\d\d?) ?([ap]\.?m\b|uhr|h$)", r"\1\2:00 \3"),
    )
]
_YEAR_LAST = re.compile(r"(.*) ((?:19|20)\d\d)")
_DAY_AND_MONTH = re.compile(r"(?:[^\W\d]+\.?,? )?(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{4})[./-] ?(\d\d?)[./-] ?(\d\d?)\.?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrt mrz maa",
    "apr avr abr",
    "may mai mag mei maj",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
"""How their names begin, in English, German, French, Spanish, Italian, Dutch and Portuguese."""


def stamps(cells: pd.Series, zone: LocalZone) -> pd.DataFrame:
    """Each cell's `day` since 1970, `clock_s` and `offset_s` from UTC; NaN for what it omits.

    `zone` tells what an abbreviation such as `CST` means here.
    """
    text = filled(cells)
    parts = pd.DataFrame(
        [_split(row, cell) for row, cell in zip(text.index, text.tolist(), strict=True)],
        text.index,
        ["date", "day", "clock_s", "mark"],
    ).astype({"date": object, "day": float, "clock_s": float, "mark": object})
    dates = parts.loc[parts["date"] != "", "date"].drop_duplicates()
    parts["day"] = parts["day"].fillna(parts["date"].map(_days(dates)).astype(float))
    parts["offset_s"] = np.nan
    for mark, rows in parts[parts["mark"] != ""].groupby("mark"):
        offset_s = zone.offsets_s(str(mark), rows["day"] * _DAY_S + rows["clock_s"])
        if offset_s is None:
            mend = f"ends in {mark!r}, which is no time zone, or could be several. Write an offset"
            raise BadCell(rows.index[0], mend + ", as in 2024-01-31 08:30+01:00")
        parts.loc[rows.index, "offset_s"] = offset_s
    return parts[["day", "clock_s", "offset_s"]].reindex(cells.index)


def moments(cells: pd.Series) -> pd.Series:
    """Dates, with or without a time, as they are written: an offset from UTC is dropped."""
    parts = stamps(cells, LocalZone())
    undated = parts["day"].isna() & parts["clock_s"].notna()
    refuse(undated, "is not a date. Write it as 2024-01-31 08:30")
    milliseconds = (1000 * (parts["day"] * _DAY_S + parts["clock_s"].fillna(0))).round()
    return pd.to_datetime(milliseconds, unit="ms").astype("datetime64[ns]")


def is_stamp(cell: str) -> bool:
    """Whether a cell is one stamp with both a date and a time of day, such as a column's name."""
    try:
        written, _, clock_s, _ = _split(0, cell)
    except BadCell:
        return False
    return clock_s == clock_s and bool(_DAY_AND_MONTH.fullmatch(written) or _day(written))


def without_date(cell: str) -> tuple[str, str] | None:
    """A stamp's date, as it is written, and its time of day. None if a zone may move either."""
    found = _CLOCK.search(cell[:_LONGEST])
    if not found or cell[found.end() :].strip():
        return None
    return cell[: found.start()].strip(" T"), found[0]


def _split(row: object, cell: str) -> tuple[str, float, float, str]:
    """The date as text or else as a day, the seconds since midnight, and the mark of a zone."""
    if len(cell) > _LONGEST:
        raise BadCell(row, _NOT_A_STAMP)
    if not (clock := _CLOCK.search(cell)) or cell[: clock.start()].endswith("-"):
        if counted := _counted(cell):
            return "", *divmod(counted[0], _DAY_S), counted[1]
        for pattern, plain in _OTHER_CLOCKS:
            cell = pattern.sub(plain, cell, 1)
        if not (clock := _CLOCK.search(cell)):
            return cell, np.nan, np.nan, ""
    hour, minute, second, half = int(clock[1]), int(clock[2]), int(clock[3] or 0), clock[5]
    if hour > (12 if half else 47) or minute > 59 or second > 60:
        raise BadCell(row, _NOT_A_STAMP)
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    clock_s = 3600 * hour + 60 * minute + min(second, 59) + float(f"0.{clock[4] or 0}")
    written, mark = cell[: clock.start()].rstrip(" ,:_-@"), cell[clock.end() :].strip()
    if written[-1:] in ("T", "t") and written[-2:-1].isdigit():
        written = written[:-1]
    if mark and (late := _YEAR_LAST.fullmatch(f" {mark}")):
        written, mark = f"{written} {late[2]}", late[1].strip()
    return written, np.nan, clock_s, mark


def _counted(cell: str) -> tuple[float, str] | None:
    """Seconds since 1970 and a zone, from a stamp that is one number."""
    if found := _EPOCH.fullmatch(cell):
        return float(f"{found[1]}.{found[2]}0"), "Z"
    if found := _DOT_NET.fullmatch(cell):
        # The number is in UTC, and an offset after it says how to show it.
        mark = found[2] or "+0000"
        offset_s = int(mark[0] + "1") * (3600 * int(mark[1:3]) + 60 * int(mark[3:]))
        return int(found[1]) % 7e12 / 1000 + offset_s, mark
    if _SERIAL.fullmatch(cell):
        return round((float(cell.replace(",", ".")) - _EXCEL_DAYS) * _DAY_S), ""
    return None


def _days(dates: pd.Series) -> dict[str, int]:
    """Days since 1970, by their text. The whole column settles the order of day and month."""
    found = {row: match for row, text in dates.items() if (match := _DAY_AND_MONTH.fullmatch(text))}
    first, second = (pd.Series({r: int(m[n]) for r, m in found.items()}, dtype=int) for n in (1, 3))
    month_first = (second > 12).any()
    day_first = (first > 12).any() or (all(m[2] == "." for m in found.values()) and not month_first)
    if not day_first and not month_first:
        refuse(first != second, "could have the day or the month first. Write it as 2024-01-31")
    day, month = (first, second) if day_first else (second, first)
    refuse(month > 12, "has the day and month in another order than other rows")
    days = {}
    for row, text in dates.items():
        number = _number(found[row][4], month[row], day[row]) if row in found else _day(text)
        if number is None:
            raise BadCell(row, _NOT_A_STAMP)
        days[text] = number - _UNIX_DAY
    return days


def _day(text: str) -> int | None:
    """The ordinal of a date whose order is certain: it has the year first, or a month's name."""
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return _number(found[1], int(found[2]), int(found[3]))
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    months = [
        number
        for word in re.findall(r"[a-z]{3,}", plain)
        for number, starts in enumerate(_MONTHS, 1)
        if word.startswith(tuple(starts.split()))
    ]
    numbers = re.findall(r"\d+", plain)
    if not months or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    # The last name is the month's: "mardi" and "martes" come before it.
    return _number(year, months[-1], int(day)) if len(year) in (2, 4) and len(day) < 3 else None


def _number(year: str, month: int, day: int) -> int | None:
    number = int(year) + 2000 * (len(year) == 2)
    try:
        return date(number, month, day).toordinal() if 1899 <= number < 2200 else None
    except ValueError:
        return None
