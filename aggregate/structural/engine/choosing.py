"""The choice among curbs, lots and garages, by fee, walk and expected search."""

import math

from ...family.engine.formulas import step
from ...family.engine.records import Record, Table
from .records import CURB, GARAGE, LANE, LOT, ON_STREET, Day
from .stocks import add_cars, refresh

_LEAST_ROOM = 1e-6
_CUT = 5.0
"""An offer that is this many scales of taste behind the best gets no cars."""
_LEAST_WEIGHT = math.exp(-_CUT)
"""Taken from each weight, so that shares fall to zero without a jump."""
ROUNDS = 4
"""Of spilling over from stocks that have filled."""


@step
def surcharge_per_h(offer: Record, surcharges: Table) -> float:
    return surcharges[offer.surcharged] if offer.surcharged >= 0 else 0.0


@step
def fee_of(offer: Record, surcharges: Table) -> float:
    return offer.fee + surcharge_per_h(offer, surcharges) * offer.parked_s / 3600


@step
def taste_scale(behaviour: Record, trip: Record) -> float:
    return behaviour.resident_scale if trip.resident else behaviour.taste_scale


@step
def constant_of(behaviour: Record, trip: Record, kind: int) -> float:
    if kind == LANE:
        return behaviour.lane_constant
    if kind == CURB:
        return 0.0
    if trip.short_stop:
        return behaviour.stop_garage_constant
    own = behaviour.lot_constant if kind == LOT else behaviour.garage_constant
    return own + (behaviour.resident_garage_constant if trip.resident else 0.0)


@step
def posted_utility(behaviour: Record, trip: Record, offer: Record, fee: float) -> float:
    """What the walk and the fee make of an offer."""
    walk = behaviour.walk_weight * trip.per_walk_m * offer.walk_m
    return offer.constant - walk - trip.per_money * fee


@step
def prospect(behaviour: Record, trip: Record, offer: Record, stock: Record, fee: float) -> float:
    """The reservation value of Weitzman (1979), and the log of the chance that a try succeeds."""
    utility = posted_utility(behaviour, trip, offer, fee) + constant_of(behaviour, trip, stock.kind)
    if offer.reserved:
        return utility
    expected_s = stock.inside_s + behaviour.retry_s * stock.failed_tries
    return utility - trip.per_search_s * expected_s + taste_scale(behaviour, trip) * stock.log_chance


@step
def shortlist(day: Day, trip: Record, surcharges: Table) -> float:
    """Put the offers that have room and may be taken into `choices`. Returns the best prospect."""
    behaviour, count, best = day.behaviour[0], 0, -math.inf
    margin = _CUT * taste_scale(behaviour, trip)
    for at in range(trip.first_offer, trip.end_offer):
        offer = day.offers[at]
        # Most offers are curbs that are too far or too dear, whatever their occupancy.
        if offer.counted_as == ON_STREET and (
            posted_utility(behaviour, trip, offer, offer.fee) < best - margin
        ):
            continue
        stock = day.stocks[offer.stock]
        if stock.capacity - stock.occupied <= _LEAST_ROOM:
            continue
        if stock.stale:
            refresh(stock, behaviour)
        value = prospect(behaviour, trip, offer, stock, fee_of(offer, surcharges))
        if value > best - margin:
            day.choices[count].offer, day.choices[count].share = at, value
            count, best = count + 1, max(best, value)
        if offer.reserved:
            break  # It comes first, and whoever has a space of their own looks at no other.
    day.state[0].choices = count
    return best


@step
def share_out(day: Day, trip: Record, surcharges: Table) -> float:
    """Put the logit's shares into `choices`. Returns its logsum, or NaN if nothing has room."""
    best, state = shortlist(day, trip, surcharges), day.state[0]
    scale, count, total = taste_scale(day.behaviour[0], trip), 0, 0.0
    for choice in day.choices[: state.choices]:
        behind = (best - choice.share) / scale
        if behind < _CUT:
            kept = day.choices[count]
            kept.offer, kept.share = choice.offer, math.exp(-behind) - _LEAST_WEIGHT
            count, total = count + 1, total + kept.share
    state.choices = count
    for choice in day.choices[:count]:
        choice.share /= total
    return best + scale * math.log(total) if count else math.nan


@step
def search_km(day: Day, trip: Record, offer: Record) -> float:
    """The search on the street of a car that ends in this offer."""
    behaviour, stock = day.behaviour[0], day.stocks[offer.stock]
    if offer.reserved or trip.overnight:
        return 0.0
    if stock.kind == CURB or stock.kind == LANE:
        km = behaviour.curb_approach_km + behaviour.curb_try_km * stock.failed_tries
    else:
        km = behaviour.garage_approach_km + behaviour.garage_try_km * stock.failed_tries
    km += behaviour.search_per_walk * offer.walk_m / 1000 * (stock.kind != GARAGE)
    km *= behaviour.stop_search_factor if trip.short_stop else 1.0
    return min(km, trip.patience_s / 3600 * day.state[0].search_kmh)


@step
def add_up(day: Day, trip: Record, offer: Record, cars: float, surcharges: Table) -> None:
    """Add what these cars pay and search to the sums in `parking`."""
    sums = day.parking[0]
    sums.cars += cars
    sums.on_street += cars * (offer.counted_as == ON_STREET)
    sums.fines += cars * offer.fee * (day.stocks[offer.stock].kind == LANE)
    sums.fee += cars * fee_of(offer, surcharges)
    sums.paid += cars * (offer.paid + surcharge_per_h(offer, surcharges) * trip.billed_h)
    sums.walk_m += cars * offer.walk_m
    sums.parked_s += cars * offer.parked_s
    sums.search_km += cars * search_km(day, trip, offer)
    if not (offer.reserved or trip.overnight):
        sums.inside_s += cars * day.stocks[offer.stock].inside_s


@step
def clear(sums: Record) -> None:
    sums.cars = sums.on_street = sums.value = sums.fee = sums.paid = sums.fines = 0.0
    sums.walk_m = sums.parked_s = sums.search_km = sums.inside_s = 0.0


@step
def look_ahead(day: Day, trip: Record, surcharges: Table) -> None:
    """Fill `parking` with what one car would find now. Its `value` has the search as it will be."""
    behaviour, sums = day.behaviour[0], day.parking[0]
    clear(sums)
    logsum = share_out(day, trip, surcharges)
    if math.isnan(logsum):
        sums.value = -trip.per_search_s * trip.patience_s - trip.per_money * trip.give_up_money
        return
    feared = 0.0
    for choice in day.choices[: day.state[0].choices]:
        offer = day.offers[choice.offer]
        add_up(day, trip, offer, choice.share, surcharges)
        if not offer.reserved:
            stock = day.stocks[offer.stock]
            feared += choice.share * trip.per_search_s * behaviour.retry_s * stock.failed_tries
            feared -= choice.share * taste_scale(behaviour, trip) * stock.log_chance
    searched_s = 3600 * sums.search_km / day.state[0].search_kmh
    sums.value = logsum + feared - trip.per_search_s * searched_s
    sums.value += (behaviour.walk_weight - 1) * trip.per_walk_m * sums.walk_m


@step
def take_spaces(day: Day, trip: Record, cars: float, surcharges: Table) -> None:
    """Park as many of these cars as there is room for, and add them up in `parking`."""
    sums, state = day.parking[0], day.state[0]
    clear(sums)
    for _ in range(ROUNDS):
        left = cars - sums.cars
        if left < _LEAST_ROOM or math.isnan(share_out(day, trip, surcharges)):
            return
        for choice in day.choices[: state.choices]:
            offer, stay = day.offers[choice.offer], day.stays[state.stays]
            stock = day.stocks[offer.stock]
            stay.offer = choice.offer
            stay.cars = max(min(left * choice.share, stock.capacity - stock.occupied), 0.0)
            add_up(day, trip, offer, stay.cars, surcharges)
            add_cars(day, offer, stay.cars)
            state.stays += 1
