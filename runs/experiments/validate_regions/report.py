"""The two-region model's errors, in words, figures and tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....aggregate import style
from ....aggregate.bimodal.figures import plot_regions
from ....aggregate.bimodal.fitting import FITTED_VALUES
from ....aggregate.bimodal.observed import REGIONS, Trial, shown
from ....aggregate.bimodal.scoring import AGENTS, AIM, SERIES, RegionsValidation
from ....network.core.money import money
from ...coupling.assess import RELEARNING_DAYS
from ...coupling.regions import Task
from ...report.page import Page
from ...report.words import counted, listed

_MODELS = {"fitted": "Fitted", "published": "Reference laws", "naive": "Best baseline"}
_EFFECTS = {
    "bus_share": ("Bus share (%)", 100.0),
    "centre_cars": ("Cars in the centre", 1.0),
    "centre_car_speed_kmh": ("Car speed in the centre (km/h)", 1.0),
    "centre_bus_speed_kmh": ("Bus speed in the centre (km/h)", 1.0),
}
_VALUES = {
    "car_speed_kmh": "Car speed at this many moving cars, km/h",
    "bus_car_units": "A bus's worth in cars",
    "bus_free_share": "Share of the cars' time for a km that buses do not feel",
    "bus_extra_h_per_km": "Buses' own time for a km, without boarding, hours",
    "curb_bias": "Log-odds of wanting the curb, mean of 24 hours",
    "length_factor": "Cars' distances, over those measured on one day",
    "search_factor": "Search, over that of the reference law",
    "mode_scale": "Scale of the mode choice, for an hour of cost",
    "bus_bias": "Log-odds of leaving the car at equal costs",
}


def findings(result: RegionsValidation, currency: str) -> list[str]:
    scores = result.scores().dropna(subset="fitted")
    worst, better = scores["fitted"].idxmax(), scores["fitted"] < scores["naive"]
    if result.missed:
        misses = listed(
            [f"{scores['fitted'][name]:.0%} for {SERIES[name]}" for name in result.missed]
        )
        verdict = f"disagree. On days that it did not see, its error is {misses}"
    else:
        verdict = (
            "agree. On days that it did not see, its largest error is "
            f"{scores['fitted'][worst]:.1%}, for {SERIES[str(worst)]}"
        )
    within = (scores["fitted"] <= AIM).sum()
    return [
        f"The two-region model and the agents {verdict}. Of {len(scores)} series, {within} are "
        f"within the aim of {AIM:.0%}.",
        f"It beats the best baseline that needs no model for {better.sum() or 'none'} of them"
        + (
            f": {listed([SERIES[name] for name in scores.index[better]])}." if better.any() else "."
        ),
        *_about_prices(result, currency),
        f"With the reference model's own laws for bus speed, search and mode choice, "
        f"{(scores['published'] <= AIM).sum()} series are within the aim.",
    ]


def _about_prices(result: RegionsValidation, currency: str) -> list[str]:
    rows = result.effects.query("sample == 'out' and series == 'bus_share'")
    return [
        f"When parking in the centre costs {money(row['added_per_h'], currency)} more an hour, the "
        f"agents' bus share changes by {100 * row[AGENTS]:+.1f} points from {row['usual']:.1%}. "
        f"The model predicts {100 * row['fitted']:+.1f}, and a straight line through the training "
        f"prices gives {100 * row['trend']:+.1f}."
        for _, row in rows.iterrows()
    ]


def warnings(
    result: RegionsValidation, tasks: Sequence[Task], trials: Sequence[Trial | None]
) -> list[str]:
    found, days = [], sum(len(task.replications) for task in tasks)
    if locked := days - sum(trial.days for trial in trials if trial):
        found.append(f"The streets locked up on {locked} of {days} extra days, which are left out.")
    if result.gridlocks:
        found.append(f"The model itself locks up in {counted(result.gridlocks, 'case')}.")
    if lacking := [
        SERIES[name] for name, error in result.scores()["fitted"].items() if np.isnan(error)
    ]:
        found.append(f"There is nothing to score for {listed(lacking)}.")
    return found


def page(
    result: RegionsValidation,
    model: ParkingModel,
    regions: np.ndarray,
    findings: list[str],
    warnings: list[str],
    *,
    given: bool,
) -> Page:
    scores = result.scores()["fitted"]
    headline = ("centre_cars", "centre_car_speed_kmh", "centre_bus_speed_kmh", "bus_share")
    report = Page(
        f"Two regions, cars and buses: {model.city.name}",
        "The family model, set against the agents.",
        findings=findings,
        trust=_trust(),
        warnings=warnings,
        figures={"verdict": result.verdict}
        | {f"error, {SERIES[n]}": f"{scores[n]:.1%}" for n in headline if np.isfinite(scores[n])},
    )
    _add_regions(report, model, regions, given)
    _add_errors(report, result)
    _add_effects(report, result, model.city.currency)
    values = result.values.assign(name=result.values["name"].map(_VALUES))
    report.table(values.rename(columns=str.capitalize), "The fitted values", folded=True)
    report.assumptions(model.city.assumptions, model.assumptions())
    return report


def _trust() -> list[str]:
    return [
        f"The model has {FITTED_VALUES} fitted values. It takes its trips, stays, bus-km and other "
        "riders from the training days. Of a scored day it is told only the level of demand and "
        f"the price. The drivers relearned for {RELEARNING_DAYS} days under each.",
        "The bus share is that of visitors to the centre who have a choice of mode. It counts all "
        "public transport. The agents' effects come from one run of learning and have no "
        "intervals: `curbwise compare` gives those.",
        "This compares two models, and neither with the city.",
    ]


def _add_regions(report: Page, model: ParkingModel, regions: np.ndarray, given: bool) -> None:
    links = model.city.links().assign(region=np.array(REGIONS)[regions]).query("~outside")
    lane_km = (links["length_m"] * links["lanes"]).groupby(links["region"]).sum() / 1000
    how = "the given area" if given else "the disc with a third of the lanes and most destinations"
    report.heading("The centre and the periphery")
    report.map(
        links,
        "region",
        label="Region",
        details={"name": "Street"},
        city=model.city,
        colours=dict(zip(REGIONS, (style.RED, style.BLUE), strict=True)),
        caption=f"The centre is {how}. It has {lane_km['centre']:.1f} of {lane_km.sum():.1f} km of "
        "lanes for cars.",
    )


def _add_errors(report: Page, result: RegionsValidation) -> None:
    report.heading("Agents against the model")
    unseen = result.series[result.series["sample"] == "out"]
    level = unseen["level"].max()
    rows = unseen[unseen["level"] == level]
    rows = rows[rows["added_per_h"] == rows["added_per_h"].min()]
    days = {str(name): shown(day.set_index("time_s")) for name, day in rows.groupby("model")}
    titles = {name: text.capitalize() for name, text in SERIES.items() if name != "bus_share"}
    report.figure(
        "two_regions",
        plot_regions(days, titles, result.scores()["fitted"]),
        f"Quarter-hours at {level:g} times the usual demand, on days that no fit saw. Speeds are "
        "in km/h. The errors in the titles are the fitted model's, over all scored days.",
    )
    table = result.scores()[list(_MODELS)].rename(columns=_MODELS)
    if (result.errors["sample"] == "price").any():
        table["Fitted, other prices only"] = result.scores("price")["fitted"]
    report.table(
        table.rename(lambda name: SERIES[name].capitalize()).reset_index(names="Series"),
        "Root mean squared error over the mean, out of sample. The best baseline is picked for "
        "each series, from the usual day and a straight line through the training days.",
        formats=dict.fromkeys(table.columns, ".1%"),
    )


def _add_effects(report: Page, result: RegionsValidation, currency: str) -> None:
    rows = result.effects[result.effects["series"].isin(_EFFECTS)]
    scale = rows["series"].map(lambda name: _EFFECTS[name][1])
    changes = {AGENTS: "Agents", "fitted": "Fitted", "published": "Reference laws"}
    changes["trend"] = "Straight line"
    table = pd.DataFrame(
        {
            "Added to an hour": [money(added, currency) for added in rows["added_per_h"]],
            "Sample": rows["sample"].map({"in": "fitted to", "out": "predicted"}),
            "Day's mean": rows["series"].map(lambda name: _EFFECTS[name][0]),
            "Today": rows["usual"] * scale,
        }
        | {label: rows[name] * scale for name, label in changes.items()}
    )
    report.heading("A change in the price of parking")
    report.table(
        table,
        "The change from today, when every curb and garage in the centre costs more.",
        formats={"Today": ".1f"} | dict.fromkeys(changes.values(), "+.2f"),
    )
