"""Targets for a fit: what was observed, carried over to the facilities next door by kriging.

Without them, nothing would say how full an unobserved face is, and the fit would use it as a sink
for the cars that it does not want on the observed ones.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from ..network import City
from .kriging import Points, krige, smoothed
from .observations import Observations
from .sites import Sites, faces_of, unobserved_sites

CARRY_M = 250.0
"""Farther than this from any observation, a facility has no target."""
FEWEST_TO_CARRY = 10
_SMOOTHED = 0.3
"""The weight of plain smoothing beside kriging. With few sites, their errors partly cancel."""


@dataclass(frozen=True)
class Targets:
    """What a fit aims at."""

    sites: Sites
    """Those that were observed, and then those to which the observations were carried."""
    observed: int
    """How many were observed."""
    occupancy: np.ndarray
    """Sites by hours, NaN where there is no target."""
    sd: np.ndarray
    """The error to expect in each, widened because neighbouring hours share their cars."""
    searches: pd.Series
    """By hour."""


def make_targets(city: City, observations: Observations, simulated: np.ndarray) -> Targets:
    """`simulated` is the occupancy under the scenario's own pattern, used as far as it predicts."""
    observed, values = observations.by_site(city)
    sites = Sites.of(observed.keys + unobserved_sites(city, observed).keys, city)
    occupancy = np.full((len(sites.keys), values.shape[1]), np.nan)
    occupancy[: len(values)] = values
    seen, hours = ~np.isnan(occupancy).all(axis=1), ~np.isnan(occupancy).all(axis=0)
    simulated = sites.pooled(simulated)
    fee = sites.pooled(hour_fees(city)[:, hours].mean(axis=1)) / city.units_per_euro
    points = _points(city, sites, simulated[:, hours].mean(axis=1), fee)
    xy = points.xy
    is_curb, placed = sites.pooled(city.is_curb.astype(float)) > 0.5, ~np.isnan(xy[:, 0])
    for kind in (is_curb & placed, ~is_curb & placed):
        known, wanted = np.flatnonzero(kind & seen), np.flatnonzero(kind & ~seen)
        # Paid spaces say little of the free ones beside them, and the other way round.
        wanted = wanted[np.isin(fee[wanted] > 0, fee[known] > 0)]
        if len(known) >= FEWEST_TO_CARRY and len(wanted):
            wanted = wanted[KDTree(xy[known]).query(xy[wanted])[0] <= CARRY_M]
            with threadpool_limits(1):
                occupancy[wanted] = _carry(occupancy, simulated, points, known, wanted)
    aimed = np.flatnonzero(~np.isnan(occupancy).all(axis=1))
    sites, occupancy = Sites.of([sites.keys[row] for row in aimed], city), occupancy[aimed]
    sd = np.sqrt(0.005 + 0.025 / sites.capacity)[:, None] * np.ones_like(occupancy)
    return Targets(sites, len(values), occupancy, sd, observations.mean_searches())


def hour_fees(city: City) -> np.ndarray:
    """Facilities by hours: the price of an hour, taken from a two-hour stay if it is no rate."""
    fees, rows = city.timetable.fee_per_h.copy(), city.has_charges
    if rows.any():
        ids = city.facilities["facility"].to_numpy()[rows, None]
        fees[rows] = city.stay_fees(ids, 3600 * np.arange(24), 7200) / 2
    return fees


def _points(city: City, sites: Sites, simulated: np.ndarray, fee: np.ndarray) -> Points:
    """`simulated` and `fee` are each site's mean over the observed hours."""
    limit = sites.pooled(np.log(np.clip(city.timetable.max_stay_s[:, 12], 900, 43_200)))
    names = city.facilities["street"].to_numpy()[[faces_of(key)[0] for key in sites.keys]]
    street = np.where(names == "", -1 - np.arange(len(names)), pd.factorize(names)[0])
    traits = np.column_stack([simulated, np.log(sites.capacity), fee, limit])
    return Points(sites.centres_m(city), street, traits, sites.capacity)


def _carry(
    occupancy: np.ndarray,
    simulated: np.ndarray,
    points: Points,
    known: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """The hourly mean, plus a site's own level, plus its own shape of the day."""
    hours = np.flatnonzero(~np.isnan(occupancy[known]).all(axis=0))
    values, modelled = occupancy[np.ix_(known, hours)], simulated[:, hours]
    usual = np.nanmean(values, axis=0)
    level = np.nanmean(values - usual, axis=1, keepdims=True)
    shape = np.nan_to_num(values - usual - level)
    traits = points.traits
    traits = (traits - traits[known].mean(axis=0)) / np.maximum(traits[known].std(axis=0), 1e-3)
    traits = traits.clip(traits[known].min(axis=0), traits[known].max(axis=0))
    here, there = (points._replace(traits=traits).at(rows) for rows in (known, wanted))
    modelled = modelled - modelled[known].mean(axis=0)
    modelled -= modelled.mean(axis=1, keepdims=True)
    trust = np.clip((shape * modelled[known]).sum() / ((modelled[known] ** 2).sum() + 1e-9), 0, 1)

    kriged = usual + krige(here, level, there) + trust * modelled[wanted]
    kriged += krige(here, shape - trust * modelled[known], there)
    found = np.full((len(wanted), occupancy.shape[1]), np.nan)
    found[:, hours] = (1 - _SMOOTHED) * kriged.clip(0, 1)
    found[:, hours] += _SMOOTHED * smoothed(values, here.xy, there.xy)
    return found
