"""The choice among curbs, lots and garages, by fee, walk and expected search.

The cars of a trip try their offers from the best prospect down. At each, the share that parks is
its chance of room, and the rest spill over to the next. That is a mean field, as in Dutta,
Charlottin and Nicolas (2023). The order of search is that of Weitzman (1979).
"""

import math

from ...family.engine.formulas import step
from ...family.engine.records import Record, Table
from .records import CURB, LANE, LOT, ON_STREET, Day
from .searching import approach_km, moving_on_km, search_factor
from .stocks import add_cars, refresh

_SURE = 0.995
"""Nobody thinks beyond a place with this chance of room."""
_LAST_CARS = 0.01
"""This share of a trip takes the next room that there is, which ends the list."""


@step
def surcharge_per_h(offer: Record, surcharges: Table) -> float:
    return surcharges[offer.surcharged] if offer.surcharged >= 0 else 0.0


@step
def fee_of(offer: Record, surcharges: Table) -> float:
    return offer.fee + surcharge_per_h(offer, surcharges) * offer.parked_s / 3600


@step
def liking(behaviour: Record, trip: Record, kind: int) -> float:
    """For a kind of stock, against the curb."""
    if kind == LANE:
        return behaviour.lane_constant
    if kind == CURB:
        return 0.0
    if trip.short_stop:
        return behaviour.stop_garage_constant
    own = behaviour.lot_constant if kind == LOT else behaviour.garage_constant
    return own + (behaviour.resident_garage_constant if trip.resident else 0.0)


@step
def utility_of(behaviour: Record, trip: Record, offer: Record, fee: float) -> float:
    """Of a space in hand, without the liking for its kind."""
    taste = (behaviour.resident_scale if trip.resident else behaviour.taste_scale) * offer.taste
    walk = behaviour.walk_weight * trip.per_walk_m * offer.walk_m
    return offer.constant + taste - walk - trip.per_money * fee


@step
def is_sure(offer: Record, stock: Record) -> bool:
    return offer.reserved or stock.chance >= _SURE


@step
def shortlist(day: Day, trip: Record, cars: float, surcharges: Table) -> int:
    """Put the offers that may be tried into `choices`, and return their number."""
    behaviour, count, floor = day.behaviour[0], 0, -math.inf
    for at in range(trip.first_offer, trip.end_offer):
        offer = day.offers[at]
        # Most offers are curbs that are too far or too dear, whatever their occupancy.
        if offer.counted_as == ON_STREET and utility_of(behaviour, trip, offer, offer.fee) < floor:
            continue
        stock, choice = day.stocks[offer.stock], day.choices[count]
        if stock.stale:
            refresh(stock, behaviour)
        choice.offer = at
        choice.utility = utility_of(behaviour, trip, offer, fee_of(offer, surcharges))
        choice.utility += liking(behaviour, trip, stock.kind)
        if offer.reserved:
            choice.value, choice.risk = math.inf, 0.0
        else:
            choice.value = choice.utility - trip.per_search_s * stock.inside_s
            choice.risk = trip.per_search_s * behaviour.retry_s * stock.feared_tries
        if choice.value - choice.risk > floor and stock.capacity > 0:
            count += 1
            if is_sure(offer, stock) and stock.capacity - stock.occupied >= cars:
                floor = choice.value - choice.risk
    return count


@step
def best_untried(day: Day, count: int, searched_km: float) -> Record:
    """Take the best of the first `count` choices, and put the last in its place.

    The longer drivers have searched, the more they prefer a place that is sure to have room.
    """
    caution = 1 + day.behaviour[0].impatience_per_km * searched_km
    best, best_prospect = 0, -math.inf
    for rank in range(count):
        prospect = day.choices[rank].value - caution * day.choices[rank].risk
        if prospect > best_prospect:
            best, best_prospect = rank, prospect
    spare = len(day.choices) - 1
    day.choices[spare] = day.choices[best]
    day.choices[best] = day.choices[count - 1]
    return day.choices[spare]


@step
def try_in_order(day: Day, trip: Record, cars: float, surcharges: Table, takes: bool) -> None:
    """Add up in `parking` what these cars find. Only if it `takes` spaces do the stocks change."""
    clear(day.parking[0])
    left, km = go_round(day, trip, cars, 0.0, surcharges, takes, False)
    if left > 0:
        left, km = go_round(day, trip, left, km, surcharges, takes, True)
    give_up(day, trip, left)


@step
def go_round(
    day: Day, trip: Record, cars: float, km: float, surcharges: Table, takes: bool, again: bool
) -> tuple[float, float]:
    """Try each offer once, after a search of `km`. Returns the cars left over, and their search.

    Cars that go round `again` circle until they get whatever room there is.
    """
    behaviour, left = day.behaviour[0], cars
    factor = search_factor(behaviour, trip)
    for count in range(shortlist(day, trip, cars, surcharges), 0, -1):
        choice = best_untried(day, count, km)
        offer = day.offers[choice.offer]
        stock = day.stocks[offer.stock]
        sure = again or is_sure(offer, stock) or left < _LAST_CARS * cars
        found = max(min(left * (1.0 if sure else stock.chance), stock.capacity - stock.occupied), 0)
        km += factor * approach_km(behaviour, offer, stock)
        add_up(day, trip, choice, found, km, surcharges)
        if takes and found > 0:
            take(day, choice.offer, found)
        left -= found
        if left <= 0:
            break
        km += factor * moving_on_km(behaviour, stock)
    return left, km


@step
def take(day: Day, at: int, cars: float) -> None:
    state = day.state[0]
    day.stays[state.stays].offer, day.stays[state.stays].cars = at, cars
    state.stays += 1
    add_cars(day, day.offers[at], cars)


@step
def add_up(
    day: Day, trip: Record, choice: Record, cars: float, km: float, surcharges: Table
) -> None:
    """Add these cars, which have searched for `km`, to the sums in `parking`."""
    sums, offer = day.parking[0], day.offers[choice.offer]
    stock, search_kmh = day.stocks[offer.stock], day.state[0].search_kmh
    km = min(km, trip.patience_s / 3600 * search_kmh)
    inside_s = 0.0 if offer.reserved else stock.inside_s
    sums.cars += cars
    sums.on_street += cars * (offer.counted_as == ON_STREET)
    sums.fee += cars * fee_of(offer, surcharges)
    sums.paid += cars * (offer.paid + surcharge_per_h(offer, surcharges) * trip.billed_h)
    sums.fines += cars * offer.fee * (stock.kind == LANE)
    sums.parked_s += cars * offer.parked_s
    sums.search_km += cars * km
    sums.inside_s += cars * inside_s
    sums.value += cars * (choice.utility - trip.per_search_s * (3600 * km / search_kmh + inside_s))


@step
def give_up(day: Day, trip: Record, cars: float) -> None:
    sums = day.parking[0]
    sums.search_km += cars * trip.patience_s / 3600 * day.state[0].search_kmh
    sums.value -= cars * (trip.per_search_s * trip.patience_s + trip.per_money * trip.give_up_money)


@step
def clear(sums: Record) -> None:
    sums.cars = sums.on_street = sums.value = sums.fee = sums.paid = sums.fines = 0.0
    sums.parked_s = sums.search_km = sums.inside_s = 0.0
