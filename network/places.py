"""Destinations, gathered onto points along the streets."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .city import City
from .geometry import Ints, points_along, spread
from .supply.snapping import Frontage

PURPOSES = ("home", "work", "shop", "leisure")
SPACING_M = 50.0


def points_on_streets(frontage: Frontage) -> pd.DataFrame:
    """`place`, `x_m`, `y_m`, `link` and `offset_m` of points about `SPACING_M` apart."""
    streets, links = frontage.streets, frontage.links
    count = np.maximum(np.round(streets.length_m[links] / SPACING_M), 1).astype(int)
    street, rank = spread(count)
    link, share = links[street], (rank + 0.5) / count[street]
    x_m, y_m = points_along(frontage.lines[link], share).T
    # Alternate between the two directions, so that neither draws all the arriving cars.
    flip = (streets.opposite[link] >= 0) & ((rank + street) % 2 == 1)
    return pd.DataFrame(
        {
            "place": [f"{i}#{n + 1}" for i, n in zip(streets.link_id[link], rank, strict=True)],
            "x_m": x_m,
            "y_m": y_m,
            "link": np.where(flip, streets.opposite[link], link).astype(np.int32),
            "offset_m": np.where(flip, 1 - share, share) * streets.length_m[link],
        }
    )


def rows_of_places(city: City, ids: Iterable[str]) -> Ints:
    """The row of `city.places` for each id, or -1.

    Files name places that a city no longer has, such as those on an expressway. Each of those gets
    the nearest place, as its buildings did.
    """
    wanted = pd.Index(list(ids), dtype=object)
    rows = pd.Index(city.places["place"]).get_indexer(wanted)
    if (rows < 0).any() and len(city.places):
        points = points_on_streets(Frontage(city.streets, city.roads, city.left_hand))
        point = pd.Index(points["place"]).get_indexer(wanted)
        former, xy = (rows < 0) & (point >= 0), ["x_m", "y_m"]
        rows[former] = KDTree(city.places[xy]).query(points[xy].to_numpy()[point[former]])[1]
    return rows
