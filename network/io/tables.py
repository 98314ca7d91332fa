"""The one reader of users' tables."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from ..errors import InputError
from . import cells, sheets

Kind = Literal["text", "number", "integer", "flag", "clock", "datetime"]
Names = Mapping[str, str | Sequence[str]]

MAX_ROWS = 5_000_000
HEADER_WITHIN = 30
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me|ma)?:?|gesamt|yhteensä|totaal", re.IGNORECASE)


class _Header(NamedTuple):
    line: int
    cells: list[str]
    found: dict[str, list[int]]
    """The positions that bear each wanted column's name."""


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
        source: Delimited text, an Excel workbook, a Parquet file or a DataFrame.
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
    wanted = {}
    for column in columns:
        others = (names or {}).get(column, ())
        wanted[column] = [*([others] if isinstance(others, str) else others), column]
    if isinstance(source, pd.DataFrame):
        header, text = _from_frame(source, wanted)
        mark, unit = ".", "row"
    else:
        label = str(source)
        header, text, mark, unit = _from_file(Path(source), wanted)
    _check_header(label, header, wanted, required)
    if not len(text):
        raise InputError(f"{label} has column names but no rows.")
    headings = {column: header.cells[at[0]] for column, at in header.found.items()}
    table = _convert(text, columns, mark, f"{label}, {unit}", headings)
    table.attrs = {"where": f"{label}, {unit}", "headings": headings, "columns": header.cells}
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
        line = wrong.fillna(False).astype(bool).idxmax()
        value = table.at[line, column] if column in table else None
        shown = "a blank" if pd.isna(value) or value == "" else repr(str(value)[:80])
        heading = table.attrs.get("headings", {}).get(column, column)
        where = table.attrs.get("where", "Row")
        raise InputError(f"{where} {line}, column {heading!r}: {shown} {mend}.")


def plain_name(name: str) -> str:
    """A column's name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _match(line: int, row: Iterable[str], wanted: dict[str, list[str]]) -> _Header:
    headings = [sheets.tidy_text(cell) or "" for cell in row]
    positions: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        positions.setdefault(plain_name(heading), []).append(position)
    found = {}
    for column, choices in wanted.items():
        if at := next(filter(None, (positions.get(plain_name(name)) for name in choices)), None):
            found[column] = at
    return _Header(line, headings, found)


def _find_header(rows: Iterable[tuple[int, list[str]]], wanted: dict[str, list[str]]) -> _Header:
    candidates = [_match(*row, wanted) for row in islice(rows, HEADER_WITHIN)]
    return max(candidates, key=_fit, default=_Header(0, [], {}))


def _fit(header: _Header) -> tuple[int, int]:
    return len(header.found), 0 if header.found else sum(map(bool, header.cells))


def _from_frame(frame: pd.DataFrame, wanted: dict[str, list[str]]) -> tuple[_Header, pd.DataFrame]:
    header = _match(0, map(str, frame.columns), wanted)
    text = {}
    for column, at in header.found.items():
        values = frame.iloc[:, at[0]]
        text[column] = list(
            map(sheets.cell_text, values.astype(object).where(values.notna(), None))
        )
    return header, pd.DataFrame(text, index=pd.RangeIndex(1, len(frame) + 1), dtype=object)


def _from_file(path: Path, wanted: dict[str, list[str]]) -> tuple[_Header, pd.DataFrame, str, str]:
    """The header, the text, the likely decimal mark if there is one, and the word for a row."""
    start = sheets.check_file(path, sheets.MAX_TABLE_MB)
    if start.startswith(b"PAR1"):
        return *_from_frame(_read_parquet(path), wanted), ".", "row"
    if start.startswith(b"PK\x03\x04"):
        found = [(_find_header(rows, wanted), rows) for rows in sheets.workbook_sheets(path)]
        header, rows = max(found, key=lambda sheet: _fit(sheet[0]))
        return header, _body(path, iter(rows), header, strict=False), ".", "row"
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"SQLite")):
        raise InputError(f"{path} is not a table that can be read. Save it as CSV or .xlsx.")
    content = sheets.decode(path.read_bytes())
    opening = "\n".join(content[:1_000_000].splitlines()[:HEADER_WITHIN])
    headers = {
        s: _find_header(sheets.text_rows(opening, s, path, whole=False), wanted)
        for s in sheets.SEPARATORS
    }
    separator = max(headers, key=lambda s: (len(headers[s].found), len(headers[s].cells)))
    header = headers[separator]
    text = _body(
        path, sheets.text_rows(content, separator, path), header, strict=bool(header.found)
    )
    return header, text, "." if separator == "," else "", "line"


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        if pyarrow.parquet.read_metadata(path).num_rows <= MAX_ROWS:
            return pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Export it again.") from None
    raise InputError(f"{path} has over {MAX_ROWS:,} rows, which is the limit.")


def _body(path: Path, rows: sheets.Rows, header: _Header, strict: bool) -> pd.DataFrame:
    positions, width = [at[0] for at in header.found.values()], len(header.cells)
    lines, kept, last = [], [], []
    for line, row in rows:
        joined = "".join(row).strip()
        if line <= header.line or not joined or joined.startswith("```"):
            continue
        if strict and len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{path}, line {line}: there are {len(row)} cells but {width} column names. "
                "Put quotation marks round any value that holds the separator."
            )
        if len(lines) == MAX_ROWS:
            raise InputError(f"{path} has over {MAX_ROWS:,} rows, which is the limit.")
        last = row if len(row) >= width else row + [""] * (width - len(row))
        lines.append(line)
        kept.append(tuple(map(last.__getitem__, positions)))
    if len(lines) > 1 and _TOTAL.fullmatch(next(filter(None, map(str.strip, last)))):
        del lines[-1], kept[-1]
    return pd.DataFrame(kept, index=pd.Index(lines), columns=list(header.found), dtype=object)


def _check_header(
    label: str, header: _Header, wanted: dict[str, list[str]], required: Collection[str]
) -> None:
    headings = list(filter(None, header.cells))
    has = f"Its columns are: {', '.join(headings[:30])[:600] or 'none'}."
    for column in required:
        if column not in header.found:
            like = difflib.get_close_matches(column, headings, 1, 0.75)
            hint = f" If that is {like[0]!r}, rename it." if like else ""
            raise InputError(f"{label} has no column {column!r}.{hint} {has}")
    if not header.found:
        raise InputError(f"{label} has none of the columns {', '.join(wanted)}. {has}")
    for at in header.found.values():
        if len(at) > 1:
            raise InputError(f"{label} has two columns named {header.cells[at[0]]!r}. Rename one.")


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
    readers = {"flag": cells.flags, "clock": cells.clock_s, "datetime": cells.moments}
    return readers[kind](text) if kind in readers else text
