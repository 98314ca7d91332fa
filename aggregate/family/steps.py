"""The family model's equations, compiled. `simulate` lists the order of one sub-step.

They share one file because Numba's cache notices a change only in the file of the cached function.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from ..caching import compile_cached
from .records import CURB, EXPONENTIAL, GARAGE, NONE, SPEED_TABLE, SURE, Log, Record, Table, World

F = TypeVar("F", bound=Callable[..., Any])

LEAST_VACANCY = 1e-4
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


_jit: Any = numba.njit


def _step(function: Callable[..., Any]) -> Any:
    return _jit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def _cached(function: F) -> F:
    return compile_cached(function, nogil=True, **_OPTIONS)


@_cached
def simulate(world: World, log: Log) -> None:
    """Advance the world to its horizon, in place."""
    count_moving(world)
    for n in range(len(world.demand)):
        period = n // world.rules[0].period_steps
        set_prices(world, n, period)
        set_speeds(world, n)
        for z in range(len(world.zones)):
            size_up_parking(world, z, n, period)
        choose_modes(world, n, period)
        drain_legs(world, n)
        for z in range(len(world.zones)):
            release(world, z, n)
            choose_facility(world, z)
            park_at_curb(world, z, n)
        for z in range(len(world.zones)):
            take_in_neighbours(world, z, n)
            book_and_bill(world, z, n, period)
        pass_on(world)
        count_moving(world)
        add_to_totals(world)
        if world.rules[0].counts_social_cost:
            add_to_social_cost(world, n)
        if len(log.legs):
            write_log(world, log, n)


# Single formulas


@_step
def logistic(z: float) -> float:
    """S(z). Where exp overflows to infinity the result is still right."""
    return 1 / (1 + math.exp(-z))


@_step
def exponential_speed(density: float, free_kmh: float, critical: float, jam: float) -> float:
    """V(k): exponential up to the critical density, after which flow falls linearly to jam."""
    if density <= critical:
        return free_kmh * math.exp(-density / critical)
    return free_kmh * critical / math.e * (jam - density) / ((jam - critical) * density)


@_step
def tabled_speed(mfd: Table, form: int, cars: float) -> float:
    """Interpolate speed or production. Beyond either end of the table the speed stays."""
    low, high = 0, mfd.shape[1] - 1
    cars = min(max(cars, mfd[0, 0], 1e-9), mfd[0, high])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if mfd[0, middle] < cars else (low, middle)
    along = (cars - mfd[0, low]) / (mfd[0, high] - mfd[0, low])
    value = mfd[1, low] + along * (mfd[1, high] - mfd[1, low])
    return value if form == SPEED_TABLE else value / cars


@_step
def nest_cost(curb_h: float, garage_h: float, scale: float) -> float:
    """I, the logsum of the two facilities, written so that it cannot overflow."""
    return min(curb_h, garage_h) - math.log1p(math.exp(-scale * abs(curb_h - garage_h))) / scale


@_step
def cars_that_park(searching: float, free: float, contact: float) -> float:
    """The smaller root of x = c (Z − x) (F − x), which exceeds neither Z nor F."""
    both = contact * (searching + free)
    root = math.sqrt(1 + 2 * both + (contact * (searching - free)) ** 2)
    return min(2 * contact * searching * free / (1 + both + root), searching, free)


@_step
def feedback_rise(gains: Record, facility: int, moving: float, searching: float) -> float:
    """Congestion raises both rates, and cruising the curb's alone."""
    rise = gains.moving_gain * (moving - gains.moving_target)
    if facility == CURB:
        rise += gains.searching_gain * (searching - gains.searching_target)
    return rise


# Step 1: prices


@_step
def set_prices(world: World, n: int, period: int) -> None:
    """Integral feedback on the first region, at the start of each period but the first."""
    rules, prices = world.rules[0], world.prices
    if not rules.has_feedback or n == 0 or n != period * rules.period_steps:
        return
    cars, searching = world.regions[0].cars, world.regions[0].searching
    for facility in (CURB, GARAGE):
        rate = prices[period - 1, facility] + feedback_rise(rules, facility, cars, searching)
        prices[period, facility] = min(max(rate, prices[0, facility]), rules.highest_price)


# Step 2: speeds, costs and choices


@_step
def set_speeds(world: World, n: int) -> None:
    rules = world.rules[0]
    for r in range(len(world.regions)):
        region, car_lanes = world.regions[r], world.roads[n, r].car_lanes
        cars = region.cars + (0.0 if region.has_bus_lanes else rules.bus_car_units * region.buses)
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


@_step
def floor_speed(world: World, kmh: float) -> float:
    if kmh > world.rules[0].least_speed_kmh:
        return kmh
    world.totals[0].gridlock = True
    return world.rules[0].least_speed_kmh


@_step
def set_bus_speed(world: World, region: Record, bus_lanes: float) -> None:
    """u: the speed of the bus lanes or of mixed traffic, slowed by stops and boarding."""
    rules, kmh = world.rules[0], region.speed_kmh
    if region.has_bus_lanes:
        density = region.buses / (bus_lanes * region.lane_km)
        kmh = exponential_speed(density, region.free_speed_kmh, region.bus_critical, region.bus_jam)
        kmh = floor_speed(world, kmh)
    load = region.riders / region.buses
    dwell_h_per_km = rules.stop_h_per_km + rules.boarding_h * load / region.bus_km
    region.bus_speed_kmh = 1 / (1 / kmh + dwell_h_per_km)
    region.discomfort = 1 + rules.crowding * (load / rules.reference_load) ** 2


@_step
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


@_step
def read_curves(curves: Table, vacancy: float) -> tuple[float, float, float]:
    position = vacancy * (len(curves) - 1)
    row = min(int(position), len(curves) - 2)
    low, high, along = curves[row], curves[row + 1], position - row
    return (
        low.curb_bias + along * (high.curb_bias - low.curb_bias),
        low.search_factor + along * (high.search_factor - low.search_factor),
        low.fail_bias + along * (high.fail_bias - low.fail_bias),
    )


@_step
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


@_step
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
                bus_share = rules.captive_share + choosers * logistic(rules.mode_scale * saving_h)
        leg.new_cars, leg.new_riders = persons * (1 - bus_share), persons * bus_share


@_step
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


@_step
def parking_cost(world: World, z: int, n: int, period: int, seen: Record) -> float:
    """I, allowing for the chance that a full garage sends the driver to the curb."""
    rules, zone = world.rules[0], world.zones[z]
    curb_price, garage_price = expected_prices(world, n, period, seen.car_h)
    curb_h, garage_h = facility_costs(world, z, n, seen.search_h, curb_price, garage_price)
    if world.terms[n, z].spaces <= 0:
        return garage_h
    garage_h += zone.refused_share * (curb_h - garage_h)
    return nest_cost(curb_h - zone.curb_bias / rules.facility_scale, garage_h, rules.facility_scale)


@_step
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


# Step 3: outflows


@_step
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


# Steps 4 to 7: parking


@_step
def release(world: World, z: int, n: int) -> None:
    """Free the spaces of the cars that are due to leave."""
    zone = world.zones[z]
    zone.curb_due += world.ledger[z, CURB, n]
    zone.garage_due += world.ledger[z, GARAGE, n]
    from_curb = min(max(zone.curb_due, 0.0), zone.on_street)
    from_garage = min(max(zone.garage_due, 0.0), zone.garage)
    zone.on_street -= from_curb
    zone.garage -= from_garage
    zone.released = from_curb + from_garage


@_step
def choose_facility(world: World, z: int) -> None:
    """Arrivals enter a garage if they want one and it has room. The rest start to search."""
    zone, arriving = world.zones[z], 0.0
    for leg in world.legs:
        if leg.zone == z and leg.next_leg == NONE:
            arriving += leg.cars_out
    wanting = (1 - zone.curb_share) * arriving
    zone.to_garage = min(wanting, max(zone.garage_spaces - zone.garage, 0.0))
    zone.refused_share = 1 - zone.to_garage / wanting if wanting > 1e-12 else 0.0
    zone.garage += zone.to_garage
    zone.started = arriving - zone.to_garage


@_step
def park_at_curb(world: World, z: int, n: int) -> None:
    """Match searchers with free spaces implicitly, so that steady states do not depend on h."""
    zone, spaces, step_h = world.zones[z], world.terms[n, z].spaces, world.rules[0].step_h
    zone.searching += zone.started
    zone.to_curb = zone.diverted = zone.gave_up = 0.0
    staying = 1 / (1 + step_h * zone.leave_per_h)
    if spaces > zone.on_street:
        contact = staying * step_h * zone.find_per_h / spaces
        zone.to_curb = cars_that_park(zone.searching, spaces - zone.on_street, contact)
    zone.searching -= zone.to_curb
    zone.on_street += zone.to_curb
    if staying < 1:
        stop_searching(world, z, (1 - staying) * zone.searching)


@_step
def stop_searching(world: World, z: int, leaving: float) -> None:
    """Not in the paper: some searchers go to another zone, take a garage or give up."""
    zone = world.zones[z]
    for other in range(len(world.zones)):
        world.zones[other].incoming += leaving * world.spill[z, other]
    zone.gave_up = leaving * zone.quit_share
    wanting = leaving * max(1 - zone.quit_share - zone.spill_share, 0.0)
    zone.diverted = min(wanting, max(zone.garage_spaces - zone.garage, 0.0))
    zone.garage += zone.diverted
    zone.searching += wanting - zone.diverted - leaving


@_step
def take_in_neighbours(world: World, z: int, n: int) -> None:
    """Not in the paper: cars from other zones park if there is room, and otherwise search on."""
    zone = world.zones[z]
    parking = min(zone.incoming, max(world.terms[n, z].spaces - zone.on_street, 0.0))
    zone.to_curb += parking
    zone.on_street += parking
    zone.searching += zone.incoming - parking
    zone.incoming = 0.0


@_step
def book_and_bill(world: World, z: int, n: int, period: int) -> None:
    """Enter the departures of those who have just parked, and bill each stay at entry."""
    zone, terms, totals = world.zones[z], world.terms[n, z], world.totals[0]
    curb_h = book(world, world.ledger[z, CURB, n:], terms.curb_stay, zone.to_curb)
    entering = zone.to_garage + zone.diverted
    garage_h = book(world, world.ledger[z, GARAGE, n:], terms.garage_stay, entering)
    value_of_time = world.rules[0].value_of_time
    totals.curb_toll_h += curb_h * world.prices[period, CURB] / value_of_time
    totals.garage_toll_h += garage_h * world.prices[period, GARAGE] / value_of_time


@_step
def book(world: World, ledger: Table, stay_row: int, cars: float) -> float:
    """Spread some cars over their times of leaving, and return the hours that they will stay."""
    stay, changes = world.stays[stay_row], world.stay_changes
    if cars > 0:
        for row in range(stay.first, stay.last):
            ledger[changes[row].after_steps] += cars * changes[row].change
    return cars * stay.mean_h


# Step 8: transfers


@_step
def pass_on(world: World) -> None:
    for leg in world.legs:
        leg.cars += leg.new_cars - leg.cars_out
        leg.riders += leg.new_riders - leg.riders_out
        if leg.next_leg != NONE:
            world.legs[leg.next_leg].cars += leg.cars_out
            world.legs[leg.next_leg].riders += leg.riders_out
    for region in world.regions:
        region.buses -= region.buses_out
        world.regions[region.next_region].buses += region.buses_out
    for zone in world.zones:
        if zone.exit_leg != NONE:
            world.legs[zone.exit_leg].cars += zone.released + zone.gave_up


# Step 9: measures


@_step
def count_moving(world: World) -> None:
    for region in world.regions:
        region.cars = region.searching = region.riders = 0.0
    for leg in world.legs:
        world.regions[leg.region].cars += leg.cars
        world.regions[leg.region].riders += leg.riders
    for zone in world.zones:
        world.regions[zone.region].cars += zone.searching
        world.regions[zone.region].searching += zone.searching


@_step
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


@_step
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


@_step
def x_log_x(x: float) -> float:
    return x * math.log(x) if x > 0 else 0.0


@_step
def write_log(world: World, log: Log, n: int) -> None:
    for index in range(len(world.regions)):
        log.regions[n, index] = world.regions[index]
    for index in range(len(world.legs)):
        log.legs[n, index] = world.legs[index]
    for index in range(len(world.zones)):
        log.zones[n, index] = world.zones[index]
