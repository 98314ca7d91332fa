"""Fit how traffic moves: the length of each leg of a trip, and the speeds of the families."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Floats
from ..structural.values import OF_STREETS, Streets
from .days import ObservedDay, by_level, by_quarter, mean_series, quarter_of, speeds_kmh

SPEED_KNOTS = 4
"""The MFD's speed has a factor at this many accumulations, from none to the most that was seen."""
STREET_VALUES = SPEED_KNOTS + len(OF_STREETS)
_LEAST_KM = 0.01
_PRIOR_TRIPS = 10


def fit_streets(
    days: Sequence[ObservedDay], mfd: pd.DataFrame, *, one_speed: bool = False
) -> Streets:
    """With `one_speed`, searchers go with the traffic and do not hinder it, as published."""
    # Means over seeds, because a chance queue raises accumulation and lowers speed at once.
    series = pd.concat(mean_series(same) for same in by_level(days).values())
    series = series[series["production"] > 0]
    share = 1.0 if one_speed else _search_speed_share(days, series)
    cars, table = series["accumulation"].to_numpy(), mfd[mfd["accumulation"] > 0]
    mfd_kmh = np.interp(cars, table["accumulation"], table["production"] / table["accumulation"])
    ratio = np.log(driving_kmh(series, share) / mfd_kmh.clip(1e-3))
    knots = np.linspace(0, cars.max(), SPEED_KNOTS)
    hats = [np.interp(cars, knots, unit) for unit in np.eye(len(knots))]
    terms, weights = np.column_stack([*hats, -_searching_share(series)]), np.sqrt(cars)[:, None]
    fitted = np.linalg.lstsq(weights * terms, weights[:, 0] * ratio)[0]
    if one_speed or fitted[-1] < 0:
        fitted = np.append(np.linalg.lstsq(weights * terms[:, :-1], weights[:, 0] * ratio)[0], 0)
    return Streets(
        mfd=with_speeds(mfd, cars.max(), fitted[:-1]),
        search_speed_share=share,
        hindrance=float(fitted[-1]),
        **lengths_km(days, share, by_hour=False),
    )


def with_speeds(mfd: pd.DataFrame, most_cars: float, log_factors: Floats) -> pd.DataFrame:
    """The MFD with a factor on its speed at each knot. The last one holds beyond `most_cars`."""
    knots = np.linspace(0, most_cars, SPEED_KNOTS)
    factor = np.interp(mfd["accumulation"], knots, np.exp(log_factors))
    return mfd[["accumulation"]].assign(production=mfd["production"] * factor)


def _search_speed_share(days: Sequence[ObservedDay], series: pd.DataFrame) -> float:
    cruise_m, search_s = pd.concat(day.arrivals[["cruise_m", "search_s"]] for day in days).sum()
    if not (cruise_m > 0 and search_s > 0 and series["searching"].any()):
        return 1.0
    around_kmh = np.average(speeds_kmh(series), weights=series["searching"])
    searching = np.average(_searching_share(series), weights=series["searching"]).clip(max=0.9)
    search_kmh = min(3.6 * cruise_m / search_s, around_kmh)
    return float(search_kmh * (1 - searching) / (around_kmh - searching * search_kmh))


def _searching_share(series: pd.DataFrame) -> Floats:
    return (series["searching"] / series["accumulation"].clip(lower=1e-9)).to_numpy()


def driving_kmh(series: pd.DataFrame, search_speed_share: float) -> Floats:
    """The observed speed of the cars that are not searching."""
    return speeds_kmh(series) / (1 - (1 - search_speed_share) * _searching_share(series))


def measured_speeds(days: Sequence[ObservedDay], search_speed_share: float) -> pd.Series:
    """The same by quarter-hour, in place of an MFD. A model that has it makes no prediction."""
    return by_quarter(driving_kmh(mean_series(days), search_speed_share))


def lengths_km(
    days: Sequence[ObservedDay], search_speed_share: float, *, by_hour: bool
) -> dict[str, Any]:
    """A family's distance is its time at the model's speed, which leaves out the ways round."""
    kmh = [driving_kmh(day.series(), search_speed_share) for day in days]
    trips = pd.concat([day.arrivals for day in days])
    through = pd.concat(
        day.through.assign(kmh=speeds[quarter_of(day.through["enter_s"])])
        for day, speeds in zip(days, kmh, strict=True)
    )
    quitting = trips["arrive_s"][trips["ending"] == "quit"]
    leaving_s = np.concatenate([quitting, *(day.departures_s for day in days)])

    def hourly(times_s: Floats, amounts: Floats | None = None) -> Floats:
        return np.histogram(times_s, 3600 * np.arange(25), weights=amounts)[0]

    def driven_km(family: str) -> Floats:
        production = sum(x.series()[family].to_numpy() * v for x, v in zip(days, kmh, strict=True))
        return np.reshape(production, (24, -1)).mean(1)

    def mean(km: Floats, count: Floats) -> float | pd.Series:
        overall = max(km.sum() / max(count.sum(), 1), _LEAST_KM)
        if not by_hour:
            return float(overall)
        return pd.Series(((km + _PRIOR_TRIPS * overall) / (count + _PRIOR_TRIPS)).clip(_LEAST_KM))

    outgoing = driven_km("outgoing")
    passing = np.minimum(
        hourly(through["enter_s"], through["drive_s"] * through["kmh"] / 3600), outgoing
    )
    return {
        "running_km": mean(driven_km("running"), hourly(trips["enter_s"])),
        "through_km": mean(passing, hourly(through["enter_s"])),
        "outgoing_km": mean(outgoing - passing, hourly(leaving_s)),
    }
