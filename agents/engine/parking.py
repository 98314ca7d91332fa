"""Taking and leaving spaces, and the ways in which a trip ends."""

import math

from ...network.core.jit import kernel
from ...network.core.random import uniform
from ...network.supply.billing import hour_of
from .events import wake, wake_by_lot
from .layout import Facility
from .links import leave_midway
from .measures import count_as
from .nights import bill_evening
from .queues import join_line, leave_line
from .records import (
    ASLEEP,
    AWAY,
    ENTERING,
    EXITED,
    FINE_DRAW,
    GARAGE,
    GARAGE_QUEUE,
    GAVE_UP,
    ILLEGAL,
    NOBODY,
    ON_STREET,
    OUTGOING,
    PARKED,
    PARKED_LEGALLY,
    QUEUING,
    STOPPED,
    Car,
    World,
)
from .terms import chance_of_fine, crowding, fee_for, parked_s, planned_stay_s, taste_for
from .views import close_view, walk_from


@kernel
def odometer_m(car: Car) -> float:
    return car.driven_m + car.offset_m - car.entered_m


@kernel
def _end_trip(world: World, car: Car, outcome: int) -> None:
    trip = world.trips[car.trip]
    trip.outcome, trip.end_s, trip.end_link = outcome, world.clock[0].now_s, car.link
    trip.drive_m = odometer_m(car)
    if car.slot != NOBODY:
        search = world.searches[car.slot]
        trip.passed = search.passed
        trip.cruise_m = odometer_m(car) - search.start_m if search.searching else 0.0
        close_view(world, car)


@kernel
def rest(world: World, car: Car, rest_s: float) -> float:
    """Let the car stand until its next trip, if it has one. Returns when that is due."""
    car.stage = PARKED
    due_s = world.clock[0].now_s + rest_s
    world.trips[car.trip].due_s = due_s
    if car.trip + 1 == car.end_trip:
        return math.inf
    car.trip += 1
    wake_by_lot(world, car, due_s)
    return due_s


@kernel
def _family_in(world: World, facility: Facility) -> int:
    if not facility.is_curb:
        return GARAGE
    hour = hour_of(world.clock[0].now_s)
    return ON_STREET if (facility.public_hours | facility.permit_hours) >> hour & 1 else STOPPED


@kernel
def occupy(world: World, car: Car, spot_id: int, walk_m: float) -> None:
    """Put a car that is off the road into a space."""
    spot, trip = world.spots[spot_id], world.trips[car.trip]
    facility = world.facilities[spot.facility]
    if not trip.overnight and spot.facility != trip.reserved_facility:
        trip.inside_search_s = facility.full_search_s * crowding(
            facility.occupied, facility.capacity
        )
    facility.occupied += 1
    car.spot, car.link = spot_id, spot.link
    car.offset_m = car.entered_m = spot.offset_m
    count_as(world, car, _family_in(world, facility), world.links[spot.link].region)
    trip.facility, trip.walk_m, trip.on_street = spot.facility, walk_m, car.family == ON_STREET
    if not trip.overnight:
        trip.fee = trip.paid = fee_for(world, trip, spot.facility, walk_m)
        if car.trip + 1 == car.end_trip:
            bill_evening(world, trip)
    trip.taste, trip.inside_s = taste_for(world, trip, facility), facility.inside_s
    _end_trip(world, car, PARKED_LEGALLY)
    spot.due_s = rest(world, car, parked_s(world, trip, walk_m, facility.inside_s))
    spot.taken = not spot.is_door


@kernel
def park(world: World, car: Car, spot_id: int) -> None:
    manoeuvre_s = 0.0 if world.spots[spot_id].is_door else world.parameters[0].manoeuvre_s
    leave_midway(world, world.links[car.link], car, manoeuvre_s)
    occupy(world, car, world.spots[spot_id].space, walk_from(world, car, car.offset_m))


@kernel
def stop_illegally(world: World, car: Car, spot_id: int) -> None:
    """Stop at a stretch of forbidden curb, or with `NOBODY` in the lane, which that obstructs."""
    trip, link = world.trips[car.trip], world.links[car.link]
    walk_m = walk_from(world, car, car.offset_m)
    leave_midway(world, link, car, 0.0)
    car.spot, trip.walk_m, trip.in_lane = spot_id, walk_m, spot_id == NOBODY
    fined = uniform(trip.random_key, FINE_DRAW) < chance_of_fine(world, trip)
    trip.fee = trip.paid = world.parameters[0].fine if fined else 0.0
    count_as(world, car, STOPPED, link.region)
    _end_trip(world, car, ILLEGAL)
    due_s = rest(world, car, parked_s(world, trip, walk_m, 0.0))
    if trip.in_lane:
        link.obstructions += 1
    else:
        world.spots[spot_id].taken, world.spots[spot_id].due_s = True, due_s


@kernel
def give_up(world: World, car: Car) -> None:
    """End the trip here. The car still has to drive out, and makes no later trip."""
    _end_trip(world, car, GAVE_UP)
    car.place, car.goal_link, car.end_trip = NOBODY, world.trips[car.trip].exit_link, car.trip + 1
    count_as(world, car, OUTGOING, car.region)


@kernel
def go_away(world: World, car: Car) -> None:
    """The car is out through a gate."""
    trip = world.trips[car.trip]
    count_as(world, car, AWAY, car.region)
    car.stage = PARKED
    if trip.outcome != GAVE_UP:
        _end_trip(world, car, EXITED)
        rest(world, car, planned_stay_s(trip, world.clock[0].now_s))


@kernel
def queue_for(world: World, car: Car, spot_id: int) -> None:
    """Wait at a full garage's door, clear of the traffic."""
    clock, facility = world.clock[0], world.facilities[world.spots[spot_id].facility]
    leave_midway(world, world.links[car.link], car, 0.0)
    car.spot, car.stage, car.moved_s = spot_id, QUEUING, clock.now_s
    join_line(world, facility, car)
    facility.waiting += 1
    count_as(world, car, GARAGE_QUEUE, car.region)
    wake(world, car, clock.now_s + world.parameters[0].queue_patience_s)


@kernel
def leave_queue(world: World, car: Car) -> None:
    facility = world.facilities[world.spots[car.spot].facility]
    leave_line(world, facility, car)
    facility.waiting -= 1
    world.trips[car.trip].queue_s += world.clock[0].now_s - car.moved_s
    car.stage, car.wake_s = ENTERING, ASLEEP


@kernel
def vacate(world: World, car: Car) -> None:
    """Free what the car stood in. The first car in a garage's queue takes its place."""
    world.trips[car.trip - 1].leave_s = world.clock[0].now_s
    if car.spot == NOBODY:
        world.links[car.link].obstructions -= 1
        return
    spot = world.spots[car.spot]
    spot.taken = False
    if spot.facility == NOBODY:
        return
    facility = world.facilities[spot.facility]
    facility.occupied -= 1
    if facility.first_waiting != NOBODY:
        first = world.cars[facility.first_waiting]
        leave_queue(world, first)
        occupy(world, first, first.spot, walk_from(world, first, first.offset_m))
