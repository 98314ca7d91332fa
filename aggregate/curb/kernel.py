"""The curb model's equations, compiled. `run` lists the order of one step."""

import math

import numpy as np

from ..caching import compile_cached, compile_inlined
from .records import (
    APPROACH,
    LOADING,
    OUTBOUND,
    PARKING,
    PICKUP,
    THROUGH,
    USE_COUNT,
    Array,
    Constants,
    Inputs,
)

NOBODY = 1e-12


@compile_cached
def access(searchers: float, free: float, lap_share: float) -> float:
    """Expected number of evenly spaced searchers who find one of some randomly placed spaces."""
    if searchers <= NOBODY or free <= NOBODY or lap_share <= 0:
        return 0.0
    most = min(searchers, free)
    covered = searchers * lap_share
    if lap_share >= 1:
        return most
    if covered <= 1:  # no two paths overlap
        return min(most, searchers * (1 - (1 - lap_share) ** free))
    if covered >= most:
        return most
    paths_touching = searchers * (1 - (1 - 1 / searchers) ** free)
    return paths_touching + (most - paths_touching) * math.log(covered) / math.log(most)


@compile_inlined
def _triangular_speed_kmh(given: Constants, density: float) -> float:
    """The triangular fundamental diagram."""
    if density <= given.critical_density:
        return given.free_speed_kmh
    if density >= given.jam_density:
        return 0.0
    capacity = given.free_speed_kmh * given.critical_density
    return (
        capacity * (given.jam_density / density - 1) / (given.jam_density - given.critical_density)
    )


@compile_inlined
def _curve_speed_kmh(points: Array, speeds_kmh: Array, vehicles: float) -> float:
    """Interpolate a speed curve, which is level beyond its ends."""
    if vehicles <= points[0]:
        return speeds_kmh[0]
    for above in range(1, len(points)):
        if vehicles < points[above]:
            along = (vehicles - points[above - 1]) / (points[above] - points[above - 1])
            return (1 - along) * speeds_kmh[above - 1] + along * speeds_kmh[above]
    return speeds_kmh[-1]


@compile_inlined
def _set_speed(inputs: Inputs, road: Array, curb: Array, t: int) -> float:
    """Set the speed from the vehicles on the road, and return the distance driven in the step."""
    given = inputs.constants
    vehicles = road[t].through + road[t].outbound
    for use in range(USE_COUNT):
        vehicles += curb[t, use].approaching + curb[t, use].searching
    road[t].speed_kmh = (
        _curve_speed_kmh(inputs.curve_vehicles, inputs.curve_speed_kmh, vehicles)
        if len(inputs.curve_vehicles)
        else _triangular_speed_kmh(given, vehicles / given.length_km)
    )
    driven_km = road[t].speed_kmh * given.step_min / 60
    road[t + 1].odometer_km = road[t].odometer_km + driven_km
    return driven_km


@compile_inlined
def _progress(road: Array, cohort: int, t: int, max_km: float) -> float:
    """The share of those who set off in step `cohort` whose drive is over by the end of step t."""
    return min(1.0, (road[t + 1].odometer_km - road[cohort + 1].odometer_km) / max_km)


@compile_inlined
def _finishing(road: Array, cohort: int, t: int, max_km: float) -> float:
    """The share of that cohort whose drive ends in step t."""
    return _progress(road, cohort, t, max_km) - _progress(road, cohort, t - 1, max_km)


@compile_inlined
def _finish_drives(given: Constants, road: Array, curb: Array, t: int) -> None:
    """Those who have driven their distance leave the district or start to search."""
    max_km = given.max_drive_km
    longest_km = max(max_km[THROUGH], max_km[APPROACH], max_km[OUTBOUND])
    for cohort in range(t - 1, -1, -1):
        if _progress(road, cohort, t - 1, longest_km) >= 1:
            break  # older cohorts have driven farther still
        now, then = road[t], road[cohort]
        now.through_exits += then.entering * _finishing(road, cohort, t, max_km[THROUGH])
        now.outbound_exits += then.heading_out * _finishing(road, cohort, t, max_km[OUTBOUND])
        if given.approach_steps == 0 or t - cohort <= given.approach_steps:
            share = _finishing(road, cohort, t, max_km[APPROACH])
            for use in range(USE_COUNT):
                curb[t, use].starting += share * curb[cohort, use].entering


@compile_inlined
def _quit_approach(given: Constants, road: Array, curb: Array, t: int) -> None:
    """Those who have not started to search within the time limit turn back."""
    if 0 < given.approach_steps <= t:
        cohort = t - given.approach_steps
        late = 1 - _progress(road, cohort, t, given.max_drive_km[APPROACH])
        for use in range(USE_COUNT):
            curb[t, use].approach_quits = late * curb[cohort, use].entering


@compile_inlined
def _unfilled(curb: Array, t: int, use: int, allotted: Array) -> float:
    """A use's spaces, less the vehicles that count against them."""
    held = curb[t, use].parked - curb[t, use].borrowed
    if use == PARKING:
        held += curb[t, PICKUP].borrowed + curb[t, LOADING].borrowed
    return max(0.0, allotted[use] + curb[t, use].fixed_spaces - held)


@compile_inlined
def _take_spaces(given: Constants, curb: Array, t: int, allotted: Array, driven_km: float) -> None:
    """Searchers take free spaces of their own use, or borrow those that parking leaves."""
    offered, room = 0.0, given.spaces
    for use in range(USE_COUNT):
        offered += _unfilled(curb, t, use, allotted)
        room += curb[t, use].fixed_spaces - curb[t, use].parked
    # A reallocation evicts nobody, so some of the spaces on offer may still hold another use.
    room = max(0.0, room)
    vacant_share = room / offered if offered > room else 1.0
    lap_share, spare = driven_km / given.length_km, 0.0
    for use in range(USE_COUNT):
        now = curb[t, use]
        free = vacant_share * _unfilled(curb, t, use, allotted)
        hopeful = now.searching - now.stranded
        now.parking = access(hopeful, free, given.reach[use] * lap_share)
        if use == PARKING:
            spare = free - now.parking
        elif given.borrowing[use] > 0:
            now.borrowing = access(hopeful - now.parking, spare, given.borrowing[use] * lap_share)
            now.parking += now.borrowing
            spare -= now.borrowing


@compile_inlined
def _quit_search(given: Constants, curb: Array, t: int, use: int) -> None:
    """Those whose patience is spent give up. All who have spaces in reach share the same luck."""
    now, patience_steps, stranded_share = (
        curb[t, use],
        given.patience_steps[use],
        given.stranded_share[use],
    )
    now.unserved = (1 - stranded_share) * now.starting
    stranded = now.stranded + stranded_share * now.starting
    if now.parking > 0:
        unlucky = 1 - now.parking / (now.searching - now.stranded)
        for cohort in range(max(0, t - patience_steps), t):
            curb[cohort, use].unserved *= unlucky
    if t >= patience_steps:
        oldest = curb[t - patience_steps, use]
        now.search_quits = oldest.unserved + stranded_share * oldest.starting
        stranded -= stranded_share * oldest.starting
    curb[t + 1, use].stranded = max(0.0, stranded)


@compile_inlined
def _book_departures(due: Array, stay_shares: Array, parking: float) -> None:
    """Spread the vehicles that have just parked over the steps in which they will leave."""
    for later in range(min(len(due), len(stay_shares))):
        due[later] += parking * stay_shares[later]


@compile_inlined
def _update_stocks(road: Array, curb: Array, due: Array, due_back: Array, t: int) -> None:
    """Apply all of the step's flows at once. Only round-off can take a stock below zero."""
    for use in range(USE_COUNT):
        now, then = curb[t, use], curb[t + 1, use]
        quits = now.approach_quits + now.search_quits
        then.approaching = max(
            0.0, now.approaching + now.entering - now.starting - now.approach_quits
        )
        then.searching = max(0.0, now.searching + now.starting - now.parking - now.search_quits)
        then.parked = max(0.0, now.parked + now.parking - due[use, t])
        then.borrowed = max(0.0, now.borrowed + now.borrowing - due_back[use, t])
        then.gave_up = now.gave_up + quits
        road[t].heading_out += quits + due[use, t]
    before, after = road[t], road[t + 1]
    after.through = max(0.0, before.through + before.entering - before.through_exits)
    after.outbound = max(0.0, before.outbound + before.heading_out - before.outbound_exits)
    after.left = before.left + before.through_exits + before.outbound_exits


@compile_inlined
def _measure(given: Constants, curb: Array, steps: int, bay_steps: float) -> tuple[float, float]:
    """The profit, and the delay in vehicle-minutes, of the first `steps` steps."""
    paying = delayed = 0.0
    for t in range(steps):
        paying += curb[t, PARKING].parked
        for use in range(USE_COUNT):
            delayed += curb[t, use].approaching + curb[t, use].searching
            if given.charge_to_horizon:
                delayed += curb[t, use].gave_up
    delay_min = delayed * given.step_min
    for use in range(USE_COUNT):
        delay_min += given.give_up_delay_min[use] * curb[steps, use].gave_up
    income = given.step_min * (given.fee_per_min * paying - given.bay_cost_per_min * bay_steps)
    return income - given.delay_cost_per_min * delay_min, delay_min


@compile_cached
def run(
    inputs: Inputs, plan: Array, starts: Array, steps: int
) -> tuple[float, float, Array, Array]:
    """Simulate the first `steps` steps under `plan`, whose rows begin at the steps `starts`.

    Returns:
        The profit, the delay in vehicle-minutes, and the `road` and `curb` ledgers.
    """
    given = inputs.constants
    road, curb, due = inputs.road.copy(), inputs.curb.copy(), inputs.due.copy()
    due_back = np.zeros(due.shape)  # of `due`, those who leave a borrowed space
    epoch, bay_steps = 0, 0.0
    for t in range(steps):
        if epoch + 1 < len(starts) and t == starts[epoch + 1]:
            epoch += 1
        bay_steps += plan[epoch, PICKUP] + plan[epoch, LOADING]
        driven_km = _set_speed(inputs, road, curb, t)
        if driven_km > 0:
            _finish_drives(given, road, curb, t)
            _take_spaces(given, curb, t, plan[epoch], driven_km)
        _quit_approach(given, road, curb, t)
        for use in range(USE_COUNT):
            if given.patience_steps[use] > 0:
                _quit_search(given, curb, t, use)
            if curb[t, use].parking > 0:
                shares = inputs.stay_shares[use, t // inputs.band_steps, : inputs.longest_stay[use]]
                _book_departures(due[use, t + 1 :], shares, curb[t, use].parking)
                if curb[t, use].borrowing > 0:
                    _book_departures(due_back[use, t + 1 :], shares, curb[t, use].borrowing)
        _update_stocks(road, curb, due, due_back, t)
    profit, delay_min = _measure(given, curb, steps, bay_steps)
    return profit, delay_min, road, curb
