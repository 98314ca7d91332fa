"""Set a learned model against the aggregate: its MFD, its occupancy curves and the family model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...aggregate import DataError, MfdFit, OccupancyFit, SearchFit, fit_occupancy, fit_search
from ...aggregate.validation import ObservedDay, Validation, compare_days, figures, words
from ...aggregate.validation.comparison import fit_traffic
from ...aggregate.validation.days import quarter_of
from ...aggregate.validation.scoring import LIMITS, SERIES
from ...network.arrays import DAY_S
from ..progress import progress
from ..report.page import Page
from .probes import Probed, Zoning, probes, run_probe

TRAINING_LEVELS = (0.8, 1.0, 1.2)
SCORED_LEVELS = (0.9, 1.1)
_TRIPS_PER_LEVEL = 130_000
"""A larger city is less noisy, so it gets fewer seeds."""
_MODELS = {
    "fitted": "Fitted",
    "one_region": "One region",
    "zones": "Zones",
    "published": "Published law",
    "naive": "Naive",
    "noise": "Noise",
}


@dataclass(frozen=True, eq=False)
class Assessment:
    """Whatever could be fitted and scored. A part is None where the days were too thin for it."""

    traffic: MfdFit | None
    occupancy: OccupancyFit | None
    search: SearchFit | None
    comparison: Validation | None
    obstacle: str
    """Why there is no comparison."""
    warnings: list[str]

    @property
    def mfd(self) -> dict[str, Any]:
        """For `summary.json`."""
        if self.traffic:
            return self.traffic.summary()
        return {"congested_branch": False, "description": "Too little traffic to fit an MFD."}

    @property
    def validation(self) -> dict[str, Any]:
        """For `summary.json`. Errors are out of sample."""
        summary = {
            "verdict": self.comparison.verdict if self.comparison else "undecided",
            "reason": self.findings[0],
            "limits": LIMITS,
            "occupancy_curve": self.occupancy and self.occupancy.summary(),
            "search_curve": self.search and self.search.summary(),
        }
        if found := self.comparison:
            summary |= {
                "nrmse": found.scores.to_dict("index"),
                "zones": found.fit.zones,
                "training_days": found.days("in"),
                "scored_days": found.days("out"),
            }
        return summary

    @property
    def findings(self) -> list[str]:
        """The verdict, in plain sentences."""
        if self.comparison:
            return [words.verdict(self.comparison)]
        return [f"The family model could not be set against the agents. {self.obstacle}"]

    @property
    def trust(self) -> list[str]:
        """How the verdict was reached."""
        return [words.method(self.comparison)] if self.comparison else []

    def add_to(self, page: Page) -> None:
        """Add the sections on the MFD, the occupancy curves and the family model."""
        self.add_comparison(page)
        self.add_fits(page)

    def add_fits(self, page: Page) -> None:
        """Add the MFD and the occupancy curves."""
        page.heading("Traffic: the MFD")
        page.text(
            "The macroscopic fundamental diagram sets production, the vehicle-km driven in an "
            f"hour, against the number of moving cars. {self.mfd['description']}"
        )
        if self.traffic:
            forced = self.traffic.left_out
            left_out = f" Left out are {forced:,} in which forced moves carried the traffic."
            page.figure(
                "mfd",
                self.traffic.plot(),
                f"Each point is five minutes of a day. Of {len(self.traffic.scores)} forms, "
                f"cross-validation chose this one.{left_out if forced else ''}",
            )
        if self.occupancy:
            page.heading("Occupancy curves")
            page.text(f"{self.occupancy.describe()} That is over the days used for fitting.")
            page.figure(
                "occupancy_curves",
                self.occupancy.plot(self.search),
                "Curb that is open to general or permit parking. Theory takes every block to be "
                "equally wanted and open to all. Parking on the way counts as a search of 0 m.",
            )

    def add_comparison(self, page: Page) -> None:
        """Add the agents against the family model."""
        page.heading("Agents against the family model")
        page.text(
            "The family model follows no single driver. It counts the cars in each state, or "
            "family: driving in, searching, parked and driving out."
        )
        page.text(self.findings[0])
        if not (found := self.comparison):
            return
        page.text(words.rivals(found))
        level = max(found.days("out"))
        page.figure(
            "agents_and_families",
            figures.plot_series(found, level),
            f"Quarter-hours at {level:g} times the usual demand, as the mean of "
            f"{found.days('out')[level]} days that no fit saw. The errors in the titles are the "
            "fitted model's, over all scored levels.",
        )
        shown = [model for model in _MODELS if model in found.scores.index]
        table = found.scores.loc[shown].T.rename(columns=_MODELS).assign(Limit=pd.Series(LIMITS))
        page.table(
            table.rename(lambda name: SERIES[name].capitalize()).reset_index(names="Series"),
            "Root mean squared error over the mean, out of sample. Noise is the standard error of "
            "the agents' own mean.",
            formats=dict.fromkeys(table.columns, ".1%"),
        )


def assess(model: ParkingModel, *, quiet: bool = False) -> Assessment:
    """Run some more days on what the drivers have learned, fit on some and score on the rest."""
    seeds = int(np.clip(_TRIPS_PER_LEVEL // max(len(model.population), 1), 1, 10))
    training = probes(TRAINING_LEVELS, max(seeds // 2, 1), first_replication=0)
    scored = probes(SCORED_LEVELS, seeds, first_replication=len(training))
    zoning, days = Zoning.of(model.city), []
    with progress("Checking against the aggregate", len(training + scored), quiet=quiet) as advance:
        for probe in training + scored:
            days.append(run_probe(model, zoning, probe))
            advance()
    return judge(days[: len(training)], days[len(training) :], zoning)


def judge(
    training: Sequence[Probed],
    scored: Sequence[Probed],
    zoning: Zoning,
    *,
    loaded: Sequence[Probed] = (),
    mfd: pd.DataFrame | None = None,
    always_zones: bool = False,
) -> Assessment:
    """Fit and score. Days that locked serve only to trace the MFD."""
    fitted_on, scored_on = ([x.day for x in days if x.day] for days in (training, scored))
    heavy = [x.traffic for x in (*loaded, *(x for x in training if not x.day))]
    street_km = zoning.street_km.tolist()
    traffic = occupancy = search = comparison = None
    obstacle = ""
    try:
        comparison = compare_days(
            fitted_on, scored_on, street_km, loaded=heavy, mfd=mfd, always_zones=always_zones
        )
        traffic = comparison.mfd
    except DataError as error:
        obstacle = str(error) if fitted_on and scored_on else "The streets lock up."
        with suppress(DataError):
            traffic = fit_traffic([x.traffic for x in training], [x.traffic for x in loaded])
    with suppress(DataError):
        occupancy = fit_occupancy(_all_blocks(training))
        search = _fit_search(fitted_on, sum(street_km))
    return Assessment(
        traffic, occupancy, search, comparison, obstacle, _locks([*training, *scored])
    )


def _all_blocks(days: Sequence[Probed]) -> pd.DataFrame:
    counted = [day.blocks for day in days if day.blocks is not None]
    tables = [x.assign(time_s=x["time_s"] + DAY_S * number) for number, x in enumerate(counted)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _fit_search(days: Sequence[ObservedDay], street_km: float) -> SearchFit:
    tables, spaces = [], max(days[0].series()["curb_spaces"].max(), 1)
    for day in days:
        trips = day.arrivals[(day.arrivals["ending"] == "curb") | (day.arrivals["cruise_m"] > 0)]
        share = day.series().eval("on_street / curb_spaces").clip(upper=1).to_numpy()
        tables.append(trips[["cruise_m"]].assign(occupancy=share[quarter_of(trips["arrive_s"])]))
    return fit_search(pd.concat(tables), 1000 * street_km / spaces)


def _locks(days: Sequence[Probed]) -> list[str]:
    locked = [day.level for day in days if not day.day]
    if not locked:
        return []
    return [
        f"The streets locked up on {len(locked)} of {len(days)} extra days, from {min(locked):g} "
        "times the usual demand. The family model was neither fitted nor scored on those days."
    ]
