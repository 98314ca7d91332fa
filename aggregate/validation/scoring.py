"""The series that are compared, and their errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..structural.demand import Demand
from .days import BIN_S, BINS, ObservedDay, demand_of, mean_series, quarter_of

SERIES = {
    "moving": "moving cars",
    "curb_occupancy": "curb occupancy",
    "searching": "searchers",
    "running": "running cars",
    "outgoing": "outgoing cars",
    "garage": "cars in garages",
    "speed_kmh": "speed",
    "search_s": "search time",
}
LIMITS = {"moving": 0.10, "curb_occupancy": 0.10, "searching": 0.30}
"""The errors within which the verdict is "agrees"."""
_WEIGHTS = {"speed_kmh": "moving", "search_s": "arrivals"}
"""A ratio counts by the cars behind it, or empty nights would decide its error."""


def comparable(stocks: pd.DataFrame, demand: Demand) -> pd.DataFrame:
    """The scored series, from the mean stocks of each quarter-hour."""
    times_s, cars = demand.arrivals["enter_s"], demand.arrivals["cars"]
    arrivals = np.bincount(quarter_of(times_s), cars * (times_s < BINS * BIN_S), BINS)

    def per(amount: pd.Series, among: pd.Series) -> pd.Series:
        return (amount / among.where(among > 0)).fillna(0.0)

    return stocks[["running", "searching", "outgoing", "garage"]].assign(
        time_s=np.arange(BINS) * BIN_S,
        arrivals=arrivals,
        moving=stocks["accumulation"],
        curb_occupancy=per(stocks["on_street"], stocks["curb_spaces"]),
        speed_kmh=per(stocks["production"], stocks["accumulation"]),
        search_s=per(BIN_S * stocks["searching"], pd.Series(arrivals, stocks.index)),
    )


@dataclass(frozen=True, eq=False)
class ScoredLevel:
    """The days of one demand level in one sample."""

    sample: str
    level: float
    days: list[ObservedDay]

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.days)

    @cached_property
    def observed(self) -> pd.DataFrame:
        return comparable(mean_series(self.days), self.demand)


def relative_rmse(seen: ArrayLike, predicted: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The root mean squared error over the mean of what was seen, or NaN if that is zero."""
    seen, predicted = np.asarray(seen, float), np.asarray(predicted, float)
    weights = np.ones(len(seen)) if weights is None else np.asarray(weights, float)
    if not weights @ seen > 0:
        return np.nan
    return float(np.sqrt(weights @ (predicted - seen) ** 2 * weights.sum()) / (weights @ seen))


def nrmse(observed: pd.DataFrame, predicted: pd.DataFrame) -> pd.Series:
    """`relative_rmse` of each series."""
    weights = {name: observed[column] for name, column in _WEIGHTS.items()}
    return pd.Series(
        {name: relative_rmse(observed[name], predicted[name], weights.get(name)) for name in SERIES}
    )


def sampling_error(days: Sequence[ObservedDay]) -> pd.DataFrame:
    """The standard error of the days' mean series, or NaN for a single day."""
    each = [comparable(day.series(), demand_of([day])) for day in days]
    return pd.concat(each)[list(SERIES)].groupby(level=0).sem()
