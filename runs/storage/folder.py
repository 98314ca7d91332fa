"""Output folders that never look finished before they are, and never replace anything unasked.

Work is written to `unfinished/` inside the folder and moved up when it is complete, with
`summary.json` last. A folder is finished exactly when it has that file.
"""

import contextlib
import itertools
import json
import math
import os
import platform
import shutil
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd

from ...network.errors import InputError

FORMAT = 2
"""The version of the layout of scenario files and result folders."""
SUMMARY = "summary.json"
UNFINISHED = "unfinished"
CHECKPOINT = "checkpoint"

_LOCK = ".lock"
_KEY = ".key"
_LIBRARIES = ("curbwise", "mesa", "numba", "numpy", "osmnx", "pandas", "scipy")


class Output:
    """The folder that one command writes.

    Enter it before the long work, so that an unusable folder is refused at once:

        output = Output(out, "compare", overwrite=overwrite)
        with output as folder:
            write_csv(table, folder / "differences.csv")
            page.save(folder)
            write_summary(folder, "compare", {...})
        conclude(findings, output.path)

    Args:
        out: The folder, or None for a new one under `results/`.
        command: The command's name. `overwrite` replaces only this command's results.
        name: The default folder's name, if it is not the command's.
        overwrite: Replace earlier results, once the new ones are complete.
        key: Identifies work that can be resumed. What is saved in `checkpoint` then outlives an
            interruption, and the next `Output` with the same key finds it there.
        within: Where the default folder is made.
    """

    def __init__(
        self,
        out: str | Path | None,
        command: str,
        *,
        name: str | None = None,
        overwrite: bool = False,
        key: str | None = None,
        within: Path = Path("results"),
    ) -> None:
        self._default = out is None
        self._command = command
        self._overwrite = overwrite and not self._default
        self._key = key or ""
        self.path = within / (name or command) if out is None else Path(out).expanduser()
        """Where the results are once the `with` block has ended."""

    @property
    def checkpoint(self) -> Path:
        """The folder for work in progress. It is removed when the results are complete."""
        return self._staging / CHECKPOINT

    @property
    def _staging(self) -> Path:
        return self.path / UNFINISHED

    def __enter__(self) -> Path:
        """Claim the folder, and return where to write."""
        first = self.path
        for number in itertools.count(2):
            try:
                problem = self._claim()
            except OSError as error:
                raise InputError(
                    f"{self.path}: cannot write there ({error.strerror}). Choose another --out."
                ) from None
            if problem is None:
                break
            if not self._default:
                raise InputError(f"{self.path} {problem}")
            self.path = first.with_name(f"{first.name}-{number}")
        return self._staging

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._publish()
            elif self._has_saved_work():
                _empty(self._staging, keep=(CHECKPOINT, _KEY, _LOCK))
                return
        finally:
            self._lock.release()
        shutil.rmtree(self._staging, ignore_errors=True)
        if self._created:
            with contextlib.suppress(OSError):
                self.path.rmdir()

    def _claim(self) -> str | None:
        """Take the folder, or say what stands in the way."""
        if problem := self._holds_something():
            return problem
        self._created = not self.path.exists()
        self._staging.mkdir(parents=True, exist_ok=True)
        self._lock = filelock.FileLock(
            self._staging / _LOCK,
            # The file marks the folder as ours, and a soft lock could outlive a killed process.
            preserve_lock_file=True,
            fallback_to_soft=False,
            thread_local=False,
        )
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            return "is being written by another command. Choose another --out."
        except OSError:  # Some network drives have no locks. One that cannot be written fails here.
            (self._staging / _LOCK).touch()
        key_file = self._staging / _KEY
        same_work = key_file.is_file() and key_file.read_text() == self._key
        if self._has_saved_work() and not same_work and not self._overwrite:
            self._lock.release()
            return (
                "holds interrupted work with other settings. Repeat that command to finish it, "
                "add --overwrite to drop it, or choose another --out."
            )
        _empty(self._staging, keep=(CHECKPOINT, _KEY, _LOCK) if same_work else (_LOCK,))
        if not same_work:
            key_file.write_text(self._key)
        self.checkpoint.mkdir(exist_ok=True)
        return None

    def _holds_something(self) -> str | None:
        if not self.path.exists():
            return None
        if not self.path.is_dir():
            return "is a file, not a folder. Choose another --out."
        if (self.path / SUMMARY).exists():
            if _earlier_summary(self.path).get("command") != self._command:
                return f"holds results that are not from `{self._command}`. Choose another --out."
            if not self._overwrite:
                return "holds earlier results. Add --overwrite, or choose another --out."
            return None
        if (self._staging / _LOCK).exists() or not any(self.path.iterdir()):
            return None
        return "holds other files. Choose a new or empty folder for --out."

    def _has_saved_work(self) -> bool:
        return self.checkpoint.is_dir() and any(self.checkpoint.iterdir())

    def _publish(self) -> None:
        names = _results_in(self._staging)
        if SUMMARY not in names:
            raise RuntimeError(f"`{self._command}` wrote no {SUMMARY}")
        order = sorted(names, key=lambda name: name == SUMMARY)
        # An earlier table that this run does not write would pass for one of its own.
        present = {entry.name for entry in self.path.iterdir()} - {UNFINISHED}
        earlier = present & {*names, *_earlier_summary(self.path).get("files", ())}
        replaced = self._staging / ".replaced"
        replaced.mkdir()
        # Only renames from here on, which need no room on the disk.
        for name in sorted(earlier, key=lambda name: name != SUMMARY):
            (self.path / name).rename(replaced / name)
        for name in order:
            (self._staging / name).rename(self.path / name)


def _empty(folder: Path, keep: Iterable[str]) -> None:
    for entry in list(folder.iterdir()):
        if entry.name not in keep:
            remove = shutil.rmtree if entry.is_dir() else Path.unlink
            remove(entry)


def _results_in(staging: Path) -> set[str]:
    entries = (entry.name for entry in staging.iterdir())
    return {name for name in entries if name != CHECKPOINT and not name.startswith(".")}


def _earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        return read_summary(folder)
    except InputError:
        return {}


def write_summary(folder: Path, command: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    """Write `summary.json` as strict JSON and last of all, and return its content."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    summary = plain({"format": FORMAT, "command": command, "versions": versions, **figures})
    summary["files"] = sorted(_results_in(folder) - {SUMMARY})
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    return summary


def read_summary(folder: Path) -> dict[str, Any]:
    """Read the `summary.json` of a finished folder."""
    file = folder / SUMMARY
    if not file.is_file():
        if (folder / UNFINISHED).is_dir():
            raise InputError(f"{folder} is not finished. Repeat the command that was writing it.")
        raise InputError(f"{folder} is not a folder of results: it has no {SUMMARY}.")
    try:
        summary = json.loads(file.read_bytes())
        newer = summary["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or was not written by curbwise.") from None
    if newer:
        raise InputError(f"{file} has format {summary['format']}. Upgrade curbwise to read it.")
    return summary


def plain(value: Any) -> Any:
    """Turn arrays, tables and paths into what JSON holds. Missing and infinite become None."""
    match value:
        case pd.DataFrame():
            return plain(value.to_dict("records"))
        case np.ndarray() | np.generic() | pd.Series():
            return plain(value.tolist())
        case Mapping():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case os.PathLike():
            return os.fspath(value)
    return None if value is pd.NA or value is pd.NaT else value


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Write a table so that a spreadsheet shows its text as text, and never runs it."""
    safe = table.rename(columns=_defuse)
    for column in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = safe[column].astype(object).map(_defuse)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without the byte-order mark Excel takes UTF-8 for its local code page.
    file.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _defuse(cell: Any) -> Any:
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell
