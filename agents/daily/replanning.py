"""Replanning: each traveller picks a remembered plan, and some try a changed copy of it."""

from typing import NamedTuple

import numpy as np

from ...network.core.random import draws, stream
from ..behaviour.modes import CAR
from ..behaviour.plans import Plans, PlanUtilities
from ..settings import PlanSettings
from .inputs import ModelInputs
from .state import Learned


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
    keys = stream(inputs.keys, "day", day)
    today = Attendance(
        keys,
        travels=draws(keys, "attend") < inputs.population.people["attendance"],
        due_to_explore=(learned.until_exploring <= 1)
        & (settings.learning.selection == "round_robin"),
        new_plan=np.zeros(len(keys), bool),
    )
    if day > settings.plans.start_day:
        utilities = learned.plan_utilities(inputs)
        select_plans(learned.plans, utilities, settings.plans, today)
        if day <= last_new_plans(settings.plans.stop_day, settings.learning.days):
            today.new_plan[innovate_plans(learned.plans, utilities, settings.plans, today)] = True
    return today


def select_plans(
    plans: Plans, utilities: PlanUtilities, settings: PlanSettings, today: Attendance
) -> None:
    """Have each traveller take up one of the plans that they remember."""
    people = np.flatnonzero(today.travels)
    plans.choose(people, utilities, settings, draws(today.keys[people], "plan"))


def innovate_plans(
    plans: Plans, utilities: PlanUtilities, settings: PlanSettings, today: Attendance
) -> np.ndarray:
    """Give some a changed plan, and say whom. Nobody also tries a new strategy on that day."""
    people = np.flatnonzero(today.travels)
    explores = today.due_to_explore[people] & (plans.now("mode", people) == CAR)
    trying = people[(draws(today.keys[people], "innovate") < settings.innovation) & ~explores]
    plans.innovate(trying, utilities, settings, today.keys[trying])
    return trying


def last_new_plans(stop_day: int | None, days: int) -> int:
    """The last day on which anybody tries a new plan."""
    return round(0.85 * days) if stop_day is None else stop_day
