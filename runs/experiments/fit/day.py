"""Occupancy over the day: the mean in each quarter-hour, for each kind of day."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....aggregate import style
from ....calibration.readings import WEEKEND
from ....network import InputError
from ...report.words import clock, counted
from . import scoring
from .curve import Curve
from .moments import MOMENT
from .sheet import Sheet

_KINDS = {-1: "all days", 4: "Monday to Friday", 5: "Saturday", WEEKEND: "weekend", 6: "Sunday"}
_LEAST_TIMES = 3


def day_curve(blocks: pd.DataFrame, sheet: Sheet) -> Curve:
    """The area's usual occupancy, scored on other days, or on other places if there is one day."""
    if "spaces" not in blocks:
        blocks = blocks.assign(spaces=1.0)
        if blocks["site"].nunique() > 1:
            sheet.assumed["Spaces"] = (
                "The table gives no number of spaces, so all places count alike."
            )
    area = _pooled(blocks, MOMENT)
    table = _by_quarter(area)
    if table["hour"].nunique() < _LEAST_TIMES:
        raise InputError(
            f"{sheet.label} has counts at {counted(table['hour'].nunique(), 'time')} of day, and "
            f"a curve needs {_LEAST_TIMES}. Add counts from other hours."
        )
    if scoring.repeats_daily(area):
        scored, folds = area, scoring.by_day(area)
        what = "the area's occupancy"
    else:
        scored = _pooled(blocks.assign(fold=blocks["site"] % scoring.FOLDS), [*MOMENT, "fold"])
        folds = scoring.Folds(scored["fold"].to_numpy(), "places")
        what = "the joint occupancy of those places"
    baselines = {"overall mean": scoring.overall_mean}
    scores = scoring.cross_validate(scored, folds, scoring.usual_at_that_time, baselines)
    peaks = table.loc[table.groupby("days", sort=False)["occupancy"].idxmax()]
    places, days = blocks["site"].nunique(), area["day"].nunique()
    return Curve(
        name="occupancy",
        title="Occupancy over the day",
        table=table,
        scores=scores,
        error_unit="percentage points",
        findings=[
            " ".join(map(_peak_in_words, peaks.to_dict("records"))),
            scoring.verdict(scores, folds, what, " points"),
        ],
        trust=[
            f"Occupancy over the day is a plain mean, of {counted(places, 'place')}"
            + (f" on {days:,} days." if days > 1 else ".")
            + " Single places can be much fuller or emptier than the area." * (places > 1)
        ],
        headline={"peak occupancy": f"{peaks['occupancy'].max():.0%}"},
        figure=_plot(table),
        caption="The share of all the counted spaces that are taken, by quarter-hour."
        + " The shading runs from the emptiest to the fullest reading." * (days > 1),
        summary={"places": places, "days": days, "peaks": peaks[["days", "hour", "occupancy"]]},
    )


def _pooled(blocks: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """All cars over all spaces, as `y` in per cent."""
    groups = blocks.assign(cars=blocks["share"] * blocks["spaces"]).groupby(keys)
    pooled = groups.agg(cars=("cars", "sum"), spaces=("spaces", "sum"), weekday=("weekday", "max"))
    return pooled.assign(y=100 * pooled["cars"] / pooled["spaces"]).reset_index()


def _by_quarter(area: pd.DataFrame) -> pd.DataFrame:
    keys = [scoring.kind_of_day(area).rename("days"), (area["time_s"] // 900 / 4).rename("hour")]
    shares = (area["y"] / 100).groupby(keys)
    table = shares.agg(occupancy="mean", lowest="min", highest="max", readings="size").reset_index()
    return table.assign(days=table["days"].map(_KINDS))


def _peak_in_words(peak: dict) -> str:
    start = "Occupancy" if peak["days"] == _KINDS[-1] else f"For {peak['days']}, occupancy"
    return f"{start} peaks at {peak['occupancy']:.0%} around {clock(3600 * peak['hour'])}."


def _plot(table: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure()
    for colour, (days, rows) in zip(style.PALETTE, table.groupby("days", sort=False), strict=False):
        shown = 100 * _broken_at_gaps(rows.set_index("hour")[["occupancy", "lowest", "highest"]])
        axes.plot(shown["occupancy"], "o-", color=colour, ms=3, label=days)
        band = shown["lowest"], shown["highest"]
        axes.fill_between(shown.index, *band, color=colour, alpha=0.15, lw=0)
    axes.set_ylim(0, 102)
    style.label(axes, "Occupancy over the day", "Time of day", "Spaces taken (%)")
    style.clock_axis(axes)
    style.shared_legend(figure)
    return figure


def _broken_at_gaps(by_hour: pd.DataFrame) -> pd.DataFrame:
    """With a blank row in each long gap, so that no line crosses hours that were not counted."""
    hours = by_hour.index.to_numpy()
    gaps = np.diff(hours)
    usual = np.median(gaps) if len(gaps) else 0
    return by_hour.reindex(np.union1d(hours, hours[:-1][gaps > max(3 * usual, 1)] + 0.1))
