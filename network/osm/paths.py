"""The footways and other short cuts that people walk along."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .extract import Tags
from .streetmap import StreetMap

STEP_OFF_M = 30.0
"""A place is joined to the nearest fork in the paths within this distance."""
_NOT_FOR_WALKING = {"motorway", "motorway_link", "construction", "proposed", "raceway", "abandoned"}


def _walkable(tags: Tags) -> bool:
    barred = tags.get("foot", tags.get("access")) in ("no", "private")
    return not barred and tags["highway"] not in _NOT_FOR_WALKING


def walking_paths(streets: StreetMap, places: pd.DataFrame) -> pd.DataFrame | None:
    """The `paths` of `walks.walking_table`: one edge from each fork to the next."""
    extract, roads, network = streets.extract, streets.frontage.roads, streets.frontage.streets
    _, first, second = extract.segments([way for way in extract.ways if _walkable(way.tags)])
    whole = (first >= 0) & (second >= 0)
    first, second = first[whole], second[whole]
    if not len(first):
        return None

    # The spare last row takes the street nodes that the map lacks, whose row is -1.
    number = np.full(len(extract.node_id) + 1, -1)
    number[extract.rows(roads["u"])] = network.tail
    number = number[:-1]
    fork = (np.bincount(np.append(first, second), minlength=len(number)) != 2) | (number >= 0)
    starts = np.flatnonzero(fork[first] | (first != np.append(-1, second[:-1])))
    length_m = np.add.reduceat(extract.distance_m(first, second), starts)
    first, second = first[starts], second[np.append(starts[1:], len(second)) - 1]

    ends = np.union1d(first, second)
    others = ends[number[ends] < 0]
    number[others] = len(network.node_x_m) + len(places) + np.arange(len(others))
    away_m, nearest = KDTree(extract.xy[ends]).query(places[["x_m", "y_m"]].to_numpy())
    near = np.flatnonzero(away_m <= STEP_OFF_M)
    return pd.DataFrame(
        {
            "first": np.append(number[first], len(network.node_x_m) + near),
            "second": np.append(number[second], number[ends[nearest[near]]]),
            "length_m": np.append(length_m, away_m[near]),
        }
    )
