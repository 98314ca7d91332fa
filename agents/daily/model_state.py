"""The two halves of a model, its inputs and what it has learned, kept in step with each other."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...network import City, InputError
from ...strategies.selection import UNUSED
from ..behaviour.choices import strategy_names
from ..behaviour.modes import MODES
from ..settings import ModelSettings
from ..settings.kinds import PURPOSES
from .changes import with_mode_constants
from .foresight import reprice
from .inputs import ModelInputs
from .state import Learned


class ModelState:
    """What a `ParkingModel` and each of its `Driver` agents read and change."""

    def __init__(self, inputs: ModelInputs) -> None:
        self.inputs = inputs
        self._learned: Learned | None = None

    @property
    def learned(self) -> Learned:
        """Made when first needed, because that runs the user's utility file."""
        if self._learned is None:
            self._learned = Learned.nothing(self.inputs)
        return self._learned

    @property
    def settings(self) -> ModelSettings:
        """The settings as users see them, which show the mode constants once those are known."""
        settings, learned = self.inputs.settings, self._learned
        given = settings.plans.car_constants, settings.transit.usual_min
        known = given if learned is None else (learned.car_constants, learned.usual_ride_min)
        return settings if known == given else with_mode_constants(settings, *known)

    def resume(self, learned: Learned) -> None:
        """Go on from what was learned earlier."""
        self._learned = learned
        self._change_inputs(self.inputs.city, self.inputs.settings)

    def change(self, city: City, settings: ModelSettings) -> None:
        """Go on with another parking supply or other settings."""
        before, learned = self.inputs, self.learned
        self._change_inputs(city, settings)
        if learned.day and _terms_differ(before, self.inputs):
            learned.changed_after_day = learned.day
            if settings.learning.reprice:
                reprice(before, self.inputs, learned)
        self.learned.routes = self.learned.routes.under(settings.traffic)

    def _change_inputs(self, city: City, settings: ModelSettings) -> None:
        """Strategies keep their numbers and scores. Given constants replace learned ones."""
        learned = self.learned
        learned.names += [n for n in strategy_names(settings.learning) if n not in learned.names]
        self.inputs = replace(self.inputs, city=city, settings=settings, names=list(learned.names))
        if len(learned.board.options) != len(self.inputs.options):
            raise InputError("The saved scores are not those of this population.")
        learned.board = learned.board.with_options(self.inputs.options)
        sizes = len(city.facilities), len(self.inputs.population)
        learned.experience = learned.experience.padded(*sizes)
        if settings.plans.car_constants is not None:
            learned.car_constants = settings.plans.car_constants
        if settings.transit.usual_min is not None:
            learned.usual_ride_min = settings.transit.usual_min

    def set_attribute(self, driver: int, name: str, value: Any) -> None:
        """Change one person, and have all that is derived from the people made anew."""
        self.inputs.population.people[name][driver] = value
        self.inputs = replace(self.inputs)

    def mode_of(self, driver: int) -> str:
        """The mode of a person's latest plan."""
        plans = self.learned.plans
        return MODES[plans.mode[driver, plans.current[driver]]]

    def scores_of(self, driver: int) -> pd.DataFrame:
        """A person's rows of the scoreboard."""
        inputs, board = self.inputs, self.learned.board
        first, end = inputs.population.first_activity[driver : driver + 2]
        choices = np.arange(*np.searchsorted(inputs.choices.activity, [first, end]))
        row, column = np.nonzero(board.options[choices] != UNUSED)
        at = choices[row], column
        purpose = inputs.population.activities["purpose"][inputs.choices.activity[choices[row]]]
        return pd.DataFrame(
            {
                "purpose": np.array(PURPOSES)[purpose],
                "place": inputs.choices.place[choices[row]],
                "strategy": np.array(inputs.names)[board.options[at]],
                "score": board.scores[at],
                "runs": board.runs[at],
                "last_day": board.last_day[at],
            }
        )


def _terms_differ(before: ModelInputs, after: ModelInputs) -> bool:
    """Whether parking is now worth something else to drivers."""
    sections = ("demand", "utility", "search", "enforcement")
    return before.city is not after.city or any(
        getattr(before.settings, name) != getattr(after.settings, name) for name in sections
    )
