"""The findings and the report of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....aggregate import style
from ....network import City
from ...config.scenario import Scenario
from ...intervals import stated, with_interval
from ...report.page import Page
from ...report.words import counted, listed, show, unsettled

_MEASURES = {
    "mean_search_s": "Mean search (s)",
    "peak_curb_occupancy": "Peak curb occupancy (%)",
    "mean_walk_m": "Mean walk (m)",
}
_AREA = ("city.map", "city.box", "city.polygon")
_MOST_KEYS_DRAWN = 8
_MOST_TICKS = 6
_MOST_WARNINGS = 3


def sweep_findings(table: pd.DataFrame, keys: list[str]) -> tuple[list[str], list[str]]:
    """The findings and the warnings, as sentences."""
    done = table[table["error"] == ""]
    findings = [f"{len(done):,} of {counted(len(table), 'run')} finished."]
    means = _points(done, keys)["mean_search_s"].mean().dropna()
    if len(means) > 1:
        least, most = (_point(keys, point) for point in (means.idxmin(), means.idxmax()))
        findings.insert(
            0,
            f"The mean search was shortest, at {show(means.min())} s, with {least}, and longest, "
            f"at {show(means.max())} s, with {most}.",
        )
    elif len(means):
        search_s = done["mean_search_s"]
        findings.insert(
            0,
            f"The mean search was {show(search_s.mean())} s, and lay between "
            f"{show(search_s.min())} and {show(search_s.max())} s over the seeds.",
        )
    if drifting := int(done["converged"].eq(False).sum()):
        findings = unsettled(f"That is so for {drifting:,} of the runs.") + findings
    failures = table["error"][table["error"] != ""].value_counts().head(_MOST_WARNINGS)
    warnings = [f"{counted(count, 'run')} failed: {error}" for error, count in failures.items()]
    if len(warned := done["warnings"][done["warnings"] != ""]):
        warnings.append(
            f"{counted(len(warned), 'run')} gave warnings, which are in results.csv. The first: "
            f"{warned.iloc[0]}"
        )
    return findings, warnings


def fitted_away(scenario: Scenario, table: pd.DataFrame, keys: list[str]) -> list[str]:
    """A warning if the runs vary the supply or its terms, and each fitted its own demand to it."""
    levers = [key for key in keys if key.startswith(("city.", "enforcement.")) and key not in _AREA]
    resized = "demand.drivers" not in keys and table["drivers"].nunique() > 1
    refitted = (
        scenario.plans.car_constants is None and table["days"].max() > scenario.plans.start_day
    )
    if not levers or not (resized or refitted):
        return []
    return [
        f"Each run fitted its own {'number of drivers' if resized else 'mode constants'}, which "
        f"hides part of the effect of {levers[0]}. To hold the demand fixed, do `curbwise run` "
        "first and sweep its folder."
    ]


def _points(done: pd.DataFrame, keys: list[str]) -> "pd.api.typing.DataFrameGroupBy":
    return done.groupby(keys or np.zeros(len(done)), sort=False, dropna=False)


def _point(keys: list[str], values: object) -> str:
    parts = values if isinstance(values, tuple) else (values,)
    return listed([f"{key} = {show(value)}" for key, value in zip(keys, parts, strict=True)])


def sweep_page(
    city: City, table: pd.DataFrame, keys: list[str], findings: list[str], warnings: list[str]
) -> Page:
    """The report."""
    done, seeds = table[table["error"] == ""], table["seed"].nunique()
    done = done.assign(peak_curb_occupancy=100 * done["peak_curb_occupancy"])
    noise = (
        "Every point ran with the same seeds. Brackets hold 95% intervals of the mean over them."
        if seeds > 1
        else "Each point ran with one seed, so small differences may be luck. Add --seeds 5."
    )
    one_currency = city.currency and not {"city.currency", "city.map"} & set(keys)
    page = Page(
        f"A sweep of {city.name}",
        f"{counted(len(table) // seeds, 'point')}, each with {counted(seeds, 'seed')}."
        + (f" Amounts are in {city.currency}." if one_currency else ""),
        findings=findings,
        trust=["Each run's figures are those of its last simulated day.", noise],
        warnings=warnings,
    )
    page.heading("Results")
    page.figure(
        "sweep",
        _figure(done, keys[:_MOST_KEYS_DRAWN] or ["seed"]),
        "Each dot is a run. A line joins the means at each value, over all other keys and seeds.",
    )
    page.table(_means(done, keys), "Means at each point. Every run is in results.csv.")
    return page


def _means(done: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    points = _points(done, keys)
    table = points.size().to_frame("Runs")
    for column, name in _MEASURES.items():
        rows = with_interval(pd.DataFrame([runs.to_numpy() for _, runs in points[column]]))
        table[name] = [stated(row, "mean", signed=False) for _, row in rows.iterrows()]
    return table.reset_index(drop=not keys)


def _figure(done: pd.DataFrame, keys: list[str]) -> Figure:
    figure, panels = style.new_figure(len(keys), len(_MEASURES), height_in=0.4 + 2.6 * len(keys))
    pairs = [(key, column) for key in keys for column in _MEASURES]
    for axes, (key, column) in zip(panels, pairs, strict=True):
        _scatter(axes, done[key], done[column])
        style.label(axes, x=key, y=_MEASURES[column])
    return figure


def _scatter(axes: Axes, values: pd.Series, results: pd.Series) -> None:
    if values.dtype.kind not in "iuf":
        codes, names = pd.factorize(values)
        values = pd.Series(codes, values.index)
        labels = [str(name)[-18:] for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=30, ha="right", parse_math=False)
    elif values.nunique() <= _MOST_TICKS and values.dtype.kind != "f":
        axes.locator_params(axis="x", integer=True, nbins=4)
    axes.scatter(values, results, s=14, color=style.BLUE, alpha=0.6, linewidths=0)
    if 1 < values.nunique() <= 2 * _MOST_TICKS:
        axes.plot(results.groupby(values).mean(), color=style.INK, linewidth=1.2)
