"""When vehicles enter and how long they stay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammainc

from ..errors import DataError
from . import checks
from .records import USES

STREAMS = ("through", *USES)
_MAX_BANDS = 48


@runtime_checkable
class Distribution(Protocol):
    """A distribution of minutes, such as `Gamma` or a frozen one from `scipy.stats`."""

    def cdf(self, minutes: Any, /) -> Any:
        """The share at or below each value."""


@dataclass(frozen=True)
class Gamma:
    """A gamma distribution of minutes, for stays or for times of arrival.

    Raises:
        DataError: If the mean or the shape is not a finite number above zero.
    """

    mean_min: float
    """The mean, in minutes."""
    shape: float = 2.0
    """The shape, without unit. 1 gives an exponential distribution, and more gives less spread."""

    def __post_init__(self) -> None:
        checks.number("mean_min", self.mean_min, positive=True)
        checks.number("shape", self.shape, positive=True)

    def cdf(self, minutes: ArrayLike) -> np.ndarray:
        """Compute the cumulative distribution function.

        Args:
            minutes: One time or an array of times, in minutes.

        Returns:
            The share of the distribution at or below each time, from 0 to 1.
        """
        return gammainc(self.shape, np.maximum(minutes, 0) * self.shape / self.mean_min)


def spread_demand(
    vehicles: float,
    through_share: float,
    shares: Sequence[float],
    *,
    horizon_min: float,
    step_min: float = 1.0,
    arrivals: Distribution | None = None,
) -> pd.DataFrame:
    """Spread a total number of vehicles over time, as the `entries` of a `CurbModel`.

    Args:
        vehicles: The number of vehicles that enter within the horizon.
        through_share: The share of them that do not want the curb, from 0 to 1.
        shares: How the others divide among parking, pick-up and loading. The three shares add up to
            1.
        horizon_min: The time covered, in minutes.
        step_min: The time that one row covers, in minutes.
        arrivals: The distribution of the time of entry, in minutes from the start, such as a
            `Gamma` or a frozen SciPy distribution. It is cut off at the horizon and scaled so that
            all vehicles enter. With None, they enter at an even rate.

    Returns:
        A table of the vehicles that enter, with a row for each step and the columns `through`,
        `parking`, `pickup` and `loading`. The counts may be fractional.

    Raises:
        DataError: If a number is negative or not finite; if `through_share` is above 1; if `shares`
            are not three numbers that add up to 1; if `step_min` is zero, or the horizon is not a
            whole number of steps from 1 to 20,000; or if `arrivals` is not a distribution, or puts
            no vehicle within the horizon.
    """
    vehicles = checks.number("vehicles", vehicles)
    if checks.number("through_share", through_share) > 1:
        raise DataError(f"through_share must be from 0 to 1, not {through_share}.")
    split = checks.amounts("shares", shares)
    if split.shape != (len(USES),) or abs(split.sum() - 1) > checks.TOLERANCE:
        raise DataError(f"shares must be three numbers that add up to 1, not {shares}.")
    step_min = checks.number("step_min", step_min, positive=True)
    steps = checks.whole_steps("horizon_min", horizon_min, step_min)
    ends_min = step_min * np.arange(1, steps + 1)
    weights = np.ones(steps) if arrivals is None else _shares("arrivals", arrivals, ends_min)
    if weights.sum() == 0:
        raise DataError(f"arrivals puts no vehicle within the horizon of {horizon_min} min.")
    by_stream = np.array([through_share, *((1 - through_share) * split)])
    return pd.DataFrame(np.outer(vehicles * weights / weights.sum(), by_stream), columns=STREAMS)


def entry_counts(entries: Any) -> np.ndarray:
    """A table of entries as an array with a column for each of `STREAMS`."""
    names = [str(name) for name in entries.columns] if isinstance(entries, pd.DataFrame) else []
    if sorted(names) != sorted(STREAMS):
        found = f" It has {', '.join(names)}." if names else ""
        raise DataError(f"entries must be a DataFrame of the columns {', '.join(STREAMS)}.{found}")
    checks.count("The number of rows in entries", len(entries), most=checks.MAX_STEPS)
    return np.column_stack([checks.amounts(f"entries[{s!r}]", entries[s]) for s in STREAMS])


def band_steps(step_min: float, steps: int) -> int:
    """How many steps of arrivals share one sample of stays: an hour's, unless the run is long."""
    return max(round(min(60 / step_min, steps)), math.ceil(steps / _MAX_BANDS))


def stay_shares(name: str, stay: Any, step_min: float, steps: int) -> np.ndarray:
    """The shares of stays that last 1, 2, ... `steps` steps, with a row for each band of arrivals.

    As published, a distribution's stays are rounded down to whole steps, but last at least one.
    """
    width = band_steps(step_min, steps)
    shares = np.empty((math.ceil(steps / width), steps))
    if isinstance(stay, Distribution):
        shares[:] = _shares(name, stay, step_min * np.arange(2, steps + 2))
    elif isinstance(stay, pd.DataFrame):
        start_min, _ = checks.columns(name, stay, "start_min", "stay_min")
        bands = checks.amounts(f"start_min in {name}", start_min) // (width * step_min)
        shares[:] = _sample_shares(name, stay, step_min, steps)
        for band in np.unique(bands[bands < len(shares)]):
            shares[int(band)] = _sample_shares(name, stay[bands == band], step_min, steps)
    else:
        shares[:] = _sample_shares(name, stay, step_min, steps)
    return shares


def count_stays(name: str, minutes: Any, step_min: float, steps: int) -> tuple[np.ndarray, float]:
    """How many of some stays last 1, 2, ... `steps` steps, and how many there are in all.

    Each is divided between the whole steps on either side, which keeps the mean of short stays.
    """
    weights: Any = 1.0
    if isinstance(minutes, pd.DataFrame):
        weights = checks.amounts(f"weight in {name}", minutes.get("weight", 1.0))
        (minutes,) = checks.columns(name, minutes, "stay_min")
    stays_min = checks.amounts(name, minutes, endless=True)
    if stays_min.ndim != 1:
        raise DataError(f"{name} must be a list of minutes, one for each vehicle.")
    whole, rest = np.divmod(np.clip(stays_min / step_min, 1, steps + 1), 1)
    lengths = whole.astype(np.int64)
    counts = np.bincount(lengths, weights * (1 - rest), steps + 3)
    counts = counts + np.bincount(lengths + 1, weights * rest, steps + 3)
    return counts[1 : steps + 1], float(np.broadcast_to(weights, stays_min.shape).sum())


def _sample_shares(name: str, minutes: Any, step_min: float, steps: int) -> np.ndarray:
    counts, total = count_stays(name, minutes, step_min, steps)
    if total == 0:
        raise DataError(f"{name} is empty: give at least one stay, or a distribution.")
    return counts / total


def _shares(name: str, distribution: Distribution, ends_min: np.ndarray) -> np.ndarray:
    """The share of a distribution up to the first of `ends_min`, and from each to the next."""
    if not isinstance(distribution, Distribution):
        raise DataError(f"{name} must be a distribution, such as Gamma(150, shape=4).")
    below = checks.amounts(f"The distribution function of {name}", distribution.cdf(ends_min))
    shares = np.diff(below, prepend=0.0)
    if shares.min() < -checks.TOLERANCE or below[-1] > 1 + checks.TOLERANCE:
        raise DataError(f"The distribution function of {name} must rise from 0 to at most 1.")
    return np.maximum(shares, 0.0)
