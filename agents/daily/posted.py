"""The terms of parking as trips meet them before anyone has driven, for aggregate models."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...network import City
from ...network.arrays import DAY_S
from ...network.core.jit import Table, copy_rows
from ...network.core.random import branch
from ...strategies.view import MAX_GARAGES
from ..behaviour.modes import CAR, mode_shares
from ..settings import ModelSettings
from ..settings.kinds import HOME, NIGHT
from ..simulation.offers import Posted, list_offers
from ..simulation.trips import undriven
from .changes import check_same_people, with_stable_rows
from .inputs import ModelInputs
from .replanning import foresees


@dataclass(frozen=True, eq=False)
class PostedTerms:
    """A city's spaces and tariffs, and its people's rights and values. Nothing here is learned."""

    inputs: ModelInputs

    @property
    def city(self) -> City:
        return self.inputs.city

    @property
    def settings(self) -> ModelSettings:
        return self.inputs.settings

    @property
    def facilities(self) -> Table:
        """With the `capacity` that cars can reach, and the `full_search_s` inside."""
        return self.inputs.simulator.empty.facilities

    @property
    def crowded_cars(self) -> float:
        """With more cars on the streets, a jam shuts the gates."""
        return float(self.inputs.simulator.empty.parameters["crowded_cars"][0])

    def under(self, city: City, settings: ModelSettings) -> Self:
        """The same people under a policy."""
        city = with_stable_rows(self.city, city)
        settings = check_same_people(self.settings, settings)
        return replace(self, inputs=replace(self.inputs, city=city, settings=settings))

    def travellers(self, activity: np.ndarray) -> pd.DataFrame:
        """What the trips to these activities mind, and in which ways they can change.

        `evening_s` and `morning_s` are the usual start and end of a resident's night.
        """
        inputs, plans = self.inputs, self.settings.plans
        population, trips = inputs.population, copy_rows(inputs.trips, activity)
        driver = population.activities["driver"][activity]
        resident = np.isin(population.activities["purpose"][activity], (HOME, NIGHT))
        # A resident's car needs its space whether it is driven or not.
        chooses_mode = ~population.people["car_only"][driver] & ~resident
        chooses_mode &= plans.innovation > 0 and plans.mode > 0
        chooses_stay = inputs.choices.flexible[activity] & (trips["until_s"] == 0) & foresees(plans)
        last = population.first_activity[driver + 1] - 1
        return pd.DataFrame(
            {name: trips["values"][name] for name in trips["values"].dtype.names}
            | {
                "resident": resident,
                "short_stop": trips["short_stop"],
                "for_the_night": resident & (activity == last),
                "car_share": np.where(chooses_mode, mode_shares(plans)[CAR], 1.0),
                "stay_worth_per_h": 60 * (plans.stay_per_min or 0.0) * chooses_stay,
                "evening_s": inputs.arrival_s[last].clip(max=DAY_S),
                "morning_s": inputs.trips["until_s"][last] - DAY_S,
            }
        )

    def offers(
        self,
        activity: np.ndarray,
        place: np.ndarray,
        arrive_s: np.ndarray,
        stay_s: np.ndarray,
        seed: int,
    ) -> Table:
        """The `Posted` rows of these trips, in their order. `seed` is that of their tastes."""
        trips, empty = copy_rows(self.inputs.trips, activity), self.inputs.simulator.empty
        trips["place"], trips["depart_s"], trips["stay_s"] = place, arrive_s, stay_s
        fixed_end = (trips["until_s"] > 0) | trips["overnight"]
        trips["until_s"] = np.where(fixed_end, arrive_s + stay_s, 0.0)
        trips["random_key"] = branch(
            trips["taste_key"], (arrive_s + seed * 7 * DAY_S).astype(np.uint64)
        )
        rows = Posted.table(len(trips) * (2 + MAX_GARAGES + empty.near_curbs.shape[1]))
        world = empty._replace(clock=copy_rows(empty.clock), trips=undriven(trips))
        return rows[: list_offers(world, rows)]
