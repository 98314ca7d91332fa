"""Reading a file as a stream, whether or not it is compressed."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError

_BLOCK = 1 << 20


def _zstandard(path: Path) -> Any:
    import pyarrow

    return pyarrow.input_stream(path, compression="zstd")


_OPENERS = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def blocks(path: Path, limit_mb: float) -> Iterator[bytes]:
    """A file's content, a megabyte at a time, unpacked if it is gzip, bzip2, xz or Zstandard."""
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
    size = 0
    try:
        with opener(path) if opener else path.open("rb") as file:
            while block := file.read(_BLOCK):
                if (size := size + len(block)) > limit_mb * 1e6:
                    raise InputError(
                        f"{path} holds over {limit_mb:,} MB, which is the limit. Leave out what "
                        "is not needed."
                    )
                yield block
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"{path} is cut short or damaged ({error}). Copy or export it again."
        ) from None


def first_block(path: Path) -> bytes:
    """The first megabyte of a file's content."""
    return next(blocks(path, 2), b"")
