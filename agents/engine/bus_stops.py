"""A bus at a stop: getting to it, the riders, and what the traffic behind has to do."""

from ...network.arrays import LONGEST_HEADWAY_S
from ...network.core.jit import kernel
from .bus_records import Bus
from .events import wake
from .layout import Link
from .links import join_lane, pull_aside
from .records import AT_HEAD, DWELLING, NOBODY, Car, World


@kernel
def exchange_riders(world: World, bus: Bus) -> float:
    """Let riders off and on, and return the seconds that this takes.

    Riders come at a steady rate, so a bus that is late finds more of them, and gets later still.
    """
    now_s, parameters = world.clock[0].now_s, world.parameters[0]
    leg, run = world.legs[bus.leg], world.leg_runs[bus.leg_run]
    if run.headway_s < LONGEST_HEADWAY_S and leg.served_s >= 0:
        headway_s = min(now_s - leg.served_s, LONGEST_HEADWAY_S)
        run.boarding *= headway_s / run.headway_s
        run.headway_s = headway_s
    leg.served_s = now_s
    alighting = bus.load * run.alighting_share
    bus.load += run.boarding - alighting
    return max(run.boarding * parameters.boarding_s, alighting * parameters.alighting_s)


@kernel
def _places_ahead(link: Link, car: Car) -> float:
    """The cars that can stand between a vehicle and the end of its link."""
    return link.storage * (1 - car.offset_m / link.length_m)


@kernel
def is_cut_off(world: World, car: Car, link: Link) -> bool:
    """Whether the queue in front of a bus reaches back past its stop, and one berth behind that."""
    room, other_id = _places_ahead(link, car) + car.pcu, link.first_car
    while other_id != NOBODY and other_id != car.id and room >= 0:
        other = world.cars[other_id]
        queues = other.stage == AT_HEAD and other.ready_s <= world.clock[0].now_s
        if queues and other.entered_s <= car.entered_s:
            room -= other.pcu
        other_id = other.behind
    return room < 0


@kernel
def dwell(world: World, car: Car, bus: Bus, link: Link) -> None:
    """Stand at a stop. With no bay, that blocks the only lane, or takes one of several.

    In a bus lane it holds up nobody, since other buses go round by the cars' lane.
    """
    until_s = world.clock[0].now_s + world.parameters[0].bus_stop_s + exchange_riders(world, bus)
    leg = world.legs[bus.leg]
    stands_clear = leg.bay or car.link != leg.link
    if car.in_lane and (stands_clear or link.lanes > 1):
        pull_aside(world, link, car)
    bus.obstructs = not stands_clear and not car.in_lane
    link.obstructions += bus.obstructs
    car.stage, car.moved_s = DWELLING, until_s
    wake(world, car, until_s)


@kernel
def merge(world: World, car: Car, link: Link) -> None:
    """Join the lane in mid-link: behind those that have got past, and before all the others."""
    at_head_s = world.clock[0].now_s + (link.length_m - car.offset_m) / car.speed_mps + link.delay_s
    room, ahead, other_id = _places_ahead(link, car), NOBODY, link.first_car
    while other_id != NOBODY and room > 0:
        other = world.cars[other_id]
        if other.stage == AT_HEAD:
            is_past = other.ready_s <= at_head_s
        else:
            is_past = other.offset_m >= car.offset_m
        if not is_past:
            break
        room, ahead, other_id = room - other.pcu, other_id, other.behind
    join_lane(world, link, car, ahead)
