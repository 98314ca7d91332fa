"""A simulated day as tables, and the part of it that a prediction may know."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import Floats
from ..errors import DataError
from ..structural.demand import Demand, Through, flow_per_h

BIN_S = 900
BINS = 96
"""Fits and scores cover the quarter-hours from midnight to midnight."""
WHOLE = "all"

_STOCKS = ["accumulation", "production", "running", "searching", "outgoing", "on_street", "garage"]
_KNOWN = ["zone", "kind", "enter_s", "stay_s"]
_OUTCOME = ["arrive_s", "search_s", "cruise_m", "ending", "end_zone", "parked_s"]
_FURTHER_OUTCOME = ["inside_s", "paid"]
_COLUMNS = {
    "traffic": ["time_s", "region", "curb_spaces", *_STOCKS],
    "arrivals": _KNOWN + _OUTCOME,
    "through": ["enter_s", "drive_s"],
    "overnight": ["leave_s", "zone", "on_street"],
}


@dataclass(frozen=True, eq=False)
class ObservedDay:
    """One simulated day as tables, from any simulator.

    Times of day are in seconds since midnight, and durations are in seconds. Zones of parking are
    numbered from 0.

    Raises:
        DataError: If one of the four tables lacks a column that it needs.
    """

    level: float
    """The demand, as a multiple of the usual demand. Days of the same level are averaged."""
    traffic: pd.DataFrame
    """The mean state of traffic, with a row for each region and interval.

    The intervals must divide a quarter-hour. The columns are:

    - `time_s`, the start of the interval, and `region`, which is `all` or a zone's number;
    - `accumulation` (moving cars) and `production` (vehicle-km an hour);
    - the moving cars that are `running` (on the way to park), `searching` and `outgoing`;
    - the cars parked `on_street` and in a `garage`, and the number of `curb_spaces`;
    - optionally `forced_moves`, the number of times that the simulator forced a blocked car on.
    """
    arrivals: pd.DataFrame
    """The trips that end at a place in the region, with a row for each.

    The demand is given by the place's `zone`, a whole number for the `kind` of trip, the time
    `enter_s` at which the car sets out and the planned `stay_s`. The other columns say what
    happened:

    - `arrive_s` is when the car reached a space or began to search;
    - `search_s` and `cruise_m` are the seconds and metres of search on the street;
    - `ending` is `curb`, `garage` or `quit`, and `end_zone` is the zone where the trip ended;
    - `parked_s` is how long the car stood;
    - optionally, `inside_s` is the search in a garage and its queue, and `paid` is the day's fee.
    """
    through: pd.DataFrame
    """The cars that pass through, with a row for each.

    The columns are the time of entry `enter_s` and the duration of the drive `drive_s`.
    """
    overnight: pd.DataFrame
    """The cars that are parked at the start, with a row for each.

    The columns are the planned time of leaving `leave_s` (infinite if the car stays), its `zone`,
    whether it is `on_street`, and optionally what it `paid` on this day.
    """
    departures_s: Floats
    """The times at which cars left a space, in seconds since midnight."""
    facility_cars: Floats | None = None
    """The cars in each facility at half past each hour, as an array of 24 hours by facilities.

    `curbwise.runs.validate` fits on it. `compare_days` does not need it.
    """

    def __post_init__(self) -> None:
        for name, columns in _COLUMNS.items():
            if missing := [column for column in columns if column not in getattr(self, name)]:
                raise DataError(f"The table of {name} lacks the columns {', '.join(missing)}.")

    @cached_property
    def _quarters(self) -> pd.DataFrame:
        traffic = self.traffic
        keys = [traffic["region"].astype(str), (traffic["time_s"] // BIN_S).astype(int)]
        return traffic.groupby(keys)[["curb_spaces", *_STOCKS]].mean()

    def series(self, region: int | str = WHOLE) -> pd.DataFrame:
        """Give a region's mean state in each quarter-hour of the day.

        A quarter-hour without records repeats the one before it. Before the first record, all
        values are zero.

        Args:
            region: `all` for the whole region, or the number of a zone.

        Returns:
            A table with a row for each quarter-hour, numbered from 0 to 95. The columns are
            `curb_spaces`, `accumulation`, `production`, `running`, `searching`, `outgoing`,
            `on_street` and `garage`, in the units of `traffic`.

        Raises:
            KeyError: If `traffic` has no rows for this region.
        """
        return self._quarters.loc[str(region)].reindex(range(BINS)).ffill().fillna(0.0)


def demand_of(days: Sequence[ObservedDay]) -> Demand:
    """The demand of an average day among these, with nothing of what became of it."""

    def known(name: str, outcome: list[str]) -> pd.DataFrame:
        rows = pd.concat([getattr(day, name) for day in days]).drop(
            columns=outcome, errors="ignore"
        )
        return rows.reset_index(drop=True).assign(cars=1 / len(days))

    through_s = np.concatenate([day.through["enter_s"] for day in days])
    return Demand(
        arrivals=known("arrivals", [*_OUTCOME, *_FURTHER_OUTCOME]),
        overnight=known("overnight", ["zone", "on_street", "paid"]),
        through=Through(flow_per_h(through_s, 1 / len(days)), len(through_s) / len(days)),
    )


def quarter_of(times_s: ArrayLike) -> Floats:
    """The quarter-hour of each time. Those after midnight count in the last."""
    return (np.asarray(times_s, float) // BIN_S).clip(0, BINS - 1).astype(int)


def by_quarter(values: Floats) -> pd.Series:
    """A value for each quarter-hour, as a profile for the family model."""
    return pd.Series(values, np.arange(BINS) * BIN_S / 3600)


def by_level(days: Sequence[ObservedDay]) -> dict[float, list[ObservedDay]]:
    """The days of each demand level, from the lowest up."""
    levels = sorted({day.level for day in days})
    return {level: [day for day in days if day.level == level] for level in levels}


def mean_series(days: Sequence[ObservedDay], region: int | str = WHOLE) -> pd.DataFrame:
    """`ObservedDay.series`, averaged over days."""
    return pd.concat([day.series(region) for day in days]).groupby(level=0).mean()


def speeds_kmh(series: pd.DataFrame) -> Floats:
    """The speed in each quarter-hour, or the day's where nothing moves."""
    cars, production = series["accumulation"].to_numpy(), series["production"].to_numpy()
    usual = production.sum() / max(cars.sum(), 1e-9)
    return np.divide(production, cars, np.full(len(cars), usual), where=production > 0)
