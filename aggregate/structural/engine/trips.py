"""A trip's way through the day: whether it is made, its search, its stay and its bill."""

import math

from ...family.engine.formulas import step
from ...family.engine.records import Record, Table, World
from .choosing import try_in_order
from .records import RUNNING_LEG, THROUGH_LEG, Day
from .searching import count_search
from .stocks import update_beliefs

_CATCH_UP = 2
"""The queue at the gates enters at up to this many times the rate at which it came."""
_MOST_CHANGE = 30.0
"""Of utility over its scale, which keeps the exponential finite."""


@step
def open_gates(world: World, day: Day, n: int, surcharges: Table) -> None:
    """Let in the cars of this sub-step. While the streets are crowded they wait, in order."""
    state, moment = day.state[0], day.moments[n]
    through, running = world.legs[THROUGH_LEG], world.legs[RUNNING_LEG]
    through.new_cars = running.new_cars = 0.0
    moment.held_h = (n - state.gate_step) * world.rules[0].step_h
    for _ in range(_CATCH_UP):
        cars = world.regions[0].cars + through.new_cars + running.new_cars
        if state.gate_step > n or cars >= state.most_cars:
            break
        through.new_cars += world.rules[0].step_h * world.demand[state.gate_step, THROUGH_LEG].per_h
        state.gate_step += 1
        set_out(world, day, n, surcharges)
    moment.entering = through.new_cars + running.new_cars


@step
def set_out(world: World, day: Day, n: int, surcharges: Table) -> None:
    """Put the trips that are due before `gate_step` on the road."""
    state = day.state[0]
    until_s = state.gate_step * world.rules[0].step_h * 3600
    while state.entered < len(day.trips) and day.trips[state.entered].enter_s < until_s:
        progress = day.progress[state.entered]
        decide(world, day, state.entered, n, surcharges)
        progress.ahead = state.cars_entered + progress.cars / 2
        state.cars_entered += progress.cars
        world.legs[RUNNING_LEG].new_cars += progress.cars
        state.entered += 1


@step
def decide(world: World, day: Day, number: int, n: int, surcharges: Table) -> None:
    """Settle how many cars make this trip, and how long they stay."""
    trip, progress, sums = day.trips[number], day.progress[number], day.parking[0]
    progress.cars, progress.stay_factor = trip.cars, 1.0
    if not day.state[0].responds:
        return
    try_in_order(day, trip, 1.0, surcharges, False)
    progress.value, progress.fee_per_h = sums.value, 3600 * sums.fee / max(sums.parked_s, 1.0)
    if len(day.usual):
        gain = progress.value - day.usual[number].value
        gain += shorten_stay(day, number, sums.parked_s / 3600)
        delay = trip.per_drive_s * 3600 * delay_h(world, day, n)
        progress.cars *= car_factor(
            day.behaviour[0], trip, day.usual[number].car_share, gain - delay
        )
        # The rule of a half. Delays are counted apart, for all cars on the road.
        day.totals[0].surplus += (trip.cars + progress.cars) / 2 * gain / trip.per_money


@step
def delay_h(world: World, day: Day, n: int) -> float:
    """How much longer than on the usual day it takes to get in, and to drive there and back."""
    usual = day.usual_moments[n]
    slower_h_per_km = 1 / world.regions[0].speed_kmh - 1 / usual.speed_kmh
    return 2 * day.state[0].running_km * slower_h_per_km + day.moments[n].held_h - usual.held_h


@step
def shorten_stay(day: Day, number: int, stay_h: float) -> float:
    """Set the stay whose last hour is worth its price. Returns the utility that this saves.

    The worth of an activity grows with the log of its length, so the stay is in proportion to
    1 / (the worth of an hour + the utility of its fee).
    """
    trip, progress = day.trips[number], day.progress[number]
    if trip.stay_worth_per_h <= 0:
        return 0.0
    before = trip.stay_worth_per_h + trip.per_money * day.usual[number].fee_per_h
    after = trip.stay_worth_per_h + trip.per_money * progress.fee_per_h
    progress.stay_factor = (before / after) ** day.behaviour[0].stay_response
    return stay_h * (after * (1 - progress.stay_factor) + before * math.log(progress.stay_factor))


@step
def car_factor(behaviour: Record, trip: Record, share: float, gain: float) -> float:
    """The incremental logit: how the number of cars changes when the car gains this utility."""
    scaled = behaviour.mode_response * gain / trip.mode_taste
    odds = math.exp(min(max(scaled, -_MOST_CHANGE), _MOST_CHANGE))
    return odds / (1 - share + share * odds)


@step
def arrive(world: World, day: Day, n: int, surcharges: Table) -> None:
    """Park the trips that have come to the end of their drive, in the order in which they began."""
    state = day.state[0]
    state.cars_arrived += world.legs[RUNNING_LEG].cars_out
    world.zones[0].gave_up = 0.0
    while state.arrived < state.entered and day.progress[state.arrived].ahead <= state.cars_arrived:
        park(world, day, state.arrived, n, surcharges)
        count_search(world, day, state.arrived)
        state.arrived += 1


@step
def park(world: World, day: Day, number: int, n: int, surcharges: Table) -> None:
    """Take spaces, pay for them, and book the time of leaving."""
    trip, progress, sums = day.trips[number], day.progress[number], day.parking[0]
    progress.first_stay = day.state[0].stays
    try_in_order(day, trip, progress.cars, surcharges, True)
    progress.search_km, progress.on_street = sums.search_km, sums.on_street
    progress.end_stay = day.state[0].stays
    day.totals[0].revenue += progress.stay_factor * sums.paid
    stay_h = progress.stay_factor * sums.parked_s / max(sums.cars, 1e-12) / 3600
    leaves = n + max(round(stay_h / world.rules[0].step_h), 1)
    if leaves < len(day.leaving):
        progress.next_leaving, day.leaving[leaves] = day.leaving[leaves], number


@step
def place_overnight_cars(world: World, day: Day, surcharges: Table) -> None:
    """They choose like anyone who comes home, and their search was yesterday's."""
    state = day.state[0]
    while state.entered < len(day.trips) and day.trips[state.entered].overnight:
        progress = day.progress[state.entered]
        progress.cars, progress.stay_factor = day.trips[state.entered].cars, 1.0
        park(world, day, state.entered, 0, surcharges)
        if len(day.usual):
            day.totals[0].surplus += day.usual[state.entered].value - day.parking[0].paid
        progress.value = day.parking[0].paid
        state.entered += 1
    state.arrived = state.entered
    update_beliefs(day, 0, math.inf)
