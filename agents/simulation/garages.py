"""Which lots and garages drivers think of where there are very few."""

import numpy as np
from scipy.spatial import KDTree

from ..engine.records import NOBODY, World
from .world import GARAGE_REACH_M

SHORT_WALK_M = 300.0
_CELL_M = 250.0
_FEWEST_SPACES = 2000
"""Among fewer spaces there are too few drivers to swamp a garage."""


def forget_scarce_garages(world: World, scarce_share: float) -> None:
    """Keep only the near ones for each place where under this share of spaces is off the street.

    A district may have one garage on its map. Everyone within reach who tries a garage would
    otherwise head for that one, and lock the streets round it.
    """
    facilities, places = world.facilities, world.places
    if not scarce_share or not len(facilities) or not len(places):
        return
    spaces = facilities["capacity"] * (facilities["public_hours"] != 0)
    xy = np.column_stack([places["x_m"], places["y_m"]])
    cells, cell = np.unique(np.round(xy / _CELL_M), axis=0, return_inverse=True)
    tree = KDTree(np.column_stack([facilities["x_m"], facilities["y_m"]]))
    scarce = np.zeros(len(cells), bool)
    for number, centre in enumerate(cells * _CELL_M):
        near = tree.query_ball_point(centre, GARAGE_REACH_M)
        total, off_street = spaces[near].sum(), spaces[near] @ ~facilities["is_curb"][near]
        scarce[number] = total >= _FEWEST_SPACES and off_street < scarce_share * total
    known = world.near_garages
    forgotten = scarce[cell.ravel(), None] & (known["walk_m"] > SHORT_WALK_M)
    known["facility"][forgotten], known["walk_m"][forgotten] = NOBODY, np.inf
