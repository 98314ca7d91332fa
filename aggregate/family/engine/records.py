"""What the compiled steps read and write. Units are hours, km, vehicles, persons and money.

A *region* is a reservoir of traffic with one MFD. A *leg* is the part of a trip that lies in one
region: the paper's Nr, No, N21 and N22 are the cars on four legs. A *zone* is a stock of parking
with one vacancy. Comments give the paper's symbols.
"""

from typing import Any, NamedTuple

import numpy as np

Table = Any
"""A NumPy array, mostly of records."""
Record = Any
"""One row of a `Table`. Compiled code reads its fields as attributes."""

NONE = -1
CURB, GARAGE = 0, 1
SURE = 35.0
"""Log-odds that stand for a share of exactly 1."""
EXPONENTIAL, SPEED_TABLE, PRODUCTION_TABLE = 0, 1, 2


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


RULES = _record(
    step_h=float,  # h
    period_steps=int,
    lag_steps=int,
    least_speed_kmh=float,  # vmin
    value_of_time=float,  # VOT
    facility_scale=float,  # beta; 0 if costs do not move the split
    garage_penalty_h=float,  # ag
    demand_sensitivity=float,
    expects_arrival_price=bool,
    counts_social_cost=bool,
    has_buses=bool,
    mode_scale=float,  # mu
    captive_share=float,
    bus_access_h=float,  # acc
    crowding=float,  # gamma
    reference_load=float,
    stop_h_per_km=float,  # ts
    boarding_h=float,  # tb
    least_buses=float,  # among which riders are shared; 0 in the paper
    walking_share=float,  # of those who do not drive; 0 in the paper
    has_feedback=bool,
    moving_gain=float,  # c1
    searching_gain=float,  # c2
    moving_target=float,  # NCT
    searching_target=float,  # NST
    highest_price=float,  # pmax
)

REGION = _record(
    form=int,
    lane_km=float,  # L
    free_speed_kmh=float,  # vf
    car_critical=float,  # kc
    car_jam=float,  # kj
    bus_critical=float,
    bus_jam=float,
    has_bus_lanes=bool,
    bus_car_units=float,
    bus_free_share=float,  # of the cars' time a km, which buses are spared; 0 in the paper
    bus_extra_h_per_km=float,  # 0 in the paper
    bus_km=float,  # l
    ride_km=float,  # ridden for each boarding, which is l in the paper
    next_region=int,  # for buses, or NONE if they come by a timetable
    buses=float,  # b
    buses_out=float,
    search_kmh=float,  # the most at which a searcher drives
    hindrance=float,
    cars=float,  # N
    searching=float,
    riders=float,
    speed_kmh=float,  # v
    bus_speed_kmh=float,  # u
    discomfort=float,
)

LEG = _record(
    region=int,
    next_leg=int,
    zone=int,  # where a trip on this leg will park
    cars=float,
    riders=float,  # B
    cars_out=float,
    riders_out=float,
    new_cars=float,
    new_riders=float,
    parking_cost_h=float,  # I, as those who set out see it
)

ZONE = _record(
    region=int,
    exit_leg=int,
    street_km=float,  # s · A
    garage_spaces=float,  # G
    quit_share=float,  # of the searches that fail; the rest end in other zones or a garage
    spill_share=float,
    searching=float,  # Ns
    on_street=float,  # Nos
    garage=float,  # Ng
    curb_due=float,  # Dos[n]
    garage_due=float,  # Dg[n]
    find_per_h=float,  # how often a searcher would find a space if all were free
    search_h=float,  # Tc
    leave_per_h=float,
    curb_bias=float,
    curb_share=float,  # w
    refused_share=float,  # rej
    released=float,
    started=float,  # xs
    incoming=float,
    to_curb=float,  # x
    to_garage=float,  # xg
    diverted=float,
    gave_up=float,
)

ROAD = _record(car_lanes=float, speed_factor=float, buses_per_h=float)
"""By sub-step and region: a, a factor on a tabled speed, and the buses that a timetable adds."""
DEMAND = _record(
    per_h=float,
    length_km=float,
    usual_cost_h=float,
    usual_kmh=float,
    cars_per_h=float,
    riders_per_h=float,
    bus_bias=float,
)
"""By sub-step and leg: q, l, and the cost of parking and the speed at the usual prices. The paper
lacks the last three: those with no choice of mode, and the log-odds of the bus at equal costs."""
TERMS = _record(
    spaces=float,
    curb_bias=float,
    search_factor=float,
    fail_bias=float,
    curb_stay=int,
    garage_stay=int,
)
"""By sub-step and zone: A, the log-odds of wanting the curb at equal costs, a factor on the length
of a search, the log-odds that it fails, and rows of `stays`."""
CURVE = _record(curb_bias=float, search_factor=float, fail_bias=float)
"""By zone and vacancy: changes to those terms. The published law has none."""
STAY = _record(first=int, last=int, mean_h=float)
"""A distribution of stays, as a range of rows of `stay_changes`."""
STAY_CHANGE = _record(after_steps=int, change=float)
"""From this long after parking, the share that leaves in each sub-step changes by so much."""
SEEN = _record(car_h=float, bus_h=float, search_h=float)
"""By sub-step and leg: conditions for a trip that starts on it, kept for the information lag."""

TOTALS = _record(
    person_h=float,  # PHT
    curb_toll_h=float,  # Tos
    garage_toll_h=float,  # Tg
    social_cost_h=float,
    searching_h=float,
    curb_parkers=float,
    garage_parkers=float,
    car_trips=float,
    bus_trips=float,
    peak_cars=float,
    gridlock=bool,
)


class World(NamedTuple):
    """One model: its inputs, its state, and room for its results."""

    rules: Table
    regions: Table
    legs: Table
    zones: Table
    demand: Table
    terms: Table
    roads: Table
    mfds: Table
    """By region: a row of accumulations, and one of speeds or productions."""
    curves: Table
    spill: Table
    """The share of each zone's failed searches that end in each other zone."""
    stays: Table
    stay_changes: Table
    ledger: Table
    """By zone, facility and sub-step: the change in the number of cars due to leave. Booking
    changes, not numbers, makes a spread of stays as cheap as a fixed one."""
    prices: Table
    """pos and pg, by period."""
    seen: Table
    totals: Table


class Log(NamedTuple):
    """The state at the end of each sub-step, or no rows if it is not wanted."""

    regions: Table
    legs: Table
    zones: Table


def table(layout: np.dtype[Any], shape: int | tuple[int, ...], **columns: Any) -> Table:
    """Records that are zero but for the given columns."""
    rows = np.zeros(shape, layout)
    for name, values in columns.items():
        rows[name] = values
    return rows
