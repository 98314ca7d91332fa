"""What the compiled steps read and write.

A *stock* is a set of spaces with one occupancy: a curb face, a zone of faces, a lot or a garage. A
*trip* stands for some number of cars. An *offer* is a stock as one trip sees it.
"""

from typing import Any, NamedTuple

import numpy as np

from ...family.engine.records import Table

CURB, LOT, GARAGE, LANE = range(4)
"""The kinds of stock. `LANE` stands for all illegal stops, and has no limit."""
ON_STREET, OFF_STREET, STOPPED = range(3)
"""How a parked car is counted. `STOPPED` is in a bay or in the lane."""
THROUGH_LEG, EXIT_LEG, RUNNING_LEG = range(3)
"""The legs of a `Downtown` with one zone."""


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


STOCK = _record(
    kind=int,
    capacity=float,
    full_search_s=float,  # inside, when it is all but full
    # The rest changes during a run.
    occupied=float,
    stale=bool,  # whether the next three are out of date
    chance=float,  # of room
    inside_s=float,
    passing=float,  # how much longer the search along it is than if it were empty
    recent_chance=float,  # it follows the true one with a lag
    feared_tries=float,  # that fail, for each that succeeds
)

TRIP = _record(
    cars=float,
    kind=int,
    enter_s=float,
    overnight=bool,  # it stands in a space at midnight, and so does not drive in
    resident=bool,
    short_stop=bool,
    per_money=float,  # the utility lost, here and in the next three
    per_walk_m=float,
    per_search_s=float,
    per_drive_s=float,
    patience_s=float,  # the search after which the driver gives up
    give_up_money=float,
    car_share=float,  # of all who could make a trip of this kind; 1 if they have no other mode
    mode_taste=float,
    stay_worth_per_h=float,  # the utility of the last hour of the stay; 0 if the stay is fixed
    stay_s=float,
    billed_h=float,  # the hours of the stay that are paid for on this day
    first_offer=int,
    end_offer=int,
)

OFFER = _record(
    stock=np.int32,
    counted_as=np.int8,
    surcharged=np.int8,  # the column of the feedback prices that applies, or -1
    reserved=bool,
    walk_m=np.float32,
    taste=np.float32,  # a draw from the standard Gumbel distribution
    constant=np.float32,  # all of the utility that the fee, the walk and the search leave out
    parked_s=np.float32,
    fee=np.float32,  # of the whole stay, or the expected fine
    paid=np.float32,  # to the operator, on this day
)

PROGRESS = _record(
    cars=float,  # after the choice of mode
    stay_factor=float,
    ahead=float,  # the cars that arrive before it
    value=float,  # the utility of parking, as expected on entering
    fee_per_h=float,  # likewise
    car_share=float,  # of those who face this value; set after the run, for its use as `usual`
    search_km=float,  # of all its cars, here and in the next
    on_street=float,
    first_stay=int,
    end_stay=int,
    next_leaving=int,  # another trip that leaves in the same sub-step
)
"""By trip, what a run has worked out."""

CHOICE = _record(
    offer=int,
    utility=float,  # of a space in hand
    value=float,  # less the search inside
    risk=float,  # the utility of the search that is feared if it may be full
)
"""An offer that the trip in hand considers."""
STAY = _record(offer=int, cars=float)

PARKING = _record(
    cars=float,  # that found a place
    on_street=float,
    value=float,
    fee=float,
    paid=float,
    fines=float,
    parked_s=float,
    search_km=float,
    inside_s=float,
)
"""Sums over the cars of one trip."""

STATE = _record(
    responds=bool,  # whether trips change with their cost, against `Day.usual`
    running_km=float,
    search_speed_share=float,
    most_cars=float,  # on the streets; others wait at the gates
    gate_step=int,  # the first sub-step whose cars are not yet let in
    stays=int,  # rows in use
    entered=int,  # trips, here and in the next
    arrived=int,
    cars_entered=float,
    cars_arrived=float,
    searchers=float,
    search_km_left=float,
    search_kmh=float,
    on_street=float,
    off_street=float,
    stopped=float,
)

TOTALS = _record(
    parking_trips=float,
    curb_parkers=float,
    gave_up=float,
    street_search_h=float,
    inside_search_h=float,
    revenue=float,
    fines=float,
    surplus=float,  # of the travellers, in money and against the usual day
)

MOMENT = _record(
    running=float,
    searching=float,
    outgoing=float,
    production=float,
    speed_kmh=float,
    on_street=float,
    off_street=float,
    stopped=float,
    entering=float,
    held_h=float,  # how long those who enter have waited at the gates
)
"""The state after one sub-step."""


class Day(NamedTuple):
    """The parking side of one run: its inputs, its state, and room for its results."""

    behaviour: Table
    stocks: Table
    trips: Table
    """In order of entry, with the overnight cars first."""
    offers: Table
    usual: Table
    """The `progress` of the same trips under the city's own terms."""
    usual_moments: Table
    usual_chances: Table
    """The `chances` of the day that drivers are used to, or no rows if they have adapted."""
    state: Table
    progress: Table
    choices: Table
    stays: Table
    leaving: Table
    """By sub-step, the first trip that leaves its spaces then, or -1."""
    parking: Table
    totals: Table
    moments: Table
    chances: Table
    """Hours by stocks: the mean chance of room."""
    stock_cars: Table
    """Hours by stocks: the parked cars at half past the hour."""
