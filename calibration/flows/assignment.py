"""A smooth stand-in for the drivers' routes, with which flows can be differentiated.

It is the recursive logit model of route choice: every path on the turn graph has the weight
`exp(-time / dispersion)`. The sums of these weights over all paths solve one sparse linear system,
so one factorisation gives the flows of all trips, and their gradient.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...network.arrays import Streets
from ...network.routing import turn_times_s

_TINY = 1e-280
_MOST_ONWARD = 0.97
"""Ways on that weigh 1 or more in all could make a loop better the more often it is driven."""


class Trips(NamedTuple):
    """Cars that drive between a gate and another link, with a row for each such pair."""

    gate: np.ndarray
    end: np.ndarray
    cars: np.ndarray
    from_gate: bool


class _Paths(NamedTuple):
    """The paths of some trips, as arrays of links by the trips' gates."""

    cars: np.ndarray
    cells: tuple[np.ndarray, np.ndarray]
    """Each trip's place in those arrays."""
    near: np.ndarray
    """The weight of all paths between the gate and each link."""
    far: np.ndarray
    """The cars on each link for each unit of `near`."""
    outward: str
    inward: str


class Assignment:
    """The flows on all links, for some sets of trips and the times that route choice sees."""

    def __init__(
        self, streets: Streets, trips: Sequence[Trips], times_s: np.ndarray, dispersion_s: float
    ) -> None:
        self._links, self._dispersion_s = len(times_s), dispersion_s
        source = np.repeat(np.arange(self._links), np.diff(streets.turn_start))
        weight = np.exp(-(times_s[streets.turn_link] + turn_times_s(streets)) / dispersion_s)
        onward = np.maximum(np.bincount(source, weight), _MOST_ONWARD)[source]
        at, shape = (source, streets.turn_link), (self._links, self._links)
        self._held = sparse.csr_array((weight / onward * (onward > _MOST_ONWARD), at), shape)
        turns = sparse.csc_array((weight * _MOST_ONWARD / onward, at), shape)
        # Without pivoting no terms cancel, so the tiny weights of long paths stay exact.
        self._solve = splu(
            sparse.csc_array(sparse.identity(self._links) - turns),
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        ).solve
        self._paths = [self._paths_of(each) for each in trips]
        self.flows: np.ndarray = np.array([(p.near * p.far).sum(axis=1) for p in self._paths])
        """Sets of trips by links: the cars, with those that begin or end on the link."""

    def _paths_of(self, trips: Trips) -> _Paths:
        outward, inward = "TN" if trips.from_gate else "NT"
        gates, column = np.unique(trips.gate, return_inverse=True)
        unit = np.zeros((self._links, max(len(gates), 1)), order="F")
        unit[gates, np.arange(len(gates))] = 1.0
        near, cells = np.maximum(self._solve(unit, outward), _TINY), (trips.end, column)
        far = self._solve(_scattered(trips.cars / near[cells], cells, near), inward)
        return _Paths(trips.cars, cells, near, far, outward, inward)

    def gradient(self, slopes: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """From a function's gradient by `flows`, its gradients by each `cars` and by `times_s`."""
        by_cars, by_times = [], np.zeros(self._links)
        for paths, slope in zip(self._paths, slopes[:, :, None], strict=True):
            cars, cells, near, far, outward, inward = paths
            before = self._solve(slope * near, outward)
            # The sum of the slopes along a trip's path, as a mean over its paths.
            by_cars.append(before[cells] / near[cells])
            ends = _scattered(cars * by_cars[-1] / near[cells], cells, near)
            after = self._solve(slope * far - ends, inward) - slope * far
            # A link's time acts through the covariance of using that link with that sum.
            by_times -= (before * far + near * after).sum(axis=1)
        return by_cars, (by_times - by_times @ self._held) / self._dispersion_s


def _scattered(
    values: np.ndarray, cells: tuple[np.ndarray, np.ndarray], like: np.ndarray
) -> np.ndarray:
    table = np.zeros_like(like)
    np.add.at(table, cells, values)
    return table
