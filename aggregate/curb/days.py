"""A simulated day as the curb model sees it, and the series on which the two are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from . import checks
from .records import OTHER, USES

HOURS = 24
DAY_S = 3600 * HOURS
STOCKS = ("parked", "searching", "unserved")
SERIES = (("all", "moving"), *((use, stock) for use in USES for stock in STOCKS))
KNOWN = ["use", "kind", "door", "permit", "own_space", "enter_s", "stay_s"]
"""All that a prediction may know of the trips on which it is scored."""
_OUTCOME = ["seeks_curb", "served", "drive_m", "search_s", "end_s", "leave_s"]

_COLUMNS = pd.MultiIndex.from_tuples(SERIES, names=["use", "series"])


@dataclass(frozen=True, eq=False)
class CurbDay:
    """One day of any simulator.

    Attributes:
        curb: A name for the way in which the curb was shared.
        level: The demand, as a multiple of the usual. Days of one curb and level are averaged.
        uses: Curb spaces by hours: the index in `USES` of what each is open for, or `OTHER`.
        trips: A row a trip. Its demand: `use` (one of the three, `through`, or `leaving` for the
            drive out), any label for its `kind`, the number of its `door`, whether it has a
            `permit` or its `own_space`, `enter_s` (negative if parked at midnight) and the planned
            `stay_s`. What happened: whether it `seeks_curb` and was `served` there, `drive_m` up
            to the search at the curb or else in all, `search_s`, `end_s`, `leave_s`.
        traffic: Means over short intervals: `time_s`, `accumulation` and `production`.
    """

    curb: str
    level: float
    uses: np.ndarray
    trips: pd.DataFrame
    traffic: pd.DataFrame

    def __post_init__(self) -> None:
        checks.columns("trips", self.trips, *KNOWN, *_OUTCOME)
        checks.columns("traffic", self.traffic, "time_s", "accumulation", "production")

    @property
    def shareable(self) -> np.ndarray:
        """Which spaces a plan may share out: those that are open in every hour."""
        return (self.uses != OTHER).all(axis=1)

    @property
    def spaces(self) -> pd.DataFrame:
        """By hour and use, how many there are of those."""
        return count_uses(self.uses[self.shareable])

    @property
    def fixed_spaces(self) -> pd.DataFrame:
        """The same for the other curb spaces."""
        return count_uses(self.uses[~self.shareable])

    def with_plan(self, plan: np.ndarray) -> np.ndarray:
        """`uses`, with these for the spaces that can be shared out."""
        uses = self.uses.copy()
        uses[self.shareable] = plan
        return uses

    @cached_property
    def demand(self) -> np.ndarray:
        """Hours by series: the planned stays under way for `parked`, and else the arrivals."""
        trips = self.trips[self.trips["use"] != "leaving"]
        columns = [np.histogram(trips["enter_s"], HOURS, (0, DAY_S))[0]]
        for use in USES:
            enter_s, stay_s = (trips[name][trips["use"] == use] for name in ("enter_s", "stay_s"))
            arrivals = np.histogram(enter_s, HOURS, (0, DAY_S))[0]
            columns += [_mean_present(enter_s, enter_s + stay_s), arrivals, arrivals]
        return np.column_stack(columns)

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
        return by_hour(columns)


def count_uses(uses: np.ndarray) -> pd.DataFrame:
    """By hour and use, the number of spaces in a table of spaces by hours."""
    return pd.DataFrame({use: (uses == code).sum(axis=0) for code, use in enumerate(USES)})


def by_case(days: Sequence[CurbDay]) -> list[list[CurbDay]]:
    """The days, gathered by curb and level."""
    cases: dict[tuple[str, float], list[CurbDay]] = {}
    for day in days:
        cases.setdefault((day.curb, day.level), []).append(day)
    return list(cases.values())


def mean_series(days: Sequence[CurbDay]) -> pd.DataFrame:
    """`CurbDay.series`, averaged over days."""
    return by_hour(np.mean([day.series.to_numpy().T for day in days], axis=0))


def _mean_present(from_s: pd.Series, to_s: pd.Series) -> np.ndarray:
    edges_s = 3600.0 * np.arange(HOURS + 1)[:, None]
    return np.diff(np.clip(edges_s, from_s.to_numpy(), to_s.to_numpy()).sum(axis=1)) / 3600


def by_hour(columns: Sequence[np.ndarray] | np.ndarray) -> pd.DataFrame:
    """A table of the `SERIES`, from the hourly values of each."""
    return pd.DataFrame(np.transpose(columns), columns=_COLUMNS, dtype=float).rename_axis("hour")
