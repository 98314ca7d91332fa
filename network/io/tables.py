"""The one reader of users' tables."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from ..errors import InputError
from . import cells, sheets, stamps
from .grids import Selection, from_file, from_frame
from .headers import check_header
from .headers import plain_name as plain_name

Kind = Literal["text", "number", "integer", "flag", "clock", "datetime"]
Names = Mapping[str, str | Sequence[str]]

MAX_ROWS = 5_000_000


def read_table(
    source: str | Path | pd.DataFrame,
    columns: Mapping[str, Kind],
    *,
    required: Collection[str] = (),
    names: Names | None = None,
    label: str = "The table",
) -> pd.DataFrame:
    """Read a table as people really save it.

    Encoding, separator, decimal mark, the case and order of columns, title lines, empty rows and a
    totals row make no difference. What could be read in two ways is refused.

    Args:
        source: Delimited text, JSON or JSON Lines, which may be compressed; an Excel workbook; a
            Parquet file; or a DataFrame.
        columns: The columns to read, and the kind of each. A `clock` is a time of day such as
            `08:30`, and is returned as seconds since midnight.
        required: The columns that must be there. Their cells may still be blank.
        names: Other names for a column, in order of preference, which come before its own.
        label: What messages call a DataFrame.

    Returns:
        Those of `columns` that the table has, with blank text as `""` and other blanks as missing.
        The index is the line in the file.

    Raises:
        InputError: If the table is empty or too large, lacks a required column, or has a cell that
            is not of its column's kind. The message names the cell.

    Example:
        >>> import pandas as pd
        >>> from curbwise.network import read_table
        >>> typed = pd.DataFrame({"Start": ["08:30"], "Cars": ["12"]})
        >>> read_table(typed, {"start": "clock", "cars": "number"}).to_dict("records")
        [{'start': 30600.0, 'cars': 12.0}]
    """
    return read_rows(source, columns, required, names, label)


def read_rows(
    source: str | Path | pd.DataFrame,
    columns: Mapping[str, Kind],
    required: Collection[str] = (),
    names: Names | None = None,
    label: str = "The table",
    only: Selection | None = None,
) -> pd.DataFrame:
    """As `read_table`, but it can keep to some of a file's rows."""
    wanted = {}
    for column in columns:
        others = (names or {}).get(column, ())
        wanted[column] = [*([others] if isinstance(others, str) else others), column]
    if isinstance(source, pd.DataFrame):
        grid = from_frame(source, wanted)
    else:
        label = str(source)
        grid = from_file(Path(source), wanted, MAX_ROWS, only)
    header, text, mark, unit, warnings = grid
    check_header(label, header, wanted, required)
    if not len(text):
        raise InputError(f"{label} has column names but no rows.")
    headings = {column: header.cells[at[0]] for column, at in header.found.items()}
    table = _convert(text, columns, mark, f"{label}, {unit}", headings)
    table.attrs = {"where": f"{label}, {unit}", "headings": headings, "columns": header.cells}
    table.attrs |= {"warnings": warnings, "mark": mark}
    return table


def check_rows(table: pd.DataFrame, wrong: pd.Series, column: str, mend: str) -> None:
    """Refuse the first wrong row of a table from `read_table`, naming its file, line and column.

    Args:
        table: As it was read, or some of its rows.
        wrong: True for the rows at fault.
        column: The column at fault.
        mend: Follows the value in the message, as in "must be zero or more".
    """
    if wrong.any():
        flags = wrong.fillna(False).astype(bool)
        line = flags.idxmax()
        # A wide table that was made long has several rows for a line.
        row = flags.argmax() if table.index.equals(wrong.index) else (table.index == line).argmax()
        value = table[column].iloc[row] if column in table else None
        shown = "a blank" if pd.isna(value) or value == "" else repr(str(value)[:80])
        heading = table.attrs.get("headings", {}).get(column, column)
        where = table.attrs.get("where", "Row")
        raise InputError(f"{where} {line}, column {heading!r}: {shown} {mend}.")


def _convert(
    text: pd.DataFrame, kinds: Mapping[str, Kind], mark: str, where: str, headings: dict[str, str]
) -> pd.DataFrame:
    """Each distinct cell is read once, under the label of the first row that has it."""
    codes, distinct, table = {}, {}, {}
    column = ""
    try:
        for column in text:
            codes[column], distinct[column] = _distinct(text[column])
        numeric = [c for c in text if kinds[c] in ("number", "integer")]
        marks = set().union(*(cells.decimal_marks(distinct[c]) for c in numeric))
        for column in text:
            has_comma = distinct[column].str.contains(",").any()
            values = _read(distinct[column], kinds[column], marks or set("" if has_comma else mark))
            table[column] = values.iloc[codes[column]].set_axis(text.index)
    except cells.BadCell as error:
        value = text.at[error.row, column].strip().encode(errors="replace").decode()
        raise InputError(
            f"{where} {error.row}, column {headings[column]!r}: {value[:80]!r} {error}."
        ) from None
    return pd.DataFrame(table).rename_axis("line")


def _distinct(column: pd.Series) -> tuple[list[int], pd.Series]:
    # pandas' own `factorize` stops reading a string at a NUL or an undecoded byte.
    first: dict[str, int] = {}
    codes = [first.setdefault(cell, len(first)) for cell in column]
    lines = column.index[~pd.Index(codes).duplicated()]
    tidied = [sheets.tidy_text(cell) for cell in first]
    if None in tidied:
        mend = "is in an encoding that cannot be told. Save it as UTF-8 (in Excel, CSV UTF-8)"
        raise cells.BadCell(lines[tidied.index(None)], mend)
    return codes, pd.Series(tidied, lines, dtype=str)


def _read(text: pd.Series, kind: Kind, marks: set[str]) -> pd.Series:
    if kind in ("number", "integer"):
        return cells.numbers(text, marks, whole=kind == "integer")
    readers = {"flag": cells.flags, "clock": cells.clock_s, "datetime": stamps.moments}
    return readers[kind](text) if kind in readers else text
