"""Learning from a day: strategies' scores, memories and plans' scores; and regret."""

from collections.abc import Callable

import numpy as np

from ...network.core.random import draws, pick
from ..behaviour.modes import CAR, constant_for, mode_shares
from ..behaviour.utility import as_usual, strategy_scores
from ..demand.population import NOWHERE
from ..engine.records import CANCELLED, GAVE_UP, NOBODY, PARKED_LEGALLY
from ..settings.groups import GROUPS
from ..simulation.simulator import rule_error
from .day import Day
from .inputs import Stage
from .schedule import Agenda, with_columns
from .state import Learned

_FAILURES_TO_CONDEMN = 10


def refuse_rules_that_never_park(stage: Stage, day: Day) -> None:
    trips = day.outcome.trips
    rule, outcome = (trips[name][day.agenda.choosing] for name in ("rule", "outcome"))
    for number, strategy in enumerate(stage.strategies):
        made = np.flatnonzero((rule == number) & (outcome != CANCELLED))
        failed = len(made) >= _FAILURES_TO_CONDEMN and (outcome[made] == GAVE_UP).all()
        if failed and not strategy.built_in:
            ends_s = trips["end_s"][day.agenda.choosing[made]]
            first = trips[day.agenda.choosing[made[ends_s.argmin()]]]
            what = f"never parks: all {len(made):,} of its trips were given up, the first"
            driver = int(day.agenda.roll.drivers[first["car"]])
            raise rule_error(strategy.name, what, driver, first["end_s"])


def _scores(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's utility for a usual stay, and each choice's score or NaN."""
    trips, choosing = day.outcome.trips, day.agenda.choosing
    usual = as_usual(trips, day.utility, day.agenda.stretch)
    scores = strategy_scores(trips, usual)[choosing]
    return usual, np.where(trips["outcome"][choosing] == CANCELLED, np.nan, scores)


def learn_from(stage: Stage, learned: Learned, day: Day) -> None:
    agenda, trips, roll = day.agenda, day.outcome.trips, day.agenda.roll
    usual, scores = _scores(day)
    ran = ~np.isnan(scores)
    weight = stage.settings.learning.weight
    learned.board.record(agenda.choice[ran], agenda.column[ran], scores[ran], learned.day, weight)

    rule, memory_row = (trips[name][agenda.choosing] for name in ("rule", "memory_row"))
    for number, strategy in enumerate(stage.strategies):
        if strategy.memory and (used := rule == number).any():
            written = day.outcome.memories[memory_row[used], : strategy.memory]
            learned.memories[stage.names[number]][agenda.choice[used]] = written

    felt = np.bincount(trips["car"], usual, len(roll.drivers))
    learned.plans.record(roll.drivers[roll.drives], felt[roll.drives], roll.exploring[roll.drives])

    last = np.flatnonzero(np.diff(trips["car"], append=-1))
    at_home = stage.population.people["home"][roll.drivers] != NOWHERE
    at_home &= trips["outcome"][last] == PARKED_LEGALLY
    learned.last_night[roll.drivers] = np.where(at_home, trips["facility"][last], NOBODY)
    learned.routes.learn(day.outcome.passages, learned.day)
    learned.controller_memory = {k: np.array(v) for k, v in day.outcome.controller_memory.items()}


def regret(stage: Stage, learned: Learned, day: Day, drive: Callable[[Agenda], Day]) -> float:
    """What a sample of those not exploring would have gained today by their best other strategy.

    The day is replayed, with the same luck, once for each other strategy. The best is picked with
    hindsight, so regret levels off above zero, at what luck alone is worth.
    """
    agenda, roll = day.agenda, day.agenda.roll
    car, sizes = agenda.task.trips["car"][agenda.choosing], learned.board.sizes(agenda.choice)
    in_sample = draws(stage.keys[roll.drivers], "regret") < stage.settings.learning.regret_sample
    _, scores = _scores(day)
    sample = (in_sample & ~roll.exploring)[car] & (sizes > 1) & ~np.isnan(scores)
    if not sample.any():
        return np.nan
    best = scores
    for step in range(1, sizes[sample].max()):
        moved = sample & (step < sizes)
        column = np.where(moved, (agenda.column + step) % sizes, agenda.column)
        _, tried = _scores(drive(with_columns(stage, learned, agenda, column)))
        best = np.where(moved, np.fmax(best, tried), best)
    return float((best - scores)[sample].mean())


def car_constants(stage: Stage, learned: Learned) -> dict[str, float]:
    """By group, what makes the car the best mode for its stated share, now that parking is known.

    Those who have not driven are taken to fare like someone of their group who has.
    """
    people, felt = stage.population.people, learned.plans.felt[:, 0].astype(float)
    share, constants = mode_shares(stage.settings.plans)[CAR], {}
    for number, group in enumerate(GROUPS):
        members = np.flatnonzero((people["group"] == number) & ~people["car_only"])
        known = felt[members][~np.isnan(felt[members])]
        if len(known) and share < 1:
            like = known[pick(np.ones(len(known)), draws(stage.keys[members], "like"))]
            utilities = stage.journeys[members]
            utilities[:, CAR] += np.where(np.isnan(felt[members]), like, felt[members])
            constants[group] = round(constant_for(utilities, CAR, share), 4)
    return constants
