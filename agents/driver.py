"""One person, as a Mesa agent."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from ..strategies.selection import UNUSED
from .behaviour.modes import MODES
from .demand.population import PURPOSES
from .settings.groups import GROUPS

if TYPE_CHECKING:
    from .model import ParkingModel

_FIXED = ("group", "home", "home_own", "entry_link", "exit_link")
"""The activities, or the engine's safety, depend on these."""


class Driver(mesa.Agent):
    """Reads and writes its row of the model's arrays. `unique_id` is the `driver` of the tables.

    Every column of the population's people is an attribute, such as `income`, `age`, `disabled` or
    `attendance`. A change to one holds from the next day.
    """

    model: "ParkingModel"

    def __init__(self, model: "ParkingModel", row: int) -> None:
        super().__init__(model)
        self.unique_id = row

    def __getattr__(self, name: str) -> Any:
        model = vars(self).get("model")
        if model is None or name not in model.population.people:
            raise AttributeError(f"A driver has no attribute '{name}'.")
        value = model.population.people[name].item(self.unique_id)
        return GROUPS[value] if name == "group" else value

    def __setattr__(self, name: str, value: Any) -> None:
        model = vars(self).get("model")
        if model is None or name not in model.population.people:
            super().__setattr__(name, value)
        elif name in _FIXED:
            raise AttributeError(f"A driver's {name} is fixed. Pass a population of your own.")
        else:
            model.population.people[name][self.unique_id] = value
            model._restage()

    @property
    def mode(self) -> str:
        """Of the latest plan."""
        plans = self.model._learned.plans
        return MODES[plans.mode[self.unique_id, plans.current[self.unique_id]]]

    @property
    def strategy(self) -> str | None:
        """On the last day's first trip that needed parking."""
        day = self.model.last_day
        number = UNUSED if day is None else day.by_driver["rule"][self.unique_id]
        return None if day is None or number == UNUSED else day.stage.names[number]

    @property
    def utility(self) -> float:
        """Of the last day's car trips; NaN if there was none."""
        return self._total("utility")

    @property
    def search_s(self) -> float:
        """Over the last day's car trips; NaN if there was none."""
        return self._total("search_s")

    def _total(self, name: str) -> float:
        day = self.model.last_day
        return np.nan if day is None else float(day.by_driver[name][self.unique_id])

    def scores(self) -> pd.DataFrame:
        """What the driver has learned: a row for each activity, place and strategy."""
        stage, board = self.model._stage, self.model._learned.board
        first, end = stage.population.first_activity[self.unique_id : self.unique_id + 2]
        choices = np.arange(*np.searchsorted(stage.choices.activity, [first, end]))
        row, column = np.nonzero(board.options[choices] != UNUSED)
        at = choices[row], column
        purpose = stage.population.activities["purpose"][stage.choices.activity[choices[row]]]
        return pd.DataFrame(
            {
                "purpose": np.array(PURPOSES)[purpose],
                "place": stage.choices.place[choices[row]],
                "strategy": np.array(stage.names)[board.options[at]],
                "score": board.scores[at],
                "runs": board.runs[at],
                "last_day": board.last_day[at],
            }
        )
