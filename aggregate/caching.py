"""Keeping compiled code in the user's cache, so that an install is never written to."""

import hashlib
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import config

F = TypeVar("F", bound=Callable[..., Any])

# Numba's own types leave out the options and settings that are used here.
_njit: Any = numba.njit
_config: Any = config


def compile_inlined(function: Callable[..., Any], **options: Any) -> Any:
    """Compile what only compiled code calls, and so needs no wrapper for Python."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _njit(forceinline=True, error_model="numpy", **bare, **options)(function)


def compile_cached(function: F, **options: Any) -> F:
    """Compile what Python calls. With nowhere to keep it, each process compiles it again.

    Numba notices a change only in the function's own file, so the cache is named after the content
    of the whole folder, which must hold all that the function is made from.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(inspect.getfile(function)).parent.glob("*.py")):
        digest.update(path.read_bytes())
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("curbwise")
    options |= {"nogil": True, "error_model": "numpy"}
    before, _config.CACHE_DIR = (
        _config.CACHE_DIR,
        str(Path(home, "compiled", digest.hexdigest()[:16])),
    )
    try:
        return _njit(cache=True, **options)(function)
    except RuntimeError:
        return _njit(**options)(function)
    finally:
        _config.CACHE_DIR = before
