"""Building blocks for rules. Each works in plain and in compiled rules."""

import math

from numba.extending import register_jitable

from .view import (
    AT_FULL,
    AT_GOAL,
    AT_JUNCTION,
    AT_START,
    DRIVE_ON,
    NONE,
    Offer,
    View,
    look_toward,
    turn,
)

_REVISIT_M = 200.0
_U_TURN_M = 150.0
_PARKING_PULL_M = 120.0
_WHIM_M = 60.0
_LAST_RESORT = 1e6
TOWN_SPEED_MPS = 4.0
"""As the crow flies, with detours and junctions."""
RETRY_S = 180.0
"""The search that it takes to go on from a full curb or garage to the next."""
_LEAST_CHANCE = 0.01
_LEAST_PER_WALK_M = 1e-6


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
    return view.values.per_drive_s * away_m / TOWN_SPEED_MPS


@register_jitable
def net_of_fee(liked: float, dearer: float) -> float:
    """What a difference in fees leaves of a difference in constants. Both are in utility."""
    return min(max(liked - dearer, min(liked, 0.0)), max(liked, 0.0))


@register_jitable
def felt_walk_m(view: View, offer: Offer) -> float:
    """Give the walk from a curb as it feels to a driver who does not weigh utility.

    A curb with a higher constant than is usual around the destination feels nearer, by the walk
    that is worth the difference, and one with a lower constant feels farther. A higher fee than is
    usual cancels a liking, and a lower fee cancels a dislike. Beyond that, fees play no part.

    Args:
        view: What the driver sees.
        offer: `view.space`, or another offer of a curb.

    Returns:
        Metres, which may be below zero. In a scenario with no constants it is `offer.walk_m`.
    """
    dearer = view.values.per_money * (offer.fee - view.usual_fee)
    liked = net_of_fee(offer.constant - view.usual_constant, dearer)
    return offer.walk_m - liked / max(view.values.per_walk_m, _LEAST_PER_WALK_M)


@register_jitable
def favourite_curb(view: View) -> int:
    """The known curb that its constant makes a better goal than the nearest, or `NONE`."""
    nearest = 0
    for index in range(view.curb_count):
        if view.curbs[index].walk_m < view.curbs[nearest].walk_m:
            nearest = index
    retry_m = view.values.per_search_s * RETRY_S / max(view.values.per_walk_m, _LEAST_PER_WALK_M)
    best, most_m = NONE, 0.0
    for index in range(view.curb_count):
        offer, other = view.curbs[index], view.curbs[nearest]
        gain_m = felt_walk_m(view, other) - felt_walk_m(view, offer)
        gain_m -= retry_m * max(failed_tries(offer.chance) - failed_tries(other.chance), 0.0)
        if gain_m > most_m:
            best, most_m = offer.facility, gain_m
    return best


@register_jitable
def failed_tries(chance: float) -> float:
    """How often a place with this chance of room is found full, for each success."""
    return 1 / max(chance, _LEAST_CHANCE) - 1


@register_jitable
def promise(offer: Offer, per_search_s: float, retry_s: float) -> float:
    """An offer's utility, less the search inside it and the failed tries for each success."""
    failures = failed_tries(offer.chance) if offer.free < 0 else 0.0
    return offer.utility - per_search_s * (offer.inside_search_s + failures * retry_s)


@register_jitable
def prospect(view: View, offer: Offer, retry_s: float = RETRY_S) -> float:
    """Value a curb or garage that may be full, for comparison with a space in hand.

    This is the reservation value of Weitzman (1979). It is best to try places in its order, and to
    stop at the first free space whose utility is above the value of every place not yet tried.

    Args:
        view: What the driver sees.
        offer: One of `view.curbs` or `view.garages`, or another offer.
        retry_s: The seconds of search that the driver expects to lose if the place is full.

    Returns:
        Its utility, less the drive to it and the search that it risks. It is minus infinity for no
        offer, or for one that has been tried or is known to be full.
    """
    if offer.facility == NONE or offer.tried or offer.free == 0:
        return -math.inf
    return promise(offer, view.values.per_search_s, retry_s) - drive_cost(view, offer.away_m)


@register_jitable
def best_prospect(view: View, retry_s: float = RETRY_S) -> tuple[int, float]:
    """Pick the curb, lot or garage to try next, by its `prospect`.

    Args:
        view: What the driver sees.
        retry_s: The seconds of search that the driver expects to lose at a full place.

    Returns:
        Its facility and its value, or `NONE` and minus infinity if nothing is left to try.
    """
    best, best_value = NONE, -math.inf
    for index in range(view.curb_count + view.garage_count):
        is_curb = index < view.curb_count
        offer = view.curbs[index] if is_curb else view.garages[index - view.curb_count]
        value = prospect(view, offer, retry_s)
        if value > best_value:
            best, best_value = offer.facility, value
    return best, best_value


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
