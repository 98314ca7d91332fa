"""What a calibration found, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ....calibration import Observations, scores
from ....calibration.behaviour import TOLERANCE, Estimate, Parameter
from ....calibration.fitting import Fits
from ....calibration.paying import PayingShare
from ....calibration.readings import Tally
from ....calibration.scores import DAYS, PLACES, TRAINING
from ....calibration.targets import CARRY_M
from ....network import City
from ...config.scenario import Scenario
from ...report.words import counted, duration, listed, percent

SPLITS = {TRAINING: "Training data (fitted)", DAYS: "Held-out days", PLACES: "Held-out places"}
MODELS = {
    "calibrated": "the calibrated model",
    "uncalibrated": "the uncalibrated model",
    "hourly_mean": "the area's hourly mean",
    "same_place_and_hour": "the same place and hour in training",
    "spatial_smoothing": "spatial smoothing",
}
_GIVING_UP = 0.02
_FEW_DAYS = 3


@dataclass(frozen=True)
class Scored:
    """A fit beside all the observations."""

    city: City
    scenario: Scenario
    fits: Fits
    held_out: Observations | None
    named: Sequence[Parameter]
    paying: PayingShare | None
    occupancy: pd.DataFrame
    searches: pd.DataFrame

    @classmethod
    def of(
        cls,
        city: City,
        scenario: Scenario,
        fits: Fits,
        held_out: Observations | None,
        named: Sequence[Parameter],
        paying: PayingShare | None,
    ) -> Self:
        searches = scores.search_cells(fits, held_out)
        occupancy = scores.occupancy_cells(city, fits, held_out)
        return cls(city, scenario, fits, held_out, named, paying, occupancy, searches)

    @property
    def tallies(self) -> dict[str, Tally]:
        return (self.held_out or self.fits.whole.observations).tallies

    @property
    def not_identified(self) -> list[str]:
        """The named parameters that the data do not pin down."""
        pinned = {found.key for found in self.fits.whole.estimates if found.identified}
        return [parameter.key for parameter in self.named if parameter.key not in pinned]


def _about_split(split: str, errors: pd.Series, scored: Scored) -> str:
    days = [day for day in scored.held_out.days if day] if scored.held_out else []
    where = {
        TRAINING: "On the training data, to which it was fitted,",
        DAYS: f"On {counted(len(days), 'held-out day') if days else 'the held-out table'},",
        PLACES: f"At places held out of the fit ({len(scored.fits.folds)} of 5 folds),",
    }[split]
    others = [f"{MODELS[model]} {error:.3f}" for model, error in errors.iloc[1:].items()]
    better = [MODELS[model] for model, error in errors.items() if error < errors["calibrated"]]
    return (
        f"{where} the calibrated model's mean error in occupancy is {errors['calibrated']:.3f}, "
        f"or {errors['calibrated']:.0%} of the spaces. For comparison: {listed(others)}. "
        + (f"So it is beaten by {listed(better)}." if better else "So none of them beats it.")
    )


def _about_estimate(found: Estimate, parameter: Parameter) -> str:
    interval = f"{found.low:g} to {found.high:g}"
    if found.identified:
        return f"{found.key} is {found.value:g} (90% interval {interval})."
    outcome = "keeps its value" if found.value == parameter.given else "has the best estimate"
    return (
        f"{found.key} is not identified: the data allow {interval}, within bounds of "
        f"{parameter.low:g} to {parameter.high:g}. The scenario {outcome}, {found.value:g}."
    )


def _about_paying(paying: PayingShare) -> str:
    pattern = paying.pattern
    how = (
        "in proportion to the payers" if pattern.proportional else "to the spaces that payers leave"
    )
    added = f"The others were added {how}."
    if not paying.counted:
        return f"You gave {paying.share:.0%} as the share of parked cars that pay. {added}"
    interval = "too few for an interval"
    if not np.isnan(paying.low):
        interval = f"90% interval {paying.low:.0%} to {paying.high:.0%}"
    by = [name for name in ("hour", "area") if getattr(pattern, name)]
    differs = "The counts show no further difference by hour or by area."
    if by:
        differs = f"The counts show that they also differ by {listed(by)}, which was allowed for."
    return (
        f"By the counts at {counted(len(paying.counted.keys), 'place')}, {paying.share:.0%} of "
        f"parked cars pay ({interval}). {added} {differs}"
    )


def findings_of(scored: Scored) -> list[str]:
    """The scores on held-out data first."""
    fits, errors = scored.fits, scores.score(scored.occupancy).set_index(["split", "model"])["mae"]
    splits = [split for split in (DAYS, PLACES, TRAINING) if split in errors]
    found = [_about_split(split, errors[split], scored) for split in splits]
    found.append(
        f"The fitted scenario has {scored.scenario.demand.drivers:,} drivers, against "
        f"{fits.drivers_before:,} before."
    )
    if scored.paying:
        found.append(_about_paying(scored.paying))
    found += map(_about_estimate, fits.whole.estimates, scored.named)
    if scored.named and not fits.whole.estimates:
        found.append(f"Not identified, for lack of time: {listed(scored.not_identified)}.")
    if len(scored.searches):
        row = scores.score(scored.searches).query("model == 'calibrated'").iloc[-1]
        side = "above" if row["bias"] > 0 else "below"
        found.append(
            f"Simulated search times are {duration(abs(row['bias']))} {side} the observed."
        )
    for name, tally in scored.tallies.items():
        found.append(" ".join([f"{name.capitalize()}: {tally.rules()}.", *tally.notes]))
    return found


def warnings_of(scored: Scored) -> list[str]:
    found = [warning for tally in scored.tallies.values() for warning in tally.warnings]
    found += scored.fits.warnings
    if (scored.occupancy["split"] == TRAINING).all():
        found.append("Nothing was held out, so the scores say nothing of how well it predicts.")
    if (share := scored.fits.whole.simulated.gave_up_share) > _GIVING_UP:
        found.append(
            f"In the fitted scenario {percent(share)} of drivers find no parking. Lots or garages "
            "may be missing from the supply, or the time limits may be too short for the stays."
        )
    return found


def trust(scored: Scored) -> list[str]:
    fits = scored.fits
    found = [
        f"Simulated occupancy is the mean of the last {counted(fits.scored_days, 'day')} of "
        f"{fits.scored_runs} runs on seeds that the fit did not use. A single day is noisier.",
        "Errors are mean absolute differences in the share of spaces in use, by place and hour, "
        "after averaging each over the days of the split. Held-out data played no part in the fit.",
    ]
    if scored.held_out and any(scored.held_out.days) and len(scored.held_out.days) < _FEW_DAYS:
        found.append("With so few days held out, much of every error is those days' own chance.")
    return found


def unknowns(scored: Scored) -> list[str]:
    """What these observations cannot pin down."""
    observations = scored.fits.whole.observations
    hours, seen = observations.occupancy["hour"], observations.by_site(scored.city)[0].covered
    capacity = scored.city.facilities["capacity"].to_numpy()
    found = [
        f"{key}: its interval reaches a bound, or is wider than ±{TOLERANCE:.0%}."
        for key in scored.not_identified
    ]
    found += [
        "The length of stays. Occupancy is arrivals times stay, so the number of drivers holds "
        "only for the scenario's stays.",
        "The split among groups whose hours overlap, such as shoppers and evening visitors.",
        "Whether a facility is little used because few want it, or because it is closed or taken "
        "by cars that were not counted. Its fitted constant stands for all of these.",
    ]
    found.append("Pick-ups and deliveries. They follow the overall level.")
    if observations.counts.empty:
        found.append("Through traffic. It stays as the scenario has it.")
    if not seen[~scored.city.is_curb].any() and not scored.city.is_curb.all():
        found.append(
            "How full the lots and garages are. None was observed, so their use and the number of "
            "drivers rest on the assumed fees and rules."
        )
    if scored.paying:
        found.append("Who does not pay. In the model, all drivers without a permit pay the fee.")
    if hours.nunique() < 24:
        found.append(
            f"Demand in the {24 - hours.nunique()} hours with no observation. Those observed lie "
            f"between {hours.min():02d}:00 and {hours.max():02d}:59."
        )
    if unseen := 1 - capacity[seen].sum() / capacity.sum():
        found.append(
            f"The use of the {percent(unseen)} of spaces that were not observed. Within "
            f"{CARRY_M:g} m of observed ones that are like them they follow those, and "
            "elsewhere they follow land use."
        )
    return found
