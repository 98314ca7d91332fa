"""Keeping compiled code in the user's cache, so that an install is never written to."""

import os
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import config

F = TypeVar("F")


def compile_cached(function: F, **options: Any) -> F:
    """Compile with Numba. With nowhere to keep the result, each process compiles it again."""
    njit: Any = numba.njit
    settings: Any = config
    before = settings.CACHE_DIR
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("curbwise")
    settings.CACHE_DIR = str(Path(home) / "compiled" / "aggregate")
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)
    finally:
        settings.CACHE_DIR = before
