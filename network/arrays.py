"""The city as flat arrays, which is how the engine reads it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Codes = NDArray[np.int8]

DAY_S = 86_400
LONGEST_HEADWAY_S = 3600.0
"""Nobody comes to a stop longer than this before the bus."""
MAX_TURNS = 8
"""The most ways on from one link."""


class Control(IntEnum):
    """What governs the head of a link."""

    PRIORITY = 0
    GIVE_WAY = 1
    SIGNAL = 2


class Use(IntEnum):
    """What a facility is for in a given hour."""

    CLOSED = 0
    PARKING = 1
    PICKUP = 2
    LOADING = 3
    DISABLED = 4


class Access(IntEnum):
    """Who may use a facility in a given hour."""

    PUBLIC = 0
    PERMIT = 1
    CUSTOMERS = 2
    PRIVATE = 3


@dataclass(frozen=True)
class Streets:
    """Directed links and the turns between them. Every link can be reached from every other."""

    node_x_m: Floats
    node_y_m: Floats

    link_id: NDArray[np.str_]
    """Stable across builds of the same map."""
    name: NDArray[np.str_]
    tail: Indices
    head: Indices
    length_m: Floats
    speed_mps: Floats
    lanes: Indices
    """In this direction."""
    road_class: Codes
    """0 for service roads and living streets, rising to 5 for trunk roads and motorways."""
    outside: NDArray[np.bool_]
    """An assumed way round, beyond the map's edge, from a one-way exit back to an entry."""
    opposite: Indices
    """The same street in the other direction, or -1."""

    control: Codes
    cycle_s: Floats
    green_start_s: Floats
    green_s: Floats

    turn_start: Indices
    """Link `i` leads to `turn_link[turn_start[i] : turn_start[i + 1]]`."""
    turn_link: Indices
    turn_angle_deg: Floats
    """0 is straight on, positive is to the right and 180 is a U-turn."""

    entry_link: Indices
    """Outside traffic appears at the tail of these links."""
    entry_weight: Floats
    exit_link: Indices
    """Leaving traffic is gone at the head of these links."""
    exit_weight: Floats


@dataclass(frozen=True)
class Stops:
    """Where facilities meet links, sorted by link and then by `start_m`.

    A curb face has one row, its spaces spread evenly from `start_m` to `end_m` along the link. A
    lot or garage has a row for each entrance and direction, with `start_m == end_m`. A facility
    that no car can reach has none.
    """

    facility: Indices
    """Row of `City.facilities`."""
    link: Indices
    start_m: Floats
    end_m: Floats


@dataclass(frozen=True)
class Timetable:
    """Each facility's terms on the simulated weekday, as arrays of facilities by 24 hours."""

    use: Codes
    access: Codes
    fee_per_h: Floats
    max_stay_s: Floats
    """Infinite where there is no limit."""
    lump: NDArray[np.bool_]
    """Whether a flat fee or steps apply."""
    paid: NDArray[np.bool_]
    """Whether anything is charged: an hourly rate, a flat fee or a step."""


@dataclass(frozen=True)
class Walks:
    """Walking distances from each place to the street nodes within `radius_m` of it."""

    radius_m: float
    start: NDArray[np.int64]
    """Place `i` has the entries `start[i] : start[i + 1]`, sorted by node."""
    node: Indices
    walk_m: NDArray[np.float32]
