"""Choices that drivers make from what they know of prices and room, without trying them first."""

import numpy as np

from ...network.core.jit import Table, copy_rows
from ...network.core.threads import on_all_cores
from ...network.geometry import spread
from ..behaviour.choices import NO_CHOICE, PLACES
from ..behaviour.modes import CAR
from ..behaviour.plans import PlanUtilities
from ..behaviour.stays import STAY_SHARES, stay_loss
from ..engine.knowledge import Expectation
from .inputs import ModelInputs
from .state import Learned

_BATCH_TRIPS = 1000
_WORTH_MOVING = 0.1
"""The gain in utility for which someone goes to another place. A smaller one may be chance."""
_HEARSAY_DAYS = 5
"""What others have found counts as much as this many of a driver's own days."""
_LARGE_GAIN = 0.5
"""After a change that gains more, a strategy's earlier days say nothing, and are dropped."""


def _trips_to(inputs: ModelInputs, usual: Table, choice: np.ndarray, stay: np.ndarray) -> Table:
    """The `usual` trip for each of these choices, with its stay times the factor `stay`."""
    activity = inputs.choices.activity[choice]
    trips = copy_rows(usual, activity)
    trips["place"], trips["depart_s"] = inputs.choices.place[choice], inputs.arrival_s[activity]
    # Those who cannot tell one street's fee from another's still learn what parking costs them.
    trips["knows_prices"] = True
    trips["stay_s"] *= np.where(inputs.choices.flexible[activity], stay, 1.0)
    return trips


def _expect(inputs: ModelInputs, learned: Learned, choice: np.ndarray, stay: np.ndarray) -> Table:
    """An `Expectation` for each of these choices, with its stay times the factor `stay`."""
    experience, population = learned.experience, inputs.population
    posted = experience.posted_per_h[: len(inputs.city.facilities)]
    fee_per_h = np.where(np.isnan(posted), inputs.city.timetable.fee_per_h, posted)
    estimate = inputs.simulator.estimator(experience.availability(), fee_per_h)
    # Making the trips may run a user's code, so it is not left to the threads.
    usual, mean = inputs.trips, Expectation.table(len(choice))

    def fill(rows: np.ndarray) -> None:
        trips = _trips_to(inputs, usual, choice[rows], stay[rows])
        driver = population.activities["driver"][inputs.choices.activity[choice[rows]]]
        usual_s, daily_cv = trips["stay_s"].copy(), population.people["daily_cv"][driver]
        # A short day and a long one, since a time limit or a step in the fee may lie between them.
        for sign in (-1, 1):
            trips["stay_s"] = usual_s * (1 + sign * np.minimum(daily_cv, 0.9))
            expected = estimate(trips)
            for name in ("best", "off_street"):
                mean[name][rows] += expected[name] / 2

    # Trips to one place read the same facilities, which then stay in the processor's cache.
    by_place = np.argsort(inputs.choices.place[choice], kind="stable")
    batches = np.array_split(by_place, len(choice) // _BATCH_TRIPS + 1)
    list(on_all_cores(fill, batches))
    return mean


def _choices_of(
    inputs: ModelInputs, people: np.ndarray, place: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The parking choices of these people's days by car, each with its row of `people`."""
    first = inputs.population.first_activity
    row, rank = spread(np.diff(first)[people])
    activity = first[people][row] + rank
    parks = inputs.choices.first[activity] != NO_CHOICE
    return inputs.choices.rows(activity[parks], place[row[parks]]), row[parks]


def _expected_parking(
    inputs: ModelInputs, learned: Learned, people: np.ndarray, place: np.ndarray, stay: np.ndarray
) -> np.ndarray:
    """The utility that each expects of a day's parking, with this place and this stay."""
    choice, row = _choices_of(inputs, people, place)
    return np.bincount(row, _expect(inputs, learned, choice, stay[row])["best"], len(people))


def _shift_scores(learned: Learned, people: np.ndarray, gain: np.ndarray) -> None:
    learned.plans.experienced_utility[people] += gain[:, None]
    learned.experience.car_utility[people] += gain
    learned.experience.expected[people] += gain


def revise_visits(inputs: ModelInputs, learned: Learned, people: np.ndarray) -> None:
    """Have these people pick the best place for shopping or leisure, and then the best stay."""
    utilities, plans, settings = inputs.plan_utilities, learned.plans, inputs.settings.plans
    people = people[utilities.flexible[people]]
    rows, stay = np.arange(len(people)), learned.experience.stay[people]
    plans.hold(people, np.full(len(people), CAR), utilities, settings)
    place = plans.car_place(people)

    def expected(places: np.ndarray, stays: np.ndarray) -> np.ndarray:
        places, stays = np.broadcast_arrays(places, stays)
        who = np.repeat(people, places.shape[1])
        parking = _expected_parking(inputs, learned, who, places.ravel(), stays.ravel())
        return parking.reshape(places.shape)

    by_place = expected(np.arange(PLACES)[None, :], stay[:, None])
    before, worth = by_place[rows, place], by_place - utilities.by_place[people]
    worth[rows, place] += _WORTH_MOVING if settings.place else np.inf
    place = worth.argmax(axis=1)
    after = by_place[rows, place]
    if settings.stay_per_min is not None:
        stays = settings.free_stay_factor * STAY_SHARES
        by_stay = expected(place[:, None], stays[None, :])
        best = (by_stay - stay_loss(utilities.stay_worth[people, None], STAY_SHARES)).argmax(axis=1)
        learned.experience.stay[people], after = stays[best], by_stay[rows, best]
    plans.other[people] = place[:, None] * (plans.mode[people] == CAR)
    _shift_scores(learned, people, after - before)


def _promised(inputs: ModelInputs, learned: Learned, people: np.ndarray) -> np.ndarray:
    place = learned.plans.car_place(people)
    return _expected_parking(inputs, learned, people, place, learned.experience.stay[people])


def size_up_the_car(inputs: ModelInputs, learned: Learned) -> None:
    """Give everyone with a choice of mode a first view of the car, if they have none yet.

    It is what the posted terms promise, less the amount by which their group fares worse than that.
    Their own days by car count as far as they have had any.
    """
    people, experience = inputs.population.people, learned.experience
    free = np.flatnonzero(~people["car_only"] & np.isnan(experience.expected))
    if not len(free):
        return
    learned.plans.hold(free, np.full(len(free), CAR), inputs.plan_utilities, inputs.settings.plans)
    promised, group = _promised(inputs, learned, free), people["group"][free]
    days = experience.car_days[free]
    surprise = np.nan_to_num(experience.car_utility[free] - promised)
    usual = np.bincount(group, surprise * days) / np.maximum(np.bincount(group, days), 1)
    surprise = (days * surprise + _HEARSAY_DAYS * usual[group]) / (days + _HEARSAY_DAYS)
    experience.expected[free], experience.car_utility[free] = promised, promised + surprise
    experience.car_days[free] += _HEARSAY_DAYS


def update_expectations(inputs: ModelInputs, learned: Learned, people: np.ndarray) -> None:
    """Have these people hear that there is more room than they thought, or less."""
    people = people[~np.isnan(learned.experience.expected[people])]
    gain = _promised(inputs, learned, people) - learned.experience.expected[people]
    _shift_scores(learned, people, gain)


def mode_utilities(learned: Learned, utilities: PlanUtilities, people: np.ndarray) -> np.ndarray:
    """These people by modes: what each expects of a day by that mode."""
    by_mode = np.where(utilities.open_modes[people], utilities.by_mode[people], -np.inf)
    by_mode[:, CAR] += np.nan_to_num(learned.experience.car_utility[people])
    by_mode[:, CAR] -= utilities.by_place[people, learned.plans.car_place(people)]
    return by_mode


def reprice(before: ModelInputs, after: ModelInputs, learned: Learned) -> None:
    """Correct the scores of strategies and plans for a change in the terms or the supply.

    What a strategy would make of the change is unknown, so each is credited with the best case. One
    that is then overrated gets used, and soon corrected; an underrated one would wait for its turn.
    """
    choices, stay = after.choices, learned.experience.stay
    driver = after.population.activities["driver"][choices.activity]
    every = np.arange(len(driver))
    new = _expect(after, learned, every, stay[driver])
    old = _expect(before, learned, every, stay[driver])
    gain = new["best"] - old["best"]
    best_case = np.maximum(gain, new["off_street"] - old["off_street"])
    learned.board.scores += best_case[:, None]
    learned.board.runs[best_case > _LARGE_GAIN] = 0

    everyone, plans = np.arange(len(stay)), learned.plans
    for column in range(plans.held.shape[1]):
        choice, row = _choices_of(after, everyone, plans.other[:, column])
        plans.experienced_utility[:, column] += np.bincount(row, gain[choice], len(stay))
    choice, row = _choices_of(after, everyone, plans.car_place(everyone))
    for of_the_car in (learned.experience.car_utility, learned.experience.expected):
        of_the_car += np.bincount(row, gain[choice], len(stay))
