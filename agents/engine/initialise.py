"""The start of the day: overnight cars get their spaces, and everyone a first departure."""

import math

from ...network.core.jit import Table, kernel
from ...strategies.moves import net_of_fee
from .events import clear_agenda, wake_by_lot
from .parking import occupy, rest
from .records import AWAY, NO_ROOM, NOBODY, Car, Trip, World
from .terms import constant_of, fee_for, may_use, planned_stay_s, usual_terms
from .walking import walk_to_facility, walk_to_point


@kernel
def _free_spot(world: World, facility_id: int) -> int:
    facility = world.facilities[facility_id]
    for at in range(facility.first_approach, facility.end_approach):
        last = world.approaches[at].spot
        for spot_id in range(last, world.links[world.spots[last].link].first_spot - 1, -1):
            spot = world.spots[spot_id]
            if spot.facility == facility_id and not world.spots[spot.space].taken:
                return spot.space
    return NOBODY


@kernel
def _settles_in(world: World, car: Car, facility_id: int) -> bool:
    if facility_id == NOBODY:
        return False
    trip, facility = world.trips[car.trip], world.facilities[facility_id]
    place = world.places[trip.place]
    if facility.occupied >= facility.capacity:
        return False
    spot_id = _free_spot(world, facility_id)
    walk_m = walk_to_facility(world, place, facility_id)
    if spot_id == NOBODY or not may_use(world, trip, facility_id, walk_m):
        return False
    spot = world.spots[spot_id]
    occupy(world, car, spot_id, walk_to_point(world, place, spot.link, spot.offset_m))
    return True


@kernel
def _settles_among(world: World, car: Car, nearby: Table) -> bool:
    place = world.trips[car.trip].place
    rank = 0
    while rank < nearby.shape[1]:
        if _settles_in(world, car, nearby[place, rank].facility):
            return True
        rank += 1
    return False


@kernel
def _feels_nearest(world: World, trip: Trip) -> int:
    """The curb with room whose walk feels shortest, given the constants; or `NOBODY`."""
    usual_constant, usual_fee = usual_terms(world, trip)
    best, least = NOBODY, math.inf
    for rank in range(world.near_curbs.shape[1]):
        near = world.near_curbs[trip.place, rank]
        if near.facility == NOBODY:
            break
        facility = world.facilities[near.facility]
        has_room = facility.occupied < facility.capacity
        if has_room and may_use(world, trip, near.facility, near.walk_m):
            dearer = fee_for(world, trip, near.facility, near.walk_m) - usual_fee
            liked = constant_of(world, trip, facility) - usual_constant
            cost = trip.values.per_walk_m * near.walk_m
            cost -= net_of_fee(liked, trip.values.per_money * dearer)
            if cost < least:
                best, least = near.facility, cost
    return best


@kernel
def _settle_anew(world: World, car: Car) -> None:
    """The nearest curb, else the nearest garage. With neither, the day begins outside the area."""
    trip = world.trips[car.trip]
    if world.parameters[0].has_constants and _settles_in(world, car, _feels_nearest(world, trip)):
        return
    if _settles_among(world, car, world.near_curbs):
        return
    if not _settles_among(world, car, world.near_garages):
        trip.outcome = NO_ROOM
        rest(world, car, planned_stay_s(trip, 0.0))


@kernel
def begin_day(world: World) -> None:
    """Cars that ended yesterday in a space keep it, before any other is placed."""
    clear_agenda(world)
    for car_id in range(len(world.cars)):
        car = world.cars[car_id]
        trip = world.trips[car.trip]
        if not trip.overnight:
            wake_by_lot(world, car, trip.depart_s)
        elif not _settles_in(world, car, trip.reserved_facility):
            _settles_in(world, car, trip.last_night)
    for car_id in range(len(world.cars)):
        car = world.cars[car_id]
        if car.family == AWAY and world.trips[car.trip].overnight:
            _settle_anew(world, car)
