"""What a run adds up and writes down."""

from .formulas import (
    step,
    x_log_x,
)
from .records import Log, World


@step
def add_to_totals(world: World) -> None:
    totals, step_h = world.totals[0], world.rules[0].step_h
    totals.peak_cars = max(totals.peak_cars, world.regions[0].cars)
    for region in world.regions:
        totals.person_h += step_h * (region.cars + region.riders)
    for leg in world.legs:
        totals.car_trips += leg.new_cars
        totals.bus_trips += leg.new_riders
    for zone in world.zones:
        totals.searching_h += step_h * zone.searching
        totals.curb_parkers += zone.to_curb
        totals.garage_parkers += zone.to_garage + zone.diverted


@step
def add_to_social_cost(world: World, n: int) -> None:
    """Not in the paper: time lost, second-choice facilities and trips forgone. Fees cancel."""
    rules, cost_h = world.rules[0], 0.0
    for index in range(len(world.legs)):
        leg, demand = world.legs[index], world.demand[n, index]
        slower = 1 - world.regions[leg.region].speed_kmh / demand.usual_kmh
        cost_h += rules.step_h * leg.cars * slower
        usual = rules.step_h * demand.per_h
        if rules.demand_sensitivity > 0 and usual > 0:
            # The area under the demand curve, between the trips made and the usual number.
            forgone = usual - leg.new_cars
            triangle = usual * x_log_x(leg.new_cars / usual) + forgone
            cost_h += forgone * demand.usual_cost_h + triangle / rules.demand_sensitivity
    for zone in world.zones:
        share = zone.curb_share
        taste = x_log_x(share) + x_log_x(1 - share) - share * zone.curb_bias
        each_h = (1 - share) * rules.garage_penalty_h + taste / rules.facility_scale
        cost_h += rules.step_h * zone.searching + (zone.started + zone.to_garage) * each_h
    world.totals[0].social_cost_h += cost_h


@step
def write_log(world: World, log: Log, n: int) -> None:
    for index in range(len(world.regions)):
        log.regions[n, index] = world.regions[index]
    for index in range(len(world.legs)):
        log.legs[n, index] = world.legs[index]
    for index in range(len(world.zones)):
        log.zones[n, index] = world.zones[index]
