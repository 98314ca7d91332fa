"""Rules that look for a curb space."""

from ..moves import cruise, favourite_curb, felt_walk_m
from ..rule import rule
from ..view import AT_SPACE, AT_START, NONE, PARK, View, look_toward


@rule(compiled=True)
def street(view: View, walk_m: float = 100.0, widen_m_per_min: float = 100.0) -> int:
    """Take the first curb space within a walk that grows as the search goes on.

    Where facilities have constants, the walk is `felt_walk_m`, and the driver sets out for the curb
    that feels nearest. So it need not pass the spaces at a door that it dislikes.

    Args:
        view: What the driver sees.
        walk_m: The longest walk that the driver accepts at first, in metres.
        widen_m_per_min: The metres by which that walk grows in each minute of search.

    Returns:
        The action to take.
    """
    walk_m += widen_m_per_min * view.search_s / 60
    if view.moment == AT_START and not view.informed:
        favourite = favourite_curb(view)
        if favourite != NONE:
            return look_toward(favourite)
    if view.moment == AT_SPACE:
        at_goal = view.space.facility == view.goal
        sought = at_goal and (view.informed or view.goal == favourite_curb(view))
        if sought or felt_walk_m(view, view.space) <= walk_m:
            return PARK
    return cruise(view, walk_m)


@rule(compiled=True)
def permit(
    view: View, walk_m: float = 120.0, widen_m_per_min: float = 120.0, patience_s: float = 600.0
) -> int:
    """Search the curb like `street`, but pay for a space only after `patience_s`.

    Args:
        view: What the driver sees.
        walk_m: The longest walk that the driver accepts at first, in metres.
        widen_m_per_min: The metres by which that walk grows in each minute of search.
        patience_s: The seconds of search after which the driver also takes a paid space.

    Returns:
        The action to take.
    """
    if view.moment == AT_SPACE and view.space.fee > 0 and view.search_s < patience_s:
        return cruise(view, walk_m)
    return street(view, walk_m, widen_m_per_min)
