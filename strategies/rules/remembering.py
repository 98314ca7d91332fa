"""A rule that learns where to look."""

from numba.extending import register_jitable

from ..moves import drive_cost
from ..rule import rule
from ..view import AT_GOAL, AT_SPACE, AT_START, NONE, PARK, View, look_toward
from .offstreet import street_then_garage

_REMEMBERED = 4


@register_jitable
def _beats_goal(view: View) -> bool:
    target = view.target
    going_on = target.utility - drive_cost(view, target.away_m)
    return target.facility != NONE and view.space.utility >= going_on


@rule(compiled=True, memory=_REMEMBERED)
def memory(view: View, patience_s: float = 420.0, walk_m: float = 100.0) -> int:
    """Tour the curbs where there was room on earlier days, latest first; then search the street.

    A free space on the way is taken if it is better than the curb that the driver is bound for.
    After `patience_s` of searching the driver goes to a garage.

    Args:
        view: What the driver sees.
        patience_s: The seconds of search after which the driver goes to a garage.
        walk_m: The longest walk that the driver accepts at first, in metres.

    Returns:
        The action to take.
    """
    # Facilities are stored plus one, so that the zeros of an empty memory mean none.
    toured = int(view.scratch[0])
    more = toured < _REMEMBERED and view.memory[toured] > 0 and view.search_s < patience_s
    if more and view.moment in (AT_START, AT_GOAL):
        view.scratch[0] += 1
        return look_toward(int(view.memory[toured]) - 1)
    action = street_then_garage(view, patience_s, walk_m, 100.0)
    if view.moment == AT_SPACE and (view.space.facility == view.goal or _beats_goal(view)):
        action = PARK
    if action == PARK:
        carried = view.space.facility + 1.0
        for slot in range(_REMEMBERED):
            carried, view.memory[slot] = view.memory[slot], carried
            if carried == view.space.facility + 1.0:
                break
    return action
