"""A run's own figures: the last day, and the days of learning."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ....aggregate import style
from ....network import City
from ... import measures

_SEARCH_BINS_S = {"0–½": 30, "½–1": 60, "1–2": 120, "2–5": 300, "5–10": 600, "over 10": np.inf}
_MOST_STRATEGIES = 8


def day_figure(
    city: City, traffic: pd.DataFrame, occupancy: pd.DataFrame, trips: pd.DataFrame
) -> Figure:
    """Occupancy, cars on the road and search through the day."""
    figure, (parked, moving, search, lengths) = style.new_figure(2, 2)
    _occupancy(parked, city, traffic, occupancy)

    area = measures.whole_area(traffic).rolling(3, 1, center=True).mean(numeric_only=True)
    names = {"outgoing": "passing or leaving", "running": "arriving", "searching": "searching"}
    moving.stackplot(
        area.index / 3600,
        *(area[family] for family in names),
        labels=list(names.values()),
        colors=[style.GREY, style.SKY, style.RED],
    )
    style.label(moving, "Cars on the road", "Time of day", "Cars")
    style.legend(moving, loc="upper left", reverse=True)
    moving.margins(y=0.25)

    trips = measures.arrivals(trips)
    by_hour = trips.groupby(trips["end_s"] // 3600 % 24)["search_s"].mean()
    search.bar(by_hour.index + 0.5, by_hour, 0.85, color=style.RED)
    style.label(search, "Mean search of all arrivals", "Time of day", "Seconds")
    for axes in (parked, moving, search):
        axes.set_xlim(0, 24)
        axes.set_ylim(bottom=0)
        style.clock_axis(axes)

    searches_s = trips["search_s"][trips["search_s"] > 0]
    counts = np.histogram(searches_s, [0, *_SEARCH_BINS_S.values()])[0]
    bars = lengths.bar(list(_SEARCH_BINS_S), counts, color=style.RED)
    lengths.bar_label(bars, fmt="{:,.0f}", fontsize=8)
    lengths.margins(y=0.12)
    lengths.grid(axis="x", visible=False)
    style.label(lengths, "How long the searches took", "Minutes", "Searches")
    return figure


def _occupancy(axes: Axes, city: City, traffic: pd.DataFrame, occupancy: pd.DataFrame) -> None:
    taken = measures.curb_occupancy(traffic)
    if taken.notna().any():
        axes.plot(taken.index / 3600, taken, label="curb")
    cars, facilities = measures.cars_by_facility(occupancy, city), city.facilities
    off_street, public = facilities["kind"] != "curb", facilities["access"] == "public"
    for name, rows, colour, dashes in (
        ("public lots and garages", off_street & public, style.ORANGE, "-"),
        ("private and customers'", off_street & ~public, style.GREEN, "--"),
    ):
        if spaces := facilities["capacity"][rows].sum():
            taken = cars[rows.to_numpy()].sum() / spaces
            axes.plot(cars.columns / 3600, taken, dashes, label=name, color=colour)
    axes.set_ylim(0, 1.25)
    axes.set_yticks(np.linspace(0, 1, 6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.label(axes, "Occupancy", "Time of day", "Spaces taken")
    style.legend(axes, loc="upper left", ncols=2)


def learning_figure(days: pd.DataFrame) -> Figure:
    """Utility, search, regret and switching, day by day."""
    figure, (utility, search, regret, switched) = style.new_figure(2, 2)
    _by_day(utility, days, "mean_utility", "all drivers")
    _by_day(utility, days, "mean_utility_exploiting", "those on their best strategy")
    style.label(utility, "Mean utility", "Day", "Utility (higher is better)")
    style.legend(utility, loc="lower right")
    _by_day(search, days, "mean_search_s")
    style.label(search, "Mean search of all arrivals", "Day", "Seconds")
    _by_day(regret, days, "regret")
    style.label(regret, "Regret: the gain from another strategy", "Day", "Utility")
    _by_day(switched, days, "switched_share")
    switched.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    style.label(switched, "Choices that changed strategy", "Day", "Share of choices")
    for axes in (search, regret, switched):
        axes.set_ylim(min(0, axes.get_ylim()[0]), max(axes.get_ylim()[1], 0.01))
    for axes in (utility, search, regret, switched):
        _shade_measured(axes, days)
    return figure


def _by_day(axes: Axes, days: pd.DataFrame, column: str, label: str = "") -> None:
    known = days.dropna(subset=column)
    axes.plot(known["day"], known[column], marker="o" if len(known) < 25 else "", ms=3, label=label)
    _day_axis(axes, days)


def _shade_measured(axes: Axes, days: pd.DataFrame) -> None:
    if len(measured := days["day"][days["measured"]]):
        axes.axvspan(measured.min() - 0.5, measured.max() + 0.5, color=style.GREY, alpha=0.2, lw=0)


def _day_axis(axes: Axes, days: pd.DataFrame) -> None:
    axes.set_xlim(days["day"].min() - 0.5, days["day"].max() + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def shares_figure(days: pd.DataFrame) -> Figure:
    """The share of each strategy and of each mode, day by day."""
    figure, (strategies, modes) = style.new_figure(1, 2, height_in=4.2)
    for axes, prefix, title in ((strategies, "share_", "Strategies"), (modes, "mode_", "Modes")):
        shares = _shares(days, prefix)
        # Each day is a band from half before its number to half after, so that one day shows too.
        edges = np.append(days["day"] - 0.5, days["day"].max() + 0.5)
        if not shares.empty:
            bands = np.vstack([shares, shares[-1:]]).T
            axes.stackplot(edges, bands, labels=shares.columns, step="post", colors=style.PALETTE)
        _day_axis(axes, days)
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        style.label(axes, title, "Day", "Share of choices")
        style.legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3)
    return figure


def _shares(days: pd.DataFrame, prefix: str) -> pd.DataFrame:
    shares = days.filter(regex=f"^{prefix}").fillna(0)
    shares = shares.rename(columns=lambda name: name.removeprefix(prefix).replace("_", " ").strip())
    shares = shares.loc[:, shares.any()]
    shares = shares[shares.iloc[-1].sort_values(ascending=False).index]
    if len(shares.columns) <= _MOST_STRATEGIES:
        return shares
    kept = _MOST_STRATEGIES - 1
    return shares.iloc[:, :kept].assign(others=shares.iloc[:, kept:].sum(axis=1))
