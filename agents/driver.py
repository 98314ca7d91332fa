"""One person, as a Mesa agent."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from ..network import InputError
from .settings.kinds import GROUPS

if TYPE_CHECKING:
    from .model import ParkingModel

_FIXED = ("group", "home", "home_own", "entry_link", "exit_link")
"""The activities, or the engine's safety, depend on these."""


class Driver(mesa.Agent):
    """One person of a `ParkingModel`. Its `unique_id` is the `driver` of the tables.

    Every column of the population's people is an attribute, such as `income`, `age`, `disabled` or
    `attendance`. A change to one holds from the next day. Setting `group`, `home`, `home_own`,
    `entry_link` or `exit_link` raises an `AttributeError`, because the day's plan depends on them.

    After `remove()` the person makes no more trips, though a resident's car stays parked. To give a
    person methods of your own, make an agent of your subclass for their number, as in
    `Thrifty(model, 7)`. It takes the place of the `Driver` that had the number.
    """

    model: "ParkingModel"
    """The model that the driver belongs to."""

    def __init__(self, model: "ParkingModel", row: int) -> None:
        if not isinstance(row, int | np.integer) or not 0 <= row < model._driver_count:
            raise InputError(
                f"There is no driver {row!r}, and none can be added to a model. Set "
                "demand.drivers, or pass a population of your own."
            )
        super().__init__(model)
        self.unique_id = int(row)
        model._seat(self, row)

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
            self.model.model_state.set_attribute(self.unique_id, name, value)

    @property
    def mode(self) -> str:
        """The mode of the latest plan, which is `car`, `transit` or `active`."""
        return self.model.model_state.mode_of(self.unique_id)

    @property
    def strategy(self) -> str | None:
        """The strategy of the last day's first trip that needed parking, or None if none did."""
        day = self.model.last_day
        return None if day is None else day.by_driver["strategy"][self.unique_id]

    @property
    def utility(self) -> float:
        """The utility of the last day's car trips, or NaN if there was none."""
        return self._total("utility")

    @property
    def search_s(self) -> float:
        """The seconds of search in the last day's car trips, or NaN if there was none."""
        return self._total("search_s")

    def _total(self, name: str) -> float:
        day = self.model.last_day
        return np.nan if day is None else float(day.by_driver[name][self.unique_id])

    def scores(self) -> pd.DataFrame:
        """What the driver has learned about its strategies.

        Returns:
            A row for each activity, place and strategy, with `purpose`, `place`, `strategy`, its
            `score` (minus infinity until it has run), its `runs` and the `last_day` that it ran.
        """
        return self.model.model_state.scores_of(self.unique_id)
