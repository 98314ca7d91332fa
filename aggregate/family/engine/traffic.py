"""Speeds, and the cars and riders that move from leg to leg."""

import math

from .formulas import (
    exponential_speed,
    step,
    tabled_speed,
)
from .records import EXPONENTIAL, NONE, Record, World


@step
def set_speeds(world: World, n: int) -> None:
    rules = world.rules[0]
    for r in range(len(world.regions)):
        region, car_lanes = world.regions[r], world.roads[n, r].car_lanes
        cars = region.cars + (0.0 if region.has_bus_lanes else region.bus_car_units * region.buses)
        if region.form == EXPONENTIAL:
            density = cars / (car_lanes * region.lane_km)
            kmh = exponential_speed(
                density, region.free_speed_kmh, region.car_critical, region.car_jam
            )
        else:
            kmh = tabled_speed(world.mfds[r], region.form, cars) * world.roads[n, r].speed_factor
        if region.hindrance > 0 and region.cars > 0:  # Not in the paper.
            kmh *= math.exp(-region.hindrance * region.searching / region.cars)
        region.speed_kmh = floor_speed(world, kmh)
        if rules.has_buses:
            set_bus_speed(world, region, 1 - car_lanes)


@step
def floor_speed(world: World, kmh: float) -> float:
    if kmh > world.rules[0].least_speed_kmh:
        return kmh
    world.totals[0].gridlock = True
    return world.rules[0].least_speed_kmh


@step
def set_bus_speed(world: World, region: Record, bus_lanes: float) -> None:
    """u: the speed of the bus lanes or of mixed traffic, slowed by stops and boarding."""
    rules, kmh = world.rules[0], region.speed_kmh
    if region.has_bus_lanes:
        density = region.buses / (bus_lanes * region.lane_km)
        kmh = exponential_speed(density, region.free_speed_kmh, region.bus_critical, region.bus_jam)
        kmh = floor_speed(world, kmh)
    load = region.riders / max(region.buses, rules.least_buses)
    dwell_h_per_km = rules.stop_h_per_km + rules.boarding_h * load / region.ride_km
    driving_h_per_km = (1 - region.bus_free_share) / kmh + region.bus_extra_h_per_km
    region.bus_speed_kmh = 1 / (driving_h_per_km + dwell_h_per_km)
    region.discomfort = 1 + rules.crowding * (load / rules.reference_load) ** 2


@step
def drain_legs(world: World, n: int) -> None:
    """Each moving stock X loses X · min(1, h · speed ÷ length)."""
    step_h = world.rules[0].step_h
    for index in range(len(world.legs)):
        leg, length_km = world.legs[index], world.demand[n, index].length_km
        region = world.regions[leg.region]
        leg.cars_out = leg.cars * min(1.0, step_h * region.speed_kmh / length_km)
        leg.riders_out = leg.riders * min(1.0, step_h * region.bus_speed_kmh / length_km)
    for region in world.regions:
        region.buses_out = region.buses * min(1.0, step_h * region.bus_speed_kmh / region.bus_km)


@step
def pass_on(world: World) -> None:
    for leg in world.legs:
        leg.cars += leg.new_cars - leg.cars_out
        leg.riders += leg.new_riders - leg.riders_out
        if leg.next_leg != NONE:
            world.legs[leg.next_leg].cars += leg.cars_out
            world.legs[leg.next_leg].riders += leg.riders_out
    for region in world.regions:
        region.buses -= region.buses_out
        if region.next_region != NONE:
            world.regions[region.next_region].buses += region.buses_out
    for zone in world.zones:
        if zone.exit_leg != NONE:
            world.legs[zone.exit_leg].cars += zone.released + zone.gave_up


@step
def dispatch_buses(world: World, n: int) -> None:
    """Not in the paper, whose fleet is fixed."""
    for r in range(len(world.regions)):
        world.regions[r].buses += world.rules[0].step_h * world.roads[n, r].buses_per_h


@step
def count_moving(world: World) -> None:
    for region in world.regions:
        region.cars = region.searching = region.riders = 0.0
    for leg in world.legs:
        world.regions[leg.region].cars += leg.cars
        world.regions[leg.region].riders += leg.riders
    for zone in world.zones:
        world.regions[zone.region].cars += zone.searching
        world.regions[zone.region].searching += zone.searching
