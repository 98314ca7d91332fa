"""What a run of the curb model shows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .records import USES, Constants


@dataclass(frozen=True, eq=False)
class CurbRun:
    """The curb model's outcome under one plan, from `CurbModel.simulate` or `allocate`.

    Counts of vehicles are expected values, so they are fractional.
    """

    _spaces: np.ndarray = field(repr=False)
    _starts: np.ndarray = field(repr=False)
    _given: Constants = field(repr=False)
    profit: float
    """Parking fees less the costs of delay and of bays, in money. It is usually negative."""
    delay_min: float
    """The vehicle-minutes spent approaching and searching, plus those charged for giving up."""
    _road: np.ndarray = field(repr=False)
    _curb: np.ndarray = field(repr=False)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """The number of spaces of each use, with a row for each epoch.

        The index is `start_min`, the minute at which the epoch begins. The columns are `parking`,
        `pickup` and `loading`.
        """
        whole = np.array_equal(self._spaces, self._spaces.round())
        starts = pd.Index(self._times_min[self._starts], name="start_min")
        return pd.DataFrame(self._spaces.astype(int if whole else float), starts, USES)

    @property
    def gridlock_min(self) -> float | None:
        """The minute at which traffic stopped for good, or None if it moved in every step."""
        stopped = np.flatnonzero(self._road["speed_kmh"][:-1] == 0)
        return float(self._times_min[stopped[0]]) if len(stopped) else None

    @cached_property
    def series(self) -> pd.DataFrame:
        """The state of the district, with a row for each `time_min` from zero to the horizon.

        These columns count vehicles at that minute, where `<use>` is `parking`, `pickup` or
        `loading`:

        - `accumulation` is all vehicles on the road. It is the sum of `through`, `outbound` (those
          driving out), and every `approaching_<use>` and `searching_<use>`.
        - `parked_<use>` is the vehicles in a space, and `borrowed_<use>` is those of them that have
          borrowed a parking space.
        - `gave_up_<use>` and `left` (vehicles that have left the district) are running totals.

        These columns describe the step that starts at that minute, and are missing at the horizon:

        - `speed_kmh` is the speed of traffic.
        - `spaces_<use>` is the spaces that the plan gives to the use.
        - `starting_<use>` is the vehicles that begin to search, and `served_<use>` is those that
          take a space.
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
        """Totals and means over the run, with a row for each use.

        - `entered`, `searches`, `served` and `gave_up` count the vehicles that entered, began to
          search, took a space and gave up.
        - `search_min` is the total time of search, in vehicle-minutes.
        - `mean_search_min` and `mean_search_km` are means over those who began to search.
        - `mean_parked` is the mean number of vehicles in a space.
        """
        return pd.DataFrame(self._use_totals(), pd.Index(USES, name="use"))

    def summary(self) -> dict[str, Any]:
        """Give the main figures of the run as plain values, ready for JSON.

        Returns:
            A dict with these keys.

            - `profit`, `delay_min` and `gridlock_min` are the attributes of the same names.
            - `mean_delay_min` is the mean delay of all who want the curb, and
              `mean_nonsearch_delay_min` is the part of it that is not search.
            - `mean_search_min` and `mean_search_km` are dicts by use, as in `uses`.
            - `summed_delay_min` is the "total" of Yu and Bayram, which adds the three uses' mean
              search times to the mean delay outside search. It is not the delay of any driver.
            - `gave_up_share` is the share of those who want the curb that give up.
            - `still_on_road` is the number of vehicles on the road at the horizon.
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
