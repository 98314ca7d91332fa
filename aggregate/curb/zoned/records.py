"""What the zoned model's compiled code reads and writes."""

from typing import Any, NamedTuple

import numpy as np

Array = Any  # Tables are indexed down to records with named fields, which NumPy's types lack.

HOURS = 24
QUARTER_S = 900
QUARTERS = 4 * HOURS
PARKED, SEARCHING, UNSERVED = range(3)
"""The stocks of each use, in the order of `days.STOCKS`."""

ARRIVAL = np.dtype(
    (
        np.record,
        [
            ("time_s", np.float64),  # when it comes near its door; negative if parked at midnight
            ("stay_s", np.float64),
            ("vehicles", np.float64),  # the chance that it seeks the curb
            ("quits_per_min", np.float64),  # of search, for a car that parks
            ("search_s", np.float64),  # for a short stop, whose search is not modelled
            ("door", np.int64),
            ("use", np.int64),
            ("kind", np.int64),
            ("rights", np.int64),  # its row of `Pools.longest_s`
            ("short_stop", np.bool_),
        ],
    ),
    align=True,
)


class Pools(NamedTuple):
    """The curb under one plan. A pool is the spaces of one zone that have the same terms."""

    spaces: Array
    midnight_cars: Array  # where the cars of the night stand, in proportion
    is_bay: Array  # [hour, pool]
    longest_s: Array  # [rights, quarter of an hour, pool]: the longest stay that may begin
    near: Array  # [door, pool]: as in `District`, summed over the pool's spaces
    around: Array
    passed: Array
    walkable: Array


class Search(NamedTuple):
    """The fitted values. Each is the worth of one free space that has a weight of 1 at a door."""

    reach: Array  # by kind of trip, for a space of its own use
    borrowing: Array  # by use, for a parking space that a short stop takes
    spill_over_per_min: float  # for the spaces `around`, as a share of `reach`
    detour: float  # for a `walkable` space, as a share of one that is `passed`
