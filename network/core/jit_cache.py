"""Where compiled code is kept, so that a change to any of its sources compiles it again."""

import ast
import hashlib
import inspect
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any

from .code_store import Store, stored

_RELATIVE_IMPORT = re.compile(rb"^from \.[\w.]* import (?:\([^)]*\)|.*)", re.MULTILINE)


def cached_by_source(function: Callable[..., Any]) -> AbstractContextManager[None]:
    """Within this block, `cache=True` keeps the function under the digest of its sources."""
    return stored(function, _digest_of(function))


def is_ready(function: Any) -> bool:
    """Whether an entry point is compiled already, in this process or on disk."""
    plain = function.py_func
    return bool(function.signatures) or Store(plain, _digest_of(plain)).holds_code()


@cache
def _digest_of(function: Callable[..., Any]) -> str:
    return digest(Path(inspect.getfile(function)))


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
    # Parsing whole files would add half a second to every start.
    imports = b"\n".join(_RELATIVE_IMPORT.findall(file.read_bytes()))
    for statement in ast.parse(imports).body:
        if isinstance(statement, ast.ImportFrom):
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
