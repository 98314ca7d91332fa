"""Reading one table of a feed.

The reader of users' tables decides what a file means. A plain file gives the same rows far
sooner through PyArrow, and any other falls back to that reader.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.grids import Selection, delimited
from ..io.headers import Header, check_header
from ..io.packing import blocks
from ..io.sheets import MAX_STREAM_MB, tidy_text
from ..io.tables import Kind, check_rows, read_rows

_NUMERIC = re.compile(r"(_lat|_lon|_sequence|_type|_secs|day)$")
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")

Only = tuple[str, Collection[str]]
"""A column, and the values of the rows to keep."""


def read(
    path: Path | None,
    required: Sequence[str],
    optional: Sequence[str] = (),
    only: Only | None = None,
) -> pd.DataFrame:
    """Some columns, indexed by line. The file may be absent, or have no rows."""
    columns: dict[str, Kind] = {
        name: "number" if _NUMERIC.search(name) else "text" for name in (*required, *optional)
    }
    table = _rows(path, columns, required, only) if path and path.stat().st_size > 3 else None
    if table is None:
        kinds = {name: object if kind == "text" else float for name, kind in columns.items()}
        return pd.DataFrame({name: np.zeros(0, kind) for name, kind in kinds.items()})
    for column, kind in columns.items():
        if column not in table:
            table[column] = pd.Series("" if kind == "text" else np.nan, table.index)
    return table


def _rows(
    path: Path, columns: Mapping[str, Kind], required: Collection[str], only: Only | None
) -> pd.DataFrame | None:
    wanted = {column: [column] for column in columns}
    header, separator, _ = delimited(path, wanted, streamed=True)
    check_header(str(path), header, wanted, required)
    if (table := _quickly(path, columns, header, separator, only)) is not None:
        return table
    selection = only and Selection(header.found[only[0]][0], _AfterTidying(only[1]))
    try:
        return read_rows(path, columns, required, only=selection)
    except InputError as error:
        if str(error).endswith("has column names but no rows."):
            return None
        raise


class _AfterTidying(frozenset[str]):
    """Ids that are also found in another encoding, or with stray marks."""

    def __contains__(self, cell: object) -> bool:
        return super().__contains__(tidy_text(str(cell)))


def _quickly(
    path: Path, columns: Mapping[str, Kind], header: Header, separator: str, only: Only | None
) -> pd.DataFrame | None:
    """None unless the file is UTF-8, with whole rows, plain numbers and no padded quotations."""
    import pyarrow
    from pyarrow import csv

    names = {str(at[0]): column for column, at in header.found.items()}
    text = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    kinds = {at: text if columns[name] == "text" else "float64" for at, name in names.items()}
    parts, line = [], header.line + 1
    try:
        for batch in csv.open_csv(
            path,
            csv.ReadOptions(
                column_names=list(map(str, range(len(header.cells)))),
                skip_rows=header.line,
                block_size=1 << 24,
            ),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=kinds, include_columns=list(names), null_values=[""]),
        ):
            part = batch.to_pandas().rename(columns=names)
            part.index, line = pd.RangeIndex(line, line + len(part)), line + len(part)
            parts.append(_kept(part, only))
    except (pyarrow.ArrowException, _NotPlain):
        return None
    # A quotation mark that is never closed would swallow rows.
    if not parts or line - 1 != _line_count(path):
        return None
    table = pd.DataFrame(
        {column: _joined([part[column] for part in parts]) for column in names.values()},
        index=np.concatenate([part.index for part in parts]),
    )
    table.attrs["where"] = f"{path}, line"
    return table


def _line_count(path: Path) -> int:
    count, block = 0, b""
    for block in blocks(path, MAX_STREAM_MB):
        count += block.count(b"\n")
    return count + (not block.endswith(b"\n"))


class _NotPlain(Exception):
    """The file needs the careful reader."""


def _kept(part: pd.DataFrame, only: Only | None) -> pd.DataFrame:
    """The wanted rows, with tidy text."""
    blank = np.ones(len(part), dtype=bool)
    for column in part:
        cells = part[column]
        if isinstance(cells.dtype, pd.CategoricalDtype):
            tidy = [tidy_text(cell) or "" for cell in cells.cat.categories.tolist()]
            if any(cell == column or '"' in cell or "\n" in cell for cell in tidy):
                raise _NotPlain
            codes, distinct = pd.factorize(np.array(tidy, dtype=object))
            part[column] = pd.Categorical.from_codes(codes[cells.cat.codes], pd.Index(distinct))
            blank &= (part[column] == "").to_numpy()
        elif np.isinf(cells).any():
            raise _NotPlain
        else:
            blank &= cells.isna().to_numpy()
    return part[part[only[0]].isin(only[1]) if only else ~blank]


def _joined(parts: list[pd.Series]) -> pd.Categorical | np.ndarray:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        return pd.api.types.union_categoricals(parts).remove_unused_categories()
    return np.concatenate(parts)


def converted(
    table: pd.DataFrame, column: str, convert: Callable[[str], float | None], mend: str
) -> np.ndarray:
    """Each distinct cell is converted once. A cell that gives None is refused."""
    codes, distinct = pd.factorize(table[column])
    values = [convert(cell) for cell in distinct.tolist()]
    wrong = np.array([value is None for value in values], dtype=bool)[codes]
    check_rows(table, pd.Series(wrong, table.index), column, mend)
    return np.array(values, dtype=float)[codes]


def times_s(table: pd.DataFrame, column: str) -> np.ndarray:
    """Seconds from the start of the service day, with NaN for a blank."""

    def seconds(cell: str) -> float | None:
        if not (match := _TIME.fullmatch(cell)):
            return None if cell else np.nan
        hour, minute, second = map(int, match.groups("0"))
        return 3600 * hour + 60 * minute + second

    return converted(table, column, seconds, "is not a time such as 07:30:00 or 25:10:00")


def rows_of(table: pd.DataFrame, column: str, ids: pd.Series, file: str) -> np.ndarray:
    """The position among `ids` of each cell. One that is not among them is refused."""
    codes, distinct = pd.factorize(table[column])
    rows = pd.Index(ids.tolist()).get_indexer(distinct.tolist())[codes]
    check_rows(table, pd.Series(rows < 0, table.index), column, f"is not in {file}")
    return rows


def unique_by(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table without repeated rows. Two different rows with one id are refused."""
    table = table.drop_duplicates()
    check_rows(table, table[column].duplicated(), column, "is also the id of an earlier row")
    return table
