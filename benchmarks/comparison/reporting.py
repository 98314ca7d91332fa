"""What the benchmark commands print and save."""

import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .repeating import IDLE_CORES, Repeats, Spread, busiest_load, spread_of


class Target(NamedTuple):
    """A measured value, and the range in which the project wants its median, if there is one."""

    measure: str
    value: Spread
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        above = self.least is None or self.value.median >= self.least
        return bool(above and (self.most is None or self.value.median <= self.most))

    def __str__(self) -> str:
        limits = (("at least", self.least), ("at most", self.most))
        wanted = ", ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)
        verdict = "" if not wanted else "met" if self.met else "MISSED"
        return f"{verdict:<7}{self.measure}: {_written(self.value)} {wanted}".rstrip()


def _written(spread: Spread) -> str:
    median, low, high = (f"{value:,.{0 if abs(value) >= 100 else 2}f}" for value in spread)
    return median if low == high else f"{median} ({low} to {high})"


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.split(": ")[-1] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def machine(*packages: str) -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("curbwise", "numba", *packages)},
    }


class Report:
    """Prints each case as it ends, and keeps all that was measured in a file."""

    def __init__(self, out: Path | None, *packages: str) -> None:
        self._out, self._machine = out, machine(*packages)
        self._cases: dict[str, Repeats] = {}
        self._targets: list[Target] = []

    def add(self, case: str, repeats: Repeats, targets: list[Target]) -> None:
        self._cases[case] = repeats
        self._targets += [one._replace(measure=f"{case}: {one.measure}") for one in targets]
        table = {
            name: {figure: _written(spread_of(repeats, name, figure)) for figure in rounds[0]}
            for name, rounds in repeats.items()
        }
        print(
            f"\n{case}\n{pd.DataFrame(table).to_string(na_rep='')}", *targets, sep="\n", flush=True
        )
        self._save()

    @property
    def _load(self) -> float:
        return max(map(busiest_load, self._cases.values()))

    def _save(self) -> None:
        if self._out:
            targets = [
                one._asdict() | {"value": one.value._asdict(), "met": one.met}
                for one in self._targets
            ]
            facts = {"machine": self._machine, "idle": self._load <= IDLE_CORES}
            facts |= {"cases": self._cases, "targets": targets}
            self._out.parent.mkdir(parents=True, exist_ok=True)
            self._out.write_text(json.dumps(facts, indent=1), encoding="utf-8")

    def conclude(self) -> None:
        print("\nMedians, with the range over the repeats:", *self._targets, sep="\n")
        verdict = "was idle" if self._load <= IDLE_CORES else "was NOT IDLE, so quote none of this"
        print(f"The machine {verdict}: other programs used up to {self._load:.2f} cores.")
