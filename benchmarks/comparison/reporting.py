"""What both benchmark commands print and save."""

import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd


class Target(NamedTuple):
    """A measured value, and the range in which the project wants it."""

    measure: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        above = self.least is None or self.value >= self.least
        return bool(above and (self.most is None or self.value <= self.most))


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.split(": ")[-1] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def machine(*packages: str) -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "load": round(os.getloadavg()[2], 1),
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("curbwise", "numba", *packages)},
    }


def show(name: str, rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows).to_string(float_format="{:,.2f}".format, na_rep="")
    print(f"\n{name}\n{table}", flush=True)


def save(out: Path | None, figures: dict[str, Any], targets: list[Target]) -> None:
    if out:
        judged = [target._asdict() | {"met": target.met} for target in targets]
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(json.dumps(figures | {"targets": judged}, indent=1), encoding="utf-8")


def show_targets(targets: list[Target]) -> None:
    print()
    for target in targets:
        limits = (("at least", target.least), ("at most", target.most))
        wanted = ", ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)
        verdict = "met" if target.met else "MISSED"
        print(f"{verdict:<7}{target.measure}: {target.value:.2f} ({wanted})")
