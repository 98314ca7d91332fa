"""Keeping compiled code in the user's cache, so that an install is never written to."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numba

from .code_store import internal, stored

F = TypeVar("F", bound=Callable[..., Any])

# Numba's own types leave out the options that are used here.
_njit: Any = numba.njit

for _option in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"):
    internal("core.cpu", f"CPUTargetOptions.{_option}")


def compile_inlined(function: Callable[..., Any], **options: Any) -> Any:
    """Compile what only compiled code calls, and so needs no wrapper for Python."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _njit(forceinline=True, error_model="numpy", **bare, **options)(function)


def compile_cached(function: F, *, builds_on: Sequence[Path] = (), **options: Any) -> F:
    """Compile what Python calls. With nowhere to keep it, each process compiles it again.

    Numba notices a change only in the function's own file, so the cache is named after the content
    of the whole folder. With the folders that it `builds_on`, that must hold all that the function
    is made from.
    """
    digest = hashlib.sha256()
    folders = [Path(inspect.getfile(function)).parent, *builds_on]
    for path in [Path(__file__), *(file for x in folders for file in sorted(x.glob("*.py")))]:
        digest.update(path.read_bytes())
    with stored(function, digest.hexdigest()[:16]):
        return _njit(cache=True, nogil=True, error_model="numpy", **options)(function)
