"""Reading a column of text as people type it: numbers, flags, times and dates.

Each reader takes trimmed text, blank as an empty string, and raises `BadCell` rather than guess.
"""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd

BLANKS = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "<na>", "-", "–"})
"""What stands for no value, in a column that is not text."""
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False)
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_CLOCK = r"(?:^|[ T])(\d{1,2})[:h](\d\d)(?::(\d\d(?:\.\d*)?))? ?(?:([ap])\.?m\.?)?$"
_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4}|\d\d)\b(.*)"
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")


class BadCell(ValueError):
    """A cell that cannot be read, by its row's label, and how to mend it."""

    def __init__(self, row: Hashable, mend: str) -> None:
        super().__init__(mend)
        self.row = row


def _refuse(wrong: pd.Series, mend: str) -> None:
    if wrong.any():
        raise BadCell(wrong.idxmax(), mend)


def _filled(cells: pd.Series) -> pd.Series:
    """The cells that have a value, with look-alike characters made plain."""
    cells = cells[~cells.str.lower().isin(BLANKS)]
    odd = cells.str.contains(r"[^\x00-\x7f]")
    plain = [unicodedata.normalize("NFKC", cell).replace("−", "-") for cell in cells[odd]]
    return cells.mask(odd, pd.Series(plain, cells.index[odd], dtype=cells.dtype))


def _digits(cells: pd.Series) -> pd.Series:
    """Without currency signs, and without spaces or apostrophes between thousands."""
    cells = _filled(cells).str.strip("€$£¥₹₩₺₽₴₪฿₫₱円 ")
    grouped = cells.str.fullmatch(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
    return cells.mask(grouped, cells[grouped].str.replace("[ '’]", "", regex=True))


def decimal_marks(cells: pd.Series) -> set[str]:
    """The marks that some cell shows beyond doubt to be decimal."""
    cells = _digits(cells)
    clear = cells[~cells.str.fullmatch(_EITHER_WAY)]
    patterns = {".": r"[+-]?[\d,]*\.\d+(?:[eE].*)?", ",": r"[+-]?[\d.]*,\d+(?:[eE].*)?"}
    return {mark for mark, pattern in patterns.items() if clear.str.fullmatch(pattern).any()}


def numbers(cells: pd.Series, table_marks: set[str], whole: bool = False) -> pd.Series:
    """Numbers with either decimal mark. `table_marks` settles the likes of `1,234`."""
    text = _digits(cells)
    marks = decimal_marks(cells) or table_marks
    unsure = text.str.fullmatch(_EITHER_WAY)
    if len(marks) == 1:
        comma = pd.Series("," in marks, text.index)
    elif whole and not text[unsure].str.endswith("000").any():
        comma = text.str.contains(".", regex=False)
    else:
        _refuse(unsure, "could be thousands or a decimal. Write it as 1234 or as 1.2340")
        comma = unsure
    sure = text.str.fullmatch(r"[+-]?(?:[\d.]*,\d+(?:[eE].*)?|\d{1,3}(?:\.\d{3}){2,})")
    comma = comma.where(unsure, sure)
    text = text.mask(comma, text[comma].str.translate(str.maketrans(",.", ".,")))
    grouped = text.str.fullmatch(r"[+-]?\d{1,3}(?:,\d{3})+(?:\.\d*)?")
    text = text.mask(grouped, text[grouped].str.replace(",", ""))
    _refuse(
        ~text.str.fullmatch(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"),
        "is not a number. Write digits alone, with no unit, or delete a row that is not data",
    )
    values = text.astype(object).astype(float)
    _refuse(~np.isfinite(values), "is too large")
    if whole:
        _refuse((values % 1 != 0) | (values.abs() > 2**53), "is not a whole number")
    return values.reindex(cells.index).astype("Int64" if whole else float)


def flags(cells: pd.Series) -> pd.Series:
    """Yes or no."""
    values = _filled(cells).str.lower().map(_FLAGS)
    _refuse(values.isna(), "is neither yes nor no")
    return values.astype("boolean").reindex(cells.index)


def clock_s(cells: pd.Series) -> pd.Series:
    """Times of day, such as `8:30`, `08:30:15` or `8:30 pm`, as seconds since midnight."""
    parts = _filled(cells).str.extract(_CLOCK, flags=re.IGNORECASE)
    hour, minute, second = (parts[column].astype(float) for column in range(3))
    half = parts[3].fillna("").astype(str).str.lower()
    wrong = hour.isna() | (hour > np.where(half == "", 47, 12)) | (minute > 59) | (second >= 60)
    _refuse(wrong, "is not a time of day. Write it as 08:30")
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return (3600 * hour + 60 * minute + second.fillna(0)).reindex(cells.index)


def moments(cells: pd.Series) -> pd.Series:
    """Dates, with or without a time. An offset from UTC is dropped, which leaves local time."""
    text = _filled(cells).drop_duplicates()
    plain = text.str.replace(
        r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$", r"\1", regex=True
    )
    plain = _year_first(plain)
    serial = plain.str.fullmatch(r"[2-7]\d{4}(?:[.,]\d+)?")
    dated = plain.str.contains(r"(?:19|20)\d\d") & plain.str.contains(r"^\d{8}|\d\D+\d") & ~serial
    values = pd.to_datetime(plain.where(dated), format="ISO8601", errors="coerce")
    # Only a month's name makes any other order certain.
    named = dated & values.isna() & plain.str.contains(r"[A-Za-z]{3}|^\d{4}[-/.]\d\d?[-/.]")
    values = values.astype("datetime64[ns]")
    values[named] = pd.to_datetime(plain[named], format="mixed", errors="coerce")
    days = plain[serial].str.replace(",", ".").astype(float)
    values[serial] = (_EXCEL_EPOCH + pd.to_timedelta(days, unit="D")).dt.round("s")
    _refuse(values.isna(), "is not a date. Write it as 2024-01-31 08:30")
    by_text = pd.Series(values.to_numpy(), text.to_numpy())
    filled = _filled(cells)
    return pd.Series(by_text[filled.to_numpy()].to_numpy(), filled.index).reindex(cells.index)


def _year_first(text: pd.Series) -> pd.Series:
    parts = text.str.extract(_DAY_AND_MONTH).dropna().astype(str)
    if parts.empty:
        return text
    first, second = parts[0].astype(int), parts[2].astype(int)
    day_first = (first > 12).any() or ((parts[1] == ".").all() and not (second > 12).any())
    if not day_first and not (second > 12).any():
        _refuse(first != second, "could have the day or the month first. Write it as 2024-01-31")
    day, month = (first, second) if day_first else (second, first)
    _refuse(month > 12, "has the day and month in another order than other rows")
    year = parts[3].where(parts[3].str.len() == 4, "20" + parts[3])
    text = text.copy()
    month, day = (number.astype(str).str.zfill(2) for number in (month, day))
    text[parts.index] = year + "-" + month + "-" + day + parts[4]
    return text
