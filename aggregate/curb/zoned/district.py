"""The curb and the doors of a district, and the pools of spaces that a plan makes of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..records import LOADING, PARKING, PICKUP
from . import kernel
from .records import HOURS, Pools

NEAR_M = 40.0
"""A space's weight on the way in falls by a factor of e with each such distance from the door."""
AROUND_M = 150.0
"""The same during a search, which so spills over into other zones."""
CUT_OFF = 5
"""A space has no weight beyond this many of those distances."""
PERMIT = 3
"""The rights of a car with a permit. Those of any other vehicle are the index of its use."""
_LEAST_MIDNIGHT_SHARE = 0.01


def weights_by_distance(
    doors_m: np.ndarray, spaces_m: np.ndarray, fade_m: float
) -> sparse.csr_array:
    """Doors by spaces, from the coordinates of each, for a straight line."""
    pairs = KDTree(doors_m).sparse_distance_matrix(
        KDTree(spaces_m), CUT_OFF * fade_m, output_type="ndarray"
    )
    return sparse.csr_array(
        (np.exp(-pairs["v"] / fade_m), (pairs["i"], pairs["j"])), (len(doors_m), len(spaces_m))
    )


@dataclass(frozen=True, eq=False)
class District:
    """What no plan changes.

    Attributes:
        street_km: With each direction counted.
        door_zone: The zone of each door.
        space_zone: The zone of each curb space.
        limit_s: Spaces by hours: the time limit while it is parking, or infinity.
        permit_only: Spaces by hours: whether parking there needs a permit.
        midnight_share: By space, the chance that a car stands there at midnight.
        near: Doors by spaces: each space's weight for a car on its way in.
        around: The same for a car that searches.
        passed: The share of a door's short stops that drive past the space within a walk.
        walkable: A weight that falls with the walk, whether or not they drive past.
    """

    street_km: float
    door_zone: np.ndarray
    space_zone: np.ndarray
    limit_s: np.ndarray
    permit_only: np.ndarray
    midnight_share: np.ndarray
    near: sparse.csr_array
    around: sparse.csr_array
    passed: sparse.csr_array
    walkable: sparse.csr_array

    @property
    def zones(self) -> int:
        """How many have curb spaces."""
        return len(np.unique(self.space_zone))

    def pools(self, uses: np.ndarray) -> Pools:
        """The curb when its spaces have these uses, by space and hour."""
        timetable = (uses + 1).astype(np.int64) @ 4 ** np.arange(HOURS, dtype=np.int64)
        keys = self._sorts * len(uses) + np.unique(timetable, return_inverse=True)[1]
        _, first, pool = np.unique(keys, return_index=True, return_inverse=True)
        member = sparse.csr_array((np.ones(len(pool)), (np.arange(len(pool)), pool)))
        at_night = np.maximum(self.midnight_share, _LEAST_MIDNIGHT_SHARE) * (uses[:, 0] == PARKING)
        weights = (self.near, self.around, self.passed, self.walkable)
        return Pools(
            np.bincount(pool).astype(float),
            np.bincount(pool, at_night),
            np.ascontiguousarray((uses[first] > PARKING).T),
            _longest_stays_s(uses[first], self.limit_s[first], self.permit_only[first]),
            *((of @ member).toarray() for of in weights),
        )

    @cached_property
    def _sorts(self) -> np.ndarray:
        """A number for each space, which those of one zone with the same terms share."""
        terms = np.column_stack([self.space_zone, self.limit_s, self.permit_only])
        return np.unique(terms, axis=0, return_inverse=True)[1].ravel()


def _longest_stays_s(uses: np.ndarray, limit_s: np.ndarray, permit_only: np.ndarray) -> np.ndarray:
    """A bay has no time limit, and a permit lifts that of parking."""
    public, limit_s = (uses == PARKING) & ~permit_only, np.where(uses == PARKING, limit_s, np.inf)
    terms = {
        PARKING: (public, limit_s),
        PICKUP: (public | (uses == PICKUP), limit_s),
        LOADING: (public | (uses == LOADING), limit_s),
        PERMIT: (uses == PARKING, np.full(uses.shape, np.inf)),
    }
    return np.stack([kernel.longest_stays_s(*terms[rights]) for rights in sorted(terms)])
