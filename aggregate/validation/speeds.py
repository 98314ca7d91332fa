"""What one speed for all cars misses: searchers are slow, and they hold up the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks import Floats
from .days import ObservedDay, by_level, mean_series, speeds_kmh

_KNOTS = np.linspace(0, 1, 4)


@dataclass(frozen=True)
class Speeds:
    """How the two speeds follow from an MFD of all cars. The defaults give them its one speed."""

    search_kmh: float = np.inf
    hindrance: float = 0.0
    cars: Sequence[float] = (0.0,)
    factor: Sequence[float] = (1.0,)
    """At each of `cars`: the speed of traffic without searchers, over the MFD's mean speed."""

    def driving_kmh(self, series: pd.DataFrame) -> Floats:
        """The observed speed of the cars that are not searching."""
        mean, searching = speeds_kmh(series), _searching_share(series).clip(max=0.9)
        return (mean - searching * np.minimum(mean, self.search_kmh)) / (1 - searching)

    def searching_kmh(self, series: pd.DataFrame) -> Floats:
        """Likewise of those that are."""
        return np.minimum(speeds_kmh(series), self.search_kmh)

    def unhindered(self, mfd: pd.DataFrame) -> pd.DataFrame:
        """The MFD that traffic would have with nobody searching."""
        factor = np.interp(mfd["accumulation"], self.cars, self.factor)
        return mfd[["accumulation"]].assign(production=mfd["production"] * factor)


def fit_speeds(days: Sequence[ObservedDay], mfd: pd.DataFrame, *, one_speed: bool) -> Speeds:
    """Regress the others' speed on accumulation and on the share of searchers."""
    cruise_m, search_s = pd.concat(day.arrivals[["cruise_m", "search_s"]] for day in days).sum()
    one_speed = one_speed or not (cruise_m > 0 and search_s > 0)
    search_kmh = np.inf if one_speed else 3.6 * cruise_m / search_s
    # Means over seeds, because a chance queue raises accumulation and lowers speed at once.
    series = pd.concat(mean_series(same) for same in by_level(days).values())
    series = series[series["production"] > 0]
    cars = series["accumulation"].to_numpy()
    table = mfd[mfd["accumulation"] > 0]
    mfd_kmh = np.interp(cars, table["accumulation"], table["production"] / table["accumulation"])
    ratio = np.log(Speeds(search_kmh).driving_kmh(series) / mfd_kmh.clip(1e-3))
    knots = _KNOTS * cars.max()
    hats = [np.interp(cars, knots, unit) for unit in np.eye(len(knots))]
    terms, weights = np.column_stack([*hats, -_searching_share(series)]), np.sqrt(cars)[:, None]
    fitted = np.linalg.lstsq(weights * terms, weights[:, 0] * ratio)[0]
    if one_speed or fitted[-1] < 0:
        fitted = np.append(np.linalg.lstsq(weights * terms[:, :-1], weights[:, 0] * ratio)[0], 0)
    return Speeds(search_kmh, float(fitted[-1]), knots.tolist(), np.exp(fitted[:-1]).tolist())


def _searching_share(series: pd.DataFrame) -> Floats:
    return (series["searching"] / series["accumulation"].clip(lower=1e-9)).to_numpy()
