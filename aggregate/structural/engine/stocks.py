"""How full a stock is, and what that means to a driver who heads for it."""

import math

from ...family.engine.formulas import step
from ...family.engine.records import Record
from .records import CURB, LANE, OFF_STREET, ON_STREET, Day

_LEAST_CHANCE = 0.01
_EASY_SHARE = 0.7
"""Up to this occupancy, a driver finds a space in a garage without looking for it."""


@step
def chance_of_room(occupancy: float, capacity: float, pooling: float) -> float:
    """A stock is full as often as `capacity ** pooling` independent spaces are all taken.

    With a power near 0.8, this is close to Erlang's loss formula.
    """
    return 1 - occupancy ** (capacity**pooling)


@step
def refresh(stock: Record, behaviour: Record) -> None:
    """Work out the chance of room and the search inside, for the present occupancy."""
    stock.stale = False
    if stock.kind == LANE or stock.capacity <= 0:
        stock.chance = 1.0 if stock.kind == LANE else 0.0
        return
    occupancy = min(max(stock.occupied / stock.capacity, 0.0), 1.0)
    pooling = behaviour.curb_pooling if stock.kind == CURB else behaviour.garage_pooling
    stock.chance = chance_of_room(occupancy, stock.capacity, pooling)
    # With a power of 1 this is the published law. A driver passes no more spaces than there are.
    stock.passing = max(1 - occupancy, 1 / stock.capacity) ** -behaviour.vacancy_power
    crowding = (max(occupancy - _EASY_SHARE, 0.0) / (1 - _EASY_SHARE)) ** 2
    stock.inside_s = behaviour.inside_factor * stock.full_search_s * crowding


@step
def update_beliefs(day: Day, hour: int, after_s: float) -> None:
    """Drivers know how full a place has lately been, and not how full it is now.

    On a day that surprises them, they go partly by what is usual at that hour.
    """
    behaviour = day.behaviour[0]
    weight = 1 - math.exp(-after_s / behaviour.belief_lag_s)
    for number in range(len(day.stocks)):
        stock = day.stocks[number]
        if stock.stale:
            refresh(stock, behaviour)
        stock.recent_chance += weight * (stock.chance - stock.recent_chance)
        believed = stock.recent_chance
        if len(day.usual_chances):
            believed += behaviour.habit * (day.usual_chances[hour, number] - believed)
        stock.feared_tries = 1 / max(believed, _LEAST_CHANCE) - 1


@step
def note_chances(day: Day, hour: int, for_h: float) -> None:
    for number in range(len(day.stocks)):
        day.chances[hour, number] += for_h * day.stocks[number].chance


@step
def add_cars(day: Day, offer: Record, cars: float) -> None:
    """Park cars, or with a negative number take them away."""
    stock, state = day.stocks[offer.stock], day.state[0]
    stock.occupied += cars
    stock.stale = True
    if offer.counted_as == ON_STREET:
        state.on_street += cars
    elif offer.counted_as == OFF_STREET:
        state.off_street += cars
    else:
        state.stopped += cars


@step
def release(day: Day, n: int) -> float:
    """Free the spaces of the trips that leave in this sub-step, and count their cars."""
    number, cars = day.leaving[n], 0.0
    while number >= 0:
        progress = day.progress[number]
        for stay in day.stays[progress.first_stay : progress.end_stay]:
            add_cars(day, day.offers[stay.offer], -stay.cars)
            cars += stay.cars
        number = progress.next_leaving
    return cars
