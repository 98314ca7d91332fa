"""The zoned model's equations, compiled. `run` lists what happens to one arrival."""

import math

import numpy as np

from ...caching import compile_cached, compile_inlined
from .records import HOURS, PARKED, QUARTER_S, QUARTERS, SEARCHING, UNSERVED, Array, Pools, Search

_MINUTES = 60 * HOURS
_TINY = 1e-12


@compile_cached
def longest_stays_s(is_open: Array, limit_s: Array) -> Array:
    """Quarters of an hour by pools: how long a stay may last, from the terms by pool and hour.

    A stay must end before the pool closes to it. Each hour uses up its share of that hour's limit.
    """
    longest_s = np.full((QUARTERS, len(is_open)), np.inf)
    for pool in range(len(is_open)):
        for start in range(QUARTERS):
            left = 1.0
            for later in range(2 * QUARTERS):
                hour = (start + later) // 4 % HOURS
                allowed_s = left * limit_s[pool, hour] if is_open[pool, hour] else 0.0
                if allowed_s < QUARTER_S:
                    longest_s[start, pool] = later * QUARTER_S + allowed_s
                    break
                left = max(left - QUARTER_S / limit_s[pool, hour], _TINY)
    return longest_s


@compile_inlined
def _look(
    pools: Pools, search: Search, car: Array, free: Array, first: Array, later: Array
) -> None:
    """By pool: the spaces found on the way in, and in each minute of search after that."""
    quarter, reach = int(car.time_s / QUARTER_S), search.reach[car.kind]
    for pool in range(len(free)):
        fits = car.stay_s <= pools.longest_s[car.rights, quarter, pool]
        vacant = fits * free[pool] / pools.spaces[pool]
        if car.short_stop:
            worth = reach if pools.is_bay[quarter // 4, pool] else search.borrowing[car.use]
            seen = pools.passed[car.door, pool] + search.detour * pools.walkable[car.door, pool]
            first[pool], later[pool] = worth * seen * vacant, 0.0
        else:
            first[pool] = reach * pools.near[car.door, pool] * vacant
            later[pool] = reach * search.spill_over_per_min * pools.around[car.door, pool] * vacant


@compile_inlined
def _choose(car: Array, first: Array, later: Array, chances: Array) -> float:
    """Set the chance of ending in each pool, and return the mean search in seconds.

    Free spaces lie at random, so the number that a driver finds has a Poisson distribution.
    """
    at_first, finds_per_min = first.sum(), later.sum()
    missed = math.exp(-at_first)
    search_min = missed / (finds_per_min + car.quits_per_min)
    for pool in range(len(chances)):
        chances[pool] = (1 - missed) * first[pool] / max(at_first, _TINY) + search_min * later[pool]
    return car.search_s if car.short_stop else 60 * search_min


@compile_inlined
def _choose_overnight(pools: Pools, car: Array, free: Array, chances: Array) -> None:
    """A car that is parked at midnight stands where such cars do, if it may and there is room."""
    for pool in range(len(chances)):
        fits = car.stay_s <= pools.longest_s[car.rights, 0, pool]
        chances[pool] = fits * pools.midnight_cars[pool] * min(free[pool], 1.0)
    total = max(chances.sum(), _TINY)
    for pool in range(len(chances)):
        chances[pool] /= total


@compile_inlined
def _take(vehicles: float, chances: Array, free: Array, due: Array) -> float:
    """Fill the pools, book the departures, and return how many vehicles got a space."""
    served = 0.0
    for pool in range(len(free)):
        taken = min(vehicles * chances[pool], free[pool])
        free[pool] -= taken
        due[pool] += taken
        served += taken
    return served


@compile_inlined
def _add_presence(by_hour: Array, from_s: float, to_s: float, vehicles: float) -> None:
    to_s = min(to_s, 3600.0 * HOURS)
    for hour in range(int(from_s / 3600), math.ceil(to_s / 3600)):
        by_hour[hour] += vehicles * (min(to_s / 3600, hour + 1) - max(from_s / 3600, hour))


@compile_cached
def run(arrivals: Array, pools: Pools, search: Search, series: Array) -> None:
    """Serve a day's arrivals, which are in order of time, and add to `series[use, stock, hour]`."""
    free, minute = pools.spaces.copy(), 0
    due = np.zeros((_MINUTES + 1, len(free)))
    first, later, chances = np.zeros(len(free)), np.zeros(len(free)), np.zeros(len(free))
    for car in arrivals:
        now_s, search_s = max(car.time_s, 0.0), 0.0
        while minute + 0.5 < now_s / 60:
            minute += 1
            for pool in range(len(free)):
                free[pool] += due[minute, pool]
        if car.time_s < 0:
            _choose_overnight(pools, car, free, chances)
        else:
            _look(pools, search, car, free, first, later)
            search_s = _choose(car, first, later, chances)
        end_s = now_s + search_s
        leaves = int(min(max((end_s + car.stay_s) / 60 + 0.5, minute + 1), _MINUTES))
        served = _take(car.vehicles, chances, free, due[leaves])
        _add_presence(series[car.use, SEARCHING], now_s, end_s, car.vehicles)
        _add_presence(series[car.use, PARKED], end_s, end_s + car.stay_s, served)
        if car.time_s >= 0 and end_s < 3600 * HOURS:
            series[car.use, UNSERVED, int(end_s / 3600)] += car.vehicles - served
