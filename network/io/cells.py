"""Reading a column of text as people type it: numbers, flags and times of day.

Each reader takes trimmed text, blank as an empty string, and raises `BadCell` rather than guess.
"""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd

BLANKS = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "<na>", "#n/a", "\\n", "-", "–"})
"""What stands for no value, in a column that is not text."""
FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False)
_LONGEST_NUMBER = 100
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_CLOCK = r"(?:^|[ T])(\d{1,2})[:h](\d\d)(?::(\d\d(?:\.\d*)?))? ?(?:([ap])\.?m\.?)?$"


class BadCell(ValueError):
    """A cell that cannot be read, by its row's label, and how to mend it."""

    def __init__(self, row: Hashable, mend: str) -> None:
        super().__init__(mend)
        self.row = row


def refuse(wrong: pd.Series, mend: str) -> None:
    """Raise `BadCell` for the first wrong cell, if there is one."""
    if wrong.any():
        raise BadCell(wrong.idxmax(), mend)


def filled(cells: pd.Series) -> pd.Series:
    """The cells that have a value, with look-alike characters made plain."""
    cells = cells[~cells.str.lower().isin(BLANKS)]
    odd = cells.str.contains(r"[^\x00-\x7f]")
    plain = [unicodedata.normalize("NFKC", cell).replace("−", "-") for cell in cells[odd]]
    return cells.mask(odd, pd.Series(plain, cells.index[odd], dtype=cells.dtype))


def _digits(cells: pd.Series) -> pd.Series:
    """Without currency signs, and without spaces or apostrophes between thousands."""
    cells = filled(cells).str.slice(0, _LONGEST_NUMBER + 1).str.strip("€$£¥₹₩₺₽₴₪฿₫₱円 ")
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
    refuse(cells.str.len() > _LONGEST_NUMBER, "is too long to be a number")
    text = _digits(cells)
    marks = decimal_marks(cells) or table_marks
    unsure = text.str.fullmatch(_EITHER_WAY)
    if len(marks) == 1:
        comma = pd.Series("," in marks, text.index)
    elif whole and not text[unsure].str.endswith("000").any():
        comma = text.str.contains(".", regex=False)
    else:
        refuse(unsure, "could be thousands or a decimal. Write it as 1234 or as 1.2340")
        comma = unsure
    sure = text.str.fullmatch(r"[+-]?(?:[\d.]*,\d+(?:[eE].*)?|\d{1,3}(?:\.\d{3}){2,})")
    comma = comma.where(unsure, sure)
    text = text.mask(comma, text[comma].str.translate(str.maketrans(",.", ".,")))
    grouped = text.str.fullmatch(r"[+-]?\d{1,3}(?:,\d{3})+(?:\.\d*)?")
    text = text.mask(grouped, text[grouped].str.replace(",", ""))
    refuse(
        ~text.str.fullmatch(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"),
        "is not a number. Write digits alone, with no unit, or delete a row that is not data",
    )
    values = text.astype(object).astype(float)
    refuse(~np.isfinite(values), "is too large")
    if whole:
        refuse((values % 1 != 0) | (values.abs() > 2**53), "is not a whole number")
    return values.reindex(cells.index).astype("Int64" if whole else float)


def flags(cells: pd.Series) -> pd.Series:
    """Yes or no."""
    values = filled(cells).str.lower().map(FLAGS)
    refuse(values.isna(), "is neither yes nor no")
    return values.astype("boolean").reindex(cells.index)


def clock_s(cells: pd.Series, last_hour: int = 47) -> pd.Series:
    """Times of day, such as `8:30`, `08:30:15` or `8:30 pm`, as seconds since midnight."""
    parts = filled(cells).str.extract(_CLOCK, flags=re.IGNORECASE)
    hour, minute, second = (parts[column].astype(float) for column in range(3))
    half = parts[3].fillna("").astype(str).str.lower()
    wrong = (
        hour.isna() | (hour > np.where(half == "", last_hour, 12)) | (minute > 59) | (second >= 60)
    )
    refuse(wrong, "is not a time of day. Write it as 08:30")
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return (3600 * hour + 60 * minute + second.fillna(0)).reindex(cells.index)
