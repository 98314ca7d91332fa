"""Block-by-block rates in the manner of SFpark, moved between days by measured occupancy."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...agents import Live
from ...network import City
from ...network.arrays import DAY_S
from .settings import BlockSettings
from .tariff import is_public


def blocks_of(city: City) -> np.ndarray:
    """A number for each facility, shared by the curbs on both sides between two junctions."""
    streets, stops = city.streets, city.stops
    links = np.arange(len(streets.opposite))
    street = np.where(streets.opposite >= 0, np.minimum(links, streets.opposite), links)
    block = len(links) + np.arange(len(city.facilities))
    at_curb = city.is_curb[stops.facility]
    block[stops.facility[at_curb]] = street[stops.link[at_curb]]
    return np.unique(block, return_inverse=True)[1]


def steps_for(occupancy: np.ndarray, settings: BlockSettings) -> np.ndarray:
    """The steps by which each rate moves. Where nothing was measured it stays."""
    below = occupancy < settings.low
    return 1 * (occupancy >= settings.high) - below - (below & (occupancy < settings.very_low))


@dataclass(frozen=True)
class BlockRule:
    """Counts parked cars through the day, and posts the rates at midnight.

    Its memory holds, by facility and hour, the `change` from the city's rates and the sums of
    `cars` and `spaces` counted since the last review. `reviews` has a row for each: the day, and
    the shares of spaces and periods that were under, in and over the band.
    """

    settings: BlockSettings
    interval_s: float = 900.0

    def __call__(self, live: Live) -> np.ndarray | None:
        """The day's timetable at midnight, and nothing after that."""
        rates = self._begin_day(live) if live.time_s == 0 else None
        if live.time_s < DAY_S:
            hour = int(live.time_s // 3600)
            live.memory["cars"][:, hour] += live.occupied
            live.memory["spaces"][:, hour] += live.capacity
        return rates

    def _begin_day(self, live: Live) -> np.ndarray:
        memory, tariff = live.memory, live.city.timetable.fee_per_h
        for name in ("change", "cars", "spaces"):
            # A policy can add facilities during a run, and they come last.
            known = memory.get(name, np.zeros((0, 24)))
            memory[name] = np.pad(known, ((0, len(tariff) - len(known)), (0, 0)))
        if live.day - memory.setdefault("counted_from", live.day) >= self.settings.every_days:
            self._review(memory, live.city, live.day)
        return np.maximum(tariff + memory["change"] * self._priced(live.city), 0.0)

    def _priced(self, city: City) -> np.ndarray:
        return is_public(city) & (city.is_curb | self.settings.garages)[:, None]

    def _review(self, memory: dict[str, Any], city: City, day: int) -> None:
        settings, tariff = self.settings, city.timetable.fee_per_h
        occupancy = self._occupancy(memory, city)
        steps = steps_for(occupancy, settings)
        rates = np.maximum(tariff + memory["change"], 0.0)
        floor, cap = np.minimum(rates, settings.lowest), np.maximum(rates, settings.highest)
        memory["change"] = (rates + settings.step * steps).clip(floor, cap) - tariff

        spaces = memory["spaces"] * ~np.isnan(occupancy)
        shares = np.bincount(np.sign(steps).ravel() + 1, spaces.ravel(), 3) / max(spaces.sum(), 1)
        memory["reviews"] = np.vstack([memory.get("reviews", np.zeros((0, 4))), [day, *shares]])
        memory["cars"][:] = memory["spaces"][:] = 0
        memory["counted_from"] = day

    def _occupancy(self, memory: dict[str, Any], city: City) -> np.ndarray:
        """Facilities by hours: the mean of its block and period, or NaN if it is not priced."""
        block, priced = blocks_of(city), self._priced(city)
        occupancy = np.full(priced.shape, np.nan)
        for start, end in pairwise(self.settings.periods):
            cars, spaces = (
                np.bincount(block, (memory[name] * priced)[:, start:end].sum(axis=1))
                for name in ("cars", "spaces")
            )
            occupancy[:, start:end] = (cars / np.where(spaces > 0, spaces, np.nan))[block, None]
        return np.where(priced, occupancy, np.nan)
