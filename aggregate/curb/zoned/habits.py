"""What is measured on the training days, and turns any day's demand into arrivals at the curb."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..days import DAY_S, KNOWN, CurbDay
from ..records import PARKING, USES
from .district import PERMIT, District
from .rates import Rates
from .records import ARRIVAL, HOURS, Pools

_LENGTHS_S = (3600, 2 * 3600, 4 * 3600)
"""Stays are classed at the usual time limits."""
_SEEKING = (
    ("kind", "own_space"),
    ("kind", "hour"),
    ("kind", "length"),
    ("hour", "length"),
    ("zone",),
    ("zone", "band"),
    ("zone", "length"),
    ("zone", "band", "length"),
)
"""Drivers have learned where and when a stay like theirs finds room, and else go to a garage."""
_QUITTING = (("kind",), ("kind", "hour"))
_SHORT_SEARCH = (("use",), ("use", "bay_near"), ("use", "hour"), ("zone",))
_BAY_NEAR = 0.25
"""The `walkable` weight of one bay at 55 m."""
_LEAST_QUITS_PER_MIN = 1 / 60
"""So that a search ends where there is no space at all."""


@dataclass(frozen=True, eq=False)
class Habits:
    """How the drivers of a district behave, apart from finding a space.

    Attributes:
        district: Where they do so.
        kinds: The use of each kind of trip that seeks the curb.
        seeking: The share of cars that seek the curb, and not a garage.
        quits_per_min: Of search, by those who look for parking.
        short_search_min: For each short stop.
        approach_s: By use, the drive up to the search.
        walk_s: By use, how much longer than its planned stay a vehicle stands.
    """

    district: District
    kinds: pd.Series
    seeking: Rates
    quits_per_min: Rates
    short_search_min: Rates
    approach_s: pd.Series
    walk_s: pd.Series

    @classmethod
    def measure(cls, days: Sequence[CurbDay], district: District) -> Self:
        """Measure them on some days."""
        stops = pd.concat(
            [_stops(day.trips, district, district.pools(day.uses)) for day in days],
            ignore_index=True,
        )
        seekers = stops[stops["seeks_curb"] & (stops["enter_s"] >= 0)]
        parks, served = seekers["use"] == "parking", seekers[seekers["served"]]
        cars, short = seekers[parks], seekers[~parks]
        approach_s = seekers["end_s"] - seekers["search_s"] - seekers["enter_s"]
        walk_s = served["leave_s"] - served["end_s"] - served["stay_s"]
        parking = stops[stops["use"] == "parking"]
        return cls(
            district,
            seekers.groupby("kind")["use"].first(),
            Rates.measure(parking, _SEEKING, parking["seeks_curb"]),
            Rates.measure(cars, _QUITTING, ~cars["served"], cars["search_s"] / 60),
            Rates.measure(short, _SHORT_SEARCH, short["search_s"] / 60, np.ones(len(short))),
            approach_s.groupby(seekers["use"]).mean().reindex(USES).fillna(0.0),
            walk_s.groupby(served["use"]).mean().reindex(USES).fillna(0.0),
        )

    def arrivals(self, day: CurbDay, pools: Pools) -> np.ndarray:
        """A day's `ARRIVAL`s in order of time. Of its trips, this reads only the demand."""
        stops = _stops(day.trips[KNOWN], self.district, pools)
        use, driven = stops["code"].to_numpy(), stops["enter_s"].to_numpy() >= 0
        columns = {
            "time_s": stops["enter_s"] + driven * self.approach_s.to_numpy()[use],
            "stay_s": (stops["stay_s"] + driven * self.walk_s.to_numpy()[use]).clip(0, 2 * DAY_S),
            "vehicles": np.where(use == PARKING, self.seeking.of(stops), 1.0),
            "quits_per_min": np.maximum(self.quits_per_min.of(stops), _LEAST_QUITS_PER_MIN),
            "search_s": 60 * self.short_search_min.of(stops),
            "door": stops["door"],
            "use": use,
            # A kind that no training day had is taken for the first of them.
            "kind": self.kinds.index.get_indexer(stops["kind"]).clip(min=0),
            # No time limit ends a night at home.
            "rights": np.where((stops["permit"] | ~driven) & (use == PARKING), PERMIT, use),
            "short_stop": use != PARKING,
        }
        table = np.zeros(len(stops), ARRIVAL)
        for name, values in columns.items():
            table[name] = values
        table = table[table["time_s"] < DAY_S]
        return table[np.argsort(table["time_s"], kind="stable")]


def _stops(trips: pd.DataFrame, district: District, pools: Pools) -> pd.DataFrame:
    """The trips that need a place to stop, with the traits by which rates are measured."""
    stops = trips[trips["use"].isin(USES)]
    hour = (stops["enter_s"] // 3600).clip(-1, HOURS - 1).to_numpy(int)
    code, door = pd.Index(USES).get_indexer(stops["use"]), stops["door"].to_numpy()
    own_bays = pools.is_bay & (pools.longest_s[: len(USES), ::4] > 0)
    return stops.assign(
        kind=stops["kind"].astype(str),
        code=code,
        hour=hour,
        band=hour // 3,
        length=np.digitize(stops["stay_s"], _LENGTHS_S),
        zone=np.where(hour < 0, -1, district.door_zone[door]),
        bay_near=(own_bays @ pools.walkable.T)[code, hour, door] > _BAY_NEAR,
    )
