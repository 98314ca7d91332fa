"""Links as queues with a flow capacity and a storage limit (Newell, 1993).

A link has as many places as it can store cars. A car takes one to enter, and the one that it frees
on leaving, a hole, travels back to the tail at the wave speed. A larger vehicle takes a place for
each of its passenger car units.
"""

import math

from ...network.core.jit import inlined_kernel, kernel
from .events import wake
from .layout import Link
from .measures import count_distance, mark
from .records import ASLEEP, AT_HEAD, NOBODY, Car, World
from .signals import after_headway, next_green

_LEAST_RETRY_S = 0.5
_LONGEST_RETRY_S = 15.0


@kernel
def _places_needed(link: Link, car: Car) -> int:
    """A vehicle that is longer than a link enters it when it is empty.

    A bus needs room only for its front, or cars would take every place before it had enough.
    """
    return min(car.pcu, link.storage) if car.bus == NOBODY else 1


@kernel
def hole_at(link: Link, rank: int) -> int:
    """Where in `World.holes` the link keeps its free place of this rank, the oldest being 0."""
    at = link.next_hole + rank
    return link.first_hole + (at - link.storage if at >= link.storage else at)


@inlined_kernel
def room_at(world: World, link: Link, car: Car) -> float:
    """Now or earlier if the car can enter; otherwise when to look again."""
    needed = _places_needed(link, car)
    if link.holes < needed:
        return world.clock[0].now_s + min(max(link.wave_s, _LEAST_RETRY_S), _LONGEST_RETRY_S)
    room_s = world.holes[hole_at(link, 0)]
    for rank in range(1, needed):
        room_s = max(room_s, world.holes[hole_at(link, rank)])
    return room_s


@inlined_kernel
def take_room(world: World, link: Link, car: Car) -> None:
    world.clock[0].on_road += car.pcu
    taken = min(car.pcu, link.holes)
    link.next_hole = hole_at(link, taken) - link.first_hole
    link.holes -= taken
    link.excess += car.pcu - taken


@kernel
def _free_room(world: World, link: Link, car: Car) -> None:
    clock = world.clock[0]
    clock.on_road -= car.pcu
    for _ in range(car.pcu):
        if link.excess:
            link.excess -= 1
        else:
            reaches_tail_s = clock.now_s + link.wave_s * car.offset_m / link.length_m
            world.holes[hole_at(link, link.holes)] = reaches_tail_s
            link.holes += 1


@kernel
def join_lane(world: World, link: Link, car: Car, ahead: int) -> None:
    """Put a car on the link just behind `ahead`, or first if that is `NOBODY`."""
    car.ahead, car.in_lane = ahead, True
    if ahead == NOBODY:
        car.behind, link.first_car = link.first_car, car.id
    else:
        car.behind, world.cars[ahead].behind = world.cars[ahead].behind, car.id
    if car.behind == NOBODY:
        link.last_car = car.id
    else:
        world.cars[car.behind].ahead = car.id


@kernel
def _leave_lane(world: World, link: Link, car: Car) -> None:
    car.in_lane = False
    if car.ahead == NOBODY:
        link.first_car = car.behind
    else:
        world.cars[car.ahead].behind = car.behind
    if car.behind == NOBODY:
        link.last_car = car.ahead
    else:
        world.cars[car.behind].ahead = car.ahead


@kernel
def exit_at(world: World, link: Link, car: Car) -> float:
    """When the link's first car can leave it, if there is room beyond."""
    return next_green(link, max(world.clock[0].now_s, car.ready_s, link.next_exit_s))


@kernel
def _wake_first(world: World, link: Link) -> None:
    if link.first_car != NOBODY:
        car = world.cars[link.first_car]
        if car.stage == AT_HEAD and car.wake_s == ASLEEP:
            wake(world, car, exit_at(world, link, car))


@kernel
def pull_aside(world: World, link: Link, car: Car) -> None:
    """Let those behind pass a vehicle that stays on the link."""
    _leave_lane(world, link, car)
    _wake_first(world, link)


@kernel
def drive_to_head(world: World, link: Link, car: Car) -> None:
    """Send a car to the end of its link. With several lanes it passes those that are slower."""
    clock = world.clock[0]
    ready_s = clock.now_s + (link.length_m - car.offset_m) / car.speed_mps + link.delay_s
    if link.obstructions:
        ready_s += world.parameters[0].obstruction_delay_s / link.lanes
    car.ready_s, car.stage = max(ready_s, link.held_s), AT_HEAD
    if not car.in_lane:
        ahead = link.last_car
        while ahead != NOBODY and world.cars[ahead].ready_s > car.ready_s:
            ahead = world.cars[ahead].ahead
        join_lane(world, link, car, ahead)
    if link.first_car == car.id:
        _wake_first(world, link)


@kernel
def arrival_at(world: World, car: Car, offset_m: float) -> float:
    """When a car will be at a point of its link. In a single lane it stays behind the one ahead."""
    time_s = world.clock[0].now_s + (offset_m - car.offset_m) / car.speed_mps
    if car.in_lane and car.ahead != NOBODY:
        leader = world.cars[car.ahead]
        if leader.offset_m <= offset_m:
            passes_s = leader.moved_s + (offset_m - leader.offset_m) / leader.speed_mps
            return max(time_s, passes_s + 1e-3)
    return time_s


@inlined_kernel
def _leave(world: World, link: Link, car: Car) -> None:
    if car.in_lane:
        _leave_lane(world, link, car)
    _free_room(world, link, car)
    if car.bus == NOBODY:
        count_distance(world, car, link)
    car.entered_m, car.blocked_s = car.offset_m, math.inf
    car.next_link = car.route_link = NOBODY
    mark(world, car)
    _wake_first(world, link)


@inlined_kernel
def leave_at_head(world: World, link: Link, car: Car) -> None:
    link.next_exit_s = after_headway(link, world.clock[0].now_s, car.pcu)
    _leave(world, link, car)


@kernel
def leave_midway(world: World, link: Link, car: Car, manoeuvre_s: float) -> None:
    """Take a car off the road. In a single lane those behind it wait until it is out of the way."""
    if link.lanes == 1:
        rest_s = (link.length_m - car.offset_m) / link.speed_mps
        link.held_s = max(link.held_s, world.clock[0].now_s + manoeuvre_s + rest_s)
        if car.behind != NOBODY:
            follower = world.cars[car.behind]
            follower.ready_s = max(follower.ready_s, link.held_s)
    _leave(world, link, car)


@kernel
def is_locked(world: World, car: Car) -> bool:
    """Whether the car is in a ring of full links, each waiting for the next."""
    entering, link_id, seen, steps = car, car.next_link, NOBODY, 0
    # Coming back to `seen` means a ring further on, which the car only queues for (Brent, 1980).
    while link_id != NOBODY and link_id != seen:
        link = world.links[link_id]
        if link.holes >= _places_needed(link, entering) or link.first_car == NOBODY:
            return False
        if link_id == car.link:
            return True
        steps += 1
        if steps & (steps - 1) == 0:
            seen = link_id
        entering = world.cars[link.first_car]
        link_id = entering.next_link
    return False
