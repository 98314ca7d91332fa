"""Figures of the bimodal MFD, and of the two-region model beside the agents."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

from .. import style
from ..checks import Floats

_GRID = 120


def plot_surfaces(
    points: pd.DataFrame,
    speed_kmh: Callable[[str, Floats, Floats], Floats],
    passenger_production: Callable[[Floats, Floats], Floats],
    load: float,
) -> Figure:
    """Each surface is drawn only where there are points, which have the colours of its scale."""
    seen = points[["accumulation", "buses"]].to_numpy()
    cars, buses = np.meshgrid(*(np.linspace(0, most, _GRID) for most in seen.max(axis=0)))
    outside = Delaunay(seen).find_simplex(np.stack([cars, buses], axis=-1)) < 0
    panels = {
        "Car speed, km/h": (
            speed_kmh("car", cars, buses),
            points.eval("production / accumulation"),
        ),
        "Bus speed, km/h": (speed_kmh("bus", cars, buses), points.eval("bus_production / buses")),
    }
    if np.isfinite(load):
        measured = points["production"] + load * points["bus_production"]
        panels["Passenger-km an hour"] = passenger_production(cars, buses), measured
    figure, every_axes = style.new_figure(1, len(panels), height_in=3.9, sharey=True)
    for axes, (title, (surface, measured)) in zip(every_axes, panels.items(), strict=True):
        filled = axes.contourf(
            cars, buses, np.ma.array(surface, mask=outside), 8, cmap=style.SEQUENTIAL
        )
        look = {"cmap": style.SEQUENTIAL, "norm": filled.norm, "edgecolors": "white"}
        axes.scatter(*seen[::3].T, s=9, c=np.asarray(measured)[::3], linewidths=0.3, **look)
        bar = figure.colorbar(filled, ax=axes, location="bottom", aspect=25, pad=0.03)
        bar.ax.tick_params(labelsize=8)
        bar.ax.locator_params(nbins=5)
        style.label(axes, title, "Moving cars", "Moving buses" if axes is every_axes[0] else "")
    return figure


def plot_regions(
    days: Mapping[str, pd.DataFrame], titles: Mapping[str, str], errors: pd.Series
) -> Figure:
    """A panel for each series in `titles`. `days` has the `agents` and each model, by `time_s`."""
    figure, panels = style.new_figure(len(titles) // 2, 2, height_in=1.9 * len(titles) // 2 + 1)
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        _draw_series(axes, {model: day[name] for model, day in days.items()})
        error = f" (error {errors[name]:.1%})" if np.isfinite(errors[name]) else ""
        style.label(axes, title + error)
    style.shared_legend(figure)
    return figure


def _draw_series(axes: Axes, series: Mapping[str, pd.Series]) -> None:
    looks = {
        "agents": {"color": style.INK, "label": "Agents", "linewidth": 1.8},
        "fitted": {"color": style.BLUE, "label": "Fitted model"},
        "published": {"color": style.ORANGE, "label": "Reference laws", "linestyle": "--"},
    }
    for model, look in looks.items():
        shown = series[model].where(series["agents"].notna())
        axes.plot((shown.index + 450) / 3600, shown, **look)
    axes.set(xlim=(0, 24), ylim=(0, None))
    style.clock_axis(axes)
