"""Getting rows of text out of a file, however it was saved."""

import codecs
import csv
import io
import json
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from .packing import blocks

MAX_TABLE_MB = 250
MAX_UNPACKED_MB = 1000
"""Of compressed delimited text."""
MAX_STREAM_MB = 100_000
"""Of text from which only some rows are kept."""
_LONGEST_LINE = 20_000_000
SEPARATORS = ",;\t|"
Rows = Iterator[tuple[int, list[str]]]
"""Each row's line number and cells."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_JUNK = re.compile(r"\x1b\[[\d;]*m|[\x00\ufeff\u200b]")
_WESTERN = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüŠšŽžŒœ€£°ºª²½§µ–—‘’“”«»\xa0")


def check_file(path: Path, limit_mb: int) -> bytes:
    """A file's first bytes, once it is known to be readable and within a size."""
    try:
        size_mb = path.stat().st_size / 1e6
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    if size_mb > limit_mb:
        raise InputError(
            f"{path} has {size_mb:,.0f} MB, and the limit is {limit_mb} MB. Leave out the rows and "
            "columns that are not needed."
        )
    if not start:
        raise InputError(f"{path} is empty. Export it again.")
    return start


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the zeros among the first bytes show it."""
    if marked := [name for mark, name in _MARKS.items() if content.startswith(mark)]:
        return marked[0]
    start = content[:200]
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def decode(content: bytes) -> str:
    """Unicode text. Bytes that are not UTF-8 are kept as surrogates, for `tidy_text` to judge."""
    if encoding := wide_encoding(content):
        return content.decode(encoding, "replace")
    return content.decode("utf-8-sig", "surrogateescape")


def tidy_text(text: str) -> str | None:
    """A cell, trimmed and in one form of Unicode, or None if its code page cannot be told.

    Scattered Western letters are taken as Windows-1252, which is what spreadsheets write there.
    """
    if not (text.isascii() and text.isprintable()):
        for run in set(_UNDECODED.findall(text)):
            western = run.encode(errors="surrogateescape").decode("cp1252", "replace")
            in_latin_word = re.search("[A-Za-z0-9]", text) or len(text.strip()) == 1
            if len(run) > 3 or not in_latin_word or not _WESTERN.issuperset(western):
                return None
        text = _UNDECODED.sub(
            lambda m: m[0].encode(errors="surrogateescape").decode("cp1252"), text
        )
        text = unicodedata.normalize("NFC", _JUNK.sub("", text).replace("\xa0", " "))
    text = text.strip()
    # Spreadsheets, and curbwise's own exports, mark text that looks like a formula.
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@") else text


def text_lines(path: Path, encoding: str | None, limit_mb: float) -> Iterator[str]:
    """A file's lines, as `decode` would give them, without holding them all."""
    errors = "replace" if encoding else "surrogateescape"
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding or "utf-8-sig")(errors), translate=True
    )
    rest = ""
    for block in blocks(path, limit_mb):
        *lines, rest = (rest + decoder.decode(block)).split("\n")
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path} has a line of over 20 MB, so it is not a table.")
        yield from (line + "\n" for line in lines)
    yield rest + decoder.decode(b"", final=True)


def text_rows(text: Iterable[str], separator: str, path: Path, whole: bool = True) -> Rows:
    """The rows in lines of delimited text. Unless they are `whole`, they may stop inside a cell."""
    ended = []

    def lines() -> Iterator[str]:
        yield from text
        ended.append(True)

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    csv.field_size_limit(max(csv.field_size_limit(), 10_000_000))
    try:
        for cells in reader:
            # Only inside quotation marks does the reader run out of lines before it ends a row.
            if whole and (ended or reader.line_num - line > 50):
                raise csv.Error("a quotation mark is never closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Mend the row.") from None


def workbook_sheets(path: Path) -> list[list[tuple[int, list[str]]]]:
    """The rows of each sheet of an Excel workbook."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_MB * 1e6:
                raise InputError(f"{path} unpacks to over {MAX_TABLE_MB} MB, which is the limit.")
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return [
                [(n, list(map(cell_text, row))) for n, row in enumerate(sheet.values, 1)]
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes it raise.
        raise InputError(f"{path} is not an Excel workbook ({error}). Save it as CSV.") from None


def cell_text(value: Any) -> str:
    """A typed value as text that reads back as the same value."""
    if isinstance(value, float):
        if value != value:
            return ""
        text = str(int(value)) if value.is_integer() else repr(float(value))
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, dict):
        return json.dumps(value, default=str)
    return "" if value is None else str(value)
