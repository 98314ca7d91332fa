"""A simulated day as the curb model sees it, and the series on which the two are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from . import checks
from .records import USES
from .results import CurbRun

HOURS = 24
DAY_S = 3600 * HOURS
STOCKS = ("parked", "searching", "unserved")
SERIES = (("all", "moving"), *((use, stock) for use in USES for stock in STOCKS))
KNOWN = ["use", "kind", "enter_s", "stay_s"]
"""All that a prediction may know of the trips on which it is scored."""
_OUTCOME = ["seeks_curb", "served", "drive_m", "search_s", "end_s", "leave_s"]

_COLUMNS = pd.MultiIndex.from_tuples(SERIES, names=["use", "series"])


@dataclass(frozen=True, eq=False)
class CurbDay:
    """One day of any simulator.

    Attributes:
        curb: A name for the way in which the curb was shared.
        level: The demand, as a multiple of the usual. Days of one curb and level are averaged.
        spaces: By hour and use, the spaces that a plan may share out.
        fixed_spaces: The same for the other curb spaces.
        trips: A row a trip. Its demand: `use` (one of the three, `through`, or `leaving` for the
            drive out), any label for its `kind`, `enter_s` (negative if parked at midnight) and
            the planned `stay_s`. What happened: whether it `seeks_curb` and was `served` there,
            `drive_m` up to the search at the curb or else in all, `search_s`, `end_s`, `leave_s`.
        traffic: Means over short intervals: `time_s`, `accumulation` and `production`.
    """

    curb: str
    level: float
    spaces: pd.DataFrame
    fixed_spaces: pd.DataFrame
    trips: pd.DataFrame
    traffic: pd.DataFrame

    def __post_init__(self) -> None:
        checks.columns("trips", self.trips, *KNOWN, *_OUTCOME)
        checks.columns("traffic", self.traffic, "time_s", "accumulation", "production")

    @cached_property
    def series(self) -> pd.DataFrame:
        """By hour: mean vehicles moving, parked and searching, and how many found no space."""
        moving = self.traffic.groupby(self.traffic["time_s"] // 3600)["accumulation"].mean()
        columns = [moving.reindex(range(HOURS), fill_value=0.0).to_numpy()]
        for use in USES:
            trips = self.trips[(self.trips["use"] == use) & self.trips["seeks_curb"]]
            served, end_s = trips["served"], trips["end_s"]
            columns += [
                _mean_present(end_s[served], trips["leave_s"][served].fillna(DAY_S)),
                _mean_present(end_s - trips["search_s"], end_s),
                np.histogram(end_s[~served], HOURS, (0, DAY_S))[0],
            ]
        return _by_hour(columns)


def by_case(days: Sequence[CurbDay]) -> list[list[CurbDay]]:
    """The days, gathered by curb and level."""
    cases: dict[tuple[str, float], list[CurbDay]] = {}
    for day in days:
        cases.setdefault((day.curb, day.level), []).append(day)
    return list(cases.values())


def mean_series(days: Sequence[CurbDay]) -> pd.DataFrame:
    """`CurbDay.series`, averaged over days."""
    return _by_hour(np.mean([day.series.to_numpy().T for day in days], axis=0))


def model_series(run: CurbRun) -> pd.DataFrame:
    """The same series of a whole day's run."""
    return _by_hour(model_values(run).T)


def model_values(run: CurbRun) -> np.ndarray:
    """`model_series` as an array, straight from the ledgers, since a fit needs a thousand.

    Every search takes the model a step. That step stands for the look that a driver has on the
    way in, and so is not counted as searching.
    """
    road, curb = run._road[:-1], run._curb[:-1]

    def hourly(values: np.ndarray) -> np.ndarray:
        return values.reshape(HOURS, len(road) // HOURS, -1).mean(axis=1)

    waiting = (curb["approaching"] + curb["searching"]).sum(axis=1)
    searching = curb["searching"].copy()
    searching[1:] -= curb["starting"][:-1]
    unserved = np.diff(run._curb["gave_up"][:: len(road) // HOURS], axis=0)
    by_use = np.dstack([hourly(curb["parked"]), hourly(searching).clip(min=0), unserved])
    moving = hourly(road["through"] + road["outbound"] + waiting)
    return np.hstack([moving, by_use.reshape(HOURS, -1)])


def _mean_present(from_s: pd.Series, to_s: pd.Series) -> np.ndarray:
    edges_s = 3600.0 * np.arange(HOURS + 1)[:, None]
    return np.diff(np.clip(edges_s, from_s.to_numpy(), to_s.to_numpy()).sum(axis=1)) / 3600


def _by_hour(columns: Sequence[np.ndarray] | np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(np.transpose(columns), columns=_COLUMNS, dtype=float).rename_axis("hour")
