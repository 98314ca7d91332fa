"""Getting onto the road, and from one link to the next."""

import math

from ...network.core.jit import inlined_kernel, kernel
from ...network.routing import next_turn, time_to, tree_in
from ...strategies.view import AT_GOAL, AT_JUNCTION
from .events import wake, wake_by_lot
from .layout import Link
from .links import drive_to_head, exit_at, is_locked, join_lane, leave_at_head, room_at, take_room
from .measures import count_as, count_forced_move, mark
from .parking import give_up, go_away, leave_queue, vacate
from .queues import join_line, leave_line
from .records import AWAY, ENTERING, GARAGE_QUEUE, NOBODY, OUTGOING, RUNNING, SEARCHING, Car, World
from .search import is_near, look_ahead, note_link, take_over
from .turning import gap_at
from .views import ask

_GATES_SHUT_S = 120.0
_SHUT_OUT_S = 1800.0


@inlined_kernel
def take_the_road(world: World, car: Car, link: Link) -> None:
    """Put a vehicle on its link, at its offset."""
    take_room(world, link, car)
    car.entered_s = car.moved_s = world.clock[0].now_s
    car.entered_m, car.speed_mps = car.offset_m, link.speed_mps
    if link.lanes == 1:
        join_lane(world, link, car, link.last_car)


@kernel
def _enter(world: World, car: Car, link: Link) -> None:
    take_the_road(world, car, link)
    if link.region != car.region:
        count_as(world, car, car.family, link.region)
    mark(world, car)


@kernel
def _drive_along(world: World, car: Car, link: Link) -> None:
    if car.slot != NOBODY:
        note_link(world, car, link)
        look_ahead(world, car, link)
    elif car.place != NOBODY and is_near(world, car, link):
        take_over(world, car, link)
    else:
        drive_to_head(world, link, car)


@kernel
def _waits_in_line(world: World, car: Car) -> bool:
    """Cars from a gate or a door enter one after another; each curb space is on its own."""
    return car.family == AWAY or (car.spot != NOBODY and world.spots[car.spot].is_door)


@kernel
def try_to_enter(world: World, car: Car) -> None:
    """Join the traffic if there is room. A parked car that has waited long enough pushes in."""
    clock, link, trip = world.clock[0], world.links[car.link], world.trips[car.trip]
    room_s = max(room_at(world, link, car), clock.gates_open_s if car.family == AWAY else 0.0)
    if room_s > clock.now_s:
        car.blocked_s = min(car.blocked_s, clock.now_s)
        patience_s = math.inf if car.family == AWAY else world.parameters[0].pull_out_after_s
        push_s = car.blocked_s + patience_s
        if clock.now_s < push_s:
            wake_by_lot(world, car, min(room_s, push_s))
            return
        count_forced_move(world, link)
    car.blocked_s = math.inf
    if _waits_in_line(world, car):
        leave_line(world, link, car)
        if link.first_waiting != NOBODY:
            follows_s = clock.now_s + 0.5 * car.pcu * link.headway_s
            wake(world, world.cars[link.first_waiting], follows_s)
    if car.family == GARAGE_QUEUE:
        count_as(world, car, SEARCHING, link.region)
        _enter(world, car, link)
        ask(world, car, AT_GOAL, NOBODY)
        return
    if car.family != AWAY:
        vacate(world, car)
    trip.enter_s = clock.now_s
    count_as(world, car, OUTGOING if car.place == NOBODY else RUNNING, link.region)
    _enter(world, car, link)
    _drive_along(world, car, link)


@kernel
def _wait_to_enter(world: World, car: Car) -> None:
    car.stage = ENTERING
    link = world.links[car.link]
    if _waits_in_line(world, car):
        join_line(world, link, car)
        if link.first_waiting != car.id:
            return
    wake(world, car, world.clock[0].now_s)


@kernel
def depart(world: World, car: Car) -> None:
    """Begin the car's next trip, from where it stands or from a gate."""
    trip = world.trips[car.trip]
    trip.depart_s, trip.from_gate = world.clock[0].now_s, car.family == AWAY
    car.place, car.first_tree, car.driven_m = trip.place, trip.first_tree, 0.0
    car.goal_link = trip.exit_link if trip.place == NOBODY else world.places[trip.place].link
    if trip.from_gate:
        car.link, car.offset_m = trip.entry_link, 0.0
    _wait_to_enter(world, car)


@kernel
def lose_patience(world: World, car: Car) -> None:
    leave_queue(world, car)
    _wait_to_enter(world, car)


@inlined_kernel
def route_tree(world: World, car: Car) -> int:
    """The first tree that may know the way from the car's link to its goal."""
    return tree_in(world.trees, car.first_tree + car.goal_link, world.links[car.link].district)


@kernel
def route_turn(world: World, car: Car) -> int:
    """Which turn leads toward the car's goal."""
    return next_turn(world.trees, world.hops, world.turns, route_tree(world, car), car.link)


@inlined_kernel
def route_link(world: World, car: Car) -> int:
    """Where that turn leads, for a car that is driving to the head of its link."""
    if car.route_link == NOBODY:
        first_turn = world.links[car.link].first_turn
        car.route_link = world.movements[first_turn + route_turn(world, car)].link
    return car.route_link


@kernel
def _divert(world: World, car: Car, link: Link) -> bool:
    """Choose the quickest other turn that has room, if there is one."""
    best, least_s = NOBODY, math.inf
    for at in range(link.first_turn, link.end_turn):
        link_id = world.movements[at].link
        if room_at(world, world.links[link_id], car) <= world.clock[0].now_s:
            time_s = time_to(world.trees, world.hops, car.first_tree + car.goal_link, link_id)
            if time_s < least_s:
                best, least_s = link_id, time_s
    if best != NOBODY:
        car.next_link = best
    return best != NOBODY


@kernel
def _is_shut_out(world: World, car: Car) -> bool:
    """Whether others have long been taking all the room ahead, as they can at every green.

    They may be circling round a jam that this car holds up. No ring is then full, and without a
    forced move the day would never end.
    """
    since_s = world.clock[0].now_s - max(world.parameters[0].squeeze_after_s, _SHUT_OUT_S)
    if car.blocked_s > since_s:
        return False
    last = world.links[car.next_link].last_car
    return last == NOBODY or world.cars[last].entered_s > since_s


@kernel
def _gets_past(world: World, car: Car, link: Link) -> bool:
    """Whether a car with no room ahead moves anyway: by another street, or by squeezing in."""
    clock, parameters = world.clock[0], world.parameters[0]
    car.blocked_s = min(car.blocked_s, clock.now_s)
    locked = clock.now_s - car.ready_s >= parameters.squeeze_after_s and is_locked(world, car)
    locked = locked or _is_shut_out(world, car)
    impatient = clock.now_s - car.blocked_s >= parameters.divert_after_s
    # Newcomers would take all the room that is won, and the jam would last for days.
    if (locked or impatient) and clock.on_road >= parameters.crowded_cars:
        clock.gates_open_s = clock.now_s + _GATES_SHUT_S
    if impatient and car.bus == NOBODY and _divert(world, car, link):
        return True
    if locked:
        count_forced_move(world, link)
    return locked


@inlined_kernel
def may_cross(world: World, car: Car, link: Link) -> bool:
    """Whether the link's first vehicle can enter the one that it has chosen. If not, it waits."""
    gap_s = gap_at(world, car, link)
    if gap_s > world.clock[0].now_s:
        wake(world, car, gap_s)
        return False
    room_s = room_at(world, world.links[car.next_link], car)
    if room_s > world.clock[0].now_s and not _gets_past(world, car, link):
        wake_by_lot(world, car, room_s)
        return False
    return True


@kernel
def cross(world: World, car: Car, link: Link) -> None:
    """Move the link's first car into the one that it has chosen, or have it wait."""
    if not may_cross(world, car, link):
        return
    link_id = car.next_link
    leave_at_head(world, link, car)
    car.link, car.offset_m = link_id, 0.0
    _enter(world, car, world.links[link_id])
    _drive_along(world, car, world.links[link_id])


@kernel
def _is_asked_the_way(world: World, car: Car) -> bool:
    """Put the junction to the rule of a car that is looking; or end a search that is too long."""
    clock, search = world.clock[0], world.searches[car.slot]
    searched_s = clock.now_s - world.trips[car.trip].search_start_s
    if search.searching and searched_s >= world.parameters[0].max_search_s:
        give_up(world, car)
        return False
    if search.looking:
        ask(world, car, AT_JUNCTION, NOBODY)
    return search.looking


@kernel
def has_its_turn(world: World, car: Car, link: Link) -> bool:
    """Whether a vehicle is first at the end of its link, and may go. If not, it waits."""
    now_s = world.clock[0].now_s
    if link.first_car != car.id:
        return False
    exit_s = exit_at(world, link, car)
    if exit_s > now_s:
        wake(world, car, exit_s)
        return False
    car.offset_m, car.moved_s = link.length_m, now_s
    return True


@kernel
def reach_head(world: World, car: Car) -> bool:
    """See to a car at the end of its link. Returns whether it is ready to `cross`."""
    link = world.links[car.link]
    if not has_its_turn(world, car, link):
        return False
    if car.next_link != NOBODY:
        return True
    if car.slot != NOBODY and _is_asked_the_way(world, car):
        return False
    if car.place == NOBODY and car.link == car.goal_link:
        leave_at_head(world, link, car)
        go_away(world, car)
        return False
    car.next_link = route_link(world, car)
    return True
