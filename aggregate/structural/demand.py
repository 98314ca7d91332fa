"""All that a prediction may know of the days on which it is scored."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

HOURS = 27
"""The horizon. Some trips of a day begin after its midnight."""
_FLOW_BIN_S = 300


@dataclass(frozen=True, eq=False)
class Through:
    """The cars that cross the region without parking."""

    per_h: pd.Series
    cars: float


@dataclass(frozen=True, eq=False)
class Demand:
    """The trips of some days. The number of `cars` of each row makes them one average day."""

    arrivals: pd.DataFrame
    """With `enter_s`, the planned `stay_s`, `kind`, `zone`, and whatever the supply needs."""
    overnight: pd.DataFrame
    """The cars that are parked at midnight, with the planned `leave_s`."""
    through: Through
    drive_s: float = 0.0
    """From setting out to parking, as a model expects it. Rules and fees are those of that time."""
    taste_seed: int = 0
    """Samples that have the same trips differ in their random tastes."""

    @property
    def trips(self) -> float:
        """The cars that enter the streets."""
        return float(self.arrivals["cars"].sum() + self.through.cars)

    def samples(self, cars_per_trip: float, count: int) -> list[Self]:
        """Average days whose trips stand for this many cars each.

        As far as the trips allow, no two share one. With too few trips for one, each has all.
        """
        finest = self.arrivals["cars"].max() if len(self.arrivals) else 1.0
        apart = int(np.clip(cars_per_trip / finest + 1e-9, 1, count))
        # Evenly spaced rows of this order have nearly the same mix as the whole.
        half_hour = self.arrivals["enter_s"] // 1800
        arrivals = self.arrivals.assign(half_hour=half_hour).sort_values(
            ["kind", "half_hour", "zone", "stay_s"], kind="stable"
        )
        overnight = self.overnight.sort_values(
            [name for name in ("kind", "leave_s") if name in self.overnight], kind="stable"
        )
        samples = [
            replace(
                self,
                arrivals=_sample(arrivals, cars_per_trip, phase).sort_values(
                    "enter_s", kind="stable"
                ),
                overnight=_sample(overnight, cars_per_trip, phase),
            )
            for phase in (np.arange(apart) + 0.5) / apart
        ]
        return [replace(samples[n % apart], taste_seed=n // apart) for n in range(count)]


def flow_per_h(times_s: ArrayLike, cars_each: float) -> pd.Series:
    """Times of entry as a flow, by the hour at which each five minutes begin."""
    edges_s = np.arange(0, 3600 * HOURS + 1, _FLOW_BIN_S)
    counts, _ = np.histogram(times_s, edges_s)
    return pd.Series(counts * cars_each * 3600 / _FLOW_BIN_S, edges_s[:-1] / 3600)


def _sample(trips: pd.DataFrame, cars_per_trip: float, phase: float) -> pd.DataFrame:
    cars = trips["cars"].sum()
    count = max(round(cars / cars_per_trip), 1)
    if count >= len(trips):
        return trips
    rows = ((np.arange(count) + phase) * len(trips) / count).astype(int)
    return trips.iloc[rows].assign(cars=cars / count).reset_index(drop=True)
