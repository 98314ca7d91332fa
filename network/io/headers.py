"""Finding a table's row of column names, and the wanted columns in it."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from ..errors import InputError
from .sheets import tidy_text

Wanted = dict[str, list[str]]
"""The names of each wanted column, in order of preference."""

HEADER_WITHIN = 30
MAX_COLUMNS = 50_000
_DATA = re.compile(r"[+-]?\d[\d.,:/ TZ+-]*(?:[AP]M|UTC)?")


class MissingColumn(InputError):
    """A table lacks a column. Its reader may know a setting that names one."""

    def __init__(self, message: str, column: str) -> None:
        super().__init__(message)
        self.column = column

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return MissingColumn, (str(self), self.column)


class Header(NamedTuple):
    """A row that may be the one with the column names."""

    line: int
    cells: list[str]
    found: dict[str, list[int]]
    """The positions that bear each wanted column's name."""

    @property
    def fit(self) -> tuple[int, int]:
        """Larger for a likelier header."""
        return len(self.found), 0 if self.found else sum(map(bool, self.cells))


def plain_name(name: str) -> str:
    """A column's name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def match_header(line: int, row: Iterable[str], wanted: Wanted) -> Header:
    """Where each wanted column is, if this row is the header."""
    headings = [tidy_text(cell) or "" for cell in islice(row, MAX_COLUMNS + 1)]
    positions: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        positions.setdefault(plain_name(heading), []).append(position)
    found = {}
    for column, choices in wanted.items():
        if at := next(filter(None, (positions.get(plain_name(name)) for name in choices)), None):
            found[column] = at
    return Header(line, headings, found)


def find_header(rows: Iterable[tuple[int, list[str]]], wanted: Wanted) -> Header:
    """The likeliest of the first rows."""
    candidates = [match_header(*row, wanted) for row in islice(rows, HEADER_WITHIN)]
    return max(candidates, key=lambda header: header.fit, default=Header(0, [], {}))


def describe_columns(cells: Sequence[str]) -> str:
    """For a refusal: the names that the table has, or that it seems to have none."""
    headings = list(filter(None, cells))
    listed = ", ".join(headings[:30])[:600]
    data = [cell for cell in headings if _DATA.fullmatch(cell)]
    if data and (3 * len(data) >= len(headings) or any(":" in cell for cell in data)):
        return (
            f"Its header seems to be missing, since its first row looks like data: {listed}. Add "
            "a first row that names the columns."
        )
    return f"Its columns are: {listed or 'none'}."


def check_header(label: str, header: Header, wanted: Wanted, required: Collection[str]) -> None:
    """Refuse a table that lacks a required column, has no wanted one, or has one twice."""
    if len(header.cells) > MAX_COLUMNS:
        raise InputError(f"{label} has over {MAX_COLUMNS:,} columns, which is the limit.")
    has = describe_columns(header.cells)
    for column in required:
        if column not in header.found:
            like = difflib.get_close_matches(column, header.cells[:1000], 1, 0.75)
            hint = f" If that is {like[0]!r}, rename it." if like else ""
            raise MissingColumn(f"{label} has no column {column!r}.{hint} {has}", column)
    if not header.found:
        names = ", ".join(list(wanted)[:30])
        raise MissingColumn(
            f"{label} has none of the columns {names}. {has}", next(iter(wanted), "")
        )
    for at in header.found.values():
        if len(at) > 1:
            raise InputError(f"{label} has two columns named {header.cells[at[0]]!r}. Rename one.")
