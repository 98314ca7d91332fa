"""Writing a few loose files, all or none, without replacing anything unasked."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...network import InputError


@contextmanager
def new_files(folder: Path, names: Iterable[str], overwrite: bool) -> Iterator[Path]:
    """Yield a place to write files, which move to the folder once the block has ended well.

    Args:
        folder: Made if need be.
        names: The files that may be written.
        overwrite: Whether they may replace files of the same names.
    """
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists already. Add --overwrite, or choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".curbwise-", dir=folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Choose another --out."
        ) from None
    with staging as written:
        yield Path(written)
        for path in sorted(Path(written).iterdir()):
            path.replace(folder / path.name)
