"""Saving a run now and then, so that an interrupted one goes on from its last saved day."""

import hashlib
import pickle
import shutil
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from ...agents import ParkingModel
from ...network import City

SAVE_EVERY_S = 10.0
_MOST_TIME_SAVING = 0.03


class Checkpoints:
    """The saved days in a folder. A day is there whole or not at all."""

    def __init__(self, folder: Path, save: Callable[[ParkingModel, Path], None]) -> None:
        self._save = save
        self._folder = folder
        self._due_s = time.monotonic() + SAVE_EVERY_S

    def latest(self) -> Path | None:
        """The folder of the last saved day, if there is one."""
        days = self._folder.glob("day-*")
        return max(days, key=lambda day: int(day.name.removeprefix("day-")), default=None)

    def save_if_due(self, model: ParkingModel) -> None:
        """Save the model, unless that was done a short while ago."""
        began_s = time.monotonic()
        if began_s < self._due_s:
            return
        earlier = list(self._folder.iterdir())
        draft = self._folder.with_name(f".{self._folder.name}-draft")
        self._save(model, draft)
        draft.rename(self._folder / f"day-{model.day}")
        for day in earlier:
            shutil.rmtree(day)
        now_s = time.monotonic()
        self._due_s = now_s + max(SAVE_EVERY_S, (now_s - began_s) / _MOST_TIME_SAVING)


def work_key(scenario_digest: str, checksums: dict[str, str], city: City | None) -> str:
    """Identifies a run by all that decides its result, so that only the same work is resumed."""
    facts = [version("curbwise"), scenario_digest, *checksums.values()]
    digest = hashlib.sha256(" ".join(facts).encode())
    if city is not None:
        for arrays in (city.streets, city.walks):
            for values in vars(arrays).values():
                digest.update(pickle.dumps(values))
        digest.update((city.facilities.to_csv() + city.places.to_csv()).encode())
        digest.update(f"{city.currency} {city.units_per_euro}".encode())
    return digest.hexdigest()
