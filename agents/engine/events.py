"""The event queue, as a calendar (Brown, 1988). Each car has at most one event ahead that counts.

A page of the calendar is an unsorted list of the events of a short time. Only the next few pages
are sorted, into `World.agenda`. So an event costs the same however many cars there are.
"""

import math

from ...network.core.jit import kernel
from ...network.core.random import uniform
from ...network.routing import SMALL_MAP_LINKS
from .records import ASLEEP, NOBODY, Car, Event, World

CALENDAR_S = 2.0**17
"""A day and a half."""
_SHORT_AGENDA, _LONG_AGENDA = 6, 32
"""In events. A long one costs more to keep in order, and lets more loads from memory overlap."""
_FEW_EVENTS = 48


@kernel
def is_large(world: World) -> bool:
    """Whether the streets and routes are too many to stay in the processor's cache."""
    return len(world.links) > SMALL_MAP_LINKS


@kernel
def _precedes(time_s: float, car_id: int, other: Event) -> bool:
    return time_s < other.time_s or (time_s == other.time_s and car_id < other.car)


@kernel
def _page_of(world: World, time_s: float) -> int:
    """The last page has all that lies beyond the calendar."""
    clock, last = world.clock[0], len(world.pages) - 1
    return int(min((time_s - clock.calendar_start_s) * (last / CALENDAR_S), last))


@kernel
def _write_on(world: World, page: int, event_id: int) -> None:
    world.events[event_id].next, world.pages[page] = world.pages[page], event_id


@kernel
def _add_to_agenda(world: World, time_s: float, car_id: int) -> None:
    """The events before it make room, since those are few."""
    clock = world.clock[0]
    at = clock.first_due = clock.first_due - 1
    while at + 1 < clock.end_due and not _precedes(time_s, car_id, world.agenda[at + 1]):
        world.agenda[at] = world.agenda[at + 1]
        at += 1
    world.agenda[at].time_s, world.agenda[at].car = time_s, car_id


@kernel
def _add_to_calendar(world: World, page: int, time_s: float, car_id: int) -> None:
    clock = world.clock[0]
    event_id = clock.spare_event
    if event_id == NOBODY:
        event_id = clock.written
    else:
        clock.spare_event = world.events[event_id].next
    world.events[event_id].time_s, world.events[event_id].car = time_s, car_id
    _write_on(world, page, event_id)
    clock.written += 1


@kernel
def wake(world: World, car: Car, time_s: float) -> None:
    """Set the car's next event, which voids any other."""
    car.wake_s, page = time_s, _page_of(world, time_s)
    if page < world.clock[0].next_page:
        _add_to_agenda(world, time_s, car.id)
    else:
        _add_to_calendar(world, page, time_s, car.id)


@kernel
def wake_by_lot(world: World, car: Car, time_s: float) -> None:
    """Like `wake`, but cars that want the same moment get it in an order drawn by lot."""
    lot = uniform(world.trips[car.trip].random_key, int(time_s))
    wake(world, car, time_s + 1e-4 * lot)


@kernel
def _sort_agenda(world: World, first: int, end: int) -> None:
    """Shell's sort: by insertion for a few events, and still quick if all cars leave at once."""
    gap = end - first
    while gap > 1:
        gap = gap // 3 if gap > _FEW_EVENTS else 1
        for taken in range(first + gap, end):
            at, time_s, car_id = taken, world.agenda[taken].time_s, world.agenda[taken].car
            while at - gap >= first and _precedes(time_s, car_id, world.agenda[at - gap]):
                world.agenda[at] = world.agenda[at - gap]
                at -= gap
            world.agenda[at].time_s, world.agenda[at].car = time_s, car_id


@kernel
def _turn_page(world: World) -> None:
    """Move the next page's events to the end of the agenda."""
    clock = world.clock[0]
    event_id, first = world.pages[clock.next_page], clock.end_due
    world.pages[clock.next_page] = NOBODY
    clock.next_page += 1
    while event_id != NOBODY:
        event = world.events[event_id]
        world.agenda[clock.end_due] = event
        clock.end_due += 1
        event_id, event.next, clock.spare_event = event.next, clock.spare_event, event_id
    clock.written -= clock.end_due - first
    _sort_agenda(world, first, clock.end_due)


@kernel
def _begin_new_calendar(world: World) -> None:
    """It begins with the earliest of the events that lay beyond the old one."""
    clock, last = world.clock[0], len(world.pages) - 1
    clock.calendar_start_s, clock.next_page = math.inf, 0
    first = event_id = world.pages[last]
    while event_id != NOBODY:
        clock.calendar_start_s = min(clock.calendar_start_s, world.events[event_id].time_s)
        event_id = world.events[event_id].next
    world.pages[last], event_id = NOBODY, first
    while event_id != NOBODY:
        following = world.events[event_id].next
        _write_on(world, _page_of(world, world.events[event_id].time_s), event_id)
        event_id = following


@kernel
def clear_agenda(world: World) -> None:
    """It starts in the middle of its table, so that it can grow either way."""
    world.clock[0].first_due = world.clock[0].end_due = len(world.agenda) // 2


@kernel
def fill_agenda(world: World) -> None:
    """Bring the next events to an empty agenda."""
    clock, last = world.clock[0], len(world.pages) - 1
    clear_agenda(world)
    enough = clock.first_due + (_LONG_AGENDA if is_large(world) else _SHORT_AGENDA)
    if clock.written and clock.next_page == last:
        _begin_new_calendar(world)
    while clock.written and clock.next_page < last and clock.end_due < enough:
        _turn_page(world)


@kernel
def take_next(world: World) -> int:
    """Move the clock to the first event. Returns its car, or `NOBODY` if it is void."""
    clock = world.clock[0]
    event = world.agenda[clock.first_due]
    clock.now_s, car = event.time_s, world.cars[event.car]
    clock.first_due += 1
    if car.wake_s != event.time_s:
        return NOBODY
    car.wake_s = ASLEEP
    return car.id
