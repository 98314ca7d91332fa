"""Selecting a day: who travels, on which plan, and with which strategy for each activity."""

from dataclasses import dataclass, replace

import numpy as np

from ...network.arrays import DAY_S
from ...network.core.jit import Table, copy_rows
from ...network.core.random import branch, draws, stream
from ...network.geometry import spread
from ...strategies.selection import UNUSED, Scoreboard, select
from ..behaviour.choices import NO_CHOICE
from ..behaviour.modes import CAR
from ..demand.distributions import gamma, normal
from ..demand.population import NOWHERE, THROUGH
from ..simulation.simulator import Task
from .inputs import Stage
from .state import Learned


@dataclass(frozen=True)
class Roll:
    """Who is about today. A car is a row of the first four arrays."""

    drivers: np.ndarray
    keys: np.ndarray
    """Each car's luck for the day."""
    exploring: np.ndarray
    new_plan: np.ndarray
    drives: np.ndarray
    """False for a resident's car that stays parked all day."""
    others: np.ndarray
    """The people who travel by another mode."""


@dataclass(frozen=True)
class Agenda:
    """A day's trips, and the choices behind them. A trip is a row of `activity` and `stretch`."""

    roll: Roll
    task: Task
    activity: np.ndarray
    stretch: np.ndarray
    """Today's stay over the usual one."""
    choosing: np.ndarray
    """The trips that need parking. Each is a row of the next two arrays."""
    choice: np.ndarray
    column: np.ndarray


def call_roll(stage: Stage, learned: Learned, day: int) -> Roll:
    """Settle today's plans. Nobody tries a new plan and a new strategy on the same day."""
    settings, plans, outlook = stage.settings, learned.plans, stage.outlook
    keys = stream(stage.keys, "day", day)
    about = np.flatnonzero(draws(keys, "attend") < stage.population.people["attendance"])
    due = (learned.until_exploring <= 1) & (settings.learning.selection == "round_robin")
    new_plan = np.zeros(len(keys), bool)
    if day > settings.plans.start_day:
        plans.choose(about, outlook, settings.plans, draws(keys[about], "plan"))
        if day <= last_new_plans(settings.plans.stop_day, settings.learning.days):
            busy = due[about] & (plans.now("mode", about) == CAR)
            trying = about[(draws(keys[about], "innovate") < settings.plans.innovation) & ~busy]
            plans.innovate(trying, outlook, settings.plans, keys[trying])
            new_plan[trying] = True
    by_car = plans.now("mode", about) == CAR
    drives = np.zeros(len(keys), bool)
    drives[about[by_car]] = True
    exploring = drives & due & ~new_plan
    learned.until_exploring -= drives
    learned.until_exploring[exploring] = settings.learning.explore_every
    cars = np.flatnonzero(drives | (stage.population.people["home"] != NOWHERE))
    return Roll(cars, keys[cars], exploring[cars], new_plan[cars], drives[cars], about[~by_car])


def last_new_plans(stop_day: int | None, days: int) -> int:
    return round(0.85 * days) if stop_day is None else stop_day


def probe_roll(stage: Stage, learned: Learned, luck: int, demand: float, through: float) -> Roll:
    """Everyone on their latest plan. Where demand is scaled up, some visitors come as twins."""
    people, everyone = stage.population.people, np.arange(len(stage.population))
    keys, lives_here = stream(stage.keys, "probe", luck), people["home"] != NOWHERE
    scale = np.where(lives_here, 1.0, np.where(people["group"] == THROUGH, through, demand))
    times = np.ceil(people["attendance"] * scale - draws(keys, "attend")).astype(np.int64)
    by_car = learned.plans.now("mode", everyone) == CAR
    count = np.maximum(times * by_car, lives_here)
    cars, twin = spread(count)
    never, drives = np.zeros(len(cars), bool), (by_car & (times > 0))[cars]
    others = np.repeat(everyone, times * ~by_car)
    return Roll(cars, branch(keys[cars], twin.astype(np.uint64)), never, never, drives, others)


def draw_up(stage: Stage, learned: Learned, roll: Roll, regions: np.ndarray | None) -> Agenda:
    """The day's trips, timed and with their strategies."""
    first = stage.population.first_activity
    count = np.where(roll.drives, np.diff(first)[roll.drivers], 1)
    car, rank = spread(count)
    driver = roll.drivers[car]
    activity = first[driver] + rank
    keys = branch(roll.keys[car], rank.astype(np.uint64))
    stretch = gamma(stage.population.people["daily_cv"][driver], draws(keys, "stay"))

    routes, first_tree = learned.routes.joined()
    trips = copy_rows(stage.trips, activity)
    trips["car"], trips["luck_key"] = car, keys
    trips["first_tree"] = first_tree[learned.plans.now("variant", roll.drivers)][car]
    stretch[trips["until_s"] > 0] = 1.0
    trips["stay_s"] *= stretch
    _set_off(stage, learned, roll, trips, np.cumsum(count) - count)

    choosing = np.flatnonzero(stage.choices.first[activity] != NO_CHOICE)
    other = learned.plans.now("other", driver[choosing])
    choice = stage.choices.rows(activity[choosing], other)
    trips["place"][choosing] = stage.choices.place[choice]
    column = select(
        learned.board,
        choice,
        stage.settings.learning,
        names=stage.names,
        keys=stage.choices.activity_keys[activity[choosing]],
        luck=keys[choosing],
        exploring=roll.exploring[car[choosing]],
    )
    if stage.settings.learning.selection == "round_robin":
        _follow_the_crowd(learned.board, choice, column, roll.new_plan[car[choosing]])
    task = Task(
        trips,
        roll.drivers,
        stage.strategies,
        routes,
        regions,
        day=learned.day + 1,
        controller_memory=learned.controller_memory,
    )
    agenda = Agenda(roll, task, activity, stretch, choosing, choice, column)
    return _with_rules(stage, learned, agenda)


def _set_off(stage: Stage, learned: Learned, roll: Roll, trips: Table, starts: np.ndarray) -> None:
    """Time each car's first trip, or the end of its night."""
    people, drivers = stage.population.people, roll.drivers
    depart_s = people["depart_s"][drivers] + learned.plans.now("shift_s", drivers)
    depart_s += people["spread_s"][drivers] * normal(roll.keys, "departure")
    lives_here = trips["overnight"][starts]
    depart_s = np.where(depart_s >= 0, depart_s, np.where(lives_here, 0.0, depart_s % DAY_S))
    trips["depart_s"][starts] = np.where(lives_here, 0.0, depart_s)
    nights = starts[lives_here]
    trips["until_s"][nights] = np.where(roll.drives, np.maximum(depart_s, 1), DAY_S)[lives_here]
    trips["last_night"][nights] = learned.last_night[drivers[lives_here]]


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


def with_columns(stage: Stage, learned: Learned, agenda: Agenda, column: np.ndarray) -> Agenda:
    """The same day with other strategies."""
    task = replace(agenda.task, trips=copy_rows(agenda.task.trips))
    return _with_rules(stage, learned, replace(agenda, task=task, column=column))


def _with_rules(stage: Stage, learned: Learned, agenda: Agenda) -> Agenda:
    trips, choosing, strategies = agenda.task.trips, agenda.choosing, stage.strategies
    rule = learned.board.options[agenda.choice, agenda.column]
    trips["rule"][choosing] = rule
    shown = np.array([strategy.informed for strategy in strategies])[rule]
    trips["informed"][choosing] = (
        shown | stage.informed[agenda.roll.drivers[trips["car"][choosing]]]
    )
    sizes = np.array([strategy.memory for strategy in strategies])
    remembering = np.flatnonzero(sizes[rule])
    trips["memory_row"][choosing[remembering]] = np.arange(len(remembering))
    memories = np.zeros((len(remembering) + 1, max(sizes.max(), 1)))
    for number in np.unique(rule[remembering]):
        rows = np.flatnonzero(rule[remembering] == number)
        kept = learned.memory_of(stage.names[number], int(sizes[number]))
        memories[rows, : sizes[number]] = kept[agenda.choice[remembering[rows]]]
    return replace(agenda, task=replace(agenda.task, memories=memories))
