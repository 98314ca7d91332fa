"""Buses follow their legs through the same link queues as cars. A bus lane is a link of its own."""

import math

from ...network.core.jit import kernel
from ...network.supply.billing import hour_of
from .bus_records import Bus, Leg
from .bus_stops import dwell, exchange_riders, is_cut_off, merge
from .driving import has_its_turn, may_cross, take_the_road
from .events import wake, wake_by_lot
from .layout import Link
from .links import arrival_at, drive_to_head, leave_at_head, leave_midway, room_at
from .records import AT_HEAD, DWELLING, ENTERING, NOBODY, PARKED, ROLLING, Car, World

_CREEP_S = 2.0
"""How often a bus in a queue looks whether it has reached its stop."""


@kernel
def _link_for(world: World, leg: Leg) -> int:
    hour = hour_of(world.clock[0].now_s)
    return leg.bus_lane if leg.lane_hours >> hour & 1 else leg.link


@kernel
def _arrive(world: World, bus: Bus) -> None:
    run = world.leg_runs[bus.leg_run]
    run.arrive_s = run.leave_s = world.clock[0].now_s
    run.load = bus.load


@kernel
def _next_leg(world: World, bus: Bus) -> Leg:
    bus.leg += 1
    bus.leg_run += 1
    return world.legs[bus.leg]


@kernel
def _set_off(world: World, car: Car, bus: Bus, link: Link) -> None:
    """Drive to the end of the leg."""
    leg = world.legs[bus.leg]
    world.leg_runs[bus.leg_run].in_bus_lane = car.link != leg.link
    if leg.to_head:
        drive_to_head(world, link, car)
        return
    car.stage = ROLLING
    # A stop has several berths, so a bus does not wait for one that stands there.
    if car.in_lane and car.ahead != NOBODY and world.cars[car.ahead].stage == DWELLING:
        wake(world, car, world.clock[0].now_s + (leg.to_m - car.offset_m) / car.speed_mps)
    else:
        wake(world, car, arrival_at(world, car, leg.to_m))


@kernel
def _enter(world: World, car: Car, bus: Bus, link_id: int) -> None:
    """Begin the next leg, on a link that the bus is not yet on."""
    car.link, car.offset_m = link_id, _next_leg(world, bus).from_m
    take_the_road(world, car, world.links[link_id])
    car.speed_mps = min(car.speed_mps, world.parameters[0].bus_speed_mps)
    _set_off(world, car, bus, world.links[link_id])


@kernel
def _try_to_start(world: World, car: Car, bus: Bus) -> None:
    """Join the traffic if there is room, and push in as a parked car does if there stays none."""
    now_s, link_id = world.clock[0].now_s, _link_for(world, world.legs[bus.leg + 1])
    car.stage, car.blocked_s = ENTERING, min(car.blocked_s, now_s)
    push_s = car.blocked_s + world.parameters[0].pull_out_after_s
    go_s = min(room_at(world, world.links[link_id], car), push_s)
    if go_s > now_s:
        wake_by_lot(world, car, go_s)
    else:
        car.blocked_s = math.inf
        _enter(world, car, bus, link_id)


@kernel
def _leave_link(world: World, car: Car, bus: Bus, next_link: int) -> None:
    """The bus is off its link, and goes on or has ended its trip."""
    _arrive(world, bus)
    if bus.leg == bus.last_leg:
        exchange_riders(world, bus)
        car.stage = PARKED
    else:
        _enter(world, car, bus, next_link)


@kernel
def _way_on(world: World, bus: Bus) -> int:
    return NOBODY if bus.leg == bus.last_leg else _link_for(world, world.legs[bus.leg + 1])


@kernel
def _reach_head(world: World, car: Car, bus: Bus, link: Link) -> None:
    if not has_its_turn(world, car, link):
        return
    car.next_link = next_link = _way_on(world, bus)
    if next_link == NOBODY or may_cross(world, car, link):
        leave_at_head(world, link, car)
        _leave_link(world, car, bus, next_link)


@kernel
def _reach_mid_link(world: World, car: Car, bus: Bus, link: Link) -> None:
    """The leg ends at a stop, or where the bus turns off the cars' streets."""
    leg = world.legs[bus.leg]
    car.offset_m, car.moved_s = leg.to_m, world.clock[0].now_s
    if is_cut_off(world, car, link):
        wake(world, car, car.moved_s + _CREEP_S)
    elif leg.stops and bus.leg != bus.last_leg:
        _arrive(world, bus)
        dwell(world, car, bus, link)
    else:
        leave_midway(world, link, car, 0.0)
        _leave_link(world, car, bus, _way_on(world, bus))


@kernel
def _leave_stop(world: World, car: Car, bus: Bus, link: Link) -> None:
    world.leg_runs[bus.leg_run].leave_s = world.clock[0].now_s
    link.obstructions -= bus.obstructs
    bus.obstructs, leg = False, _next_leg(world, bus)
    if not car.in_lane and (link.lanes == 1 or leg.to_head):
        merge(world, car, link)
    _set_off(world, car, bus, link)


@kernel
def move_bus(world: World, car: Car) -> None:
    """Do what a bus woke up for."""
    bus, link = world.buses[car.bus], world.links[car.link]
    if car.stage == AT_HEAD:
        _reach_head(world, car, bus, link)
    elif car.stage == ROLLING:
        _reach_mid_link(world, car, bus, link)
    elif car.stage == DWELLING:
        _leave_stop(world, car, bus, link)
    else:
        if car.stage == PARKED:
            _arrive(world, bus)
            exchange_riders(world, bus)
        _try_to_start(world, car, bus)
