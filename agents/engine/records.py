"""The engine's state: cars, trips and totals as records, and the world that holds it all."""

from typing import Annotated, NamedTuple

from ...network.arrays import Use
from ...network.core.jit import Key, Record, Rows, Single, Small, Table
from ...network.supply.billing import Tariff
from ...strategies.view import MAX_CURBS, MAX_PARAMETERS, Values, View
from .bus_records import Bus, Leg, LegRun
from .layout import (
    Approach,
    Availability,
    Face,
    Facility,
    Link,
    Movement,
    Near,
    Node,
    Place,
    Spot,
    Wide,
)

NOBODY = -1
ASLEEP = -1.0
"""The wake time of a car with no event ahead."""
FINE_DRAW, APPEAL_DRAW = 1 << 40, 1 << 41
"""Labels of a trip's random draws, beyond any time or count that labels the others."""
TRAIL_LINKS = 64
KEPT_TASTES = 256
PARKING_USE, DISABLED_USE = int(Use.PARKING), int(Use.DISABLED)
BIN_S = 300.0
BINS = 864
"""Three days, so that even a locked city's last car is measured."""

# What a car does when it next wakes.
PARKED, ENTERING, ROLLING, AT_HEAD, QUEUING, DWELLING = range(6)

# Who counts as what in the measures. `STOPPED` is in a bay or in the lane.
RUNNING, SEARCHING, OUTGOING, GARAGE_QUEUE, ON_STREET, GARAGE, STOPPED, AWAY = range(8)
FAMILIES = (
    "running",
    "searching",
    "outgoing",
    "garage_queue",
    "on_street",
    "garage",
    "stopped",
    "away",
)

# How a trip ends. A trip is cancelled when its driver gave up on an earlier one.
CANCELLED, PARKED_LEGALLY, EXITED, GAVE_UP, ILLEGAL, NO_ROOM = range(6)
OUTCOMES = ("cancelled", "parked", "left", "gave_up", "illegal", "no_room")

# Why the engine hands back to Python.
FINISHED, QUESTION, PAUSED, BREATHER, IMPOSSIBLE = range(5)


class Clock(Record):
    """The time, and the rest of the changing state that there is only one of."""

    now_s: float
    pause_s: float
    calendar_start_s: float
    next_page: int
    """The first page whose events are not yet in the agenda."""
    written: int
    """The events in the calendar."""
    spare_event: int
    """The first of a list of rows of `World.events` that can be used again."""
    peeked_page: int
    peeked_event: int
    """How far the calendar has been fetched from memory."""
    first_due: int
    end_due: int
    """The rows of `World.agenda` that are in use."""
    asked: int
    """The car whose rule must answer before anything else happens."""
    answer: Wide
    answered: bool
    """The question went to Python, which gives the answer on its next call."""
    views_in_use: int
    marks: int
    on_road: int
    """In passenger car units."""
    gates_open_s: float
    """Nobody enters from outside before this, while a crowded city is locked."""
    traversals: Wide


class Event(Record):
    time_s: float
    car: int
    next: int
    """On the same page of the calendar."""


class Parameters(Record):
    """The settings that the engine reads. They do not change during a day."""

    takeover_m: float
    search_speed_mps: float
    max_search_s: float
    walk_speed_mps: float
    walk_radius_m: float
    customer_walk_m: float
    manoeuvre_s: float
    squeeze_after_s: float
    divert_after_s: float
    pull_out_after_s: float
    crowded_cars: float
    obstruction_delay_s: float
    turning_gap_s: float
    queue_cars: int
    queue_patience_s: float
    taste_scale: float
    fine: float
    patrols_per_s: float
    lane_cost: float
    give_up_money: float
    known_curbs: int
    has_constants: bool
    best_constant: float
    """The highest of any curb in any hour, or 0."""
    bus_speed_mps: float
    bus_stop_s: float
    boarding_s: float
    alighting_s: float


class Rule(Record):
    address: Wide
    """Of the compiled rule, or 0 if Python must answer."""
    memory: int
    only_cruises: bool
    """It looks at the turns only in `cruise`, so they need not be shown at other times."""
    weighs: bool
    """It may look at the spaces ahead, and at the known curbs even where none has a constant."""
    parameters: Annotated[list[float], MAX_PARAMETERS]


class PlannedTrip(Record):
    """One leg of a car's day, before it is driven."""

    car: int
    place: int
    """`NOBODY` if the car leaves the area."""
    entry_link: int
    """Where the car appears, if it is outside."""
    exit_link: int
    """Where it leaves: at the end of the trip, or on giving up."""
    first_tree: int
    """Which set of routes it follows."""
    rule: int
    memory_row: int
    reserved_facility: int
    """The private space that the driver holds for this activity, or `NOBODY`."""
    last_night: int
    """For an overnight stay, the facility where the day before ended."""
    since_s: float
    """When the car was parked there, counted from the start of this day and so below zero."""
    overnight: bool
    """No drive: the car stands near `place` when the day begins."""
    informed: bool
    knows_prices: bool
    customer: bool
    short_stop: bool
    pcu: Small
    curb_uses: int
    """A bit for each `Use` that the vehicle may take."""
    permit: Key
    random_key: Key
    taste_key: Key
    values: Values
    depart_s: float
    """Given for a car's first trip. The others depart when the stay before them is over."""
    stay_s: float
    until_s: float
    """If positive, the stay ends at this time however late it begins."""


class Trip(PlannedTrip):
    """The plan, and then what happened."""

    outcome: Small
    on_street: bool
    in_lane: bool
    from_gate: bool
    first_goal_is_garage: bool
    facility: int
    end_link: int
    passed: int
    enter_s: float
    takeover_s: float
    search_start_s: float
    end_s: float
    due_s: float
    leave_s: float
    drive_m: Single
    cruise_m: Single
    queue_s: Single
    walk_m: Single
    fee: float
    """Of the whole stay, as the driver weighed it; or the fine."""
    paid: float
    """On this day. A resident pays for each night in two parts, before and after midnight."""
    idle_fee: float
    """What a resident would pay to leave the car there for another 24 hours."""
    inside_search_s: Single
    taste: Single
    """With the facility's constant."""
    inside_s: Single


class Car(Record):
    wake_s: float
    ready_s: float
    """When it would reach the head of its link, were nothing ahead of it."""
    blocked_s: float
    """Since when it has found no room, or infinity."""
    entered_s: float
    entered_m: float
    moved_s: float
    offset_m: float
    """Where on its link it was at `moved_s`."""
    speed_mps: float
    driven_m: float
    """On this trip, on links that it has left."""
    id: int
    link: int
    next_link: int
    ahead: int
    behind: int
    """Its neighbours on a link or in a queue."""
    route_link: int
    """The link after this one on its route, once that is looked up; or `NOBODY`."""
    goal_link: int
    place: int
    """Where it is bound, or `NOBODY` for a gate."""
    first_tree: int
    trip: int
    end_trip: int
    slot: int
    """Its row of `World.views` and `World.searches` once a rule has taken over, or `NOBODY`."""
    region: int
    spot: int
    """Where it is parked or queues."""
    bus: int
    """Its row of `World.buses`, or `NOBODY` if it is no bus."""
    pcu: Small
    """The places that it takes on a link, and the headways that it takes to leave one."""
    stage: Small
    family: Small
    in_lane: bool
    """It is among its link's cars, in order."""
    traced: bool
    overheard: bool
    """Python answers for it, to write down each decision."""


class Search(Record):
    """What the engine keeps on a car under a rule. The rule's own view is never trusted."""

    goal: int
    looking: bool
    """The rule is asked about each free curb space and each junction."""
    searching: bool
    goal_ahead: bool
    """The goal is on this link, and not yet reached."""
    moment: Small
    next_spot: int
    """The first spot on the link that the car has not reached."""
    stop_spot: int
    """What it is rolling toward: a spot, or `NOBODY` for its goal."""
    stop_m: float
    goal_m: float
    start_m: float
    """How far the car had driven when the search began."""
    tail_walk_m: float
    head_walk_m: float
    passed: int
    passed_free: int
    links: int
    seen_links: int
    """The value of `links` when the driver last looked along a link."""
    curbs: Annotated[list[int], MAX_CURBS]
    """The most promising curbs so far while they are ranked, by their place in `near_curbs`."""
    promises: Annotated[list[float], MAX_CURBS]
    trail: Annotated[list[int], TRAIL_LINKS]


class Taste(Record):
    """A Gumbel draw that was made of late. A driver weighs the same few streets many times."""

    key: Key
    draw: float


class Tally(Record):
    """One region in one time bin."""

    steps: Annotated[list[int], len(FAMILIES)]
    """The change in each family's count over the bin."""
    partial_s: Annotated[list[float], len(FAMILIES)]
    """The vehicle-seconds that those changes add within the bin."""
    driven_m: float
    forced_moves: int


class Passage(Record):
    """The cars that drove the whole of one link in one hour."""

    cars: int
    time_s: Single


class Mark(Record):
    """Where a traced car was."""

    time_s: float
    offset_m: float
    car: int
    link: int
    family: int


class World(NamedTuple):
    clock: Rows[Clock]
    parameters: Rows[Parameters]
    links: Rows[Link]
    nodes: Rows[Node]
    movements: Rows[Movement]
    holes: Table
    spots: Rows[Spot]
    faces: Rows[Face]
    facilities: Rows[Facility]
    tariffs: Rows[Tariff]
    availability: Rows[Availability]
    approaches: Rows[Approach]
    places: Rows[Place]
    walk_node: Table
    walk_m: Table
    near_garages: Rows[Near]
    near_curbs: Rows[Near]
    trees: Table
    hops: Table
    turns: Table
    rules: Rows[Rule]
    cars: Rows[Car]
    trips: Rows[Trip]
    memories: Table
    views: Rows[View]
    searches: Rows[Search]
    spare_views: Table
    tastes: Rows[Taste]
    pages: Table
    events: Rows[Event]
    agenda: Rows[Event]
    tallies: Rows[Tally]
    passages: Rows[Passage]
    marks: Rows[Mark]
    buses: Rows[Bus]
    legs: Rows[Leg]
    leg_runs: Rows[LegRun]
