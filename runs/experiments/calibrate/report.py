"""The report of a calibration, with its figures and maps."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents.settings.kinds import GROUPS
from ....aggregate import style
from ....calibration import scores
from ....calibration.scores import DAYS, TRAINING
from ....calibration.sites import faces_of
from ....network.core.money import money, scaled
from ...report.page import Page
from ...report.words import counted, duration, percent
from .findings import MODELS, SPLITS, Scored, trust, unknowns
from .traffic import TrafficStage
from .traffic_report import add_traffic

_BEFORE_TRAFFIC = "Occupancy was scored before the traffic was fitted, which can shift it a little."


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


def _score_table(cells: pd.DataFrame) -> pd.DataFrame:
    table = scores.score(cells)
    table["split"] = table["split"].map(SPLITS)
    table["model"] = table["model"].map(MODELS).str.removeprefix("the ").str.capitalize()
    names = {"mae": "Mean error", "rmse": "RMSE"}
    return table.rename(columns=lambda name: names.get(name, name.capitalize()))


def _add_maps(page: Page, scored: Scored) -> None:
    split = DAYS if scored.held_out else TRAINING
    cells = scored.occupancy[scored.occupancy["split"] == split]
    means = cells.groupby("facility")[["observed", "calibrated"]].mean()
    sites = (scored.held_out or scored.fits.whole.observations).by_site(scored.city)[0]
    names = zip(sites.keys, sites.names(scored.city), strict=True)
    place = pd.Series({face: name for key, name in names for face in faces_of(key)})
    features = scored.city.facilities.iloc[place.index].assign(place=place.to_numpy())
    features = features.join(means, "place", how="inner")
    features["difference"] = features["calibrated"] - features["observed"]
    details = {name: name.title() for name in ("place", "street", "capacity", *means)}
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
            city=scored.city,
            diverging=column == "difference",
            span=() if column == "difference" else (0.0, 1.0),
            caption=f"{label}, averaged over the observed hours. {SPLITS[split]}.",
        )


def _about_constants(scored: Scored) -> str:
    fit, city = scored.fits.whole, scored.city
    sites, observed = fit.observations.by_site(city)
    constants = sites.pooled(fit.parameters.constant)[~np.isnan(observed)]
    low, high = np.quantile(constants, [0.1, 0.9])
    worth = money(
        max(-low, high) / scaled(scored.scenario.utility, city.units_per_euro).per_money,
        city.currency,
    )
    return (
        f"Four fifths of those at the observed places and hours lie between {low:+.2f} and "
        f"{high:+.2f} in utility. A difference of {worth} in the fee for a stay undoes the larger "
        "of the two."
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
    before, after = fits.uncalibrated, fits.whole.simulated
    page.facts(
        {
            "Constants": _about_constants(scored),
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


def calibration_page(
    scored: Scored, findings: list[str], warnings: list[str], traffic: TrafficStage | None
) -> Page:
    """The report."""
    places = scored.fits.whole.observations.occupancy["faces"].nunique()
    page = Page(
        f"Calibration of {scored.city.name}",
        f"Fitted to the occupancy of {counted(places, 'place')}",
        findings=findings,
        trust=trust(scored) + ([*traffic.trust(), _BEFORE_TRAFFIC] if traffic else []),
        warnings=warnings,
    )
    page.heading("Occupancy")
    formats = {"Mean error": ".3f", "RMSE": ".3f", "Bias": "+.3f"}
    page.table(_score_table(scored.occupancy), "Errors as shares of capacity.", formats=formats)
    caption = "Above, the mean over the places. Below, a point for each place and hour."
    page.figure("occupancy", hourly_figure(scored.occupancy), caption)
    _add_maps(page, scored)
    if traffic:
        add_traffic(page, traffic)
    if len(scored.searches):
        page.heading("Search times")
        page.table(_score_table(scored.searches), "Errors in seconds, of cars parked at the curb.")
    page.heading("What was fitted")
    _add_fitted(page, scored)
    page.heading("The observations")
    _add_readings(page, scored)
    page.assumptions(scored.city.assumptions)
    return page
