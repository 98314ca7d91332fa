"""What goes into a day of the engine, what comes out, and who may be called on the way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ...network import City
from ...network.arrays import Streets
from ...network.core.jit import Table
from ...network.routing import Routes
from ...strategies.rule import Strategy
from .buses import BusDay


@dataclass(frozen=True)
class Live:
    """The state of the city at one moment of the day, as a controller sees it."""

    time_s: float
    """The time, in seconds since midnight."""
    occupied: np.ndarray
    """The number of cars in each row of `City.facilities`."""
    capacity: np.ndarray
    """The spaces of each facility that cars can reach."""
    counts: dict[str, int]
    """The number of cars that are now `running`, `searching`, `outgoing`, in a `garage_queue`,
    `on_street`, in a `garage`, or `stopped` in a bay or a lane."""
    day: int
    """The number of the day, counted from 1."""
    city: City
    """The city as it stands today."""
    memory: dict[str, Any]
    """For the controller's own numbers and arrays. They last from day to day, and are saved with
    the model. What a probe writes here is forgotten."""


class Controller(Protocol):
    """Sets prices within the day. It is called at midnight and then every `interval_s`."""

    @property
    def interval_s(self) -> float:
        """The seconds between calls."""
        ...

    def __call__(self, live: Live) -> np.ndarray | None:
        """Decide the prices from now on.

        Args:
            live: The state of the city.

        Returns:
            A price an hour for each facility, with NaN for its timetable's own, or None for no
            change. A car pays for its whole stay at the price in force when it parks. An array of
            facilities by 24 hours is a new timetable instead, by which each hour of a stay is
            charged.
        """


@dataclass(frozen=True)
class Replay:
    """A controller that sets the prices that another one did."""

    prices: dict[float, np.ndarray]
    interval_s: float

    def __call__(self, live: Live) -> np.ndarray | None:
        return self.prices.get(live.time_s)


@dataclass(frozen=True)
class Stress:
    """How a day that is loaded on purpose differs. Its gates never shut, so that a jam can grow."""

    start_s: float
    is_over: Callable[[Table, int], bool]
    """Asked every five minutes from `start_s`, with the tallies and the links driven so far."""
    forces_moves: bool
    """Without forced moves a lock is for good, and only `is_over` ends the day."""


@dataclass(frozen=True)
class EngineInput:
    """All that decides a day. Running it leaves it as it was, so that it can be replayed."""

    trips: Table
    """Of `PlannedTrip`s, sorted by car, and in each car's own order."""
    drivers: np.ndarray
    """Of each car."""
    strategies: Sequence[Strategy]
    routes: Routes
    regions: np.ndarray | None = None
    memories: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))
    """A row for each trip whose rule keeps any, by its `memory_row`."""
    most_forced_moves: int | None = None
    """The day is cut short soon after it has more."""
    day: int = 0
    controller_memory: Mapping[str, np.ndarray] = field(default_factory=dict)
    availability: Table = None
    """Hours by facilities. Without it, drivers expect room everywhere."""
    streets: Streets | None = None
    """The city's streets with the day's green times, if those are not the city's own."""
    stress: Stress | None = None
    buses: BusDay | None = None


@dataclass
class EngineOutput:
    """What the engine recorded."""

    trips: Table
    memories: np.ndarray
    tallies: Table
    """By region and time bin. The last region is the assumed ways round beyond the map."""
    passages: Table
    traversals: int = 0
    engine_s: float = 0.0
    cut_short_s: float | None = None
    marks: list[Table] = field(default_factory=list)
    prices: dict[float, np.ndarray] = field(default_factory=dict)
    """What the controller set, by the time at which it did."""
    controller_memory: dict[str, Any] = field(default_factory=dict)
    leg_runs: Table = None
    """Each bus on each of its legs."""


Listener = Callable[[Any, Any, int], None]
"""Told the car's record, the view and the action of each decision of a traced car."""
