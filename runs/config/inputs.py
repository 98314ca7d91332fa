"""The files that a scenario names: checking them, carrying them to workers, keeping copies."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from ...network.cache import cache_home
from ...network.errors import InputError
from ...network.io.layers import files_of
from ...network.supply.feeds.cds_files import companions
from . import schema

STATE = "state"
MAX_KEPT_BYTES = 50_000_000
"""A run folder keeps a copy of each input file up to this size."""


def named_files(data: Mapping[str, Any], besides: Container[Path] = ()) -> dict[str, Path]:
    """The files that dumped settings name, by key. Each must exist."""
    files = {
        schema.dotted(place): path for place, path in schema.paths(data) if path not in besides
    }
    for key, path in files.items():
        if not path.exists():
            raise InputError(
                f"{path}: there is no such file ({key}). In a scenario file, a relative path "
                "starts at that file's folder."
            )
    return files


def parts(path: Path) -> list[Path]:
    """The files that make up one input: a shapefile, a CDS feed and a folder have several."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())
    return [*files_of(path), *companions(path)]


def checksum(path: Path) -> str:
    """The SHA-256 of an input's content."""
    digest = hashlib.sha256()
    for part in parts(path):
        with part.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def same_content(one: Path, other: Path) -> bool:
    """Whether two inputs hold the same bytes."""
    return checksum(one) == checksum(other)


def kept_copy(file: Path, run_folder: Path) -> Path:
    """Where a run folder keeps its copy of an input."""
    place = hashlib.sha256(os.fsencode(file.as_posix())).hexdigest()[:8]
    return run_folder / STATE / "inputs" / place / file.name


def keep(file: Path, run_folder: Path) -> None:
    """Copy an input into a run folder, unless it is large."""
    if file.is_file() and sum(part.stat().st_size for part in parts(file)) <= MAX_KEPT_BYTES:
        folder = kept_copy(file, run_folder).parent
        folder.mkdir(parents=True, exist_ok=True)
        for part in parts(file):
            shutil.copyfile(part, folder / part.name)


def pack(file: Path) -> dict[str, bytes]:
    """An input's content, by the name of each part."""
    return {part.name: part.read_bytes() for part in parts(file)}


def unpack(file: Path, content: Mapping[str, bytes]) -> Path:
    """The file itself if this machine has it unchanged, or else a copy in the user's cache."""
    if file.exists() and pack(file) == content:
        return file
    digest = hashlib.sha256(b"".join([os.fsencode(file.name), *content.values()])).hexdigest()
    folder = cache_home() / "carried" / digest[:24]
    folder.mkdir(parents=True, exist_ok=True)
    for name, part in content.items():
        if not (folder / name).exists():
            # Another worker may be reading it, so it must appear whole.
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                draft.write(part)
            Path(draft.name).replace(folder / name)
    return folder / file.name if file.name in content else folder
