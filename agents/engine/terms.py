"""Who may park where and for how long, what it costs, and what it is worth to them."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ...network.core.jit import kernel
from ...network.core.random import branch, gumbel, uniform
from ...network.supply.billing import accrued_over, hour_of, stay_fee, whole_hours
from ...strategies.view import Offer
from .layout import Facility
from .records import APPEAL_DRAW, KEPT_TASTES, NOBODY, PARKING_USE, Trip, World

_SHORTEST_STAY_S = 60.0
_EASY_SHARE = 0.7
"""Up to this occupancy, a driver finds a space in a garage without looking for it."""
_ALL_DAY = (1 << 24) - 1
_USUAL_CURBS = 6
"""About as many faces as lie within a block of a destination."""


@kernel
def planned_stay_s(trip: Trip, now_s: float) -> float:
    return max(trip.until_s - now_s, _SHORTEST_STAY_S) if trip.until_s > 0 else trip.stay_s


@kernel
def _hours(from_s: float, stay_s: float) -> int:
    """A bit for each hour of the day that a stay touches."""
    first = whole_hours(from_s)
    count = min(whole_hours(from_s + stay_s) - first + 1, 24)
    bits = ((1 << count) - 1) << (first % 24)
    return (bits | bits >> 24) & _ALL_DAY


@kernel
def has_permit(trip: Trip, facility: Facility) -> bool:
    return (trip.permit & facility.zones) != 0


@kernel
def _overlooks(trip: Trip, facility_id: int, facility: Facility, now_s: float) -> bool:
    draw = uniform(branch(trip.random_key, APPEAL_DRAW), facility_id)
    return draw >= facility.appeal[hour_of(now_s)]


@kernel
def takes(trip: Trip, use: int) -> bool:
    """Whether the vehicle may take spaces of this `Use`."""
    return (trip.curb_uses >> use) & 1 != 0


@kernel
def _allowed_hours(world: World, trip: Trip, facility: Facility, walk_m: float) -> int:
    """A bit for each hour in which the facility is open to this trip."""
    allowed = 0
    if takes(trip, PARKING_USE):
        is_customer = trip.customer and walk_m <= world.parameters[0].customer_walk_m
        allowed = facility.public_hours
        allowed |= facility.permit_hours if has_permit(trip, facility) else 0
        allowed |= facility.customer_hours if is_customer else 0
    for use in range(len(facility.bay_hours)):
        allowed |= facility.bay_hours[use] if takes(trip, use) else 0
    return allowed


@kernel
def may_use(world: World, trip: Trip, facility_id: int, walk_m: float) -> bool:
    """Whether the whole stay, from now, is allowed there. A permit lifts time limits."""
    if facility_id == trip.reserved_facility:
        return True
    clock, facility = world.clock[0], world.facilities[facility_id]
    if facility.overlooked and _overlooks(trip, facility_id, facility, clock.now_s):
        return False
    allowed = _allowed_hours(world, trip, facility, walk_m)
    stay_s = planned_stay_s(trip, clock.now_s)
    if allowed != _ALL_DAY and _hours(clock.now_s, stay_s) & ~allowed:
        return False
    if has_permit(trip, facility) or not facility.limited:
        return True
    return accrued_over(facility.limit_by, clock.now_s, stay_s) <= 1 + 1e-9


@kernel
def parked_s(world: World, trip: Trip, walk_m: float, inside_s: float) -> float:
    """How long the car will stand: the activity, and getting there and back."""
    one_way_s = walk_m / world.parameters[0].walk_speed_mps + inside_s
    access_s = 0.0 if trip.until_s > 0 else 2 * one_way_s
    return planned_stay_s(trip, world.clock[0].now_s) + access_s


@kernel
def pays(world: World, trip: Trip, facility_id: int) -> bool:
    """A permit or a reserved space is free."""
    is_own = facility_id == trip.reserved_facility
    return not is_own and not has_permit(trip, world.facilities[facility_id])


@kernel
def fee_for(world: World, trip: Trip, facility_id: int, walk_m: float) -> float:
    """Of the whole stay from now. A controller's price holds for all of it."""
    if not pays(world, trip, facility_id):
        return 0.0
    stay_s = parked_s(world, trip, walk_m, world.facilities[facility_id].inside_s)
    return stay_fee(world.tariffs[facility_id], world.clock[0].now_s, stay_s)


@register_jitable
def crowding(occupied: Any, capacity: Any) -> Any:
    """The search inside a lot or garage, as a share of that in one that is all but full."""
    taken = occupied / np.maximum(capacity, 1)
    return (np.maximum(taken - _EASY_SHARE, 0.0) / (1 - _EASY_SHARE)) ** 2


@kernel
def constant_of(world: World, trip: Trip, facility: Facility) -> float:
    """For a car that arrives now.

    Short stops have none. They barely show in the occupancy that constants are fitted to, and would
    be pushed into the lane wherever parked cars are few.
    """
    if trip.short_stop or not world.parameters[0].has_constants:
        return 0.0
    return facility.constant[hour_of(world.clock[0].now_s)]


@kernel
def taste_for(world: World, trip: Trip, facility: Facility) -> float:
    """The constant that all share, and this driver's frozen error term for the street or garage."""
    key = branch(trip.taste_key, facility.taste_key)
    taste = world.tastes[key & np.uint64(KEPT_TASTES - 1)]
    if taste.key != key:
        taste.key, taste.draw = key, gumbel(trip.taste_key, facility.taste_key)
    return world.parameters[0].taste_scale * taste.draw + constant_of(world, trip, facility)


@kernel
def usual_terms(world: World, trip: Trip) -> tuple[float, float]:
    """The mean constant and the mean fee of the nearest curbs that the driver may use."""
    count, constant, fee = 0, 0.0, 0.0
    for rank in range(world.near_curbs.shape[1] if world.parameters[0].has_constants else 0):
        near = world.near_curbs[trip.place, rank]
        if near.facility == NOBODY or count == _USUAL_CURBS:
            break
        if may_use(world, trip, near.facility, near.walk_m):
            count += 1
            # A running mean, so that equal values give exactly that value.
            constant += (
                constant_of(world, trip, world.facilities[near.facility]) - constant
            ) / count
            if trip.knows_prices or count == 1:
                fee += (fee_for(world, trip, near.facility, near.walk_m) - fee) / count
    return constant, fee


@kernel
def chance_of_fine(world: World, trip: Trip) -> float:
    clock = world.clock[0]
    return 1 - math.exp(-world.parameters[0].patrols_per_s * planned_stay_s(trip, clock.now_s))


@kernel
def describe(world: World, trip: Trip, facility_id: int, walk_m: float, offer: Offer) -> None:
    """Fill in an offer, but for its distance from the car and its vacancies."""
    facility, values = world.facilities[facility_id], trip.values
    offer.facility, offer.capacity, offer.is_curb = facility_id, facility.capacity, facility.is_curb
    offer.permit, offer.tried, offer.free = has_permit(trip, facility), False, -1
    offer.walk_m, offer.away_m = walk_m, 0.0
    usual = world.availability[hour_of(world.clock[0].now_s), facility_id]
    offer.chance, offer.inside_search_s = usual.chance, usual.inside_search_s
    offer.fee = fee_for(world, trip, facility_id, walk_m)
    offer.constant = constant_of(world, trip, facility)
    offer.utility = (
        taste_for(world, trip, facility)
        - values.per_money * offer.fee
        - values.per_walk_m * walk_m
        - values.per_drive_s * 2 * facility.inside_s
    )
