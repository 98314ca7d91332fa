"""Targets for a fit: what was observed, carried over to the facilities next door by kriging.

Without them, nothing would say how full an unobserved face is, and the fit would use it as a sink
for the cars that it does not want on the observed ones.
"""

import numpy as np
import shapely
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from ..network import City
from ..network.supply.spaces import general_spaces
from .observations import Observations
from .response import Targets

CARRY_M = 200.0
"""Farther than this from any observation, a facility has no target."""
FEWEST_TO_CARRY = 20
_NEIGHBOURS = 40
_REWEIGHINGS = 4
_MOST_TO_LEARN_FROM = 400
_LONG_RANGE = 6.0
"""The longer of the two ranges of likeness, over the shorter."""


def centres_m(city: City) -> np.ndarray:
    """Each facility's x and y, or NaN."""
    centres = shapely.centroid(city.facilities.geometry.to_crs(city.crs).to_numpy())
    return np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])


def make_targets(city: City, observations: Observations, simulated: np.ndarray) -> Targets:
    """`simulated` is the occupancy under the scenario's own pattern, used as far as it predicts."""
    facilities, xy = city.facilities, centres_m(city)
    occupancy, capacity = observations.means(len(facilities)), facilities["capacity"].to_numpy()
    seen, hours = ~np.isnan(occupancy).all(axis=1), ~np.isnan(occupancy).all(axis=0)
    public = (general_spaces(city) > 0).any(axis=1) & ~np.isnan(xy[:, 0])
    traits = np.column_stack(
        [
            simulated[:, hours].mean(axis=1),
            np.log(np.maximum(capacity, 1)),
            _hour_fees(city)[:, hours].mean(axis=1) / city.units_per_euro,
            np.log(np.clip(city.timetable.max_stay_s[:, 12], 900, 43_200)),
        ]
    )
    for kind in (city.is_curb & public, ~city.is_curb & public):
        known, wanted = np.flatnonzero(kind & seen), np.flatnonzero(kind & ~seen)
        if len(known) >= FEWEST_TO_CARRY and len(wanted):
            wanted = wanted[KDTree(xy[known]).query(xy[wanted])[0] <= CARRY_M]
            with threadpool_limits(1):
                occupancy[wanted] = _carry(occupancy, simulated, traits, xy, known, wanted)
    sd = np.sqrt(0.005 + 0.025 / np.maximum(capacity, 1))[:, None] * np.ones_like(occupancy)
    return Targets(occupancy, sd, observations.mean_counts(), observations.mean_searches())


def _hour_fees(city: City) -> np.ndarray:
    """Facilities by hours: the price of an hour, taken from a two-hour stay if it is no rate."""
    fees, rows = city.timetable.fee_per_h.copy(), city.has_charges
    if rows.any():
        ids = city.facilities["facility"].to_numpy()[rows, None]
        fees[rows] = city.stay_fees(ids, 3600 * np.arange(24), 7200) / 2
    return fees


def _carry(
    occupancy: np.ndarray,
    simulated: np.ndarray,
    traits: np.ndarray,
    xy: np.ndarray,
    known: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """The hourly mean, plus a facility's own level, plus its own shape of the day."""
    hours = np.flatnonzero(~np.isnan(occupancy[known]).all(axis=0))
    values, modelled = occupancy[np.ix_(known, hours)], simulated[:, hours]
    usual = np.nanmean(values, axis=0)
    level = np.nanmean(values - usual, axis=1, keepdims=True)
    shape = np.nan_to_num(values - usual - level)
    traits = (traits - traits[known].mean(axis=0)) / np.maximum(traits[known].std(axis=0), 1e-3)
    traits = traits.clip(traits[known].min(axis=0), traits[known].max(axis=0))
    modelled = modelled - modelled[known].mean(axis=0)
    modelled -= modelled.mean(axis=1, keepdims=True)
    trust = np.clip((shape * modelled[known]).sum() / ((modelled[known] ** 2).sum() + 1e-9), 0, 1)

    found = np.full((len(wanted), occupancy.shape[1]), np.nan)
    found[:, hours] = (
        usual
        + krige(xy[known], traits[known], level, xy[wanted], traits[wanted])
        + trust * modelled[wanted]
        + krige(
            xy[known], traits[known], shape - trust * modelled[known], xy[wanted], traits[wanted]
        )
    )
    return found.clip(0, 1)


def _likeness(away_m: np.ndarray, logs: np.ndarray) -> np.ndarray:
    range_m, near, far = np.exp(logs[:3])
    return near * np.exp(-away_m / range_m) + far * np.exp(-away_m / (_LONG_RANGE * range_m))


def krige(
    xy: np.ndarray, traits: np.ndarray, values: np.ndarray, to_xy: np.ndarray, to_traits: np.ndarray
) -> np.ndarray:
    """Each column of `values` at other points: a ridge trend in the traits, and a spatial field.

    The field's range and strength, and the trend's, are those of the greatest likelihood.
    """
    some = np.argsort(np.hypot(*(xy - np.median(xy, axis=0)).T), kind="stable")
    some = some[:_MOST_TO_LEARN_FROM]
    apart_m, alike = cdist(xy[some], xy[some]), traits[some] @ traits[some].T

    def solved(logs: np.ndarray) -> tuple[np.ndarray, float]:
        covariance = np.eye(len(some)) + _likeness(apart_m, logs) + np.exp(logs[3]) * alike
        factor = linalg.cho_factor(covariance)
        return linalg.cho_solve(factor, values[some]), np.log(np.diag(factor[0])).mean()

    def unlikeliness(logs: np.ndarray) -> float:
        weights, log_size = solved(logs)
        return len(some) * (np.log((values[some] * weights).sum() + 1e-12) / 2 + log_size)

    bounds = np.log([(20, 500), (1e-3, 30), (1e-3, 30), (1e-4, 30)])
    start = np.log([60, 0.5, 0.3, 0.03])
    logs = optimize.minimize(unlikeliness, start, bounds=bounds, options={"ftol": 1e-4}).x
    slopes = np.exp(logs[3]) * traits[some].T @ solved(logs)[0]

    rest, noise = values - traits @ slopes, np.ones(len(xy))
    variance = (values[some] * solved(logs)[0]).mean() + 1e-12
    # An odd one out, such as a face closed for building work, says little about its neighbours.
    for _ in range(_REWEIGHINGS):
        odd = ((rest - _field(xy, rest, noise, logs, xy)) ** 2).mean(axis=1) / variance
        noise = 0.6 * np.sqrt(1 + 4 * odd)
    return to_traits @ slopes + _field(xy, rest, noise, logs, to_xy)


def _field(
    xy: np.ndarray, values: np.ndarray, noise: np.ndarray, logs: np.ndarray, to_xy: np.ndarray
) -> np.ndarray:
    """Simple kriging from each point's nearest neighbours."""
    away_m, near = KDTree(xy).query(to_xy, min(_NEIGHBOURS, len(xy)))
    among_m = np.linalg.norm(xy[near][:, :, None] - xy[near][:, None], axis=3)
    covariance = noise[near][:, None] * np.eye(near.shape[1]) + _likeness(among_m, logs)
    weights = np.linalg.solve(covariance, _likeness(away_m, logs)[..., None])
    return (weights * values[near]).sum(axis=1)
