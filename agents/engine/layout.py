"""The city as the engine's records: links, spaces, facilities and destinations."""

from typing import Annotated

import numpy as np

from ...network.arrays import Use
from ...network.core.jit import Key, Record, Single

Wide = Annotated[int, np.int64]


class Link(Record):
    length_m: float
    speed_mps: float
    headway_s: float
    delay_s: float
    """Lost in giving way."""
    wave_s: float
    """How long room freed at the head takes to reach the tail."""
    cycle_s: float
    """Zero where there is no signal."""
    green_start_s: float
    green_s: float
    next_exit_s: float
    held_s: float
    """Cars behind one that has just parked reach the head no sooner."""
    district: Key
    """Its bit among the districts by which routes are looked up."""
    lanes: int
    storage: int
    first_car: int
    last_car: int
    first_waiting: int
    last_waiting: int
    """Cars waiting to enter from a gate or a garage."""
    first_hole: int
    next_hole: int
    holes: int
    """Free places on the link: a ring within `World.holes` of when each reaches the tail."""
    excess: int
    """Places taken beyond the storage, by cars that have squeezed in."""
    obstructions: int
    region: int
    first_turn: int
    end_turn: int
    first_spot: int
    end_spot: int
    first_face: int
    end_face: int
    tail: int
    head: int
    opposite: int
    oncoming: int
    """The approach that cars turning across the traffic wait for, or `NOBODY`."""


class Node(Record):
    x_m: float
    y_m: float


class Movement(Record):
    """A turn from one link into the next."""

    link: int
    angle_deg: Single
    across_traffic: bool


class Spot(Record):
    """What a car passes: a curb space, a door of a lot or garage, or forbidden curb to stop at."""

    offset_m: float
    due_s: float
    """When the car in it plans to leave."""
    link: int
    facility: int
    """`NOBODY` where parking is forbidden."""
    space: int
    """The spot's own number or, if it is seen across the street, that of the spot on that side."""
    face: int
    """`NOBODY` for a door."""
    is_door: bool
    taken: bool


class Face(Record):
    """The spaces of one curb that are seen from one link, or all of that link's forbidden curb."""

    facility: int
    nearest_spot: int
    nearest_m: float
    """For work: its free spot with the shortest walk, for the driver who is looking along it."""


class Facility(Record):
    is_curb: bool
    limited: bool
    overlooked: bool
    capacity: int
    occupied: int
    first_waiting: int
    last_waiting: int
    waiting: int
    first_approach: int
    end_approach: int
    public_hours: int
    """A bit for each hour of the day, here and below."""
    permit_hours: int
    customer_hours: int
    bay_hours: Annotated[list[int], len(Use)]
    """By `Use`. General parking is in the three fields above, and has no hours here."""
    zones: Key
    """A bit for each permit zone that it is in."""
    taste_key: Key
    x_m: float
    y_m: float
    inside_s: float
    """From the door to a space."""
    full_search_s: float
    """The search inside when it is all but full."""
    limit_by: Annotated[list[float], 25]
    """The share of the longest stay that is used up from midnight to each full hour."""
    appeal: Annotated[list[float], 24]
    """If `overlooked`: by hour, the chance that a driver considers it at all."""
    constant: Annotated[list[float], 24]
    """By the hour of arrival, a term in the utility of parking here."""


class Availability(Record):
    """What earlier days have shown of one facility in one hour."""

    chance: Single
    inside_search_s: Single


class Approach(Record):
    """A door, or a stretch of curb by its last space."""

    spot: int
    middle_m: float


class Place(Record):
    x_m: float
    y_m: float
    offset_m: float
    first_walk: Wide
    end_walk: Wide
    link: int


class Near(Record):
    """A facility near a place, or `NOBODY`."""

    facility: int
    walk_m: Single
