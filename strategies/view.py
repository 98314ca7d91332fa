"""What a driver sees at a decision, and what it may do."""

from typing import Annotated

from numba.extending import register_jitable

from ..network.arrays import MAX_TURNS
from ..network.core.jit import Record

MAX_GARAGES = 12
MAX_CURBS = 12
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
AT_NO_PARKING = 5
"""The car is beside a free stretch of curb where parking is forbidden. A rule is asked here only
after it has set `view.considers_no_parking`."""

# Zero is no action: it is what a compiled rule returns when it raises.
DRIVE_ON = 1
"""Keep going, toward the goal if there is one and otherwise back to the destination."""
PARK = 2
"""Take `view.space`. Only `AT_SPACE`."""
WAIT = 3
"""Join the garage's queue. Only `AT_FULL`, when `view.can_wait`."""
STOP_ILLEGALLY = 4
"""Stop right here and risk a fine: at the curb `AT_NO_PARKING`, and otherwise in the lane."""
GIVE_UP = 5
"""Leave the area, and drop the rest of the day's plan."""
FIRST_TURN = 8
FIRST_GOAL = FIRST_TURN + MAX_TURNS


@register_jitable
def turn(index: int) -> int:
    """Make the action of taking a turn. It is possible only `AT_JUNCTION`.

    Args:
        index: Which of `view.turns` to take, from 0 and below `view.turn_count`.

    Returns:
        The action, for the rule to return.
    """
    return FIRST_TURN + index if 0 <= index < MAX_TURNS else -1


@register_jitable
def head_for(facility: int) -> int:
    """Make the action of driving straight to a facility, past any other space.

    A lot or garage with room is entered without another question.

    Args:
        facility: The `facility` of an `Offer`. It must not be `NONE`.

    Returns:
        The action, for the rule to return.
    """
    return FIRST_GOAL + 2 * int(facility) if facility >= 0 else -1


@register_jitable
def look_toward(facility: int) -> int:
    """Make the action of driving to a facility while looking out for a space.

    The rule is asked about each free curb space and each junction on the way.

    Args:
        facility: The `facility` of an `Offer`. It must not be `NONE`.

    Returns:
        The action, for the rule to return.
    """
    return FIRST_GOAL + 2 * int(facility) + 1 if facility >= 0 else -1


def name_moment(moment: int) -> str:
    """A moment as the constant's name."""
    return ("AT_START", "AT_SPACE", "AT_JUNCTION", "AT_GOAL", "AT_FULL", "AT_NO_PARKING")[moment]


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
    """The utility lost for each unit of money paid."""
    per_walk_m: float
    """The utility lost for each metre between the car and the destination, which is walked there
    and back."""
    per_search_s: float
    """The utility lost for each second of search."""
    per_drive_s: float
    """The utility lost for each second of other driving."""


class Offer(Record):
    """A place to park, as this driver values it for this stay."""

    facility: int
    """Its row number in `City.facilities`, or `NONE` if there is no such offer. The other fields
    then mean nothing."""
    capacity: int
    """Its number of spaces."""
    free: int
    """The spaces that are free now, or -1 if the driver cannot know."""
    is_curb: bool
    """Whether it is a curb face, and not a lot or a garage."""
    permit: bool
    """Whether the driver's permit is valid here."""
    tried: bool
    """Whether the driver has found it full earlier on this trip. For a curb in `View.curbs` or
    `View.target`, whether the car has come to its street while looking."""
    walk_m: float
    """The walk from there to the destination, one way, in metres."""
    away_m: float
    """The distance from the car in a straight line, in metres."""
    fee: float
    """What the whole stay would cost there, in the city's money."""
    utility: float
    """The utility of the fee, the walk, the time spent inside a garage, the place's `constant` and
    the driver's own taste for it. The drive there is not included. Higher is better."""
    constant: float
    """The part of `utility` that the scenario gives this place in `utility.constants`, or 0."""
    chance: float
    """The chance of a free space there at this hour, as it was on earlier days."""
    inside_search_s: float
    """The seconds that it took to find a space inside the lot or garage at this hour, on earlier
    days. It is not included in `utility`."""


class Turn(Record):
    """A street that the car can take next."""

    walk_m: float
    """The walk from the middle of the street to the destination, in metres."""
    length_m: float
    """The length of the street up to its next junction, in metres."""
    angle_deg: float
    """The angle of the turn in degrees. 0 is straight on, positive is to the right and 180 is a
    U-turn."""
    luck: float
    """A uniform draw between 0 and 1 from the driver's random stream, for breaking ties."""
    visits: int
    """How often the car has driven this street since the rule took over, within its last 64
    links."""
    has_parking: bool
    """Whether it has curb spaces that this driver may use. Whether any is free cannot be seen."""


class View(Record):
    """All that a rule knows. It holds no handle on the simulation, so a rule cannot peek."""

    moment: int
    """Why the rule is asked. It is `AT_START`, `AT_SPACE`, `AT_JUNCTION`, `AT_GOAL`, `AT_FULL`
    or `AT_NO_PARKING`."""
    goal: int
    """The facility that the car is heading for, or `NONE` if it is heading for the destination."""
    time_s: float
    """The time, in seconds since midnight."""
    stay_s: float
    """The planned length of the activity, in seconds."""
    searching: bool
    """Whether search has begun, which it does when the car reaches its first goal without parking,
    or leaves the way to it."""
    search_s: float
    """The seconds since search began, or 0 before that."""
    walk_m: float
    """The walk from the car to the destination, one way, in metres."""
    luck: float
    """A uniform draw between 0 and 1 from the driver's random stream, new at each decision."""
    passed: int
    """The number of curb spaces, free or not, that the driver may use and has passed while
    looking."""
    passed_free: int
    """How many of those spaces were free."""
    values: Values
    """What money, walking, searching and driving cost this driver on this trip."""
    expected_fine: float
    """The fine for stopping illegally, times the probability of getting it during this stay."""
    lane_cost: float
    """The utility lost by stopping in the lane and holding up traffic, apart from any fine."""
    usual_constant: float
    """The mean `constant` of the six curb faces nearest the destination that the driver may use.
    `felt_walk_m` compares a space with it."""
    usual_fee: float
    """Their mean fee, as far as the driver knows it. It is 0 in a scenario with no constants."""

    space: Offer
    """The free space beside the car `AT_SPACE`, and the full garage `AT_FULL`."""
    ahead: Offer
    """The best free space that the driver can see farther along this street, while it is looking.
    Its `facility` is `NONE` if there is none."""
    target: Offer
    """The facility that the car is heading for. Its `facility` is `NONE` if there is none, or if
    the scenario has `search.known_curbs = 0`."""
    own: Offer
    """The driver's reserved space (private, the company's or a disabled bay). Its `facility` is
    `NONE` if there is none."""
    garage_count: int
    """How many of `garages` are filled in."""
    garages: Annotated[list[Offer], MAX_GARAGES]
    """The lots and garages that the driver may use, with the shortest walk first. Only the first
    `garage_count` are filled in, up to 12."""
    curb_count: int
    """How many of `curbs` are filled in."""
    curbs: Annotated[list[Offer], MAX_CURBS]
    """The curb faces near the destination that the driver may use, with the most promising first.
    Only the first `curb_count` are filled in, up to 12. A visitor who does not know their prices
    sees the fee of the nearest one for all of them."""
    queue: int
    """The number of cars that wait at the full garage. It is set `AT_FULL`."""
    can_wait: bool
    """Whether there is room in that garage's queue, so that `WAIT` is possible. It is set
    `AT_FULL`."""
    turn_count: int
    """How many of `turns` are filled in. It is 0 except `AT_JUNCTION`."""
    turns: Annotated[list[Turn], MAX_TURNS]
    """The streets that the car can take next. Only the first `turn_count` are filled in."""

    considers_no_parking: bool
    """The rule sets this to be asked `AT_NO_PARKING`. It is false at the start of each trip."""
    no_parking_ahead_m: float
    """For such a rule, the shortest walk from a free stretch of forbidden curb farther along this
    street, in metres. It is infinite if there is none."""

    informed: bool
    """Whether the scenario shows this driver live vacancies, in `Offer.free`, `best_free` and
    `best_free_curb`."""
    best_free: Offer
    """For an informed driver, the free space or garage near the destination with the highest
    utility. It is updated at the start and at each missed goal."""
    best_free_curb: Offer
    """The same as `best_free`, among curb spaces only."""

    scratch: Annotated[list[float], 8]
    """Eight numbers for the rule to write in. They are zero at the start of each trip."""
    memory: Annotated[list[float], MAX_MEMORY]
    """Up to 16 numbers for the rule to write in. With `@rule(memory=n)`, the first n are kept for
    this activity from day to day."""
