"""Rules for short stops, which may end in the lane."""

import math

from ..moves import RETRY_S, best_prospect, cruise
from ..rule import rule
from ..view import (
    AT_GOAL,
    AT_NO_PARKING,
    AT_SPACE,
    DRIVE_ON,
    NONE,
    PARK,
    STOP_ILLEGALLY,
    View,
    look_toward,
)
from .weighing import TIE

_AT_DOOR_M = 1.0


@rule(compiled=True)
def illegal(view: View) -> int:
    """Stop at the door, where it is forbidden, and risk a fine.

    Args:
        view: What the driver sees.

    Returns:
        The action to take.
    """
    return STOP_ILLEGALLY if view.moment == AT_GOAL else DRIVE_ON


@rule(compiled=True)
def double_park(view: View, walk_m: float = 50.0) -> int:
    """Take a free bay or space within `walk_m` on the way in; failing that, stop at the door.

    Args:
        view: What the driver sees.
        walk_m: The longest walk from a bay or space, in metres.

    Returns:
        The action to take.
    """
    if view.moment == AT_SPACE and view.space.walk_m <= walk_m:
        return PARK
    return illegal(view)


@rule(compiled=True)
def circle(view: View, walk_m: float = 80.0, patience_s: float = 120.0) -> int:
    """Circle for a bay within `walk_m`; after `patience_s`, go back to the door and stop there.

    Args:
        view: What the driver sees.
        walk_m: The longest walk from a bay or space, in metres.
        patience_s: The seconds of search after which the driver stops in the lane.

    Returns:
        The action to take.
    """
    if view.moment == AT_SPACE and view.space.walk_m <= walk_m:
        return PARK
    return cruise(view, walk_m) if view.search_s < patience_s else illegal(view)


@rule(compiled=True)
def short_stop(view: View, retry_s: float = RETRY_S) -> int:
    """Take the best of a bay, a legal space and a walk, forbidden curb, and the lane.

    The driver weighs the walk and the fee against the expected fine, and against the cost of
    blocking the lane. It compares what is beside it with what it sees ahead, and with the curbs and
    garages that it knows.

    Args:
        view: What the driver sees.
        retry_s: The seconds of search that the driver expects to lose at a full place.

    Returns:
        The action to take.
    """
    view.considers_no_parking = True
    per_walk_m, fined = view.values.per_walk_m, -view.values.per_money * view.expected_fine
    facility, elsewhere = best_prospect(view, retry_s)
    ahead = view.ahead.utility if view.ahead.facility != NONE else -math.inf
    if view.no_parking_ahead_m < math.inf:
        ahead = max(ahead, fined - per_walk_m * view.no_parking_ahead_m)
    # Once the door is passed, going back to it costs a drive round the block.
    return_s = retry_s if view.searching and view.walk_m > _AT_DOOR_M else 0.0
    lane = fined - view.lane_cost - view.values.per_search_s * return_s
    going_on = max(ahead, elsewhere, lane) - TIE
    if view.moment == AT_SPACE and view.space.utility >= going_on:
        return PARK
    if view.moment == AT_NO_PARKING and fined - per_walk_m * view.walk_m >= going_on:
        return STOP_ILLEGALLY
    if view.moment == AT_GOAL and view.walk_m <= _AT_DOOR_M and lane >= going_on:
        return STOP_ILLEGALLY
    # The driver looks at the door's own street before it makes for another.
    unbound = view.goal == NONE or view.target.tried
    if view.searching and unbound and elsewhere > max(ahead, lane):
        return look_toward(facility)
    return DRIVE_ON
