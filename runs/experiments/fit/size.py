"""Refusing a text file with too many rows before any of them is parsed."""

from pathlib import Path

from ....network import InputError
from ....network.io import records, sheets, tables
from ....network.io.packing import blocks, first_block

_SLACK = 1.01
"""For titles, and for lines that are counted twice. The reader itself applies the exact limit."""


def check_size(path: Path) -> None:
    """Counting lines takes a moment, whereas the reader parses millions before it gives up."""
    sheets.check_file(path, sheets.MAX_TABLE_MB)
    start = first_block(path)
    if b"\0" in start or records.looks_like_json(sheets.decode(start)):
        return
    lines = 0
    for block in blocks(path, sheets.MAX_UNPACKED_MB):
        if (lines := lines + sum(map(bool, block.splitlines()))) > _SLACK * tables.MAX_ROWS:
            raise InputError(
                f"{path} has over {tables.MAX_ROWS:,} rows, which is the limit. Keep a few weeks, "
                "or average over longer intervals."
            )
