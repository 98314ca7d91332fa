"""Rules for short stops, which may end in the lane."""

from ..moves import cruise
from ..rule import rule
from ..view import AT_GOAL, AT_SPACE, DRIVE_ON, PARK, STOP_ILLEGALLY, View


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
