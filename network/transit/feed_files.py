"""The files of a GTFS feed, which is a zip file or a folder."""

import hashlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ..errors import InputError

REQUIRED = ("stops", "routes", "trips", "stop_times")
TABLES = (*REQUIRED, "calendar", "calendar_dates", "frequencies", "shapes")
MAX_FEED_MB = 8000
"""Of the tables that are read, unpacked."""
MAX_PACKING = 200
"""Timetables pack to about a tenth. A large file that packs this many times over is not one."""
_LARGE_MB = 50


def checksum(feed: Path) -> str:
    """The SHA-256 of a zip file, or of a folder's tables."""
    digest = hashlib.sha256()
    try:
        for path in _in_folder(feed).values() if feed.is_dir() else [feed]:
            if path.stat().st_size > MAX_FEED_MB * 1e6:
                raise _too_large(feed)
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
    except OSError as error:
        raise InputError(f"{feed}: cannot read the feed: {error.strerror}.") from None
    return digest.hexdigest()


@contextmanager
def unpacked(feed: Path) -> Iterator[dict[str, Path]]:
    """The file of each table that the feed has. Errors name the feed, and not the copy."""
    if feed.is_dir():
        yield _in_folder(feed)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            yield _unzip(feed, Path(folder))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(feed))) from None


def _in_folder(feed: Path) -> dict[str, Path]:
    files = (path for pattern in ("*", "*/*") for path in feed.glob(pattern) if path.is_file())
    names = _tables(feed, [path.relative_to(feed).as_posix() for path in files])
    return {table: feed / name for table, name in names.items()}


def _tables(feed: Path, names: Collection[str]) -> dict[str, str]:
    """Each table's name among those of the files, which may all be in an inner folder."""
    folders: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names):
        path = PurePosixPath(name.replace("\\", "/").lower())
        if path.stem in TABLES and path.suffix in (".txt", ".csv"):
            folders.setdefault(path.parent, {})[path.stem] = name
    whole = [folder for folder, found in folders.items() if found.keys() >= set(REQUIRED)]
    if len(whole) > 1 and PurePosixPath() not in whole:
        raise InputError(f"{feed} holds several feeds, as in {whole[0]} and {whole[1]}. Give one.")
    found = folders[min(whole)] if whole else max(folders.values(), key=len, default={})
    if absent := [f"{table}.txt" for table in REQUIRED if table not in found]:
        inner = next((name for name in names if name.lower().endswith(".zip")), None)
        mend = f"Give the feed inside it, such as {inner}" if inner else "Give a whole GTFS feed"
        raise InputError(f"{feed} lacks {', '.join(absent)}. {mend}.")
    return found


def _unzip(feed: Path, folder: Path) -> dict[str, Path]:
    try:
        with zipfile.ZipFile(feed) as archive:
            names = _tables(feed, archive.namelist())
            _check_size(feed, [archive.getinfo(name) for name in names.values()])
            for table, name in names.items():
                with archive.open(name) as packed, (folder / f"{table}.txt").open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{feed}: cannot unpack the feed: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{feed} cannot be unpacked ({error}). Give a whole GTFS zip file, or a folder."
        ) from None
    return {table: folder / f"{table}.txt" for table in names}


def _check_size(feed: Path, members: list[zipfile.ZipInfo]) -> None:
    """`zipfile` stops at a member's stated size, so the statement can be trusted."""
    if sum(member.file_size for member in members) > MAX_FEED_MB * 1e6:
        raise _too_large(feed)
    for member in members:
        if member.file_size > max(_LARGE_MB * 1e6, MAX_PACKING * member.compress_size):
            raise InputError(
                f"{feed}: {member.filename} unpacks to over {MAX_PACKING} times its size, which no "
                "timetable does. If it is one, unpack the feed and give its folder."
            )


def _too_large(feed: Path) -> InputError:
    return InputError(
        f"{feed} holds over {MAX_FEED_MB:,} MB, which is the limit. Cut it down to your region."
    )
