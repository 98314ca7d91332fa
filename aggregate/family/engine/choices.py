"""Prices and costs, and the choices of mode and facility that follow from them."""

import math

from .formulas import (
    LEAST_VACANCY,
    feedback_rise,
    logistic,
    nest_cost,
    step,
)
from .records import CURB, GARAGE, NONE, SURE, Record, Table, World


@step
def set_prices(world: World, n: int, period: int) -> None:
    """Integral feedback on the first region, at the start of each period but the first."""
    rules, prices = world.rules[0], world.prices
    if not rules.has_feedback or n == 0 or n != period * rules.period_steps:
        return
    cars, searching = world.regions[0].cars, world.regions[0].searching
    for facility in (CURB, GARAGE):
        rate = prices[period - 1, facility] + feedback_rise(rules, facility, cars, searching)
        prices[period, facility] = min(max(rate, prices[0, facility]), rules.highest_price)


@step
def size_up_parking(world: World, z: int, n: int, period: int) -> None:
    """The cruising time Tc, and the share w of arrivals that want the curb."""
    rules, zone, terms = world.rules[0], world.zones[z], world.terms[n, z]
    if terms.spaces <= 0:
        zone.curb_share = zone.find_per_h = zone.search_h = 0.0
        return
    vacancy = max(1 - zone.on_street / terms.spaces, 0.0)
    curb_bias, search_factor, fail_bias = read_curves(world.curves[z], vacancy)
    spacing_km = zone.street_km / terms.spaces * terms.search_factor * search_factor
    region = world.regions[zone.region]
    passed_per_h = min(region.speed_kmh, region.search_kmh) / spacing_km
    zone.search_h = 1 / (passed_per_h * max(vacancy, LEAST_VACANCY))
    failing = logistic(terms.fail_bias + fail_bias) if terms.fail_bias > -SURE else 0.0
    zone.find_per_h, zone.leave_per_h = (1 - failing) * passed_per_h, failing / zone.search_h
    zone.curb_bias = terms.curb_bias + curb_bias
    curb_h, garage_h = facility_costs(
        world, z, n, zone.search_h, world.prices[period, CURB], world.prices[period, GARAGE]
    )
    zone.curb_share = logistic(zone.curb_bias + rules.facility_scale * (garage_h - curb_h))


@step
def read_curves(curves: Table, vacancy: float) -> tuple[float, float, float]:
    position = vacancy * (len(curves) - 1)
    row = min(int(position), len(curves) - 2)
    low, high, along = curves[row], curves[row + 1], position - row
    return (
        low.curb_bias + along * (high.curb_bias - low.curb_bias),
        low.search_factor + along * (high.search_factor - low.search_factor),
        low.fail_bias + along * (high.fail_bias - low.fail_bias),
    )


@step
def facility_costs(
    world: World, z: int, n: int, search_h: float, curb_price: float, garage_price: float
) -> tuple[float, float]:
    """Cos and Cg, in hours, for someone who could use either."""
    rules = world.rules[0]
    hours_per_price = world.stays[world.terms[n, z].curb_stay].mean_h / rules.value_of_time
    return (
        search_h + curb_price * hours_per_price,
        rules.garage_penalty_h + garage_price * hours_per_price,
    )


@step
def choose_modes(world: World, n: int, period: int) -> None:
    """Turn demand into new cars and riders, by the conditions that travellers know of."""
    rules = world.rules[0]
    for index in range(len(world.legs)):
        leg, demand = world.legs[index], world.demand[n, index]
        persons, bus_share = rules.step_h * demand.per_h, 0.0
        if rules.facility_scale > 0:
            note_conditions(world, index, n)
            seen = world.seen[max(n - rules.lag_steps, 0), index]
            if leg.zone != NONE:
                leg.parking_cost_h = parking_cost(world, leg.zone, n, period, seen)
            if rules.demand_sensitivity > 0:
                dearer_h = leg.parking_cost_h - demand.usual_cost_h
                persons *= math.exp(-rules.demand_sensitivity * dearer_h)
            if rules.has_buses:
                saving_h = seen.car_h + leg.parking_cost_h - seen.bus_h
                choosers = 1 - rules.captive_share
                log_odds = demand.bus_bias + rules.mode_scale * saving_h
                bus_share = rules.captive_share + choosers * logistic(log_odds)
        leg.new_cars = persons * (1 - bus_share) + rules.step_h * demand.cars_per_h
        leg.new_riders = persons * bus_share * (1 - rules.walking_share)
        leg.new_riders += rules.step_h * demand.riders_per_h


@step
def note_conditions(world: World, index: int, n: int) -> None:
    """Ccar without parking, Cbus and Tc, for a trip that starts on this leg now."""
    seen, zone = world.seen[n, index], world.legs[index].zone
    seen.search_h = 0.0 if zone == NONE else world.zones[zone].search_h
    seen.car_h, seen.bus_h = 0.0, world.rules[0].bus_access_h
    while index != NONE:
        leg, length_km = world.legs[index], world.demand[n, index].length_km
        region = world.regions[leg.region]
        seen.car_h += length_km / region.speed_kmh
        seen.bus_h += length_km / region.bus_speed_kmh * region.discomfort
        index = leg.next_leg


@step
def parking_cost(world: World, z: int, n: int, period: int, seen: Record) -> float:
    """I, allowing for the chance that a full garage sends the driver to the curb."""
    rules, zone = world.rules[0], world.zones[z]
    curb_price, garage_price = expected_prices(world, n, period, seen.car_h)
    curb_h, garage_h = facility_costs(world, z, n, seen.search_h, curb_price, garage_price)
    if world.terms[n, z].spaces <= 0:
        return garage_h
    garage_h += zone.refused_share * (curb_h - garage_h)
    return nest_cost(curb_h - zone.curb_bias / rules.facility_scale, garage_h, rules.facility_scale)


@step
def expected_prices(world: World, n: int, period: int, trip_h: float) -> tuple[float, float]:
    """The rates now, or their mean over the time of arrival, which is exponential in this model."""
    rules, prices = world.rules[0], world.prices
    curb, garage = prices[period, CURB], prices[period, GARAGE]
    if rules.expects_arrival_price and not rules.has_feedback:
        on_the_way = math.exp(-((period + 1) * rules.period_steps - n) * rules.step_h / trip_h)
        decay = math.exp(-rules.period_steps * rules.step_h / trip_h)
        for later in range(period + 1, len(prices)):
            curb += on_the_way * (prices[later, CURB] - prices[later - 1, CURB])
            garage += on_the_way * (prices[later, GARAGE] - prices[later - 1, GARAGE])
            on_the_way *= decay
            if on_the_way < 1e-9:
                break
    return curb, garage
