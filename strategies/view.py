"""What a driver sees at a decision, and what it may do."""

from typing import Annotated

from numba.extending import register_jitable

from ..network.arrays import MAX_TURNS
from ..network.core.jit import Record

MAX_GARAGES = 12
MAX_MEMORY = 16
MAX_PARAMETERS = 8
NONE = -1
"""In place of a facility, when there is none."""

AT_START = 0
"""The rule takes over, at the same distance from the destination for all rules."""
AT_SPACE = 1
"""The car is beside `view.space`, which is free and which this driver may use for the stay."""
AT_JUNCTION = 2
"""The car is at the end of a street, looking for a curb space. `view.turns` are the ways on."""
AT_GOAL = 3
"""The car has reached its goal without parking, or has left a garage's queue."""
AT_FULL = 4
"""The lot or garage that the car was heading for is full."""

# Zero is no action: it is what a compiled rule returns when it raises.
DRIVE_ON = 1
"""Keep going, toward the goal if there is one and otherwise back to the destination."""
PARK = 2
"""Take `view.space`. Only `AT_SPACE`."""
WAIT = 3
"""Join the garage's queue. Only `AT_FULL`, when `view.can_wait`."""
STOP_ILLEGALLY = 4
"""Stop in the lane, right here, and risk a fine."""
GIVE_UP = 5
"""Leave the area, and drop the rest of the day's plan."""
FIRST_TURN = 8
FIRST_GOAL = FIRST_TURN + MAX_TURNS


@register_jitable
def turn(index: int) -> int:
    """Take `view.turns[index]`. Only `AT_JUNCTION`."""
    return FIRST_TURN + index if 0 <= index < MAX_TURNS else -1


@register_jitable
def head_for(facility: int) -> int:
    """Drive straight to a facility, ignoring other spaces. A garage with room is entered."""
    return FIRST_GOAL + 2 * int(facility) if facility >= 0 else -1


@register_jitable
def look_toward(facility: int) -> int:
    """Drive to a facility, and be asked about each free curb space on the way."""
    return FIRST_GOAL + 2 * int(facility) + 1 if facility >= 0 else -1


def name_moment(moment: int) -> str:
    """A moment as the constant's name."""
    return ("AT_START", "AT_SPACE", "AT_JUNCTION", "AT_GOAL", "AT_FULL")[moment]


def name_action(action: int) -> str:
    """An action as a rule would write it."""
    if action >= FIRST_GOAL:
        facility, looking = divmod(action - FIRST_GOAL, 2)
        return f"{'look_toward' if looking else 'head_for'}({facility})"
    if action >= FIRST_TURN:
        return f"turn({action - FIRST_TURN})"
    if DRIVE_ON <= action <= GIVE_UP:
        return ("DRIVE_ON", "PARK", "WAIT", "STOP_ILLEGALLY", "GIVE_UP")[action - DRIVE_ON]
    return "a turn or facility that does not exist" if action == -1 else f"the number {action}"


class Values(Record):
    """What this driver, on this trip, loses in utility. All are positive."""

    per_money: float
    per_walk_m: float
    """For each metre between the car and the destination, there and back."""
    per_search_s: float
    per_drive_s: float


class Offer(Record):
    """A place to park, as this driver values it for this stay."""

    facility: int
    """`NONE` if there is no such offer."""
    capacity: int
    free: int
    """Spaces free now, or -1 if the driver cannot know."""
    is_curb: bool
    permit: bool
    """The driver's own permit is valid here."""
    tried: bool
    """Found full earlier on this trip."""
    walk_m: float
    away_m: float
    """From the car, as the crow flies."""
    fee: float
    utility: float
    """Of the fee, the walk, time spent inside, and the driver's own taste for the place."""


class Turn(Record):
    """A street that the car can take next."""

    walk_m: float
    """From its middle to the destination."""
    length_m: float
    angle_deg: float
    """0 is straight on, positive is to the right and 180 is a U-turn."""
    luck: float
    """A uniform draw, for breaking ties."""
    visits: int
    """How often the car has driven it on this trip."""
    has_parking: bool
    """It has curb spaces that this driver may use. Whether any is free cannot be seen."""


class View(Record):
    """All that a rule knows. It holds no handle on the simulation, so a rule cannot peek."""

    moment: int
    """`AT_START`, `AT_SPACE`, `AT_JUNCTION`, `AT_GOAL` or `AT_FULL`."""
    goal: int
    """The facility that the car is heading for, or `NONE`."""
    time_s: float
    stay_s: float
    """The planned length of the activity."""
    searching: bool
    search_s: float
    walk_m: float
    """From here to the destination."""
    luck: float
    """A uniform draw from the driver's own stream, new at each decision."""
    passed: int
    """Curb spaces passed while looking that the driver may use, free or not."""
    passed_free: int
    values: Values
    expected_fine: float
    """For stopping illegally for this stay: the fine times the chance of getting it."""

    space: Offer
    """The free space beside the car `AT_SPACE`, and the full garage `AT_FULL`."""
    own: Offer
    """The driver's private, company or disabled space."""
    garage_count: int
    garages: Annotated[list[Offer], MAX_GARAGES]
    """The nearest public lots and garages; the first `garage_count` are filled in."""
    queue: int
    """Cars waiting, `AT_FULL`."""
    can_wait: bool
    turn_count: int
    turns: Annotated[list[Turn], MAX_TURNS]

    informed: bool
    """The scenario shows this driver live vacancies, in `free` and in the next two offers."""
    best_free: Offer
    """The best free space near the destination, as of the start or the last missed goal."""
    best_free_curb: Offer

    scratch: Annotated[list[float], 8]
    """For the rule to write in. Zero at the start of each trip."""
    memory: Annotated[list[float], MAX_MEMORY]
    """For the rule to write in. As many as it asks for are kept for this activity across days."""
