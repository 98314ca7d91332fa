"""Loading memory ahead of its use, which changes no result.

One event and the next are far apart in a large city, and most of the time would go on waiting for
their records. The heap shows which cars come next, so their loads can overlap.
"""

from ...network.core.jit import kernel, prefetch
from ...network.routing import expect_turn
from .records import World

_CARS_AHEAD = 3


@kernel
def prefetch_next_cars(world: World) -> None:
    """Fetch the next few cars; and for the first, which was fetched earlier, what it will read."""
    waiting = world.clock[0].soon
    if waiting < _CARS_AHEAD:
        return
    for rank in range(1, _CARS_AHEAD):
        prefetch(world.cars, world.soon[rank].item)
    car = world.cars[world.soon[0].item]
    prefetch(world.links, car.link)
    prefetch(world.trips, car.trip)
    prefetch(world.cars, car.behind)
    expect_turn(world.trees, world.hops, world.turns, car.first_tree + car.goal_link, car.link)
