"""Putting a question to a rule: filling in what the driver sees."""

import math

from ...network.core.jit import Table, kernel, prefetch
from ...network.core.random import branch, uniform
from ...strategies.view import (
    AT_FULL,
    AT_GOAL,
    AT_JUNCTION,
    AT_START,
    MAX_CURBS,
    MAX_GARAGES,
    MAX_MEMORY,
    NONE,
    Offer,
    View,
)
from .events import is_large
from .knowledge import show_curbs, show_garages
from .layout import Link
from .records import DISABLED_USE, NOBODY, TRAIL_LINKS, Car, Search, Trip, World
from .terms import chance_of_fine, describe, may_use, planned_stay_s, takes, usual_terms
from .walking import crow_m, walk_along, walk_to_facility, walk_to_free_spot, walk_to_node

_DISABLED_WALK_M = 200.0


@kernel
def walk_from(world: World, car: Car, offset_m: float) -> float:
    """From a point of the car's link to its destination."""
    search, place = world.searches[car.slot], world.places[car.place]
    link = world.links[car.link]
    return walk_along(place, car.link, link, offset_m, search.tail_walk_m, search.head_walk_m)


@kernel
def _show_reserved(world: World, trip: Trip, view: View) -> None:
    view.own.facility = NONE
    if trip.reserved_facility != NOBODY:
        walk_m = walk_to_facility(world, world.places[trip.place], trip.reserved_facility)
        describe(world, trip, trip.reserved_facility, walk_m, view.own)
    elif takes(trip, DISABLED_USE):
        for rank in range(world.near_curbs.shape[1]):
            near = world.near_curbs[trip.place, rank]
            if near.facility == NOBODY or near.walk_m > _DISABLED_WALK_M:
                return
            reserved = world.facilities[near.facility].bay_hours[DISABLED_USE] != 0
            if reserved and may_use(world, trip, near.facility, near.walk_m):
                describe(world, trip, near.facility, near.walk_m, view.own)
                return


@kernel
def _prefetch_terms(world: World, trip: Trip, nearby: Table) -> None:
    for rank in range(nearby.shape[1]):
        prefetch(world.facilities, nearby[trip.place, rank].facility)
        prefetch(world.tariffs, nearby[trip.place, rank].facility)


@kernel
def open_view(world: World, car: Car) -> None:
    """Give a car a view, with all that stays the same through its search."""
    clock, trip = world.clock[0], world.trips[car.trip]
    car.slot = world.spare_views[clock.views_in_use]
    clock.views_in_use += 1
    if is_large(world):
        _prefetch_terms(world, trip, world.near_garages)
        _prefetch_terms(world, trip, world.near_curbs)
    view, values = world.views[car.slot], trip.values
    view.values.per_money, view.values.per_walk_m = values.per_money, values.per_walk_m
    view.values.per_search_s, view.values.per_drive_s = values.per_search_s, values.per_drive_s
    world.searches[car.slot].seen_links = 0
    view.informed, view.queue, view.can_wait, view.turn_count = trip.informed, 0, False, 0
    view.expected_fine = world.parameters[0].fine * chance_of_fine(world, trip)
    view.lane_cost, view.considers_no_parking = world.parameters[0].lane_cost, False
    view.best_free.facility = view.best_free_curb.facility = view.target.facility = NONE
    for slot in range(len(view.scratch)):
        view.scratch[slot] = 0.0
    kept = world.rules[trip.rule].memory
    for slot in range(MAX_MEMORY):
        view.memory[slot] = world.memories[trip.memory_row, slot] if slot < kept else 0.0
    view.usual_constant, view.usual_fee = usual_terms(world, trip)
    _show_reserved(world, trip, view)
    show_garages(world, trip, view)
    parameters = world.parameters[0]
    needs_curbs = world.rules[trip.rule].weighs or parameters.has_constants
    show_curbs(world, trip, world.searches[car.slot], view, parameters.known_curbs * needs_curbs)


@kernel
def close_view(world: World, car: Car) -> None:
    """Keep what the rule wrote in memory, and hand the view back."""
    clock, trip = world.clock[0], world.trips[car.trip]
    for slot in range(world.rules[trip.rule].memory):
        world.memories[trip.memory_row, slot] = world.views[car.slot].memory[slot]
    clock.views_in_use -= 1
    world.spare_views[clock.views_in_use] = car.slot
    car.slot = NOBODY


@kernel
def _mark_seen(view: View, facility_id: int) -> None:
    for index in range(MAX_CURBS):
        if view.curbs[index].facility == facility_id:
            view.curbs[index].tried = True
    if view.target.facility == facility_id:
        view.target.tried = True


@kernel
def mark_tried(view: View, facility_id: int) -> None:
    _mark_seen(view, facility_id)
    for index in range(MAX_GARAGES):
        if view.garages[index].facility == facility_id:
            view.garages[index].tried = True
    if view.own.facility == facility_id:
        view.own.tried = True


@kernel
def _locate(world: World, offer: Offer, x_m: float, y_m: float, informed: bool) -> None:
    if 0 <= offer.facility < len(world.facilities):
        facility = world.facilities[offer.facility]
        offer.away_m = crow_m(x_m, y_m, facility.x_m, facility.y_m)
        if informed:
            offer.free = facility.capacity - facility.occupied


@kernel
def _keep_better(
    world: World, trip: Trip, facility_id: int, walk_m: float, best: Offer, spare: Offer
) -> None:
    describe(world, trip, facility_id, walk_m, spare)
    if best.facility == NONE or spare.utility > best.utility:
        describe(world, trip, facility_id, walk_m, best)


@kernel
def _keep_best_free(world: World, trip: Trip, nearby: Table, best: Offer, spare: Offer) -> None:
    for rank in range(nearby.shape[1]):
        near = nearby[trip.place, rank]
        if near.facility == NOBODY:
            return
        facility = world.facilities[near.facility]
        if facility.occupied < facility.capacity and may_use(
            world, trip, near.facility, near.walk_m
        ):
            walk_m = walk_to_free_spot(world, world.places[trip.place], near.facility)
            _keep_better(world, trip, near.facility, walk_m, best, spare)


@kernel
def _show_best_free(world: World, trip: Trip, view: View) -> None:
    curb, best = view.best_free_curb, view.best_free
    curb.facility = best.facility = NONE
    _keep_best_free(world, trip, world.near_curbs, curb, view.space)
    if curb.facility != NONE:
        describe(world, trip, curb.facility, curb.walk_m, best)
    _keep_best_free(world, trip, world.near_garages, best, view.space)


@kernel
def _has_parking(world: World, trip: Trip, link: Link, walk_m: float) -> bool:
    for at in range(link.first_face, link.end_face):
        facility_id = world.faces[at].facility
        if facility_id != NOBODY and may_use(world, trip, facility_id, walk_m):
            return True
    return False


@kernel
def _visits(search: Search, link_id: int) -> int:
    count = 0
    for at in range(min(search.links, TRAIL_LINKS)):
        count += search.trail[at] == link_id
    return count


@kernel
def _show_turns(world: World, car: Car, view: View, random_key: int) -> None:
    trip, search, link = world.trips[car.trip], world.searches[car.slot], world.links[car.link]
    place = world.places[trip.place]
    view.turn_count = link.end_turn - link.first_turn
    for index in range(view.turn_count):
        movement, shown = world.movements[link.first_turn + index], view.turns[index]
        ahead = world.links[movement.link]
        head_m = walk_to_node(world, place, ahead.head)
        middle_m = ahead.length_m / 2
        shown.walk_m = walk_along(place, movement.link, ahead, middle_m, search.head_walk_m, head_m)
        shown.length_m, shown.angle_deg = ahead.length_m, movement.angle_deg
        shown.luck, shown.visits = uniform(random_key, 1 + index), _visits(search, movement.link)
        shown.has_parking = _has_parking(world, trip, ahead, shown.walk_m)


@kernel
def _see_faces(world: World, link: Link, view: View) -> None:
    """The driver has come to the link's curb faces, and has nothing more to learn of them."""
    for at in range(link.first_face, link.end_face):
        if world.faces[at].facility != NOBODY:
            _mark_seen(view, world.faces[at].facility)


@kernel
def _find_nearest_spots(world: World, car: Car, link: Link) -> None:
    """For each face, the free spot ahead with the shortest walk. No other of it can be better."""
    for at in range(link.first_face, link.end_face):
        world.faces[at].nearest_m = math.inf
    for at in range(world.searches[car.slot].next_spot, link.end_spot):
        spot = world.spots[at]
        if not spot.is_door and not world.spots[spot.space].taken:
            face, walk_m = world.faces[spot.face], walk_from(world, car, spot.offset_m)
            if walk_m < face.nearest_m:
                face.nearest_m, face.nearest_spot = walk_m, at


@kernel
def _show_street(world: World, car: Car, view: View) -> None:
    """Show the best of what is free farther along the link. `view.space` is used for work."""
    trip, search, link = world.trips[car.trip], world.searches[car.slot], world.links[car.link]
    view.ahead.facility, view.no_parking_ahead_m = NONE, math.inf
    if not search.looking:
        return
    if search.seen_links != search.links:
        search.seen_links = search.links
        _see_faces(world, link, view)
    _find_nearest_spots(world, car, link)
    best_spot = NOBODY
    for at in range(link.first_face, link.end_face):
        face = world.faces[at]
        if face.facility == NOBODY:
            view.no_parking_ahead_m = face.nearest_m
        elif face.nearest_m < math.inf and may_use(world, trip, face.facility, face.nearest_m):
            describe(world, trip, face.facility, face.nearest_m, view.space)
            gain = math.inf if best_spot == NOBODY else view.space.utility - view.ahead.utility
            if gain > 0 or (gain == 0 and face.nearest_spot < best_spot):
                view.ahead, best_spot = view.space, face.nearest_spot


@kernel
def _show_target(world: World, trip: Trip, goal: int, view: View) -> None:
    if goal == NONE or not world.parameters[0].known_curbs:
        view.target.facility, view.target.tried = NONE, False
    elif goal != view.target.facility:
        walk_m = walk_to_facility(world, world.places[trip.place], goal)
        describe(world, trip, goal, walk_m, view.target)


@kernel
def _show_distances(world: World, car: Car, view: View, informed: bool) -> None:
    link = world.links[car.link]
    tail, head, share = world.nodes[link.tail], world.nodes[link.head], car.offset_m / link.length_m
    x_m, y_m = tail.x_m + share * (head.x_m - tail.x_m), tail.y_m + share * (head.y_m - tail.y_m)
    for index in range(min(view.garage_count, MAX_GARAGES)):
        _locate(world, view.garages[index], x_m, y_m, informed)
    for index in range(min(view.curb_count, MAX_CURBS)):
        _locate(world, view.curbs[index], x_m, y_m, informed)
    _locate(world, view.target, x_m, y_m, informed)
    _locate(world, view.own, x_m, y_m, informed)
    _locate(world, view.best_free, x_m, y_m, informed)
    _locate(world, view.best_free_curb, x_m, y_m, informed)


@kernel
def ask(world: World, car: Car, moment: int, facility_id: int) -> None:
    """Make the car's rule the next thing to run. `facility_id` is what it stands beside."""
    clock, trip = world.clock[0], world.trips[car.trip]
    view, search = world.views[car.slot], world.searches[car.slot]
    clock.asked, search.moment = car.id, moment
    view.moment, view.goal, view.time_s = moment, search.goal, clock.now_s
    view.stay_s, view.searching = planned_stay_s(trip, clock.now_s), search.searching
    view.search_s = clock.now_s - trip.search_start_s if search.searching else 0.0
    view.walk_m = walk_from(world, car, car.offset_m)
    view.passed, view.passed_free = search.passed, search.passed_free
    # Keyed by where the car is, so that one more question on the way changes no later draw.
    random_key = branch(branch(trip.random_key, search.links), 8 * int(100 * car.offset_m) + moment)
    view.luck = uniform(random_key, 0)
    if trip.informed and (moment == AT_START or AT_GOAL <= moment <= AT_FULL):
        _show_best_free(world, trip, view)
    _show_target(world, trip, search.goal, view)
    if world.rules[trip.rule].weighs:
        _show_street(world, car, view)
    view.space.facility, view.turn_count = NONE, 0
    if facility_id != NOBODY:
        describe(world, trip, facility_id, view.walk_m, view.space)
    cruises = search.searching and search.goal == NONE
    if moment == AT_JUNCTION and (cruises or not world.rules[trip.rule].only_cruises):
        _show_turns(world, car, view, random_key)
    _show_distances(world, car, view, trip.informed)
