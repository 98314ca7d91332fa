"""Rules after earlier parking simulators, as Waraich, Dobler and Axhausen (2012) describe them."""

import math

from ..moves import best_garage, cruise, drive_cost, felt_walk_m
from ..rule import rule
from ..view import AT_FULL, AT_SPACE, DRIVE_ON, NONE, PARK, View, head_for, look_toward
from .curb import street
from .offstreet import LARGE, go_off_street


@rule(compiled=True)
def parkagent(
    view: View, start_m: float = 250.0, patience_s: float = 600.0, spacing_m: float = 10.0
) -> int:
    """Pass a free space while nearer ones are likely, and take any beyond the goal (PARKAGENT).

    From `start_m` out, the share of free spaces seen and one space every `spacing_m` give the
    number expected before the destination. With under one the driver parks, with over three it goes
    on, and between them it tosses a coin. After `patience_s` it takes the nearest garage.

    Args:
        view: What the driver sees.
        start_m: The walk from the destination at which the driver begins to consider spaces, in
            metres.
        patience_s: The seconds of search after which the driver goes to a garage.
        spacing_m: The metres of street that the driver expects for each space.

    Returns:
        The action to take.
    """
    if view.search_s >= patience_s:
        for index in range(view.garage_count):
            if not view.garages[index].tried:
                return head_for(view.garages[index].facility)
    if view.moment != AT_SPACE:
        return cruise(view, math.inf)
    if view.searching:
        return PARK
    walk_m = felt_walk_m(view, view.space)
    expected = (view.passed_free / (view.passed + 1)) * walk_m / spacing_m
    go_on = walk_m > start_m or view.luck < (expected - 1) / 2
    return DRIVE_ON if go_on else PARK


@rule(compiled=True)
def sustapark(view: View, threshold: float = 0.4, scale: float = 0.3) -> int:
    """Search the curb until that has cost `threshold`, then pick a lot or garage (SUSTAPARK).

    The lot or garage is a logit choice of the given `scale` among those not found full.

    Args:
        view: What the driver sees.
        threshold: The utility lost in searching after which the driver gives up on the curb.
        scale: The utility that makes a garage e times as likely.

    Returns:
        The action to take.
    """
    best = best_garage(view)
    if best == NONE or view.values.per_search_s * view.search_s < threshold:
        return street(view, 100.0, 100.0)
    total, chosen = 0.0, best
    draw = view.luck
    for index in range(view.garage_count):
        offer = view.garages[index]
        if not offer.tried:
            # A running lottery: each offer replaces the choice with its share of the weight so far.
            weight = math.exp(min((offer.utility - view.garages[best].utility) / scale, 50.0))
            total += weight
            if draw * total < weight:
                chosen, draw = index, draw * total / weight
            elif total > weight:
                draw = (draw * total - weight) / (total - weight)
    return head_for(view.garages[chosen].facility)


@rule(compiled=True)
def utility_stopping(view: View, walk_m: float = 600.0) -> int:
    """Look for a curb space for as long as falling back on the cheap garage beats the near one.

    The near garage is the closest to the destination, and the cheap one has the lowest fee within
    `walk_m`. A curb space is taken if it is at least as good as that fallback.

    Args:
        view: What the driver sees.
        walk_m: The longest walk from the cheap garage, in metres.

    Returns:
        The action to take.
    """
    near = cheap = NONE
    for index in range(view.garage_count):
        offer = view.garages[index]
        if not offer.tried and near == NONE:
            near = cheap = index
        elif not offer.tried and offer.walk_m <= walk_m and offer.fee < view.garages[cheap].fee:
            cheap = index
    if near == NONE or view.moment == AT_FULL:
        return go_off_street(view, LARGE)
    spent = view.values.per_search_s * view.search_s
    fallback = view.garages[cheap].utility - drive_cost(view, view.garages[cheap].away_m)
    if view.moment == AT_SPACE and view.space.utility >= max(fallback, view.garages[near].utility):
        return PARK
    if not view.searching or fallback - spent > view.garages[near].utility:
        return cruise(view, walk_m)
    better = cheap if fallback > view.garages[near].utility else near
    return look_toward(view.garages[better].facility)
