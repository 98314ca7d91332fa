"""Selecting a day's trips: their times, their places and the search strategy of each."""

from dataclasses import dataclass, replace

import numpy as np

from ...network.arrays import DAY_S
from ...network.core.jit import Table, copy_rows
from ...network.core.random import branch, draws
from ...network.geometry import spread
from ...strategies import selection
from ...strategies.selection import UNUSED, Scoreboard
from ..behaviour.choices import NO_CHOICE
from ..demand.distributions import gamma, normal
from ..simulation.exchange import EngineInput
from .buses import schedule_buses
from .inputs import ModelInputs
from .replanning import Attendance, foresees
from .state import Learned
from .travellers import Travellers, todays_travellers


@dataclass(frozen=True)
class DaySchedule:
    """A day's trips, and the choices behind them. A trip is a row of `activity` and `stretch`."""

    travellers: Travellers
    engine_input: EngineInput
    activity: np.ndarray
    stretch: np.ndarray
    """Today's stay over the usual one."""
    choosing: np.ndarray
    """The trips that need parking. Each is a row of the next two arrays."""
    choice: np.ndarray
    column: np.ndarray


def select(inputs: ModelInputs, learned: Learned, attendance: Attendance) -> DaySchedule:
    """The schedule of an ordinary day."""
    return schedule_trips(inputs, learned, todays_travellers(inputs, learned, attendance))


def schedule_trips(
    inputs: ModelInputs,
    learned: Learned,
    travellers: Travellers,
    regions: np.ndarray | None = None,
    most_forced_moves: int | None = None,
) -> DaySchedule:
    """These travellers' trips, timed and with a strategy for each that needs parking."""
    first = inputs.population.first_activity
    count = np.where(travellers.drives, np.diff(first)[travellers.drivers], 1)
    car, rank = spread(count)
    driver = travellers.drivers[car]
    activity = first[driver] + rank
    keys = branch(travellers.keys[car], rank.astype(np.uint64))
    stretch = gamma(inputs.population.people["daily_cv"][driver], draws(keys, "stay"))

    routes, first_tree = learned.routes.joined()
    trips = copy_rows(inputs.trips, activity)
    trips["car"], trips["random_key"] = car, keys
    stretch[trips["until_s"] > 0] = 1.0
    trips["stay_s"] *= stretch
    shortened = inputs.choices.flexible[activity] & (trips["until_s"] == 0)
    trips["stay_s"][shortened] *= learned.experience.stay[driver[shortened]]
    _set_off(inputs, learned, travellers, trips, np.cumsum(count) - count)
    variant = learned.plans.now("variant", travellers.drivers)[car]
    trips["first_tree"] = first_tree[variant, (planned_departures_s(trips) / 3600).astype(int) % 24]

    choosing = np.flatnonzero(inputs.choices.first[activity] != NO_CHOICE)
    other = learned.plans.now("other", driver[choosing])
    choice = inputs.choices.rows(activity[choosing], other)
    trips["place"][choosing] = inputs.choices.place[choice]
    column = selection.select(
        learned.board,
        choice,
        inputs.settings.learning,
        names=inputs.names,
        keys=inputs.choices.activity_keys[activity[choosing]],
        day_keys=keys[choosing],
        exploring=travellers.exploring[car[choosing]],
    )
    if inputs.settings.learning.selection == "round_robin":
        plans = inputs.settings.plans
        foreseen = foresees(plans) and learned.day >= plans.start_day
        _follow_the_crowd(
            learned.board, choice, column, travellers.new_plan[car[choosing]] | foreseen
        )
    engine_input = EngineInput(
        trips,
        travellers.drivers,
        inputs.strategies,
        routes,
        regions,
        most_forced_moves=most_forced_moves,
        day=learned.day + 1,
        controller_memory=learned.controller_memory,
        availability=learned.experience.availability(),
        streets=learned.routes.timed_streets(inputs.city),
        buses=schedule_buses(inputs, learned, travellers),
    )
    schedule = DaySchedule(travellers, engine_input, activity, stretch, choosing, choice, column)
    return _with_rules(inputs, learned, schedule)


def _set_off(
    inputs: ModelInputs, learned: Learned, travellers: Travellers, trips: Table, starts: np.ndarray
) -> None:
    """Time each car's first trip, or the end of its night."""
    people, drivers = inputs.population.people, travellers.drivers
    depart_s = people["depart_s"][drivers] + learned.plans.now("shift_s", drivers)
    depart_s += people["spread_s"][drivers] * normal(travellers.keys, "departure")
    lives_here = trips["overnight"][starts]
    depart_s = np.where(depart_s >= 0, depart_s, np.where(lives_here, 0.0, depart_s % DAY_S))
    trips["depart_s"][starts] = np.where(lives_here, 0.0, depart_s)
    nights = starts[lives_here]
    trips["until_s"][nights] = np.where(travellers.drives, np.maximum(depart_s, 1), DAY_S)[
        lives_here
    ]
    trips["last_night"][nights] = learned.last_night[drivers[lives_here]]
    trips["since_s"][nights] = learned.experience.parked_since_s[drivers[lives_here]]


def planned_departures_s(trips: Table) -> np.ndarray:
    """When each trip should begin. Driving and walking are left out."""
    _, rank = spread(np.bincount(trips["car"]))
    depart_s, stay_s, until_s = trips["depart_s"].copy(), trips["stay_s"], trips["until_s"]
    for number in range(1, rank.max(initial=0) + 1):
        before = np.flatnonzero(rank == number) - 1
        fixed = until_s[before] > 0
        depart_s[before + 1] = np.where(fixed, until_s[before], depart_s[before] + stay_s[before])
    return depart_s


def _follow_the_crowd(
    board: Scoreboard, choice: np.ndarray, column: np.ndarray, new_plan: np.ndarray
) -> None:
    """On a new plan's first day, an untried choice runs what is commonest among its like.

    A strategy at random would be a second experiment on the same day, and would condemn the plan.
    """
    untried = np.flatnonzero(new_plan)
    untried = untried[board.best(choice[untried]) == UNUSED]
    if len(untried):
        width = board.options.shape[1]
        signature = board.options[choice] @ (37 ** np.arange(width, dtype=np.int64))
        kinds, kind = np.unique(signature, return_inverse=True)
        votes = np.bincount(kind * width + column, minlength=len(kinds) * width)
        column[untried] = votes.reshape(-1, width).argmax(axis=1)[kind[untried]]


def with_columns(
    inputs: ModelInputs, learned: Learned, schedule: DaySchedule, column: np.ndarray
) -> DaySchedule:
    """The same day with other strategies."""
    engine_input = replace(schedule.engine_input, trips=copy_rows(schedule.engine_input.trips))
    return _with_rules(inputs, learned, replace(schedule, engine_input=engine_input, column=column))


def _with_rules(inputs: ModelInputs, learned: Learned, schedule: DaySchedule) -> DaySchedule:
    trips, choosing, strategies = schedule.engine_input.trips, schedule.choosing, inputs.strategies
    rule = learned.board.options[schedule.choice, schedule.column]
    trips["rule"][choosing] = rule
    shown = np.array([strategy.informed for strategy in strategies])[rule]
    trips["informed"][choosing] = (
        shown | inputs.informed[schedule.travellers.drivers[trips["car"][choosing]]]
    )
    sizes = np.array([strategy.memory for strategy in strategies])
    remembering = np.flatnonzero(sizes[rule])
    trips["memory_row"][choosing[remembering]] = np.arange(len(remembering))
    memories = np.zeros((len(remembering) + 1, max(sizes.max(), 1)))
    for number in np.unique(rule[remembering]):
        rows = np.flatnonzero(rule[remembering] == number)
        kept = learned.memory_of(inputs.names[number], int(sizes[number]))
        memories[rows, : sizes[number]] = kept[schedule.choice[remembering[rows]]]
    return replace(schedule, engine_input=replace(schedule.engine_input, memories=memories))
