"""Matrix estimation: rounds of simulating a scenario and stepping it toward the counts."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...network import City
from ...network.core.random import key_of, keys_of
from .step import Misfit, Step
from .unknowns import Logs, Unknowns, blocks_of
from .watching import Health, Start, watch

FOLDS = 5
ROUNDS = ((1.0, 2.0), (0.8, 6.0), (0.7, 20.0), (0.6, 50.0), (0.5, 150.0), (0.4, 400.0))
"""For each round: the share of its step that is taken, which falls so that the chance of single
runs averages out; and how firmly the route factors are tied to those of the round before."""
ROUND_DAYS = 6
SCORED_DAYS = 16
"""Routes and green times change only slowly after that. A shorter scenario keeps its own length."""
MOST_FORCED_SHARE = 0.005
_DEMAND_STIFFNESS = 0.5


class Mapper(Protocol):
    """What runs a function on many tasks."""

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]: ...


class Outcome(NamedTuple):
    """A scenario's traffic on seeds that no fit used."""

    changes: dict[str, Any]
    link_counts: np.ndarray
    health: Health


@dataclass(frozen=True)
class TrafficFit:
    """What `fit_traffic` found."""

    counts: pd.DataFrame
    """What was fitted: the mean over the days for each site and period, with its `fold`."""
    whole: Outcome
    folds: list[Outcome]
    """Of the fits that each lacked one fold of the sites."""
    before: Outcome
    through_trips: float
    """A day, in the fitted matrix. Zero if there was no matrix to fit."""
    scored_days: int
    scored_runs: int


class _Fit(NamedTuple):
    """One estimate, from all the sites or from some."""

    unknowns: Unknowns
    misfit: Misfit
    effects: np.ndarray

    @classmethod
    def first(cls, unknowns: Unknowns, misfit: Misfit) -> "_Fit":
        return cls(unknowns, misfit, np.zeros(len(unknowns.owner)))

    def changes(self) -> dict[str, Any]:
        return self.unknowns.changes(self.effects)


def steps() -> int:
    """How often `fit_traffic` calls `advance`."""
    return len(ROUNDS) + 1


def mean_counts(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each site and period, averaged over the days."""
    how = dict.fromkeys(counts.columns.drop(["site", "hour", "day"]), "first") | {"value": "mean"}
    return counts.groupby(["site", "hour"]).agg(how).reset_index()


def deal_folds(labels: np.ndarray) -> np.ndarray:
    """A fold for each label, dealt out in an order that is arbitrary but always the same."""
    return np.unique(keys_of(np.asarray(labels, str)), return_inverse=True)[1] % FOLDS


def site_folds(counts: pd.DataFrame, city: City) -> np.ndarray:
    """The sites of one block, such as its two directions, are held out together."""
    return deal_folds(city.streets.link_id[blocks_of(city)[counts["link"].to_numpy(int)]])


def fit_traffic(
    start: Start,
    executor: Mapper,
    counts: pd.DataFrame,
    *,
    earlier: Mapping[str, Any] | None = None,
    folds: int = 0,
    seeds: int = 2,
    checkpoint: Path | None = None,
    advance: Callable[[], None] = lambda: None,
) -> TrafficFit:
    """Fit through traffic, the use of the gates and route choice to traffic counts.

    Args:
        start: Makes the model of the scenario, with changes.
        executor: Runs the simulations. Their number and order do not change the result.
        counts: From `read_counts`.
        earlier: Changes from a fit to occupancy, on which this fit builds.
        folds: How many fifths of the sites to score, each by a fit without it.
        seeds: Runs of each fitted scenario to score it on.
        checkpoint: A folder for finished steps, from which an interrupted fit goes on.
        advance: Called after each step.
    """
    earlier = dict(earlier or {})
    model, counts = start(earlier), mean_counts(counts)
    counts["fold"] = site_folds(counts, model.city)
    dealt = counts["fold"].nunique()
    folds = min(folds, dealt) if dealt > 1 else 0
    tables = [counts, *(counts[counts["fold"] != fold] for fold in range(folds))]
    through, days = model.settings.demand.through, model.settings.learning.days
    fits = [_Fit.first(Unknowns.of(model, t), Misfit(t, model.city, through)) for t in tables]

    def seed(*label: object) -> int:
        return int(key_of((model.seed, "counts", *label))[0]) % 2**32

    def once(name: str, do: Callable[[Any], list[np.ndarray]], tasks: list) -> list[np.ndarray]:
        file = checkpoint and checkpoint / f"counts-{name}.npz"
        result = _saved(file, lambda: [row for rows in executor.map(do, tasks) for row in rows])
        advance()
        return result

    # Routes that are rebuilt daily come to the same rest as the scenario's, in fewer days.
    every = min(model.settings.traffic.reroute_every, 1)
    hurried = partial(_with, start, earlier | {"traffic.reroute_every": every})
    for number, (gain, stiffness) in enumerate(ROUNDS):
        go = partial(_round, hurried, seed(number), min(days, ROUND_DAYS), stiffness)
        # All fits begin at the scenario itself, and so share their first run.
        tasks = [(fit.changes(), [fit]) for fit in fits] if number else [({}, fits)]
        best = once(f"{number:02d}", go, tasks)
        for fit, effects in zip(fits, best, strict=True):
            fit.effects[:] += gain * (effects - fit.effects)

    changes = [*(earlier | fit.changes() for fit in fits), {}]
    days = min(days, SCORED_DAYS)
    runs = [(own, seed("score", n)) for own in changes for n in range(seeds)]
    scored = np.array(once("scores", partial(_score, start, days), runs))
    means, split = scored.reshape(len(changes), seeds, -1).mean(axis=1), len(Health._fields)
    whole, *others, before = (
        Outcome(
            own, mean[split:].reshape(len(model.city.roads), -1), Health(*mean[:split].tolist())
        )
        for own, mean in zip(changes, means, strict=True)
    )
    unknowns, _, effects = fits[0]
    trips = float(unknowns.cars @ np.exp(unknowns.logs(effects).pairs))
    return TrafficFit(counts, whole, others, before, trips, days, seeds)


def _with(start: Start, earlier: dict[str, Any], changes: Mapping[str, Any]) -> ParkingModel:
    return start({**earlier, **changes})


def _round(
    start: Start, seed: int, days: int, stiffness: float, task: tuple[dict[str, Any], list[_Fit]]
) -> list[np.ndarray]:
    """Simulate some changes, and find the best effects of each fit that stands at them."""
    traffic, found = watch(start, task[0], seed, days), []
    for unknowns, misfit, effects in task[1]:
        ties = np.where(unknowns.owner == Logs._fields.index("links"), stiffness, _DEMAND_STIFFNESS)
        found.append(Step(unknowns, effects, traffic, misfit, seed).best(ties))
    return found


def _score(start: Start, days: int, run: tuple[Mapping[str, Any], int]) -> list[np.ndarray]:
    traffic = watch(start, *run, days)
    return [np.append(traffic.health, traffic.link_counts)]


def _saved(file: Path | None, do: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
    if file and file.is_file():
        with np.load(file, allow_pickle=False) as saved:
            return [saved[f"arr_{number}"] for number in range(len(saved))]
    result = do()
    if file:
        with file.with_suffix(".part").open("wb") as draft:
            np.savez(draft, *result)
        file.with_suffix(".part").replace(file)
    return result
