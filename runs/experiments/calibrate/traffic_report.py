"""The section of a calibration's report that is about traffic counts."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from ....aggregate import style
from ....calibration.scores import DAYS, PLACES, TRAINING
from ...report.page import Page
from ...report.words import percent
from .traffic import MODELS, PERIODS, TrafficStage

_SPLITS = {TRAINING: "Fitted sites", DAYS: "Held-out days", PLACES: "Held-out sites"}
_HEADINGS = {
    "split": "Split",
    "period": "Counts",
    "model": "Model",
    "link_error": "Link error",
    "total_ratio": "Share of the total",
    "rmse": "RMSE",
    "mean_geh": "Mean GEH",
    "geh_below_5": "GEH < 5",
    "cells": "Number",
}
_MATCHES = {
    "under 50%": style.BLUE,
    "50% to 75%": style.SKY,
    "75% to 125%": style.GREEN,
    "125% to 200%": style.ORANGE,
    "over 200%": style.RED,
}
_FORMATS = {"Link error": ".0%", "Share of the total": ".0%", "GEH < 5": ".0%"}


def add_traffic(page: Page, stage: TrafficStage) -> None:
    """Add the scores, the scatter plots, the maps and what the fit changed."""
    page.heading("Traffic counts")
    main = stage.scores["period"] == stage.period
    unit = "cars a day" if stage.period == "daily" else "cars an hour"
    caption = f"Errors in {PERIODS[stage.period]}. The RMSE is in {unit}."
    page.table(_readable(stage.scores[main]).drop(columns="Counts"), caption, formats=_FORMATS)
    if not main.all():
        caption = "Errors in the other counts, in cars an hour"
        page.table(_readable(stage.scores[~main]), caption, formats=_FORMATS, folded=True)
    caption = "A point for each count. On the line, the model has what was counted."
    page.figure("counts", scatter_figure(stage.main_cells, unit), caption)
    _add_maps(page, stage, unit)
    _add_changes(page, stage)


def _readable(scores: pd.DataFrame) -> pd.DataFrame:
    table = scores.assign(
        split=scores["split"].map(_SPLITS),
        period=scores["period"].map(PERIODS).str.capitalize(),
        model=scores["model"].map(MODELS).str.removeprefix("the ").str.capitalize(),
    )
    return table[list(_HEADINGS)].dropna(axis=1, how="all").rename(columns=_HEADINGS)


def scatter_figure(cells: pd.DataFrame, unit: str) -> Figure:
    """Simulated against counted traffic: before the fit, and for each split after it."""
    splits = [
        (_SPLITS[str(s)], "calibrated", part) for s, part in cells.groupby("split", sort=False)
    ]
    shown = [("Uncalibrated", "uncalibrated", splits[0][2]), *splits]
    figure, panels = style.new_figure(1, len(shown), sharex=True, sharey=True, height_in=3.4)
    most = 1.05 * max(cells[["observed", "calibrated", "uncalibrated"]].to_numpy().max(), 1)
    for panel, (title, model, part) in zip(panels, shown, strict=True):
        colour = style.BLUE if model == "calibrated" else style.ORANGE
        alpha = float(np.clip(200 / len(part), 0.12, 0.8))
        panel.scatter(part["observed"], part[model], 14, colour, alpha=alpha, lw=0)
        panel.plot([0, most], [0, most], color=style.INK, linewidth=0.8)
        y_label = f"Simulated ({unit})" if panel is panels[0] else ""
        style.label(panel, title, f"Counted ({unit})", y_label)
        panel.set(xlim=(0, most), ylim=(0, most))
        panel.locator_params(nbins=4)
    return figure


def _add_maps(page: Page, stage: TrafficStage, unit: str) -> None:
    city, cells = stage.case.city, stage.main_cells
    names = {"site": "Site", "observed": "Counted", "calibrated": "Calibrated"}
    names["uncalibrated"] = "Uncalibrated"
    sites = cells[cells["split"] == TRAINING].groupby("site")[list(names)[1:]].mean().round()
    lines = city.roads.geometry.to_numpy()
    links = stage.fit.counts.drop_duplicates("site").set_index("site")["links"][sites.index]
    shapes = [shapely.MultiLineString(list(lines[list(rows)])) for rows in links]
    features = gpd.GeoDataFrame(sites.reset_index(), geometry=shapes, crs=city.crs)
    ratio = features["calibrated"] / features["observed"].clip(lower=1)
    features["match"] = np.array(list(_MATCHES))[np.digitize(ratio, (0.5, 0.75, 1.25, 2))]
    streets = city.links()
    page.map(
        features,
        "match",
        label="Calibrated, over counted",
        details=names,
        city=city,
        colours=_MATCHES,
        caption=f"Each site is drawn on the links that it was matched to. Click it for {unit}.",
    )
    daily = np.append(stage.fit.whole.link_counts.sum(axis=1), 0)
    back = city.streets.opposite
    once = ~streets["outside"] & (streets["copy_of"] < 0) & (back < np.arange(len(back)))
    page.map(
        streets.assign(cars=(daily[:-1] + daily[back]).round())[once],
        "cars",
        label="Calibrated traffic (cars a day)",
        details={"name": "Street", "link_id": "Link"},
        city=city,
        caption="The fitted traffic on every street, with both directions together.",
    )


def _add_changes(page: Page, stage: TrafficStage) -> None:
    fit = stage.fit
    days = {"Before": fit.before.health, "Fitted": fit.whole.health}
    rows = {
        "Car trips a day": [f"{day.trips:,.0f}" for day in days.values()],
        "Time on the streets, over that on empty ones": [
            f"{day.delay_ratio:.2f}" for day in days.values()
        ],
        "Forced moves in 1,000 trips": [f"{1000 * day.forced_share:.2f}" for day in days.values()],
        "Found no parking": [percent(day.gave_up_share) for day in days.values()],
    }
    table = pd.DataFrame([(name, *values) for name, values in rows.items()], columns=["", *days])
    page.table(table, "How well the day flows.")
    facts = {}
    for key, what in (("traffic.route_factors", "links"), ("demand.gate_weights", "entries")):
        if values := list(fit.whole.changes.get(key, {}).values()):
            facts[key] = f"From {min(values):g} to {max(values):g}, on {len(values):,} {what}."
    if pairs := fit.whole.changes.get("demand.through.gate_pairs"):
        count = sum(map(len, pairs.values()))
        facts["demand.through.gate_pairs"] = f"{fit.through_trips:,.0f} trips in {count:,} pairs."
    if load := fit.whole.changes.get("traffic.route_load"):
        facts["traffic.route_load"] = (
            f"Raised to {load:g}, since the counts show streets that full."
        )
    page.facts(facts)
