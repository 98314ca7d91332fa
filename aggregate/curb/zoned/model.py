"""The zoned model, and the fit of its search to simulated days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import least_squares

from ..days import STOCKS, CurbDay
from ..records import USES
from . import kernel
from .district import District
from .habits import Habits
from .records import HOURS, Pools, Search

_START = {"reach": 1.0, "borrowing": 0.2, "spill_over_per_min": 0.03, "detour": 1.0}
_RANGE = (1e-4, 100.0)
_PRIOR_WEIGHT = 0.1
"""Holds a value at its start if the days say nothing of it, as of a use that nobody has."""
_LEAST_SCALE = 0.5
"""A series of next to nobody is all noise, and must not weigh as much as the others."""


def simulate(arrivals: np.ndarray, pools: Pools, search: Search) -> np.ndarray:
    """A day's expected series, by use, stock and hour."""
    series = np.zeros((len(USES), len(STOCKS), HOURS))
    kernel.run(arrivals, pools, search, series)
    return series


@dataclass(frozen=True, eq=False)
class ZonedModel:
    """Pools of spaces that fill and empty, and drivers who see those near their doors."""

    habits: Habits
    search: Search

    @classmethod
    def fit(cls, days: Sequence[CurbDay], district: District) -> Self:
        """Measure the habits, then fit the search by least squares on the days' hourly series.

        The days should differ in their numbers of bays, or the worth of a bay is a guess.
        """
        habits = Habits.measure(days, district)
        pools = [district.pools(day.uses) for day in days]
        cases = [(habits.arrivals(day, of), of) for day, of in zip(days, pools, strict=True)]
        seen = np.array([day.series[list(USES)].to_numpy().T for day in days])
        scale = np.maximum(seen.mean(axis=(0, 2), keepdims=True), _LEAST_SCALE)
        kinds = len(habits.kinds)
        start = np.log(np.repeat(list(_START.values()), [kinds, len(USES) - 1, 1, 1]))

        def search(point: np.ndarray) -> Search:
            values = np.exp(point)
            return Search(values[:kinds], np.append(0.0, values[kinds:-2]), *values[-2:].tolist())

        def misses(point: np.ndarray) -> np.ndarray:
            found = np.reshape([simulate(*case, search(point)) for case in cases], seen.shape)
            return np.append((found - seen) / scale, _PRIOR_WEIGHT * (point - start))

        bounds = tuple(np.log(_RANGE))
        best = least_squares(misses, start, bounds=bounds, ftol=1e-3, max_nfev=15)
        return cls(habits, search(best.x))

    @property
    def district(self) -> District:
        """The curb and the doors."""
        return self.habits.district

    def predict(self, day: CurbDay) -> np.ndarray:
        """As `simulate`, from a day's demand and the uses of its spaces."""
        pools = self.district.pools(day.uses)
        return simulate(self.habits.arrivals(day, pools), pools, self.search)

    def fitted_values(self) -> dict[str, Any]:
        """The search, by name."""
        kinds, search = self.habits.kinds, self.search
        by_use = {use: search.reach[(kinds == use).to_numpy()] for use in USES}
        return {
            "reach": {use: float(of.mean()) if len(of) else np.nan for use, of in by_use.items()},
            "reach_by_kind": dict(zip(kinds.index, search.reach.tolist(), strict=True)),
            "borrowing": dict(zip(USES[1:], search.borrowing[1:].tolist(), strict=True)),
            "spill_over_per_min": search.spill_over_per_min,
            "detour": search.detour,
        }

    def stranded_shares(self, days: Sequence[CurbDay]) -> dict[str, float]:
        """By use, the share of trips whose door has no space around it, or none on the way in."""
        district, tables, shares = self.district, [day.trips for day in days], {}
        for use in USES:
            weights = district.around if use == "parking" else district.passed
            of_use = [
                trips["door"][(trips["use"] == use) & (trips["enter_s"] >= 0)] for trips in tables
            ]
            doors = np.concatenate(of_use)
            shares[use] = float((weights.sum(axis=1)[doors] == 0).sum() / max(len(doors), 1))
        return shares
