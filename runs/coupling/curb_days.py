"""The agents' days as the curb model's tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...agents import Day
from ...agents.settings.kinds import PURPOSES, USUAL_KINDS
from ...aggregate.curb.days import CurbDay
from ...network import City
from ...network.arrays import Use
from ..measures import on_the_road_s, whole_area
from .curb_uses import OTHER, hourly_uses, spaces_by_hour

TODAY = "today"
_USE_OF_PURPOSE = {
    PURPOSES[purpose]: use.name.lower()
    for purpose, kind in USUAL_KINDS.items()
    for use in (Use.PICKUP, Use.LOADING)
    if use in kind.curb_uses
}


def uses_of(trips: pd.DataFrame) -> pd.Series:
    """Each car trip's use of the curb, or `through` or `leaving`."""
    stop = trips["purpose"].map(_USE_OF_PURPOSE).fillna("parking")
    return stop.where(trips["parks"], np.where(trips["outcome"] == "through", "through", "leaving"))


def car_trips(day: Day) -> pd.DataFrame:
    """The day's trips by car, with their `use`."""
    trips = day.trips[day.trips["outcome"] != "other_mode"]
    return trips.assign(use=uses_of(trips))


@dataclass(frozen=True, eq=False)
class CurbObserver:
    """Turns the days of one city into the curb model's tables."""

    curb: str
    spaces: tuple[pd.DataFrame, pd.DataFrame]
    faces: pd.Series
    """The ids of the facilities that the curb model counts."""

    @classmethod
    def of(cls, city: City, curb: str) -> Self:
        """The observer of a city, whose curb goes by this name."""
        counted = (hourly_uses(city) != OTHER).any(axis=1)
        return cls(curb, spaces_by_hour(city), city.facilities["facility"][counted])

    def __call__(self, day: Day, level: float = 1.0) -> CurbDay:
        trips = pd.concat([self._driven(day), self._overnight(day)], ignore_index=True)
        traffic = whole_area(day.traffic).reset_index()
        return CurbDay(self.curb, level, *self.spaces, trips, traffic)

    def _driven(self, day: Day) -> pd.DataFrame:
        trips = car_trips(day)
        served = trips["facility"].isin(self.faces)
        reserved = (trips["kind"] == "curb") & ~served
        seeks = served | ((trips["first_goal"] == "curb") & ~reserved)
        return trips[["use", "enter_s", "end_s", "leave_s"]].assign(
            stay_s=np.where(trips["parks"], day.planned_stay_s, np.nan),
            search_s=on_the_road_s(trips),
            kind=trips["purpose"],
            seeks_curb=seeks,
            served=served,
            drive_m=trips["drive_m"] + trips["cruise_m"].fillna(0.0) * ~seeks,
        )

    def _overnight(self, day: Day) -> pd.DataFrame:
        stays = day.stays[day.stays["overnight"]]
        at_curb = stays["facility"].isin(self.faces)
        return stays[["leave_s"]].assign(
            use="parking",
            kind="overnight",
            enter_s=-1.0,
            stay_s=stays["planned_leave_s"].fillna(np.inf) + 1,
            seeks_curb=at_curb,
            served=at_curb,
            **dict.fromkeys(("drive_m", "search_s", "end_s"), 0.0),
        )
