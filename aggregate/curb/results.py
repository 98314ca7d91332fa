"""What a run of the curb model shows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .records import USES, Constants


@dataclass(frozen=True, eq=False)
class CurbRun:
    """The curb model's outcome under one plan. Counts are expectations, so they are fractional.

    Attributes:
        profit: Parking fees less the costs of delay and of bays. It is usually negative.
        delay_min: Vehicle-minutes spent approaching and searching, and charged for giving up.
    """

    _spaces: np.ndarray = field(repr=False)
    _starts: np.ndarray = field(repr=False)
    _given: Constants = field(repr=False)
    profit: float
    delay_min: float
    _road: np.ndarray = field(repr=False)
    _curb: np.ndarray = field(repr=False)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """The spaces of each use, a row an epoch, indexed by `start_min`."""
        whole = np.array_equal(self._spaces, self._spaces.round())
        starts = pd.Index(self._times_min[self._starts], name="start_min")
        return pd.DataFrame(self._spaces.astype(int if whole else float), starts, USES)

    @property
    def gridlock_min(self) -> float | None:
        """When traffic stopped for good, or None if it moved in every step."""
        stopped = np.flatnonzero(self._road["speed_kmh"][:-1] == 0)
        return float(self._times_min[stopped[0]]) if len(stopped) else None

    @cached_property
    def series(self) -> pd.DataFrame:
        """The stocks at each `time_min`, from zero to the horizon.

        `speed_kmh`, `spaces_<use>` and `served_<use>` (vehicles that take a space) describe the
        step that starts then, and are missing at the horizon. `gave_up_<use>` and `left` are
        running totals. `accumulation` counts all vehicles on the road. `borrowed_<use>` are those
        of `parked_<use>` that stand in a parking space, and `starting_<use>` begin to search.
        """
        road, curb = self._road, self._curb
        epoch_steps = np.diff(self._starts, append=len(road) - 1)
        columns = {"time_min": self._times_min, "speed_kmh": _by_step(road["speed_kmh"][:-1])}
        columns |= {name: road[name] for name in ("through", "outbound", "left")}
        moving = (curb["approaching"] + curb["searching"]).sum(axis=1)
        columns["accumulation"] = road["through"] + road["outbound"] + moving
        for index, use in enumerate(USES):
            for name in ("approaching", "searching", "parked", "borrowed", "gave_up"):
                columns[f"{name}_{use}"] = curb[name][:, index]
            columns[f"starting_{use}"] = _by_step(curb["starting"][:-1, index])
            columns[f"served_{use}"] = _by_step(curb["parking"][:-1, index])
            columns[f"spaces_{use}"] = _by_step(self._spaces[:, index].repeat(epoch_steps))
        return pd.DataFrame(columns)

    @cached_property
    def uses(self) -> pd.DataFrame:
        """Totals and means for each use. The means of search are over those who began one."""
        return pd.DataFrame(self._use_totals(), pd.Index(USES, name="use"))

    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for JSON.

        `summed_delay_min` is the "total" of Yu and Bayram: the mean delay outside search plus the
        three uses' mean search times. No driver meets it; `mean_delay_min` is the mean of all who
        want the curb.
        """
        totals, road, curb = self._use_totals(), self._road[-1], self._curb[-1]
        users = totals["entered"].sum()
        outside_search = float(_mean(self.delay_min - totals["search_min"].sum(), users))
        waiting = curb["approaching"].sum() + curb["searching"].sum()
        return {
            "profit": self.profit,
            "delay_min": self.delay_min,
            "mean_delay_min": float(_mean(self.delay_min, users)),
            "mean_nonsearch_delay_min": outside_search,
            "mean_search_min": dict(zip(USES, totals["mean_search_min"].tolist(), strict=True)),
            "mean_search_km": dict(zip(USES, totals["mean_search_km"].tolist(), strict=True)),
            "summed_delay_min": outside_search + float(totals["mean_search_min"].sum()),
            "gave_up_share": float(_mean(totals["gave_up"].sum(), users)),
            "gridlock_min": self.gridlock_min,
            "still_on_road": float(road["through"] + road["outbound"] + waiting),
        }

    def _use_totals(self) -> dict[str, np.ndarray]:
        steps = self._curb[:-1]
        searches = steps["starting"].sum(axis=0)
        search_min = self._given.step_min * steps["searching"].sum(axis=0)
        search_km = np.diff(self._road["odometer_km"]) @ steps["searching"]
        return {
            "entered": steps["entering"].sum(axis=0),
            "searches": searches,
            "served": steps["parking"].sum(axis=0),
            "gave_up": self._curb["gave_up"][-1],
            "search_min": search_min,
            "mean_search_min": _mean(search_min, searches),
            "mean_search_km": _mean(search_km, searches),
            "mean_parked": steps["parked"].mean(axis=0),
        }

    @property
    def _times_min(self) -> np.ndarray:
        return self._given.step_min * np.arange(len(self._road))


def _by_step(values: np.ndarray) -> np.ndarray:
    return np.append(values, np.nan)


def _mean(total: Any, vehicles: Any) -> np.ndarray:
    """A total shared among vehicles; zero where there are none."""
    return np.divide(total, vehicles, out=np.zeros(np.shape(total)), where=vehicles > 0)
