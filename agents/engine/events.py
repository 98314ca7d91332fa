"""The event queue. Each car has at most one event ahead that counts."""

from ...network.core.heap import pop, push
from ...network.core.jit import kernel
from ...network.core.random import uniform
from .records import ASLEEP, NOBODY, Car, World

_SOON_S = 150.0
"""Most events are moving cars' and most cars are parked. Two heaps keep the busy one small."""


@kernel
def wake(world: World, car: Car, time_s: float) -> None:
    """Set the car's next event, which voids any other."""
    clock = world.clock[0]
    car.wake_s = time_s
    if time_s < clock.now_s + _SOON_S:
        push(world.soon, clock.soon, time_s, car.id)
        clock.soon += 1
    else:
        push(world.later, clock.later, time_s, car.id)
        clock.later += 1


@kernel
def wake_by_lot(world: World, car: Car, time_s: float) -> None:
    """Like `wake`, but cars that want the same moment get it in an order drawn by lot."""
    lot = uniform(world.trips[car.trip].random_key, int(time_s))
    wake(world, car, time_s + 1e-4 * lot)


@kernel
def next_time(world: World) -> float:
    """The time of the first event, or infinity."""
    clock = world.clock[0]
    soon_s = world.soon[0].time_s if clock.soon else float("inf")
    return min(soon_s, world.later[0].time_s) if clock.later else soon_s


@kernel
def take_next(world: World, time_s: float) -> int:
    """Move the clock to the first event, at `time_s`. Returns its car, or `NOBODY` if void."""
    clock = world.clock[0]
    clock.now_s = time_s
    if clock.soon and world.soon[0].time_s == time_s:
        car = world.cars[pop(world.soon, clock.soon)]
        clock.soon -= 1
    else:
        car = world.cars[pop(world.later, clock.later)]
        clock.later -= 1
    if car.wake_s != time_s:
        return NOBODY
    car.wake_s = ASLEEP
    return car.id
