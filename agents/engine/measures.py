"""Totals of time spent and distance driven, for Edie's definitions, and the tracks of some cars."""

from ...network.core.jit import inlined_kernel, kernel
from ...network.supply.billing import hour_of
from .layout import Link
from .records import BIN_S, BINS, Car, World


@kernel
def _bin(time_s: float) -> int:
    return min(int(time_s / BIN_S), BINS - 1)


@kernel
def mark(world: World, car: Car) -> None:
    """Note where a traced car is."""
    if car.traced:
        clock = world.clock[0]
        entry = world.marks[clock.marks]
        entry.time_s, entry.offset_m = clock.now_s, car.offset_m
        entry.car, entry.link, entry.family = car.id, car.link, car.family
        clock.marks += 1


@kernel
def count_as(world: World, car: Car, family: int, region: int) -> None:
    """Move a car to another family or region from now on."""
    now_s = world.clock[0].now_s
    time_bin = _bin(now_s)
    rest_s = max((time_bin + 1) * BIN_S - now_s, 0.0)
    before, after = world.tallies[car.region, time_bin], world.tallies[region, time_bin]
    before.steps[car.family] -= 1
    before.partial_s[car.family] -= rest_s
    after.steps[family] += 1
    after.partial_s[family] += rest_s
    car.family, car.region = family, region
    mark(world, car)


@kernel
def count_forced_move(world: World, link: Link) -> None:
    world.tallies[link.region, _bin(world.clock[0].now_s)].forced_moves += 1


@inlined_kernel
def count_distance(world: World, car: Car, link: Link) -> None:
    """Credit the distance driven on the link that a car leaves, spread over its time there."""
    clock = world.clock[0]
    driven_m, spent_s = car.offset_m - car.entered_m, clock.now_s - car.entered_s
    car.driven_m += driven_m
    clock.traversals += 1
    if driven_m == link.length_m:
        passage = world.passages[hour_of(car.entered_s), car.link]
        passage.cars += 1
        passage.time_s += spent_s
    last_bin, from_s, left_m = _bin(clock.now_s), car.entered_s, driven_m
    for time_bin in range(_bin(from_s), last_bin):
        part_m = driven_m * ((time_bin + 1) * BIN_S - from_s) / spent_s
        world.tallies[link.region, time_bin].driven_m += part_m
        from_s, left_m = (time_bin + 1) * BIN_S, left_m - part_m
    world.tallies[link.region, last_bin].driven_m += left_m
