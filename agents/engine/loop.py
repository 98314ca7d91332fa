"""The event loop, and the only compiled functions that Python calls."""

from ...network.core.jit import Table, entry_point, kernel
from ...network.core.references import by_reference
from .actions import act, call_rule, is_possible
from .buses import move_bus
from .driving import cross, depart, lose_patience, reach_head, try_to_enter
from .events import fill_agenda, take_next
from .initialise import begin_day
from .knowledge import expect
from .nights import bill_mornings
from .prefetch import peek_at_calendar, prefetch_agenda
from .records import (
    AT_HEAD,
    BREATHER,
    ENTERING,
    FINISHED,
    IMPOSSIBLE,
    NOBODY,
    PARKED,
    PAUSED,
    QUESTION,
    ROLLING,
    Car,
    World,
)
from .search import reach_stop
from .walking import walk_to_facility

_STEPS_AT_A_TIME = 500_000
"""Python gets control back this often, to notice Ctrl-C."""
_MARKS_A_STEP = 16


@kernel
def _handle(world: World, car: Car) -> bool:
    """Do what a car woke up for. Returns whether it is then ready to `cross`."""
    if car.bus != NOBODY:
        move_bus(world, car)
    elif car.stage == AT_HEAD:
        return reach_head(world, car)
    elif car.stage == ROLLING:
        reach_stop(world, car)
    elif car.stage == PARKED:
        depart(world, car)
    elif car.stage == ENTERING:
        try_to_enter(world, car)
    else:
        lose_patience(world, car)
    return False


@kernel
def _settle_question(world: World, car: Car) -> int:
    """Get the rule's answer into `clock.answer`. Returns why Python is needed, or `NOBODY`."""
    clock, rule = world.clock[0], world.rules[world.trips[car.trip].rule]
    if not clock.answered:
        if rule.address == 0 or car.overheard:
            clock.answered = True
            return QUESTION
        clock.answer = call_rule(rule.address, world.views[car.slot], rule.parameters)
    clock.answered = False
    return NOBODY if is_possible(world, car, clock.answer) else IMPOSSIBLE


@kernel
def _advance(world: World) -> int:
    clock = world.clock[0]
    for _ in range(_STEPS_AT_A_TIME):
        if clock.marks + _MARKS_A_STEP > len(world.marks):
            break
        if clock.asked != NOBODY:
            car = world.cars[clock.asked]
            reason = _settle_question(world, car)
            if reason != NOBODY:
                return reason
            clock.asked = NOBODY
            crosses = act(world, car, clock.answer)
        elif clock.first_due == clock.end_due:
            if not clock.written:
                return FINISHED
            fill_agenda(world)
            prefetch_agenda(world)
            continue
        elif world.agenda[clock.first_due].time_s >= clock.pause_s:
            return PAUSED
        else:
            peek_at_calendar(world)
            car_id = take_next(world)
            if car_id == NOBODY:
                continue
            car = world.cars[car_id]
            crosses = _handle(world, car)
        if crosses:
            cross(world, car, world.links[car.link])
    return BREATHER


@entry_point
def advance(world: World, answer: int) -> int:
    """Run until the day is over or Python is needed, and say which.

    `answer` is a plain rule's action, if a question is open.
    """
    clock = world.clock[0]
    clock.answer = answer
    return _advance(by_reference(world))


@entry_point
def start(world: World) -> None:
    begin_day(by_reference(world))


@entry_point
def measure_walks(world: World, nearby: Table) -> None:
    """Fill in the walk from each place to each of its facilities."""
    reference = by_reference(world)
    for place_id in range(nearby.shape[0]):
        for rank in range(nearby.shape[1]):
            near = nearby[place_id, rank]
            if near.facility != NOBODY:
                near.walk_m = walk_to_facility(reference, world.places[place_id], near.facility)


@entry_point
def finish(world: World) -> None:
    bill_mornings(by_reference(world))


@entry_point
def estimate(world: World, expected: Table) -> None:
    """Fill in an `Expectation` for each of the world's trips, which arrives at its `depart_s`."""
    reference = by_reference(world)
    for number in range(len(world.trips)):
        world.clock[0].now_s = world.trips[number].depart_s
        expect(reference, world.trips[number], expected[number])
