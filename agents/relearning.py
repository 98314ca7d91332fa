"""What experiments need of a learned model: its terms, and copies that adapt to others."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..network import City
from ..strategies.rule import RuleFunction
from .daily.driving import days_at_once, drive
from .daily.posted import PostedTerms
from .daily.replanning import replan
from .daily.schedule import schedule_trips
from .daily.scoring import score
from .daily.travellers import at_demand, todays_travellers
from .model import ParkingModel
from .settings import ModelSettings

_SETTLING_SHARE = 0.15
"""Of the days, the last ones are without experiments, as before a run's measurement."""


def posted_terms(model: ParkingModel) -> PostedTerms:
    """The model's parking as it stands, and its people."""
    return PostedTerms(model.model_state.inputs)


def scheme_added_per_h(model: ParkingModel) -> np.ndarray | None:
    """Facilities by hours: what a controller added to the city's rates on the last day."""
    if model.controller is None:
        return None
    posted = model.model_state.learned.experience.posted_per_h
    return np.nan_to_num(posted - model.city.timetable.fee_per_h)


def probes_at_once(model: ParkingModel) -> int:
    """How many of the model's probes may run side by side, in threads."""
    return days_at_once(model.model_state.inputs, model.model_state.learned, model.controller)


def add_rules(model: ParkingModel, rules: Mapping[str, RuleFunction]) -> None:
    """Let the model's settings name these search rules too."""
    if rules:
        state = model.model_state
        state.inputs = replace(state.inputs, rules={**state.inputs.rules, **rules})


def adopters(model: ParkingModel, share: float) -> np.ndarray:
    """Which activities would keep to a rule that this share of drivers adopt."""
    return model.model_state.inputs.adopters(share)


def with_other_days(model: ParkingModel, settings: ModelSettings, luck: int) -> ParkingModel:
    """A copy under other settings, with the same people. Their days to come differ by `luck`."""
    twin = model.copy()
    twin.set_settings(settings)
    twin.model_state.learned.luck = (luck,)
    return twin


def relearned(
    model: ParkingModel, days: int, *, demand: float = 1.0, city: City | None = None
) -> ParkingModel:
    """A copy of the model that has learned for some more days. Read it through its probes.

    Args:
        model: It is left as it is.
        days: How long the drivers learn.
        demand: A factor on visitors and through traffic, as a probe has. A twin shares what it
            learns with the person whom it copies.
        city: The parking on those days, if that is not the model's.
    """
    twin = model.copy()
    changes = {
        "days": twin.day + days,
        "measured_days": max(round(_SETTLING_SHARE * days), 1),
        "regret_every": 0,
    }
    learning = twin.settings.learning.model_copy(update=changes)
    twin.set_settings(twin.settings.model_copy(update={"learning": learning}))
    if city is not None:
        twin.set_city(city)
    inputs, learned = twin.model_state.inputs, twin.model_state.learned
    for _ in range(days):
        usual = todays_travellers(inputs, learned, replan(inputs, learned))
        schedule = schedule_trips(inputs, learned, at_demand(inputs, usual, demand))
        score(inputs, learned, drive(inputs, learned, schedule, twin.controller))
    return twin
