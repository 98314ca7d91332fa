"""Replanning: each traveller picks a remembered plan, and some try a changed copy of it."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...network.core.random import draws, stream
from ..behaviour.modes import CAR
from ..behaviour.plans import Plans, PlanUtilities
from ..settings import ModelSettings, PlanSettings
from .foresight import mode_utilities, revise_visits, size_up_the_car, update_expectations
from .inputs import ModelInputs
from .state import Learned

_RETRY_SCALES = 10.0
"""The car is tried again e times less often for each so many `choice_scale` that it is behind."""


class Attendance(NamedTuple):
    """Who travels today, and who experiments. Each array has a value for every person."""

    keys: np.ndarray
    """The random stream for the day."""
    travels: np.ndarray
    due_to_explore: np.ndarray
    """Round robin tries another strategy, if the person drives on a plan that is not new."""
    new_plan: np.ndarray


def replan(inputs: ModelInputs, learned: Learned) -> Attendance:
    """Settle the plans for the coming day, by their scores so far."""
    settings, day = inputs.settings, learned.day + 1
    learning = settings.learning
    keys = stream(inputs.keys, *learned.next_occasion)
    explores = learning.selection == "round_robin" and learning.experiments_on(day)
    today = Attendance(
        keys,
        travels=draws(keys, "attend") < inputs.population.people["attendance"],
        due_to_explore=(learned.until_exploring <= 1) & explores,
        new_plan=np.zeros(len(keys), bool),
    )
    if day <= settings.plans.start_day:
        return today
    innovates = tries_new_plans(settings, day)
    if foresees(settings.plans):
        size_up_the_car(inputs, learned)
        revising = np.flatnonzero(draws(keys, "revise") < settings.plans.innovation)
        update_expectations(inputs, learned, revising)
        if innovates:
            revise_visits(inputs, learned, revising)
    utilities = learned.plan_utilities(inputs)
    choosing = today.travels
    if foresees(settings.plans):
        choose_modes(inputs, learned, utilities, today, retrying=innovates)
        choosing = choosing & (learned.plans.now("mode", np.arange(len(keys))) == CAR)
    people = np.flatnonzero(choosing)
    learned.plans.choose(people, utilities, settings.plans, draws(keys[people], "plan"))
    if innovates:
        people = people[~today.new_plan[people]]
        trying = innovate_plans(learned.plans, people, utilities, settings.plans, today)
        today.new_plan[trying] = True
    return today


def foresees(settings: PlanSettings) -> bool:
    """Whether drivers choose by foresight. They do not if the settings hold all plans fixed."""
    stopped = settings.stop_day is not None and settings.stop_day <= settings.start_day
    return settings.foresight and settings.innovation > 0 and not stopped


def choose_modes(
    inputs: ModelInputs,
    learned: Learned,
    utilities: PlanUtilities,
    today: Attendance,
    *,
    retrying: bool,
) -> None:
    """Choose between the car and the best other mode by a logit. Some give the car another try."""
    has_choice = ~inputs.population.people["car_only"]
    settings, people = inputs.settings.plans, np.flatnonzero(today.travels & has_choice)
    mode = learned.plans.now("mode", people)
    if settings.mode:
        by_mode = mode_utilities(learned, utilities, people)
        car = by_mode[:, CAR].copy()
        by_mode[:, CAR] = -np.inf
        lead = (car - by_mode.max(axis=1)) / settings.choice_scale
        drives = draws(today.keys[people], "mode") < expit(lead)
        if retrying:
            weights = settings.route + settings.time + settings.mode + settings.place
            at_the_margin = settings.innovation * settings.mode / weights
            chance = at_the_margin * np.exp(np.minimum(lead, 0) / _RETRY_SCALES)
            today.new_plan[people] = ~drives & (draws(today.keys[people], "retry") < chance)
        mode = np.where(drives | today.new_plan[people], CAR, by_mode.argmax(axis=1))
    learned.plans.go_by(people, mode, utilities, settings)


def innovate_plans(
    plans: Plans,
    people: np.ndarray,
    utilities: PlanUtilities,
    settings: PlanSettings,
    today: Attendance,
) -> np.ndarray:
    """Give some a changed plan, and say whom. Nobody also tries a new strategy on that day."""
    explores = today.due_to_explore[people] & (plans.now("mode", people) == CAR)
    trying = people[(draws(today.keys[people], "innovate") < settings.innovation) & ~explores]
    plans.innovate(trying, utilities, settings, today.keys[trying])
    return trying


def last_new_plans(settings: ModelSettings) -> int:
    """The last day of the run on which anybody tries a new plan."""
    learning, stop_day = settings.learning, settings.plans.stop_day
    if learning.last_learning_day == learning.days:
        return round(0.85 * learning.days) if stop_day is None else stop_day
    return min(learning.last_learning_day, learning.days if stop_day is None else stop_day)


def tries_new_plans(settings: ModelSettings, day: int) -> bool:
    """A model that is stepped beyond its measurement days learns again."""
    learning, stop_day = settings.learning, settings.plans.stop_day
    if learning.last_learning_day < learning.days < day:
        return stop_day is None or day <= stop_day
    return day <= last_new_plans(settings)
