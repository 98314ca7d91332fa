"""From each period's totals to the use of each curb space in each hour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ....aggregate.curb.covering import Need, cover, ranked_sites
from ....aggregate.curb.records import LOADING, PARKING, PICKUP
from ....network.geometry import spread
from ....network.policy.bays import BAY_USES
from .sampling import Sample

OWN_PERIOD = 0.5
"""The weight of a period's own stops in where its demand lies. The rest is the whole day's."""
DISPLACED_MIN = 1.0
"""The cost of a bay for each hour that a car stands in its space today."""
MARKING_MIN = 5.0
"""The cost of marking a space that is a bay in no other period."""


class Layout(NamedTuple):
    """Where the bays are."""

    uses: np.ndarray
    """Spaces by hours, as indices in `USES`."""
    periods: pd.DataFrame
    """By period: the share of each use's stops with a bay in reach, and the solver's `gap`."""


def place(sample: Sample, totals: pd.DataFrame, periods: Sequence[range]) -> Layout:
    """Solve a covering problem for each period, from that with the most bays to the fewest.

    A bay that no stop of its use would pass is left as parking.
    """
    spaces = sample.spaces
    firsts = _first_spaces_of_sites(spaces, sample.usable)
    sizes = np.diff(firsts, append=len(spaces))
    site, rank = spread(sizes)
    usable, marked = sample.usable[:, firsts], np.zeros(len(firsts), int)
    uses, figures = np.full((len(spaces), 24), PARKING), {}
    for period in np.argsort(-totals[list(BAY_USES)].sum(axis=1).to_numpy(), kind="stable"):
        hours = periods[period]
        needs = [
            _need(sample, usable, use, int(totals[use].iloc[period]), hours) for use in BAY_USES
        ]
        cost = DISPLACED_MIN * sample.occupancy[firsts][:, hours].sum(axis=1)
        found = cover(needs, sizes, cost, marked, MARKING_MIN)
        # The curb model may ask for more bays than there are useful places for.
        pickup, loading = found.bays * [need.cover.sum(axis=0) > 0 for need in needs]
        # Each site fills from its first space, so that its bays in other periods are the same ones.
        taken = [rank < loading[site], rank < (loading + pickup)[site]]
        uses[:, hours] = np.select(taken, [LOADING, PICKUP], PARKING)[:, None]
        marked = np.maximum(marked, loading + pickup)
        figures[period] = (*found.covered, found.gap)
    columns = [*(f"{use}_covered" for use in BAY_USES), "gap"]
    return Layout(uses, pd.DataFrame.from_dict(figures, "index", columns=columns).sort_index())


def ranked_spaces(sample: Sample) -> list[np.ndarray]:
    """For each kind of bay, the spaces that would serve some stop, best first for a whole day."""
    cost = DISPLACED_MIN * sample.occupancy.sum(axis=1)
    return [ranked_sites(_need(sample, sample.usable, use, 0, range(24)), cost) for use in BAY_USES]


def _fingerprints(matrix: sparse.csr_array) -> np.ndarray:
    """A number for each row of zeros and ones, which only equal rows share."""
    keys = np.random.default_rng(0).integers(2**44, size=matrix.shape[1])
    return matrix.astype(np.int64) @ keys


def _first_spaces_of_sites(spaces: pd.DataFrame, usable: sparse.csr_array) -> np.ndarray:
    """A site is a run of spaces on one face that serve the same stops."""
    differs = np.diff(_fingerprints(usable.T.tocsr())) != 0
    return np.flatnonzero(np.append(True, differs | (np.diff(spaces["row"]) != 0)))


def _need(sample: Sample, usable: sparse.csr_array, use: str, bays: int, hours: range) -> Need:
    rows = np.flatnonzero(sample.stops["use"] == use)
    stops, usable = sample.stops.iloc[rows], usable[rows]
    in_period = stops["hour"].isin(hours).to_numpy()
    # A few days hold too few stops to show each period's own pattern.
    share = in_period.sum() / max(len(rows), 1)
    weight = OWN_PERIOD * in_period + (1 - OWN_PERIOD) * share
    minutes = weight * stops["stay_s"].mean() / 60 / len(sample.days)
    _, first, group = np.unique(_fingerprints(usable), return_index=True, return_inverse=True)
    # A stop that found a parking space today gains nothing from a bay.
    saved = minutes * ~stops["borrowed"].to_numpy() * (1 + stops["delay_to_riders"].to_numpy())
    load = np.bincount(group, minutes) / (60 * len(hours))
    return Need(bays, usable[first], np.bincount(group, saved), load)
