"""Rules that end, sooner or later, in a lot, a garage or a space of one's own."""

from numba.extending import register_jitable

from ..moves import best_garage
from ..rule import rule
from ..view import AT_FULL, AT_SPACE, AT_START, DRIVE_ON, NONE, PARK, WAIT, View, head_for
from .curb import street

LARGE = 50.0
"""Spaces. A smaller lot is too often full to be counted on."""
_QUEUE_CARS = 3


@register_jitable
def go_off_street(view: View, capacity: float) -> int:
    """Head for the best garage of that size, or join its short queue; with none, try the curb."""
    short_queue = view.moment == AT_FULL and view.can_wait and view.queue < _QUEUE_CARS
    if short_queue and view.space.capacity >= 2 * LARGE:
        return WAIT
    best = best_garage(view, capacity)
    return street(view, 100.0, 100.0) if best == NONE else head_for(view.garages[best].facility)


@rule(compiled=True, memory=1)
def garage(view: View, large: float = LARGE, forget: float = 0.03) -> int:
    """Go to the best lot or garage by price and walk, and to the next if it is full.

    A driver who has found one full keeps to those with `large` spaces, until it forgets, which
    happens with the chance `forget` each day.

    Args:
        view: What the driver sees.
        large: The fewest spaces of a lot or garage that counts as large.
        forget: The probability, each day, of forgetting that one was full.

    Returns:
        The action to take.
    """
    if view.moment == AT_FULL:
        view.memory[0] = 1.0
    elif view.moment == AT_START and view.luck < forget:
        view.memory[0] = 0.0
    return go_off_street(view, large * view.memory[0])


@rule(compiled=True)
def street_then_garage(
    view: View, patience_s: float = 180.0, walk_m: float = 100.0, widen_m_per_min: float = 100.0
) -> int:
    """Search the curb like `street`, and go to a garage after `patience_s`.

    Args:
        view: What the driver sees.
        patience_s: The seconds of search after which the driver goes to a garage.
        walk_m: The longest walk that the driver accepts at first, in metres.
        widen_m_per_min: The metres by which that walk grows in each minute of search.

    Returns:
        The action to take.
    """
    if view.search_s < patience_s:
        return street(view, walk_m, widen_m_per_min)
    return go_off_street(view, LARGE)


@rule(compiled=True)
def private(view: View) -> int:
    """Go straight to one's own, the company's or a disabled space. Without one, search.

    Args:
        view: What the driver sees.

    Returns:
        The action to take.
    """
    if view.moment == AT_START and view.own.facility != NONE:
        return head_for(view.own.facility)
    if view.goal != NONE and view.goal == view.own.facility:
        return PARK if view.moment == AT_SPACE else DRIVE_ON
    return street_then_garage(view, 180.0, 100.0, 100.0)


@rule(compiled=True)
def full_knowledge(view: View) -> int:
    """Go straight to the best free space by utility (Waraich and Axhausen, 2012).

    This needs live vacancies from the scenario, and is a lower bound on search.

    Args:
        view: What the driver sees.

    Returns:
        The action to take.
    """
    if view.goal != NONE:
        there = view.moment == AT_SPACE and view.space.walk_m <= view.best_free.walk_m + 0.01
        return PARK if there else DRIVE_ON
    if view.informed and view.best_free.facility != NONE:
        return head_for(view.best_free.facility)
    return street_then_garage(view, 180.0, 100.0, 100.0)
