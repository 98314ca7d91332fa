"""Building blocks for rules. Each works in plain and in compiled rules."""

from numba.extending import register_jitable

from .view import AT_FULL, AT_GOAL, AT_JUNCTION, AT_START, DRIVE_ON, NONE, View, look_toward, turn

_REVISIT_M = 200.0
_U_TURN_M = 150.0
_PARKING_PULL_M = 120.0
_WHIM_M = 60.0
_LAST_RESORT = 1e6
_TOWN_SPEED_MPS = 4.0
"""As the crow flies, with detours and junctions."""


@register_jitable
def best_garage(view: View, capacity: float = 0.0) -> int:
    """Pick the best lot or garage that is not known to be full, counting the drive to it.

    Args:
        view: What the driver sees.
        capacity: One with fewer spaces than this is a last resort, unless it is shown to have room.

    Returns:
        Its index in `view.garages`, or `NONE` if there is none.
    """
    best, best_utility = NONE, 0.0
    for index in range(view.garage_count):
        offer = view.garages[index]
        utility = offer.utility - drive_cost(view, offer.away_m)
        if offer.capacity < capacity and offer.free < 0:
            utility -= _LAST_RESORT
        if not offer.tried and offer.free != 0 and (best == NONE or utility > best_utility):
            best, best_utility = index, utility
    return best


@register_jitable
def drive_cost(view: View, away_m: float) -> float:
    """Estimate what a drive through town costs this driver.

    Args:
        view: What the driver sees.
        away_m: The distance in a straight line, in metres, such as `Offer.away_m`.

    Returns:
        The utility lost, as a positive number.
    """
    return view.values.per_drive_s * away_m / _TOWN_SPEED_MPS


@register_jitable
def cruise(view: View, walk_m: float) -> int:
    """Drive to the destination, then circle it in widening loops.

    At a junction this prefers streets near the destination, not yet driven, and with parking within
    `walk_m`. A driver who is shown vacancies goes to the best free curb instead.

    Args:
        view: What the driver sees.
        walk_m: The longest walk from a space that the driver would now accept, in metres.

    Returns:
        The action, for the rule to return. It is never `PARK`.
    """
    guided = view.informed and view.best_free_curb.facility != NONE
    if guided and view.moment in (AT_START, AT_GOAL, AT_FULL):
        return look_toward(view.best_free_curb.facility)
    if view.moment != AT_JUNCTION or not view.searching or view.goal != NONE:
        return DRIVE_ON
    best, least_m = 0, 0.0
    for index in range(view.turn_count):
        street = view.turns[index]
        cost_m = street.walk_m + _REVISIT_M * street.visits + _WHIM_M * street.luck
        if abs(street.angle_deg) > 160:
            cost_m += _U_TURN_M
        if street.has_parking and street.walk_m + street.length_m / 2 <= walk_m:
            cost_m -= _PARKING_PULL_M
        if index == 0 or cost_m < least_m:
            best, least_m = index, cost_m
    return turn(best)
