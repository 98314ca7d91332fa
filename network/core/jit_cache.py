"""Where compiled code is kept, so that a change to any of its sources compiles it again."""

import ast
import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from numba.core import config

# Numba's own types leave out the setting that is used here.
_config: Any = config


@contextmanager
def cached_by_source(function: Callable[..., Any]) -> Iterator[None]:
    """Send what is declared within to the function's folder, leaving other Numba users alone."""
    before = _config.CACHE_DIR
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("curbwise")
    _config.CACHE_DIR = str(Path(home, "compiled", digest(Path(inspect.getfile(function)))))
    try:
        yield
    finally:
        _config.CACHE_DIR = before


def is_ready(function: Any) -> bool:
    """Whether an entry point is compiled already, in this process or on disk."""
    version = f"py{sys.version_info.major}{sys.version_info.minor}"
    on_disk = Path(function.stats.cache_path).glob(f"*.{function.__name__}-*{version}*.nbc")
    return bool(function.signatures) or any(on_disk)


def digest(file: Path) -> str:
    """Identifies a module's content together with that of all that it imports.

    Numba notices a change only in the file of the cached function itself.
    """
    contents = sorted(source.read_bytes() for source in sources(file))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def sources(file: Path) -> set[Path]:
    """A module's file, and every file that it reaches through relative imports."""
    found, waiting = set(), {file}
    while waiting:
        found |= waiting
        waiting = {imported for source in waiting for imported in _imported_by(source)} - found
    return found


@cache
def _imported_by(file: Path) -> list[Path]:
    found = []
    for statement in ast.parse(file.read_bytes()).body:
        if isinstance(statement, ast.ImportFrom) and statement.level:
            origin = file.parents[statement.level - 1].joinpath(
                *(statement.module or "").split(".")
            )
            found += [_file_of(origin, alias.name) for alias in statement.names]
    return found


def _file_of(origin: Path, name: str) -> Path:
    """The file behind `from origin import name`, where `name` may itself be a module."""
    candidates = (
        origin / f"{name}.py",
        origin / name / "__init__.py",
        origin / "__init__.py",
    )
    return next((file for file in candidates if file.is_file()), origin.with_suffix(".py"))
