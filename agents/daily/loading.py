"""A loaded day: a few hours of an ordinary day, with more and more cars on the same journeys."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...network.core.jit import Table, copy_rows
from ...network.core.random import branch, draws, key_of
from ..engine.records import BIN_S, NOBODY
from ..simulation.exchange import Controller, EngineInput, Stress
from .inputs import ModelInputs
from .schedule import planned_departures_s, schedule_trips
from .state import Learned
from .traffic import LATE_BINS, so_far
from .travellers import probe_travellers

_WARM_UP_S = 1800.0
"""Cars that only pass are left out until this long before the load begins."""
_LEAST_JOURNEYS = 200
"""If fewer trips begin under the load, the added cars copy those of the whole day."""


@dataclass(frozen=True)
class Load:
    """The cars to add to a day, and when to stop it."""

    start_s: float
    added_per_h: np.ndarray
    """For each five minutes from `start_s`. The day is measured until the last of them."""
    is_enough: Callable[[np.ndarray, np.ndarray], bool]
    """Asked with the accumulations and the productions so far, whether to stop sooner."""
    forces_moves: bool = True

    @property
    def end_s(self) -> float:
        return self.start_s + BIN_S * len(self.added_per_h)


def drive_loaded(
    inputs: ModelInputs, learned: Learned, controller: Controller | None, luck: int, load: Load
) -> pd.DataFrame:
    """The traffic under the load, with its `added_per_h` and the `moves` from link to link.

    The added cars need no space, so the streets fill while the parking stays as it usually is.
    """
    travellers = probe_travellers(inputs, learned, luck, 1.0, 1.0)
    usual = schedule_trips(inputs, learned, travellers).engine_input
    journeys = _journeys(usual.trips, inputs.simulator.empty.places["link"], load)
    moves: list[int] = []

    def is_over(tallies: Table, traversals: int) -> bool:
        moves.append(traversals)
        bins = len(moves) - 1 - LATE_BINS
        if bins <= 0:
            return False
        traffic = so_far(tallies, load.start_s, bins)
        is_enough = load.is_enough(traffic["accumulation"], traffic["production"])
        return is_enough or bins >= len(load.added_per_h)

    loaded = _with_trips(usual, _that_matter(usual.trips, load), _added(journeys, load, luck))
    stress = Stress(load.start_s, is_over, load.forces_moves)
    output = inputs.simulator.run(replace(loaded, stress=stress), controller)
    bins = max(len(moves) - 1 - (0 if output.cut_short_s is None else LATE_BINS), 0)
    bins = min(bins, len(load.added_per_h))
    of_the_load = {"moves": np.diff(moves)[:bins], "added_per_h": load.added_per_h[:bins]}
    return pd.DataFrame(
        {"region": "all"} | so_far(output.tallies, load.start_s, bins) | of_the_load
    )


def _journeys(trips: Table, place_link: np.ndarray, load: Load) -> Table:
    """The trips that begin under the load, each as a drive from one link to another."""
    link = np.append(place_link, NOBODY)[trips["place"]]
    follows = np.diff(trips["car"], prepend=NOBODY) == 0
    origin = np.where(follows, np.roll(link, 1), NOBODY)
    depart_s, driven = planned_departures_s(trips), ~trips["overnight"]
    timely = driven & (depart_s >= load.start_s) & (depart_s < load.end_s)
    rows = np.flatnonzero(timely if timely.sum() >= _LEAST_JOURNEYS else driven)
    journeys = copy_rows(trips, rows)
    journeys["entry_link"] = np.where(origin == NOBODY, trips["entry_link"], origin)[rows]
    journeys["exit_link"] = np.where(link == NOBODY, trips["exit_link"], link)[rows]
    journeys["place"], journeys["stay_s"], journeys["until_s"] = NOBODY, 0.0, 0.0
    return journeys


def _added(journeys: Table, load: Load, luck: int) -> Table:
    """Journeys drawn at random, at the load's rate. The last rate holds until the day stops."""
    rate_per_h = np.pad(load.added_per_h, (0, LATE_BINS), mode="edge")
    cars_by = np.append(0.0, np.cumsum(rate_per_h) * BIN_S / 3600)
    number = np.arange(int(cars_by[-1]) if len(journeys) else 0)
    keys = branch(key_of(("added car", luck)), number.astype(np.uint64))
    added = copy_rows(journeys, (draws(keys, "journey") * len(journeys)).astype(np.int64))
    edges_s = load.start_s + BIN_S * np.arange(len(cars_by))
    added["depart_s"] = np.interp(number + draws(keys, "departure"), cars_by, edges_s)
    added["random_key"] = keys
    return added


def _that_matter(trips: Table, load: Load) -> np.ndarray:
    """For each car, whether it may hold a space or be on the road while the load lasts."""
    firsts = np.flatnonzero(np.diff(trips["car"], prepend=NOBODY))
    parks = np.bincount(trips["car"], trips["place"] != NOBODY) > 0
    depart_s = trips["depart_s"][firsts]
    in_time = depart_s < load.end_s + LATE_BINS * BIN_S
    return in_time & (parks | (depart_s >= load.start_s - _WARM_UP_S))


def _with_trips(usual: EngineInput, kept_cars: np.ndarray, added: Table) -> EngineInput:
    """The day of the kept cars, and of a new car for each added trip."""
    kept, cars = np.flatnonzero(kept_cars[usual.trips["car"]]), int(kept_cars.sum())
    trips = copy_rows(usual.trips, np.append(kept, np.zeros(len(added), int)))
    trips[len(kept) :] = added
    renumbered = (np.cumsum(kept_cars) - 1)[usual.trips["car"][kept]]
    trips["car"] = np.append(renumbered, cars + np.arange(len(added)))
    drivers = np.append(usual.drivers[kept_cars], usual.drivers[added["car"]])
    return replace(usual, trips=trips, drivers=drivers)
