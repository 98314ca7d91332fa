"""Turns across oncoming traffic at a signal. In a single lane, those behind wait too."""

from ...network.core.jit import kernel
from .layout import Link
from .links import exit_at
from .records import AT_HEAD, NOBODY, Car, World
from .signals import end_of_green

_JUST_AFTER_S = 1e-3


@kernel
def _turns_across(world: World, car: Car, link: Link) -> bool:
    # A bus may be bound for the bus lane beside the link that the turn leads to.
    next_link = (
        car.next_link if car.bus == NOBODY else world.legs[world.buses[car.bus].leg + 1].link
    )
    for at in range(link.first_turn, link.end_turn):
        if world.movements[at].link == next_link:
            return world.movements[at].across_traffic
    return False


@kernel
def gap_at(world: World, car: Car, link: Link) -> float:
    """Now if the car may turn; otherwise when to look again. As green ends, it goes anyway."""
    clock = world.clock[0]
    if link.oncoming == NOBODY or not _turns_across(world, car, link):
        return clock.now_s
    oncoming = world.links[link.oncoming]
    if oncoming.first_car == NOBODY:
        return clock.now_s
    other = world.cars[oncoming.first_car]
    # One that has chosen its way and still stands there is itself waiting.
    if other.stage != AT_HEAD or other.next_link != NOBODY:
        return clock.now_s
    passes_s, last_s = exit_at(world, oncoming, other), end_of_green(link, clock.now_s)
    has_gap = passes_s >= clock.now_s + world.parameters[0].turning_gap_s
    if has_gap or last_s <= clock.now_s + _JUST_AFTER_S:
        return clock.now_s
    return min(passes_s + _JUST_AFTER_S, last_s)
