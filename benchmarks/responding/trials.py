"""The policies that the responses are tested with, made to fit any city, and their paired runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from curbwise.agents import Day
from curbwise.network import City
from curbwise.runs import Case, Comparison, Executor
from curbwise.runs.paired.trial import Trial, run_paired

LATE_DAY = 50
_CURB = {"kind": "curb"}
_GARAGES = {"kind": "garage", "access": "public"}


def paid_streets(city: City) -> list[str]:
    paid = city.is_curb & city.timetable.paid.any(axis=1)
    return sorted(set(city.facilities["street"][paid]) - {""})


def policies(city: City) -> dict[str, dict[str, Any]]:
    streets, garages = paid_streets(city), city.facilities.query("kind == 'garage'")
    long_stay = city.timetable.paid[:, 12] & (city.timetable.max_stay_s[:, 12] > 7200)
    unlimited = city.facilities["facility"][city.is_curb & long_stay]
    halved = {"where": _GARAGES, "fee_factor": 0.5}
    return {
        "no permits": {"permit_share": 0.0},
        "dear streets": {"where": _CURB | {"streets": streets[::2]}, "fee_factor": 2.0},
        "fees up": {"fee_factor": 1.5},
        "limit": {
            "where": {"facilities": unlimited.tolist()},
            "max_stay_min": 120,
            "hours": "08:00-18:00",
        },
        "daily maximum": {"where": _GARAGES, "daily_max": 4 * garages["fee_per_h"].max()},
        "free hour": {"where": _GARAGES, "free_min": 60},
        "heavy fine": {"fine": 800 * city.units_per_euro, "patrols_per_h": 600},
        "garages halved": halved,
        "garages halved late": halved | {"from_day": LATE_DAY},
        "garages free": {"where": _GARAGES, "fee_factor": 0.0},
        "curb removed": {"where": _CURB | {"streets": streets[::8]}, "capacity": 0},
    }


def watch(streets: list[str], day: Day) -> dict[tuple[str, str], float]:
    """The figures that the rows need beyond those of every comparison."""
    trips, stays = day.trips.query("outcome == 'parked'"), day.stays
    street = trips["facility"].map(day.city.facilities.set_index("facility")["street"])
    at_curb, in_garage = trips["kind"] == "curb", trips["kind"] == "garage"
    visits = trips[trips["purpose"].isin(["shop", "leisure"])]
    walking_s = 2 * visits["walk_m"] / day.settings.utility.walk_speed_mps
    idle = stays["overnight"] & stays["leave_s"].isna()
    figures = {
        "dear": (at_curb & street.isin(streets[::2])).sum(),
        "cheap": (at_curb & street.isin(streets[1::2])).sum(),
        "dear_h": trips["stay_s"][at_curb & street.isin(streets[::2])].sum() / 3600,
        "cheap_h": trips["stay_s"][at_curb & street.isin(streets[1::2])].sum() / 3600,
        "garage_h": trips["stay_s"][in_garage].sum() / 3600,
        "garage_long": (in_garage & (trips["stay_s"] > 4 * 3600)).sum(),
        "garage_short": (in_garage & (trips["stay_s"] <= 3600)).sum(),
        "visit_min": (visits["stay_s"] - walking_s)[visits["kind"] == "curb"].mean() / 60,
        "idle_fees": stays["fee"][idle].sum(),
        "by_tariff": _by_tariff(day.city, stays),
        **_inside_search(day, trips[in_garage]),
    }
    return {(name, "all"): float(value) for name, value in figures.items()}


def _by_tariff(city: City, stays: pd.DataFrame) -> float:
    """The hourly rates applied to the stays, hour by hour, without the product's own billing."""
    stays = stays[~stays["exempt"]]
    rates = city.timetable.fee_per_h[
        pd.Index(city.facilities["facility"]).get_indexer(stays["facility"])
    ]
    from_h, to_h = (
        stays["park_s"].to_numpy() / 3600,
        stays["leave_s"].fillna(86_400).to_numpy() / 3600,
    )
    hours = ((np.minimum(to_h, h + 1) - np.maximum(from_h, h)).clip(min=0) for h in range(72))
    return sum(within @ rates[:, hour % 24] for hour, within in enumerate(hours))


def _inside_search(day: Day, trips: pd.DataFrame) -> dict[str, float]:
    cars = day.occupancy.set_index(["facility", "time_s"])["occupied"]
    then = cars.reindex(zip(trips["facility"], trips["park_s"] // 900 * 900, strict=True))
    capacity = trips["facility"].map(day.city.facilities.set_index("facility")["capacity"])
    taken, straight = then.to_numpy() / capacity.astype(float), trips["search_start_s"].isna()
    return {
        "search_in_full_s": trips["search_s"][straight & (taken > 0.9)].mean(),
        "search_in_empty_s": trips["search_s"][straight & (taken < 0.5)].mean(),
    }


@dataclass
class Trials:
    """Runs each pair when it is first asked for. Those on the case's own settings share a base."""

    case: Case
    executor: Executor
    seeds: int
    names: Collection[str]

    @cached_property
    def _usual(self) -> Trial:
        return self._run(self.case, sorted(self.names))

    def effect(self, name: str, changes: Mapping[str, Any] | None = None) -> Comparison:
        trial = self._run(self.case.changed(changes), [name]) if changes else self._usual
        return trial.between(name)

    def _run(self, base: Case, names: list[str]) -> Trial:
        known = policies(base.city)
        others = {name: base.with_policies([known[name]]) for name in names}
        extra = partial(watch, paid_streets(base.city))
        return run_paired(base, others, self.executor, seeds=self.seeds, extra=extra, quiet=True)
