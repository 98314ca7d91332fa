"""How far a search takes a car, and the family of the cars that are searching."""

import math

from ...family.engine.formulas import step
from ...family.engine.records import Record, World
from .records import CURB, GARAGE, LANE, LOT, Day

_USUAL_STAY_S = 7200.0


@step
def search_factor(behaviour: Record, trip: Record) -> float:
    """Before a long stay, a good space is worth a longer search."""
    if trip.resident:
        return behaviour.resident_search_factor
    by_stay = (max(trip.stay_s, 60.0) / _USUAL_STAY_S) ** behaviour.search_stay_power
    return by_stay * (behaviour.stop_search_factor if trip.short_stop else 1.0)


@step
def approach_km(behaviour: Record, offer: Record, stock: Record) -> float:
    """The search that it takes to try a place, whether it has room or not."""
    if offer.reserved or stock.kind == LANE:
        return 0.0
    if stock.kind == GARAGE:
        return behaviour.garage_approach_km
    along_km = behaviour.curb_approach_km * stock.passing
    return along_km + behaviour.approach_per_walk * offer.walk_m / 1000


@step
def moving_on_km(behaviour: Record, stock: Record) -> float:
    """The further search of a car that has found a place full."""
    if stock.kind == CURB:
        return behaviour.curb_try_km
    return behaviour.lot_try_km if stock.kind == LOT else behaviour.garage_try_km


@step
def count_search(world: World, day: Day, number: int) -> None:
    """Hand the search of a trip that has just parked to the family of searchers."""
    state, totals, sums = day.state[0], day.totals[0], day.parking[0]
    cars = day.progress[number].cars
    gave_up = max(cars - sums.cars, 0.0)
    state.searchers += cars
    state.search_km_left += sums.search_km
    world.zones[0].gave_up += gave_up
    totals.parking_trips += cars
    totals.curb_parkers += sums.on_street
    totals.fines += sums.fines
    totals.gave_up += gave_up
    totals.inside_search_h += sums.inside_s / 3600


@step
def cruise(world: World, day: Day) -> None:
    """Drain the searchers like any other moving family. Their length of trip is what is left."""
    state, step_h = day.state[0], world.rules[0].step_h
    reach_km, searching = step_h * state.search_kmh, 0.0
    if state.search_km_left > 1e-12:
        staying = math.exp(-reach_km * state.searchers / state.search_km_left)
        searching = (1 - staying) * state.search_km_left / reach_km
        state.searchers *= staying
        state.search_km_left *= staying
    else:
        state.searchers = 0.0
    world.zones[0].searching = searching
    day.totals[0].street_search_h += step_h * searching
