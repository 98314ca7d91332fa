"""The stage of a calibration that fits traffic counts, with its tables and its findings."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ....agents import ParkingModel
from ....calibration import Observations
from ....calibration.flows import estimation
from ....calibration.flows.estimation import TrafficFit
from ....calibration.flows.scores import count_cells, count_scores
from ....calibration.scores import DAYS, PLACES, TRAINING
from ....network.diagnostics import first_few
from ...case import Case
from ...executor import Executor
from ...progress import progress
from ...report.words import counted, listed, percent
from ...storage.folder import write_csv

FEWEST_TO_FOLD = 10
"""Sites, below which none are held out unless the user asks."""
MODELS = {
    "calibrated": "the calibrated model",
    "uncalibrated": "the uncalibrated model",
    "constant": "one constant",
    "road_class_mean": "the mean of the road class",
    "same_street": "the nearest count on the same street",
}
PERIODS = {
    "daily": "daily totals",
    "hour": "hourly counts",
    "am_peak": "morning peak hours",
    "pm_peak": "evening peak hours",
    "peak": "peak hours",
}
_FAR_OFF = 2.0
"""A fitted flow is named if it is off by this factor, and by half of the mean count."""
_GIVING_UP = 0.02
_SLOW = 2.0
"""Streets are congested if they take this many times as long as when empty, over the whole day."""


@dataclass(frozen=True)
class TrafficStage:
    """A fit to traffic counts, beside the counts."""

    case: Case
    """The scenario before any calibration."""
    fit: TrafficFit
    cells: pd.DataFrame
    scores: pd.DataFrame

    @classmethod
    def run(
        cls,
        case: Case,
        earlier: Mapping[str, Any],
        executor: Executor,
        days: tuple[Observations, Observations | None],
        *,
        folds: int | None,
        seeds: int,
        checkpoint: Path,
        quiet: bool,
    ) -> Self:
        """Fit the scenario with its `earlier` changes to the training `days`, and score both."""
        trained, held_out = days[0].counts, days[1].counts if days[1] else None
        if held_out is not None:
            # A site that was counted on the last days alone would else never be fitted.
            known = held_out["site"].isin(trained["site"])
            trained, held_out = pd.concat([trained, held_out[~known]]), held_out[known]
        with progress("Fitting the traffic", estimation.steps(), quiet=quiet) as advance:
            fit = estimation.fit_traffic(
                functools.partial(_start, case),
                executor,
                trained,
                earlier=earlier,
                folds=int(trained["site"].nunique() >= FEWEST_TO_FOLD) if folds is None else folds,
                seeds=seeds,
                checkpoint=checkpoint,
                advance=advance,
            )
        cells = count_cells(case.city, fit, held_out)
        return cls(case, fit, cells, count_scores(cells))

    @property
    def period(self) -> str:
        """The kind of count that the findings are about."""
        return next(period for period in PERIODS if (self.cells["period"] == period).any())

    @property
    def main_cells(self) -> pd.DataFrame:
        return self.cells[self.cells["period"] == self.period]

    def findings(self) -> list[str]:
        """The scores on held-out data first."""
        scores = self.scores[self.scores["period"] == self.period]
        splits = [split for split in (PLACES, DAYS, TRAINING) if (scores["split"] == split).any()]
        found = [self._about(split, scores[scores["split"] == split]) for split in splits]
        before, after = self.fit.before.health, self.fit.whole.health
        if self.case.scenario.demand.is_imported:
            found.append(
                "The demand is from your own tables, so the counts changed only the routes, and "
                "neither the number of trips nor their gates."
            )
        elif not self.fit.through_trips:
            found.append(
                "The scenario has no through traffic, so the counts changed only the routes and "
                "the gates of the drivers who stop."
            )
        else:
            found.append(
                f"The fitted day has {after.trips:,.0f} car trips, of which "
                f"{self.fit.through_trips:,.0f} pass through. It had {before.trips:,.0f} before."
            )
        return found

    def _about(self, split: str, scores: pd.DataFrame) -> str:
        sites = self.main_cells.loc[self.main_cells["split"] == split, "site"].nunique()
        where = {
            TRAINING: f"At the {counted(sites, 'site')} to which the traffic was fitted,",
            DAYS: "On the held-out days,",
            PLACES: f"At {counted(sites, 'site')} held out of the fit ({len(self.fit.folds)} of "
            f"{estimation.FOLDS} folds),",
        }[split]
        own, errors = scores.iloc[0], scores.set_index("model")["link_error"]
        others = [f"{MODELS[str(model)]} {error:.0%}" for model, error in errors.iloc[1:].items()]
        better = [MODELS[str(model)] for model, error in errors.items() if error < errors.iloc[0]]
        found = (
            f"{where} the link error in {PERIODS[self.period]} is {own['link_error']:.0%}, with "
            f"{own['total_ratio']:.0%} of the counted total. For comparison: {listed(others)}."
        )
        if better:
            found += f" So it is beaten by {listed(better)}."
        if self.period != "daily":
            found += f" {own['geh_below_5']:.0%} have a GEH below 5, where practice asks for 85%."
        return found

    def trust(self) -> list[str]:
        """How far the findings can be trusted."""
        found = [
            "The link error is the root mean squared error over the mean count. Simulated traffic "
            f"is the mean of the last third of {counted(self.fit.scored_days, 'day')}, in "
            f"{counted(self.fit.scored_runs, 'run')} on seeds that the fit did not use.",
            "Many matrices give the same counts. The fitted one is the nearest to the scenario's "
            "own, and is no survey of who drives where.",
        ]
        if (days := self.case.scenario.learning.days) > self.fit.scored_days:
            found.append(
                f"Routes and green times go on adapting over the scenario's {days:,} days, and can "
                "move some flows away from the counts."
            )
        unseen = self.main_cells[self.main_cells["split"] == PLACES].drop_duplicates("site")
        if len(near_m := unseen["neighbour_m"].dropna()):
            found.append(
                f"Of the {len(unseen):,} held-out sites, {len(near_m):,} have a fitted one on the "
                f"same street, at a median distance of {near_m.median():,.0f} m. Expect a larger "
                "error on a street with no count at all."
            )
        return found

    def warnings(self) -> list[str]:
        """What the fit could not match, and whether its day still flows."""
        found, before, after = [], self.fit.before.health, self.fit.whole.health
        if after.forced_share > estimation.MOST_FORCED_SHARE or after.delay_ratio > _SLOW:
            found.append(
                f"The fitted traffic does not flow well: streets take {after.delay_ratio:.1f} "
                f"times as long as when empty ({before.delay_ratio:.1f} before), with "
                f"{1000 * after.forced_share:.1f} forced moves in 1,000 trips. Check the lanes of "
                "the busiest streets on the map."
            )
        if after.gave_up_share > max(_GIVING_UP, 1.5 * before.gave_up_share):
            found.append(
                f"With the fitted traffic {percent(after.gave_up_share)} of drivers find no "
                f"parking, against {percent(before.gave_up_share)} before."
            )
        cells = self.main_cells[self.main_cells["split"] == TRAINING]
        sites = cells.groupby("site")[["observed", "calibrated"]].mean()
        gap = (sites["calibrated"] - sites["observed"]).abs()
        far = sites.max(axis=1) > _FAR_OFF * sites.min(axis=1)
        if len(missed := gap[far & (gap > sites["observed"].mean() / 2)]):
            names = missed.sort_values(ascending=False).index
            found.append(
                f"Fitted traffic is under half or over twice the count at {first_few(names, 8)}. "
                "Check these counts, and whether the map has the gates and turns that they need."
            )
        if (self.cells["split"] == TRAINING).all():
            found.append("No traffic count was held out, so their scores flatter the fit.")
        return found

    def write(self, folder: Path) -> dict[str, Any]:
        """Write the tables, and return their figures for the summary."""
        ids, counts = self.case.city.streets.link_id, self.fit.counts.drop_duplicates("site")
        links = counts.set_index("site")["links"].map(lambda rows: " ".join(ids[list(rows)]))
        write_csv(self.cells.round(2).join(links, "site"), folder / "counts.csv")
        write_csv(self.scores.round(5), folder / "count_scores.csv")
        days = {"calibrated": self.fit.whole.health, "uncalibrated": self.fit.before.health}
        return {
            "count_scores": self.scores,
            "count_folds": len(self.fit.folds),
            "traffic": {name: health._asdict() for name, health in days.items()},
        }


def _start(case: Case, changes: Mapping[str, Any]) -> ParkingModel:
    return case.changed(changes).start()
