"""Changes of rates on the fitted family model: what they do, and which are best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....aggregate.family import Feedback
from ....aggregate.structural.schedules import best_changes
from ....network import City
from ...coupling.fitted_city import FittedCity, Prediction
from ...coupling.supply import Listing
from ...pricing.changes import KINDS, priced

SHIFTS = ("parking_trips", "curb_parkers", "search_h")
"""The totals that a trial is reported by."""
_COIN_EUROS = 0.05
_NOISE_EUROS = 0.002
"""For each trip that parks. A smaller gain in welfare is taken for roughness of the model."""


class Scheme(NamedTuple):
    """Some prices, and the day that is predicted under them."""

    changes: np.ndarray
    """Hours by (curb, garage)."""
    day: Prediction


def trials_of(city: City, kinds: Sequence[str], reach: float) -> dict[str, np.ndarray]:
    """The largest rise and the largest cut for each kind, all day."""
    steps = {kind: reach * np.eye(2)[list(KINDS).index(kind)] for kind in kinds}
    trials = {f"{kind} up": step for kind, step in steps.items()}
    # A cut to what is free already would only repeat the base.
    paid = [kind for kind in kinds if city.timetable.fee_per_h[priced(city, kind)].any()]
    return trials | {f"{kind} down": 0.0 - steps[kind] for kind in paid}


@dataclass(frozen=True, eq=False)
class Design:
    """A fitted city, and the changes that may be made to its rates."""

    city: FittedCity
    tried: Mapping[str, np.ndarray]
    """The change to (curb, garage) in each of its trials."""
    kinds: Sequence[str]
    reach: float
    """The largest change to a rate, either way."""
    period_h: int

    @cached_property
    def _rows(self) -> dict[str, np.ndarray]:
        return {kind: priced(self.city.supply.terms.city, kind) for kind in KINDS}

    @cached_property
    def _listings(self) -> list[Listing]:
        return [self.city.supply.listing(sample) for sample in self.city.samples]

    @property
    def critical_cars(self) -> float | None:
        """The critical accumulation, if the MFD shows one."""
        mfd = self.city.traffic.fit
        return float(mfd.critical.value) if mfd and mfd.critical else None

    def rates(self, changes: np.ndarray) -> np.ndarray:
        """Facilities by hours, as the `[[policy]]` tables of these changes would leave them."""
        rates = self.city.supply.fee_per_h
        for rows, by_period in zip(self._rows.values(), changes.T, strict=True):
            rates[rows] = np.maximum(rates[rows] + by_period.repeat(24 // len(changes)), 0.0)
        return rates

    def predict(self, changes: np.ndarray, feedback: Feedback | None = None) -> Scheme:
        """The day with a pair of changes (curb, garage) for each period, and perhaps surcharges."""
        rates = self.rates(changes)
        day = self.city.under([listing.priced(rates) for listing in self._listings], feedback)
        return Scheme(changes.repeat(24 // len(changes), axis=0), day)

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """The constant changes and the schedule with the most net welfare, in round amounts."""
        constant = self._best_from(np.zeros((1, 2)))
        return constant, self._best_from(constant.repeat(24 // self.period_h, axis=0))

    def _best_from(self, start: np.ndarray) -> np.ndarray:
        usual, euro = self.city.usual.totals, self.city.supply.terms.city.units_per_euro
        own = self.city.supply.fee_per_h
        dearest = np.transpose([own[rows].max(axis=0, initial=0) for rows in self._rows.values()])
        deepest = dearest.reshape(len(start), -1, 2).max(axis=1).clip(max=self.reach)
        free = np.isin(list(KINDS), self.kinds)
        return best_changes(
            lambda changes: self.predict(changes).day.totals["net_welfare"] - usual["net_welfare"],
            start,
            0.0 - deepest * free,
            np.full(start.shape, self.reach) * free,
            coin=_COIN_EUROS * euro,
            noise=_NOISE_EUROS * euro * usual["parking_trips"],
        )

    def mean_rates(self, kind: str, change: np.ndarray | float = 0.0) -> np.ndarray:
        """The mean rate of one kind in each hour, weighted by its use on the usual day."""
        rows, supply = self._rows[kind], self.city.supply
        if not rows.any():
            return np.zeros(24)
        use = self.city.usual_runs[0].day.stock_cars.sum(axis=0)[: len(rows)][rows] + 1e-6
        return np.average(np.maximum(supply.fee_per_h[rows] + change, 0.0), axis=0, weights=use)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The `curb` and `garage` change of each trial, with its effects."""
        effects = self.city.trials
        steps = pd.DataFrame([self.tried[x] for x in effects.index], effects.index, list(KINDS))
        first = [*SHIFTS, *(f"{name}_fitted" for name in SHIFTS)]
        return steps.join(effects[first]).join(effects.drop(columns=first)).reset_index(drop=True)

    @property
    def usual(self) -> pd.DataFrame:
        """The totals at the city's own rates, on the `agents` and on the `family` model."""
        both = pd.DataFrame({"agents": self.city.observed, "family": self.city.usual.totals})
        return both.loc[[*SHIFTS, "revenue"]]

    @property
    def response(self) -> dict[str, float]:
        """The fitted response in the terms of the published model, as means over the trips.

        The scale and the sensitivity are for an hour of cost. The model is fitted on drivers who
        have adapted, so its search needs no further `search_steepness`.
        """
        run, behaviour = self.city.usual_runs[0], self.city.family.behaviour
        drives = ~run.day.trips["overnight"]
        trips, car_share = run.day.trips[drives], run.day.progress["car_share"][drives]
        per_h = 3600 * trips["per_search_s"]
        shifting = behaviour.mode_response * (1 - car_share) / trips["mode_taste"]
        return {
            "facility_scale": float(per_h.mean() / behaviour.taste_scale),
            "demand_sensitivity": float(np.mean(per_h * shifting)),
            "search_steepness": 1.0,
            "value_of_time": float(np.mean(per_h / trips["per_money"])),
        }
