"""Figures of the family model's runs and studies."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import style
from .model import FamilyRun
from .studies import oblique_curves

_HOURS = "Hours from the start"
_COLOURS = {"base": style.INK, "constant": style.ORANGE, "P2": style.BLUE, "P1-A": style.GREEN}
_OTHER_COLOURS = (style.RED, style.PURPLE, style.SKY, style.GREY)


def _colours(names: list[str]) -> dict[str, str]:
    """The paper's schemes keep their colours from one figure to the next."""
    others = [name for name in names if name not in _COLOURS]
    return _COLOURS | {name: _OTHER_COLOURS[i % 4] for i, name in enumerate(others)}


def plot_runs(runs: Mapping[str, FamilyRun], every_s: float = 180.0) -> Figure:
    """Moving cars, searchers, curb occupancy, outflow, speed and bus share over time."""
    panels = {
        "accumulation": ("Moving cars", "cars"),
        "searching": ("Searching", "cars"),
        "occupied": ("Curb occupancy", "%"),
        "outflow_per_h": ("Outflow", "cars an hour"),
        "speed_kmh": ("Speed", "km/h"),
        "by_bus": ("Trips that start by bus", "%"),
    }
    figure, axes = style.new_figure(2, 3, sharex=True)
    colours = _colours(list(runs))
    for name, run in runs.items():
        series = run.series(every_s)
        trips = series["bus_trips_per_h"] + series["car_trips_per_h"]
        series["by_bus"] = 100 * series["bus_trips_per_h"] / trips
        series["occupied"] = 100 * series["curb_occupancy"]
        hours = (series["time_s"] + every_s / 2) / 3600
        for panel, column in zip(axes, panels, strict=True):
            panel.plot(hours, series[column], label=name, color=colours[name], linewidth=1.4)
    for index, (title, unit) in enumerate(panels.values()):
        style.label(axes[index], title, _HOURS if index >= 3 else "", unit)
        axes[index].set_ylim(bottom=0)
    style.shared_legend(figure, 6)
    return figure


def plot_prices(runs: Mapping[str, FamilyRun]) -> Figure:
    """Each run's rates. Those of periods without customers are arbitrary."""
    figure, axes = style.new_figure(1, len(runs), sharey=True)
    for panel, (name, run) in zip(axes, runs.items(), strict=True):
        series = run.series(3600 * run._step_h)
        hours = series["time_s"] / 3600
        panel.step(hours, series["curb_price"], where="post", label="curb")
        panel.step(hours, series["garage_price"], "--", where="post", label="garage")
        style.label(panel, name, _HOURS, "Rate for an hour" if panel is axes[0] else "")
    style.shared_legend(figure)
    return figure


def plot_oblique(runs: Mapping[str, FamilyRun]) -> Figure:
    """Oblique cumulative curves: vertical gaps are cars."""
    counts = {
        "intending_curb": "K1: set out for the curb",
        "starting_search": "K2: started to search",
        "curb_parking": "K3: parked at the curb",
    }
    figure, axes = style.new_figure(1, len(runs), sharey=True)
    for panel, (name, run) in zip(axes, runs.items(), strict=True):
        curves = oblique_curves(run)
        for (column, text), dashes in zip(counts.items(), (":", "-", "--"), strict=True):
            excess = curves[column] - curves["background"]
            panel.plot(curves["time_s"] / 3600, excess, dashes, label=text)
        style.label(panel, name, _HOURS, "Cars, less a steady flow" if panel is axes[0] else "")
    style.shared_legend(figure)
    return figure


def plot_frontier(frontier: pd.DataFrame, competitions: Mapping[str, pd.DataFrame]) -> Figure:
    """The Pareto frontier, and the rounds of competition from each start."""
    figure, (whole, near) = style.new_figure(1, 2, height_in=4)
    colours = _colours(list(competitions))
    point = ["total_cost_h", "garage_toll_h"]
    for panel, title in ((whole, "One planner"), (near, "Two operators (a star marks the end)")):
        panel.plot(*frontier[point].T.to_numpy(), "o-", color=style.GREY, ms=4, label="frontier")
        style.label(panel, title, "Total cost (hours)", "Garage revenue (hours)")
    for name, rounds in competitions.items():
        path, colour = rounds[point].to_numpy(), colours[name]
        near.plot(*path.T, ".-", color=colour, label=f"competition from {name}")
        near.plot(*path[-1], "*", color=colour, markersize=13)
    if competitions:
        visited = pd.concat(competitions.values())[point]
        low, high = visited.min().to_numpy(), visited.max().to_numpy()
        margin = 0.1 * (high - low) + 1
        near.set_xlim(low[0] - margin[0], high[0] + margin[0])
        near.set_ylim(low[1] - margin[1], high[1] + margin[1])
    style.shared_legend(figure)
    return figure


def plot_capacity(grid: pd.DataFrame) -> Figure:
    """Person-hours and the feedback controller's peak rates, over the supply of parking."""
    panels = [
        ("constant", "relative_person_h", "Person-hours, constant prices (reference = 1)"),
        ("P2", "relative_person_h", "Person-hours, P2 (reference = 1)"),
        ("P2", "peak_curb_price", "Curb rate in the peak, P2"),
        ("P2", "peak_garage_price", "Garage rate in the peak, P2"),
    ]
    figure, axes = style.new_figure(2, 2)
    for panel, (scheme, column, title) in zip(axes, panels, strict=True):
        cells = grid[grid["scheme"] == scheme].pivot(
            index="curb_share", columns="spaces", values=column
        )
        light_from = 0.45 * cells.min(axis=None) + 0.55 * cells.max(axis=None)
        panel.imshow(cells, cmap=style.SEQUENTIAL, origin="lower", aspect="auto")
        for (row, position), value in np.ndenumerate(cells.to_numpy()):
            colour = "black" if value > light_from else "white"
            panel.text(position, row, f"{value:.2f}", ha="center", va="center", c=colour, size=8.5)
        panel.set_xticks(range(cells.shape[1]), [f"{spaces:,.0f}" for spaces in cells.columns])
        panel.set_yticks(range(len(cells)), [f"{share:.0%}" for share in cells.index])
        panel.grid(False)
        style.label(panel, title, "Spaces in all", "Share at the curb")
    return figure


def plot_curb_cuts(cuts: pd.DataFrame, stays: pd.DataFrame) -> Figure:
    """Travel time and cruising as curb is removed, and travel time by length of stay."""
    figure, (time, cruising, stay) = style.new_figure(1, 3)
    colours = _colours(list(cuts["scheme"].unique()))
    for name, rows in cuts.groupby("scheme", sort=False):
        for panel, column in ((time, "person_h"), (cruising, "cruising_min")):
            panel.plot(100 * rows["cut"], rows[column], "o-", color=colours[name], label=name)
    stay.plot(stays["stay_min"], stays["person_h"], "o-", color=colours["P2"])
    stay.sharey(time)
    style.label(time, "Travel time", "Curb removed (%)", "person-hours")
    style.label(cruising, "Cruising", "Curb removed (%)", "minutes for each curb parker")
    style.label(stay, "Travel time", "Stay (minutes)", "person-hours")
    style.shared_legend(figure)
    return figure
