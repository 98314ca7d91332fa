"""Buses as the engine's records. On the road, each is also a `Car`."""

from ...network.core.jit import Record, Single


class Leg(Record):
    """A stretch of one link that a pattern drives without stopping.

    A pattern's first leg has no length. It and the last one stop, for those who ride from or to
    beyond the map. Any other leg that stops is followed by one on the same link.
    """

    from_m: float
    to_m: float
    served_s: float
    """When a bus of the pattern last came to the stop at its end, or minus infinity."""
    link: int
    bus_lane: int
    """The link that stands for the bus lane beside it..."""
    lane_hours: int
    """...in the hours that have a bit here."""
    to_head: bool
    stops: bool
    bay: bool


class LegRun(Record):
    """One bus on one leg. The first three fields are given as planned, and end as it happened."""

    boarding: Single
    alighting_share: Single
    headway_s: Single
    load: Single
    """On reaching the end of the leg."""
    arrive_s: float
    leave_s: float
    in_bus_lane: bool


class Bus(Record):
    load: float
    leg: int
    last_leg: int
    leg_run: int
    """The row of `World.leg_runs` for `leg`."""
    obstructs: bool
    """It stands at a stop, in one of several lanes."""
