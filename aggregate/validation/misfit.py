"""What a fit aims at, and how much each miss counts. A miss of one is about as bad as any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..checks import Floats
from ..family.model import ratio
from ..structural.model import DAYTIME, StructuralRun, daytime_occupancy
from ..structural.parking import Parking
from .days import ObservedDay, mean_series

_SERIES_MISS = {"searching": 0.08, "on_street": 0.02, "garage": 0.05}
"""Of the hourly means, as a share of their mean."""
_MOVING_MISS = 0.03
_TOTAL_MISS = {"search_h": 0.05, "revenue": 0.02}
_INSIDE_MISS = 0.01
"""As a share of all search."""
_KIND_MISS = {"on_street": 0.02, "search_km": 0.04}
_STOCK_MISS = 0.075
_LEAST_CARS = 1.0
_EFFECT_MISS = {
    "search_h": (0.15, 0.03),
    "curb_occupancy": (0.1, 0.003),
    "offstreet_occupancy": (0.1, 0.01),
    "revenue": (0.1, 0.005),
    "parking_trips": (0.25, 0.003),
}
"""A share of the effect, and a share of the usual day's figure, which allows for noise."""


def observed_totals(days: Sequence[ObservedDay], parking: Parking) -> pd.Series:
    """The mean figures of these days, named as in `Totals`. One that they do not show is NaN."""
    trips = pd.concat([day.arrivals for day in days])
    nights = pd.concat([day.overnight for day in days])
    series, cars = mean_series(days), _stock_cars(days, parking)
    paid = trips["paid"].sum() + nights["paid"].sum() if "paid" in trips else np.nan
    sums = {
        "search_h": (trips["search_s"] + trips.get("inside_s", 0.0)).sum() / 3600,
        "revenue": paid,
        "parking_trips": len(trips),
        "curb_parkers": (trips["ending"] == "curb").sum(),
    }
    off_street = np.nan if cars is None else cars[DAYTIME, parking.is_off_street].sum(1).mean()
    shares = {
        "curb_occupancy": daytime_occupancy(series["on_street"], series["curb_spaces"]),
        "offstreet_occupancy": ratio(off_street, parking.offstreet_spaces),
    }
    return pd.Series({name: total / len(days) for name, total in sums.items()} | shares)


def _stock_cars(days: Sequence[ObservedDay], parking: Parking) -> Floats | None:
    """Hours by stocks."""
    counts = [day.facility_cars for day in days if day.facility_cars is not None]
    if not counts or counts[0].shape[1] != len(parking.stock_of):
        return None
    by_hour = np.mean(counts, axis=0)
    return np.array([np.bincount(parking.stock_of, x, len(parking.stocks)) for x in by_hour])


def _hourly(quarters: Floats) -> Floats:
    return np.reshape(quarters, (24, -1)).mean(1)


@dataclass(frozen=True, eq=False)
class LevelTarget:
    """The days of one demand level."""

    parking: Parking
    moving: Floats
    """By quarter-hour."""
    hourly: dict[str, Floats]
    totals: pd.Series
    inside_h: float
    """The search in lots and garages, and in their queues."""
    stock_cars: Floats | None
    by_kind: pd.DataFrame
    """For each kind of trip, the cars that park `on_street`, their `search_km` and `stay_h`."""

    @classmethod
    def of(cls, parking: Parking, days: Sequence[ObservedDay]) -> Self:
        series = mean_series(days)
        hourly = {name: _hourly(series[name].to_numpy()) for name in _SERIES_MISS}
        trips = pd.concat([day.arrivals for day in days])
        kinds = trips.assign(
            on_street=trips["ending"] == "curb", search_km=trips["cruise_m"] / 1000
        )
        by_kind = kinds.groupby("kind")[list(_KIND_MISS)].sum() / len(days)
        by_kind["stay_h"] = kinds.groupby("kind")["stay_s"].mean() / 3600
        inside_h = float(np.sum(trips.get("inside_s", 0.0))) / 3600 / len(days)
        totals, stock_cars = observed_totals(days, parking), _stock_cars(days, parking)
        return cls(
            parking,
            series["accumulation"].to_numpy(),
            hourly,
            totals,
            inside_h,
            stock_cars,
            by_kind,
        )

    def traffic_misfit(self, run: StructuralRun) -> Floats:
        """In the moving cars."""
        scale = _MOVING_MISS * max(self.moving.mean(), _LEAST_CARS) * np.sqrt(len(self.moving))
        return (run.quarters["accumulation"] - self.moving) / scale

    def misfit(self, run: StructuralRun) -> Floats:
        """In the families over the day, in the day's totals, and in the cars of each stock."""
        parts = [
            (_hourly(run.quarters[name]) - seen)
            / (_SERIES_MISS[name] * max(seen.mean(), _LEAST_CARS) * np.sqrt(len(seen)))
            for name, seen in self.hourly.items()
        ]
        for name, miss in _TOTAL_MISS.items():
            if (seen := self.totals[name]) > 0:
                parts.append([(getattr(run.totals, name) - seen) / (miss * max(seen, 1.0))])
        missed_h = run.day.totals["inside_search_h"] - self.inside_h
        parts.append(missed_h / (_INSIDE_MISS * max(self.totals["search_h"], 1.0)))
        parts += [self._kind_misfit(run, name, miss) for name, miss in _KIND_MISS.items()]
        if self.stock_cars is not None:
            parts.append(self._stock_misfit(run.day.stock_cars, self.stock_cars))
        return np.concatenate(parts)

    def _kind_misfit(self, run: StructuralRun, name: str, miss: float) -> Floats:
        kinds, seen = self.by_kind.index, self.by_kind[name].to_numpy()
        drives = ~run.day.trips["overnight"]
        rows = kinds.get_indexer(run.day.trips["kind"][drives])
        predicted = np.bincount(rows, run.day.progress[name][drives], len(kinds))
        # A stop of minutes takes little from the curb, wherever it is made.
        weight = self.by_kind["stay_h"].to_numpy().clip(max=1) if name == "on_street" else 1.0
        return weight * (predicted - seen) / (miss * max(seen.sum(), _LEAST_CARS))

    def _stock_misfit(self, predicted: Floats, seen: Floats) -> Floats:
        """The error in occupancy, by three hours and weighted by spaces."""
        stocks = np.unique(self.parking.stock_of)
        spaces = self.parking.stocks["capacity"][stocks].clip(min=1)
        errors = (predicted - seen)[:, stocks].reshape(8, 3, -1).mean(1)
        return (errors / np.sqrt(8 * spaces * spaces.sum())).ravel() / _STOCK_MISS


@dataclass(frozen=True, eq=False)
class EffectTarget:
    """What a trial changed."""

    parking: Parking
    effects: pd.Series
    misses: pd.Series

    @classmethod
    def of(cls, parking: Parking, days: Sequence[ObservedDay], usual: LevelTarget) -> Self:
        effects = observed_totals(days, parking) - usual.totals
        of_effect, of_usual = pd.DataFrame(_EFFECT_MISS).to_numpy()
        names = list(_EFFECT_MISS)
        misses = np.hypot(of_effect * effects[names], of_usual * usual.totals[names])
        misses = misses[misses > 0]
        return cls(parking, effects[misses.index], misses)

    def misfit(self, run: StructuralRun, usual: StructuralRun) -> Floats:
        predicted = [getattr(run.totals, x) - getattr(usual.totals, x) for x in self.misses.index]
        return np.nan_to_num((predicted - self.effects.to_numpy()) / self.misses.to_numpy())
