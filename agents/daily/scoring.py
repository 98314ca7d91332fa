"""Scoring a day: what drivers learn about strategies, plans and routes; and regret."""

from dataclasses import replace

import numpy as np

from ...network.arrays import DAY_S
from ...network.core.random import draws, pick
from ...network.core.threads import on_all_cores
from ..behaviour.modes import CAR, constant_for, mode_shares
from ..behaviour.utility import as_usual, strategy_scores
from ..demand.population import NOWHERE
from ..engine.records import CANCELLED, GAVE_UP, NOBODY, PARKED_LEGALLY
from ..engine.terms import crowding
from ..settings.kinds import GROUPS
from ..simulation.session import rule_error
from . import history
from .day import Day
from .driving import days_at_once, drive
from .foresight import mode_utilities, revise_visits, size_up_the_car
from .inputs import ModelInputs
from .record import DayRecord
from .replanning import foresees
from .schedule import with_columns
from .state import Learned
from .tables import cars_parked

_FAILURES_TO_CONDEMN = 10


def score(inputs: ModelInputs, learned: Learned, day: Day) -> None:
    """Add the day to the history and to all that drivers have learned."""
    record = day.record
    _refuse_rules_that_never_park(record)
    figures = {
        "day": learned.day + 1,
        "measured": learned.day + 1 in inputs.settings.learning.measurement,
    }
    figures |= history.figures(day, learned.board)
    figures["regret"] = _regret(inputs, learned, day)
    learned.day += 1
    learned.history.append(figures)
    learned.link_traversals += record.output.traversals
    learned.engine_s += record.output.engine_s

    usual_utility, scores = _scores(day)
    _score_strategies(learned, record, scores)
    _score_plans(learned, record, usual_utility)
    _carry_over(learned, record)
    _carry_over_nights(learned, record)
    _note_availability(learned, record)
    streets = record.schedule.engine_input.streets or inputs.city.streets
    learned.routes.learn(record.output.passages, _loads_per_h(record), streets, learned.day)
    _note_bus_rides(inputs, learned, record)
    if foresees(inputs.settings.plans) and learned.day == inputs.settings.plans.start_day:
        # Everyone settles on a place and a stay first, or the fitted shares would not last.
        size_up_the_car(inputs, learned)
        revise_visits(inputs, learned, np.arange(len(inputs.population)))
    if learned.car_constants is None and learned.day >= inputs.settings.plans.start_day:
        learned.car_constants = _car_constants(inputs, learned)


def _refuse_rules_that_never_park(record: DayRecord) -> None:
    trips, choosing = record.output.trips, record.schedule.choosing
    rule, outcome = (trips[name][choosing] for name in ("rule", "outcome"))
    for number, strategy in enumerate(record.inputs.strategies):
        made = np.flatnonzero((rule == number) & (outcome != CANCELLED))
        failed = len(made) >= _FAILURES_TO_CONDEMN and (outcome[made] == GAVE_UP).all()
        if failed and not strategy.built_in:
            first = choosing[made[trips["end_s"][choosing[made]].argmin()]]
            what = f"never parks: all {len(made):,} of its trips were given up, the first"
            raise rule_error(strategy.name, what, int(record.driver[first]), trips["end_s"][first])


def _scores(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's utility for a usual stay, and each choice's score or NaN."""
    trips, schedule = day.record.output.trips, day.record.schedule
    # Only an hourly fee is in proportion to the stay. Any other is scored as it was paid.
    uneven = np.append(day.city.has_charges, False)[trips["facility"]]
    usual = as_usual(trips, day.utility, np.where(uneven, 1.0, schedule.stretch))
    scores = strategy_scores(trips, usual)[schedule.choosing]
    return usual, np.where(trips["outcome"][schedule.choosing] == CANCELLED, np.nan, scores)


def _score_strategies(learned: Learned, record: DayRecord, scores: np.ndarray) -> None:
    """Record the scores, and count down to each driver's next day of exploring."""
    schedule, learning = record.schedule, record.inputs.settings.learning
    ran, travellers = ~np.isnan(scores), schedule.travellers
    choice, column = schedule.choice[ran], schedule.column[ran]
    learned.board.record(choice, column, scores[ran], learned.day, learning.weight)
    learned.until_exploring[travellers.drivers[travellers.drives]] -= 1
    learned.until_exploring[travellers.drivers[travellers.exploring]] = learning.explore_every


def _score_plans(learned: Learned, record: DayRecord, usual_utility: np.ndarray) -> None:
    travellers, drove = record.schedule.travellers, record.schedule.travellers.drives
    by_car = np.bincount(record.output.trips["car"], usual_utility, len(travellers.drivers))
    plans, usual = learned.plans, drove & ~travellers.exploring
    people = travellers.drivers[usual]
    shifted = record.inputs.settings.plans.schedule_per_min / 60 * abs(plans.now("shift_s", people))
    # A first try at another route or time is an experiment too, and no verdict on the car.
    tried = ~(np.isnan(plans.now("experienced_utility", people)) & travellers.new_plan[usual])
    learned.experience.record_car_day(people[tried], (by_car[usual] - shifted)[tried], learned.day)
    plans.record(travellers.drivers[drove], by_car[drove], travellers.exploring[drove])


def _carry_over(learned: Learned, record: DayRecord) -> None:
    """Keep what the rules and the controller wrote in memory."""
    inputs, schedule, output = record.inputs, record.schedule, record.output
    trips = output.trips
    rule, memory_row = (trips[name][schedule.choosing] for name in ("rule", "memory_row"))
    for number, strategy in enumerate(inputs.strategies):
        if strategy.memory and (used := rule == number).any():
            written = output.memories[memory_row[used], : strategy.memory]
            learned.memories[inputs.names[number]][schedule.choice[used]] = written
    learned.controller_memory = {k: np.array(v) for k, v in output.controller_memory.items()}


def _carry_over_nights(learned: Learned, record: DayRecord) -> None:
    """Keep where residents' cars stand, since when, and what another day there would cost."""
    trips, drivers = record.output.trips, record.schedule.travellers.drivers
    last = np.flatnonzero(np.diff(trips["car"], append=-1))
    at_home = record.inputs.population.people["home"][drivers] != NOWHERE
    at_home &= trips["outcome"][last] == PARKED_LEGALLY
    learned.last_night[drivers] = np.where(at_home, trips["facility"][last], NOBODY)
    since_s = np.where(trips["overnight"][last], trips["since_s"][last], trips["end_s"][last])
    learned.experience.parked_since_s[drivers] = np.where(at_home, np.fmin(since_s - DAY_S, 0), 0)
    learned.experience.idle_fee[drivers] = np.where(at_home, trips["idle_fee"][last], 0.0)


def _note_availability(learned: Learned, record: DayRecord) -> None:
    """Take in how often each facility had room, and the prices that a controller posted."""
    inputs, experience = record.inputs, learned.experience
    facilities = inputs.simulator.empty.facilities
    capacity, cars = facilities["capacity"], np.array(np.split(cars_parked(record), 24))
    search_s = facilities["full_search_s"] * crowding(cars, capacity).mean(axis=1)
    # When exploring ends the curb fills differently, so all earlier days then count as one.
    last = inputs.settings.learning.last_learning_day
    since = max(last - 1, 0) if learned.day > last else 0
    experience.record_availability(
        (cars < capacity).mean(axis=1).T, search_s.T, learned.day - since
    )
    experience.posted_per_h[:] = np.nan
    for time_s, rates in record.output.prices.items():
        later = np.arange(24) + 0.5 >= time_s / 3600
        by_hour = np.broadcast_to(rates.reshape(len(rates), -1), (len(rates), 24))
        experience.posted_per_h[:, later] = by_hour[:, later]


def _loads_per_h(record: DayRecord) -> np.ndarray:
    """Links by hours: the flow that would load all of a link's lanes as its own were loaded."""
    city, flows = record.inputs.city, record.output.passages["cars"].astype(float)
    if record.buses:
        flows += record.buses.pcu_by_link_and_hour(len(flows))
    link, taken = (city.bus_map.lanes[name].to_numpy() for name in ("link", "taken_hours"))
    lanes = city.streets.lanes[link, None]
    flows[link] *= lanes / (lanes - (taken[:, None] >> np.arange(24) & 1))
    return flows


def _note_bus_rides(inputs: ModelInputs, learned: Learned, record: DayRecord) -> None:
    if record.buses is None:
        return
    rides, experience = inputs.bus_rides, learned.experience
    experience.record_bus_day(record.buses.felt_by_person_s(rides, len(inputs.population)))
    if learned.usual_ride_min is None and learned.day >= inputs.settings.plans.start_day:
        learned.usual_ride_min = round(
            float(experience.bus_s.sum()) / max(len(rides.person), 1) / 60, 4
        )


def _regret(inputs: ModelInputs, learned: Learned, day: Day) -> float:
    """What a sample of those not exploring would have gained today by their best other strategy.

    The day is replayed on common random numbers, once for each other strategy. The best is picked
    with hindsight, so regret levels off above zero. It is NaN on the days when it is not measured.
    """
    learning, number = inputs.settings.learning, learned.day + 1
    if not learning.regret_every or (number > 1 and number % learning.regret_every):
        return np.nan
    schedule, travellers = day.record.schedule, day.record.schedule.travellers
    car = schedule.engine_input.trips["car"][schedule.choosing]
    sizes = learned.board.sizes(schedule.choice)
    in_sample = draws(inputs.keys[travellers.drivers], "regret") < learning.regret_sample
    _, scores = _scores(day)
    sample = (in_sample & ~travellers.exploring)[car] & (sizes > 1) & ~np.isnan(scores)
    if not sample.any():
        return np.nan

    def scores_if_moved(step: int) -> np.ndarray:
        moved = sample & (step < sizes)
        column = np.where(moved, (schedule.column + step) % sizes, schedule.column)
        other = with_columns(inputs, learned, schedule, column)
        _, tried = _scores(drive(inputs, learned, other, day.record.replay))
        return np.where(moved, tried, np.nan)

    threads = days_at_once(inputs, learned, day.record.replay)
    others = on_all_cores(scores_if_moved, range(1, sizes[sample].max()), threads)
    best = np.fmax.reduce([scores, *others])
    return float((best - scores)[sample].mean())


def _car_constants(inputs: ModelInputs, learned: Learned) -> dict[str, float]:
    """By group, what makes the car the best mode for its stated share, now that parking is known.

    Those who have not driven are taken to fare like someone of their group who has.
    """
    people = inputs.population.people
    by_mode = learned.before_constants(inputs)
    experienced = learned.plans.experienced_utility[:, 0].astype(float)
    if foresees(inputs.settings.plans):
        utilities = replace(inputs.plan_utilities, by_mode=by_mode)
        everyone = np.arange(len(by_mode))
        experienced = mode_utilities(learned, utilities, everyone)[:, CAR] - by_mode[:, CAR]
    share, constants = mode_shares(inputs.settings.plans)[CAR], {}
    for number, group in enumerate(GROUPS):
        members = np.flatnonzero((people["group"] == number) & ~people["car_only"])
        theirs = experienced[members]
        known = theirs[~np.isnan(theirs)]
        if len(known) and share < 1:
            like = known[pick(np.ones(len(known)), draws(inputs.keys[members], "like"))]
            utilities = by_mode[members]
            utilities[:, CAR] += np.where(np.isnan(theirs), like, theirs)
            constants[group] = round(constant_for(utilities, CAR, share), 4)
    return constants
