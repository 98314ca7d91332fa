"""Rules that end, sooner or later, in a lot, a garage or a space of one's own."""

from ..moves import best_garage
from ..rule import rule
from ..view import (
    AT_FULL,
    AT_SPACE,
    AT_START,
    DRIVE_ON,
    NONE,
    PARK,
    WAIT,
    View,
    head_for,
)
from .curb import street


@rule(compiled=True)
def garage(view: View, queue_cars: float = 2.0, queue_capacity: float = 100.0) -> int:
    """Go to the best garage by price and walk, then the next; search the curb if all are full.

    The driver waits at a full one if fewer than `queue_cars` do and it has `queue_capacity` spaces.
    """
    short_queue = view.moment == AT_FULL and view.can_wait and view.queue < queue_cars
    if short_queue and view.space.capacity >= queue_capacity:
        return WAIT
    best = best_garage(view)
    return street(view, 100.0, 100.0) if best == NONE else head_for(view.garages[best].facility)


@rule(compiled=True)
def street_then_garage(
    view: View, patience_s: float = 180.0, walk_m: float = 100.0, widen_m_per_min: float = 100.0
) -> int:
    """Search the curb like `street`, and go to a garage after `patience_s`."""
    if view.search_s < patience_s:
        return street(view, walk_m, widen_m_per_min)
    return garage(view, 2.0, 100.0)


@rule(compiled=True)
def private(view: View) -> int:
    """Go straight to one's own, the company's or a disabled space. Without one, search."""
    if view.moment == AT_START and view.own.facility != NONE:
        return head_for(view.own.facility)
    if view.goal != NONE and view.goal == view.own.facility:
        return PARK if view.moment == AT_SPACE else DRIVE_ON
    return street_then_garage(view, 180.0, 100.0, 100.0)


@rule(compiled=True)
def full_knowledge(view: View) -> int:
    """Go straight to the best free space by utility (Waraich and Axhausen, 2012).

    This needs live vacancies from the scenario, and is a lower bound on search.
    """
    if view.goal != NONE:
        return PARK if view.moment == AT_SPACE else DRIVE_ON
    if view.informed and view.best_free.facility != NONE:
        return head_for(view.best_free.facility)
    return street_then_garage(view, 180.0, 100.0, 100.0)
