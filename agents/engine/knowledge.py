"""What a driver knows of the parking near a destination before getting there."""

import math

from ...network.core.jit import Record, kernel
from ...network.supply.billing import hour_of
from ...strategies.moves import RETRY_S, TOWN_SPEED_MPS, failed_tries, promise
from ...strategies.view import MAX_CURBS, MAX_GARAGES, NONE, Offer, View
from .layout import Near
from .records import NOBODY, Search, Trip, World
from .terms import constant_of, describe, fee_for, may_use
from .walking import crow_m, walk_to_facility

_LONG_SEARCH_S = 600.0
_PLANNED_CURBS = 5
"""A driver who plans a day thinks of this many curbs. Later ones are seldom reached."""
_BEST_TASTE = 3.0
"""In units of its scale. A curb that only a greater taste would make worth its walk is ignored."""


class Expectation(Record):
    """What a driver expects of a trip's parking, without driving it."""

    best: float
    off_street: float
    """If it kept to lots and garages."""


@kernel
def show_garages(world: World, trip: Trip, view: View) -> None:
    count = 0
    for rank in range(world.near_garages.shape[1]):
        near = world.near_garages[trip.place, rank]
        if near.facility == NOBODY or count == MAX_GARAGES:
            break
        if may_use(world, trip, near.facility, near.walk_m):
            describe(world, trip, near.facility, near.walk_m, view.garages[count])
            count += 1
    view.garage_count = count
    for index in range(count, MAX_GARAGES):
        view.garages[index].facility = NONE


@kernel
def _describe_curb(world: World, trip: Trip, rank: int, guessed_fee: float, offer: Offer) -> None:
    """One of the place's curbs, at its own fee if the guess is NaN."""
    near = world.near_curbs[trip.place, rank]
    describe(world, trip, near.facility, near.walk_m, offer)
    if not math.isnan(guessed_fee):
        offer.utility += trip.values.per_money * (offer.fee - guessed_fee)
        offer.fee = guessed_fee


@kernel
def _insert(search: Search, count: int, most: int, rank: int, value: float) -> int:
    """Put a curb in its place among the `most` best. Returns how many there then are."""
    at = count
    while at > 0 and search.promises[at - 1] < value:
        if at < most:
            search.curbs[at], search.promises[at] = search.curbs[at - 1], search.promises[at - 1]
        at -= 1
    if at < most:
        search.curbs[at], search.promises[at] = rank, value
    return min(count + 1, most)


@kernel
def _may_beat(world: World, trip: Trip, near: Near, guessed_fee: float, value: float) -> bool:
    """Whether a curb's promise could reach this value. It saves working out the whole offer."""
    values, hour = trip.values, hour_of(world.clock[0].now_s)
    tries = failed_tries(world.availability[hour, near.facility].chance)
    at_best = _best_case(world, trip, near) - values.per_search_s * RETRY_S * tries
    at_best += constant_of(world, trip, world.facilities[near.facility])
    if at_best < value:
        return False
    fee = (
        fee_for(world, trip, near.facility, near.walk_m) if math.isnan(guessed_fee) else guessed_fee
    )
    return at_best - values.per_money * fee >= value


@kernel
def _best_case(world: World, trip: Trip, near: Near) -> float:
    """The utility of a free curb that has room and is to the driver's taste, less constants."""
    return _BEST_TASTE * world.parameters[0].taste_scale - trip.values.per_walk_m * near.walk_m


@kernel
def show_curbs(world: World, trip: Trip, search: Search, view: View, most: int) -> None:
    """Rank the curbs near the destination, and show the best. `view.space` is used for work."""
    count, guessed_fee = 0, math.nan
    for rank in range(world.near_curbs.shape[1] if most else 0):
        near, least = world.near_curbs[trip.place, rank], search.promises[most - 1]
        at_best = _best_case(world, trip, near) + world.parameters[0].best_constant
        if near.facility == NOBODY or (count == most and at_best < least):
            break
        if count == most and not _may_beat(world, trip, near, guessed_fee, least):
            continue
        if may_use(world, trip, near.facility, near.walk_m):
            _describe_curb(world, trip, rank, guessed_fee, view.space)
            if not trip.knows_prices:
                guessed_fee = view.space.fee
            value = promise(view.space, trip.values.per_search_s, RETRY_S)
            count = _insert(search, count, most, rank, value)
    view.curb_count = count
    for index in range(count):
        _describe_curb(world, trip, search.curbs[index], guessed_fee, view.curbs[index])
    for index in range(count, MAX_CURBS):
        view.curbs[index].facility = NONE


@kernel
def _with_try(trip: Trip, offer: Offer, otherwise: float) -> float:
    """The expected utility if this place is tried first, where that is worth it."""
    per_search_s = trip.values.per_search_s
    found = offer.utility - per_search_s * offer.inside_search_s
    tried = offer.chance * found + (1 - offer.chance) * (otherwise - per_search_s * RETRY_S)
    return max(tried, otherwise)


@kernel
def _farther_out(trip: Trip, view: View) -> float:
    """With a permit or with no garage, the last resort is a long search for a poor curb space."""
    worst = math.inf
    for index in range(view.curb_count):
        worst = min(worst, view.curbs[index].utility)
    return worst - trip.values.per_search_s * _LONG_SEARCH_S


@kernel
def _drive_s(world: World, trip: Trip) -> float:
    """From the driver's gate and back, roughly."""
    gate, place = world.nodes[world.links[trip.entry_link].tail], world.places[trip.place]
    return 2 * crow_m(gate.x_m, gate.y_m, place.x_m, place.y_m) / TOWN_SPEED_MPS


@kernel
def expect(world: World, trip: Trip, expected: Expectation) -> None:
    """Estimate the utility of parking for a trip that arrives now."""
    view, values = world.views[0], trip.values
    utility = -values.per_money * world.parameters[0].give_up_money
    driving = values.per_drive_s * _drive_s(world, trip)
    if trip.reserved_facility != NOBODY:
        walk_m = walk_to_facility(world, world.places[trip.place], trip.reserved_facility)
        describe(world, trip, trip.reserved_facility, walk_m, view.own)
        expected.best = expected.off_street = view.own.utility - driving
        return
    # The places are taken from the last resort to the first choice.
    show_garages(world, trip, view)
    for index in range(view.garage_count - 1, -1, -1):
        utility = _with_try(trip, view.garages[index], utility)
    expected.off_street = utility - driving
    show_curbs(
        world, trip, world.searches[0], view, min(world.parameters[0].known_curbs, _PLANNED_CURBS)
    )
    if view.curb_count and (trip.permit or not view.garage_count):
        utility = max(utility, _farther_out(trip, view))
    for index in range(view.curb_count - 1, -1, -1):
        utility = _with_try(trip, view.curbs[index], utility)
    expected.best = utility - driving
