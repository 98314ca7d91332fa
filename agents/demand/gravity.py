"""A gravity model: how the pull of a place or a gate falls off with the distance to it.

The city is taken to go on beyond the map as densely as within it. Pull falls as exp(-2d / m), which
in such a city gives trips a mean length of m.
"""

from collections.abc import Iterator

import numpy as np

from ...network import City
from ...network.core.random import pick
from ...network.geometry import Ints

WALKED_M = 600.0
"""Nobody drives from home to a place that is nearer than this."""
ERRAND_SHARE = 1 / 3
"""The length of a trip on to a second stop, over that of a trip from home."""
_SMALLEST_CELL_M = 200.0
_CELLS_ACROSS = 30


class Gravity:
    """Distances from each place are taken from the middle of the square cell that it is in."""

    def __init__(self, city: City, trip_km: float) -> None:
        self.xy = city.places[["x_m", "y_m"]].to_numpy()
        self.range_m = 1000 * trip_km / 2
        """Pull falls e times over this distance."""
        span_m = np.ptp(self.xy, axis=0).max() if len(self.xy) else 0.0
        self._cell_m = max(_SMALLEST_CELL_M, span_m / _CELLS_ACROSS)
        cells = np.floor(self.xy / self._cell_m)
        self._cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        self._centres = np.column_stack([self._by_cell(along) for along in self.xy.T])
        self._centres /= self._by_cell(None)[:, None]

    def _by_cell(self, by_place: np.ndarray | None) -> np.ndarray:
        return np.bincount(self._cell, by_place).astype(float)

    def _pulls(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cells by cells: the share of one's trips that lead to the other, and the distance."""
        away_m = np.linalg.norm(self._centres[:, None] - self._centres, axis=2)
        area_m2 = self._by_cell(weights) / weights.sum() * len(self._centres) * self._cell_m**2
        per_m2 = np.exp(-away_m / self.range_m) / (2 * np.pi * self.range_m**2)
        return area_m2 * per_m2 * (away_m >= WALKED_M), away_m

    def inside_share(self, weights: np.ndarray) -> np.ndarray:
        """For each place, the share of its trips that have their other end on the map."""
        return np.minimum(self._pulls(weights)[0].sum(axis=1), 1.0)[self._cell]

    def mean_trip_m(self, weights: np.ndarray, gate_xy: np.ndarray, gates: np.ndarray) -> float:
        """The mean straight distance on the map between a place and its trip's other end."""
        pulls, away_m = self._pulls(weights)
        inside = pulls.sum(axis=1)
        to_gates_m = np.linalg.norm(self._centres[:, None] - gate_xy, axis=2)
        by_gate = gates * self._decay(to_gates_m, 1.0)
        by_gate_m = (by_gate * to_gates_m).sum(axis=1) / by_gate.sum(axis=1)
        each_m = (pulls * away_m).sum(axis=1) / np.maximum(inside, 1)
        each_m += np.maximum(1 - inside, 0) * by_gate_m
        return float(np.average(each_m, weights=self._by_cell(weights)))

    def _decay(self, away_m: np.ndarray, length_share: float) -> np.ndarray:
        return np.exp(-np.minimum(away_m / (self.range_m * length_share), 500))

    def _groups(self, anchors: Ints) -> Iterator[tuple[np.ndarray, Ints]]:
        """The middle of each cell that holds some of these places, and which of them it holds."""
        order = np.argsort(self._cell[anchors], kind="stable")
        cells, starts = np.unique(self._cell[anchors][order], return_index=True)
        return zip(self._centres[cells], np.split(order, starts[1:]), strict=False)

    def pick_gates(
        self, anchors: Ints, gate_xy: np.ndarray, weights: np.ndarray, draw: np.ndarray
    ) -> Ints:
        """For each of the places `anchors`, a row of `gate_xy`."""
        found = np.zeros(len(anchors), np.int64)
        for centre, rows in self._groups(anchors):
            pull = weights * self._decay(np.hypot(*(gate_xy - centre).T), 1.0)
            found[rows] = pick(pull, draw[rows])
        return found

    def pick_places(
        self, anchors: Ints, weights: np.ndarray, draw: np.ndarray, *, errand: bool
    ) -> Ints:
        """For each of the places `anchors`, another: near by for an errand, or else a drive off."""
        found = np.zeros(len(anchors), np.int64)
        for centre, rows in self._groups(anchors):
            away_m = np.hypot(*(self._centres - centre).T)
            pull = self._decay(away_m, ERRAND_SHARE if errand else 1.0)
            pull *= errand | (away_m >= WALKED_M)
            found[rows] = pick(weights * pull[self._cell], draw[rows])
        return found
