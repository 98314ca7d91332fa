"""Which spaces become bays: a maximum expected covering problem, solved by HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..errors import DataError

DEPTH = 6
"""The most bays that count toward one group of stops."""
GAP = 0.005
TIME_LIMIT_S = 30.0


@dataclass(frozen=True, eq=False)
class Need:
    """One use's stops in one period, in groups that can use the same sites.

    Attributes:
        bays: How many to place.
        cover: Groups by sites: 1 where a bay would serve the group.
        worth: What it is worth to serve all of each group.
        load: The mean number of bays that each group would fill, if all were served.
    """

    bays: int
    cover: sparse.csr_array
    worth: np.ndarray
    load: np.ndarray

    def gains(self) -> np.ndarray:
        """Groups by `DEPTH`: what a first, second, ... bay in reach adds.

        A stop finds k bays all taken with Erlang's probability of loss, at the load of all the
        groups with which it shares a site.
        """
        rivals = (self.cover @ self.cover.T) > 0
        offered = rivals.astype(float) @ self.load
        lost = [np.ones(len(offered))]
        for bays in range(1, DEPTH + 1):
            lost.append(offered * lost[-1] / (bays + offered * lost[-1]))
        return -np.diff(lost, axis=0).T * self.worth[:, None]


def ranked_sites(need: Need, cost: np.ndarray) -> np.ndarray:
    """Sites of one space in a greedy order: each adds the most worth, less its cost, to the others.

    Those that would add no worth are left out.
    """
    gains = np.column_stack([need.gains(), np.zeros(len(need.worth))])
    in_reach, by_site = np.zeros(len(gains), int), need.cover.T.tocsr()
    order: list[int] = []
    while True:
        adds = by_site @ gains[np.arange(len(gains)), np.minimum(in_reach, DEPTH)]
        adds[order] = 0.0
        if not (adds > 0).any():
            return np.array(order, int)
        site = int(np.argmax(np.where(adds > 0, adds - cost, -np.inf)))
        order.append(site)
        in_reach[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] += 1


class Placement(NamedTuple):
    """The result of `cover`."""

    bays: np.ndarray
    """Needs by sites."""
    covered: list[float]
    """For each need, the share of its load that has a bay in reach."""
    gap: float
    """How far the objective may be from the optimum, as a share of it."""


def cover(
    needs: Sequence[Need],
    spaces: np.ndarray,
    cost: np.ndarray,
    marked: np.ndarray,
    marking_cost: float,
) -> Placement:
    """Place exactly each need's bays, for the most expected worth less cost.

    Args:
        needs: One for each use.
        spaces: At each site.
        cost: Of a bay at each site.
        marked: Each site's spaces that are already bays in some other period.
        marking_cost: Of each bay beyond those.
    """
    wanted, sites = [need.bays for need in needs], len(spaces)
    if sum(wanted) > spaces.sum():
        raise DataError(f"{sum(wanted):,} bays do not fit in {spaces.sum():,} spaces.")
    gains = np.concatenate([need.gains().ravel() for need in needs])
    # The variables: bays by need and site; newly marked spaces by site; each group's k-th bay.
    in_reach = sparse.block_diag([need.cover for need in needs])
    counted = sparse.kron(sparse.eye_array(in_reach.shape[0]), np.ones((1, DEPTH)))
    at_site = sparse.hstack([sparse.eye_array(sites)] * len(needs))
    of_need = sparse.kron(sparse.eye_array(len(needs)), np.ones((1, sites)))
    rows = [
        [-in_reach, None, counted],
        [at_site, -sparse.eye_array(sites), None],
        [of_need, None, None],
    ]
    most = np.concatenate([np.zeros(in_reach.shape[0]), marked, wanted])
    least = np.concatenate([np.full(len(most) - len(needs), -np.inf), wanted])
    whole = len(needs) * sites
    found = milp(
        np.concatenate([np.tile(cost, len(needs)), np.full(sites, marking_cost), -gains]),
        integrality=np.arange(whole + sites + len(gains)) < whole,
        bounds=Bounds(
            0, np.concatenate([*[spaces] * len(needs), spaces - marked, np.ones(len(gains))])
        ),
        constraints=LinearConstraint(sparse.block_array(rows, format="csr"), least, most),
        options={"mip_rel_gap": GAP, "time_limit": TIME_LIMIT_S},
    )
    if found.x is None:
        raise DataError(f"The solver placed no bays in {TIME_LIMIT_S:g} s. Choose a smaller area.")
    bays = found.x[:whole].round().astype(int).reshape(len(needs), sites)
    covered = [
        float(need.load @ (need.cover @ placed > 0) / need.load.sum())
        if need.load.any()
        else np.nan
        for need, placed in zip(needs, bays, strict=True)
    ]
    return Placement(bays, covered, float(found.mip_gap))
