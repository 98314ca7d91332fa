"""A line of points, and where stops lie along it."""

from functools import cached_property

import numpy as np

from ..arrays import Floats

WRONG_SIDE_M = 8.0
"""A stop across the street counts as this much further away."""
CENTRE_M = 1.0
"""A stop this near the centre line is on neither side."""


def distances_along_m(xy: Floats) -> Floats:
    """How far each point is from the first, by straight lines through those between."""
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))


class Polyline:
    """Two or more points, in metres."""

    def __init__(self, xy: Floats) -> None:
        moves = np.append(True, np.diff(xy, axis=0).any(axis=1))
        self.xy = xy[moves] if moves.sum() > 1 else xy[[0, 0]]

    @cached_property
    def along_m(self) -> Floats:
        return distances_along_m(self.xy)

    @property
    def length_m(self) -> float:
        return float(self.along_m[-1])

    def at(self, along_m: Floats) -> Floats:
        """The points at some distances along the line."""
        return np.column_stack([np.interp(along_m, self.along_m, axis) for axis in self.xy.T])

    def between(self, start_m: float, end_m: float) -> "Polyline":
        """The part between two distances along the line."""
        inner_m = self.along_m[(self.along_m > start_m) & (self.along_m < end_m)]
        return Polyline(self.at(np.concatenate([[start_m], inner_m, [end_m]])))

    def heading(self, along_m: Floats) -> Floats:
        """Unit vectors along the line."""
        step = self.at(along_m + 5.0) - self.at(along_m - 5.0)
        return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]

    def _project(self, stops: Floats, left_hand: bool) -> tuple[Floats, Floats, np.ndarray]:
        """For each stop and segment: how far along, how far away, and if across the street."""
        length_m = np.diff(self.along_m)
        east, north = np.diff(self.xy, axis=0).T / np.maximum(length_m, 1e-9)
        x, y = stops[:, :1] - self.xy[:-1, 0], stops[:, 1:] - self.xy[:-1, 1]
        ahead_m, right_m = x * east + y * north, x * north - y * east
        on_m = ahead_m.clip(0, length_m)
        across = (right_m if left_hand else -right_m) > CENTRE_M
        return self.along_m[:-1] + on_m, np.hypot(x - on_m * east, y - on_m * north), across

    def nearest(self, stops: Floats, left_hand: bool) -> tuple[Floats, Floats, np.ndarray]:
        """For stops in any order: how far along, how far away, and if across the street."""
        along_m, away_m, across = self._project(stops, left_hand)
        best = np.arange(len(stops)), (away_m + WRONG_SIDE_M * across).argmin(axis=1)
        return along_m[best], away_m[best], across[best]

    def in_order(self, stops: Floats, left_hand: bool, reach_m: float) -> tuple[Floats, Floats]:
        """How far along and how far away stops are, if the line passes them in their order.

        A stop that is out of reach does not pull the others out of place.
        """
        if not len(stops):
            return np.zeros(0), np.zeros(0)
        along_m, away_m, across = self._project(stops, left_hand)
        total = np.minimum(away_m + WRONG_SIDE_M * across, reach_m + WRONG_SIDE_M)
        for stop in range(1, len(stops)):
            total[stop] += np.minimum.accumulate(total[stop - 1])
        segment = [int(total[-1].argmin())]
        for row in total[-2::-1]:
            segment.append(int(row[: segment[-1] + 1].argmin()))
        best = np.arange(len(stops)), segment[::-1]
        near = away_m[best] <= reach_m
        placed_m = np.maximum.accumulate(np.where(near, along_m[best], 0.0))
        return placed_m, np.hypot(*(stops - self.at(placed_m)).T)
