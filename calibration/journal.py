"""A fit's steps, saved so that it can go on after being killed, and timed against its budget."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Arrays = dict[str, Any]

_SETTING_UP_DAYS = 5
"""Making a model, and the sums that follow its run, take about as long as this many days."""
_FEWEST_DAYS = 4


def work(runs: int, days: int) -> int:
    """The cost of some runs, in simulated days."""
    return runs * (days + _SETTING_UP_DAYS)


class Journal:
    """Does each step once, and shortens those to come if they would overrun the budget.

    Args:
        folder: Where steps are saved, or None to keep nothing.
        budget_s: The wall time for all steps, counting those before an interruption.
        planned: The `work` of all steps.
        advance: Called after each step.
    """

    def __init__(
        self, folder: Path | None, budget_s: float, planned: int, advance: Callable[[], None]
    ) -> None:
        self._folder, self._budget_s, self._advance = folder, budget_s, advance
        self._to_do, self._number = planned, 0
        self._s_per_work = 0.0
        self.spent_s = 0.0
        self.shortened = 0
        self.skipped = 0

    def step(
        self, runs: int, days: int, do: Callable[[int], Arrays], *, reserve_runs: int | None = None
    ) -> Arrays:
        """The result of `do(days)`, with `days` as granted, or nothing if the step was skipped.

        A step with `reserve_runs` is skipped if it would leave no time for that many short runs.
        """
        self._number += 1
        file = self._folder and self._folder / f"step-{self._number:03d}.npz"
        if file and file.is_file():
            with np.load(file, allow_pickle=False) as saved:
                result = dict(saved)
        else:
            began_s, granted = time.monotonic(), self._grant(runs, days, reserve_runs)
            result = do(granted) if granted else {}
            result |= {"days": np.array(granted), "took_s": np.array(time.monotonic() - began_s)}
            if file:
                with file.with_suffix(".part").open("wb") as draft:
                    np.savez(draft, **result)
                file.with_suffix(".part").replace(file)
        granted, took_s = int(result["days"]), float(result["took_s"])
        self._to_do -= work(runs, days)
        self.spent_s += took_s
        self.shortened += 0 < granted < days
        self.skipped += not granted
        # The first step also starts the workers, and so says little about the pace.
        if granted and self._number > 1:
            self._s_per_work = took_s / work(runs, granted)
        self._advance()
        return result if granted else {}

    def _grant(self, runs: int, days: int, reserve_runs: int | None) -> int:
        if not self._s_per_work:
            return days
        affordable = (self._budget_s - self.spent_s) / self._s_per_work
        share = min(affordable / max(self._to_do, 1), 1.0)
        granted = round(share * (days + _SETTING_UP_DAYS)) - _SETTING_UP_DAYS
        granted = min(days, max(granted, _FEWEST_DAYS))
        if reserve_runs is None:
            return granted
        return (
            granted if work(runs, granted) + work(reserve_runs, _FEWEST_DAYS) <= affordable else 0
        )
