"""What residents pay for the night. It is one stay, but each day is billed for its own part."""

import math

from ...network.arrays import DAY_S
from ...network.core.jit import kernel
from ...network.supply.billing import stay_fee
from .records import PARKED_LEGALLY, Trip, World
from .terms import pays


@kernel
def _fee_between(world: World, trip: Trip, since_s: float, from_s: float, to_s: float) -> float:
    """What the price of a stay that began at `since_s` rises by, between two later times."""
    if not pays(world, trip, trip.facility) or to_s <= from_s:
        return 0.0
    tariff, arrival_s = world.tariffs[trip.facility], since_s % DAY_S
    before = stay_fee(tariff, arrival_s, from_s - since_s) if from_s > since_s else 0.0
    return stay_fee(tariff, arrival_s, to_s - since_s) - before


@kernel
def bill_evening(world: World, trip: Trip) -> None:
    """Charge a car that has just come home until midnight."""
    now_s = world.clock[0].now_s
    trip.paid = _fee_between(world, trip, now_s, now_s, DAY_S)
    trip.idle_fee = _fee_between(world, trip, now_s, trip.until_s, trip.until_s + DAY_S)


@kernel
def bill_mornings(world: World) -> None:
    """Charge each overnight car from midnight until it left, or for all of the day."""
    for number in range(len(world.trips)):
        trip = world.trips[number]
        if trip.overnight and trip.outcome == PARKED_LEGALLY:
            if trip.facility != trip.last_night:
                trip.since_s = 0.0
            leave_s = DAY_S if math.isnan(trip.leave_s) else trip.leave_s
            trip.paid = trip.idle_fee = _fee_between(world, trip, trip.since_s, 0.0, leave_s)
