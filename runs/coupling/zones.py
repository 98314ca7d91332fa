"""The zones of parking that the family model and the curb model share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.cluster.vq import kmeans, vq

from ...network import City
from ...network.supply.spaces import general_curb_spaces

MOST_ZONES = 8
SPACES_PER_ZONE = 100


@dataclass(frozen=True)
class Zoning:
    """A city cut into compact zones of parking."""

    of_link: np.ndarray
    street_km: np.ndarray
    """By zone, with each direction counted: a searcher passes the spaces on one side."""

    @classmethod
    def of(cls, city: City, zones: int | None = None) -> Self:
        """Cluster the general curb spaces, and give each link to the nearest cluster."""
        streets, stops = city.streets, city.stops
        nodes = np.column_stack([streets.node_x_m, streets.node_y_m])
        middles = (nodes[streets.tail] + nodes[streets.head]) / 2
        spaces = general_curb_spaces(city).max(axis=1, initial=0)[stops.facility].astype(int)
        points = np.repeat(middles[stops.link], spaces, axis=0)
        zones = zones or min(len(points) // SPACES_PER_ZONE, MOST_ZONES)
        of_link = np.zeros(len(middles), int)
        if zones > 1 and len(points) >= zones:
            centres, _ = kmeans(points, zones, iter=5, seed=0)
            of_link = np.unique(vq(middles, centres)[0], return_inverse=True)[1]
        return cls(of_link, np.bincount(of_link, streets.length_m * ~streets.outside) / 1000)
