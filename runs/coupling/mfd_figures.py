"""Figures of a traced MFD."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...aggregate import MfdFit, style
from ...aggregate.mfd import Estimate
from ...aggregate.validation.traffic import while_filling
from .forced_moves import ForcedMoves

_CARS, _PRODUCTION = "Moving cars", "Vehicle-km an hour"
_MOST_DAYS_DRAWN = 4


def plot_traced(
    fit: MfdFit, usual: Sequence[pd.DataFrame], loaded: Sequence[pd.DataFrame], peak: pd.Series
) -> Figure:
    """Production and speed against accumulation, with the ordinary day's peak marked."""
    figure, (flow, speed) = style.new_figure(1, 2, height_in=4.3)
    tables = (
        pd.concat(map(while_filling, loaded)),
        pd.concat(usual[:_MOST_DAYS_DRAWN]),
        fit.curve,
        peak.to_frame().T,
    )
    _draw_diagram(flow, *tables)
    _draw_diagram(speed, *map(_as_speeds, tables))
    flow.set(xlim=(0, None), ylim=(0, 1.2 * fit.curve["production"].max()))
    speed.set(xlim=(0, None), ylim=(0, 1.3 * fit.speed(fit.curve["accumulation"]).max()))
    if fit.capacity and fit.critical:
        _mark_capacity(flow, fit.capacity, fit.critical)
        _mark_critical(speed, fit.critical)
    title = "Production" if fit.critical else "Production: no congested branch identified"
    style.label(flow, title, _CARS, _PRODUCTION)
    style.label(speed, "Speed", _CARS, "km/h")
    style.shared_legend(figure, columns=3)
    return figure


def _as_speeds(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table["accumulation"] > 0]
    columns = rows.columns.intersection(["production", "low", "high"])
    return rows.assign(**{name: rows[name] / rows["accumulation"] for name in columns})


def _draw_diagram(
    axes: Axes, loaded: pd.DataFrame, usual: pd.DataFrame, curve: pd.DataFrame, peak: pd.DataFrame
) -> None:
    def draw(rows: pd.DataFrame, marks: str, label: str, **look: Any) -> None:
        axes.plot(rows["accumulation"], rows["production"], marks, label=label, **look)

    draw(usual, ".", "ordinary days", color=style.GREEN, ms=4, mew=0, alpha=0.6, zorder=3)
    draw(peak, "D", "an ordinary day's peak", color=style.GREEN, ms=8, mec=style.INK, zorder=6)
    draw(loaded, ".", "loaded days", color=style.GREY, ms=5, mew=0, alpha=0.8)
    draw(curve, "-", "fit, with its 95% band", color=style.BLUE, lw=1.4, zorder=4)
    band = curve["accumulation"], curve["low"], curve["high"]
    axes.fill_between(*band, color=style.SKY, alpha=0.3, lw=0)


def _mark_critical(axes: Axes, critical: Estimate) -> None:
    label = "critical accumulation, with its 95% interval"
    axes.axvspan(critical.low, critical.high, color=style.ORANGE, alpha=0.2, lw=0, zorder=0)
    axes.axvline(critical.value, color=style.ORANGE, lw=1.2, ls="--", label=label)


def _mark_capacity(axes: Axes, capacity: Estimate, critical: Estimate) -> None:
    _mark_critical(axes, critical)
    top = critical.value, capacity.value
    axes.plot(*top, "o", color=style.ORANGE, mec=style.INK, zorder=5, label="capacity")
    axes.annotate(
        f"{capacity.value:,.0f} at {critical.value:,.0f} cars",
        top,
        xytext=(8, 16),
        textcoords="offset points",
        fontsize=9,
        color=style.INK,
    )


def plot_forced_moves(forced: ForcedMoves) -> Figure:
    """The loaded days with and without forced moves, and the share of moves that are forced."""
    figure, (flow, share) = style.new_figure(1, 2, height_in=3.9)
    for days, colour, dashes, label in (
        (forced.loaded, style.BLUE, "-", "a loaded day"),
        (forced.unforced, style.RED, "--", "the same day with no forced moves"),
    ):
        for day in map(while_filling, days):
            cars = day["accumulation"]
            flow.plot(cars, day["production"], dashes, color=colour, lw=1, label=label)
    rows = pd.concat(map(while_filling, forced.loaded))
    percent = 100 * rows["forced_moves"] / rows["moves"].clip(lower=1)
    share.plot(rows["accumulation"], percent, ".", color=style.BLUE, ms=5, mew=0, clip_on=False)
    for axes in (flow, share):
        axes.axvline(forced.critical, color=style.ORANGE, ls="--", label="critical accumulation")
        axes.set(xlim=(0, None), ylim=(0, None))
    style.label(flow, "With and without forced moves", _CARS, _PRODUCTION)
    style.label(share, "Moves that are forced", _CARS, "Per cent, in five minutes")
    style.shared_legend(figure)
    return figure
