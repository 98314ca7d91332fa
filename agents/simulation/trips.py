"""The engine's trips and cars, before they set off."""

import numpy as np

from ...network.core.jit import Table
from ..engine import records as r

_UNTIMED = ("enter_s", "takeover_s", "search_start_s", "end_s", "due_s", "leave_s")
_PLAN_BYTES = r.PlannedTrip.dtype.itemsize
_HALVES = np.dtype(
    [("plan", np.void, _PLAN_BYTES), ("rest", np.void, r.Trip.dtype.itemsize - _PLAN_BYTES)]
)
"""A `Trip` as plain bytes, which NumPy copies many times faster than field by field."""
_UNDRIVEN = r.Trip.table(1, facility=r.NOBODY, end_link=r.NOBODY, **dict.fromkeys(_UNTIMED, np.nan))
_AWAY = r.Car.table(
    1,
    wake_s=r.ASLEEP,
    blocked_s=np.inf,
    family=r.AWAY,
    **dict.fromkeys(("next_link", "route_link", "slot", "spot", "bus"), r.NOBODY),
)


def undriven(*plans: Table) -> Table:
    """A new table with a `Trip` for each `PlannedTrip` of these tables, in turn."""
    trips = np.empty(sum(map(len, plans)), _HALVES)
    np.concatenate([part.view(_HALVES["plan"]) for part in plans], out=trips["plan"])
    trips["rest"] = _UNDRIVEN.view(_HALVES)["rest"]
    return trips.view(r.Trip.dtype)


def cars_for(trips: Table, count: int) -> Table:
    """The vehicles that make these trips, each outside the area and before its first."""
    bounds = np.append(0, np.cumsum(np.bincount(trips["car"], minlength=count)))
    cars: Table = _AWAY.view((np.void, _AWAY.itemsize)).repeat(count).view(r.Car.dtype)
    cars["id"], cars["trip"], cars["end_trip"] = np.arange(count), bounds[:-1], bounds[1:]
    cars["pcu"] = trips["pcu"][bounds[:-1]]
    return cars
