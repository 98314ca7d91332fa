"""Loading memory ahead of its use, which changes no result.

One event and the next are far apart in a city, and most of the time would go on waiting for their
records. Each record is found through another, so each pass here fetches one more for many events.
"""

from ...network.core.jit import kernel, prefetch
from ...network.routing import expect_turn
from .driving import route_link, route_tree
from .events import is_large
from .links import hole_at
from .records import AT_HEAD, NOBODY, PARKED, Car, World


@kernel
def _follows_route(car: Car) -> bool:
    return car.stage == AT_HEAD and car.slot == NOBODY and car.bus == NOBODY


@kernel
def _fetch_surroundings(world: World, car: Car) -> None:
    prefetch(world.links, car.link)
    prefetch(world.cars, car.behind)
    prefetch(world.trees, car.first_tree + car.goal_link)
    if car.slot != NOBODY:
        prefetch(world.trips, car.trip)
        prefetch(world.searches, car.slot)
        prefetch(world.views, car.slot)


@kernel
def _fetch_route(world: World, car: Car) -> None:
    link = world.links[car.link]
    if car.stage == AT_HEAD and car.bus == NOBODY:
        expect_turn(world.trees, world.hops, world.turns, route_tree(world, car), car.link)
    prefetch(world.movements, link.first_turn)
    prefetch(world.holes, hole_at(link, link.holes))
    prefetch(world.places, car.place)


@kernel
def _fetch_room(world: World, link_id: int) -> None:
    link = world.links[link_id]
    prefetch(world.holes, hole_at(link, 0))
    prefetch(world.cars, link.last_car)
    prefetch(world.nodes, link.head)


@kernel
def peek_at_calendar(world: World) -> None:
    """Fetch one more event of the next pages. Each is found through the one before."""
    clock = world.clock[0]
    if clock.peeked_event != NOBODY:
        clock.peeked_event = world.events[clock.peeked_event].next
    if clock.peeked_event == NOBODY:
        clock.peeked_page = min(clock.peeked_page + 1, len(world.pages) - 1)
        clock.peeked_event = world.pages[clock.peeked_page]
    prefetch(world.events, clock.peeked_event)


@kernel
def _fetch_ways_on(world: World, first: int, end: int) -> None:
    for at in range(first, end):
        _fetch_surroundings(world, world.cars[world.agenda[at].car])
    for at in range(first, end):
        _fetch_route(world, world.cars[world.agenda[at].car])
    for at in range(first, end):
        car = world.cars[world.agenda[at].car]
        if _follows_route(car):
            prefetch(world.links, route_link(world, car))
    for at in range(first, end):
        car = world.cars[world.agenda[at].car]
        if car.route_link != NOBODY:
            _fetch_room(world, car.route_link)


@kernel
def prefetch_agenda(world: World) -> None:
    """Fetch what the events of a new agenda will read."""
    clock = world.clock[0]
    clock.peeked_page, clock.peeked_event = clock.next_page - 1, NOBODY
    for at in range(clock.first_due, clock.end_due):
        prefetch(world.cars, world.agenda[at].car)
    for at in range(clock.first_due, clock.end_due):
        car = world.cars[world.agenda[at].car]
        if car.stage == PARKED or car.link == car.goal_link:
            prefetch(world.trips, car.trip)
    if is_large(world):
        _fetch_ways_on(world, clock.first_due, clock.end_due)
