"""The wanted columns of a file of any format, as text."""

import io
import re
import sys
from collections.abc import Collection
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from . import records, sheets
from .headers import HEADER_WITHIN, Header, Wanted, find_header, match_header, plain_name
from .packing import blocks, first_block

_TOTAL = re.compile(r"(grand )?totals?:?|sum(me|ma)?:?|gesamt|yhteensä|totaal", re.IGNORECASE)
_NOT_DATA = re.compile(r"```.*|-{3}[-+ ]*|\(\d+ rows?(?: affected)?\)")
"""A code fence, and the rule and the footer that database clients print."""


class Grid(NamedTuple):
    """A table before its cells are read."""

    header: Header
    text: pd.DataFrame
    mark: str = "."
    """The likely decimal mark, if there is one."""
    unit: str = "row"
    """What messages call a row."""
    warnings: tuple[str, ...] = ()


class Selection(NamedTuple):
    """The rows of delimited text that are wanted, by one of their cells."""

    column: int
    values: Collection[str]

    def has(self, row: list[str]) -> bool:
        return len(row) > self.column and row[self.column].strip() in self.values


def from_frame(frame: pd.DataFrame, wanted: Wanted) -> Grid:
    """Typed values become text that reads back as the same values."""
    header = match_header(0, map(str, frame.columns), wanted)
    text = {}
    for column, at in header.found.items():
        values = frame.iloc[:, at[0]]
        text[column] = list(
            map(sheets.cell_text, values.astype(object).where(values.notna(), None))
        )
    return Grid(header, pd.DataFrame(text, index=pd.RangeIndex(1, len(frame) + 1), dtype=object))


def from_file(path: Path, wanted: Wanted, most_rows: int, only: Selection | None = None) -> Grid:
    """The format is told from the content, whatever the file's name.

    With `only`, the other rows are never held, so the file may be far larger.
    """
    start = sheets.check_file(path, sheets.MAX_STREAM_MB if only else sheets.MAX_TABLE_MB)
    if start.startswith(b"PAR1"):
        return from_frame(_read_parquet(path, most_rows), wanted)
    if start.startswith(b"PK\x03\x04"):
        return _from_workbook(path, wanted, most_rows)
    start = first_block(path)
    opening = sheets.decode(start)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"SQLite", b"PAR1", b"PK\x03")):
        raise InputError(f"{path} is not a table that can be read. Save it as CSV or .xlsx.")
    if re.match(r"(?i)\s*<(?:\?xml|!doctype|html)", opening):
        raise InputError(f"{path} is XML or a web page, not a table. Export it as CSV or JSON.")
    if records.looks_like_json(opening):
        content = sheets.decode(b"".join(blocks(path, sheets.MAX_TABLE_MB)))
        names = {plain_name(name) for choices in wanted.values() for name in choices}
        frame = records.read_records(
            content, path, cache(lambda key: plain_name(key) in names), most_rows
        )
        return from_frame(frame, wanted)._replace(unit="record")
    header, separator, rows = delimited(path, wanted, streamed=only is not None)
    if only:
        rows = ((line, row) for line, row in rows if line <= header.line or only.has(row))
    text = _body(path, rows, header, most_rows, strict=True) if header.found else pd.DataFrame()
    return Grid(header, text, "." if separator == "," else "", "line")


def delimited(path: Path, wanted: Wanted, streamed: bool) -> tuple[Header, str, sheets.Rows]:
    """The header and the separator of delimited text, and all its rows as they are read."""
    start = first_block(path)
    lines = list(islice(io.StringIO(sheets.decode(start), newline=None), HEADER_WITHIN))
    headers = {
        s: find_header(sheets.text_rows(lines, s, path, whole=False), wanted)
        for s in sheets.SEPARATORS
    }
    separator = max(headers, key=lambda s: (len(headers[s].found), len(headers[s].cells)))
    limit_mb = sheets.MAX_STREAM_MB if streamed else sheets.MAX_UNPACKED_MB
    text = sheets.text_lines(path, sheets.wide_encoding(start), limit_mb)
    return headers[separator], separator, sheets.text_rows(text, separator, path)


def _from_workbook(path: Path, wanted: Wanted, most_rows: int) -> Grid:
    found = [(find_header(rows, wanted), rows) for rows in sheets.workbook_sheets(path)]
    header, rows = max(found, key=lambda sheet: sheet[0].fit, default=(Header(0, [], {}), []))
    grid = Grid(header, _body(path, iter(rows), header, most_rows, strict=False))
    if (alike := sum(other.found.keys() == header.found.keys() for other, _ in found)) > 1:
        warning = f"{path} has {alike} sheets with these columns, and only the first was read."
        return grid._replace(warnings=(f"{warning} Put all the rows on one sheet.",))
    return grid


def _read_parquet(path: Path, most_rows: int) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        if pyarrow.parquet.read_metadata(path).num_rows <= most_rows:
            return pd.read_parquet(path)
    except (OSError, ValueError, pyarrow.ArrowException) as error:
        raise InputError(f"{path} is damaged ({error}). Export it again.") from None
    raise InputError(f"{path} has over {most_rows:,} rows, which is the limit.")


def _body(
    path: Path, rows: sheets.Rows, header: Header, most_rows: int, strict: bool
) -> pd.DataFrame:
    positions, width = [at[0] for at in header.found.values()], len(header.cells)
    lines, kept, last, names = [], [], [], []
    for line, row in rows:
        joined = "".join(row).strip()
        if line == header.line:
            names = row
        # Files that were joined end to end repeat their header.
        if (
            line <= header.line
            or not joined
            or (row == names and width > 2)
            or _NOT_DATA.fullmatch(joined)
        ):
            if line > 4 * most_rows + HEADER_WITHIN:
                raise InputError(f"{path} has over {most_rows:,} rows, which is the limit.")
            continue
        if strict and len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{path}, line {line}: there are {len(row)} cells but {width} column names. "
                "Put quotation marks round any value that holds the separator."
            )
        if len(lines) == most_rows:
            raise InputError(f"{path} has over {most_rows:,} rows, which is the limit.")
        last = row if len(row) >= width else row + [""] * (width - len(row))
        lines.append(line)
        # Most cells repeat, and one copy of each is a fraction of the memory.
        kept.append(tuple(map(sys.intern, map(last.__getitem__, positions))))
    if len(lines) > 1 and _TOTAL.fullmatch(next(filter(None, map(str.strip, last)))):
        del lines[-1], kept[-1]
    return pd.DataFrame(kept, index=pd.Index(lines), columns=list(header.found), dtype=object)
