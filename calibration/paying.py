"""Occupancy that was worked out from payments, and the cars that it misses.

The cars that do not pay are taken to fill some part of the spaces that payers leave, so a smaller
share pays where a street is quiet. Counts may show instead that they are in proportion to the
payers, or that they differ by hour or by area.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ..network import City, InputError
from .observations import HOURS, Observations
from .sites import Sites
from .targets import hour_fees

LEAST_SHARE = 0.05
MOST_SHARE = 1.5
"""An estimate may exceed 1, since cars leave before their paid time is over."""
MOST_COUNTED = 2000
"""Places. A few dozen are enough."""
_FEWEST_FOR_INTERVAL = 3
_FEWEST_FOR_PATTERN = 8
_RESAMPLES = 2000
_HOURS_ALIKE, _AREA_M = 2.0, 250.0
_PRIOR_SITES = 2.0
"""The rate of the whole area counts as much as this many counts at the very place and hour."""


class Pattern(NamedTuple):
    """How the cars that do not pay are spread."""

    proportional: bool = False
    """To the payers, and not to the spaces that these leave."""
    hour: bool = False
    area: bool = False

    def basis(self, paid: np.ndarray) -> np.ndarray:
        """What their number is a rate of. Where nobody ever pays, parking is taken to be banned."""
        return paid if self.proportional else (1 - paid) * (paid > 0)


@dataclass(frozen=True)
class PayingShare:
    """Paid occupancy over real occupancy."""

    share: float
    """Over all places and hours."""
    pattern: Pattern
    rate: np.ndarray
    """Facilities by hours: the cars that do not pay, over the pattern's basis."""
    counted: Sites | None = None
    """The places at which the share was estimated, or None if it was given."""
    low: float = np.nan
    high: float = np.nan
    """The 90% interval of `share`, from resampling those places."""

    def figures(self) -> dict[str, Any]:
        """For a summary."""
        places = len(self.counted.keys) if self.counted else 0
        found = {"share": self.share, "low": self.low, "high": self.high, "counted_places": places}
        return found | {"pattern": self.pattern._asdict()}


class _Pairs(NamedTuple):
    """Counted sites by hours, with zeros where there are not both payments and a count."""

    paid: np.ndarray
    parked: np.ndarray
    spaces: np.ndarray
    xy: np.ndarray


def in_paid_hours(city: City, paid: Observations) -> Observations:
    """Without the hours in which a paid facility is free, as nobody pays then."""
    charges, table = hour_fees(city) > 0, paid.occupancy
    is_free = ~charges & charges.any(axis=1, keepdims=True)
    tally, rule = paid.tallies["occupancy"], "Paid occupancy in an hour with no fee: left out"
    table = tally.drop(table, is_free[table["facility"], table["hour"]], rule)
    if table.empty:
        raise InputError(
            "All the paid occupancy is of hours in which parking is free. Check the inventory's "
            "fee_hours, or city.fee_hours."
        )
    return replace(paid, occupancy=table)


def given_share(city: City, paid: Observations, share: float) -> PayingShare:
    """The rate at which this share of all the parked cars pays."""
    if not LEAST_SHARE <= share <= 1:
        raise InputError(
            f"--paid {share:g}: give the share of parked cars that pay, from {LEAST_SHARE} to 1, "
            "or a file of counted occupancy."
        )
    sites, means = paid.by_site(city)
    payers, room = (np.nansum(v, axis=1) @ sites.capacity for v in (means, Pattern().basis(means)))
    if payers / share > payers + room + 1e-9:
        raise InputError(
            f"--paid {share:g}: the cars would not fit in the spaces. With these payments, at "
            f"least {np.ceil(100 * payers / (payers + room)) / 100:g} of them must pay."
        )
    rate = payers * (1 / share - 1) / max(room, 1e-9)
    return PayingShare(share, Pattern(), np.full((len(city.facilities), HOURS), rate))


def estimate_share(city: City, paid: Observations, counted: Observations) -> PayingShare:
    """From the places and hours that have both payments and a count."""
    sites, parked = counted.by_site(city)
    paying = sites.pooled(paid.means(len(city.facilities)))
    both = ~np.isnan(parked + paying)
    rows = np.flatnonzero(both.any(axis=1))
    if not 0 < len(rows) <= MOST_COUNTED:
        raise InputError(
            f"--paid: {len(rows):,} of the counted places have paid occupancy in the same hours, "
            f"and it takes 1 to {MOST_COUNTED:,}. Give other counts, or the share as a number."
        )
    sites = Sites.of([sites.keys[row] for row in rows], city)
    grids = (
        np.where(both[rows], g, 0.0) for g in (paying[rows], parked[rows], sites.capacity[:, None])
    )
    pairs = _Pairs(*grids, xy=np.nan_to_num(sites.centres_m(city)))
    payers, cars = ((share * pairs.spaces).sum(axis=1) for share in (pairs.paid, pairs.parked))
    share = float(payers.sum() / max(cars.sum(), 1e-9))
    if not LEAST_SHARE <= share <= MOST_SHARE:
        raise InputError(
            f"--paid: where both are known, {payers.sum():,.0f} car-hours were paid for and "
            f"{cars.sum():,.0f} were counted. That is no share of payers. Check that --observed "
            "has the payments, and that both tables are read in the right unit."
        )
    # Paid time that outlasts its car is in proportion to the payers.
    pattern = Pattern(proportional=True) if share > 1 else _best_pattern(pairs)
    xy = np.nan_to_num(Sites.of(map(str, range(len(city.facilities))), city).centres_m(city))
    rate = _rates(pairs, pattern, xy, np.ones((len(xy), len(rows))))
    return PayingShare(share, pattern, rate, sites, *_interval(payers, cars))


def _interval(payers: np.ndarray, cars: np.ndarray) -> tuple[float, float]:
    if len(cars) < _FEWEST_FOR_INTERVAL:
        return np.nan, np.nan
    # One place fewer in each resample undoes the bootstrap's narrowness in small samples.
    rows = np.random.default_rng(0).integers(len(cars), size=(_RESAMPLES, len(cars) - 1))
    shares = payers[rows].sum(axis=1) / np.maximum(cars[rows].sum(axis=1), 1e-9)
    low, high = np.quantile(shares, [0.05, 0.95])
    return float(low), float(high)


def _rates(pairs: _Pairs, pattern: Pattern, xy: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Points by hours: the rate among the counts near each, drawn toward that of all `used`."""
    others = (pairs.parked - pairs.paid) * pairs.spaces
    basis = pattern.basis(pairs.paid) * pairs.spaces
    overall = used @ others.sum(axis=1) / np.maximum(used @ basis.sum(axis=1), 1e-9)
    near = used * np.exp(-((cdist(xy, pairs.xy) * pattern.area / _AREA_M) ** 2) / 2)
    lag_h = np.subtract.outer(np.arange(HOURS), np.arange(HOURS))
    alike = np.exp(-((lag_h * pattern.hour / _HOURS_ALIKE) ** 2) / 2)
    prior = _PRIOR_SITES * (basis @ alike).mean(axis=0).max() + 1e-9
    return (near @ others @ alike + prior * overall[:, None]) / (near @ basis @ alike + prior)


def _best_pattern(pairs: _Pairs) -> Pattern:
    """The plainest that no other beats by a standard error, in predicting each count left out."""
    count, best = len(pairs.xy), Pattern()
    if count < _FEWEST_FOR_PATTERN:
        return best

    def errors(pattern: Pattern) -> np.ndarray:
        rate = _rates(pairs, pattern, pairs.xy, 1 - np.eye(count))
        missed = (pairs.paid + rate * pattern.basis(pairs.paid)).clip(0, 1) - pairs.parked
        return np.average(np.abs(missed), axis=1, weights=pairs.spaces)

    for flags in sorted(itertools.product((False, True), repeat=3), key=sum):
        gain = errors(best) - errors(Pattern(*flags))
        if gain.mean() > gain.std(ddof=1) / np.sqrt(count) + 1e-9:
            best = Pattern(*flags)
    return best


def as_parked(city: City, paid: Observations, paying: PayingShare) -> Observations:
    """With the cars that do not pay added to each site's mean for each hour."""
    table = paid.occupancy
    site, keys = pd.factorize(table["faces"])
    hour = table["hour"].to_numpy()
    mean = table["value"].groupby([site, hour]).transform("mean").to_numpy()
    rate = Sites.of(keys, city).pooled(paying.rate)[site, hour]
    parked = mean + rate * paying.pattern.basis(mean)
    counts = paid.tallies["occupancy"].counts
    counts["Over capacity with the cars that do not pay: taken as full"] += int((parked > 1).sum())
    counts["In an hour in which nobody ever paid there: taken as empty"] += int((mean == 0).sum())
    return replace(paid, occupancy=table.assign(value=table["value"] + parked.clip(0, 1) - mean))
