"""The bimodal MFD of a learned model, from days with fewer buses and with more."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...agents import Day, ParkingModel
from ...agents.relearning import probes_at_once
from ...aggregate import BimodalMfd, DataError, fit_bimodal_mfd
from ...network.core.threads import on_all_cores
from ...network.transit.lines import any_bus_runs
from ..progress import progress
from ..report.page import Page
from .probes import locking_moves

LEVELS = (0.8, 1.2)
FREQUENCIES = (0.25, 1.0, 2.0)
_FIRST_REPLICATION = 5000
_MODELS = {"bimodal": "Cars and buses", "cars_only": "Cars alone", "mean_speed": "Mean speed"}


def both_modes(day: Day) -> pd.DataFrame:
    """The day's `traffic` with the columns of its `bus_traffic`."""
    return day.traffic.merge(day.bus_traffic, on=["time_s", "region"])


def days_with_other_frequencies(
    model: ParkingModel, regions: np.ndarray | None = None, *, quiet: bool = True
) -> pd.DataFrame:
    """`both_modes` by `day` and `frequency`. The days of one level have the same cars."""
    plan, tables = list(product(enumerate(LEVELS, _FIRST_REPLICATION), FREQUENCIES)), []

    def run(number: int) -> pd.DataFrame:
        (luck, level), frequency = plan[number]
        day = model.probe(
            luck=luck,
            demand=level,
            through=level,
            buses=frequency,
            regions=regions,
            most_forced_moves=locking_moves(model.city),
        )
        return both_modes(day).assign(day=number, frequency=frequency)

    with progress("Varying the buses", len(plan), quiet=quiet) as advance:
        for table in on_all_cores(run, range(len(plan)), probes_at_once(model)):
            tables.append(table)
            advance()
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True, eq=False)
class BusesInTraffic:
    """The bimodal MFD of a whole city, or why it has none."""

    fit: BimodalMfd | None
    obstacle: str = ""

    @classmethod
    def of(cls, model: ParkingModel) -> "BusesInTraffic | None":
        """None if no bus runs."""
        if not any_bus_runs(model.city, model.settings.transit):
            return None
        try:
            return cls(fit_bimodal_mfd(days_with_other_frequencies(model)))
        except DataError as error:
            return cls(None, str(error))

    def summary(self) -> dict[str, Any]:
        return self.fit.summary() if self.fit else {"description": self.obstacle}

    @property
    def findings(self) -> Sequence[str]:
        return [worth_in_words(self.fit)] if self.fit else []

    def add_to(self, page: Page) -> None:
        page.heading("Cars and buses: the bimodal MFD")
        if self.fit is None:
            page.text(f"None could be fitted. {self.obstacle}")
            return
        page.text(
            f"{worth_in_words(self.fit)} A bus counts for more where it stops in the lane, and "
            "for less where it has a lane of its own or drives on streets with room to spare."
        )
        page.figure(
            "bimodal_mfd",
            self.fit.plot(),
            f"Fitted to {len(LEVELS) * len(FREQUENCIES)} extra days, at {LEVELS[0]:g} and "
            f"{LEVELS[1]:g} times the usual demand, with {FREQUENCIES[0]:g} to {FREQUENCIES[-1]:g} "
            "times the usual buses. The dots are measured five minutes, on the same colour scale. "
            f"Passenger production counts one person in each car, and {self.fit.load:.0f} on each "
            "bus.",
        )
        errors = self.fit.errors.rename(index=str.capitalize, columns=_MODELS)
        page.table(
            errors.reset_index(names="Speed of a"),
            "The error on a day that the fit did not see, by what the speed is fitted to.",
            formats=dict.fromkeys(_MODELS.values(), ".1%"),
        )


def worth_in_words(fit: BimodalMfd) -> str:
    low, high = fit.bus_car_units_range
    doubt = " The interval includes zero, so no effect is proven." * (low <= 0)
    return (
        f"One bus slows the cars as much as {fit.bus_car_units:.1f} cars do (95% interval "
        f"{low:.1f} to {high:.1f}).{doubt}"
    )
