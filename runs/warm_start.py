"""Starting an experiment from what the drivers of a run folder have learned."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ..agents import ParkingModel
from ..agents.daily.replanning import foresees
from .case import Case
from .config.scenario import Source
from .progress import note
from .results import MODEL_STATE, Run
from .storage.folder import SUMMARY, read_summary


def run_in(source: Source) -> Run | None:
    """The finished run, if the source is its folder. Its `scenario.toml` is only a scenario."""
    folder = Path(source).expanduser() if isinstance(source, str | Path) else None
    if folder is None or not (folder / SUMMARY).is_file() or not (folder / MODEL_STATE).is_dir():
        return None
    summary = read_summary(folder)
    return Run(folder, summary) if summary.get("command") == "run" else None


def unlike(run: Run | None, model: ParkingModel) -> list[str]:
    """A warning if a model that repeats the run has had another day than the run had."""
    if run is None:
        return []
    theirs, own = (days["mean_utility"].iloc[model.day - 1] for days in (run.days, model.days()))
    if np.isclose(theirs, own, rtol=1e-9, equal_nan=True):
        return []
    return [
        f"These are not the trips of {run.folder}. Another version of curbwise made that run, or "
        "one of its inputs has changed."
    ]


def obstacle_in(run: Run) -> str:
    """Why going on from this run might give another answer than learning from nothing."""
    learning, plans = run.scenario.learning, run.scenario.plans
    if not run.summary.get("convergence", {}).get("converged"):
        return "its learning had not settled"
    can_change = foresees(plans) and plans.start_day < learning.days and plans.stop_day is None
    if not can_change or not learning.reprice:
        return "its drivers adapt too slowly without foresight, repricing and new plans"
    if run.scenario.pricing.scheme != "tariffs":
        return "its prices are set by a scheme, which learns as well"
    return ""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A run's case, and its model after the last day."""

    case: Case
    model: ParkingModel

    @classmethod
    def of(cls, source: Source, obstacle: str = "", *, quiet: bool) -> Self | None:
        """None if the source is no run folder, or if the run or the experiment has an obstacle."""
        if (run := run_in(source)) is None:
            return None
        if obstacle := obstacle or obstacle_in(run):
            note(f"Drivers learn anew, and not from {run.folder}, since {obstacle}.", quiet=quiet)
            return None
        note(f"Going on from what the drivers of {run.folder} have learned.", quiet=quiet)
        case = run.case()
        return cls(case, case.restore(run.folder / MODEL_STATE))
