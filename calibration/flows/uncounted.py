"""What the counts say of the links that were not counted.

Without this, an estimate sends whatever the counts cannot explain along the streets where nobody
counted. Kriging gives each such link a likely flow, from its class and lanes and from the counts on
its street, and the estimate is drawn weakly toward it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from ...agents.demand.through import usual_flows
from ...agents.settings.groups import ThroughTraffic
from ...network import City
from .periods import site_links, times_as_many
from .unknowns import streets_of

SD = {"level": 1.0, "slope": 0.3, "class": 0.4, "street": 0.4, "stretch": 0.4, "site": 0.3}
"""Of the effects on the logarithm of a link's flow over what is usual for its class and lanes."""
STRETCH_M = 300.0
"""The distance along a street over which its flow stays alike."""
WORTH_M = 60.0
"""This much street says as much as one count with the kriging's error."""
_LEAST_CARS = 500.0
"""Added to daily flows, so that the ratios of tiny ones do not matter."""
_MOST_SITES = 600
"""Of more sites, the kriging takes a sample, since it needs arrays of links by sites."""


@dataclass(frozen=True)
class Uncounted:
    """A likely daily flow for each link, and how firmly the estimate is held to it."""

    likely: np.ndarray
    precision: np.ndarray
    """Of the logarithm of the flow. Zero on counted links."""
    near_count: np.ndarray
    """From 0 to 1. Far from any count on its street, a link is only kept from rising too high."""

    @classmethod
    def of(cls, city: City, through: ThroughTraffic, counts: pd.DataFrame) -> Self:
        usual = np.maximum(usual_flows(city, through.lane_per_day), 1.0)
        links, profile = site_links(counts, len(usual)), np.array(through.profile) + 0.1
        ratios = times_as_many(counts, np.outer(usual, profile / profile.sum()))
        ratios = ratios.iloc[:: len(ratios) // _MOST_SITES + 1]
        at = counts.groupby("site")["link"].first()[ratios.index].to_numpy(int)
        size = np.log(usual) - np.log(usual[at]).mean()
        covariance, near = _covariance(city, size, at)
        known = cho_factor(covariance[at] + SD["site"] ** 2 * np.eye(len(at)))
        weights = cho_solve(known, covariance.T).T
        prior = sum(sd**2 for sd in SD.values()) + SD["slope"] ** 2 * (size**2 - 1)
        variance = prior - (weights * covariance).sum(axis=1)

        streets = city.streets
        free = ~streets.outside & (city.roads["copy_of"].to_numpy() < 0) & (links.sum(axis=0) == 0)
        worth = np.minimum(streets.length_m / WORTH_M, 1) / np.where(streets.opposite < 0, 1, 2)
        return cls(
            usual * np.exp(weights @ np.log(ratios.to_numpy())),
            free * worth / variance,
            near.max(axis=1),
        )

    def __call__(self, daily: np.ndarray) -> tuple[float, np.ndarray]:
        """The misfit of each link's daily flow, as a negative log likelihood, and its gradient."""
        likely = self.likely + _LEAST_CARS
        ratio = np.sqrt(np.maximum(daily + _LEAST_CARS, 1.0) / likely)
        # Near 1 this is the logarithm of the ratio. It resists a large excess more than that does.
        off = 2 * (ratio - 1)
        weight = self.precision * np.where(off > 0, 1.0, self.near_count)
        slope = weight * off / (ratio * likely) * (daily + _LEAST_CARS > 1)
        return float(weight @ off**2) / 2, slope


def _covariance(city: City, size: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Links by the counted ones: their covariance, and their nearness along one street."""
    lines = city.roads.geometry.to_numpy()
    xy = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    street, kind = (pd.factorize(each)[0] for each in (streets_of(city), city.roads["highway"]))
    one_street = street[:, None] == street[at]
    near = one_street * np.exp(-cdist(xy, xy[at]) / STRETCH_M)
    covariance = SD["level"] ** 2 + SD["slope"] ** 2 * np.outer(size, size[at])
    covariance += SD["class"] ** 2 * (kind[:, None] == kind[at])
    return covariance + SD["street"] ** 2 * one_street + SD["stretch"] ** 2 * near, near
