"""Interpolating between observed sites: by kriging, and by plain spatial smoothing."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

SMOOTHING_M = 50.0
_NEIGHBOURS = 64
_REWEIGHINGS = 3
_MOST_TO_LEARN_FROM = 400
_LONG_RANGE = 4.0
"""The longer of the two ranges of likeness, over the shorter."""
_USUAL = np.log([80.0, 0.5, 0.3, 0.4, 0.05])
"""The shorter range in metres. Then, as shares of a site's own noise, the variance that it shares
with those near it, with those farther off, along its street, and for each trait."""
_MOST_SERIES = 3
"""The hours of a day share their cars, and hold about as much evidence as this many series."""


class Points(NamedTuple):
    """Sites, with all that makes one like another."""

    xy: np.ndarray
    street: np.ndarray
    """A number for each street."""
    traits: np.ndarray
    """Sites by traits, in standard units."""
    capacity: np.ndarray

    def at(self, rows: np.ndarray) -> "Points":
        return Points(*(column[rows] for column in self))


def hourly_mean(trained: np.ndarray) -> np.ndarray:
    """By hour, the mean over the sites. An hour with none has the day's mean."""
    seen = (~np.isnan(trained)).sum(axis=0)
    return np.where(seen, np.nansum(trained, axis=0) / np.maximum(seen, 1), np.nanmean(trained))


def smoothed(trained: np.ndarray, xy: np.ndarray, to_xy: np.ndarray) -> np.ndarray:
    """The Gaussian-weighted mean of the observed sites around each of some points."""
    away_m, near = _nearest(np.nan_to_num(xy), np.nan_to_num(to_xy))
    weights = np.exp((away_m[:, :1] ** 2 - away_m**2) / (2 * SMOOTHING_M**2))[..., None]
    values = trained[near]
    total = (weights * ~np.isnan(values)).sum(axis=1)
    means = np.nansum(weights * values, axis=1) / np.maximum(total, 1e-300)
    return np.where(total > 0, means, hourly_mean(trained))


def _nearest(xy: np.ndarray, to_xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return KDTree(xy).query(to_xy, list(range(1, min(_NEIGHBOURS, len(xy)) + 1)))


def _likeness(one: Points, other: Points, logs: np.ndarray) -> np.ndarray:
    """The covariance of the spatial field between each of one set and each of the other."""
    range_m, near, far, along = np.exp(logs[:4])
    away_m = np.linalg.norm(one.xy[:, None] - other.xy, axis=2)
    wide = far + along * (one.street[:, None] == other.street)
    return near * np.exp(-away_m / range_m) + wide * np.exp(-away_m / (_LONG_RANGE * range_m))


# These matrices are so small that more threads only wait for each other.
@threadpool_limits.wrap(1, "blas")
def krige(known: Points, values: np.ndarray, wanted: Points) -> np.ndarray:
    """Each column of `values` at other sites: a ridge trend in the traits, and a spatial field.

    The field's range and strength, and the trend's, are the most probable ones. Their log-normal
    priors keep a few dozen sites from being over-read.
    """
    # A small site's mean is of few cars.
    noise = 0.5 + 0.5 * np.median(known.capacity) / known.capacity
    rows = np.argsort(np.hypot(*(known.xy - np.median(known.xy, axis=0)).T), kind="stable")
    rows = rows[:_MOST_TO_LEARN_FROM]
    some, series = known.at(rows), min(values.shape[1], _MOST_SERIES)
    alike = some.traits @ some.traits.T

    def solved(logs: np.ndarray) -> tuple[np.ndarray, float]:
        covariance = np.diag(noise[rows]) + _likeness(some, some, logs) + np.exp(logs[4]) * alike
        factor = linalg.cho_factor(covariance)
        return linalg.cho_solve(factor, values[rows]), np.log(np.diag(factor[0])).mean()

    def unlikeliness(logs: np.ndarray) -> float:
        weights, log_size = solved(logs)
        misfit = np.log((values[rows] * weights).sum() + 1e-12) / 2 + log_size
        return series * len(rows) * misfit + ((logs - _USUAL) ** 2).sum() / 2

    bounds = optimize.Bounds(_USUAL - 5, _USUAL + 5)
    logs = optimize.minimize(unlikeliness, _USUAL, bounds=bounds, options={"ftol": 1e-4}).x
    weights = solved(logs)[0]
    slopes = np.exp(logs[4]) * some.traits.T @ weights
    rest, variance = values - known.traits @ slopes, (values[rows] * weights).mean() + 1e-12

    # An odd one out, such as a face closed for building work, says little about its neighbours.
    doubt = noise
    for _ in range(_REWEIGHINGS):
        odd = ((rest - _field(known, rest, doubt, logs, known)) ** 2).mean(axis=1)
        doubt = 0.6 * noise * np.sqrt(1 + 4 * odd / (variance * noise))
    return wanted.traits @ slopes + _field(known, rest, doubt, logs, wanted)


def _field(
    known: Points, values: np.ndarray, noise: np.ndarray, logs: np.ndarray, wanted: Points
) -> np.ndarray:
    """Simple kriging from each site's nearest neighbours."""
    found = np.zeros((len(wanted.xy), values.shape[1]))
    for row, near in enumerate(_nearest(known.xy, wanted.xy)[1]):
        around = known.at(near)
        covariance = np.diag(noise[near]) + _likeness(around, around, logs)
        likeness = _likeness(around, wanted.at(np.array([row])), logs)[:, 0]
        found[row] = np.linalg.solve(covariance, likeness) @ values[near]
    return found
