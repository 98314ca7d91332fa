"""Calling a compiled rule, and carrying out what a rule answers."""

from typing import Any

from llvmlite import ir
from numba import types

from ...network.core.jit import intrinsic, kernel
from ...strategies.view import (
    AT_FULL,
    AT_JUNCTION,
    AT_NO_PARKING,
    AT_SPACE,
    AT_START,
    DRIVE_ON,
    FIRST_GOAL,
    FIRST_TURN,
    GIVE_UP,
    MAX_PARAMETERS,
    PARK,
    STOP_ILLEGALLY,
    WAIT,
)
from .driving import route_turn
from .links import drive_to_head
from .parking import give_up, park, queue_for, stop_illegally
from .records import NOBODY, Car, World
from .search import aim_at, can_wait, look_ahead, start_search


@intrinsic
def call_rule(typing_context: Any, address: Any, view: Any, parameters: Any) -> Any:
    """Call a C function by its address, so that a new rule never recompiles the engine.

    All `MAX_PARAMETERS` numbers are passed. In C the caller tidies up, so spare ones do no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address_value, view_pointer, array = arguments
        data = context.make_array(signature.args[2])(context, builder, array).data
        numbers = [
            builder.load(builder.gep(data, [ir.IntType(32)(at)])) for at in range(MAX_PARAMETERS)
        ]
        kind = ir.FunctionType(ir.IntType(64), [view_pointer.type, *(n.type for n in numbers)])
        function = builder.inttoptr(address_value, kind.as_pointer())
        return builder.call(function, [view_pointer, *numbers])

    return types.int64(address, view, parameters), generate


@kernel
def is_possible(world: World, car: Car, action: int) -> bool:
    search, link = world.searches[car.slot], world.links[car.link]
    if action >= FIRST_GOAL:
        return (action - FIRST_GOAL) // 2 < len(world.facilities)
    if action >= FIRST_TURN:
        return (
            search.moment == AT_JUNCTION and action - FIRST_TURN < link.end_turn - link.first_turn
        )
    if action == PARK:
        return search.moment == AT_SPACE
    if action == WAIT:
        full = search.moment == AT_FULL
        return full and can_wait(world, car, world.spots[search.stop_spot].facility)
    return DRIVE_ON <= action <= GIVE_UP


@kernel
def _change_goal(world: World, car: Car, action: int) -> None:
    search, facility_id = world.searches[car.slot], (action - FIRST_GOAL) // 2
    if search.moment == AT_START:
        world.trips[car.trip].first_goal_is_garage = not world.facilities[facility_id].is_curb
    if facility_id != search.goal:
        if search.moment != AT_START:
            start_search(world, car)
        aim_at(world, car, facility_id)
    search.looking = (action - FIRST_GOAL) % 2 == 1 or search.goal != facility_id


@kernel
def _choose_turn(world: World, car: Car, action: int) -> None:
    chosen = by_route = route_turn(world, car)
    if FIRST_TURN <= action < FIRST_GOAL:
        chosen = action - FIRST_TURN
    if chosen != by_route:
        start_search(world, car)
    car.next_link = world.movements[world.links[car.link].first_turn + chosen].link


@kernel
def act(world: World, car: Car, action: int) -> bool:
    """Carry out a possible action. Returns whether the car is then ready to `cross`."""
    search, link = world.searches[car.slot], world.links[car.link]
    if action == PARK:
        park(world, car, search.stop_spot)
    elif action == WAIT:
        queue_for(world, car, search.stop_spot)
    elif action == STOP_ILLEGALLY:
        stop_illegally(world, car, search.stop_spot if search.moment == AT_NO_PARKING else NOBODY)
    elif action == GIVE_UP:
        give_up(world, car)
        car.speed_mps = link.speed_mps
        drive_to_head(world, link, car)
    else:
        if search.moment == AT_SPACE:
            search.passed += 1
            search.passed_free += 1
        if action >= FIRST_GOAL:
            _change_goal(world, car, action)
        if search.moment == AT_JUNCTION:
            _choose_turn(world, car, action)
        else:
            look_ahead(world, car, link)
    return car.next_link != NOBODY
