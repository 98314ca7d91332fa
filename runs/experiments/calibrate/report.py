"""What a calibration found, in words, figures and maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents.settings.kinds import GROUPS
from ....aggregate import style
from ....calibration import Observations, scores
from ....calibration.behaviour import TOLERANCE, Estimate, Parameter
from ....calibration.fitting import Fits
from ....calibration.readings import Tally
from ....calibration.scores import DAYS, PLACES, TRAINING
from ....calibration.targets import CARRY_M
from ....network import City
from ...config.scenario import Scenario
from ...report.page import Page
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
    occupancy: pd.DataFrame
    counts: pd.DataFrame
    searches: pd.DataFrame

    @classmethod
    def of(
        cls,
        city: City,
        scenario: Scenario,
        fits: Fits,
        held_out: Observations | None,
        named: Sequence[Parameter],
    ) -> Self:
        cells = scores.count_cells(fits, held_out), scores.search_cells(fits, held_out)
        occupancy = scores.occupancy_cells(city, fits, held_out)
        return cls(city, scenario, fits, held_out, named, occupancy, *cells)

    @property
    def tallies(self) -> dict[str, Tally]:
        return (self.held_out or self.fits.whole.observations).tallies

    @property
    def not_identified(self) -> list[str]:
        """The named parameters that the data do not pin down."""
        pinned = {found.key for found in self.fits.whole.estimates if found.identified}
        return [parameter.key for parameter in self.named if parameter.key not in pinned]


def _about_split(split: str, errors: pd.Series, scored: Scored) -> str:
    where = {
        TRAINING: "On the training data, to which it was fitted,",
        DAYS: f"On {counted(len(scored.held_out.days) if scored.held_out else 0, 'held-out day')},",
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


def findings_of(scored: Scored) -> list[str]:
    """The scores on held-out data first."""
    fits, errors = scored.fits, scores.score(scored.occupancy).set_index(["split", "model"])["mae"]
    splits = [split for split in (DAYS, PLACES) if split in errors] or [TRAINING]
    found = [_about_split(split, errors[split], scored) for split in splits]
    found.append(
        f"The fitted scenario has {scored.scenario.demand.drivers:,} drivers, against "
        f"{fits.drivers_before:,} before."
    )
    found += map(_about_estimate, fits.whole.estimates, scored.named)
    if scored.named and not fits.whole.estimates:
        found.append(f"Not identified, for lack of time: {listed(scored.not_identified)}.")
    if len(scored.counts):
        row = scores.score(scored.counts, counts=True).query("model == 'calibrated'").iloc[-1]
        found.append(
            f"{row['geh_below_5']:.0%} of hourly traffic counts have a GEH below 5, where practice "
            f"asks for 85% ({SPLITS[row['split']].lower()})."
        )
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


def _trust(scored: Scored) -> list[str]:
    fits = scored.fits
    found = [
        f"Simulated occupancy is the mean of the last {counted(fits.scored_days, 'day')} of "
        f"{fits.scored_runs} runs on seeds that the fit did not use. A single day is noisier.",
        "Errors are mean absolute differences in the share of spaces in use, by facility and hour, "
        "after averaging each over the days of the split. Held-out data played no part in the fit.",
    ]
    if scored.held_out and len(scored.held_out.days) < _FEW_DAYS:
        found.append("With so few days held out, much of every error is those days' own chance.")
    return found


def unknowns(scored: Scored) -> list[str]:
    """What these observations cannot pin down."""
    observations = scored.fits.whole.observations
    hours, seen = observations.occupancy["hour"], observations.occupancy["facility"].unique()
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
        "by cars that were not counted. Its fitted appeal stands for all of these.",
    ]
    if observations.counts.empty:
        found.append("Through traffic, pick-ups and deliveries. They follow the overall level.")
    if hours.nunique() < 24:
        found.append(
            f"Demand in the {24 - hours.nunique()} hours with no observation. Those observed lie "
            f"between {hours.min():02d}:00 and {hours.max():02d}:59."
        )
    if unseen := 1 - capacity[seen].sum() / capacity.sum():
        found.append(
            f"The use of the {percent(unseen)} of spaces that were not observed. Within "
            f"{CARRY_M:g} m of observed ones of their kind they follow those; elsewhere, land use."
        )
    return found


def hourly_figure(cells: pd.DataFrame) -> Figure:
    """For each split: the means by hour, and every facility-hour against its observation."""
    splits = list(cells.groupby("split", sort=False))
    figure, panels = style.new_figure(2, len(splits), sharey=True)
    lines = {"observed": style.INK, "calibrated": style.BLUE, "uncalibrated": style.ORANGE}
    for number, (split, part) in enumerate(splits):
        by_hour, scatter = panels[number], panels[number + len(splits)]
        means = part.groupby("hour")[list(lines)].mean()
        for name, colour in lines.items():
            look = {"marker": "o", "markersize": 4, "linewidth": 0} if name == "observed" else {}
            by_hour.plot(means.index + 0.5, means[name], color=colour, label=name.title(), **look)
        style.label(by_hour, SPLITS[split], "Time of day", "" if number else "Mean occupancy")
        style.clock_axis(by_hour)
        alpha = float(np.clip(400 / len(part), 0.12, 0.8))
        scatter.scatter(part["observed"], part["calibrated"], 7, style.BLUE, alpha=alpha, lw=0)
        scatter.plot([0, 1], [0, 1], color=style.INK, linewidth=0.8)
        style.label(scatter, "", "Observed occupancy", "" if number else "Calibrated occupancy")
        scatter.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    style.shared_legend(figure)
    return figure


def _score_table(cells: pd.DataFrame, *, counts: bool = False) -> pd.DataFrame:
    table = scores.score(cells, counts=counts)
    table["split"] = table["split"].map(SPLITS)
    table["model"] = table["model"].map(MODELS).str.removeprefix("the ").str.capitalize()
    names = {"mae": "Mean error", "rmse": "RMSE", "mean_geh": "Mean GEH", "geh_below_5": "GEH < 5"}
    return table.rename(columns=lambda name: names.get(name, name.capitalize()))


def _add_maps(page: Page, scored: Scored) -> None:
    split = DAYS if scored.held_out else TRAINING
    cells = scored.occupancy[scored.occupancy["split"] == split]
    means = cells.groupby("facility")[["observed", "calibrated"]].mean()
    features = scored.city.facilities.join(means, "facility", how="inner")
    features["difference"] = features["calibrated"] - features["observed"]
    details = {name: name.title() for name in ("facility", "street", "capacity", *means)}
    for column, label in (
        ("observed", "Observed occupancy"),
        ("calibrated", "Calibrated occupancy"),
        ("difference", "Calibrated less observed"),
    ):
        page.map(
            features,
            column,
            label=label,
            details=details,
            streets=scored.city.links(),
            diverging=column == "difference",
            caption=f"{label}, averaged over the observed hours. {SPLITS[split]}.",
        )


def _add_fitted(page: Page, scored: Scored) -> None:
    demand, fits = scored.scenario.demand, scored.fits
    if demand.is_imported:
        page.text("The demand is from your own tables, so only its size was fitted.")
    else:
        shares = np.array(demand.by_group("share"))
        groups = {
            "Group": [name.capitalize() for name in GROUPS],
            "Before": fits.groups_before.round().astype(int),
            "Fitted": (shares / shares.sum() * (demand.drivers or 0)).round().astype(int),
            "Busiest hour": [f"{np.argmax(hours):02d}:00" for hours in demand.by_group("profile")],
        }
        page.table(pd.DataFrame(groups), "People in each group, and when most of them set off.")
    appeal = np.exp(fits.whole.parameters.appeal)[~np.isnan(fits.whole.targets.occupancy)]
    before, after = fits.uncalibrated, fits.whole.simulated
    page.facts(
        {
            "Appeal": f"A driver considers a facility with a median chance of "
            f"{np.median(appeal):.0%}; it is under 25% in {percent((appeal < 0.25).mean())} of "
            "the facility-hours that were fitted. A low appeal lengthens searches.",
            "Mean search at the curb": f"{duration(after.search_s[-1])}, against "
            f"{duration(before.search_s[-1])} before.",
            "Found no parking": f"{percent(after.gave_up_share)}, against "
            f"{percent(before.gave_up_share)} before.",
            "Time taken": duration(fits.spent_s),
        }
    )
    page.text("These observations cannot pin down:")
    page.bullets(unknowns(scored))


def _add_readings(page: Page, scored: Scored) -> None:
    rows = [
        (name.capitalize(), rule, count)
        for name, tally in scored.tallies.items()
        for rule, count in tally.counts.items()
    ]
    page.table(pd.DataFrame(rows, columns=["Table", "Rule", "Readings"]), "What each rule touched.")
    page.bullets(note for tally in scored.tallies.values() for note in tally.notes)
    splits = {"Training days": scored.fits.whole.observations, "Held-out days": scored.held_out}
    page.facts({name: _span(part.days) if part else "none" for name, part in splits.items()})


def _span(days: list[str]) -> str:
    if len(days) == 1:
        return days[0] or "one, with no date"
    return f"{len(days):,}, from {days[0]} to {days[-1]}"


def calibration_page(scored: Scored, findings: list[str], warnings: list[str]) -> Page:
    """The report."""
    places = scored.fits.whole.observations.occupancy["facility"].nunique()
    page = Page(
        f"Calibration of {scored.city.name}",
        f"Fitted to the occupancy of {counted(places, 'place')}",
        findings=findings,
        trust=_trust(scored),
        warnings=warnings,
    )
    page.heading("Occupancy")
    formats = {"Mean error": ".3f", "RMSE": ".3f", "Bias": "+.3f"}
    page.table(_score_table(scored.occupancy), "Errors as shares of capacity.", formats=formats)
    caption = "Above, the mean over the facilities. Below, a point for each facility and hour."
    page.figure("occupancy", hourly_figure(scored.occupancy), caption)
    _add_maps(page, scored)
    if len(scored.counts):
        page.heading("Traffic counts")
        table = _score_table(scored.counts, counts=True)
        page.table(table, "Errors in cars an hour.", formats={"GEH < 5": ".0%"})
    if len(scored.searches):
        page.heading("Search times")
        page.table(_score_table(scored.searches), "Errors in seconds, of cars parked at the curb.")
    page.heading("What was fitted")
    _add_fitted(page, scored)
    page.heading("The observations")
    _add_readings(page, scored)
    page.assumptions(scored.city.assumptions)
    return page
