"""What can be said of a day with no model, from the training days alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from ..checks import Floats
from .days import ObservedDay, by_level, mean_series

BASELINES = {
    "scaled": "scaling the training days by the number of trips",
    "interpolated": "interpolating between the two nearest training levels",
    "trend": "a straight line through all training levels",
}


def baselines(
    training: Sequence[ObservedDay], level: float, trips: float
) -> dict[str, pd.DataFrame]:
    """The mean stocks by each method, for a day of this demand level with this many trips."""
    usual, levels = mean_series(training), by_level(training)
    usual_trips = np.mean([len(day.arrivals) + len(day.through) for day in training])
    guesses = {"scaled": usual.to_numpy() * trips / usual_trips}
    if len(levels) > 1:
        known, means = list(levels), np.array([mean_series(days) for days in levels.values()])
        guesses["interpolated"] = make_interp_spline(known, means, k=1)(level)
        guesses["trend"] = straight_line(known, means, level)
    return {name: _possible(guess, usual) for name, guess in guesses.items()}


def straight_line(known: Sequence[float], values: ArrayLike, wanted: float) -> Floats:
    """Each element of `values` by least squares on `known`, or their mean if those are all one."""
    x, y = np.asarray(known, float), np.asarray(values, float)
    spread = ((x - x.mean()) ** 2).sum()
    slope = np.tensordot(x - x.mean(), y, 1) / spread if spread else 0.0
    return y.mean(axis=0) + slope * (wanted - x.mean())


def _possible(guess: np.ndarray, usual: pd.DataFrame) -> pd.DataFrame:
    stocks = pd.DataFrame(guess.clip(0), usual.index, usual.columns)
    spaces = usual["curb_spaces"]
    return stocks.assign(curb_spaces=spaces, on_street=stocks["on_street"].clip(upper=spaces))
