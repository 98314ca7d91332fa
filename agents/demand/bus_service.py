"""A day's bus trips, and the riders who are not among the simulated people."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ...network.geometry import spread
from ...network.transit.service import headways_s
from ...network.transit.tables import Lines
from ..engine.records import NOBODY
from ..simulation.buses import BusNetwork

STOPS_BEYOND = 10.0
"""The part of a line beyond each edge of the map draws as many riders as this many stops."""
LOAD_BY_HOUR = np.array([0.4] * 6 + [0.8, 1.5, 1.5] + [1.0] * 6 + [1.3, 1.5, 1.4, 1.0] + [0.6] * 5)
"""How full buses are, relative to each other."""


@dataclass(frozen=True, eq=False)
class BusService:
    """A run is one trip on one of its legs. Runs are by trip, and in order."""

    network: BusNetwork
    lines: Lines
    trip: np.ndarray
    """Of each run, here and below."""
    leg: np.ndarray
    boarding: np.ndarray
    """The other riders who board at the end of the leg, if the bus keeps its headway."""
    alighting: np.ndarray

    @classmethod
    def of(cls, network: BusNetwork, lines: Lines, mean_load: float) -> Self:
        pattern = lines.trips["pattern"].to_numpy()
        trip, rank = spread(np.diff(network.first_leg)[pattern])
        leg = network.first_leg[pattern][trip] + rank
        load = mean_load * _relative_loads(lines)[trip]
        boarding, alighting = _per_rider_on_board(network)
        return cls(network, lines, trip, leg, load * boarding[leg], load * alighting[leg])

    @cached_property
    def pattern(self) -> np.ndarray:
        """Of each trip, here and below."""
        return self.lines.trips["pattern"].to_numpy()

    @cached_property
    def depart_s(self) -> np.ndarray:
        return self.lines.trips["depart_s"].to_numpy()

    @cached_property
    def headway_s(self) -> np.ndarray:
        return headways_s(self.pattern, self.depart_s)

    @cached_property
    def first_run(self) -> np.ndarray:
        """Trip `i` has the runs `first_run[i] : first_run[i + 1]`."""
        return np.searchsorted(self.trip, np.arange(len(self.pattern) + 1))

    @cached_property
    def length_m(self) -> np.ndarray:
        """Of each run, here and below."""
        return self.network.length_m[self.leg]

    @cached_property
    def other_load(self) -> np.ndarray:
        return load_before(self.boarding, self.alighting)


def load_before(boarding: np.ndarray, alighting: np.ndarray) -> np.ndarray:
    """The riders on board during each run. Every trip ends empty."""
    change = boarding - alighting
    return (np.cumsum(change) - change).clip(min=0)


def _per_rider_on_board(network: BusNetwork) -> tuple[np.ndarray, np.ndarray]:
    """By leg, the boardings and alightings that give a mean load of one.

    Every stop is as likely an origin as any other, and every later stop as likely a destination.
    """
    pattern = network.pattern
    weight = np.where(network.call == NOBODY, STOPS_BEYOND, 1.0) * network.legs["stops"]
    before = pd.Series(weight).groupby(pattern).cumsum().to_numpy() - weight
    after = np.bincount(pattern, weight)[pattern] - before - weight
    rider_m = np.bincount(pattern, before * (after + weight) * network.length_m)
    scale = (np.bincount(pattern, network.length_m) / np.maximum(rider_m, 1e-9))[pattern]
    return scale * weight * after, scale * weight * before


def _relative_loads(lines: Lines) -> np.ndarray:
    """Of each trip. The usual trips have a mean of one, and changed ones share the same riders."""
    usual, trips = lines.usual_trips, lines.trips
    usual_s, depart_s = usual["depart_s"].to_numpy(), trips["depart_s"].to_numpy()
    riders = LOAD_BY_HOUR[(usual_s // 3600 % 24).astype(int)]
    riders /= riders.mean()
    from_s = usual_s - headways_s(usual["pattern"].to_numpy(), usual_s)
    loads, rows_of = np.zeros(len(trips)), trips.groupby("pattern").indices
    for pattern, rows in usual.groupby("pattern").indices.items():
        if np.array_equal(usual_s[rows], depart_s[rows_of[pattern]]):
            loads[rows_of[pattern]] = riders[rows]
            continue
        # The riders of a usual trip come evenly during its headway.
        since_s = depart_s[rows_of[pattern], None] - from_s[rows]
        come = (since_s / (usual_s - from_s)[rows]).clip(0, 1) @ riders[rows]
        come[-1] = riders[rows].sum()
        loads[rows_of[pattern]] = np.diff(come, prepend=0)
    return loads
