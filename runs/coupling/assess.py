"""Set a learned model against the aggregate: its MFD, its occupancy curves and the family model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...agents.relearning import probes_at_once
from ...aggregate import DataError, OccupancyFit, SearchFit, fit_occupancy, fit_search
from ...aggregate.validation import ObservedDay, Validation, figures, words
from ...aggregate.validation.comparison import compare_on
from ...aggregate.validation.days import quarter_of
from ...aggregate.validation.fitting import FamilyFit
from ...aggregate.validation.scoring import LIMITS, SERIES
from ...network import grid_city
from ...network.arrays import DAY_S
from ...network.core.threads import meanwhile, on_all_cores
from ..progress import progress
from ..report.page import Page
from .bimodal import BusesInTraffic
from .loading import trace_mfd
from .probes import Probed, probes, run_probe
from .supply import CitySupply
from .traced import TracedMfd
from .zones import Zoning

TRAINING_LEVELS = (0.8, 1.0, 1.2)
SCORED_LEVELS = (0.9, 1.1)
RELEARNING_DAYS = 25
"""At each level of demand, where the drivers are given time to adapt."""
_TRIPS_PER_LEVEL = 250_000
"""A larger city is less noisy, so it gets fewer seeds."""
_MODELS = {
    "fitted": "Fitted",
    "zones": "Fitted, in zones",
    "one_region": "Fitted, as one region",
    "published": "Published form",
    "naive": "Best baseline",
    "noise": "Noise",
}


@dataclass(frozen=True, eq=False)
class Assessment:
    """Whatever could be fitted and scored. A part is None where the days were too thin for it."""

    traffic: TracedMfd
    occupancy: OccupancyFit | None
    search: SearchFit | None
    comparison: Validation | None
    obstacle: str
    """Why there is no comparison."""
    warnings: list[str]
    relearned: bool = False
    """Whether the drivers adapted to each level of demand."""
    buses: BusesInTraffic | None = None

    @property
    def mfd(self) -> dict[str, Any]:
        """For `summary.json`."""
        return self.traffic.summary() | ({"bimodal": self.buses.summary()} if self.buses else {})

    @property
    def validation(self) -> dict[str, Any]:
        """For `summary.json`. Errors are out of sample."""
        summary = {
            "verdict": self.comparison.verdict if self.comparison else "undecided",
            "reason": self.verdict,
            "limits": LIMITS,
            "occupancy_curve": self.occupancy and self.occupancy.summary(),
            "search_curve": self.search and self.search.summary(),
        }
        if found := self.comparison:
            summary |= {
                "nrmse": found.scores.to_dict("index"),
                "useful": found.useful,
                "fitted_values": found.fitted_values,
                "values": vars(found.fit.behaviour),
                "relearned": self.relearned,
                "zones": found.fit.curb_stocks,
                "training_days": found.days("in"),
                "scored_days": found.days("out"),
            }
        return summary

    @property
    def verdict(self) -> str:
        """In plain sentences."""
        if self.comparison:
            return words.verdict(self.comparison)
        return f"The family model could not be set against the agents. {self.obstacle}"

    @property
    def findings(self) -> list[str]:
        """The MFD with the ordinary day on it, and the verdict."""
        return [
            self.traffic.findings[0],
            *(self.buses.findings if self.buses else ()),
            self.verdict,
        ]

    @property
    def trust(self) -> list[str]:
        """How the verdict was reached, and what it does not cover."""
        if not self.comparison:
            return []
        adapting = (
            f"The drivers relearned for {RELEARNING_DAYS} days at each level of demand."
            if self.relearned
            else "The drivers had no time to adapt to those levels, as they have in `curbwise "
            "validate`."
        )
        return [
            f"{words.method(self.comparison)} {adapting} The verdict says nothing about a policy: "
            "`curbwise validate --policy` tests that."
        ]

    def add_to(self, page: Page) -> None:
        """Add the sections on the MFD, the occupancy curves and the family model."""
        self.add_comparison(page)
        self.add_fits(page)

    def add_fits(self, page: Page) -> None:
        """Add the MFD and the occupancy curves."""
        self.traffic.add_to(page)
        if self.buses:
            self.buses.add_to(page)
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
            "The family model simulates no street. It counts the cars in each state, or family: "
            "driving in, searching, parked and driving out. In its fitted form, arrivals choose "
            "among curbs and garages by the fee, the walk and the chance of room."
        )
        page.text(self.verdict)
        if not (found := self.comparison):
            return
        page.text(words.published(found))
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
            "the agents' own mean. The best baseline is picked for each series, from scaling the "
            "training days, interpolating between them, and a straight line through them.",
            formats=dict.fromkeys(table.columns, ".1%"),
        )
        add_values(page, found.fit)


def add_values(page: Page, fit: FamilyFit) -> None:
    """Add the table of the structural model's values."""
    page.table(
        fit.values().drop(columns="name").rename(columns=str.capitalize),
        "The values of the fitted model, apart from its MFD and four factors on that MFD's speed.",
        formats={"Value": ".3g"},
        folded=True,
    )


def assess(model: ParkingModel, *, quiet: bool = False) -> Assessment:
    """Run some more days on what the drivers have learned, fit on some and score on the rest."""
    seeds = int(np.clip(_TRIPS_PER_LEVEL // max(len(model.population), 1), 2, 8))
    training = probes(TRAINING_LEVELS, max(seeds // 2, 2), first_replication=0)
    scored = probes(SCORED_LEVELS, seeds, first_replication=len(training))
    zoning, days = Zoning.of(model.city), []
    threads = probes_at_once(model)
    with progress("Checking against the aggregate", len(training + scored), quiet=quiet) as advance:
        for day in on_all_cores(partial(run_probe, model, zoning), training + scored, threads):
            days.append(day)
            advance()
    with meanwhile(partial(BusesInTraffic.of, model), threads) as buses:
        found = judge(model, zoning, days[: len(training)], days[len(training) :], quiet=quiet)
        return replace(found, buses=buses())


def compile_fits() -> None:
    """Compile what `assess` needs, by assessing a small city."""
    settings = {"demand": {"drivers": 1000}, "learning": {"regret_every": 0}}
    model = ParkingModel(grid_city(3), settings)
    model.step()
    assess(model, quiet=True)


def traced_on(model: ParkingModel, training: Sequence[Probed], *, quiet: bool) -> TracedMfd:
    """The whole MFD, with the training days as its free branch."""
    usual = [day.traffic for day in training if day.level == 1]
    return trace_mfd(model, [day.traffic for day in training], usual=usual, quiet=quiet)


def judge(
    model: ParkingModel,
    zoning: Zoning,
    training: Sequence[Probed],
    scored: Sequence[Probed],
    *,
    relearned: bool = False,
    mfd: pd.DataFrame | None = None,
    always_zones: bool = False,
    quiet: bool = False,
) -> Assessment:
    """Trace the MFD, fit and score. Days that locked serve only for the MFD."""
    fitted_on, scored_on = ([x.day for x in days if x.day] for days in (training, scored))
    street_km, traffic = zoning.street_km.tolist(), traced_on(model, training, quiet=quiet)
    occupancy = search = comparison = None
    obstacle = traffic.findings[0] if fitted_on and scored_on else "The streets lock up."
    if traffic.fit and fitted_on and scored_on:
        try:
            with progress("Fitting the family model", None, quiet=quiet):
                supply = CitySupply.of(model, zoning)
                comparison = compare_on(
                    supply,
                    traffic.fit,
                    fitted_on,
                    scored_on,
                    street_km,
                    mfd=mfd,
                    always_zones=always_zones,
                    adapted=relearned,
                )
        except DataError as error:
            obstacle = str(error)
    with suppress(DataError):
        occupancy = fit_occupancy(_all_blocks(training))
        search = _fit_search(fitted_on, sum(street_km))
    return Assessment(
        traffic, occupancy, search, comparison, obstacle, locks([*training, *scored]), relearned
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


def locks(days: Sequence[Probed]) -> list[str]:
    """A warning about the days on which the streets locked up, if there were any."""
    locked = [day.level for day in days if not day.day]
    if not locked:
        return []
    return [
        f"The streets locked up on {len(locked)} of {len(days)} extra days, from {min(locked):g} "
        "times the usual demand. The family model was neither fitted nor scored on those days."
    ]
