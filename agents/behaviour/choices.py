"""The parking choices that drivers face: an activity at one of its places, and its strategy set."""

from dataclasses import dataclass

import numpy as np

from ...network import City, InputError
from ...network.core.random import branch, draws, pick, stream
from ...network.geometry import spread
from ...strategies.selection import UNUSED
from ...strategies.settings import LearningSettings, StrategySets
from ..demand.places import PlaceChoice
from ..demand.population import NOWHERE, Population
from ..settings.groups import DemandSettings
from ..settings.kinds import HOME, LONG_STAYS, NIGHT, PURPOSES, acting_group, trait

PLACES = 3
"""For shopping and leisure: the preferred place and two others."""
NO_CHOICE = -1
_SITUATIONS = list(StrategySets.model_fields)


@dataclass(frozen=True)
class Choices:
    """Rows of the scoreboard. An activity's places have consecutive rows."""

    activity_keys: np.ndarray
    first: np.ndarray
    """Of each activity, or `NO_CHOICE` if it needs no parking."""
    flexible: np.ndarray
    """Whether each activity has other places."""
    activity: np.ndarray
    place: np.ndarray
    reluctance: np.ndarray
    """Exponential draws of mean 1 for other places, and 0 for the preferred one."""

    @classmethod
    def of(
        cls, city: City, demand: DemandSettings, population: Population, keys: np.ndarray
    ) -> "Choices":
        """`keys` are the people's."""
        activities = population.activities
        driver, purpose = activities["driver"], activities["purpose"]
        rank = np.arange(len(driver)) - population.first_activity[driver]
        activity_keys = branch(stream(keys, "activity")[driver], rank.astype(np.uint64))
        parks = (activities["place"] != NOWHERE) & (purpose != NIGHT)
        customer = trait("customer")[acting_group(population.people["group"][driver], purpose)]
        flexible = customer & ~population.people["car_only"][driver]
        count = parks * np.where(flexible, PLACES, 1)
        first = np.cumsum(count) - count
        activity, other = spread(count)
        choice_keys = branch(activity_keys[activity], other.astype(np.uint64))
        place, moved = activities["place"][activity], other > 0
        draw = draws(choice_keys[moved], "other place")
        place[moved] = PlaceChoice(city, demand).pick(purpose[activity[moved]], draw, place[moved])
        reluctance = -np.log(draws(choice_keys, "reluctance")) * moved
        first = np.where(parks, first, NO_CHOICE)
        return cls(activity_keys, first, flexible, activity, place, reluctance)

    def rows(self, activity: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The choice of each activity under a plan that goes to its `other`-th place."""
        return self.first[activity] + other * self.flexible[activity]


def strategy_names(learning: LearningSettings) -> list[str]:
    """Every strategy that someone may use."""
    named = [name for situation in _SITUATIONS for name in getattr(learning.sets, situation)]
    return list(dict.fromkeys([*named, *learning.adopt]))


def options_by_activity(
    population: Population,
    learning: LearningSettings,
    names: list[str],
    *,
    keys: np.ndarray,
    has_reserved: np.ndarray,
    has_permit: np.ndarray,
) -> np.ndarray:
    """Each activity's strategy set, as numbers padded with `UNUSED`."""
    people, activities = population.people, population.activities
    driver, purpose = activities["driver"], activities["purpose"]
    number = {name: _SITUATIONS.index(name) for name in _SITUATIONS}
    situation = np.array([number.get(name, number["home"]) for name in PURPOSES])[purpose]
    open_to_all = np.isin(purpose, LONG_STAYS) & ~has_reserved & ~has_permit
    disabled = open_to_all & people["disabled"][driver] & (purpose != HOME)
    situation[disabled] = number["disabled"]
    situation[has_permit] = number["permit"]
    situation[has_reserved] = number["private"]

    sets = [list(dict.fromkeys(getattr(learning.sets, name))) for name in _SITUATIONS]
    if learning.adopt:
        rest = 1 - sum(learning.adopt.values())
        if rest < -1e-9:
            raise InputError("learning.adopt: the shares add up to more than 1.")
        adopted = pick([*learning.adopt.values(), max(rest, 0)], draws(keys, "adopt"))[driver]
        adopts = open_to_all & ~disabled & (adopted < len(learning.adopt))
        situation[adopts] = len(sets) + adopted[adopts]
        sets += [[name] for name in learning.adopt]
    table = np.full((len(sets), max(map(len, sets))), UNUSED, np.int16)
    for row, members in enumerate(sets):
        table[row, : len(members)] = [names.index(name) for name in members]
    return table[situation]
