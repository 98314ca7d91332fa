"""Built cities, kept on disk under the content of what they were built from."""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from .city import City
from .errors import InputError

KEPT = 20
"""Beyond this many cities, those least recently used are removed."""
_LIBRARIES = ("opening-hours-py", "osmnx", "pandas", "pyproj", "scipy", "shapely")


def cache_home() -> Path:
    """Where built cities, servers' answers and files carried to workers are kept."""
    return Path(os.environ.get("CURBWISE_CACHE_DIR") or platformdirs.user_cache_dir("curbwise"))


def cached(inputs: Any, build: Callable[[], City]) -> City:
    """The city for some inputs, given as JSON data. A damaged or unwritable cache does no harm."""
    key = hashlib.sha256(json.dumps([inputs, _code()], sort_keys=True).encode()).hexdigest()
    folder = cache_home() / "cities" / key[:32]
    with contextlib.suppress(InputError, OSError):
        os.utime(folder)
        return City.load(folder)
    city = build()
    with contextlib.suppress(OSError):
        _store(city, folder)
    return city


def _store(city: City, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as staging:
        city.save(Path(staging, "city"))
        shutil.rmtree(folder, ignore_errors=True)
        Path(staging, "city").rename(folder)
    for old in sorted(folder.parent.iterdir(), key=lambda path: -path.stat().st_mtime)[KEPT:]:
        shutil.rmtree(old, ignore_errors=True)


@cache
def _code() -> list[str]:
    """Identifies the code that builds a city, so that an upgrade builds it afresh."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return [digest.hexdigest(), *map(version, _LIBRARIES)]
