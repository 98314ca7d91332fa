"""A car under its rule: what it comes upon along a link, and what counts as search."""

from ...network.core.jit import kernel
from ...network.routing import time_to
from ...strategies.view import AT_FULL, AT_GOAL, AT_NO_PARKING, AT_SPACE, AT_START, NONE
from .events import wake
from .layout import Link, Spot
from .links import arrival_at, drive_to_head
from .measures import count_as
from .parking import odometer_m, park
from .records import NOBODY, ROLLING, SEARCHING, TRAIL_LINKS, Car, World
from .terms import may_use
from .views import ask, mark_tried, open_view, walk_from
from .walking import crow_m, walk_to_node

_JUST_PAST_M = 1e-3


@kernel
def is_near(world: World, car: Car, link: Link) -> bool:
    """Whether the link ends within the distance at which rules take over."""
    place, head = world.places[car.place], world.nodes[link.head]
    away_m = crow_m(place.x_m, place.y_m, head.x_m, head.y_m)
    return away_m <= world.parameters[0].takeover_m or car.link == place.link


@kernel
def _sight_goal(world: World, car: Car) -> None:
    search = world.searches[car.slot]
    search.goal_ahead = car.link == car.goal_link and search.goal_m > car.offset_m


@kernel
def note_link(world: World, car: Car, link: Link) -> None:
    """Get a car's bearings on the link that it has entered."""
    search, place = world.searches[car.slot], world.places[car.place]
    came_by_road = search.links > 0
    search.tail_walk_m = (
        search.head_walk_m if came_by_road else walk_to_node(world, place, link.tail)
    )
    search.head_walk_m = walk_to_node(world, place, link.head)
    search.trail[search.links % TRAIL_LINKS] = car.link
    search.links += 1
    at = link.first_spot
    while at < link.end_spot and world.spots[at].offset_m <= car.offset_m:
        at += 1
    search.next_spot = at
    _sight_goal(world, car)


@kernel
def aim_at_destination(world: World, car: Car) -> None:
    search, place = world.searches[car.slot], world.places[car.place]
    search.goal, search.looking = NONE, True
    car.goal_link, search.goal_m = place.link, place.offset_m
    _sight_goal(world, car)


@kernel
def aim_at(world: World, car: Car, facility_id: int) -> None:
    """Route to the facility's quickest door or last space. One with neither is no goal."""
    search, facility = world.searches[car.slot], world.facilities[facility_id]
    aim_at_destination(world, car)
    least_s = float("inf")
    for at in range(facility.first_approach, facility.end_approach):
        spot_id = world.approaches[at].spot
        spot = world.spots[spot_id]
        time_s = spot.offset_m / world.links[spot.link].speed_mps
        if spot.link != car.link or spot_id < search.next_spot:
            time_s += 1 + time_to(world.trees, world.hops, car.first_tree + spot.link, car.link)
        if time_s < least_s:
            least_s, search.goal = time_s, facility_id
            car.goal_link, search.goal_m = spot.link, spot.offset_m + _JUST_PAST_M
    _sight_goal(world, car)


@kernel
def take_over(world: World, car: Car, link: Link) -> None:
    open_view(world, car)
    search = world.searches[car.slot]
    search.searching, search.passed, search.passed_free, search.links = False, 0, 0, 0
    world.trips[car.trip].takeover_s = world.clock[0].now_s
    aim_at_destination(world, car)
    note_link(world, car, link)
    ask(world, car, AT_START, NOBODY)


@kernel
def start_search(world: World, car: Car) -> None:
    search = world.searches[car.slot]
    if not search.searching:
        search.searching, search.start_m = True, odometer_m(car)
        world.trips[car.trip].search_start_s = world.clock[0].now_s
        count_as(world, car, SEARCHING, car.region)


@kernel
def _minds(world: World, car: Car, spot: Spot) -> bool:
    """Whether the driver has an eye on this spot: a curb space it may use, or its goal's door."""
    search = world.searches[car.slot]
    if spot.is_door:
        return spot.facility == search.goal
    if spot.facility == NOBODY:
        return search.looking and world.views[car.slot].considers_no_parking
    if not search.looking and spot.facility != search.goal:
        return False
    walk_m = walk_from(world, car, spot.offset_m)
    return may_use(world, world.trips[car.trip], spot.facility, walk_m)


@kernel
def _roll_to(world: World, car: Car, spot_id: int, offset_m: float) -> None:
    search = world.searches[car.slot]
    search.stop_spot, search.stop_m, car.stage = spot_id, offset_m, ROLLING
    wake(world, car, arrival_at(world, car, offset_m))


@kernel
def look_ahead(world: World, car: Car, link: Link) -> None:
    """Roll on to the next thing that needs a decision, or else to the head of the link.

    Spaces whose cars will still be in them are passed without an event.
    """
    search = world.searches[car.slot]
    slow = search.searching and search.looking
    searching_mps = min(link.speed_mps, world.parameters[0].search_speed_mps)
    car.speed_mps = searching_mps if slow else link.speed_mps
    until_m = search.goal_m if search.goal_ahead else link.length_m
    while search.next_spot < link.end_spot and world.spots[search.next_spot].offset_m <= until_m:
        spot = world.spots[search.next_spot]
        search.next_spot += 1
        if not _minds(world, car, spot):
            continue
        space = world.spots[spot.space]
        if not space.taken or space.due_s <= arrival_at(world, car, spot.offset_m):
            _roll_to(world, car, search.next_spot - 1, spot.offset_m)
            return
        search.passed += spot.facility != NOBODY
    if search.goal_ahead:
        _roll_to(world, car, NOBODY, until_m)
    else:
        drive_to_head(world, link, car)


@kernel
def miss_goal(world: World, car: Car) -> None:
    search = world.searches[car.slot]
    if search.goal != NONE:
        mark_tried(world.views[car.slot], search.goal)
    start_search(world, car)
    aim_at_destination(world, car)


@kernel
def can_wait(world: World, car: Car, facility_id: int) -> bool:
    facility, walk_m = world.facilities[facility_id], walk_from(world, car, car.offset_m)
    room = facility.capacity > 0 and facility.waiting < world.parameters[0].queue_cars
    return room and may_use(world, world.trips[car.trip], facility_id, walk_m)


@kernel
def _reach_door(world: World, car: Car, spot_id: int) -> None:
    facility_id = world.spots[spot_id].facility
    facility, view = world.facilities[facility_id], world.views[car.slot]
    allowed = may_use(
        world, world.trips[car.trip], facility_id, walk_from(world, car, car.offset_m)
    )
    if allowed and facility.occupied < facility.capacity:
        park(world, car, spot_id)
        return
    miss_goal(world, car)
    view.queue, view.can_wait = facility.waiting, can_wait(world, car, facility_id)
    ask(world, car, AT_FULL, facility_id)


@kernel
def reach_stop(world: World, car: Car) -> None:
    """The car is at what `look_ahead` picked."""
    search = world.searches[car.slot]
    car.offset_m, car.moved_s = search.stop_m, world.clock[0].now_s
    if search.stop_spot == NOBODY:
        miss_goal(world, car)
        ask(world, car, AT_GOAL, NOBODY)
        return
    spot = world.spots[search.stop_spot]
    if spot.is_door:
        _reach_door(world, car, search.stop_spot)
    elif world.spots[spot.space].taken or not _minds(world, car, spot):
        search.passed += spot.facility != NOBODY
        look_ahead(world, car, world.links[car.link])
    else:
        ask(world, car, AT_NO_PARKING if spot.facility == NOBODY else AT_SPACE, spot.facility)
