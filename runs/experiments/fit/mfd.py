"""The MFD of a user's traffic: its fit, its score, its words and its figure."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....aggregate import MfdFit, fit_mfd, style
from ....aggregate.mfd import LEAST_POINTS, Estimate
from ....aggregate.validation.comparison import fit_traffic
from ....calibration.readings import Tally
from ....network import InputError
from ...report.words import counted, show
from . import scoring
from .curve import Curve
from .sheet import Sheet
from .traffic import OCCUPANCY, Axis, Traffic

_LIKELY_KMH = (8, 140)
_MOST_DRAWN = 20_000


def mfd_curve(traffic: Traffic, sheet: Sheet) -> Curve:
    """Fit the MFD on all intervals, and score the same method on some that it did not see."""
    points, x, y = _with_traffic(traffic, sheet), traffic.x, traffic.y
    fit = _within_its_grid(_fit(points))
    if fit.left_out:
        carried = ~points["x"].isin(fit.points["accumulation"])
        points = sheet.tally.drop(points, carried, "Carried by forced moves: left out")
    folds = scoring.by_time(points)
    baselines = {
        f"mean at a similar {x.noun}": scoring.nearest_mean,
        **scoring.time_baseline(points),
        f"{y.noun} in proportion to {x.noun}": _in_proportion,
        "overall mean": scoring.overall_mean,
    }
    scores = scoring.cross_validate(
        points, folds, lambda seen, held: _fit(seen).production(held["x"]), baselines
    )
    _check_speed(fit, traffic, sheet.tally)
    names = {"accumulation": x.column, "production": y.column}
    fitted = points[["x", "y"]].set_axis([x.column, y.column], axis=1)
    findings = [_finding(fit, x, y), scoring.verdict(scores, folds, y.noun, y.unit)]
    return Curve(
        name="mfd",
        title="Traffic: the MFD",
        table=fit.curve.rename(columns=names),
        scores=scores,
        error_unit=y.unit.strip(),
        findings=findings,
        trust=_trust(fit, traffic),
        headline=_headline(fit, traffic),
        figure=_plot(fit, points, x, y),
        caption=f"The macroscopic fundamental diagram (MFD) sets {y.noun} against {x.noun}. Each "
        f"point is one of {len(points):,} intervals. Of {len(fit.scores)} forms of curve, "
        f"cross-validation chose '{fit.form}'. The band is that of the curve, not of the points.",
        summary=fit.summary()
        | {"description": findings[0], "axes": names, "detectors": traffic.detectors}
        | ({"free_speed": None} if x == OCCUPANCY else {}),
        more_tables={"mfd_points": fitted},
    )


def _with_traffic(traffic: Traffic, sheet: Sheet) -> pd.DataFrame:
    points, noun = traffic.points, traffic.x.noun
    points = sheet.tally.drop(points, points["x"] == 0, "Intervals with empty streets: left out")
    if (moving := int((points["y"] > 0).sum())) < LEAST_POINTS:
        raise InputError(
            f"{sheet.label} has {counted(moving, 'interval')} with moving traffic, and an MFD "
            f"needs {LEAST_POINTS} ({sheet.tally.rules()}). Give more or shorter intervals."
        )
    if points["x"].min() > 0.95 * points["x"].max():
        raise InputError(
            f"{sheet.label}: {noun} hardly varies, so it traces no curve. Add other hours."
        )
    return points


def _fit(points: pd.DataFrame) -> MfdFit:
    table = points.rename(columns={"x": "accumulation", "y": "production"})
    if "forced_moves" in table and table["time_s"].notna().all():
        return fit_traffic([table.assign(region="all")])
    return fit_mfd(table)


def _within_its_grid(fit: MfdFit) -> MfdFit:
    """The peak is sought among the curve's rows, so its interval is at least one row wide."""
    if fit.critical is None:
        return fit
    (value, low, high), half = fit.critical, fit.curve["accumulation"].iloc[1] / 2
    return replace(fit, critical=Estimate(value, min(low, value - half), max(high, value + half)))


def _in_proportion(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
    return held["x"].to_numpy() * (seen["x"] @ seen["y"]) / (seen["x"] @ seen["x"])


def _stated(estimate: Estimate, unit: str) -> str:
    value, low, high = map(show, estimate)
    return f"{value}{unit} (95% interval {low} to {high})"


def _finding(fit: MfdFit, x: Axis, y: Axis) -> str:
    if fit.capacity and fit.critical:
        return (
            f"The data show a congested branch. Capacity is {_stated(fit.capacity, y.unit)}, at a "
            f"critical {x.noun} of {_stated(fit.critical, x.unit)}."
        )
    start = f"The data do not identify a congested branch, or a critical {x.noun}."
    if fit.capacity:
        return (
            f"{start} {y.noun.capitalize()} levels off at {_stated(fit.capacity, y.unit)}. That "
            "may be the capacity of the streets, or only the most that drivers asked of them."
        )
    return (
        f"{start} {y.noun.capitalize()} is still rising where they end, so capacity is above "
        f"{show(fit.curve['production'].max())}{y.unit}."
    )


def _headline(fit: MfdFit, traffic: Traffic) -> dict[str, str]:
    x, y = traffic.x, traffic.y
    top = "capacity" if fit.critical else f"highest fitted {y.noun}"
    figures = {
        f"{top},{y.unit}": show(fit.curve["production"].max()),
        f"critical {x.noun}, {x.unit.strip()}": (
            show(fit.critical.value) if fit.critical else "not identified"
        ),
    }
    if x != OCCUPANCY:
        figures["speed in light traffic, km/h"] = show(_light_kmh(fit))
    return figures


def _light_kmh(fit: MfdFit) -> float:
    """At the quiet end of the data, since the speed on empty streets is an extrapolation."""
    return float(fit.speed(fit.points["accumulation"].quantile(0.05)))


def _check_speed(fit: MfdFit, traffic: Traffic, tally: Tally) -> None:
    kmh = _light_kmh(fit)
    if traffic.x != OCCUPANCY and not _LIKELY_KMH[0] <= kmh <= _LIKELY_KMH[1]:
        tally.warn(
            f"These numbers give a speed of {show(kmh)} km/h in light traffic, which is unlikely. "
            "Check the units of the columns."
        )


def _trust(fit: MfdFit, traffic: Traffic) -> list[str]:
    x, seen = traffic.x, fit.points["accumulation"]
    lines = [
        f"The MFD holds only where there are data. The {x.noun} reaches {show(seen.max())}"
        f"{x.unit}, but only one interval in a hundred is above "
        f"{show(seen.quantile(0.99))}{x.unit}."
    ]
    if traffic.detectors == 1:
        lines.append("The table has one detector, so the curve is of one street, not of a network.")
    elif traffic.detectors:
        lines.append(
            f"Each interval combines {traffic.detectors:,} detectors. The curve describes their "
            "streets, and depends on how near to the stop lines they lie."
        )
    if x == OCCUPANCY:
        lines.append(
            "Detector occupancy is the share of time for which a vehicle stands over the detector. "
            "It gives no density or speed, because the lengths of vehicles and loops are unknown."
        )
    if "forced_moves" in traffic.points:
        lines.append(
            "This is one simulated day. The command curbwise validate loads the streets further, "
            "to find the congested branch."
        )
    return lines


def _plot(fit: MfdFit, points: pd.DataFrame, x: Axis, y: Axis) -> Figure:
    figure, panels = style.new_figure(1, 1 if x == OCCUPANCY else 2, height_in=4.4)
    drawn = points.sample(min(len(points), _MOST_DRAWN), random_state=0)
    curve = fit.curve[1:]
    along, size = curve["accumulation"], 3 if len(drawn) > 500 else 6
    for axes, (per_point, per_row) in zip(panels, ((1, 1), (drawn["x"], along)), strict=False):
        dots = drawn["x"], drawn["y"] / per_point
        axes.plot(*dots, ".", color=style.GREY, ms=size, mew=0, alpha=0.6, label="intervals")
        band = curve["low"] / per_row, curve["high"] / per_row
        axes.fill_between(along, *band, color=style.SKY, alpha=0.6, label="95% band", zorder=3)
        axes.plot(along, curve["production"] / per_row, zorder=4, label="fitted curve")
        axes.set(xlim=(0, None), ylim=(0, None))
    if fit.critical:
        label = f"critical {x.noun}, 95%"
        panels[0].axvspan(*fit.critical[1:], color=style.ORANGE, alpha=0.25, lw=0, label=label)
    title = "Congested branch found" if fit.critical else "No congested branch identified"
    style.label(panels[0], title, x.label, y.label)
    for axes in panels[1:]:
        axes.set_ylim(0, 1.4 * fit.speed(along).max())
        style.label(axes, "Speed", x.label, "Speed (km/h)")
    style.shared_legend(figure)
    return figure
