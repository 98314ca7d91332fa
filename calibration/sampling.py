"""Running a scenario, and keeping what is needed to set it against observations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..agents import Day, ParkingModel
from ..agents.settings.kinds import GROUPS, HOME, NIGHT
from ..network.arrays import DAY_S
from ..network.geometry import spread
from .observations import HOURS

Start = Callable[[Mapping[str, Any]], ParkingModel]
"""Gives the model before its first day, from changes to the scenario such as `{"seed": 3}`."""

COHORTS = len(GROUPS) * HOURS
"""A cohort is the people of one group who set off in one hour."""
MEANS = ("occupancy", "searches", "converged")
"""The fields of a `Sample` that are averaged."""
_MOST_STAYS = 60_000
"""Of one run. Further days add to its means only."""


class Trial(NamedTuple):
    """One run: drivers learn from nothing, and their last days are watched."""

    changes: Mapping[str, Any]
    seed: int
    days: int
    watched: int


class Stays(NamedTuple):
    """Each car's stay, or its giving up, and whose it was."""

    cohort: np.ndarray
    purpose: np.ndarray
    place: np.ndarray
    facility: np.ndarray
    """-1 where the driver gave up."""
    chosen: np.ndarray
    """False in a reserved space, and for a car that is not moved all day."""
    chosen_hour: np.ndarray
    """When the space was chosen. For a night, that is taken to be when the car comes home."""
    park_h: np.ndarray
    leave_h: np.ndarray
    weight: np.ndarray
    """Its part in the mean day."""


@dataclass(frozen=True)
class Sample:
    """The mean of some simulated days."""

    occupancy: np.ndarray
    """Facilities by hours: the share of spaces in use, averaged over the hour."""
    searches: np.ndarray
    """The number of cars that parked at the curb in each hour, and their total search in s."""
    stays: Stays
    converged: float = 0.0
    """The share of its runs in which learning had settled."""

    @classmethod
    def mean(cls, samples: Sequence["Sample"]) -> "Sample":
        means = {name: np.mean([getattr(s, name) for s in samples], axis=0) for name in MEANS}
        kept = [sample.stays for sample in samples if len(sample.stays.weight)]
        stays = Stays(*map(np.concatenate, zip(*(kept or [samples[0].stays]), strict=True)))
        return cls(**means, stays=stays._replace(weight=stays.weight / max(len(kept), 1)))

    @property
    def search_s(self) -> np.ndarray:
        """The mean of those who parked at the curb: in each hour, and then over the day."""
        cars, total_s = (np.append(row, row.sum()) for row in self.searches)
        return total_s / np.maximum(cars, 1e-9)

    @property
    def gave_up_share(self) -> float:
        weight = self.stays.weight
        return float(weight[self.stays.facility < 0].sum() / max(weight.sum(), 1e-9))


def presence(stays: Stays, capacity: np.ndarray) -> sparse.csr_array:
    """Facility-hours by stays: the share of the facility that each stay fills in the hour."""
    first = stays.park_h.astype(np.int64)
    count = np.where(stays.facility >= 0, np.ceil(stays.leave_h).astype(np.int64) - first, 0)
    stay, rank = spread(count)
    hour = first[stay] + rank
    part = np.minimum(stays.leave_h[stay], hour + 1) - np.maximum(stays.park_h[stay], hour)
    facility = stays.facility[stay]
    share = part / np.maximum(capacity[facility], 1)
    shape = len(capacity) * HOURS, len(count)
    return sparse.csr_array((share, (facility * HOURS + hour, stay)), shape)


def run_trial(start: Start, trial: Trial) -> Sample:
    """Simulate a trial."""
    model = start({**trial.changes, "seed": trial.seed, "learning.regret_every": 0})
    days, kept = [], 0
    while model.day < trial.days:
        model.step()
        if model.day > trial.days - trial.watched and model.last_day:
            days.append(_watch(model, model.last_day, with_stays=kept < _MOST_STAYS))
            kept += len(days[-1].stays.weight)
    return replace(Sample.mean(days), converged=float(model.convergence()["converged"]))


def _watch(model: ParkingModel, day: Day, with_stays: bool) -> Sample:
    legs, people, facilities = day.legs, model.population.people, model.city.facilities
    parked, gave_up = ((legs["outcome"] == name).to_numpy() for name in ("parked", "gave_up"))
    trips = {name: legs[name].to_numpy() for name in legs.select_dtypes(exclude="category")}
    driver, purpose, driven = trips["driver"], trips["purpose"], trips["driven"]
    cohort = people["group"][driver] * HOURS + (people["depart_s"][driver] // 3600 % HOURS)
    cohort = cohort.astype(np.int32)
    end_h = np.fmin(trips["end_s"], DAY_S) / 3600
    last_of_car = np.searchsorted(trips["car"], trips["car"], "right") - 1
    chosen_h = np.where(trips["overnight"], end_h[last_of_car], end_h)
    stays = Stays(
        cohort=cohort,
        purpose=np.where(purpose == NIGHT, HOME, purpose),
        place=trips["place"],
        facility=np.where(parked, trips["facility"], -1),
        chosen=parked & (trips["facility"] != trips["reserved_facility"]) & driven[last_of_car],
        chosen_hour=chosen_h.astype(np.int32) % HOURS,
        park_h=end_h,
        leave_h=np.fmin(trips["leave_s"], DAY_S) / 3600,
        weight=np.ones(len(driver)),
    )
    rows = np.flatnonzero(parked | gave_up)
    stays = Stays(*(column[rows] for column in stays))
    occupancy = presence(stays, facilities["capacity"].to_numpy()) @ stays.weight

    hour = end_h.astype(np.int64) % HOURS
    at_curb = np.flatnonzero(parked & driven & trips["on_street"])
    searched_s = trips["search_s"][at_curb]
    searches = [np.bincount(hour[at_curb], weights, HOURS) for weights in (None, searched_s)]
    return Sample(
        occupancy.reshape(-1, HOURS),
        np.array(searches, float),
        stays if with_stays else Stays(*(column[:0] for column in stays)),
    )
