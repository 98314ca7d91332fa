"""What drivers keep from earlier days, besides the scores of their strategies and plans."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ...network.core.jit import Table
from ..engine.layout import Availability

_AVAILABILITY_WEIGHT = 0.15
_CAR_WEIGHT = 0.05
"""Of one day in the running averages. A lucky or unlucky day must not decide a choice."""
_MOST_CAR_WEIGHT = 0.25
_BUS_WEIGHT = 0.2
_BY_FACILITY = {"chance": 1.0, "inside_search_s": 0.0, "posted_per_h": np.nan}
_BY_PERSON = {"stay": 1.0, "car_utility": np.nan, "car_days": 0, "last_car_day": 0}
_BY_PERSON |= {"expected": np.nan, "parked_since_s": 0.0, "idle_fee": 0.0, "bus_s": np.nan}


@dataclass
class Experience:
    """The first three are facilities by hours, and are common knowledge. The rest are by person."""

    chance: np.ndarray
    """The share of the time in which there was a free space."""
    inside_search_s: np.ndarray
    posted_per_h: np.ndarray
    """The prices that a controller set on the last day, or NaN."""
    stay: np.ndarray
    """The planned length of shopping and leisure by car, over the stated one."""
    car_utility: np.ndarray
    """What a day's car trips are expected to be worth, or NaN if nothing is known of that."""
    expected: np.ndarray
    """What the posted terms and the chances of room promised, when `car_utility` last allowed for
    them; or NaN before plans begin to change."""
    car_days: np.ndarray
    last_car_day: np.ndarray
    parked_since_s: np.ndarray
    """When a resident's car was parked for the night, counted from the start of the next day."""
    idle_fee: np.ndarray
    """What it would cost to leave that car standing for a day."""
    bus_s: np.ndarray
    """How long the person's bus rides on the map have felt of late, with the waits; or NaN. Those
    who go by car know it too."""

    @classmethod
    def none(cls, facilities: int = 0, people: int = 0) -> Self:
        """Before the first day, drivers expect room everywhere."""
        return cls(
            **{name: np.full((facilities, 24), value) for name, value in _BY_FACILITY.items()},
            **{name: np.full(people, value) for name, value in _BY_PERSON.items()},
        )

    def padded(self, facilities: int, people: int) -> Self:
        """With blank rows for new facilities, and for all that a format-1 model did not keep."""
        blank = self.none(facilities, people)
        for part in fields(self):
            known = getattr(self, part.name)
            getattr(blank, part.name)[: len(known)] = known
        return blank

    def availability(self) -> Table:
        """Hours by facilities, so that all that the engine reads at one time lies together."""
        chance, search_s = self.chance.T, self.inside_search_s.T
        return Availability.table(chance.shape, chance=chance, inside_search_s=search_s)

    def record_availability(self, chance: np.ndarray, search_s: np.ndarray, days: int) -> None:
        """Average in a day, which is the last of `days` that are alike."""
        weight = max(_AVAILABILITY_WEIGHT, 1 / days)
        self.chance += weight * (chance - self.chance)
        self.inside_search_s += weight * (search_s - self.inside_search_s)

    def record_bus_day(self, felt_s: np.ndarray) -> None:
        before_s = np.where(np.isnan(self.bus_s), felt_s, self.bus_s)
        self.bus_s = before_s + _BUS_WEIGHT * (felt_s - before_s)

    def record_car_day(self, people: np.ndarray, utility: np.ndarray, day: int) -> None:
        """Average in a day by car. It counts for more after a long time without one."""
        self.car_days[people] += 1
        faded = 1 - (1 - _CAR_WEIGHT) ** (day - self.last_car_day[people])
        weight = np.maximum(np.minimum(faded, _MOST_CAR_WEIGHT), 1 / self.car_days[people])
        before = np.where(np.isnan(self.car_utility[people]), utility, self.car_utility[people])
        self.car_utility[people] = before + weight * (utility - before)
        self.last_car_day[people] = day
