"""All that a prediction may know of the days on which it is scored."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..checks import Floats


@dataclass(frozen=True, eq=False)
class Demand:
    """The trips of some days. The number of `cars` of each row makes them one average day."""

    arrivals: pd.DataFrame
    """In order of `enter_s`, with the planned `stay_s` and what else tells trips apart."""
    overnight: pd.DataFrame
    """The cars that are parked at midnight, with the planned `leave_s`."""
    through_per_h: pd.Series
    """By hour."""

    @property
    def trips(self) -> float:
        """The cars that enter the streets."""
        hours = np.diff(self.through_per_h.index, append=self.through_per_h.index[-1])
        return float(self.arrivals["cars"].sum() + self.through_per_h @ hours)

    def sampled(self, cars_per_trip: float) -> Self:
        """Evenly spaced trips that stand for this many cars each, or all if there are too few."""
        arrivals, overnight = (_sample(x, cars_per_trip) for x in (self.arrivals, self.overnight))
        return replace(self, arrivals=arrivals, overnight=overnight)


def flow_per_h(times_s: Floats, days: int, hours: int, every_s: int = 300) -> pd.Series:
    """The times of some days, as a flow on an average day."""
    edges_s = np.arange(0, 3600 * hours + every_s + 1, every_s)
    counts, _ = np.histogram(times_s, edges_s)
    return pd.Series(counts * 3600 / every_s / days, edges_s[:-1] / 3600)


def _sample(trips: pd.DataFrame, cars_per_trip: float) -> pd.DataFrame:
    cars = trips["cars"].sum()
    count = max(round(cars / cars_per_trip), 1)
    if count >= len(trips):
        return trips
    rows = ((np.arange(count) + 0.5) * len(trips) / count).astype(int)
    return trips.iloc[rows].assign(cars=cars / count).reset_index(drop=True)
