"""Figures of a validation."""

import numpy as np
from matplotlib.figure import Figure

from .. import style
from .causes import CAUSES
from .comparison import AGENTS, NOISE, Validation
from .days import BIN_S
from .scoring import LIMITS, SERIES

_UNITS = {"curb_occupancy": "%", "speed_kmh": "km/h", "search_s": "seconds for each arrival"}
_LINES = {
    "published": ("published form", style.ORANGE, "--"),
    "naive": ("best baseline", style.GREEN, ":"),
    "fitted": ("fitted", style.BLUE, "-"),
}
_FEW_CARS = 0.03
"""Ratios are not drawn where traffic is below this share of its peak."""


def plot_series(validation: Validation, level: float | None = None) -> Figure:
    """Each series over the day at one scored level, by default the highest."""
    level = level or max(validation.days("out"))
    rows = validation.series.query("sample != 'in' and level == @level")
    models = {name: table.set_index("time_s") for name, table in rows.groupby("model")}
    agents = models[AGENTS]
    hours = (agents.index + BIN_S / 2) / 3600
    figure, axes = style.new_figure(3, 3, height_in=7.6)
    for panel, (name, text) in zip(axes, SERIES.items(), strict=False):
        behind = agents["arrivals" if name == "search_s" else "moving"]
        busy = behind >= _FEW_CARS * behind.max() * (name in ("speed_kmh", "search_s"))
        scale = np.where(busy, 100 if name == "curb_occupancy" else 1, np.nan)
        seen, error = scale * agents[name], 1.96 * scale * (models[NOISE][name] - agents[name])
        panel.fill_between(hours, seen - error, seen + error, color=style.GREY, alpha=0.35, lw=0)
        panel.plot(hours, seen, color=style.INK, lw=1.6, label="agents, with a 95% band")
        for model, (legend, colour, dashes) in _LINES.items():
            panel.plot(hours, scale * models[model][name], dashes, c=colour, lw=1.2, label=legend)
        # A model that locks up must not flatten the rest.
        panel.set_ylim(0, min(1.1 * panel.get_ylim()[1], 2.5 * seen.max()) or 1)
        error = validation.scores.loc["fitted", name]
        title = text.capitalize() + (f" (error {error:.0%})" if np.isfinite(error) else "")
        style.label(panel, title, "Time of day", _UNITS.get(name, "cars"))
        style.clock_axis(panel)
        panel.set_xticks(range(0, 25, 6))
    axes[-1].axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False, fontsize=9)
    return figure


def plot_causes(validation: Validation) -> Figure:
    """The parts of each judged error."""
    figure, axes = style.new_figure(1, len(LIMITS), height_in=2.6, sharey=True)
    causes = 100 * validation.causes.rename(CAUSES | {"rest": "noise and structure"})
    for panel, name in zip(axes, LIMITS, strict=True):
        parts = causes[name].fillna(0)
        panel.barh(parts.index, parts, color=[style.BLUE] * len(CAUSES) + [style.GREY])
        panel.axvline(0, color=style.INK, lw=0.8)
        style.label(panel, f"{SERIES[name].capitalize()}: {parts.sum():.1f}%", "Error (points)")
    axes[0].invert_yaxis()
    return figure


def plot_trust(validation: Validation) -> Figure:
    """The judged errors against demand and against occupancy, with their limits."""
    figure, axes = style.new_figure(2, len(LIMITS))
    training = validation.days("in")
    by_band = validation.by_occupancy
    rows = [
        (validation.by_demand, validation.by_demand["level"], "Demand (1 is the usual day)"),
        (by_band, 100 * by_band["occupancy"] + 2.5, "Curb occupancy (%)"),
    ]
    for row, (table, x, x_label) in enumerate(rows):
        for panel, (name, limit) in zip(axes[3 * row :], LIMITS.items(), strict=False):
            error = 100 * table[name]
            slight = (table["mean_searching"] < 1) & (name == "searching")
            panel.plot(x, error.mask(slight), "o-", ms=4, label="fitted model, on unseen days")
            panel.axhline(100 * limit, color=style.RED, ls="--", lw=1, label="limit")
            naive = 100 * table[f"{name}_naive"].mask(slight)
            panel.plot(x, naive, "s:", c=style.GREEN, ms=3.5, label="best baseline")
            if row == 0:
                span = min(training), max(training)
                panel.axvspan(*span, color=style.PALE, zorder=0, label="training range")
            panel.set_ylim(0, 1.1 * panel.get_ylim()[1])
            style.label(panel, SERIES[name].capitalize(), x_label, "Error (%)")
    style.shared_legend(figure)
    return figure
