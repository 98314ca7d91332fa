"""Compiled code on disk, kept so that a damaged or unwritable cache costs only time.

Numba's own cache has no checksums, and fails on a short file or a full disk. This one takes its
place. `aggregate` imports no other folder, so it has a copy of this file, which a test keeps equal.
"""

import contextlib
import hashlib
import importlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

_CHECKSUM_BYTES = 32
_said: set[str] = set()


def internal(module: str, name: str) -> Any:
    """A part of Numba that its makers may move, or an error that says what to install."""
    try:
        found = importlib.import_module(f"numba.{module}")
        for part in name.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError):
        raise ImportError(
            f"curbwise does not work with Numba {numba.__version__}, which has no {module}.{name}. "
            "Install the tested versions. In the clone: pip install -c constraints.txt ."
        ) from None
    return found


_rebuild = internal("core.compiler", "CompileResult._rebuild")
_reduce = internal("core.compiler", "CompileResult._reduce")
_dumps = internal("core.serialize", "dumps")
_cpu = internal("core.registry", "cpu_target")
_start_runtime = internal("core.runtime", "rtsys.initialize")
_NullCache: Any = internal("core.caching", "NullCache")
_USERS_OF_A_CACHE = ("dispatcher", "ccallback")


class Store(_NullCache):
    """One function's machine code: a file for each signature, which begins with its checksum.

    Args:
        function: The Python function.
        digest: Identifies all of the source that the function is made from.
    """

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("curbwise")
        self._home, self._digest, self._function = Path(home), digest, function

    @property
    def cache_path(self) -> str:
        """The folder, which differs with all that machine code depends on."""
        versions = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""))
        versions += (numba.__version__, llvmlite.__version__, np.__version__)
        options = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "OPT")]
        processor = _cpu.target_context.codegen().magic_tuple()
        machine = _short_hash((self._function.__module__, versions, options, processor))
        return str(self._home / "compiled" / f"{self._digest}-{machine}")

    def _file(self, signature: Any) -> Path:
        return Path(self.cache_path, f"{self._function.__name__}-{_short_hash(signature)}.code")

    def holds_code(self) -> bool:
        """Whether there is code for this machine, and all of it is whole."""
        try:
            files = list(Path(self.cache_path).glob(f"{self._function.__name__}-*.code"))
        except OSError:
            return False
        return bool(files) and all(map(_read, files))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled function, or None to have Numba compile it."""
        # Numba would load all that it needs to compile, which takes 0.3 s and 40 MB.
        _start_runtime(target_context)
        content = _read(self._file(sig))
        try:
            return _rebuild(target_context, *pickle.loads(content)) if content else None
        except Exception:  # Whatever is wrong with it, compiling again mends it.
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a compiled function, unless it holds addresses that only this process knows."""
        if cres.library.has_dynamic_globals:
            return
        try:
            _write(self._file(sig), _dumps(_reduce(cres)))
        except OSError as error:
            _say_once(
                f"Compiled code cannot be kept in {self._home} ({error.strerror}), so every "
                "process compiles it again. Set NUMBA_CACHE_DIR to a folder that can be written."
            )


@contextlib.contextmanager
def stored(function: Callable[..., Any], digest: str) -> Iterator[None]:
    """Within this block `cache=True` gives the function a `Store`. Other functions get Numba's."""
    before = [internal(f"core.{name}", "FunctionCache") for name in _USERS_OF_A_CACHE]
    modules = [internal("core", name) for name in _USERS_OF_A_CACHE]

    def cache_for(other: Callable[..., Any]) -> Any:
        return Store(function, digest) if other is function else before[0](other)

    for module in modules:
        module.FunctionCache = cache_for
    try:
        yield
    finally:
        for module, original in zip(modules, before, strict=True):
            module.FunctionCache = original


def _read(file: Path) -> bytes | None:
    """A file's content, if it is whole. Damaged machine code could crash the process."""
    try:
        data = file.read_bytes()
    except OSError:
        return None
    checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() == checksum:
        return content
    with contextlib.suppress(OSError):
        file.unlink()
    return None


def _write(file: Path, content: bytes) -> None:
    """Several processes may write at once, so each renames a whole file into place."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f"{uuid.uuid4().hex[:16]}.draft")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _short_hash(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        logging.getLogger("curbwise").warning(message)
