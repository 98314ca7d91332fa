"""A city's whole MFD with its ordinary day, for a summary and for a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...aggregate import MfdFit
from ...aggregate.mfd import with_unit
from ...aggregate.validation.traffic import KM_PER_FORCED_MOVE
from ..report.page import Page
from ..report.words import clock, counted, percent
from . import mfd_figures
from .forced_moves import ForcedMoves

_TOO_LITTLE = "Too little traffic to fit an MFD."


@dataclass(frozen=True, eq=False)
class TracedMfd:
    """What `trace_mfd` found."""

    fit: MfdFit | None
    """None if there was too little traffic."""
    usual: Sequence[pd.DataFrame] = ()
    """The whole map's traffic on the days at the usual demand."""
    loaded: Sequence[pd.DataFrame] = ()
    """The traffic of the loaded days."""
    forced: ForcedMoves | None = None
    """None without a congested branch."""

    @cached_property
    def peak(self) -> pd.Series:
        """The mean of the usual days' fullest quarter-hours, with their median `time_s`."""
        columns = ["time_s", "accumulation", "production", "searching"]
        quarters = (
            day[columns].rolling(3, center=True, min_periods=1).mean() for day in self.usual
        )
        peaks = pd.DataFrame([x.iloc[x["accumulation"].argmax()] for x in quarters])
        mean = peaks.mean()
        mean["time_s"] = peaks["time_s"].quantile(0.5, interpolation="lower")
        mean["speed_kmh"] = mean["production"] / max(mean["accumulation"], 1e-9)
        return mean

    def summary(self) -> dict[str, Any]:
        """For `summary.json`."""
        if not self.fit:
            return {"congested_branch": False, "description": _TOO_LITTLE}
        return self.fit.summary() | {
            "loaded_days": len(self.loaded),
            "ordinary_peak": self.peak.to_dict() | {"minutes_over_critical": self._minutes_over},
            "forced_moves": self.forced and self.forced.summary(),
        }

    @property
    def findings(self) -> list[str]:
        """The curve and the ordinary day on it, and then what forced moves do to it."""
        if not self.fit:
            return [_TOO_LITTLE]
        return [f"{self._curve(self.fit)} {self._ordinary_day(self.fit)}"] + (
            [self.forced.verdict()] if self.forced else []
        )

    def add_to(self, page: Page) -> None:
        """Add the section on the MFD."""
        page.heading("Traffic: the MFD")
        page.text(
            "The macroscopic fundamental diagram sets production, the vehicle-km driven in an "
            "hour, against the accumulation, the number of moving cars. Beyond the critical "
            "accumulation, more cars mean less production."
        )
        page.text(self.findings[0])
        if not self.fit:
            return
        figure = mfd_figures.plot_traced(self.fit, self.usual, self.loaded, self.peak)
        page.figure("mfd", figure, self._caption(self.fit))
        if self.forced:
            self._add_forced_moves(page, self.forced)

    def _add_forced_moves(self, page: Page, forced: ForcedMoves) -> None:
        page.text(
            "When a ring of full streets locks, or a parked car cannot pull out, the simulation "
            f"lets a car squeeze in. That is a forced move. {forced.verdict()} {forced.details()}"
        )
        if forced.first_at is not None:
            page.figure(
                "forced_moves",
                mfd_figures.plot_forced_moves(forced),
                "Each loaded day was driven twice with the same random numbers. The two drives are "
                "the same until the first forced move. They show how a jam grows, and not how it "
                "clears: without forced moves, a ring that has locked may never open.",
            )

    @property
    def _minutes_over(self) -> float | None:
        """The time for which a usual day is beyond the critical accumulation."""
        if not (self.fit and self.fit.critical):
            return None
        critical = self.fit.critical.value
        return float(np.mean([5 * (day["accumulation"] > critical).sum() for day in self.usual]))

    def _curve(self, fit: MfdFit) -> str:
        if fit.capacity and fit.critical:
            return (
                f"The streets' capacity is {with_unit(fit.capacity, ' vehicle-km an hour')}, at a "
                f"critical accumulation of {with_unit(fit.critical, ' moving cars')}."
            )
        added_per_h = max((day["added_per_h"].max() for day in self.loaded if len(day)), default=0)
        return f"Loaded days added up to {added_per_h:,.0f} trips an hour. {fit.describe()}"

    def _ordinary_day(self, fit: MfdFit) -> str:
        cars = self.peak["accumulation"]
        said = (
            f"An ordinary day peaks at about {clock(self.peak['time_s'])} with "
            f"{counted(round(cars), 'moving car')} at {self.peak['speed_kmh']:.0f} km/h"
        )
        if not fit.critical:
            return f"{said}."
        if cars <= fit.critical.value:
            return f"{said}, which is {percent(cars / fit.critical.value)} of that accumulation."
        over = (day[day["accumulation"] > fit.critical.value] for day in self.usual)
        searching, moving = pd.concat(rows[:1] for rows in over)[
            ["searching", "accumulation"]
        ].sum()
        return (
            f"{said}. It is beyond the critical accumulation for {self._minutes_over:,.0f} "
            f"minutes. When it gets there, {percent(searching / moving)} of the moving cars are "
            "searching for a space."
        )

    def _caption(self, fit: MfdFit) -> str:
        left_out = (
            f" It leaves out {counted(fit.left_out, 'point')} with more than one forced move for "
            f"each {KM_PER_FORCED_MOVE} vehicle-km."
        )
        return (
            f"Each point is five minutes. On {counted(len(self.loaded), 'loaded day')}, more and "
            "more cars make the journeys of the busiest hours, and need no space. The intervals "
            "cover chance, and not other journeys or another rate of loading. The fit follows the "
            f"ordinary days on the free branch, and has the form “{fit.form}” beyond it."
            f"{left_out if fit.left_out else ''}"
        )
