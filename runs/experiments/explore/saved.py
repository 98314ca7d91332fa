"""The folder in which policies and finished comparisons are kept."""

import os
import re
import shlex
import tempfile
import threading
import unicodedata
from pathlib import Path

from ....network import InputError
from ...case import Case
from ...config import toml_text
from ...paired.comparison import Comparison
from ...paired.folder import write_results
from ...storage.folder import FORMAT, SUMMARY, Output
from .pairing import Policies, with_added
from .reading import FieldError, as_tables

MAX_SAVED = 1000
_MOST_LETTERS = 60
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
"""Windows takes a file with such a name for a device."""


class NameTakenError(FieldError):
    """A saved policy has this name, and other content."""


class Saved:
    """Policies as `NAME.toml`, and comparisons as `compare`, `compare-2` and so on."""

    def __init__(self, folder: Path, run_folder: Path, case: Case) -> None:
        self.folder, self._run_folder, self._case = folder, run_folder, case
        self._writing = threading.Lock()

    def names(self) -> list[str]:
        return sorted(file.stem for file in self.folder.glob("*.toml") if _is_a_name(file.stem))

    def content_of(self, name: object) -> bytes:
        if name not in self.names():
            raise InputError("There is no saved policy of that name.")
        with (self.folder / f"{name}.toml").open("rb") as file:
            return file.read(toml_text.MAX_BYTES)

    def save(self, name: object, policies: Policies, *, replace: bool) -> Path:
        """The file is there whole, or it stays as it was."""
        name = unicodedata.normalize("NFC", name).strip() if isinstance(name, str) else ""
        if not _is_a_name(name):
            raise FieldError(
                f"Give a name of up to {_MOST_LETTERS} letters, digits, spaces and hyphens.", "name"
            )
        if not policies:
            raise FieldError("There is nothing to save. Add a change first.", "name")
        file = self.folder / f"{name}.toml"
        content = toml_text.written({"format": FORMAT, "policy": as_tables(policies)}).encode()
        with self._writing:
            if file.exists() and not replace and file.read_bytes() != content:
                raise NameTakenError("A saved policy has this name already.", "name")
            if not file.exists() and len(self.names()) >= MAX_SAVED:
                raise FieldError(f"{self.folder} holds {MAX_SAVED:,} policies, the limit.", "name")
            _write_whole(file, content)
        return file

    def command_for(self, file: Path) -> str:
        """The command that gives the agents' answer again."""
        return shlex.join(["curbwise", "compare", self._run_folder.as_posix(), file.as_posix()])

    def keep(self, policies: Policies, comparison: Comparison) -> Path:
        """Write a finished comparison, as `curbwise compare` does."""
        output = Output(None, "compare", within=self.folder)
        scenarios = self._case.scenario, with_added(self._case, policies).scenario
        with output as folder:
            cities = (self._case.given, self._case.given)
            write_results(comparison, folder, scenarios, comparison.warnings, cities)
        return output.path


def usable_folder(out: str | Path | None) -> Path:
    """The folder for `Saved`, made and tried now, so that a fault shows before any work."""
    folder = Path(out).expanduser() if out is not None else Path("results", "explore")
    if (folder / SUMMARY).exists():
        raise InputError(f"{folder} holds the results of another command. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Choose another --out."
        ) from None
    return folder


def _is_a_name(name: str) -> bool:
    """Letters of any script with their marks, and so nothing that could make it a path."""
    plain = all(unicodedata.category(c)[0] in "LMN" or c in " -_" for c in name)
    return (
        plain and name[:1].isalnum() and len(name) <= _MOST_LETTERS and not _DEVICES.fullmatch(name)
    )


def _write_whole(file: Path, content: bytes) -> None:
    draft = file.with_name(f".{os.getpid()}.draft")
    try:
        with draft.open("wb") as opened:
            opened.write(content)
            opened.flush()
            os.fsync(opened.fileno())
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
