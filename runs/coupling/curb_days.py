"""The agents' days as the curb model's tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...agents import Day
from ...agents.settings.kinds import PURPOSES, USUAL_KINDS
from ...aggregate.curb.days import CurbDay
from ...aggregate.curb.records import OTHER
from ...network import City
from ...network.arrays import Use
from ..measures import on_the_road_s, whole_area
from .curb_uses import hourly_uses, open_spaces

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
    uses: np.ndarray
    faces: pd.Series
    """The ids of the facilities that the curb model counts."""

    @classmethod
    def of(cls, city: City, curb: str, uses: np.ndarray | None = None) -> Self:
        """The observer of a city, whose curb goes by this name.

        Bays reorder a city's spaces, so one with a plan needs the `uses` of today's `open_spaces`.
        """
        hourly = hourly_uses(city)
        uses = hourly[open_spaces(city)["row"]] if uses is None else uses
        return cls(curb, uses, city.facilities["facility"][(hourly != OTHER).any(axis=1)])

    def __call__(self, day: Day, level: float = 1.0) -> CurbDay:
        trips = pd.concat([self._driven(day), self._overnight(day)], ignore_index=True)
        traffic = whole_area(day.traffic).reset_index()
        return CurbDay(self.curb, level, self.uses, trips, traffic)

    def _driven(self, day: Day) -> pd.DataFrame:
        trips = car_trips(day)
        served = trips["facility"].isin(self.faces)
        reserved = (trips["kind"] == "curb") & ~served
        seeks = served | ((trips["first_goal"] == "curb") & ~reserved)
        return trips[["use", "enter_s", "end_s", "leave_s"]].assign(
            stay_s=np.where(trips["parks"], day.planned_stay_s, np.nan),
            search_s=on_the_road_s(trips),
            kind=trips["purpose"],
            door=trips["place"].fillna(0).clip(lower=0).astype(int),
            **{name: held.to_numpy() for name, held in day.rights.items()},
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
            door=0,
            permit=False,
            own_space=False,
            enter_s=-1.0,
            stay_s=stays["planned_leave_s"].fillna(np.inf) + 1,
            seeks_curb=at_curb,
            served=at_curb,
            **dict.fromkeys(("drive_m", "search_s", "end_s"), 0.0),
        )
